"""The time to clean 1,000 gross errors from the synthetic Londrina, against a clean estimate."""

import argparse
import csv
from pathlib import Path

import h5py
import numpy as np
from city import City, make_city
from harness import (
    cached,
    check,
    column,
    distance,
    estimate,
    figure,
    goal_row,
    mase,
    prepared,
    print_table,
    scratch,
    voltages,
)

STAGES = ("solve", "statistics", "bad_data")

# An error whose expected normalised residual is this far beyond the threshold all but always passes it.
MARGIN = 4


def spoil(city: City, scale: float, errors: int) -> tuple[Path, dict[str, float]]:
    """The city's readings with the same noise and some gross errors, and each error's size in sigmas."""
    network = city.file.parent / "Master.dss"
    folder = cached(
        f"londrina-{scale:g}-{errors}-errors",
        lambda path: mase("simulate", network, "--gross-errors", errors, "-o", path),
    )
    with (folder / "gross_errors.csv").open() as file:
        planted = {row["id"]: float(row["sigmas"]) for row in csv.DictReader(file)}
    return prepared(folder / "city.mase", network, folder / "measurements.csv"), planted


def stage_seconds(file: Path, output: Path, ranks: int) -> list[float]:
    estimate(file, "--bad-data", "correct", "--no-flows", output=output, ranks=ranks)
    with h5py.File(output) as results:
        return [float(results["timings"].attrs[stage]) for stage in STAGES]


def check_findings(clean: Path, cleaned: Path, planted: dict[str, float]) -> list[str]:
    leverages = dict(
        zip(column(clean, "measurements/id"), column(clean, "measurements/leverage")[0], strict=True)
    )
    least = column(cleaned, "snapshots/threshold")[0] + MARGIN
    visible = {name for name, size in planted.items() if abs(size) * np.sqrt(1 - leverages[name]) > least}
    flagged = list(column(cleaned, "bad_data/id"))
    sets = [
        {name, *rivals.split("; ")}
        for name, rivals in zip(flagged, column(cleaned, "bad_data/rivals"), strict=True)
    ]
    named = set().union(*sets)
    false = sum(names.isdisjoint(planted) for names in sets)
    freedom = column(cleaned, "snapshots/degrees_of_freedom")[0]
    fit = column(cleaned, "snapshots/objective")[0] / freedom
    moved = distance(voltages(clean), voltages(cleaned))

    check(column(clean, "snapshots/bad_data")[0] <= 1, "the clean readings raise alarms")
    check(column(cleaned, "snapshots/bad_data_complete")[0] == 1, "the search gave up")
    check(len(visible & named) >= 0.99 * len(visible), f"{len(visible - named)} visible errors were missed")
    check(false <= 0.01 * len(planted), f"{false} findings name no planted error")
    check(abs(fit - 1) < 5 * np.sqrt(2 / freedom), f"J is {fit:.4f} times its degrees of freedom")
    check(moved < 5e-3, f"a voltage is {moved:.2g} pu from the clean estimate")
    counts = (
        len(planted),
        len(planted.keys() & flagged),
        len(visible),
        len(visible.intersection(flagged)),
        len(visible & named),
        false,
    )
    return [
        *(f"{count:,}" for count in counts),
        str(column(cleaned, "snapshots/bad_data_rounds")[0]),
        f"{fit:.4f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="of the city")
    parser.add_argument("--errors", type=int, default=1000, help="of 20 sigmas each")
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=5, help="times are the medians")
    options = parser.parse_args()

    city = make_city(options.scale)
    spoilt, planted = spoil(city, options.scale, options.errors)
    with scratch() as folder:
        runs = {city.file: folder / "clean.h5", spoilt: folder / "cleaned.h5"}
        seconds = [
            [stage_seconds(file, output, options.ranks) for file, output in runs.items()]
            for _ in range(options.repeats)
        ]
        city.check(runs[city.file])
        findings = check_findings(runs[city.file], runs[spoilt], planted)
    clean, cleaned = np.median(seconds, axis=0)

    print_table(
        [
            "Planted",
            "Identified",
            "Visible",
            "Visible, identified",
            "Visible, or a rival",
            "False",
            "Rounds",
            "J per degree",
        ],
        [findings],
    )
    print_table(
        ["Seconds", "Solve", "Statistics", "Bad data"],
        [["Clean readings", *map(figure, clean)], ["With gross errors", *map(figure, cleaned)]],
    )
    print_table(
        ["Ratio", "Measured", "Goal", "Met"],
        [goal_row("Cleaning to a clean estimate with statistics", cleaned.sum() / clean[:2].sum(), most=5)],
    )


if __name__ == "__main__":
    main()
