#!/usr/bin/env python3
"""mase against power-grid-model, on the same synthetic three-phase grids and readings, with one core each."""

import argparse
import json
import sys
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np
from harness import (
    Phasors,
    cached,
    check,
    column,
    distance,
    estimate,
    figure,
    goal_row,
    medians,
    megabytes,
    prepared,
    print_table,
    run,
    scratch,
    tell,
    voltages,
)
from peer_grid import VOLTAGE_ACCURACY, Dataset, build_peer_grid, write_peer_grid
from peer_objective import Judge

# mase starts cold once in so many snapshots, so this is a whole period of a long series.
SNAPSHOTS = 16
# Each method's name, and its snapshots. The peer starts every snapshot afresh, so a few show its pace.
METHODS = {"iterative_linear": ("iterative linear", SNAPSHOTS), "newton_raphson": ("Newton-Raphson", 4)}

# A voltage reading's sigma. No estimate may be so far from the truth, or from another.
MOST_ERROR_PU = VOLTAGE_ACCURACY / 3
MOST_IMBALANCE_VA = 1
MOST_GAIN = 0.01
# mase's J includes the priors on the source's EMFs: 0.1 would need them 2 % from the model's.
PRIORS = 0.1


@dataclass(frozen=True)
class Entry:
    """One program's showing on one grid."""

    name: str
    setup: float
    solve: float
    snapshot: float
    memory: float
    volts: Phasors  # To earth: snapshot, bus, phase.


def bus_volts(results: Path) -> Phasors:
    volts = voltages(results) * column(results, "nodes/base")
    bus, phase = np.array([name.split(".") for name in column(results, "nodes/name")], dtype=int).T
    return np.asarray(volts[:, np.lexsort((phase, bus))]).reshape(len(volts), -1, 3)


def run_mase(grid: Path, folder: Path, tolerance: float, repeats: int) -> tuple[Entry, float]:
    """Also returns the J that mase reports."""
    options = ("--no-flows", "--no-statistics", "--tolerance", tolerance)
    one, many = folder / "one.h5", folder / "many.h5"
    first = prepared(grid / "input.mase", grid / "input.json")
    later = prepared(grid / "series.mase", grid / "input.json", grid / "update_batch.json")
    cold = medians([estimate(first, *options, output=one) for _ in range(repeats)])
    series = medians([estimate(later, *options, output=many) for _ in range(repeats)])
    # Taking a snapshot's readings in is booked as set-up; the peer's batch includes that step too.
    snapshot = (series.solve + max(series.setup - cold.setup, 0)) / SNAPSHOTS
    volts = np.concatenate([bus_volts(one), bus_volts(many)])
    entry = Entry("mase", cold.setup, cold.solve, snapshot, cold.memory, volts)
    return entry, float(column(one, "snapshots/objective")[0])


def run_peer(grid: Path, folder: Path, method: str, tolerance: float, repeats: int) -> Entry:
    name, snapshots = METHODS[method]
    output = folder / "peer.npy"
    options = ("--tolerance", tolerance, "--repeats", repeats, "--snapshots", snapshots)
    figures = run(sys.executable, Path(__file__).with_name("peer_run.py"), grid, method, output, *options)
    return Entry(name=f"peer, {name}", volts=np.load(output), **json.loads(figures))


def per_unit(model: Dataset, volts: Phasors) -> Phasors:
    """With angle 0 at the first bus: the programs differ in where they put it."""
    turn = np.exp(-1j * np.angle(volts[:, :1, :1]))
    return np.asarray(volts * turn / (model["node"]["u_rated"][:, None] / np.sqrt(3)))


def judge_answers(grid: Path, entries: list[Entry], reported: float) -> list[list[str]]:
    model = dict(np.load(grid / "input.npz"))
    judge, true_volts = Judge(model), np.load(grid / "true_volts.npy")
    true, ours = per_unit(model, true_volts), per_unit(model, entries[0].volts)
    check(judge.imbalance(true_volts[0]) < MOST_IMBALANCE_VA, "the judge's network is not the load flow's")
    optimum = judge.with_balanced_source(entries[0].volts[0])
    least = judge.objective(optimum)
    check(abs(reported - least) < PRIORS, f"mase reports J = {reported}, and its voltages give {least}")

    rows = []
    for entry in entries:
        volts, first = per_unit(model, entry.volts), entry.volts[0]
        error, apart = distance(volts, true[: len(volts)]), distance(volts, ours[: len(volts)])
        check(error < MOST_ERROR_PU, f"{entry.name} is {error:.2g} pu from the true voltages")
        check(apart < MOST_ERROR_PU, f"{entry.name} is {apart:.2g} pu from mase")
        check(judge.imbalance(first) < MOST_IMBALANCE_VA, f"{entry.name} breaks Kirchhoff's law")
        rival = judge.with_balanced_source(first)
        if entry is not entries[0]:
            gain = judge.gain_towards(optimum, rival)
            check(0 <= gain < MOST_GAIN, f"J falls by {gain:.2g} on the line from mase to {entry.name}")
        objectives = [f"{judge.objective(state):,.2f}" for state in (first, rival)]
        rows.append([entry.name, f"{error:.1e}", f"{apart:.1e}" if apart else "", *objectives])
    return rows


def goal_rows(ours: Entry, linear: Entry, newton: Entry) -> list[list[str]]:
    return [
        goal_row("Cold solve: Newton-Raphson over mase", newton.solve / ours.solve, least=6),
        goal_row("Cold solve: iterative linear over mase", linear.solve / ours.solve, least=2),
        goal_row(
            "Snapshot of a series: iterative linear over mase", linear.snapshot / ours.snapshot, least=5
        ),
        goal_row("Peak memory: mase over iterative linear", ours.memory / linear.memory, most=1),
    ]


def make_grid(buses: int) -> Path:
    return cached(f"peer-{buses}", lambda folder: write_peer_grid(build_peer_grid(buses, SNAPSHOTS), folder))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buses", type=int, nargs="+", default=[3_000, 30_000, 110_000])
    parser.add_argument("--tolerance", type=float, default=1e-6, help="in pu, for both programs")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()

    speeds, answers = [], []
    for buses in arguments.buses:
        grid = make_grid(buses)
        tell(f"{buses:,} buses")
        with scratch() as folder:
            ours, reported = run_mase(grid, folder, arguments.tolerance, arguments.repeats)
            peers = [run_peer(grid, folder, name, arguments.tolerance, arguments.repeats) for name in METHODS]
        answers += [[f"{buses:,}", *row] for row in judge_answers(grid, [ours, *peers], reported)]
        for entry in (ours, *peers):
            times = [figure(1e3 * seconds) for seconds in (entry.setup, entry.solve, entry.snapshot)]
            speeds.append([f"{buses:,}", entry.name, *times, megabytes(entry.memory)])

    print(f"power-grid-model {version('power-grid-model')}, tolerance {arguments.tolerance:g} pu.\n")
    print_table([f"At {buses:,} buses", "Ratio", "Goal", "Met"], goal_rows(ours, *peers))
    print_table(["Buses", "Program", "Set-up, ms", "Cold solve, ms", "Snapshot, ms", "Peak, MB"], speeds)
    print_table(
        ["Buses", "Program", "From the truth, pu", "From mase, pu", "J", "J, source balanced"], answers
    )


if __name__ == "__main__":
    main()
