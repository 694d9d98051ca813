"""Each workflow gives the program's numbers, to the last bit."""

import datetime

import mase
import pandas as pd
import pytest
from support import (
    MASTER,
    MEASUREMENTS,
    assert_equals_csv,
    assert_equals_export,
    assert_same_voltages,
    program,
)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, []),
        ({"bad_data": "correct", "tolerance": 1e-9}, ["--bad-data", "correct", "--tolerance", "1e-9"]),
        ({"coordination": "top-down", "no_flows": True}, ["--coordination", "top-down", "--no-flows"]),
        ({"every": datetime.timedelta(hours=8), "max_age": "8h"}, ["--every", "8h", "--max-age", "8h"]),
    ],
)
def test_estimate(town, day, tmp_path, options, words):
    program("estimate", MASTER, day, *words, "-o", tmp_path / "out.h5")
    result = mase.estimate(town, pd.read_csv(day), **options)
    assert result.converged
    assert_equals_export(result, tmp_path / "out.h5")


def test_estimate_from_paths_into_a_file(day, tmp_path):
    printed = program("estimate", MASTER, day, "-o", tmp_path / "program.h5")
    result = mase.estimate(MASTER, day, output=tmp_path / "python.h5")
    assert_equals_export(result, tmp_path / "program.h5")
    assert_equals_export(mase.open_results(tmp_path / "program.h5"), tmp_path / "python.h5")
    assert result.summary.split("Seconds")[0] == printed.split("Seconds")[0]


def test_losses(town, day, tmp_path):
    program("losses", MASTER, day, "--least-kw", 0.5, "-o", tmp_path / "out.h5")
    result = mase.losses(town, pd.read_csv(day), least_kw=0.5)
    assert set(pd.read_csv(day.parent / "thefts.csv").bus) <= set(result.suspects.bus)
    assert_equals_export(result, tmp_path / "out.h5")


def test_diagnose(town, tmp_path):
    mase.simulate(town, flaws=["field"], output=tmp_path)
    network, readings = tmp_path / "recorded.dss", tmp_path / "measurements.csv"
    program("diagnose", network, readings, "-o", tmp_path / "out.h5", "--hold-out", "2")
    heard = []
    result = mase.diagnose(
        network, readings, hold_out=2, calibration=tmp_path / "own.csv", progress=heard.append
    )
    assert "zones" in {progress.stage for progress in heard}
    assert_equals_export(result, tmp_path / "out.h5")
    assert (tmp_path / "own.csv").read_text() == (tmp_path / "out_calibration.csv").read_text()


def test_parameters(town, tmp_path):
    true = mase.parse_network(f'Redirect "{MASTER}"\nEdit Line.n1_n2 length=7\n')
    mase.simulate(true, snapshots=6, output=tmp_path)
    readings = tmp_path / "measurements.csv"
    program("parameters", MASTER, readings, "-o", tmp_path / "out.h5", "--patch", tmp_path / "program.dss")
    result = mase.parameters(town, pd.read_csv(readings), patch=tmp_path / "python.dss")
    assert "line.n1_n2" in set(result.parameters.element)
    assert_equals_export(result, tmp_path / "out.h5")
    edits = [
        [line for line in (tmp_path / name).read_text().splitlines() if line.startswith("Edit")]
        for name in ("program.dss", "python.dss")
    ]
    assert edits[0] == edits[1] != []


def test_powerflow(town, tmp_path):
    program("powerflow", MASTER, "--time", "18:30", "--snapshots", 3, "-o", tmp_path / "out.h5")
    assert_equals_export(mase.powerflow(town, time=datetime.time(18, 30), snapshots=3), tmp_path / "out.h5")


def test_powerflow_with_settings(town, tmp_path):
    settings = pd.DataFrame({"kind": ["tap"], "element": ["transformer.reg_a"], "terminal": 2, "value": 0.95})
    settings.to_csv(tmp_path / "settings.csv", index=False)
    program("powerflow", MASTER, "--settings", tmp_path / "settings.csv", "-o", tmp_path / "out.h5")
    for given in settings, tmp_path / "settings.csv":
        assert_equals_export(mase.powerflow(town, settings=given), tmp_path / "out.h5")


def test_simulate(town, tmp_path):
    words = ["--snapshots", 2, "--seed", 2**63, "--thefts", 2, "--theft-kw", "2:3", "--gross-errors", 1]
    words += ["--unmetered", "lights", "--unmetered", "load.oak*"]
    program("simulate", MASTER, *words, "-o", tmp_path)
    result = mase.simulate(
        town,
        snapshots=2,
        seed=2**63,
        thefts=2,
        theft_kw=(2, 3),
        gross_errors=1,
        unmetered=["lights", "load.oak*"],
    )
    assert_equals_export(result, tmp_path / "truth.h5", besides=["readings", "thefts", "gross_errors"])
    written = pd.read_csv(tmp_path / "measurements.csv")
    for column in "element", "value", "sigma":
        pd.testing.assert_series_equal(
            result.readings[column].astype(written[column].dtype), written[column], check_exact=True
        )
    assert_same_voltages(
        mase.estimate(town, result.readings), mase.estimate(town, tmp_path / "measurements.csv")
    )


def test_check_and_areas(town, readings):
    checked = mase.check(town, MEASUREMENTS, all=True)
    assert checked.summary == program("check", MASTER, MEASUREMENTS, "--all")
    assert "load.oak_light" in " ".join(checked.findings.name)
    divided = mase.areas(town, readings, ranks=4)
    assert divided.summary == program("areas", MASTER, MEASUREMENTS, "--ranks", 4)
    assert_equals_csv(divided.buses, program("areas", MASTER, "--csv"))


def test_prepare(town, readings, estimated, tmp_path):
    mase.prepare(town, readings, output=tmp_path / "town.mase")
    program("estimate", tmp_path / "town.mase", "-o", tmp_path / "out.h5")
    assert_equals_export(estimated, tmp_path / "out.h5")
    assert_same_voltages(mase.estimate(tmp_path / "town.mase"), estimated)


def test_generate(tmp_path):
    program("generate", "--scale", 0.01, "--seed", 5, "-o", tmp_path / "program")
    mase.generate(scale=0.01, seed=5, output=tmp_path / "python")
    one, other = (
        {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}
        for folder in (tmp_path / "program", tmp_path / "python")
    )
    assert one == other != {}


def test_report(tmp_path):
    program("estimate", MASTER, MEASUREMENTS, "-o", tmp_path / "out.h5")
    program("report", tmp_path / "out.h5", "--min-voltage", 0.92, "-o", tmp_path / "program.html")
    report = mase.open_results(tmp_path / "out.h5").report(min_voltage=0.92, output=tmp_path / "python.html")
    assert report.html == (tmp_path / "program.html").read_text() == (tmp_path / "python.html").read_text()


def test_snapshots_as_they_arrive_equal_the_series(town, day):
    readings = pd.read_csv(day)
    series = mase.estimate(town, readings)
    with mase.Estimator(town) as estimator:
        for k, (time, arrived) in enumerate(readings.groupby("time")):
            with pytest.raises(mase.InputError, match="load.nobody"):
                estimator.estimate(arrived.assign(element="load.nobody"))
            nodes = estimator.estimate(arrived).nodes
            assert set(nodes.time) == {time}
            assert nodes.v.tolist() == series.table("nodes", snapshot=k).v.tolist()
    with pytest.raises(mase.Error, match="closed"):
        estimator.estimate(arrived)
