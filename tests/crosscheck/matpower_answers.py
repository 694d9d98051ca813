"""Prints the lowest voltage of each MATPOWER case's load flow, by a polar Newton method of its own.

    python3 tests/crosscheck/matpower_answers.py CASE.m...

tests/jobs/transmission_test.cpp holds its answers. It starts from the case's stored voltages and has no reactive limits.
"""

import re
import sys
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


def table(text, name):
    body = re.search(rf"mpc\.{name}\s*=\s*\[(.*?)\]", text, re.DOTALL)[1]
    return np.array([row.split() for row in body.split(";") if row.strip()], dtype=float)


def admittances(bus, branch, place, base_mva):
    start, end = ([place[number] for number in branch[:, k]] for k in (0, 1))
    series = 1 / (branch[:, 2] + 1j * branch[:, 3])
    own = series + 0.5j * branch[:, 4]
    ratio = np.where(branch[:, 8] == 0, 1, branch[:, 8]) * np.exp(1j * np.radians(branch[:, 9]))
    values = np.concatenate([own / abs(ratio) ** 2, -series / ratio.conj(), -series / ratio, own])
    places = (start + start + end + end, start + end + start + end)
    shunts = sparse.diags((bus[:, 4] + 1j * bus[:, 5]) / base_mva)
    return sparse.csr_matrix((values, places), shape=shunts.shape) + shunts


def lowest_voltage(path):
    text = re.sub("%.*", "", path.read_text())
    base_mva = float(re.search(r"mpc\.baseMVA\s*=\s*([\d.]+)", text)[1])
    bus, gen, branch = (table(text, name) for name in ("bus", "gen", "branch"))
    if "Vbase" in text:  # Ohms and kilowatts.
        branch[:, 2:4] /= bus[0, 9] ** 2 / base_mva
        bus[:, 2:4] /= 1000
    place = {number: k for k, number in enumerate(bus[:, 0])}
    y = admittances(bus, branch[branch[:, 10] > 0], place, base_mva)
    size, angle = bus[:, 7].copy(), np.radians(bus[:, 8])
    wanted = -(bus[:, 2] + 1j * bus[:, 3]) / base_mva
    for row in gen[gen[:, 7] > 0]:
        wanted[place[row[0]]] += (row[1] + 1j * row[2]) / base_mva
        size[place[row[0]]] = row[5]
    free = np.concatenate([bus[:, 1] != 3, bus[:, 1] == 1])
    for _ in range(30):
        v = size * np.exp(1j * angle)
        power = v * (y @ v).conj()
        coupling = sparse.diags(v) @ (y @ sparse.diags(v)).conj()
        by_angle = 1j * (sparse.diags(power) - coupling)
        by_size = (sparse.diags(power) + coupling) @ sparse.diags(1 / size)
        jacobian = sparse.bmat([[by_angle.real, by_size.real], [by_angle.imag, by_size.imag]], format="csr")
        step = np.zeros(len(free))
        step[free] = spsolve(
            jacobian[free][:, free], np.r_[(wanted - power).real, (wanted - power).imag][free]
        )
        angle += step[: len(bus)]
        size += step[len(bus) :]
        if abs(step).max() < 1e-10:
            return size.min()
    sys.exit(f"{path} did not converge")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(f"{Path(name).stem} {lowest_voltage(Path(name)):.6f}")
