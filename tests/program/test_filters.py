"""L and LC filters, in the circuit and under every controller and design."""

import json

import numpy as np
import pytest
from harness import SCENARIOS, faultline, peak, sets, simulate
from sites import VOLT, converter_on, phases, site

SHIPPED = SCENARIOS / "phase_to_ground.yaml"
AMPERE = 2 / 3 * 50e3 / VOLT
KINDS = {"L": {"filter.c": "null"}, "LC": {"filter.l1": "1.8 mH", "filter.l2": "null", "filter.r2": "null"}}


@pytest.mark.parametrize("solver", ["exact", "sparse", "cvode", "ida"])
@pytest.mark.parametrize("left_out", ["c", "l2", "c l2 r2", "l2 r2 rd"])
def test_the_currents_are_those_of_the_phasor_circuit(tmp_path, left_out, solver):
    values = {"l1": 1.2e-3, "r1": 0.3, "c": 30e-6, "rd": 1.2, "l2": 0.6e-3, "r2": 0.1}
    values = {key: value for key, value in values.items() if key not in left_out.split()}
    components = {
        "grid": {"type": "source", "bus": "pcc", "r": 2, "l": 1e-3},
        "filter": {"type": "lcl", "from": "conv", "to": "pcc", **values},
        "vsc": {"type": "vsc", "bus": "conv", "vdc": 800, "modulation": {"amplitude": 0.9, "phase": "0.2 rad"}},
    }
    result = simulate(tmp_path, site(components, 0.04, start="zero", solver=solver, rtol=1e-8, output_step=1e-4))
    s, u = 100j * np.pi, 360 * np.exp(0.2j) / VOLT
    z1, z2 = 0.3 + s * 1.2e-3, values.get("r2", 0) + 2 + s * (values.get("l2", 0) + 1e-3)
    sc = s * values.get("c", 0)
    y = sc / (1 + sc * values.get("rd", 0))
    middle = (u / z1 + 1 / z2) / (1 / z1 + 1 / z2 + y)
    for name, phasor in {"i1": (u - middle) / z1, "i2": (middle - 1) / z2, "vc": sc and middle * y / sc}.items():
        assert peak((result[f"filter.{name}"] - VOLT * phases(result["time"], 50, phasor))[-100:]) < 1e-3, name


@pytest.mark.parametrize("kind", KINDS)
def test_every_controller_stays_above_its_floor_and_the_best_come_near(tmp_path, kind):
    faultline("compare", SHIPPED, "-o", tmp_path, *sets(KINDS[kind] | {"metrics": "[floor]", "record": "[filter.i2]"}))
    variants = json.loads((tmp_path / "metrics.json").read_text())["variants"]
    peaks = {name: variant["metrics"]["control.peak_grid_current"] for name, variant in variants.items()}
    for name, variant in variants.items():
        assert 1 < variant["metrics"]["control.floor"] <= peaks[name]
        assert variant["metrics"]["control.recovery_time"] < 0.12
    assert max(peaks["best"], peaks["pi"]) < 1.1 * max(1.2, variants["pi"]["metrics"]["control.floor"])
    assert peaks["compensated"] < 0.7 * peaks["nominal"]


@pytest.mark.parametrize("method", ["riccati", "full_matrix", "lmi_static", "lmi_dynamic"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_design_method_lowers_the_peak(tmp_path, kind, method):
    settings = KINDS[kind] | {"limiter.method": method, "record": "[filter.i2]", "simulation.stop": 0.18}
    without, found = (peak(simulate(tmp_path, SHIPPED, settings, v)["filter.i2"]) for v in ("nominal", "compensated"))
    assert found < 0.9 * without


def test_two_inductors_without_a_capacitor_are_one(tmp_path):
    scenario = site(converter_on({"type": "source", "bus": "inf"}), 0.03, [(0.01, "control.p_ref", "0.3 pu")])
    two = simulate(tmp_path, scenario, {"filter.c": 0})
    one = simulate(tmp_path, scenario, {"filter": "{c: 0, l1: 1.8 mH, r1: 30 mohm, l2: 0, r2: 0}"})
    assert peak(two["filter.i1"] - one["filter.i2"]) < 1e-8 * AMPERE
