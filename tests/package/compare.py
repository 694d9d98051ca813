"""Checks the example program's voltages against the results file, and against OpenDSS's true ones."""

import csv
import sys

import h5py
import numpy as np

printed, results, truth = sys.argv[1:]
with open(printed) as file:
    rows = list(csv.reader(file, delimiter="\t"))
names = [row[1] for row in rows]
numbers = np.array([row[2:] for row in rows], dtype=float)

with h5py.File(results) as file:
    assert names == [name.decode() for name in file["nodes/name"]], "the nodes differ"
    for column, name in enumerate(["v", "angle", "v_sigma", "angle_sigma"]):
        np.testing.assert_allclose(numbers[:, column], file["nodes"][name][0], rtol=1e-8, atol=1e-8)

with open(truth) as file:
    true_volts = {row["node"]: float(row["v"]) for row in csv.DictReader(file)}
errors = np.abs(numbers[:, 0] - [true_volts[name] for name in names]) / numbers[:, 2]
assert errors.max() < 5, f"{names[errors.argmax()]} is {errors.max():.1f} sigmas from the truth"
print(f"{len(names)} nodes equal the program's, and are within {errors.max():.1f} sigmas of the truth")
