#!/usr/bin/env python3
"""One process of power-grid-model, for peer.py. It imports little, since its memory is measured.

Prints its seconds and its peak memory as JSON, and saves the voltages.
"""

import argparse
import json
import resource
import time
from pathlib import Path
from typing import Any

import numpy as np
import power_grid_model as pgm


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grid", type=Path, help="a folder written by peer_grid.py")
    parser.add_argument("method", choices=["iterative_linear", "newton_raphson"])
    parser.add_argument("output", type=Path)
    parser.add_argument("--tolerance", type=float, required=True)
    parser.add_argument("--repeats", type=int, required=True)
    parser.add_argument("--snapshots", type=int, required=True)
    arguments = parser.parse_args()

    def solve(**batch: Any) -> tuple[float, Any]:
        start = time.perf_counter()
        nodes = model.calculate_state_estimation(
            symmetric=False,
            calculation_method=arguments.method,
            error_tolerance=arguments.tolerance,
            max_iterations=100,
            threading=-1,
            output_component_types={"node": ["u", "u_angle"]},
            **batch,
        )["node"]
        return time.perf_counter() - start, nodes

    data = dict(np.load(arguments.grid / "input.npz"))
    start = time.perf_counter()
    model = pgm.PowerGridModel(data)
    construction = time.perf_counter() - start
    del data

    # The first call also builds the topology and the admittances, which the model keeps.
    first, nodes = solve()
    memory = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    kept = float(np.median([solve()[0] for _ in range(arguments.repeats)]))
    updates = np.load(arguments.grid / "update_batch.npz")
    series, later = solve(update_data={name: rows[: arguments.snapshots] for name, rows in updates.items()})

    volts = [part["u"] * np.exp(1j * part["u_angle"]) for part in (nodes, later)]
    np.save(arguments.output, np.concatenate([volts[0][None], volts[1]]))
    setup = construction + max(first - kept, 0)
    print(json.dumps({"setup": setup, "solve": kept, "snapshot": series / len(volts[1]), "memory": memory}))


if __name__ == "__main__":
    main()
