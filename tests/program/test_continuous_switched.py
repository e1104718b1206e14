"""A continuous controller on a switched bridge: `exact` with its Runge-Kutta steps, against CVODE."""

import pytest
from harness import REFERENCE, faultline, peak, sets, simulate

FIXED = REFERENCE / "converter" / "fixed_gains.yaml"
AMPERE = 50e3 / 400 * (2 / 3) ** 0.5
SHORT = {
    "control.sample_rate": "continuous",
    "vsc.model": "switched",
    "events": "[]",
    "control.p_ref": "1 pu",
    "fault.start": "2.03 ms",
    "fault.duration": "8 ms",
    "simulation.stop": "20 ms",
    "simulation.check_stability": "false",
}


@pytest.mark.parametrize("settings", [{"vsc.vdc": 700}, {"vsc.dead_time": "2 us"}, {"vsc.trip": "1.25 pu"}], ids=str)
def test_it_agrees_with_cvode_at_the_usual_tolerance(tmp_path, settings):
    ours = simulate(tmp_path, FIXED, SHORT | settings, "compensated")
    tight = {"simulation.solver": "cvode", "simulation.rtol": 1e-10}
    reference = simulate(tmp_path, FIXED, SHORT | settings | tight, "compensated")
    assert peak(reference["filter.i1"]) > 1.2 * AMPERE
    assert peak(ours["filter.i1"] - reference["filter.i1"]) < 1e-4 * AMPERE
    assert peak(ours["vsc.m"] - reference["vsc.m"]) < 1e-3


@pytest.mark.parametrize("model, solver", [("switched", "exact"), ("averaged", "cvode")])
def test_auto_takes_exact_only_behind_a_switched_bridge(tmp_path, model, solver):
    done = faultline("run", FIXED, "-o", tmp_path / "r.h5", *sets(SHORT | {"vsc.model": model}))
    assert ["solver", solver] in [line.split() for line in done.stdout.splitlines()]
