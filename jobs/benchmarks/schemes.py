#!/usr/bin/env python3
"""The exact scheme against the centralized one on public cases, on one rank."""

import argparse
import csv
import json
from pathlib import Path

import numpy as np
from harness import (
    DATA,
    Timings,
    check,
    column,
    estimate,
    figure,
    goal_row,
    print_table,
    scratch,
    tell,
    voltages,
)

# How many times faster the exact solve should be.
GOALS = {"ieee8500": 5, "ieee342": 1, "br_ulas628": 1}
SCHEMES = ("exact", "centralized")
TOLERANCE_PU = 2e-6


def voltage_error(case: Path, results: Path) -> float:
    """The largest distance from the case's expected phasors, in pu."""
    found = dict(zip(column(results, "nodes/name"), voltages(results)[0], strict=True))
    with (case / "expected_nodes.csv").open() as file:
        rows = list(csv.DictReader(file))
    volts, bases, angles = (np.array([float(row[name]) for row in rows]) for name in ("v", "base", "angle"))
    expected = volts / bases * np.exp(1j * np.radians(angles))
    return float(np.abs(np.array([found.get(row["node"], np.nan) for row in rows]) - expected).max())


def measure(name: str, repeats: int) -> dict[str, list[tuple[Timings, float]]]:
    """Each scheme's runs, with their errors. The schemes take turns, so that noise meets both alike."""
    case = DATA / "cases" / name
    facts = json.loads((case / "case.json").read_text())
    inputs = (DATA / "networks" / facts["network"], case / "measurements.csv")
    runs: dict[str, list[tuple[Timings, float]]] = {scheme: [] for scheme in SCHEMES}
    with scratch() as folder:
        results = folder / "results.h5"
        for _ in range(repeats):
            for scheme in SCHEMES:
                timings = estimate(*inputs, "--coordination", scheme, "--no-statistics", output=results)
                error = voltage_error(case, results)
                check(
                    error <= facts.get("tolerance", TOLERANCE_PU), f"{scheme} is {error:.1e} pu off on {name}"
                )
                runs[scheme].append((timings, error))
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=7)
    repeats = parser.parse_args().repeats

    goals, details = [], []
    for name, goal in GOALS.items():
        tell(name)
        solve = {}
        for scheme, runs in measure(name, repeats).items():
            solve[scheme] = min(timings.solve for timings, _ in runs)
            setup = min(timings.setup for timings, _ in runs)
            error = max(error for _, error in runs)
            details.append([name, scheme, figure(1e3 * setup), figure(1e3 * solve[scheme]), f"{error:.0e}"])
        goals.append(goal_row(name, solve["centralized"] / solve["exact"], least=goal))
    print_table(["Case", "Solve: centralized / exact", "Goal", "Met"], goals)
    print_table(["Case", "Scheme", "Best set-up, ms", "Best solve, ms", "Error, pu"], details)


if __name__ == "__main__":
    main()
