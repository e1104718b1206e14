"""Files of the first release, which every later one must still open."""

import csv
import json

import h5py
import pytest
from harness import ROOT, faultline, read, sets, simulate

V1 = ROOT / "tests" / "formats" / "v1"


def test_the_scenario_and_its_gains_give_the_stored_result(tmp_path):
    result = simulate(tmp_path, V1 / "scenario.yaml", variant="compensated")
    assert result["filter.i2"] == pytest.approx(read(V1 / "result.h5")["filter.i2"], abs=1e-3)


def test_the_result_converts_and_its_own_scenario_reruns(tmp_path):
    stored = read(V1 / "result.h5")["filter.i2"]
    faultline("convert", V1 / "result.h5", tmp_path / "result.csv")
    rows = csv.DictReader((tmp_path / "result.csv").read_text().splitlines())
    assert [float(row["filter.i2.b"]) for row in rows] == pytest.approx(stored[:, 1])
    with h5py.File(V1 / "result.h5") as file:
        (tmp_path / "stored.yaml").write_text(file.attrs["scenario"])
    assert simulate(tmp_path, tmp_path / "stored.yaml")["filter.i2"] == pytest.approx(stored, abs=1e-3)


def test_the_table_serves_as_a_baseline(tmp_path):
    faultline("sweep", V1 / "scenario.yaml", "-o", tmp_path, "--baseline", V1 / "results.csv")


def test_the_profile_runs(tmp_path):
    choice = sets({"grid_code": "profile.yaml", "grid_code.test": "half"})
    assert "pass  v1_min" in faultline("run", V1 / "scenario.yaml", *choice, cwd=tmp_path).stdout


def keys(tree, above=""):
    children = tree.items() if isinstance(tree, dict) else enumerate(tree) if isinstance(tree, list) else []
    return {above}.union(*(keys(child, f"{above}/{name}") for name, child in children))


def test_metrics_json_keeps_its_keys(tmp_path):
    faultline("compare", V1 / "scenario.yaml", "-o", tmp_path)
    old, new = (json.loads((folder / "metrics.json").read_text()) for folder in (V1, tmp_path))
    assert keys(old) <= keys(new)
