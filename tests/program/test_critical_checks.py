"""sweep --critical: the value at which the checks start to fail."""

import csv

import numpy as np
import pytest
from harness import SCENARIOS, faultline, sets, write

FORMING = SCENARIOS / "grid_forming.yaml"


def search(folder, scenario, span, settings=None, status=0, jobs=2):
    faultline(
        "sweep", scenario, "--critical", span, "-o", folder / "out", "-j", jobs, *sets(settings or {}), status=status
    )
    return list(csv.DictReader((folder / "out" / "critical.csv").read_text().splitlines()))


@pytest.fixture
def feeder(tmp_path):
    """A resistor behind an inductor, whose current is 1 / |r + j x| pu."""
    parts = {
        "grid": {"type": "source", "bus": "a"},
        "filter": {"type": "lcl", "from": "a", "to": "b", "l1": "0.3 pu"},
        "load": {"type": "load", "bus": "b", "r": "1 pu"},
    }
    scenario = {"base": {"power": "1 MVA", "voltage": "1 kV", "frequency": 50}, "simulation": {"stop": 0.02}}
    checks = [{"metric": "peak_grid_current", "max": 2}]
    sweep = {"filter.l1": ["0.3 pu", "0.4 pu", "0.6 pu"]}
    return write(tmp_path / "s.yaml", {**scenario, "components": parts, "checks": checks, "sweep": sweep})


def test_it_finds_the_closed_form_of_each_case(tmp_path, feeder):
    rows = search(tmp_path, feeder, "load.r=0.01..3 pu")
    assert [row["fails"] for row in rows] == ["below", "below", "never"]
    assert [float(row["critical"]) for row in rows[:2]] == pytest.approx(
        np.sqrt(0.25 - np.square([0.3, 0.4])), rel=2e-3
    )
    assert rows == search(tmp_path, feeder, "load.r=0.01..3 pu", jobs=1)
    rows = search(tmp_path, feeder, "grid.voltage=500..5000 V", {"filter.l1": "0.75 pu"})
    assert (rows[0]["fails"], rows[0]["unit"]) == ("above", "V")
    assert float(rows[0]["critical"]) == pytest.approx(2500, rel=2e-3)
    assert search(tmp_path, feeder, "load.r=0.01..0.1 pu", status=1)[0]["fails"] == "at both ends"


def test_the_critical_clearing_time_may_be_longer_than_the_run(tmp_path):
    only = {f"variants.{name}": "null" for name in ("unlimited", "impedance", "predicted", "measured", "barrier")}
    (row,) = search(tmp_path, FORMING, "fault.duration=0.1..2 s", {**only, "simulation.stop": 0.8})
    critical = float(row["critical"])
    assert row["fails"] == "above" and critical > 0.7
    for share, status in [(0.97, 0), (1.03, 1)]:
        settings = sets({"fault.duration": share * critical, "simulation.stop": 3})
        faultline("run", FORMING, "--variant", "admittance", "-o", tmp_path / "r.h5", *settings, status=status)


@pytest.mark.parametrize(
    "span, settings, words",
    [
        ("load.r=1..2 pu", {"checks": "[]"}, "there are none"),
        ("filter.l1=0.1..1 pu", {}, "also swept"),
        ("load.x=1..2", {}, "unknown"),
        ("load.r=1", {}, "no range"),
    ],
)
def test_mistakes_are_named(tmp_path, feeder, span, settings, words):
    assert (
        words
        in faultline("sweep", feeder, "--critical", span, "-o", tmp_path / "out", *sets(settings), status=2).stderr
    )
