"""v_ref: reactive power on a droop."""

import numpy as np
import pytest
from harness import faultline, peak, sets, simulate, write
from scipy.optimize import brentq
from sites import converter_on, measure, site

GRID = {"type": "source", "bus": "inf"}


def size(result):
    return np.sqrt((result["pcc.v"] ** 2).sum(axis=1)) / 400


def on_the_droop(v_ref, droop, scr, p, source=1):
    """The voltage and reactive power at which the line's own equation meets the droop."""
    z = (1 + 10j) / abs(1 + 10j) / scr

    def q(v):
        return np.clip((v_ref - v) / droop, -1, 1)

    v = brentq(lambda v: abs(v - z * (p - 1j * q(v)) / v) - source, 0.85, 1.3)
    return v, q(v)


@pytest.mark.parametrize("control", ["pi_current", "hinf_power"])
@pytest.mark.parametrize(
    "v_ref, droop, scr, p", [(1.03, 0.05, 5, 1), (0.97, 0.01, 2, 0.5), (1, 0.02, 1.5, 0.9), (1.2, 0.05, 20, 0.3)]
)
def test_it_starts_on_its_droop_and_stays(tmp_path, control, v_ref, droop, scr, p):
    components = converter_on(GRID, type=control, v_ref=f"{v_ref} pu", q_droop=droop, p_ref=f"{p} pu")
    components["line"]["scr"] = scr
    result = simulate(tmp_path, site(components, 0.06, output_step=1e-4))
    v, q = on_the_droop(v_ref, droop, scr, p)
    assert peak(size(result) - v) < 3e-4 and peak(result["control.q"] / 50e3 - q) < 2e-3


@pytest.mark.parametrize(
    "solver, rate", [("exact", 10000), ("sparse", 10000), ("cvode", "continuous"), ("ida", "continuous")]
)
def test_it_follows_its_reference_and_the_grid_at_the_stated_rate(tmp_path, solver, rate):
    components = converter_on(GRID, v_ref="1 pu", p_ref="0 pu", sample_rate=rate)
    events = [(0.01, "control.v_ref", "1.01 pu"), (0.01, "grid.voltage", "0.99 pu")]
    result = simulate(tmp_path, site(components, 0.3, events, solver=solver, output_step=1e-3))
    left = on_the_droop(1.01, 0.05, 5, 0, 0.99)[1] - result["control.q"].ravel() / 50e3
    assert np.log(left[60] / left[160]) / 0.1 == pytest.approx(50 * (0.2 + 0.05), rel=0.1)
    assert abs(left[-1]) < 0.003


@pytest.mark.parametrize("phases", ["a", "abc"])
def test_a_fault_does_not_wind_it_up(tmp_path, phases):
    components = converter_on(GRID, v_ref="1.02 pu")
    components["pll"]["hold"] = "0.8 pu"
    components["sag"] = {"type": "sag", "source": "grid", "voltage": 0.3, "start": 0.02, "duration": 0.15}
    components["sag"]["phases"] = phases
    assert 0 < measure(tmp_path, components, 0.6)["recovery_time"] < 0.12


@pytest.mark.parametrize(
    "settings, events, word",
    [
        ({"control.v_ref": "1 pu", "control.q_ref": "0.2 pu"}, [], "in place of 'q_ref'"),
        ({"control.v_ref": "1 pu"}, [(0.01, "control.q_ref", "0.1 pu")], "in place of 'q_ref'"),
        ({}, [(0.01, "control.v_ref", "1 pu")], "from the start"),
        ({"control.v_ref": "11 kV"}, [], "between 0.5 and 1.5"),
        ({"control.v_ref": "1 pu", "control.q_droop": 0}, [], "q_droop"),
    ],
)
def test_an_impossible_droop_is_refused(tmp_path, settings, events, word):
    path = write(tmp_path / "s.yaml", site(converter_on(GRID), events=events))
    assert word in faultline("validate", path, *sets(settings), status=2).stderr
