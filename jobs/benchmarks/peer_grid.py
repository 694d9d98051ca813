#!/usr/bin/env python3
"""A synthetic unbalanced MV/LV grid with noisy sensors, in power-grid-model's own form.

jobs/benchmarks/peer_grid.py --buses 30000 --snapshots 8 -o grid
"""

import argparse
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import power_grid_model as pgm
from numpy.typing import NDArray
from power_grid_model import utils

Floats = NDArray[np.float64]
Dataset = dict[str, NDArray[Any]]

MV_VOLTS = 10_500.0
LV_VOLTS = 400.0
STATIONS_PER_FEEDER = 20
CABLES_PER_STATION = 4

CABLE_COLUMNS = ("r1", "x1", "c1", "r0", "x0", "c0")
MV_CABLE, LV_CABLE, SERVICE_CABLE = range(3)
CABLES_PER_KM = np.array(
    [
        [0.13, 0.10, 0.45e-6, 0.62, 0.31, 0.45e-6],
        [0.21, 0.08, 0.60e-6, 0.84, 0.32, 0.35e-6],
        [1.15, 0.09, 0.30e-6, 4.60, 0.36, 0.18e-6],
    ]
)
CABLE_AMPS = np.array([390.0, 260.0, 85.0])

# Accuracies, as three sigmas, and the least sigmas of a power in W or var.
METER_ACCURACY, METER_FLOOR = 0.05, 5.0
SCADA_ACCURACY, SCADA_FLOOR = 0.02, 200.0
VOLTAGE_ACCURACY = 0.01


@dataclass(frozen=True)
class PeerGrid:
    """A network with its readings. The first snapshot is in `model`, the later ones in `updates`."""

    model: Dataset
    updates: Dataset
    true_volts: NDArray[np.complex128]  # To earth: snapshot, bus, phase.


@dataclass
class Layout:
    """A radial network. Bus 0 is the source's, and a bus's id is its position."""

    volts: list[float] = field(default_factory=lambda: [MV_VOLTS])
    cables: list[tuple[int, int, int, int]] = field(default_factory=list)  # From, to, type, metres.
    transformers: list[tuple[int, int]] = field(default_factory=list)
    consumers: list[int] = field(default_factory=list)

    def add_cable(self, start: int, kind: int, metres: int) -> int:
        self.cables.append((start, len(self.volts), kind, metres))
        self.volts.append(self.volts[start])
        return len(self.volts) - 1

    def add_transformer(self, start: int) -> int:
        self.transformers.append((start, len(self.volts)))
        self.volts.append(LV_VOLTS)
        return len(self.volts) - 1


def grow(layout: Layout, rng: np.random.Generator) -> Iterator[None]:
    """Adds one bus a step, without end. Each cable starts at one of the last few joints, so lines fork."""
    while True:
        stations = [0]
        for _ in range(STATIONS_PER_FEEDER):
            start = int(rng.choice((stations[1:] or stations)[-2:]))
            stations.append(layout.add_cable(start, MV_CABLE, int(rng.integers(250, 900))))
            yield
            board = layout.add_transformer(stations[-1])
            yield
            for _ in range(CABLES_PER_STATION):
                joints = [board]
                for _ in range(rng.integers(8, 17)):
                    start = joints[-2] if len(joints) > 2 and rng.random() < 0.2 else joints[-1]
                    joints.append(layout.add_cable(start, LV_CABLE, int(rng.integers(15, 45))))
                    yield
                    metres = int(rng.integers(6, 30))
                    layout.consumers.append(layout.add_cable(joints[-1], SERVICE_CABLE, metres))
                    yield


def table(kind: str, component: str, shape: int | tuple[int, int], **columns: Any) -> NDArray[Any]:
    rows: NDArray[Any] = pgm.initialize_array(kind, component, shape)
    for name, values in columns.items():
        rows[name] = values
    return rows


def add(model: Dataset, component: str, count: int, **columns: Any) -> None:
    first_id = sum(len(rows) for rows in model.values())
    model[component] = table("input", component, count, id=first_id + np.arange(count), **columns)


def demands(count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Peak W and var by phase. Four consumers in ten draw on one phase only."""
    shares = rng.dirichlet([2, 2, 2], count)
    single = rng.random(count) < 0.4
    shares[single] = np.eye(3)[rng.integers(3, size=single.sum())]
    active = shares * rng.uniform(800, 4500, (count, 1))
    return active, active * rng.uniform(0.15, 0.45, (count, 1))


def build_network(buses: int, rng: np.random.Generator) -> Dataset:
    layout = Layout()
    for _ in itertools.islice(grow(layout, rng), buses - 1):
        pass
    closed = {"from_status": 1, "to_status": 1}
    model: Dataset = {}
    add(model, "node", buses, u_rated=layout.volts)

    start, end, kind, metres = np.array(layout.cables).T
    totals = dict(zip(CABLE_COLUMNS, CABLES_PER_KM[kind].T * metres / 1000, strict=True))
    ends = {"from_node": start, "to_node": end}
    add(model, "line", len(start), tan1=0, tan0=0, i_n=CABLE_AMPS[kind], **ends, **closed, **totals)

    start, end = np.array(layout.transformers).T
    ends = {"from_node": start, "to_node": end}
    plate = {"u1": MV_VOLTS, "u2": LV_VOLTS, "sn": 250e3, "uk": 0.04, "pk": 2750, "i0": 0.004, "p0": 425}
    group = {"winding_from": pgm.WindingType.delta, "winding_to": pgm.WindingType.wye_n, "clock": 5}
    taps = {"tap_side": 0, "tap_pos": 0, "tap_min": -2, "tap_max": 2, "tap_nom": 0, "tap_size": 262.5}
    add(model, "transformer", len(start), **ends, **closed, **plate, **group, **taps)

    active, reactive = demands(len(layout.consumers), rng)
    powers = {"p_specified": active, "q_specified": reactive}
    add(model, "asym_load", len(active), node=layout.consumers, status=1, type=0, **powers)
    add(model, "source", 1, node=0, status=1, u_ref=1.03, sk=1e10, rx_ratio=0.1, z01_ratio=1)
    # The busbar's earthing transformer. Without it the readings barely fix the zero sequence behind the delta
    # windings, and power-grid-model's Newton-Raphson estimator often diverges.
    add(model, "shunt", 1, node=0, status=1, g1=0, b1=0, g0=0.3, b0=-3)
    return model


def solve_load_flows(model: Dataset, levels: Floats, rng: np.random.Generator) -> Dataset:
    """Each consumer strays up to 10 % from the common level."""
    loads = model["asym_load"]
    factors = levels[:, None, None] * rng.uniform(0.9, 1.1, (len(levels), len(loads), 1))
    powers = {name: loads[name] * factors for name in ("p_specified", "q_specified")}
    flows: Dataset = pgm.PowerGridModel(model).calculate_power_flow(
        symmetric=False,
        error_tolerance=1e-10,
        update_data={
            "asym_load": table("update", "asym_load", (len(levels), len(loads)), id=loads["id"], **powers)
        },
        output_component_types=["node", "line", "source", "asym_load"],
    )
    return flows


def read_powers(model: Dataset, flows: Dataset, rng: np.random.Generator) -> tuple[Dataset, Dataset]:
    """Where the power sensors are, and what they read in each snapshot."""
    heads = model["line"]["from_node"] == 0
    objects = [model["asym_load"]["id"], model["source"]["id"], model["line"]["id"][heads]]
    counts = [len(ids) for ids in objects]
    kinds = pgm.MeasuredTerminalType
    sites = {
        "measured_object": np.concatenate(objects),
        "measured_terminal_type": np.repeat([kinds.load, kinds.source, kinds.branch_from], counts),
    }
    accuracy = np.repeat([METER_ACCURACY, SCADA_ACCURACY, SCADA_ACCURACY], counts)[:, None]
    floor = np.repeat([METER_FLOOR, SCADA_FLOOR, SCADA_FLOOR], counts)[:, None]
    values: Dataset = {}
    for power in "pq":
        parts = [flows["asym_load"][power], flows["source"][power], flows["line"][f"{power}_from"][:, heads]]
        true = np.concatenate(parts, axis=1)
        values[f"{power}_sigma"] = np.maximum(np.abs(true) * accuracy / 3, floor)
        values[f"{power}_measured"] = rng.normal(true, values[f"{power}_sigma"])
    return sites, values


def read_voltages(model: Dataset, flows: Dataset, rng: np.random.Generator) -> tuple[Dataset, Dataset]:
    """Likewise for voltage magnitudes. The source and each feeder head have a sensor on the busbar."""
    on_busbar = 1 + np.count_nonzero(model["line"]["from_node"] == 0)
    buses = np.concatenate([model["asym_load"]["node"], np.zeros(on_busbar, dtype=int)])
    true = flows["node"]["u"][:, buses]
    sigma = true.mean(axis=2) * VOLTAGE_ACCURACY / 3
    return {"measured_object": buses}, {"u_sigma": sigma, "u_measured": rng.normal(true, sigma[..., None])}


def build_peer_grid(buses: int, later_snapshots: int = 8, seed: int = 1) -> PeerGrid:
    """A grid of exactly `buses` buses, read at full load and then as the load falls by 2 % a snapshot."""
    if buses < 5 or later_snapshots < 1:
        raise ValueError("a grid needs at least 5 buses and 1 later snapshot")
    rng = np.random.default_rng(seed)
    model = build_network(buses, rng)
    flows = solve_load_flows(model, 0.98 ** np.arange(later_snapshots + 1.0), rng)
    updates: Dataset = {}
    for sensor, read in (("asym_power_sensor", read_powers), ("asym_voltage_sensor", read_voltages)):
        sites, values = read(model, flows, rng)
        count = len(sites["measured_object"])
        add(model, sensor, count, **sites, **{name: series[0] for name, series in values.items()})
        later = {name: series[1:] for name, series in values.items()}
        updates[sensor] = table("update", sensor, (later_snapshots, count), id=model[sensor]["id"], **later)
    return PeerGrid(model, updates, flows["node"]["u"] * np.exp(1j * flows["node"]["u_angle"]))


def write_peer_grid(grid: PeerGrid, folder: Path) -> None:
    """Writes input and update_batch, each as JSON and as NumPy's arrays, and true_volts.npy."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, kind, data in (("input", "input", grid.model), ("update_batch", "update", grid.updates)):
        utils.json_serialize_to_file(folder / f"{name}.json", data, kind, use_compact_list=True, indent=-1)
        np.savez(folder / f"{name}.npz", allow_pickle=False, **data)
    np.save(folder / "true_volts.npy", grid.true_volts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--buses", type=int, default=3000)
    parser.add_argument("--snapshots", type=int, default=8, help="after the first")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("-o", "--output", type=Path, required=True)
    arguments = parser.parse_args()
    write_peer_grid(build_peer_grid(arguments.buses, arguments.snapshots, arguments.seed), arguments.output)


if __name__ == "__main__":
    main()
