"""Judges voltages on a grid of peer_grid.py, with no code of either estimator."""

import numpy as np
from harness import Phasors
from peer_grid import Dataset
from scipy import sparse
from scipy.sparse.linalg import spsolve

TURN = np.exp(2j * np.pi / 3)
FROM_SEQUENCES = np.array([[1, 1, 1], [1, TURN**2, TURN], [1, TURN, TURN**2]])
TO_SEQUENCES = np.linalg.inv(FROM_SEQUENCES)
RADIANS_PER_SECOND = 2 * np.pi * 50


def by_sequence(zero: Phasors, positive: Phasors) -> Phasors:
    return np.stack([zero, positive, positive], axis=1)


def line_admittances(model: Dataset) -> Phasors:
    """By end, end, branch and sequence."""
    lines = model["line"]
    series = 1 / by_sequence(lines["r0"] + 1j * lines["x0"], lines["r1"] + 1j * lines["x1"])
    own = series + 0.5j * RADIANS_PER_SECOND * by_sequence(lines["c0"], lines["c1"])
    return np.array([[own, -series], [-series, own]])


def transformer_admittances(model: Dataset) -> Phasors:
    """Of Dyn transformers at the nominal tap: a pi on the low side, with no zero sequence on the high one."""
    plate = model["transformer"]
    base = plate["sn"] / plate["u2"] ** 2
    copper, iron = plate["pk"] / plate["sn"], plate["p0"] / plate["sn"]
    series = (base / (copper + 1j * np.sqrt(plate["uk"] ** 2 - copper**2)))[:, None]
    own = series + (base * (iron - 1j * np.sqrt(plate["i0"] ** 2 - iron**2)))[:, None] * [1, 0.5, 0.5]
    lag = np.exp(1j * np.pi / 6 * plate["clock"][:, None] * [0, -1, 1])
    ratio = (plate["u2"] / plate["u1"])[:, None] * lag * [0, 1, 1]
    return np.array([[abs(ratio) ** 2 * own, -ratio.conj() * series], [-ratio * series, own]])


class Judge:
    """Voltages are to earth, by bus and phase. The source is on bus 0."""

    def __init__(self, model: Dataset) -> None:
        self.model = model
        self.lines = line_admittances(model)
        shunt = model["shunt"]
        earthing = by_sequence(shunt["g0"] + 1j * shunt["b0"], shunt["g1"] + 1j * shunt["b1"])
        entries = [(shunt["node"], shunt["node"], earthing)]
        for kind, admittances in (("line", self.lines), ("transformer", transformer_admittances(model))):
            ends = (model[kind]["from_node"], model[kind]["to_node"])
            entries += [(ends[a], ends[b], admittances[a, b]) for a in (0, 1) for b in (0, 1)]
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        self.sequences = [sparse.csc_array((values[:, s], (rows, columns))) for s in range(3)]

        source = model["source"][0]
        direction = complex(source["rx_ratio"], 1)
        self.source_ohms = model["node"]["u_rated"][0] ** 2 / source["sk"] * direction / abs(direction)
        at_source = sparse.csc_array(([1 / self.source_ohms], ([0], [0])), shape=self.sequences[0].shape)
        unit = at_source[:, [0]].toarray().ravel()
        self.by_emf = np.stack([spsolve(matrix + at_source, unit) for matrix in self.sequences], axis=1)

    def injected_amps(self, volts: Phasors) -> Phasors:
        parts = [matrix @ part for matrix, part in zip(self.sequences, TO_SEQUENCES @ volts.T, strict=True)]
        return np.asarray((FROM_SEQUENCES @ np.array(parts)).T)

    def imbalance(self, volts: Phasors) -> float:
        """The largest power, in VA, at a bus with no load and no source."""
        powers = volts * self.injected_amps(volts).conj()
        return float(np.abs(np.delete(powers, [0, *self.model["asym_load"]["node"]], axis=0)).max())

    def objective(self, volts: Phasors) -> float:
        """J over the sensors."""
        model, loads, lines = self.model, self.model["asym_load"], self.model["line"]
        injected = volts * self.injected_amps(volts).conj()
        start, end = volts[lines["from_node"]], volts[lines["to_node"]]
        amps = self.lines[0, 0] * (start @ TO_SEQUENCES.T) + self.lines[0, 1] * (end @ TO_SEQUENCES.T)
        powers = np.zeros((sum(map(len, model.values())), 3), complex)
        powers[loads["id"]] = -injected[loads["node"]]
        powers[model["source"]["id"]] = injected[0]
        powers[lines["id"]] = start * (amps @ FROM_SEQUENCES.T).conj()

        meters, voltmeters = model["asym_power_sensor"], model["asym_voltage_sensor"]
        power, magnitude = powers[meters["measured_object"]], np.abs(volts[voltmeters["measured_object"]])
        residuals = [
            (meters["p_measured"] - power.real) / meters["p_sigma"],
            (meters["q_measured"] - power.imag) / meters["q_sigma"],
            (voltmeters["u_measured"] - magnitude) / voltmeters["u_sigma"][:, None],
        ]
        return float(sum(np.sum(part**2) for part in residuals))

    def with_balanced_source(self, volts: Phasors) -> Phasors:
        """The state with the same loads' currents, behind EMFs of the same sizes at 0, -120 and 120 degrees.

        mase's source has those angles. The peer leaves two of them free, which can buy it a little of J.
        """
        emf = volts[0] + self.source_ohms * self.injected_amps(volts)[0]
        turn = np.exp(-1j * np.angle((TO_SEQUENCES @ emf)[1]))
        change = TO_SEQUENCES @ (np.abs(emf) * FROM_SEQUENCES[:, 1] - turn * emf)
        return np.asarray(turn * volts + (self.by_emf * change) @ FROM_SEQUENCES.T)

    def gain_towards(self, volts: Phasors, other: Phasors) -> float:
        """How far J falls on the line through two states: nothing, if the first is the optimum."""
        back, here, on = (self.objective(volts + step * (other - volts)) for step in (-0.1, 0, 0.1))
        return (on - back) ** 2 / (8 * (on + back - 2 * here))
