"""What the other commands say of stability, and the default designs' retreat."""

import csv

import numpy as np
import pytest
import yaml
from harness import REFERENCE, faultline, sets, simulate, write
from kicks import unrest
from sites import converter_on, site

CASES = REFERENCE / "stability"
FAST_PLL = CASES / "fast_pll.yaml"


@pytest.mark.parametrize("command, status", [("design", 1), ("export", 1), ("run", 0), ("compare", 0)])
def test_every_command_says_that_a_lone_pi_is_unstable(tmp_path, command, status):
    done = faultline(command, FAST_PLL, "-o", tmp_path / "out", status=status)
    assert "the scenario is unstable" in done.stderr and "17.81 1/s" in done.stderr
    assert done.stdout.startswith("unstable") and "lower the bandwidth of 'pll'" in done.stdout
    assert max(map(len, done.stdout.split("try:")[0].splitlines())) <= 120


def test_a_weak_grid_gets_no_certificate_and_keeps_its_gains(tmp_path):
    printed = faultline("design", CASES / "weak_grid.yaml", "-o", tmp_path / "weak.yaml", status=1).stdout
    assert printed.startswith("unstable") and "certificate" not in printed and "pll 46 %" in printed
    strong = faultline("design", CASES / "weak_grid.yaml", "-o", tmp_path / "strong.yaml", "--set", "line.scr=5").stdout
    assert strong.startswith("stable") and "certificate" in strong
    assert (tmp_path / "weak.yaml").read_text() == (tmp_path / "strong.yaml").read_text()


@pytest.mark.parametrize(
    "name, signal",
    [
        ("small_capacitor", "filter.i2"),
        ("farm_cables", "filter_1.i2"),
    ],
)
def test_a_default_design_retreats_until_the_site_is_stable(tmp_path, name, signal):
    kick = {"events": "[{at: 0.02, set: grid.phase, to: 1 deg}]", "record": f"[{signal}]", "simulation.stop": 0.5}
    kick |= {"simulation.output_step": 1e-4}
    assert unrest(simulate(tmp_path, CASES / f"{name}.yaml", kick), signal, 0.02)[-1] < 1e-5
    usual = simulate(tmp_path, CASES / f"{name}.yaml", kick | {"simulation.check_stability": "false"})
    assert unrest(usual, signal, 0.02)[-1] > 1e-3


def test_given_values_and_gains_never_retreat(tmp_path):
    scenario = CASES / "small_capacitor.yaml"
    bare = {"limiter.enabled": "false"}
    faultline("design", scenario, "-o", tmp_path / "usual.yaml", *sets(bare | {"control.retreat": 0}), status=1)
    for given in (
        {"control.gains": tmp_path / "usual.yaml"},
        {"control.weights.action": "{num: [6.7e-4, 2], den: [1.67e-5, 1]}"},
    ):
        done = faultline("design", scenario, "-o", tmp_path / "gains.yaml", *sets(bare | given), status=1)
        assert done.stdout.startswith("unstable") and "retreat" not in done.stderr


def test_gains_that_retreated_are_stable_when_they_are_supplied(tmp_path):
    scenario = CASES / "small_capacitor.yaml"
    assert "retreat: 1" in faultline("design", scenario, "-o", tmp_path / "gains.yaml").stderr
    supplied = {"control.gains": tmp_path / "gains.yaml", "limiter.gains": tmp_path / "gains.yaml"}
    assert faultline("design", scenario, "-o", tmp_path / "again.yaml", *sets(supplied)).stderr == ""
    first, again = (yaml.safe_load((tmp_path / name).read_text()) for name in ("gains.yaml", "again.yaml"))
    assert again["control"]["gamma"] == pytest.approx(first["control"]["gamma"], rel=1e-6)


def test_a_sweep_maps_the_growth_rate(tmp_path):
    settings = {"metrics": "[growth_rate]", "sweep.pll.bandwidth": "[45 Hz, 51 Hz, 51.3 Hz, 60 Hz]", "record": "[]"}
    done = faultline("sweep", FAST_PLL, "-o", tmp_path, *sets(settings))
    with open(tmp_path / "results.csv") as file:
        rates = [float(next(row[key] for key in row if key.endswith("growth_rate"))) for row in csv.DictReader(file)]
    assert list(np.sign(rates)) == [-1, -1, 1, 1] and rates == sorted(rates)
    assert "2 of 4" in done.stderr and "unstable" in done.stderr


FAR = {"type": "line", "from": "mid", "to": "inf", "scr": 10}


def fault(duration, **more):
    return {"type": "fault", "bus": "pcc", "phases": "abcg", "r": 0.02, "start": 0.05, "duration": duration, **more}


@pytest.mark.parametrize(
    "changes, stop, word, remedy",
    [
        ({"fault": fault(0.04, phases="ag", r=0.5)}, 0.3, "rides through", ""),
        ({"fault": fault(0.04), "vsc": {"trip": "1.25 pu"}}, 0.3, "trips", "trip's level"),
        ({"fault": fault(0.15, bus="mid"), "line": {"to": "mid"}, "far": FAR}, 0.6, "loses synchronism", "hold"),
        ({"fault": fault(0.04, r=0.3)}, 0.1, "does not recover", "run for longer"),
    ],
)
def test_the_verdict_comes_first(tmp_path, changes, stop, word, remedy):
    parts = converter_on({"type": "source", "bus": "inf"})
    for name, keys in changes.items():
        parts[name] = parts.get(name, {}) | keys
    verdict = faultline("run", write(tmp_path / "s.yaml", site(parts, stop)), "-o", tmp_path / "r.h5").stdout
    assert verdict.startswith(word + ":") and remedy in verdict.split("\n\n")[0]
