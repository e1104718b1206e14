"""The closed loop: reference peaks, the steady start, the solvers' agreement, and what the metrics mean."""

import json

import h5py
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from harness import REFERENCE, SCENARIOS, faultline, peak, read, sets, simulate

FIXED = REFERENCE / "converter" / "fixed_gains.yaml"
SHIPPED = SCENARIOS / "phase_to_ground.yaml"
VOLT = 400 * np.sqrt(2 / 3)
AMPERE = 2 / 3 * 50e3 / VOLT
QUIET = {"fault.enabled": "false", "events": "[]"}


def compare(folder, scenario, settings=None):
    """Each variant's metrics, without their owner."""
    faultline("compare", scenario, "-o", folder, *sets(settings or {}))
    variants = json.loads((folder / "metrics.json").read_text())["variants"]
    return {
        name: {key.split(".")[1]: np.inf if value is None else value for key, value in variant["metrics"].items()}
        for name, variant in variants.items()
    }


def vector(phases):
    return phases @ np.exp(2j * np.pi / 3 * np.arange(3)) * 2 / 3


def test_fixed_gains_give_the_reference_peaks_and_leave_normal_running_alone(tmp_path):
    metrics = compare(tmp_path, FIXED)
    current = {name: read(tmp_path / f"{name}.h5")["filter.i2"] / AMPERE for name in metrics}
    for name, expected in {"nominal": 2.59, "compensated": 1.44, "cross_fed": 1.49}.items():
        assert peak(current[name]) == pytest.approx(expected, abs=0.01)
        assert peak(current[name][2000:8000] - current[name][:6000]) < 1e-9
        assert peak((current[name] - current["nominal"])[:12000]) < 1e-12


@pytest.mark.parametrize("model", ["averaged", "switched"])
def test_metrics_match_a_fine_waveform_whatever_is_recorded(tmp_path, model):
    settings = {"vsc.model": model, "fault.phases": "abcg", "fault.start": "121.37 ms", "simulation.stop": 0.2}
    fine = {"simulation.output_step": "0.5 us", "record": "[filter.i1, filter.i2]"}
    metrics = compare(tmp_path / "fine", FIXED, settings | fine)
    coarse = {"simulation.output_step": "7 ms", "record": "[filter.i2]"}
    assert compare(tmp_path / "coarse", FIXED, settings | coarse) == metrics
    for name, measured in metrics.items():
        result = read(tmp_path / "fine" / f"{name}.h5")
        excess = np.maximum(np.abs(result["filter.i2"]).max(axis=1) / AMPERE - 1.2, 0)
        assert measured["peak_grid_current"] == pytest.approx(peak(result["filter.i2"]) / AMPERE, abs=5e-4)
        assert measured["peak_converter_current"] == pytest.approx(peak(result["filter.i1"]) / AMPERE, abs=1e-3)
        assert measured["time_above_limit"] == pytest.approx(5e-7 * np.count_nonzero(excess), rel=5e-3)
        assert measured["squared_violation"] == pytest.approx(5e-7 * np.sum(excess**2), rel=5e-3)
        assert peak(read(tmp_path / "coarse" / f"{name}.h5")["filter.i2"] - result["filter.i2"][::14000]) < 1e-8


@pytest.mark.parametrize(
    "settings, solvers",
    [
        ({}, ["exact", "sparse", "cvode", "ida"]),
        ({"vsc.model": "switched", "control.sample_rate": "15 kHz"}, ["exact", "sparse", "cvode", "ida"]),
        ({"vsc.trip": "1.3 pu", "load.enabled": "false"}, ["exact", "sparse", "cvode", "ida"]),
        ({"control.sample_rate": "continuous", "vsc.vdc": 700}, ["cvode", "ida"]),
        ({"control.sample_rate": "continuous", "vsc.model": "switched"}, ["cvode", "ida", "exact"]),
    ],
)
def test_solvers_agree_in_closed_loop(tmp_path, settings, solvers):
    short = {"events": "[]", "control.p_ref": "1 pu", "fault.start": "5.03 ms", "fault.duration": "15 ms"}
    short |= {"simulation.stop": "40 ms", "simulation.rtol": 1e-8} | settings
    first, *others = [simulate(tmp_path, FIXED, short | {"simulation.solver": s}, "compensated") for s in solvers]
    assert peak(first["filter.i2"]) > 1.25 * AMPERE
    for other in others:
        assert peak(other["filter.i1"] - first["filter.i1"]) < 1e-4 * AMPERE
        assert peak(other["fault.i"] - first["fault.i"]) < 1e-5 * peak(first["fault.i"])


@pytest.mark.parametrize("variant", ["compensated", "pi", "best"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"vsc.model": "switched"},
        {"control.sample_rate": "continuous", "simulation.rtol": 1e-10},
        {"control.delay": 0, "line.scr": 2.5, "load.q": "20 kvar"},
        {"control.k_positive": 2, "control.k_negative": 2, "vsc.zero_sequence": "space_vector", "vsc.vdc": 680},
    ],
)
def test_steady_start_holds_the_operating_point(tmp_path, variant, settings):
    point = {"control.p_ref": "-0.8 pu", "control.q_ref": "0.3 pu", "simulation.stop": "60 ms"}
    result = simulate(tmp_path, SHIPPED, QUIET | point | settings, variant)
    assert peak(result["filter.i1"][2000:] - result["filter.i1"][:-2000]) < 1e-6 * AMPERE
    power = 1.5 * np.mean((vector(result["pcc.v"]) * np.conj(vector(result["filter.i2"])))[:-1]) / 50e3
    assert power == pytest.approx(-0.8 + 0.3j, abs=0.02 if "vsc.model" in settings else 3e-3)


def test_steady_start_off_the_base_frequency(tmp_path):
    settings = QUIET | {"grid.frequency": "50.37 Hz", "control.p_ref": "1 pu", "simulation.stop": "50 ms"}
    result = simulate(tmp_path, FIXED, settings, "nominal")
    assert np.ptp(result["control.p"]) < 1e-6 * 50e3 and peak(result["pll.frequency"] - 50.37) < 1e-5


@pytest.mark.parametrize(
    "settings, cause",
    [
        ({"control.p_ref": "5 pu"}, "the grid cannot carry"),
        ({"control.q_ref": "1 pu"}, "needs a modulation of"),
        ({"vsc.vdc": 600}, "too low for a grid"),
        ({"line.to": "elsewhere"}, "island with no source"),
        ({"fault.position": 1, "fault.r": 0}, "in parallel"),
        ({"control.sample_rate": "continuous", "simulation.solver": "exact"}, "continuous controller"),
    ],
)
def test_what_cannot_run_is_explained(tmp_path, settings, cause):
    for command in (["validate"], ["run", "-o", tmp_path / "result.h5"]):
        message = faultline(*command, FIXED, *sets(settings), status=2).stderr
        assert cause in message and ("fixed_gains.yaml:" in message or "--set" in message)
    assert not list(tmp_path.iterdir())


def test_instant_clearing_warns():
    assert "chops" in faultline("validate", FIXED, "--set", "fault.clearing=instant").stderr


def test_a_fault_after_the_end_warns():
    assert (
        "'fault' has no effect: it starts at 120 s" in faultline("validate", FIXED, "--set", "fault.start=120").stderr
    )


def test_nominal_trips_and_compensated_stays_connected(tmp_path):
    metrics = compare(tmp_path, SCENARIOS / "trip.yaml")
    assert (metrics["nominal"]["tripped"], metrics["compensated"]["tripped"]) == (1, 0)
    tripped, staying = (read(tmp_path / f"{name}.h5") for name in ("nominal", "compensated"))
    assert metrics["nominal"]["peak_converter_current"] == pytest.approx(1.8, abs=1e-6)
    assert peak(tripped["filter.i1"][14000:]) < 1e-9 and peak(tripped["filter.i2"][14000:]) < 1e-6
    assert staying["control.p"][-1] == pytest.approx(50e3, rel=0.02)
    with h5py.File(tmp_path / "nominal.h5") as file:
        assert b"trips on over-current" in list(file["events"]["description"])


@pytest.mark.parametrize(
    "settings, floor",
    [
        ({}, 1.22),
        ({"fault.phases": "bc", "fault.r": "50 mohm", "fault.start": "125 ms"}, 1.37),
        ({"fault.phases": "abcg"}, 1.41),
    ],
)
def test_best_is_near_the_floor_and_no_variant_is_below_its_own(tmp_path, settings, floor):
    metrics = compare(tmp_path, SHIPPED, settings | {"metrics": "[floor]", "record": "[filter.i2]"})
    assert metrics["best"]["peak_grid_current"] < 1.04 * floor and metrics["best"]["recovery_time"] < 0.08
    assert all(1 < variant["floor"] <= variant["peak_grid_current"] for variant in metrics.values())


def test_best_recovers_where_the_compensator_alone_loses_synchronism(tmp_path):
    settings = {"fault.phases": "abcg", "line.scr": 2, "simulation.stop": 0.6, "record": "[pll.frequency]"}
    metrics = compare(tmp_path, SHIPPED, settings)
    assert metrics["best"]["recovery_time"] < 0.2 and metrics["best"]["pole_slips"] == 0
    assert metrics["nominal"]["recovery_time"] == np.inf and metrics["nominal"]["pole_slips"] > 10


def test_floor_matches_an_independent_linear_programme(tmp_path):
    floor = compare(tmp_path, FIXED, {"fault.phases": "abcg", "metrics": "[floor]"})["nominal"]["floor"]
    result = read(tmp_path / "nominal.h5")
    # One axis of the faulted circuit: i1, vc, i2, the line's two sections, the source and the bridge's voltage.
    near, far = (np.array([0.0905, 2.017e-3]) * share for share in (0.25, 0.75))
    a = np.zeros((7, 7), complex)
    a[0] = np.array([-1.22, -1, 1.2, 0, 0, 0, 1]) / 1.2e-3
    a[1] = np.array([1, 0, -1, 0, 0, 0, 0]) / 30e-6
    a[2] = np.array([1.2, 1, -17.21, 16, 0, 0, 0]) / 0.6e-3
    a[3] = np.array([0, 0, 16, -16.1 - near[0], 0.1, 0, 0]) / near[1]
    a[4] = np.array([0, 0, 0, 0.1, -0.1 - far[0], -1, 0]) / far[1]
    a[5, 5] = 100j * np.pi
    result["beyond"] = result["line.i"] - result["fault.i"]
    names = ["filter.i1", "filter.vc", "filter.i2", "line.i", "beyond", "inf.v"]
    state = np.zeros((7, 1 + 3 * 78), complex)  # affine in the modulations
    state[:6, 0] = [vector(result[name][12020]) for name in names]
    step, rows = scipy.linalg.expm(a * 2.5e-5), []
    for k in range(4 * 78):
        if k % 4 == 0:
            state[6] = 0
            state[6, 1 + 3 * (k // 4) :][:3] = 400 * vector(np.eye(3))
        state = step @ state
        rows += [np.real(state[2] * np.exp(-2j * np.pi / 3 * phase)) / AMPERE for phase in range(3)]
    rows = np.vstack([rows, -np.array(rows)])
    cost, bounds = np.eye(235)[-1], [(-1, 1)] * 234 + [(0, None)]
    best = scipy.optimize.linprog(cost, np.column_stack([rows[:, 1:], -np.ones(len(rows))]), -rows[:, 0], bounds=bounds)
    assert floor == pytest.approx(best.fun, abs=2e-3) and floor <= best.fun + 1e-6


def test_a_floor_beyond_the_solvers_range_is_a_numerical_failure(tmp_path):
    settings = sets({"metrics": "[floor]", "vsc.vdc": 1e25})
    assert "1e20 pu" in faultline("run", FIXED, "-o", tmp_path / "a.h5", *settings, status=3).stderr


@pytest.mark.parametrize("variant", ["pi", "best"])
def test_reactive_support_in_both_sequences(tmp_path, variant):
    scenario = tmp_path / "support.yaml"
    scenario.write_text(
        f"faultline: 1\nextends: {SHIPPED}\nmetrics: [iq1]\ncomponents:\n  fault: {{enabled: false}}\n"
        "  control: {k_positive: 2, k_negative: 2}\n"
        "  dip: {type: sag, source: grid, start: 0.2 s, duration: 0.2 s, phases: bc, voltage: 0.5}\n"
        "simulation: {stop: 0.6 s, output_step: 50 us}\n"
    )
    metrics = compare(tmp_path / "out", scenario)[variant]
    result = read(tmp_path / "out" / f"{variant}.h5")
    last = slice(7600, 8000)
    turn = np.exp(-100j * np.pi * result["time"][last, None])
    v, i = ((2 * result[name][last] * turn).mean(axis=0) for name in ("pcc.v", "filter.i2"))
    (v1, i1), (v2, i2) = (
        (vector(v[order]) / 2 / VOLT, vector(i[order]) / 2 / AMPERE) for order in ([0, 1, 2], [0, 2, 1])
    )
    lagging, lead = np.imag(v1 * np.conj(i1)) / abs(v1), np.degrees(np.angle(i2 / v2))
    assert lagging == pytest.approx(2 * (0.9 - abs(v1)), abs=0.02) and lagging > 0.15
    assert abs(i2) == pytest.approx(2 * abs(v2), abs=0.02) and 90 < lead < 100
    assert abs(i1) + abs(i2) == pytest.approx(1.2, abs=0.02)
    assert metrics["iq1"] == pytest.approx(lagging, abs=5e-3) and metrics["i2_lead"] == pytest.approx(lead, abs=0.5)
    assert metrics["iq1_rise_time"] < 0.05 and metrics["iq1_settling_time"] < 0.08
    assert metrics["power_recovery_time"] < 0.1 and metrics["ripple"] < 0.02


def test_a_farm_on_the_sparse_solver_matches_the_exact_one(tmp_path):
    farm, settings = SCENARIOS / "wind_farm.yaml", {"repeat.turbine.count": 6, "simulation.stop": 0.2}
    exact, sparse = (simulate(tmp_path, farm, settings | {"simulation.solver": s}) for s in ("exact", "sparse"))
    for name in ("filter_1.i2", "collector.v", "export.i"):
        assert peak(sparse[name] - exact[name]) < 1e-4 * peak(exact[name])
    assert exact["control_1.p"][:1000] == pytest.approx(1.8e6, rel=1e-3)
