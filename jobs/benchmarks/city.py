"""The synthetic Londrina with its readings, for the scaling benchmarks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from harness import cached, check, column, mase, prepared


@dataclass(frozen=True)
class City:
    file: Path
    truth: Path

    def check(self, results: Path) -> list[str]:
        """Holds an estimate with statistics against the truth, and returns a row under ANSWER_HEADER."""
        names, true_names = column(results, "nodes/name"), column(self.truth, "nodes/name")
        true = np.empty(len(names))
        true[np.argsort(names)] = column(self.truth, "nodes/v")[0][np.argsort(true_names)]
        error = np.abs(column(results, "nodes/v")[0] - true)
        largest = float(np.max(error / column(results, "nodes/base")))
        covered = float(np.mean(error <= 1.96 * column(results, "nodes/v_sigma")[0]))
        freedom = int(column(results, "snapshots/degrees_of_freedom")[0])
        fit = float(column(results, "snapshots/objective")[0]) / freedom
        # The leverages add up to the unknowns, less what the priors on the sources' EMFs fix.
        redundancy = float(np.nansum(1 - column(results, "measurements/leverage")))
        sources = np.count_nonzero(column(results, "areas/level") == "substation")

        check(largest < 5e-3, f"a voltage is {largest:.2g} pu from the truth")
        check(abs(fit - 1) < 5 * np.sqrt(2 / freedom), f"J is {fit:.4f} times its degrees of freedom")
        check(abs(redundancy - freedom) < 3 * sources + 1e-6 * freedom, f"1 - leverage sums to {redundancy}")
        counts = (
            len(column(results, "areas/rank")),
            2 * len(names),
            column(results, "measurements/area").size,
        )
        return [*(f"{count:,}" for count in counts), f"{largest:.1e}", f"{100 * covered:.1f} %", f"{fit:.4f}"]


ANSWER_HEADER = ["Areas", "States", "Readings", "Largest error, pu", "Within 1.96 sigmas", "J per degree"]


def make_city(scale: float) -> City:
    def make(folder: Path) -> None:
        mase("generate", "--preset", "londrina", "--scale", scale, "-o", folder)
        mase("simulate", folder / "Master.dss", "-o", folder)

    folder = cached(f"londrina-{scale:g}", make)
    file = prepared(folder / "city.mase", folder / "Master.dss", folder / "measurements.csv")
    return City(file, folder / "truth.h5")
