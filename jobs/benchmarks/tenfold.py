#!/usr/bin/env python3
"""How time and memory grow from the synthetic Londrina to a city ten times its size, on one rank."""

import argparse

from city import ANSWER_HEADER, make_city
from harness import estimate, figure, goal_row, medians, megabytes, print_table, scratch, tell


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="of the smaller city")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()

    runs, times, answers = [], [], []
    for scale in (arguments.scale, 10 * arguments.scale):
        city = make_city(scale)
        tell(f"scale {scale:g}")
        with scratch() as folder:
            results = folder / "city.h5"
            run = medians([estimate(city.file, output=results) for _ in range(arguments.repeats)])
            answers.append([f"{scale:g}", *city.check(results)])
        runs.append(run)
        stages = (run.read, run.setup, run.solve, run.statistics, run.write, run.wall)
        times.append([f"{scale:g}", *map(figure, stages), megabytes(run.memory)])

    small, large = runs
    print_table(
        ["Ten times the city", "Growth", "Goal", "Met"],
        [
            goal_row("Solve", large.solve / small.solve, most=12),
            goal_row("Whole run", large.wall / small.wall, most=12),
            goal_row("Peak memory", large.memory / small.memory, most=12),
        ],
    )
    titles = [f"{name}, s" for name in ("Read", "Set-up", "Solve", "Statistics", "Write", "Wall")]
    print_table(["Scale", *titles, "Peak, MB"], times)
    print_table(["Scale", *ANSWER_HEADER], answers)


if __name__ == "__main__":
    main()
