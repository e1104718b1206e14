"""Undamped filters: active damping, and defaults on either side of a sixth of the sample rate."""

import re

import numpy as np
import pytest
import yaml
from harness import faultline, peak, sets, simulate, write
from sites import VOLT, converter_on, measure, site

AMPERE = 2 / 3 * 50e3 / VOLT
STEP = [(0.01, "control.p_ref", "0.9 pu")]


def undamped(scr=5, **control):
    """Resonant at 1,453 Hz on a stiff grid, and at 900 Hz at SCR 2."""
    components = converter_on({"type": "source", "bus": "inf"}, **control)
    components["filter"]["rd"] = 0
    components["line"]["scr"] = scr
    return components


def ringing(tmp_path, components, settings=None):
    """What is left in the current's size, in pu, 0.2 s after a step."""
    result = simulate(tmp_path, site(components, 0.23, STEP, check_stability=False, output_step=5e-5), settings)
    return np.ptp(np.sqrt(2 / 3 * (result["filter.i2"][-400:] ** 2).sum(axis=1))) / AMPERE


@pytest.mark.parametrize("control", [{}, {"type": "hinf_power", "feedforward": True, "current_limit": "1.2 pu"}])
@pytest.mark.parametrize("rate", [4000, 5000, 7000, 8700, 14000])
def test_the_defaults_are_stable_wherever_the_resonance_lies(tmp_path, rate, control):
    for scr in (200, 3):
        assert ringing(tmp_path, undamped(scr, sample_rate=rate, **control)) < 0.005, scr


def test_only_an_unstable_default_changes(tmp_path):
    off = {"control.active_damping": "false"}
    assert ringing(tmp_path, undamped(200, sample_rate=5000), off) > 0.5
    assert ringing(tmp_path, undamped(200, sample_rate=5000, kp=0.4)) > 0.5
    assert ringing(tmp_path, undamped(200, sample_rate=5000, kp=0.4, active_damping=True)) < 0.005
    stable = undamped(sample_rate=14000)
    assert ringing(tmp_path, stable) == ringing(tmp_path, stable, off)


def test_damping_that_nobody_asked_for_is_announced_with_its_values(tmp_path):
    def note(components):
        return faultline("design", write(tmp_path / "s.yaml", site(components))).stderr

    assert note(undamped(sample_rate=14000)) == note(undamped(sample_rate=5000, active_damping=True)) == ""
    components = undamped(200, sample_rate=5000)
    printed = note(components)
    gain, share = (re.search(rf"([\d.]+) times the usual {what}", printed) for what in ("gain", "feed-forward"))
    usual_kp = 0.142 * 5000 * 1.8e-3 / 3.2
    written = {
        "control.damping_feedback": re.search(r"'damping_feedback: (.*?)'", printed)[1],
        "control.kp": usual_kp * (float(gain[1]) if gain else 1),
        "control.feedforward_bandwidth": f"{6000 * (float(share[1]) if share else 1)} rad/s",
    }
    scenario = site(components, 0.03, STEP)
    # Designed damping also trims the steady current, by 0.003 pu, so the ringing is what is compared.
    automatic, copied = (np.diff(simulate(tmp_path, scenario, keys)["filter.i2"], 2, axis=0) for keys in ({}, written))
    assert peak(copied - automatic) < 0.01 * peak(automatic)


def test_a_written_gain_acts_as_a_resistor_across_the_capacitor(tmp_path):
    """Without delay, a gain k makes the resonance decay at k / (2 l1)."""
    components = undamped(sample_rate="continuous", kp=1e-4, feedforward=False, damping_feedback=0.2, p_ref=0)
    components["grid"]["bus"] = "pcc"
    del components["line"]
    components["filter"] |= {"r1": 0, "r2": 0}
    result = simulate(tmp_path, site(components, 0.012, start="zero", output_step=1e-6, rtol=1e-8))
    s, time = np.diff(result["filter.vc"], 2, axis=0), result["time"][1:-1]
    early, late = (np.sqrt((s[(time > t) & (time < t + 3 / 1453)] ** 2).mean()) for t in (0.001, 0.006))
    assert np.log(early / late) / 0.005 == pytest.approx(0.2 * 3.2 / (2 * 1.2e-3), rel=0.05)


def test_asking_for_more_damping_stills_the_ringing_sooner(tmp_path):
    def left(ratio):
        scenario = site(undamped(200, sample_rate=20000, active_damping=ratio), 0.016, STEP, output_step=5e-5)
        return peak(np.diff(simulate(tmp_path, scenario)["filter.i2"][240:], 3, axis=0))

    assert left(0.3) < 0.3 * left(False)


def test_stored_gains_keep_their_damping(tmp_path):
    scenario = site(undamped(type="hinf_power", active_damping=True), 0.03, STEP)
    report = faultline("design", write(tmp_path / "s.yaml", scenario), "-o", tmp_path / "gains.yaml").stdout
    printed = yaml.safe_load(next(line for line in report.splitlines() if "active damping" in line).split(":", 1)[1])
    designed = simulate(tmp_path, scenario)["filter.i2"]
    stored = {"control.gains": tmp_path / "gains.yaml", "control.active_damping": "null"}
    assert (simulate(tmp_path, scenario, stored)["filter.i2"] == designed).all()
    written = stored | {"control.active_damping": "false", "control.damping_feedback": printed["damping_feedback"]}
    assert peak(simulate(tmp_path, scenario, written)["filter.i2"] - designed) < 1e-5 * AMPERE


def test_the_compensator_of_a_large_filter_that_is_sampled_fast_is_found(tmp_path):
    components = undamped(type="hinf_power", sample_rate=20000, feedforward=True, current_limit="1.2 pu")
    values = {"l1": 0.157, "r1": 0.0031, "c": 0.085, "rd": 0.09, "l2": 0.125, "r2": 0}
    components["filter"] |= {key: f"{value} pu" for key, value in values.items()}
    components["limiter"] = {"type": "antiwindup", "controller": "control", "limit": "1.2 pu"}
    path = write(tmp_path / "s.yaml", site(components))
    assert "all stable" in faultline("design", path, "-o", tmp_path / "gains.yaml").stdout


def test_the_mean_over_the_carrier_hides_its_ripple_but_not_a_resonance(tmp_path):
    components = undamped(10, sample_rate=5000)
    components["vsc"] |= {"model": "switched", "carrier": 2500}
    components["sag"] = {"type": "sag", "source": "grid", "voltage": 0.7, "start": 0.01, "duration": 0.02}
    assert measure(tmp_path, components, 0.2, check_stability=False)["recovery_time"] < 0.1
    components["control"]["active_damping"] = False
    components["line"]["scr"] = 200
    assert measure(tmp_path, components, 0.2, check_stability=False)["recovery_time"] in (None, "inf", np.inf)


@pytest.mark.parametrize(
    "settings, word",
    [
        ({"control.active_damping": -0.1}, "active_damping"),
        ({"control.active_damping": "true", "control.damping_feedback": 0.3}, "only one"),
        ({"control.damping_feedback": "{num: [1], den: [1, -50]}"}, "not stable"),
        ({"control.damping_feedback": 0.3, "filter.c": 0}, "capacitor"),
    ],
)
def test_impossible_damping_is_refused(tmp_path, settings, word):
    path = write(tmp_path / "s.yaml", site(undamped()))
    assert word in faultline("validate", path, *sets(settings), status=2).stderr
