"""The converters of the ride-through benchmark, through its long faults."""

import csv
import runpy

import numpy as np
import pytest
import yaml
from harness import PROGRAM, ROOT, simulate

SUITE = ROOT / "benchmarks" / "ride_through"
SCRIPT = runpy.run_path(str(SUITE / "long_faults.py"))
each_converter = pytest.mark.parametrize("converter", SCRIPT["CONVERTERS"], ids=lambda path: path.stem)


@each_converter
@pytest.mark.parametrize("variant", ["best", "pi"])
def test_it_recovers_from_every_fault(converter, variant):
    rows = SCRIPT["sweep"](PROGRAM, converter, variant)
    assert [row["status"] for row in rows] == ["pass"] * 12, [row["message"] for row in rows]


@each_converter
@pytest.mark.parametrize("model", ["averaged", "switched"])
def test_its_true_power_is_its_reference(tmp_path, converter, model):
    """From the source's voltage and the line's impedance, since the terminal voltage of an L filter steps."""
    written = yaml.safe_load(converter.read_text())
    control, frequency = written["components"]["control"], float(written["base"]["frequency"].split()[0])
    size, unit = written["base"]["power"].split()
    rating = float(size) * {"kVA": 1e3, "MVA": 1e6}[unit]
    reference = complex(float(control.get("p_ref", "1").split()[0]), float(control.get("q_ref", "0").split()[0]))
    settings = {"vsc.model": model, "line.scr": 2.5, "fault.enabled": "false", "record": "[inf.v, filter.i2]"}
    settings |= {"simulation.stop": 0.1, "simulation.output_step": "10 us", "checks": "[]"}
    result = simulate(tmp_path, converter, settings, "pi")
    turn = np.exp(-2j * np.pi * (frequency * result["time"][:-1, None] - np.arange(3) / 3))
    v, i = (2 * np.mean(result[name][:-1] * turn) for name in ("inf.v", "filter.i2"))
    current = 1.5 * np.conj(v) * i / rating
    power = np.conj(current) + 0.4 * (1 + 7j) / abs(1 + 7j) * abs(current) ** 2
    assert abs(power.real - reference.real) < 0.02 and abs(power.imag - reference.imag) < 0.02


def test_the_documented_table_is_that_of_the_results():
    rows = list(csv.DictReader((SUITE / "long_faults.csv").read_text().splitlines()))
    assert SCRIPT["table"](rows) in (ROOT / "docs" / "regression.md").read_text()
