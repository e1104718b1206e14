"""Networks without a source, held up by grid-forming converters."""

import csv
import json
import subprocess

import numpy as np
import pytest
from harness import SCENARIOS, faultline, read, sets, simulate, write

ISLAND = SCENARIOS / "island.yaml"
TURN = np.exp(2j * np.pi / 3 * np.arange(3))


def converter(name, bus, rating, **control):
    """`rating` is in pu of the base, 1 MVA."""
    filter_ = {"l1": 0.1 / rating, "r1": 0.005 / rating, "c": 0.05 * rating, "rd": 0.3 / rating, "l2": 0.06 / rating}
    return {
        f"{name}_vsc": {"type": "vsc", "bus": f"{name}_ac", "vdc": "1200 V", "rating": f"{rating} MVA"},
        f"{name}_filter": {"type": "lcl", "from": f"{name}_ac", "to": bus} | {k: f"{v} pu" for k, v in filter_.items()},
        name: {"type": "grid_forming", "converter": f"{name}_vsc", "filter": f"{name}_filter", **control},
    }


def scenario(stop, components, events=()):
    return {
        "base": {"power": "1 MVA", "voltage": "600 V", "frequency": "60 Hz"},
        "simulation": {"stop": stop, "output_step": "0.2 ms"},
        "components": components,
        "events": [{"at": at, "set": path, "to": value} for at, path, value in events],
    }


def pair(stop=0.1, events=(), **second):
    """Two unequal converters, one behind a transformer that turns its voltage by 150 degrees."""
    link = {"type": "transformer", "from": "west", "to": "east", "group": "Dyn5", "reactance": 0.06, "rating": "1 MVA"}
    parts = converter("a", "west", 1, droop=0.04, p_ref="0.1 pu")
    parts |= converter("b", "east", 0.4, **{"droop": 0.02, "inertia": 0.5, **second})
    parts |= {"link": link | {"from_voltage": "600 V", "to_voltage": "600 V"}}
    return scenario(stop, parts | {"load": {"type": "load", "bus": "west", "p": "0.6 pu"}}, events)


def frequency(result, bus, rows=slice(-400, None)):
    angle = np.unwrap(np.angle(result[f"{bus}.v"] @ TURN))
    return np.polyfit(result["time"][rows], angle[rows], 1)[0] / (2 * np.pi)


def power(result, name, bus):
    return (result[f"{bus}.v"] * result[f"{name}_filter.i2"]).sum(axis=1) / 1e6


def metrics_of(folder, given, settings=None, status=0):
    path = write(folder / "s.yaml", given) if isinstance(given, dict) else given
    faultline("compare", path, "-o", folder / "out", *sets(settings or {}), status=status)
    return json.loads((folder / "out" / "metrics.json").read_text())["variants"]["default"]["metrics"]


@pytest.mark.parametrize("second", [{}, {"limiting": "admittance"}, {"sample_rate": "7 kHz"}])
def test_two_unequal_converters_share_by_their_droops(tmp_path, second):
    result = simulate(tmp_path, pair(2.5, [(0.2, "load.p", "0.8 pu")], **second))
    a, b = power(result, "a", "west"), power(result, "b", "east")
    for rows in (slice(0, 400), slice(-400, None)):
        fall = (np.mean((a + b)[rows]) - 0.1) / (1 / 0.04 + 0.4 / 0.02)
        assert frequency(result, "west", rows) == pytest.approx(60 * (1 - fall), abs=1e-3)
        assert a[rows] == pytest.approx(0.1 + fall / 0.04, rel=0.01)
        assert b[rows] == pytest.approx(0.4 * fall / 0.02, rel=0.01)
    assert np.ptp(result["a.frequency"][:900]) < 1e-4
    assert np.angle(result["west.v"][0] @ TURN) == pytest.approx(0, abs=0.01)


def test_from_rest_it_comes_to_the_same_point(tmp_path):
    steady = simulate(
        tmp_path, SCENARIOS / "island.yaml", {"tie.closed": "false", "events": "[]", "simulation.stop": 0.1}
    )
    settings = {"tie.closed": "false", "events": "[]", "simulation.start": "zero", "checks": "[]"}
    black = simulate(tmp_path, ISLAND, settings)
    for name in ("big.p", "small.p", "big.q", "solar.p", "pll.frequency"):
        assert black[name][-1] == pytest.approx(steady[name][0], rel=2e-3)


def test_islands_and_a_grid_each_start_at_their_own_frequency(tmp_path):
    parts = converter("a", "one", 1, p_ref="0.9 pu") | converter("b", "two", 1) | converter("c", "main", 1)
    parts |= converter("d", "empty", 1) | {"grid": {"type": "source", "bus": "main", "scr": 5}}
    parts |= {f"load_{bus}": {"type": "load", "bus": bus, "p": "0.5 pu"} for bus in ("one", "two")}
    parts["tie"] = {"type": "breaker", "from": "one", "to": "main", "closed": False}
    result = simulate(tmp_path, scenario(0.1, parts))
    for name, bus, p_ref in [("a", "one", 0.9), ("b", "two", 0), ("c", "main", 0), ("d", "empty", 0)]:
        wanted = 60 * (1 + 0.05 * (p_ref - power(result, name, bus).mean()))
        assert frequency(result, bus) == pytest.approx(wanted, abs=1e-3)
        assert np.abs(result[f"{bus}.v"] @ TURN) == pytest.approx(600 * np.sqrt(1.5), rel=0.02)


def test_metrics_follow_the_island(tmp_path):
    metrics = metrics_of(tmp_path, ISLAND)
    result = read(tmp_path / "out" / "default.h5")
    assert metrics["big.lowest_frequency"] == pytest.approx(frequency(result, "town"), abs=0.01)
    assert metrics["big.lowest_frequency"] < 49.2
    assert all(
        metrics[f"{name}.ripple"] < 1e-3 and metrics[f"{name}.pole_slips"] == 0 for name in ("big", "small", "solar")
    )
    assert 0.1 < metrics["big.recovery_time"] < 0.6


def test_converters_that_part_on_an_island_are_counted_as_slipping(tmp_path):
    """The line cannot carry what their droops ask of it."""
    parts = converter("a", "west", 1) | converter("b", "east", 0.9)
    parts["line"] = {"type": "line", "from": "west", "to": "east", "scr": 0.4}
    metrics = metrics_of(tmp_path, scenario(2, parts, [(0.1, "a.p_ref", "1 pu"), (0.1, "b.p_ref", "-1 pu")]))
    result = read(tmp_path / "out" / "default.h5")
    turns = np.unwrap(result["a.theta"] - result["b.theta"])[-1] / (2 * np.pi)
    assert metrics["b.pole_slips"] == round(turns) > 1


@pytest.mark.parametrize("limiting", ["impedance", "admittance"])
def test_an_overloaded_island_holds_its_current(tmp_path, limiting):
    parts = converter("a", "bus", 1, limiting=limiting, p_ref="0.8 pu")
    parts["load"] = {"type": "load", "bus": "bus", "p": "0.8 pu"}
    metrics = metrics_of(tmp_path, scenario(3, parts, [(0.1, "load.p", "1.6 pu")]))
    assert 1.05 < metrics["a.settled_current"] < 1.2 and metrics["a.lowest_frequency"] > 50
    assert metrics["a.recovery_time"] is None and metrics["a.abnormal_voltage_time"] > 2.8
    done = faultline("run", tmp_path / "s.yaml", "--set", "load.p=1.6pu", "-o", tmp_path / "r.h5")
    assert "starts at its current limit" in done.stderr


@pytest.mark.parametrize("model", ["averaged", "switched"])
def test_its_slowest_mode_is_that_of_the_waveform(tmp_path, model):
    given = pair(3, [(0.1, "load.p", "0.65 pu")], inertia=2)
    bridges = {"*_vsc.model": model, "*_vsc.carrier": "5 kHz"}
    result = simulate(tmp_path, given)
    faultline("stability", tmp_path / "scenario.yaml", "-o", tmp_path / "out", *sets(bridges))
    rows = list(csv.DictReader((tmp_path / "out" / "modes.csv").read_text().splitlines()))
    free, slowest = [row for row in rows if float(row["operating_point"]) > 0][:2]
    gap = result["a.frequency"] - result["a.frequency"][-1]
    rate = np.polyfit(result["time"][5000:7000], np.log(np.abs(gap[5000:7000])), 1)[0]
    assert free["label"] == "marginal" and float(slowest["rate"]) == pytest.approx(rate, rel=0.03)


def test_an_overloaded_island_has_modes_at_the_frequency_that_it_falls_to(tmp_path):
    parts = converter("a", "bus", 1, limiting="admittance", p_ref="0.8 pu")
    parts["load"] = {"type": "load", "bus": "bus", "p": "0.8 pu"}
    result = simulate(tmp_path, scenario(4, parts, [(0.1, "load.p", "1.3 pu")]))
    done = faultline("stability", tmp_path / "scenario.yaml", "-o", tmp_path / "out")
    used = float(done.stdout.split("nearest multiple of ")[-1].split()[0])
    assert done.stdout.startswith("stable") and used == pytest.approx(frequency(result, "bus"), abs=0.02)
    assert used < 60 * (1 - 0.05 * 0.5) - 0.2


def test_an_exported_controller_forms_its_island(tmp_path):
    own = simulate(tmp_path, pair(0.5, [(0.1, "load.p", "0.8 pu")]))
    faultline("export", tmp_path / "scenario.yaml", "--controller", "a", "-o", tmp_path)
    subprocess.run(["make", "controller.so"], cwd=tmp_path, check=True, capture_output=True)
    loaded = simulate(tmp_path, tmp_path / "loopback.yaml", {"a.warm_up": "3 s"}, options=["--allow-external-code"])
    assert loaded["a.p"] == pytest.approx(own["a.p"], abs=100)


def test_an_island_without_a_balance_is_refused(tmp_path):
    path = write(tmp_path / "s.yaml", pair())
    assert "find no balance" in faultline("validate", path, *sets({"a.droop": 5, "b.droop": 5}), status=2).stderr
