#!/usr/bin/env python3
"""The search for losses in a day of the synthetic Londrina, beside the estimate of that day with statistics."""

import argparse
import csv
from pathlib import Path

import numpy as np
from harness import (
    Timings,
    cached,
    check,
    column,
    estimate,
    figure,
    goal_row,
    mase,
    medians,
    megabytes,
    prepared,
    print_table,
    scratch,
    tell,
    timed,
)

# Garcia's meters, one at each transformer too, and none on the street lights.
SIMULATION = (
    "--snapshots 24 --theft-share 0.01 --load-spread 0.3 --transformer-meters --unmetered lights "
    "--scada-accuracy 1 --scada-v-accuracy 0.2 --meter-accuracy 1 --meter-v-accuracy 0.2"
)

# The thefts would keep the search for bad data busy, which is no part of the comparison.
NO_SEARCH = ("--keep-absurd", "--threshold", "1e6")


def make_day(scale: float) -> Path:
    def make(folder: Path) -> None:
        mase("generate", "--preset", "londrina", "--scale", scale, "-o", folder)
        mase("simulate", folder / "Master.dss", "-o", folder, *SIMULATION.split())
        (folder / "truth.h5").unlink()

    return cached(f"londrina-{scale:g}-theft", make)


def check_list(thefts: Path, results: Path) -> list[str]:
    """Holds the inspection list against the planted thefts, and returns a row of counts."""
    with thefts.open(encoding="utf-8") as file:
        stolen = {row["bus"]: float(row["kw"]) for row in csv.DictReader(file)}
    listed = set(column(results, "suspects/bus"))
    found, false = len(listed & stolen.keys()), len(listed - stolen.keys())
    ratio = float(np.sum(column(results, "suspects/power"))) / sum(stolen.values())
    check(found >= 0.95 * len(stolen), f"{found} of {len(stolen)} thefts were found")
    check(false <= 1 + 0.05 * len(stolen), f"{false} suspects are false")
    check(abs(ratio - 1) < 0.02, f"the list has {ratio:.3f} times the stolen power")
    consumers = len(column(results, "consumers/element"))
    return [*(f"{count:,}" for count in (consumers, len(stolen), found, false)), f"{ratio:.4f}"]


def work(run: Timings) -> float:
    return run.setup + run.solve + run.statistics


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=1)
    arguments = parser.parse_args()

    folder = make_day(arguments.scale)
    day = prepared(folder / "day.mase", folder / "Master.dss", folder / "measurements.csv")
    estimates, searches = [], []
    with scratch() as place:
        results = place / "results.h5"
        for _ in range(arguments.repeats):
            tell("estimating")
            estimates.append(estimate(day, *NO_SEARCH, output=results, ranks=arguments.ranks))
            tell("searching")
            searches.append(timed("losses", day, output=results, ranks=arguments.ranks))
        answer = check_list(folder / "thefts.csv", results)

    base, losses = medians(estimates), medians(searches)
    print_table(
        ["Losses over the estimate with statistics", "Ratio", "Goal", "Met"],
        [goal_row("Computing", work(losses) / work(base), most=5)],
    )
    print_table(
        ["24 snapshots", "Read, s", "Computing, s", "Write, s", "Peak, MB"],
        [
            [name, *map(figure, (run.read, work(run), run.write)), megabytes(run.memory)]
            for name, run in (("`mase estimate`", base), ("`mase losses`", losses))
        ],
    )
    print_table(["Consumers", "Thefts", "Found", "False suspects", "Listed over stolen power"], [answer])


if __name__ == "__main__":
    main()
