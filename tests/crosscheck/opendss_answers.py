#!/usr/bin/env python3
"""Writes what OpenDSS (dss-python) makes of each script, for the reader's tests to compare with.

    opendss_answers.py -o tests/inputs/opendss/circuits tests/inputs/opendss/circuits/*.dss

renews the stored answers. For any other model, write them to a folder of their own and run

    MASE_OPENDSS_ANSWERS=FOLDER build/tests/inputs_tests --gtest_filter='OpenDssAnswers.*'

A file has one record a line; a complex number is two words:

    script PATH
    nodes NAME...
    element NAME NODE...    then   y ROW COLUMN VALUE...   sums ROW_SUM...   emf VOLTS...
    device NAME NODE...     then   volts VOLTS...          amps SCALE HOUR AMPS...

`amps` are the currents at the voltages times SCALE, and at HOUR of the shapes (-1: no shapes).
"""

import argparse
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from dss import DSS

ELEMENTS = ("vsource", "line", "transformer", "autotrans", "capacitor", "reactor", "fault")
DEVICES = ("load", "generator", "pvsystem", "storage")
SCALES = (1.0, 0.3, 0.6, 0.8, 0.92, 1.3)
HOURS = (2.0, 13.0, 31.25)
DAILY, YEARLY, DUTY = 1, 2, 6


def words(values: Iterable[complex]) -> str:
    return " ".join(f"{part + 0.0:.10g}" for z in values for part in (z.real, z.imag))


def complexes(pairs: Any) -> Any:
    return np.array(pairs, dtype=float).view(complex)


def load(script: Path) -> int:
    """Solves the script once with its controls off, and returns the mode in which its shapes count."""
    text = script.read_bytes().replace(b"\0", b"")
    text = re.sub(rb"(?im)^\s*(solve|show|plot|export|buscoords)\b.*$", b"", text)
    for entry in script.parent.iterdir():  # OpenDSS on Linux needs the exact letter case.
        name = os.fsencode(entry.name)
        text = re.sub(rb"(?im)^\s*redirect\s+" + re.escape(name), b"redirect " + name, text)
    with tempfile.NamedTemporaryFile(suffix=".dss") as copy:
        copy.write(f'clear\nset defaultbasefrequency=60\ncd "{script.parent}"\n'.encode() + text)
        copy.flush()
        DSS.Text.Command = f'redirect "{copy.name}"'
    circuit = DSS.ActiveCircuit
    mode = int(circuit.Solution.Mode)
    if mode not in (DAILY, YEARLY, DUTY):
        mode = DAILY if any(item.daily for item in circuit.Loads) else YEARLY
    DSS.Text.Command = "set mode=snapshot controlmode=off maxiterations=100"
    circuit.Solution.Solve()
    return mode


def each(classes: tuple[str, ...]) -> Iterator[Any]:
    circuit = DSS.ActiveCircuit
    for name in circuit.AllElementNames:
        if name.lower().split(".")[0] in classes:
            circuit.SetActiveElement(name)
            if circuit.ActiveCktElement.Enabled:
                yield circuit.ActiveCktElement


def nodes_of(element: Any) -> list[str]:
    buses = [name.split(".")[0].strip() for name in element.BusNames]
    return [f"{buses[k // element.NumConductors]}.{n}".lower() for k, n in enumerate(element.NodeOrder)]


def fold_autotransformer(nodes: list[str], y: Any, phases: int) -> tuple[list[str], Any]:
    """From both ends of every winding to phases and a neutral; the series winding ends on terminal 2."""
    terminals = len(nodes) // (2 * phases)
    fold = np.zeros((len(nodes), terminals * (phases + 1)))
    folded = [nodes[0].split(".")[0] + ".0"] * fold.shape[1]
    for k, node in enumerate(nodes):
        terminal, conductor = divmod(k, 2 * phases)
        if terminal == 0 and conductor >= phases:
            fold[k, conductor + 1] = 1
        else:
            column = terminal * (phases + 1) + min(conductor, phases)
            fold[k, column] = 1
            folded[column] = node
    return folded, fold.T @ y @ fold


def element_records() -> Iterator[str]:
    for element in each(ELEMENTS):
        size = element.NumTerminals * element.NumConductors
        y = complexes(element.Yprim).reshape(size, size).T
        nodes = nodes_of(element)
        if element.Name.lower().startswith("autotrans."):
            nodes, y = fold_autotransformer(nodes, y, element.NumPhases)
        yield f"element {element.Name.lower()} {' '.join(nodes)}"
        yield "y " + " ".join(f"{i} {j} {words([y[i, j]])}" for i, j in np.argwhere(y))
        yield "sums " + words(y.sum(axis=1))
        if element.Name.lower().startswith("vsource."):
            n = element.NumConductors
            volts, amps = complexes(element.Voltages), complexes(element.Currents)
            yield "emf " + words(volts[:n] - volts[n:] - np.linalg.solve(y[:n, :n], amps[:n]))


def device_records(mode: int) -> Iterator[str]:
    circuit = DSS.ActiveCircuit
    records = {
        e.Name: [f"device {e.Name.lower()} {' '.join(nodes_of(e))}", "volts " + words(complexes(e.Voltages))]
        for e in each(DEVICES)
    }
    count = 2 * circuit.NumNodes + 2
    solved = list(DSS.YMatrix.GetVPointer()[0:count])
    for scale, hour in [(scale, -1.0) for scale in SCALES] + [(1.0, hour) for hour in HOURS]:
        if hour >= 0:
            circuit.Solution.Mode = mode
            circuit.Solution.dblHour = hour
        DSS.YMatrix.GetVPointer()[0:count] = [scale * part for part in solved]
        DSS.YMatrix.LoadsNeedUpdating = True
        DSS.YMatrix.GetPCInjCurr()
        for element in each(DEVICES):
            records[element.Name].append(f"amps {scale} {hour} {words(complexes(element.Currents))}")
    for lines in records.values():
        # OpenDSS has no voltages for a device that nothing connects to the earth.
        yield from lines[:1] if "nan" in lines[1] else lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("scripts", nargs="+", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True, help="a folder")
    parser.add_argument("--keep-going", action="store_true", help="go on after OpenDSS's errors")
    arguments = parser.parse_args()
    output = arguments.output.resolve()
    output.mkdir(parents=True, exist_ok=True)
    DSS.AllowChangeDir = False
    DSS.Error.EarlyAbort = not arguments.keep_going
    for script in [path.resolve() for path in arguments.scripts]:
        mode = load(script)
        name = script.stem if script.parent == output else f"{script.parent.name}_{script.stem}"
        lines = [
            f"script {os.path.relpath(script, output)}",
            "nodes " + " ".join(DSS.ActiveCircuit.AllNodeNames),
        ]
        lines += [*element_records(), *device_records(mode)]
        (output / f"{name}.answers").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
