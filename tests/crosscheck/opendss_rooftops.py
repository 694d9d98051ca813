#!/usr/bin/env python3
"""Renews the answers in tests/jobs/controls/rooftop_cases.txt with OpenDSS (dss-python).

A line holds commands that follow rooftops.dss, parted by semicolons. After the first bar stands "nominal", or
"day" for the 24 hours from 01:00. After the second stand the voltages, in V, of the nodes far.1 and mid.2: at
nominal powers, or in every third hour. A line that starts with ! names a group of cases.

OpenDSS's inverters and generators stop once they are within some percent of their set points. Here they go on
until they are on them.
"""

from pathlib import Path

from dss import DSS

FOLDER = Path(__file__).resolve().parents[1] / "jobs" / "controls"
NODES = ("far.1", "mid.2")
PRECISION = (
    "set tolerance=1e-11 maxiterations=20000 maxcontroliter=2000",
    "batchedit invcontrol..* deltaq_factor=0.05 deltap_factor=0.05 voltagechangetolerance=1e-9 "
    "varchangetolerance=10 activepchangetolerance=10",
)


def solve() -> list[float]:
    DSS.Text.Command = "solve"
    circuit = DSS.ActiveCircuit
    if not circuit.Solution.Converged:
        raise RuntimeError("no solution")
    volts = dict(zip(circuit.AllNodeNames, circuit.AllBusVmag, strict=True))
    return [volts[node] for node in NODES]


def answer(line: str) -> str:
    if line.startswith("!"):
        return line
    commands, times = (part.strip() for part in line.split("|")[:2])
    for command in (f'redirect "{FOLDER / "rooftops.dss"}"', *commands.split(";"), *PRECISION):
        DSS.Text.Command = command
    if "ravg" in commands:  # The voltage on its curve never moves, so only the vars can say when to stop.
        DSS.Text.Command = "batchedit invcontrol..* varchangetolerance=1e-8"
    if times == "day":
        DSS.Text.Command = "set mode=daily stepsize=1h number=1"
    snapshots = [solve() for _ in range(24)][2::3] if times == "day" else [solve()]
    return f"{commands} | {times} | " + " ".join(f"{volts:.3f}" for nodes in snapshots for volts in nodes)


def main() -> None:
    path = FOLDER / "rooftop_cases.txt"
    path.write_text("".join(f"{answer(line)}\n" for line in path.read_text().splitlines()))


if __name__ == "__main__":
    main()
