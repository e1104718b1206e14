"""Anti-alias filters, noise, and the default sensors of a filter without a capacitor."""

import numpy as np
import pytest
from harness import SCENARIOS, faultline, peak, sets, simulate, write
from sites import VOLT, converter_on, site

AMPERE = 2 / 3 * 50e3 / VOLT
GRID = {"type": "source", "bus": "inf"}
SOLVERS = ["exact", "sparse", "cvode", "ida"]


def vector(values):
    return 2 / 3 * values @ np.exp(2j * np.pi / 3 * np.arange(3))


def true_power(result):
    """In pu, over the whole run. It is taken at the source, whose voltage does not step, behind the line of SCR 5."""
    v, i = vector(result["inf.v"][:-1]) / VOLT, vector(result["filter.i2"][:-1]) / AMPERE
    turn = np.exp(-100j * np.pi * result["time"][:-1])
    v, i = np.mean(v * turn), np.mean(i * turn)
    return (v + 0.2 * (1 + 10j) / abs(1 + 10j) * i) * np.conj(i)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_sensor_follows_a_step_as_a_first_order_filter(tmp_path, solver):
    """The source holds the terminals and the PLL stands still, so the sensed current is the filtered true one."""
    components = converter_on({"type": "source", "bus": "pcc"}, sensors={"current_bandwidth": "1 kHz"})
    del components["line"]
    components["pll"] |= {"kp": 0, "ki": 0}
    scenario = site(components, 0.01, [(0.002, "control.p_ref", "0.2 pu")], output_step=1e-6, solver=solver, rtol=1e-8)
    result = simulate(tmp_path, scenario)
    time, current, w = result["time"], vector(result["filter.i2"]), 2000 * np.pi
    gain = w / (w + 100j * np.pi)
    sensed = [gain * current[0]]
    for mean in (current[1:] + current[:-1]) / 2:
        sensed.append(mean + (sensed[-1] - mean) * np.exp(-w * 1e-6))
    expected = (np.array(sensed) / gain * np.exp(-100j * np.pi * time))[::100]
    seen = result["control.i_dq"][::100] @ [1, 1j]
    assert peak(seen - expected) < 2e-3 * AMPERE
    assert peak(seen - (current * np.exp(-100j * np.pi * time))[::100]) > 0.1 * AMPERE


@pytest.mark.parametrize("control", ["pi_current", "hinf_power"])
@pytest.mark.parametrize("carrier, rate", [(5000, 10000), (5000, 5000), (2000, 10000), (4000, 6000), (9000, 5000)])
def test_a_switched_l_filter_delivers_the_power_that_it_shows(tmp_path, control, carrier, rate):
    components = converter_on(GRID, type=control, sample_rate=rate, q_ref="0.2 pu")
    components["vsc"] |= {"model": "switched", "carrier": carrier}
    components["filter"]["c"] = 0
    result = simulate(tmp_path, site(components, 0.04, output_step=2e-6))
    assert abs(true_power(result) - (1 + 0.2j)) < 0.01
    assert peak(result["control.p"] / 50e3 - 1) < 0.04


def test_slow_sensors_leave_the_steady_power_right(tmp_path):
    sensors = {"voltage_bandwidth": "500 Hz", "current_bandwidth": "2 kHz"}
    result = simulate(tmp_path, site(converter_on(GRID, sensors=sensors), 0.02))
    assert abs(true_power(result) - 1) < 1e-3 and np.ptp(result["control.p"]) < 1


def test_the_means_of_an_l_filter_are_the_same_on_every_solver(tmp_path):
    components = converter_on(GRID)
    components["vsc"] |= {"model": "switched", "carrier": 4000}
    components["filter"]["c"] = 0
    scenario = site(components, 0.006, [(0.001, "control.p_ref", "0.2 pu")], rtol=1e-8)
    first, *others = (simulate(tmp_path, scenario, {"simulation.solver": solver})["filter.i2"] for solver in SOLVERS)
    assert max(peak(other - first) for other in others) < 1e-4 * AMPERE


def test_noise_has_its_size_and_follows_its_seed(tmp_path):
    components = converter_on(GRID, sensors={"noise": "2 %", "seed": 5})
    scenario = site(components, 0.4, output_step=1e-4)
    result = simulate(tmp_path, scenario)
    sensed = result["control.i_dq"] @ [1, 1j] * np.exp(1j * result["pll.theta"].ravel())
    noise = (sensed - vector(result["filter.i2"])) / AMPERE
    for part in (noise.real, noise.imag):
        assert part.std() == pytest.approx(0.02 * np.sqrt(2 / 3), rel=0.05)
        assert abs(part.mean()) < 1e-3 and abs(np.corrcoef(part[1:], part[:-1])[0, 1]) < 0.06
    assert abs(np.corrcoef(noise.real, noise.imag)[0, 1]) < 0.06

    def current(settings):
        return simulate(tmp_path, scenario, {"simulation.stop": 0.02, **settings})["filter.i2"][:200]

    assert (current({}) == result["filter.i2"][:200]).all()
    assert peak(current({"simulation.solver": "sparse"}) - current({})) < 1e-4 * AMPERE
    assert peak(current({"control.sensors.seed": 6}) - current({})) > 1e-2 * AMPERE
    assert (current({"control.sensors.noise": 0})[0] == current({})[0]).all()  # the steady start has none


def test_the_design_knows_a_slow_sensor(tmp_path):
    shipped, slow = SCENARIOS / "phase_to_ground.yaml", {"control.sensors.current_bandwidth": "60 Hz"}
    design = ["design", shipped, "--variant", "nominal", "-o"]
    faultline(*design, tmp_path / "prompt.yaml")
    faultline(*design, tmp_path / "slow.yaml", *sets(slow))
    prompt = {"control.gains": tmp_path / "prompt.yaml"}
    assert "unstable" in faultline(*design, tmp_path / "again.yaml", *sets(slow | prompt), status=1).stdout


@pytest.mark.parametrize(
    "control, word",
    [
        ({"sensors": {"voltage_bandwidth": "40 Hz"}}, "must pass"),
        ({"sensors": {"current_bandwidth": 3000}}, "unit"),
        ({"sensors": {"noise": -0.01}}, "noise"),
        ({"sensors": {"noise": 0.01}, "sample_rate": "continuous"}, "sample_rate"),
    ],
)
def test_impossible_sensors_are_refused(tmp_path, control, word):
    message = faultline("validate", write(tmp_path / "s.yaml", site(converter_on(GRID, **control))), status=2).stderr
    assert word in message and "s.yaml:" in message
