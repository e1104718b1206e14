"""Which source a converter is judged against, and why it may have no operating point."""

import numpy as np
import pytest
from harness import faultline, read, write
from sites import converter_on, measure, phases, played, site

GRID = {"type": "source", "bus": "inf"}
STANDBY = {"type": "source", "bus": "spare", "scr": 5, "frequency": "47 Hz"}
TIE = {"type": "breaker", "from": "spare", "to": "pcc", "closed": False}


def behind_breaker(parts, **breaker):
    main = {"type": "breaker", "from": "head", "to": "pcc", **breaker}
    return {**parts, "line": {**parts["line"], "from": "head"}, "main": main}


def assert_calm(found):
    assert found["pole_slips"] == 0 and found["ripple"] < 2e-3


@pytest.mark.parametrize("before, after", [(170, -170), (-175, 175), (0, 360), (10, 750)])
def test_an_angle_written_across_half_a_turn(tmp_path, before, after):
    parts = converter_on({**GRID, "phase": f"{before} deg"})
    assert_calm(measure(tmp_path, parts, 0.4, [(0.05, "grid.phase", f"{after} deg")]))


@pytest.mark.parametrize("jump", [170, 180, -180])
def test_a_jump_of_about_half_a_turn_may_be_followed_either_way(tmp_path, jump):
    parts = converter_on(GRID, p_ref=0)
    parts["turn"] = {"type": "sag", "source": "grid", "start": 0.05, "duration": 0.4, "phase_jump": f"{jump} deg"}
    assert measure(tmp_path, parts, 0.9)["pole_slips"] == 0


@pytest.mark.parametrize("group", ["Yy0", "Dyn5", "Yy6"])
@pytest.mark.parametrize("angle", [0, 100, 179, -170, 300])
def test_the_first_lock_is_no_slip(tmp_path, group, angle):
    parts = converter_on({**GRID, "bus": "high", "phase": f"{angle} deg"}, p_ref="0.5 pu")
    parts["unit"] = {"type": "transformer", "from": "high", "to": "inf", "group": group}
    assert_calm(measure(tmp_path, parts, 0.6, start="zero"))


@pytest.mark.parametrize("tie", [TIE, {"type": "line", "from": "spare", "to": "inf", "scr": 1}])
def test_a_source_that_is_not_met_changes_nothing(tmp_path, tie):
    alone = measure(tmp_path, converter_on(GRID), 0.4)
    assert measure(tmp_path, {"standby": STANDBY, "tie": tie, **converter_on(GRID)}, 0.4) == pytest.approx(
        alone, abs=1e-6
    )


def test_a_transfer_to_another_source(tmp_path):
    parts = {**behind_breaker(converter_on(GRID, p_ref="0.5 pu")), "standby": STANDBY, "tie": TIE}
    parts["load"] = {"type": "load", "bus": "pcc", "p": "25 kW"}
    assert_calm(measure(tmp_path, parts, 0.9, [(0.1, "main.closed", False), (0.15, "tie.closed", True)]))


def test_an_island_keeps_its_own_frequency(tmp_path):
    parts = behind_breaker(converter_on(GRID))
    parts["load"] = {"type": "load", "bus": "pcc", "p": "50 kW", "l": "10 mH", "c": "1.15 mF"}
    assert_calm(measure(tmp_path, parts, 1.5, [(0.1, "main.closed", False)]))
    resonance = 1 / (2 * np.pi * np.sqrt(10e-3 * 1.15e-3))
    assert read(tmp_path / "out" / "default.h5")["pll.frequency"][-1] == pytest.approx(resonance, abs=0.1)


@pytest.mark.parametrize("kind", ["sag", "zero start", "record"])
def test_real_slips_are_counted(tmp_path, kind):
    """No angle balances full active current on a weak line in a deep dip."""
    time = np.arange(3601) / 4000
    record = played(tmp_path, time, phases(time, 50, np.where((time >= 0.3) & (time < 0.5), 0.1, 1)[:, None]))
    parts = converter_on(record if kind == "record" else {**GRID, "phase": "170 deg"})
    parts["line"]["scr"] = 3
    if kind != "record":
        parts["dip"] = {"type": "sag", "source": "grid", "start": 0.3, "duration": 0.2, "voltage": 0.1}
    found = measure(tmp_path, parts, 0.9, start="zero" if kind == "zero start" else "steady")
    gained = np.cumsum(read(tmp_path / "out" / "default.h5")["pll.frequency"][2900:] - 50) * 1e-4
    assert found["pole_slips"] == pytest.approx(np.abs(gained).max(), abs=1) and found["pole_slips"] > 10


@pytest.mark.parametrize("hertz, events", [(47, []), (50, [(0.02, "grid.frequency", 52)])])
def test_sequence_quantities_off_the_base_frequency(tmp_path, hertz, events):
    parts = converter_on({**GRID, "bus": "pcc", "frequency": hertz})
    del parts["line"]
    parts["dip"] = {"type": "sag", "source": "grid", "start": 0.1, "voltage": 0.4, "phases": "bc"}
    found = measure(tmp_path, parts, 0.2, events)
    assert found["v1_min"] == pytest.approx(0.7, abs=2e-3) and found["v2_max"] == pytest.approx(0.3, abs=2e-3)


def second_site():
    parts = converter_on({**GRID, "frequency": 60})
    names = {*parts, "inf", "pcc", "conv"}
    return {
        name + "2": {key: f"{value}2" if key != "type" and value in names else value for key, value in keys.items()}
        for name, keys in parts.items()
    }


LOAD = {"load": {"type": "load", "bus": "pcc", "p": "10 kW", "q": "20 kvar"}}


@pytest.mark.parametrize(
    "parts, cause",
    [
        (behind_breaker(converter_on(GRID), closed=False), "cut off from every source"),
        (behind_breaker(converter_on(GRID), closed=False) | LOAD, "cut off from every source"),
        (converter_on({**GRID, "voltage": 0}), "at 0 V"),
        (converter_on({**GRID, "voltage": 40}), "only 0.1 pu"),
        (converter_on(GRID) | second_site(), "60 Hz"),
    ],
)
def test_the_grids_strength_is_not_blamed_for_other_causes(tmp_path, parts, cause):
    said = faultline("validate", write(tmp_path / "s.yaml", site(parts)), status=2).stderr
    assert cause in said and "strengthen" not in said
