"""The barrier, against the floor's linear programme, its own bound, and runs without it."""

import csv
import re
import shutil
import subprocess

import numpy as np
import pytest
from harness import ROOT, SCENARIOS, faultline, peak, sets, simulate, write
from sites import VOLT, converter_on, site

SHIPPED = SCENARIOS / "phase_to_ground.yaml"
CONVERTERS = ROOT / "benchmarks" / "ride_through" / "converters"
AMPERE = 50e3 / 1.5 / VOLT
ALLOW = ["--allow-external-code"]
LIMITER = {"type": "antiwindup", "controller": "control", "limit": "1.2 pu", "method": "barrier"}
FILTERS = {"LCL": {}, "undamped": {"rd": 0}, "LC": {"l2": 0, "r2": 0}, "L": {"c": 0}}


def guarded(lcl="LCL", **control):
    parts = converter_on({"type": "source", "bus": "inf"}, **control)
    parts["filter"] |= FILTERS[lcl]
    parts["pll"]["hold"] = "0.8 pu"
    parts["vsc"]["carrier"] = "5 kHz"
    fault = {"type": "fault", "line": "line", "position": 0.3, "phases": "abc", "r": 0.15, "start": 0.02333}
    return parts | {"limiter": dict(LIMITER), "fault": fault | {"duration": 0.06}}


def swept(folder, scenario, *options):
    faultline("sweep", write(folder / "s.yaml", scenario), "-o", folder / "out", *options, status=(0, 1))
    with open(folder / "out" / "results.csv") as file:
        return list(csv.DictReader(file))


def gap(row):
    floors = [float(row[name]) for name in ("floor", "clearing_floor") if name in row]
    return float(row["peak_grid_current"]) / max(1.2, *floors)


@pytest.mark.parametrize("delay", [0, 1, 2])
@pytest.mark.parametrize("lcl", FILTERS)
def test_it_stays_near_the_floor_with_any_filter_and_delay(tmp_path, lcl, delay):
    scenario = site(guarded(lcl, delay=delay), 0.25) | {"metrics": ["floor", "clearing_floor"]}
    rows = swept(tmp_path, scenario | {"sweep": {"fault.phases": ["ag", "bc", "abc"]}})
    assert max(map(gap, rows)) < 1.06 and all(float(row["recovery_time"]) < 0.12 for row in rows)
    assert min(map(gap, rows)) > 0.9, "it must not win by giving up current"


@pytest.mark.parametrize("kind", ["pi_current", "hinf_power", "grid_forming"])
def test_idle_it_changes_no_bit(tmp_path, kind):
    parts = guarded(type=kind, p_ref="0.9 pu", sensors={"noise": "1 %"})
    del parts["fault"]
    if kind == "grid_forming":
        del parts["pll"], parts["control"]["pll"]
    parts["vsc"]["model"] = "switched"
    scenario = site(parts, 0.3, [(0.1, "control.p_ref", "0.6 pu")], output_step=1e-4)
    without = simulate(tmp_path, scenario, {"limiter.enabled": "false"})
    result = simulate(tmp_path, scenario)
    assert not result["limiter.action"].any() and (result["filter.i2"] == without["filter.i2"]).all()


@pytest.mark.parametrize("lcl", ["LCL", "undamped", "L"])
def test_the_printed_bound_holds_for_a_controller_that_asks_for_anything(tmp_path, lcl):
    parts = guarded(lcl, current_limit="20 pu")
    del parts["fault"], parts["line"]
    parts["grid"]["bus"], parts["vsc"]["vdc"] = "pcc", 40_000
    random = np.random.default_rng(1)
    events = [(k / 500, f"control.{'pq'[k % 2]}_ref", f"{random.uniform(-9, 9)} pu") for k in range(1, 50)]
    scenario = site(parts, 0.1, events, output_step=1e-4, check_stability=False)
    current = simulate(tmp_path, scenario)["filter.i2"] / AMPERE
    printed = faultline("design", tmp_path / "scenario.yaml", "-o", tmp_path / "g.yaml", status=(0, 1)).stdout
    bound = float(re.search(r"guaranteed: .* within ([\d.]+) pu", printed)[1])
    assert 1.12 < np.sqrt(2 / 3 * (current**2).sum(axis=1)).max() <= bound + 5e-4 < 1.2
    assert "only simulation shows" in printed


def test_the_printed_pole_tells_a_limiting_loop_that_oscillates(tmp_path):
    """With a threshold of 0 it always acts, and should hold the current at zero."""
    parts = guarded("L")
    del parts["fault"]
    parts["line"]["scr"], parts["limiter"]["threshold"] = 2, 0
    scenario = site(parts, 0.1, start="zero", check_stability=False)
    for settings, status in (({}, 0), ({"limiter.lead": 1}, 1)):
        late = peak(simulate(tmp_path, scenario, settings)["filter.i2"][-2000:]) / AMPERE
        faultline("design", tmp_path / "scenario.yaml", "-o", tmp_path / "g.yaml", *sets(settings), status=status)
        assert (late > 0.02) if status else (late < 0.005), late


def test_with_dead_time_and_a_moving_dc_voltage(tmp_path):
    parts = guarded()
    parts["vsc"] |= {"model": "switched", "dead_time": "3 us"}
    parts["link"] = {"type": "dc_link", "converter": "vsc", "c": "5 mF", "battery": {"voltage": 900, "r": 2}}
    result = simulate(tmp_path, site(parts, 0.08))
    late = np.abs(result["filter.i2"][result["time"] > 0.026]).max() / AMPERE
    assert np.ptp(result["link.v"]) > 80 and 1.08 < late < 1.2


@pytest.mark.parametrize("profile", ["ieee2800", "danish_rfg"])
def test_reactive_support_still_meets_the_grid_codes(tmp_path, profile):
    barrier = {"limiter.enabled": "true", "limiter.method": "barrier", "grid_code": profile}
    rows = swept(tmp_path, {"extends": str(SCENARIOS / "grid_code.yaml")}, "--variant", "support", *sets(barrier))
    assert len(rows) > 3 and [row["message"] for row in rows if row["status"] != "pass"] == []


@pytest.mark.parametrize(
    "settings",
    [{}, {"control.delay": 2, "filter.c": 0}, {"control.delay": 0, "control.type": "hinf_power", "filter.c": "300uF"}],
)
def test_exported_in_single_precision(tmp_path, settings):
    scenario = write(tmp_path / "s.yaml", site(guarded(), 0.15))
    faultline("export", scenario, "-o", tmp_path / "c", "--precision", "float", *sets(settings))
    flags = "CFLAGS=-std=c99 -O2 -fPIC -Wall -Wextra -Werror -pedantic -Wstrict-prototypes"
    subprocess.run(["make", "-sC", tmp_path / "c", "controller.so", "test", flags], check=True)
    ours = simulate(tmp_path, scenario, settings)
    theirs = simulate(tmp_path, tmp_path / "c" / "loopback.yaml", options=ALLOW)
    assert ours["limiter.action"].any() and peak(ours["filter.i2"] - theirs["filter.i2"]) < 2e-3 * AMPERE


def test_around_a_library(tmp_path):
    folder = shutil.copytree(SCENARIOS / "external", tmp_path / "external")
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", "resonant.c", "-lm", "-o", "resonant.so"], cwd=folder, check=True)
    scenario = {"extends": str(folder / "resonant.yaml"), "components": {"limiter": LIMITER}, "metrics": ["floor"]}
    scenario["variants"] = {"alone": {"limiter.enabled": False}, "guarded": {}}
    alone, kept = swept(
        tmp_path,
        scenario | {"sweep": {"control.parameters.1.value": [1.6], "fault.phases": ["bc"]}},
        "--set",
        "simulation.stop=0.4",
        *ALLOW,
    )
    assert gap(alone) > 1.1 and gap(kept) < 1.02 and float(kept["recovery_time"]) < 0.2
    refused = faultline("validate", tmp_path / "s.yaml", "--set", "limiter.method=riccati", status=2)
    assert "method: barrier" in refused.stderr


@pytest.mark.parametrize("name, most", [("soft4pes_mv_9m", 1.1), ("mathworks_statcom_2m", 1.2)])
def test_slow_sampling_and_a_large_capacitor(tmp_path, name, most):
    """The one needs the negative sequence predicted, and the other a reserve for the clearing."""
    scenario = {"extends": str(CONVERTERS / f"{name}.yaml"), "metrics": ["floor"]}
    rows = swept(tmp_path, scenario, "--variant", "barrier", *sets({"vsc.model": "averaged", "line.scr": 10}))
    assert max(map(gap, rows)) < most and {row["status"] for row in rows} == {"pass"}


def test_the_clearing_floor_of_a_sag_is_its_closed_form(tmp_path):
    """Behind an inductor, a step of the voltage drives the current on until the bridge can answer."""
    parts = guarded("L", p_ref="-0.5 pu", current_limit="0.5 pu", sensors={"voltage_bandwidth": "1 MHz"})
    del parts["fault"], parts["line"], parts["limiter"]
    parts["grid"]["bus"], parts["vsc"]["vdc"] = "pcc", 4000
    parts["sag"] = {"type": "sag", "source": "grid", "voltage": 0.3, "start": 0.1, "duration": 0.3}
    (row,) = swept(tmp_path, site(parts, 0.45) | {"metrics": ["clearing_floor"]})
    assert float(row["clearing_floor"]) == pytest.approx(0.5 + 0.7 * VOLT * 2e-4 / 1.8e-3 / AMPERE, abs=0.005)


@pytest.mark.parametrize(
    "setting, cause",
    [
        ("control.sample_rate=continuous", "needs a 'sample_rate'"),
        ("control.delay=3", "at most 2 samples"),
        ("limiter.threshold=1.3pu", "cannot exceed 'limit'"),
        ("limiter.limit=null", "needs a current 'limit'"),
        ("limiter.gains={d: [[1, 0]]}", "not a barrier's"),
    ],
)
def test_what_it_cannot_do_is_refused(setting, cause):
    assert cause in faultline("validate", SHIPPED, "--variant", "barrier", "--set", setting, status=2).stderr


def test_a_linear_compensators_gains_can_still_be_set_for_every_variant(tmp_path):
    gains = {"limiter.gains": "{d: [[1, 0], [0, 1]]}"}
    assert "does not use" in faultline("validate", SHIPPED, *sets(gains)).stderr
    given, own = (simulate(tmp_path, SHIPPED, settings, "barrier")["filter.i2"] for settings in (gains, {}))
    assert (given == own).all()


def test_a_charging_converter_keeps_room_for_the_returning_voltage(tmp_path):
    parts = guarded(p_ref="-0.5 pu")
    del parts["fault"]
    parts["line"]["scr"] = 8
    parts["sag"] = {"type": "sag", "source": "grid", "voltage": 0.3, "start": 0.02, "duration": 0.08}
    assert peak(simulate(tmp_path, site(parts, 0.15))["filter.i2"]) < 1.2 * AMPERE
