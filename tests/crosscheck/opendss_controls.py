#!/usr/bin/env python3
"""Renews the answers in tests/jobs/controls/cases.txt with OpenDSS (dss-python).

A line holds commands that follow feeder.dss, parted by semicolons. After its bar stand the settled
voltages, in V, of the nodes far.1, spur.2 and mid.3: one wrong step of any control moves them. Controls
that never settle have the word "hunts" there.
"""

from pathlib import Path

from dss import DSS, DSSException

FOLDER = Path(__file__).resolve().parents[1] / "jobs" / "controls"
NODES = ("far.1", "spur.2", "mid.3")
TOO_MANY_CONTROL_ITERATIONS = 485


def settle(commands: str) -> str:
    DSS.Text.Command = f'redirect "{FOLDER / "feeder.dss"}"'
    for command in commands.split(";"):
        DSS.Text.Command = command
    DSS.Text.Command = "set tolerance=1e-10 maxiterations=200 maxcontroliter=100"
    try:
        DSS.Text.Command = "solve"
    except DSSException as error:
        if error.args[0] != TOO_MANY_CONTROL_ITERATIONS:
            raise
        return "hunts"
    circuit = DSS.ActiveCircuit
    if not circuit.Solution.Converged:
        raise RuntimeError(f"no solution with {commands}")
    volts = dict(zip(circuit.AllNodeNames, circuit.AllBusVmag, strict=True))
    return " ".join(f"{volts[node]:.3f}" for node in NODES)


def main() -> None:
    path = FOLDER / "cases.txt"
    cases = [line.split("|")[0].strip() for line in path.read_text().splitlines()]
    path.write_text("".join(f"{case} | {settle(case)}\n" for case in cases))


if __name__ == "__main__":
    main()
