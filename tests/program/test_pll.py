"""The PLL's hold and frequency limit."""

import numpy as np
import pytest
from harness import faultline, peak, sets, simulate, write
from sites import converter_on, measure, site

GRID = {"type": "source", "bus": "inf"}
KP, KI = np.sqrt(2) * 20 * np.pi, (20 * np.pi) ** 2


def watching(rate, **pll):
    """A PLL on the source's own bus, alone or run by a controller at that rate."""
    components = {"grid": GRID} if rate is None else converter_on(GRID, sample_rate=rate, p_ref=0)
    return components | {"pll": {"type": "pll", "bus": "inf", **pll}}


def angle_error(result, angle):
    return np.angle(np.exp(1j * (angle - result["pll.theta"].ravel())))


@pytest.mark.parametrize("rate", [None, "10 kHz", "continuous"])
def test_the_integrator_stops_in_a_dip_and_for_half_a_cycle_more(tmp_path, rate):
    """The grid runs 1 Hz fast from the dip on, which leaves the proportional path a known error."""
    components = watching(rate, hold="0.8 pu")
    components["dip"] = {"type": "sag", "source": "grid", "voltage": 0.7, "start": 0.02, "duration": 0.2}
    result = simulate(tmp_path, site(components, 0.45, [(0.02, "grid.frequency", 51)], output_step=1e-4))
    time = result["time"]
    error = angle_error(result, 2 * np.pi * (50 * time + np.maximum(time - 0.02, 0)))
    assert error[2150] == pytest.approx(np.arcsin(2 * np.pi / KP / 0.7), rel=5e-3)
    integral = 2 * np.pi * (result["pll.frequency"].ravel() - 50) - KP * np.sin(error)
    assert peak(integral[2202:2297]) < 0.03 and integral[2320] == pytest.approx(KI * error[2310] * 2e-3, rel=0.15)
    assert abs(error[-1]) < 1e-4


@pytest.mark.parametrize("rate", [None, "10 kHz", "continuous"])
def test_the_frequency_stays_within_its_limit_and_does_not_wind_up(tmp_path, rate):
    scenario = site(watching(rate, frequency_limit="2 Hz"), 0.3, [(0.02, "grid.phase", "60 deg")], output_step=1e-4)
    result = simulate(tmp_path, scenario)
    error = angle_error(result, 100 * np.pi * result["time"] + np.pi / 3)
    assert peak(result["pll.frequency"] - 50) == pytest.approx(2)
    assert error[700] == pytest.approx(np.pi / 3 - 4 * np.pi * 0.05, abs=2e-3)
    assert error[200:].min() > -0.04 and abs(error[-1]) < 1e-3


def test_hold_keeps_synchronism_through_a_deep_fault(tmp_path):
    components = converter_on(GRID)
    components["line"]["scr"] = 2.5
    components["fault"] = dict(
        type="fault", line="line", position=0.25, phases="abcg", r=0.03, start=0.02, duration=0.15
    )
    assert measure(tmp_path, components, 0.6)["pole_slips"] > 0
    components["pll"]["hold"] = "0.8 pu"
    held = measure(tmp_path, components, 0.6)
    assert held["pole_slips"] == 0 and held["recovery_time"] < 0.2


@pytest.mark.parametrize(
    "key, value, words",
    [
        ("hold", "1.05 pu", "never integrates"),
        ("hold", 0.8, "unit"),
        ("frequency_limit", "55 Hz", "largest departure from 50 Hz"),
        ("frequency_limit", "0 Hz", "frequency_limit"),
    ],
)
def test_impossible_values(tmp_path, key, value, words):
    path = write(tmp_path / "scenario.yaml", site(converter_on(GRID)))
    assert words in faultline("validate", path, *sets({f"pll.{key}": value}), status=2).stderr
