"""Rewrites measurements.csv and true_voltages.csv from OpenDSS's solution of the town at 19:00.

Needs dss-python (pip install dss-python). The noise is seeded, so the files come out the same.
"""

import cmath
import csv
import math
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dss import DSS

FOLDER = Path(__file__).resolve().parent
HOUR = 19
TIME = f"2026-01-01T{HOUR}:00:00"
LETTERS = {0: "", 1: "a", 2: "b", 3: "c", 4: ""}
ACCURACY_PERCENT = {"scada": 2, "meter": 5}
VOLTAGE_ACCURACY_PERCENT = 1
NOISE = random.Random(1)

Row = list[str | float]


def solve() -> Any:
    DSS.Text.Command = f'Redirect "{FOLDER / "Master.dss"}"'
    # A step first advances the clock, then solves.
    DSS.Text.Command = (
        f"Set mode=daily number=1 stepsize=1h hour={HOUR - 1} controlmode=static tolerance=1e-10"
    )
    DSS.Text.Command = "Set maxiterations=100"
    DSS.Text.Command = "Solve"
    if not DSS.ActiveCircuit.Solution.Converged:
        raise SystemExit("OpenDSS did not converge")
    return DSS.ActiveCircuit


def phasors(parts: list[float]) -> list[complex]:
    return [complex(real, imaginary) for real, imaginary in zip(parts[::2], parts[1::2], strict=True)]


def noisy(kind: str, element: str, terminal: str, phase: str, value: float, meter_class: str) -> Row:
    percent = VOLTAGE_ACCURACY_PERCENT if kind == "v" else ACCURACY_PERCENT[meter_class]
    sigma = abs(value) * percent / 300
    return [
        TIME,
        kind,
        element,
        terminal,
        phase,
        f"{NOISE.gauss(value, sigma):.6g}",
        f"{sigma:.3g}",
        meter_class,
    ]


def branch_rows(circuit: Any, name: str) -> Iterator[Row]:
    circuit.SetActiveElement(name)
    element = circuit.ActiveCktElement
    for phase, volts, power in zip("abc", phasors(element.Voltages), phasors(element.Powers), strict=False):
        for kind, value in (("p", power.real), ("q", power.imag), ("v", abs(volts))):
            yield noisy(kind, name, "1", phase, value, "scada")


def load_rows(circuit: Any) -> Iterator[Row]:
    """The active load's legs. At constant power, they share its power equally."""
    element, load = circuit.ActiveCktElement, circuit.Loads
    count, nodes, volts = element.NumPhases, element.NodeOrder, phasors(element.Voltages)
    power = sum(phasors(element.Powers)) / count
    for leg in range(count):
        back = (leg + 1) % len(nodes) if load.IsDelta else count
        phase = LETTERS[nodes[leg]] + LETTERS[nodes[back]]
        for kind, value in (("p", power.real), ("q", power.imag), ("v", abs(volts[leg] - volts[back]))):
            yield noisy(kind, f"load.{load.Name}", "", phase, value, "meter")


def all_rows(circuit: Any) -> Iterator[Row]:
    yield ["time", "kind", "element", "terminal", "phase", "value", "sigma", "class"]
    for transformer in circuit.Transformers:
        if transformer.Name.startswith("reg_"):
            transformer.Wdg = 2
            yield [TIME, "tap", f"transformer.{transformer.Name}", "2", "", f"{transformer.Tap:.6g}", "", ""]
    for name in ("transformer.substation", "line.north_head", "line.east_head", "line.south_head"):
        yield from branch_rows(circuit, name)
    for load in circuit.Loads:
        if not load.Name.endswith("_light"):
            yield from load_rows(circuit)


def voltage_rows(circuit: Any) -> Iterator[Row]:
    yield ["node", "v", "angle"]
    for node, volts in zip(circuit.AllNodeNames, phasors(circuit.AllBusVolts), strict=True):
        yield [node, f"{abs(volts):.8g}", f"{math.degrees(cmath.phase(volts)):.5f}"]


def main() -> None:
    circuit = solve()
    for name, rows in (("measurements.csv", all_rows(circuit)), ("true_voltages.csv", voltage_rows(circuit))):
        with (FOLDER / name).open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main()
