"""The grid-forming law on a grid: closed forms, its limiters, its export and the public tests."""

import csv
import json
import runpy
import subprocess

import numpy as np
import pytest
from harness import PROGRAM, ROOT, SCENARIOS, faultline, peak, read, sets, simulate, write

SHIPPED = SCENARIOS / "grid_forming.yaml"
SUITE = ROOT / "benchmarks" / "ride_through"
SCRIPT = runpy.run_path(str(SUITE / "grid_forming.py"))
AMPERE = 50e3 / 400 * np.sqrt(2 / 3)
LIMITERS = ["impedance", "admittance", "predicted", "measured", "barrier"]
FILTERS = {
    "L": {"l1": "0.15 pu", "r1": "0.005 pu"},
    "LC": {"l1": "0.12 pu", "r1": "0.005 pu", "c": "0.05 pu", "rd": "0.4 pu"},
    "LCL": {"l1": "0.1 pu", "r1": "0.005 pu", "c": "0.05 pu", "rd": "0.3 pu", "l2": "0.08 pu"},
}
TURN = np.exp(2j * np.pi / 3 * np.arange(3))


def plant(stop, kind="LCL", events=(), **control):
    """2 MVA at 690 V and 60 Hz, which shaped no default."""
    return {
        "base": {"power": "2 MVA", "voltage": "690 V", "frequency": "60 Hz"},
        "simulation": {"stop": stop, "output_step": "0.5 ms"},
        "components": {
            "grid": {"type": "source", "bus": "pcc", "scr": 4, "x_over_r": 8},
            "filter": {"type": "lcl", "from": "ac", "to": "pcc", **FILTERS[kind]},
            "vsc": {"type": "vsc", "bus": "ac", "vdc": "1400 V"},
            "control": {"type": "grid_forming", "converter": "vsc", "filter": "filter", "sample_rate": "6 kHz"}
            | {"p_ref": "0.4 pu", **control},
        },
        "events": [{"at": at, "set": path, "to": value} for at, path, value in events],
    }


def power(result, rating=2e6):
    """P + jQ from the circuit's own waveforms."""
    return 2 / 3 * (result["pcc.v"] @ TURN) * np.conj(result["filter.i2"] @ TURN) / rating


def measure(folder, scenario, settings=None):
    path = write(folder / "scenario.yaml", scenario)
    faultline("compare", path, "-o", folder / "out", *sets(settings or {}))
    found = json.loads((folder / "out" / "metrics.json").read_text())["variants"]["default"]["metrics"]
    return {name.split(".")[1]: value for name, value in found.items()}, read(folder / "out" / "default.h5")


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize("limiting", ["none", "admittance"])
@pytest.mark.parametrize("kind, rate", [("LCL", "6 kHz"), ("LC", "6 kHz"), ("L", "6 kHz"), ("LCL", "continuous")])
def test_it_starts_on_its_droop(tmp_path, kind, rate, limiting):
    scenario = plant(0.1, kind, sample_rate=rate, limiting=limiting, q_ref="0.2 pu", droop=0.04)
    result = simulate(tmp_path, scenario, {"grid.frequency": "59.4 Hz"})
    assert np.mean(power(result)) == pytest.approx(0.4 + 0.01 / 0.04 + 0.2j, abs=0.02 if kind == "L" else 3e-3)
    assert result["control.p"] / 2e6 == pytest.approx(0.65, abs=1e-4)
    assert result["control.frequency"] == pytest.approx(59.4, abs=1e-4)


@pytest.mark.parametrize("inertia, droop", [(0, 0.05), (2, 0.05), (6, 0.03), (4, 1e6)])
def test_a_ramp_draws_the_inertial_power(tmp_path, inertia, droop):
    scenario = plant(2.6, events=[(0.1, "grid.rocof", "-0.3 Hz/s")], inertia=inertia, droop=droop)
    metrics, result = measure(tmp_path, scenario)
    wanted = 2 * inertia * 0.3 / 60
    by_droop = 0.4 - (result["control.frequency"] / 60 - 1) / droop
    assert np.mean((power(result).real - by_droop)[-100:]) == pytest.approx(wanted, rel=0.01, abs=2e-4)
    assert metrics["inertial_power"] == pytest.approx(wanted, rel=0.01, abs=1e-9)
    assert metrics["lowest_frequency"] == pytest.approx(60 - 0.3 * 2.5, abs=0.02)


def test_the_voltage_follows_the_q_droop(tmp_path):
    metrics, result = measure(tmp_path, plant(1.2, events=[(0.1, "grid.voltage", "0.93 pu")], q_droop=0.08))
    bridge = np.abs(2 / 3 * result["vsc.m"] @ TURN) * 700 / (690 * np.sqrt(2 / 3))
    reactive = result["control.q"] / 2e6
    assert reactive[-1] > 0.1 and bridge[-1] - bridge[0] == pytest.approx(
        -0.08 * (reactive[-1] - reactive[0]), rel=1e-3
    )
    off = (np.abs(reactive - reactive[-1]) > 0.05) | (np.abs(result["control.p"] / 2e6 - 0.4) > 0.05)
    assert metrics["recovery_time"] == pytest.approx(result["time"][off][-1] - 0.1, abs=2e-3)


def test_it_holds_its_voltage_where_its_reactive_power_has_no_solution(tmp_path):
    result = simulate(tmp_path, plant(0.1, p_ref="0.8 pu", q_droop=0), {"grid.scr": 1.2})
    assert power(result).real == pytest.approx(0.8, abs=2e-3)
    assert np.abs(2 / 3 * result["vsc.m"] @ TURN) * 700 == pytest.approx(690 * np.sqrt(2 / 3), rel=1e-6)


@pytest.mark.parametrize("jump", [-8, 8])
def test_the_answer_to_a_phase_step_is_that_of_the_waveform(tmp_path, jump):
    scenario = plant(0.3, events=[(0.1, "grid.phase", f"{jump} deg")])
    metrics, result = measure(tmp_path, scenario, {"simulation.output_step": "50 us"})
    change = -np.sign(jump) * (power(result).real - 0.4)
    assert metrics["step_power"] == pytest.approx(change.max(), rel=0.02)
    assert metrics["response_time"] == pytest.approx(result["time"][change > 0.9 * change.max()][0] - 0.1, abs=5e-4)


def test_the_swing_has_the_mode_of_the_phasor_model(tmp_path):
    """With the network at rest, dP = K d(angle), and s (1 / R + 2 H s / (1 + Td s)) + w K = 0."""
    scenario = plant(0.1, "L", p_ref=0, q_droop=0, inertia=10, transient_r=0.02, damping_time=0.05)
    faultline("stability", write(tmp_path / "s.yaml", scenario), "-o", tmp_path)
    stiffness = 120 * np.pi * (1 / (0.005 + 0.15j + 0.25 * np.exp(1j * np.arctan(8)))).conjugate().imag
    roots = np.roots([20 + 0.05 / 0.05, 1 / 0.05 + 0.05 * stiffness, stiffness])
    slowest = rows_of(tmp_path / "modes.csv")[0]
    assert float(slowest["rate"]) == pytest.approx(roots.real.max(), rel=0.03)
    assert 2 * np.pi * float(slowest["frequency"]) == pytest.approx(roots.imag.max(), rel=0.01)


@pytest.mark.parametrize("limiter", ["impedance", "predicted", "barrier"])
def test_an_idle_limiter_changes_nothing(tmp_path, limiter):
    calm = {"fault.enabled": "false", "events": "[{at: 0.02, set: grid.phase, to: -3 deg}]", "simulation.stop": 0.2}
    free, limited = (simulate(tmp_path, SHIPPED, calm, variant) for variant in ("unlimited", limiter))
    assert peak(free["filter.i2"] - limited["filter.i2"]) < 1e-8 * AMPERE and not limited["control.limiting"].any()


@pytest.mark.parametrize("kind", FILTERS)
@pytest.mark.parametrize("limiter", LIMITERS)
def test_defaults_ride_through_on_another_converter(tmp_path, limiter, kind):
    scenario = plant(1.4, kind, p_ref="0.8 pu", limiting=limiter if limiter in LIMITERS[:2] else "none")
    if limiter in LIMITERS[2:]:
        method = "fixed_structure" if limiter == "measured" else limiter
        scenario["components"]["aw"] = {
            "type": "antiwindup",
            "controller": "control",
            "limit": "1.2pu",
            "method": method,
        }
    scenario["components"]["dip"] = {"type": "sag", "source": "grid", "voltage": 0.2, "start": 0.05, "duration": 0.2}
    metrics, _ = measure(tmp_path, scenario)
    assert metrics["pole_slips"] == 0 and metrics["recovery_time"] < 0.8
    assert 1 < metrics["settled_current"] < (1.35 if limiter == "measured" else 1.2)


def test_without_its_feed_into_the_power_loop_a_limiter_slips(tmp_path):
    unfed = {"control.relief": 0, "control.pull": 0, "fault.duration": 0.3}
    done = faultline("run", SHIPPED, "-o", tmp_path / "r.h5", *sets(unfed), status=1)
    assert "loses synchronism" in done.stdout


BATTERY = {"link": "{type: dc_link, converter: vsc, c: 3 mF, battery: {voltage: 760 V, r: 0.6 ohm}}"}


@pytest.mark.parametrize("variant", LIMITERS[:3])
def test_on_a_sagging_battery_it_gives_the_currents_of_a_stiff_link(tmp_path, variant):
    """It modulates with the DC voltage that it measures, which is a tenth low and moves with the fault."""
    settings = {"simulation.stop": 0.5, "vsc.zero_sequence": "space_vector", "fault.r": "0.6 ohm"}
    stiff, soft = (simulate(tmp_path, SHIPPED, settings | more, variant) for more in ({}, BATTERY))
    assert soft["link.v"][0] < 735 and np.ptp(soft["link.v"]) > 10
    assert peak(stiff["filter.i2"] - soft["filter.i2"]) < 0.03 * AMPERE


@pytest.mark.parametrize("variant, knob", [("admittance", "control.kp"), ("predicted", "limiter.gain")])
def test_tuning_moves_a_limiter_and_does_no_harm(tmp_path, variant, knob):
    tuned = tmp_path / "tuned.yaml"
    assert knob in faultline("tune", SHIPPED, "--variant", variant, "-o", tuned).stdout
    before, after = simulate(tmp_path, SHIPPED, variant=variant), simulate(tmp_path, tuned)
    assert peak(after["filter.i2"]) < peak(before["filter.i2"]) + 0.01 * AMPERE


def test_a_trip_is_no_slip(tmp_path):
    scenario = plant(1.5, p_ref="0.8 pu", events=[(0.05, "grid.phase", "-40 deg")])
    metrics, _ = measure(tmp_path, scenario, {"vsc.trip": "1.5 pu"})
    assert (metrics["tripped"], metrics["pole_slips"]) == (1, 0)


def test_the_suite_keeps_to_its_baseline_and_its_targets(tmp_path):
    """If a change is meant, renew the baseline with benchmarks/ride_through/grid_forming.py."""
    baseline = SUITE / "grid_forming.csv"
    faultline("sweep", SUITE / "grid_forming.yaml", "-o", tmp_path, "--baseline", baseline, "--waveforms", "none")
    assert all(
        table in (ROOT / "docs" / "grid_forming.md").read_text() for table in SCRIPT["tables"](rows_of(baseline))
    )
    rows = rows_of(tmp_path / "results.csv")
    judged = [
        ("peak_grid_current", ""),
        ("peak_converter_current", ""),
        ("settled_current", "150"),
        ("recovery_time", "ms"),
    ]
    for variant, bounds in {
        "predicted": (1.38, 1.25, 1.23, 0.45),
        "admittance": (1.38, 1.28, 1.15, 0.45),
        "impedance": (1.42, 1.40, 1.21, 0.6),
    }.items():
        assert SCRIPT["values"](rows, variant, "pole_slips") == [0] * 54
        for (metric, events), bound in zip(judged, bounds):
            assert max(SCRIPT["values"](rows, variant, metric, events)) <= bound, (variant, metric)


@pytest.mark.parametrize("converter", SCRIPT["CONVERTERS"], ids=lambda path: path.stem)
def test_published_converters_keep_synchronism_and_recover(converter):
    assert [row["status"] for row in SCRIPT["long_faults"](PROGRAM, converter, [])] == ["pass"] * 6 * len(
        SCRIPT["LIMITERS"]
    )


def test_each_limiter_survives_a_fault_of_half_a_second(tmp_path):
    axes = {"sweep.line.scr": "[2, 5, 10]", "sweep.fault.duration": "[0.3, 0.4, 0.5]", "simulation.stop": 2}
    faultline("sweep", SHIPPED, "-o", tmp_path, *sets(axes))


def test_the_public_tests_tell_forming_from_following(tmp_path):
    variants = {name: None for name in ("unlimited", "impedance", "admittance", "measured", "barrier")}
    variants["following"] = {"control.type": "pi_current", "control.pll": "pll", "limiter.enabled": False}
    scenario = {"extends": str(SHIPPED), "components": {"pll": {"type": "pll", "bus": "pcc"}}, "variants": variants}
    path = write(tmp_path / "s.yaml", {**scenario, "grid_code": "grid_forming"})
    faultline("sweep", path, "-o", tmp_path / "out", "--waveforms", "none", status=1)
    rows = rows_of(tmp_path / "out" / "results.csv")
    assert [row["status"] for row in rows if row["variant"] == "predicted"] == ["pass"] * 10
    failed = {row["grid_code.test"] for row in rows if row["status"] == "fail"}
    assert {"last_machine_charging", "last_machine_idle", "phase_steps"} <= failed


def test_a_bench_has_the_strength_and_the_load_that_it_says(tmp_path):
    """On the 40 kVA converter of a scenario whose base is 100 kVA."""
    bench = {"scr": 8, "x_over_r": 4, "p_ref": "0.7 pu", "load": 0.3, "power_factor": 0.8}
    test = {"bench": bench, "events": [{"after": 0, "set": "scr", "to": 2}], "length": 1.5}
    profile = write(tmp_path / "mine.yaml", {"tests": {"weaker": test}})
    choice = {"grid_code": profile, "grid_code.test": "weaker", "grid_code.controller": "small"}
    result = simulate(tmp_path, SCENARIOS / "island.yaml", choice)
    assert "big.p" not in result and result["small.p"][0] == pytest.approx(28e3, rel=1e-3)
    v, grid, own, load = (result[name] @ TURN for name in ("farm.v", "bench_grid.v", "small_filter.i2", "bench_load.i"))
    lines = result["bench_line1.i"] @ TURN + result["bench_line2.i"] @ TURN
    assert own == pytest.approx(lines + load, abs=1e-6)
    for row, scr in [(0, 8), (-1, 2)]:
        assert ((v - grid) / lines)[row] == pytest.approx(4 / scr * np.exp(1j * np.arctan(4)), rel=0.01)
    assert (load / v)[0] == pytest.approx(0.3 / 4 * (1 - 0.75j), rel=1e-3)
    assert (
        "name it"
        in faultline("validate", SCENARIOS / "island.yaml", *sets(dict(list(choice.items())[:2])), status=2).stderr
    )


@pytest.mark.parametrize("precision, tolerance", [("double", 1e-6), ("float", 5e-3)])
@pytest.mark.parametrize("variant", ["unlimited", *LIMITERS])
def test_exported_and_loaded_back_it_reproduces_the_run(tmp_path, variant, precision, tolerance):
    settings = {"simulation.stop": 0.4, "fault.phases": "bc"}
    if variant == "predicted":
        settings |= BATTERY | {"filter.rd": 0}
    if variant == "admittance":
        settings["control.feedforward_bandwidth"] = "2 kHz"
    faultline("export", SHIPPED, "-o", tmp_path, "--variant", variant, "--precision", precision, *sets(settings))
    flags = "CFLAGS=-std=c99 -Wall -Wextra -pedantic -Werror -Wshadow"
    made = subprocess.run(["make", "controller.so", "test", flags], cwd=tmp_path, capture_output=True, text=True)
    assert made.returncode == 0 and "pass" in made.stdout, made.stdout + made.stderr
    own = simulate(tmp_path, SHIPPED, settings, variant)
    loaded = simulate(tmp_path, tmp_path / "loopback.yaml", options=["--allow-external-code"])
    assert peak(own["filter.i2"] - loaded["filter.i2"]) < tolerance * AMPERE


@pytest.mark.parametrize(
    "settings, words",
    [
        ({"control.droop": 0}, "droop"),
        ({"control.inertia": "-1 s"}, "inertia"),
        ({"limiter.threshold": "1.3 pu"}, "cannot exceed"),
        ({"control.threshold": "1.3 pu"}, "cannot exceed"),
        ({"limiter.gains": "{d: [[0, 0], [0, 0]]}"}, "positive direct term"),
        ({"control.p_ref": "9 pu"}, "cannot carry"),
        (
            {
                "control.type": "pi_current",
                "control.pll": "pll",
                "pll": "{type: pll, bus: pcc}",
                "limiter.method": "predicted",
            },
            "forms the grid",
        ),
    ],
)
def test_mistakes_are_named(settings, words):
    assert words in faultline("validate", SHIPPED, "--variant", "predicted", *sets(settings), status=2).stderr
