#!/usr/bin/env python3
"""The synthetic Londrina on 1, 2 and 8 ranks, and a projection to thousands."""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import projection
from city import ANSWER_HEADER, City, make_city
from harness import (
    ROOT,
    Timings,
    check,
    column,
    distance,
    estimate,
    figure,
    goal_row,
    mase,
    medians,
    megabytes,
    print_table,
    scratch,
    seconds_of,
    tell,
    voltages,
)
from matplotlib.figure import Figure

MANY_RANKS = 8
TOWN = [ROOT / "inputs/examples/town" / name for name in ("Master.dss", "measurements.csv")]


@dataclass(frozen=True)
class Projected:
    ranks: int
    seconds: float
    path: str


def measure(city: City, folder: Path, repeats: int) -> tuple[dict[int, Timings], list[str]]:
    """The rank counts take turns, so that a slow spell of the machine falls on both."""
    runs: dict[int, list[Timings]] = {1: [], 2: [], MANY_RANKS: []}
    for ranks in [1, 2] * repeats + [MANY_RANKS]:
        runs[ranks].append(estimate(city.file, output=folder / f"{ranks}.h5", ranks=ranks))
    for ranks in runs:
        apart = distance(voltages(folder / f"{ranks}.h5"), voltages(folder / "1.h5"))
        check(apart < 1e-8, f"the voltages on {ranks} ranks are {apart:.2g} pu from those on one")
    return {ranks: medians(timings) for ranks, timings in runs.items()}, city.check(folder / "2.h5")


def goal_rows(runs: dict[int, Timings], folder: Path) -> list[list[str]]:
    one = runs[1]
    start_up = float(np.median([seconds_of(lambda: mase("--version")) for _ in range(5)]))
    empty = {
        ranks: estimate(*TOWN, output=folder / "town.h5", ranks=ranks).memory for ranks in (1, MANY_RANKS)
    }
    share = (runs[MANY_RANKS].memory - empty[MANY_RANKS]) / (one.memory - empty[1])
    whole = (one.wall - start_up) / (one.solve + one.statistics)
    return [
        goal_row("Solve: 1 rank over 2 ranks", one.solve / runs[2].solve, least=1.7),
        goal_row("Statistics over solve", one.statistics / one.solve, most=1),
        goal_row(
            f"Whole run, less {1e3 * start_up:.0f} ms of start-up, over solve and statistics", whole, most=3
        ),
        goal_row(
            f"Memory beyond an empty run's {megabytes(empty[MANY_RANKS])} and {megabytes(empty[1])} MB: "
            f"the largest of {MANY_RANKS} ranks over 1 rank",
            share,
            most=0.25,
        ),
    ]


def stage_row(ranks: int, run: Timings) -> list[str]:
    stages = (run.read, run.setup, run.solve, run.statistics, run.write, run.wall)
    times = [figure(1e3 * seconds) if ranks < MANY_RANKS else "" for seconds in stages]
    return [str(ranks), *times, megabytes(run.memory)]


def project(city: City, folder: Path, repeats: int) -> tuple[list[Projected], dict[str, float]]:
    """From runs without statistics, so that the rounds and the bytes are the solve's."""
    results, options = folder / "solve.h5", (city.file, "--no-statistics", "--no-flows")
    times = []
    for _ in range(repeats):
        estimate(*options, output=results)
        times.append(column(results, "areas/solve_time"))
    seconds, rounds = np.median(times, axis=0).tolist(), column(results, "areas/rounds").astype(int).tolist()
    estimate(*options, output=results, ranks=MANY_RANKS)
    sizes = projection.message_bytes(projection.place(city.file, MANY_RANKS), results)

    projected = []
    for ranks in [count for count in (1, 2, 8, 64, 512) if count < len(seconds)] + [len(seconds)]:
        placement = projection.place(city.file, ranks)
        path = projection.Replay(placement, seconds, rounds, sizes).critical_path()
        projected.append(Projected(ranks, path.end, projection.describe(path, placement)))
    return projected, sizes


def print_projection(projected: list[Projected], sizes: dict[str, float]) -> None:
    print(
        f"A projection, not a measurement. It assumes {1e6 * projection.LATENCY_SECONDS:g} µs of latency, "
        f"{1e6 * projection.OVERHEAD_SECONDS:g} µs at each end of a message,\n"
        f"{projection.BYTES_PER_SECOND / 1e9:g} GB/s, and the largest measured messages: {sizes['secondary']:,.0f} bytes "
        f"a round from a secondary, {sizes['feeder']:,.0f} from a feeder.\n"
    )
    print_table(
        ["Ranks", "Projected solve, ms", "Speed-up", "Critical path"],
        [
            [
                f"{one.ranks:,}",
                figure(1e3 * one.seconds),
                figure(projected[0].seconds / one.seconds),
                one.path,
            ]
            for one in projected
        ],
    )


def plot(runs: dict[int, Timings], projected: list[Projected], path: Path) -> None:
    ranks, times = [one.ranks for one in projected], [1e3 * one.seconds for one in projected]
    drawing = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = drawing.subplots()
    axes.loglog(
        [1, 2], [1e3 * runs[n].solve for n in (1, 2)], "o", color="#b3401e", label="Measured", zorder=3
    )
    axes.loglog(ranks, times, "s--", color="#1f5fa0", fillstyle="none", markersize=8, label="Projected")
    axes.loglog(ranks, [times[0] / count for count in ranks], ":", color="gray", label="Ideal")
    axes.set_xticks(ranks, [f"{count:,}" for count in ranks])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.set(xlabel="Ranks", ylabel="Solve, ms", title="Synthetic Londrina, one snapshot from a cold start")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    drawing.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--plot", type=Path, help="a PNG or SVG file to draw")
    arguments = parser.parse_args()

    city = make_city(arguments.scale)
    with scratch() as folder:
        tell("measuring")
        runs, answer = measure(city, folder, arguments.repeats)
        goals = goal_rows(runs, folder)
        tell("projecting")
        projected, sizes = project(city, folder, arguments.repeats)

    print_table([f"At scale {arguments.scale:g}", "Ratio", "Goal", "Met"], goals)
    stages = [f"{name}, ms" for name in ("Read", "Set-up", "Solve", "Statistics", "Write", "Wall")]
    print_table(["Ranks", *stages, "Peak of a rank, MB"], [stage_row(*item) for item in runs.items()])
    print_table(ANSWER_HEADER, [answer])
    print_projection(projected, sizes)
    if arguments.plot:
        plot(runs, projected, arguments.plot)


if __name__ == "__main__":
    main()
