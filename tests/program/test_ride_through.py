"""The project's ride-through suite against its baseline, and the grid-code profiles."""

import csv
import json
import runpy

import h5py
import numpy as np
import pytest
import yaml
from harness import ROOT, SCENARIOS, faultline, read, sets, write

SUITE = ROOT / "benchmarks" / "ride_through"
GRID_CODE = SCENARIOS / "grid_code.yaml"


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_nothing_moved_from_the_baseline(tmp_path):
    """If a change is meant, renew the baseline with benchmarks/ride_through/update.py."""
    faultline(
        "sweep", SUITE / "suite.yaml", "-o", tmp_path, "--baseline", SUITE / "baseline.csv", "--waveforms", "none"
    )


def test_the_documented_table_is_that_of_the_baseline():
    table = runpy.run_path(str(SUITE / "update.py"))["table"]
    assert table(rows_of(SUITE / "baseline.csv")) in (ROOT / "docs" / "regression.md").read_text()


@pytest.mark.parametrize("profile", ["ieee2800", "danish_rfg"])
def test_a_profile_tells_a_supporting_converter_from_one_that_only_limits(tmp_path, profile):
    faultline("sweep", GRID_CODE, "--set", f"grid_code={profile}", "-o", tmp_path, "--waveforms", "none", status=1)
    rows = rows_of(tmp_path / "results.csv")
    tests = list(yaml.safe_load((ROOT / "profiles" / f"{profile}.yaml").read_text())["tests"])
    assert [row["grid_code.test"] for row in rows if row["variant"] == "support" and row["status"] == "pass"] == tests
    assert {row["status"] for row in rows if row["variant"] == "compensated"} == {"pass", "fail"}


def test_a_test_replaces_the_fault_by_its_own_disturbance(tmp_path):
    test = {
        "sag": {"voltage": 0.6, "duration": "0.1 s"},
        "length": "0.2 s",
        "checks": [{"metric": "v1_min", "min": 0.9}],
    }
    write(tmp_path / "mine.yaml", {"extends": "ieee2800", "tests": {"mild": {**test, "waive": ["stays connected"]}}})
    choice = sets({"grid_code": "mine.yaml", "grid_code.test": "mild", "grid_code.start": "0.2 s"})
    faultline("compare", GRID_CODE, *choice, "-o", "out", cwd=tmp_path, status=1)
    result = read(tmp_path / "out" / "support.h5")
    time = result["time"]
    size = np.sqrt((result["inf.v"] ** 2).sum(axis=1)) / 400
    assert time[-1] == pytest.approx(0.4) and "fault.i" not in result
    assert size == pytest.approx(np.where((time > 0.2 - 1e-9) & (time < 0.3 - 1e-9), 0.6, 1), abs=1e-9)
    checks = json.loads((tmp_path / "out" / "metrics.json").read_text())["variants"]["support"]["checks"]
    assert [(check["name"], check["passed"]) for check in checks] == [("keeps synchronism", True), ("v1_min", False)]
    with h5py.File(tmp_path / "out" / "support.h5") as file:
        (tmp_path / "stored.yaml").write_text(file.attrs["scenario"])
    faultline("run", "stored.yaml", "-o", "again.h5", cwd=tmp_path, status=1)
    assert (read(tmp_path / "again.h5")["filter.i2"] == result["filter.i2"]).all()
