#!/usr/bin/python3
"""Reads a results file of mase into pandas tables, and prints a few things from them.

    apt install python3-h5py python3-pandas
    inputs/examples/read_results.py build/demo/town.h5
"""

import argparse

import h5py
import pandas as pd


def read_table(file: h5py.File, group: str, snapshot: int = 0) -> pd.DataFrame:
    """A group as a table, with a column for each dataset. Of a series, only one snapshot is read."""
    columns = {}
    for name, dataset in file[group].items():
        if not isinstance(dataset, h5py.Dataset):
            continue
        cells = pd.Series(dataset[snapshot] if dataset.ndim == 2 else dataset[:])
        if h5py.check_string_dtype(dataset.dtype):
            cells = cells.map(as_text)
        elif words := h5py.check_enum_dtype(dataset.dtype):
            cells = cells.map({code: word for word, code in words.items()})
        elif "rows_of" in dataset.attrs:
            cells = cells.map(pd.Series(file[dataset.attrs["rows_of"]][:]).map(as_text))
        columns[name] = cells
    return pd.DataFrame(columns)


def as_text(cell: bytes) -> str:
    return cell.decode(errors="replace")


def show(title: str, table: pd.DataFrame) -> None:
    print(f"{title}\n{table.to_string(index=False, float_format='{:.4f}'.format)}\n")


def show_snapshot(file: h5py.File, snapshot: int) -> None:
    nodes = read_table(file, "nodes", snapshot)
    # Nodes 1 to 3 are the phases; a neutral is node 4.
    phases = nodes[nodes["name"].str.contains(r"\.[123]$") & (nodes["state"] == "estimated")]
    phases = phases.assign(pu=phases["v"] / phases["base"], sigma_pu=phases["v_sigma"] / phases["base"])
    show("Lowest voltages", phases.nsmallest(5, "pu")[["name", "pu", "sigma_pu", "area"]])

    loads = read_table(file, "loads", snapshot)
    demand = loads[loads["kind"] == "load"].groupby("area", as_index=False)[["p", "q"]].sum(min_count=1)
    show("Largest demands by area, in kW and kvar", demand.sort_values("p", ascending=False).head())

    readings = read_table(file, "measurements", snapshot).dropna(subset=["normalized_residual"])
    if not readings.empty:
        worst = readings.sort_values("normalized_residual", key=abs, ascending=False).head()
        show("Largest residuals", worst[["id", "value", "estimate", "normalized_residual", "flagged"]])


def main() -> None:
    parser = argparse.ArgumentParser(description="Print a few tables from a results file of mase.")
    parser.add_argument("results")
    parser.add_argument("--snapshot", type=int, default=0, help="counted from 0")
    arguments = parser.parse_args()
    try:
        file = h5py.File(arguments.results, "r")
    except OSError as error:
        parser.error(f"cannot read {arguments.results}: {error}")
    with file:
        snapshots = read_table(file, "snapshots")
        finished = snapshots[snapshots["status"] != "unfinished"]
        if arguments.snapshot not in finished.index:
            parser.error(f"--snapshot counts from 0, and the file has {len(finished)} finished")
        show("Snapshot", finished.loc[[arguments.snapshot], ["time", "status", "iterations", "objective"]])
        show_snapshot(file, arguments.snapshot)


if __name__ == "__main__":
    main()
