"""The product's own designs on converters, judged from the simulated waveforms."""

import math
import os
from typing import NamedTuple

import numpy as np
import pytest
import scipy.integrate
import yaml

from harness import REFERENCE, SCENARIOS, faultline, peak, sets, simulate
from linear_theory import design, system

SHIPPED = SCENARIOS / "phase_to_ground.yaml"
LIMIT, CLEARED = 1.2, 0.16


class Outcome(NamedTuple):
    peak: float  # pu
    violation: float  # pu^2 s
    modulation: float
    recovery: float  # s


def ride(folder, scenario=SHIPPED, settings=None, variant="compensated", power=50e3, voltage=400):
    result = simulate(folder, scenario, settings, variant)
    time = result["time"]
    current = np.abs(result["filter.i2"]).max(axis=1) / (math.sqrt(2 / 3) * power / voltage)
    away = np.maximum(np.abs(result["control.p"] / power - 1), np.abs(result["control.q"] / power)) > 0.05
    return Outcome(
        current.max(),
        scipy.integrate.trapezoid(np.maximum(current - LIMIT, 0) ** 2, time),
        peak(result["vsc.m_request"]),
        math.inf if away[-1] else time[away][-1] - CLEARED,
    )


@pytest.fixture(scope="module")
def nominal(tmp_path_factory):
    return ride(tmp_path_factory.mktemp("nominal"), variant="nominal")


@pytest.fixture(scope="module")
def designed(tmp_path_factory):
    """Settings that load the shipped scenario's own design, and the report on it."""
    folder = tmp_path_factory.mktemp("design")
    _, report = design(folder, SHIPPED, variant="compensated")
    return {"control.gains": folder / "gains.yaml", "limiter.gains": folder / "gains.yaml"}, report


def test_the_design_is_diagonal_and_safe(designed):
    settings, report = designed
    gains = yaml.safe_load(settings["limiter.gains"].read_text())
    assert gains["control"]["gamma_optimal"] == pytest.approx(4.21, abs=0.005)
    response = system(gains["limiter"]).at(500j)
    assert response.shape == (4, 4) and not response[:2, 2:].any() and not response[2:, :2].any()
    assert gains["limiter"]["sensitivity"] < 2.51
    assert "16 examined on 6 plants, all stable" in report and "certificate: regional" in report


def test_supplied_gains_get_the_same_report(tmp_path, designed):
    settings, report = designed
    again = design(tmp_path, SHIPPED, settings, "compensated")[1]
    assert [line for line in again.splitlines() if line.startswith("  ")] == [
        line for line in report.splitlines() if line.startswith("  ")
    ]


@pytest.mark.parametrize("variant, recovery", [("compensated", 0.09), ("cross_fed", 0.04)])
def test_the_shipped_fault(tmp_path, nominal, variant, recovery):
    found = ride(tmp_path, variant=variant)
    assert found.peak <= 1.5 and found.violation <= 0.05 * nominal.violation
    assert found.modulation <= 1.05 and found.recovery <= recovery


def test_the_switched_converter(tmp_path, designed):
    assert ride(tmp_path, settings={**designed[0], "vsc.model": "switched"}).peak <= 1.6


@pytest.mark.parametrize("degrees", range(15, 180, 15))
def test_any_inception_angle(tmp_path, designed, degrees):
    assert ride(tmp_path, settings={**designed[0], "fault.start": 0.12 + degrees / 360 / 50}).peak <= 1.65


@pytest.mark.parametrize("scr", [2, 10])
def test_weak_and_strong_grids(tmp_path, designed, scr):
    line = {"line.r": 0.0905 * 5 / scr, "line.l": 2.017e-3 * 5 / scr, "simulation.stop": 0.5}
    found = ride(tmp_path, settings={**designed[0], **line})
    assert found.peak <= 1.65 and math.isfinite(found.recovery)


@pytest.mark.parametrize("shape", ["box", "phase"])
def test_the_other_limit_shapes(tmp_path, designed, shape):
    assert ride(tmp_path, settings={**designed[0], "limiter.shape": shape}).peak <= 1.55


@pytest.mark.parametrize(
    "key, value, most",
    [
        ("method", "riccati", 1.55),
        ("method", "lmi_static", 2.1),
        ("method", "lmi_dynamic", 2.1),
        ("method", "full_matrix", 1.8),
        ("constraint", "circle", 1.8),
        ("order", 1, 1.6),
    ],
)
def test_the_other_designs_limit_the_current(tmp_path, key, value, most):
    found = ride(tmp_path, settings={f"limiter.{key}": value})
    assert found.peak <= most and math.isfinite(found.recovery)


def test_the_papers_objective_hardly_limits_the_current(tmp_path):
    assert ride(tmp_path, settings={"limiter.objective": "paper"}).peak > 2


def test_the_delay_caps_a_static_gain(tmp_path):
    scenario = REFERENCE / "converter" / "fixed_gains.yaml"
    settings = {"limiter.gains": {"d": [[3, 0], [0, 3]]}}
    assert "saturation patterns: unstable" in design(tmp_path, scenario, settings, status=1)[1]
    for variant in ["compensated", "cross_fed"]:
        assert "unstable" not in faultline("run", scenario, "--variant", variant, "-o", tmp_path / "a.h5").stderr


@pytest.mark.parametrize("variant", ["compensated", "best", "pi"])
def test_the_screen_knows_where_the_simulated_loop_turns_unstable(tmp_path, variant):
    """With a limit near zero the current is always saturated, and the grid is as stiff as the screen's first."""
    stiff = {"line.l": "1 uH", "line.r": "1 mohm", "fault.enabled": "false", "load.enabled": "false"}
    common = {**stiff, "limiter.enabled": "true", "limiter.limit": "1e-4 pu", "simulation.start": "zero"}

    def settings(gain):
        return {**common, "limiter.gains": {"d": [[gain, 0], [0, gain]]}, "simulation.stop": 0.06}

    def warns(gain):
        arguments = ["--variant", variant, "-o", tmp_path / "a.h5", *sets(settings(gain))]
        return "unstable" in faultline("run", SHIPPED, *arguments).stderr

    def ringing(gain):
        return peak(np.diff(simulate(tmp_path, SHIPPED, settings(gain), variant)["filter.i2"][-1000:], axis=0))

    low, high = 0.1, 4.0
    for _ in range(7):
        middle = (low + high) / 2
        low, high = (low, middle) if warns(middle) else (middle, high)
    assert ringing(1.1 * high) > 20 * ringing(0.95 * low)


def random_converter(seed):
    """A converter as a datasheet might give it, with the shipped scenario's fault in per unit."""
    rng = np.random.default_rng(seed)
    power, frequency = float(10 ** rng.uniform(4, math.log10(5e6))), int(rng.choice([50, 60]))
    voltage, rate = 690 if power > 5e5 else int(rng.choice([400, 480])), int(rng.choice([5, 8, 10, 16, 20]) * 1000)
    resonance = math.inf
    while resonance > 0.4 * rate / frequency:
        x1, x2, c = map(float, rng.uniform([0.06, 0.03, 0.02], [0.16, 0.09, 0.06]))
        resonance = math.sqrt((x1 + x2) / (x1 * x2 * c))
    filter_ = {"l1": x1, "r1": x1 / 20, "c": c, "rd": rng.uniform(0.15, 0.4) / resonance / c, "l2": x2, "r2": x2 / 20}
    scr = rng.uniform(3, 10)
    components = {
        "grid": {"voltage": "1 pu"},
        "line": {"r": f"{0.1414 / scr} pu", "l": f"{0.99 / scr} pu"},
        "load": {"p": "0.2 pu"},
        "filter": {name: f"{value} pu" for name, value in filter_.items()},
        "vsc": {"vdc": 2 * voltage, "carrier": rate / 2},
        "control": {"sample_rate": rate},
        "fault": {"r": "0.031 pu"},
    }
    base = {"power": power, "voltage": voltage, "frequency": frequency}
    return {"extends": str(SHIPPED), "base": base, "simulation": {"stop": 0.4}, "components": components}, base


@pytest.mark.parametrize("settings", [{"filter.rd": 0}, {"filter.l1": "0.3 mH", "filter.l2": "0.1 mH"}], ids=str)
def test_the_defaults_suit_undamped_and_small_filters(tmp_path, settings):
    found = ride(tmp_path, settings=settings)
    assert found.peak <= 1.7 and found.recovery <= 0.09


LIGHTLY_DAMPED = {
    **{f"filter.{key}": f"{value} pu" for key, value in {"l1": 0.134, "l2": 0.029, "c": 0.042, "rd": 0.11}.items()},
    "control.sample_rate": "20 kHz",
    "load.enabled": "false",
}


def test_the_defaults_suit_a_lightly_damped_filter_on_a_weak_grid(tmp_path):
    found = ride(tmp_path, settings={**LIGHTLY_DAMPED, "line.scr": 3, "simulation.stop": 0.4})
    assert found.peak <= 1.6 and found.recovery <= 0.15


def test_the_report_knows_on_which_grids_the_power_loop_rings(tmp_path):
    """Gains for twice the damping are stable on every grid as a current controller, but not once they measure power."""
    weight = {"num": [6.5e-4, 2.17], "den": [1.5e-5, 1]}
    settings = {**LIGHTLY_DAMPED, "control.weights.action": weight, "limiter.enabled": "false"}
    faultline("design", SHIPPED, "-o", tmp_path / "fast.yaml", *sets({**settings, "filter.rd": "0.22 pu"}))
    settings["control.gains"] = tmp_path / "fast.yaml"
    report = faultline("design", SHIPPED, "-o", tmp_path / "gains.yaml", *sets(settings), status=1).stdout
    assert "unstable at SCR 2," not in report
    ringing = {}
    for scr in (10, 3):
        power = simulate(tmp_path, SHIPPED, {**settings, "line.scr": scr, "fault.enabled": "false"})["control.p"]
        ringing[scr] = np.ptp(power[-2000:]) > 5e3
        assert (f"unstable at SCR {scr} and rated power" in report) == ringing[scr]
    assert ringing == {10: False, 3: True}


@pytest.mark.parametrize("seed", range(12))
def test_the_defaults_suit_other_converters(tmp_path, seed):
    scenario, base = random_converter(seed)
    without, found = (
        ride(tmp_path, scenario, variant=variant, power=base["power"], voltage=base["voltage"])
        for variant in ["nominal", "compensated"]
    )
    assert found.peak <= min(1.8, 0.75 * without.peak)
    assert found.violation <= 0.1 * without.violation and found.recovery <= 0.15


def test_designs_on_threads_are_those_of_one_processor(tmp_path):
    settings = {"repeat.turbine.count": 2, "filter_2.l1": "0.14 pu", "limiter_*.order": 0, "simulation.stop": "1 ms"}
    texts = []
    everywhere = os.sched_getaffinity(0)
    for allowed in (everywhere, {min(everywhere)}):
        os.sched_setaffinity(0, allowed)
        try:
            faultline("design", SCENARIOS / "wind_farm.yaml", "-o", tmp_path / "gains.yaml", *sets(settings))
        finally:
            os.sched_setaffinity(0, everywhere)
        texts.append((tmp_path / "gains.yaml").read_text())
    assert texts[0] == texts[1] and "limiter_2" in texts[0]
