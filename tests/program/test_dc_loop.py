"""Controllers on a DC link: the steady start, the voltage loop, its modes, and the exported code."""

import csv
import json
import subprocess

import h5py
import numpy as np
import pytest
from harness import REFERENCE, SCENARIOS, faultline, peak, read, sets, simulate

PLANT = SCENARIOS / "pv_plant.yaml"
FIXED = REFERENCE / "converter" / "fixed_gains.yaml"
QUIET = {"fault.enabled": "false", "checks": "[]"}
LINK = {"link": "{type: dc_link, converter: vsc, c: 5 mF}", "events": "[]"}
REGULATED = LINK | {"link.power": "40 kW", "control.vdc_ref": "850 V"}


def modes(folder, scenario, settings, variant, status=0):
    faultline("stability", scenario, "-o", folder, "--variant", variant, *sets(settings), status=status)
    with open(folder / "modes.csv") as file:
        return [(float(row["rate"]), float(row["frequency"]), float(row["link"])) for row in csv.DictReader(file)]


def test_the_chopper_decides_whether_the_shipped_plant_trips(tmp_path):
    done = faultline("compare", PLANT, "-o", tmp_path, status=1)
    assert "give 'link' a chopper" in done.stdout
    variants = json.loads((tmp_path / "metrics.json").read_text())["variants"]
    bare, braked = (variants[name]["metrics"] for name in ("no_chopper", "chopper"))
    assert (bare["control.tripped"], braked["control.tripped"]) == (1, 0) and braked["control.recovery_time"] < 0.1
    with h5py.File(tmp_path / "no_chopper.h5") as file:
        when = file["events"]["time"][list(file["events"]["description"]).index(b"trips on DC over-voltage")]
    result = read(tmp_path / "no_chopper.h5")
    assert result["link.v"][result["time"] <= when].max() == pytest.approx(1500, abs=2)
    result = read(tmp_path / "chopper.h5")
    assert braked["link.chopper_energy"] == pytest.approx(result["link.chopper_power"].sum() * 50e-6, rel=0.01)
    # An integrator that had wound up in the fault would now drain the link.
    assert braked["link.lowest_dc_voltage"] > 1150 and result["link.v"][-1] == pytest.approx(1200, abs=0.1)
    assert "DC voltage" in (tmp_path / "report.html").read_text()


def test_the_loop_does_not_wind_up_against_a_compensator(tmp_path):
    settings = {"link.chopper": "{r: 15, above: 950, below: 920}", "fault.phases": "abcg", "fault.r": "0.1 ohm"}
    settings |= {"fault.duration": "150 ms", "simulation.stop": 0.6, "pll.hold": "0.8 pu"}
    v = simulate(tmp_path, FIXED, REGULATED | settings, "cross_fed")["link.v"]
    assert v.max() > 949 and v.min() > 750 and v[-1] == pytest.approx(850, abs=1)


@pytest.mark.parametrize(
    "settings, voltage",
    [
        (REGULATED, 850),
        (REGULATED | {"vsc.model": "switched", "vsc.dead_time": "2 us"}, 850),
        (REGULATED | {"vsc.dead_time": "2 us", "link.current": -100, "link.r": 200}, 850),
        (REGULATED | {"control.sample_rate": "continuous", "simulation.rtol": 1e-9}, 850),
        # v (900 - v) / 2 is 30 kW and the filter's losses.
        (LINK | {"link.battery": "{voltage: 900 V, r: 2 ohm}", "control.p_ref": "30 kW"}, 827),
    ],
)
def test_it_starts_in_the_steady_state(tmp_path, settings, voltage):
    result = simulate(tmp_path, FIXED, settings | QUIET | {"simulation.stop": 0.06}, "nominal")
    assert result["link.v"].mean() == pytest.approx(voltage, abs=0.5)
    assert peak(result["link.v"][4000:] - result["link.v"][:2001]) < 1e-3
    assert peak(result["filter.i2"][4000:] - result["filter.i2"][:2001]) < 1e-3


def test_a_link_that_nothing_holds_starts_at_its_voltage_and_the_power_does_not_feel_it(tmp_path):
    settings = LINK | QUIET | {"link.power": "40 kW", "control.p_ref": "30 kW", "simulation.stop": 0.1}
    result = simulate(tmp_path, FIXED, settings | {"link.initial_voltage": 750}, "nominal")
    assert result["link.v"][0] == 750 and result["link.v"][-1] == pytest.approx(np.sqrt(750**2 + 4e5), rel=5e-3)
    assert peak(result["control.p"] - 30e3) < 100


def test_a_step_of_the_supply_or_the_reference_follows_the_bandwidth(tmp_path):
    events = "[{at: 0, set: link.power, to: 850 kW}, {at: 0.4 s, set: control.vdc_ref, to: 1210 V}]"
    settings = QUIET | {"events": events, "control.vdc_bandwidth": "20 rad/s", "simulation.stop": 0.8}
    result = simulate(tmp_path, PLANT, settings, "chopper")
    time, later = result["time"], np.maximum(result["time"] - 0.4, 0)
    step = 0.01 * (1210**2 - 1200**2)
    expected = -50e3 * time * np.exp(-20 * time) + step * (1 - (1 - 20 * later) * np.exp(-20 * later))
    assert peak(0.01 * (result["link.v"].ravel() ** 2 - 1200**2) - expected) < 0.04 * peak(expected)


def test_stability_finds_the_modes_of_the_link(tmp_path):
    def of_link(settings, status=0):
        found = modes(
            tmp_path, FIXED, LINK | QUIET | {"control.p_ref": "40 kW", "link.c": 0.05} | settings, "nominal", status
        )
        return max(found, key=lambda mode: mode[2])[0]

    # To its link a converter is a load of constant power.
    voltage = 450 + np.sqrt(450**2 - 2 * 40.3e3)
    battery = of_link({"link.battery": "{voltage: 900 V, r: 2 ohm}"})
    assert battery == pytest.approx((40.3e3 / voltage**2 - 1 / 2) / 0.05, rel=0.02)
    assert of_link({"link.current": 50}, status=1) == pytest.approx(50 / 800 / 0.05, rel=0.02)
    assert abs(of_link({"link.power": "45 kW"})) < 1e-3

    slow = modes(tmp_path, PLANT, QUIET | {"control.vdc_bandwidth": "5 rad/s"}, "chopper")[:2]
    assert slow[0][0] == pytest.approx(-5, rel=0.15)
    # Taking power from the grid, the filter's inductors make a zero in the right half plane.
    rectifying = QUIET | {"control.vdc_bandwidth": "200 Hz", "link.power": "-900 kW"}
    assert modes(tmp_path, PLANT, rectifying, "chopper", status=1)[0][0] > 0


@pytest.mark.parametrize(
    "scenario, variant, settings",
    [
        (PLANT, "chopper", {"simulation.stop": 0.35}),
        (FIXED, "cross_fed", REGULATED | {"events": "[{at: 50 ms, set: control.vdc_ref, to: 820 V}]"}),
        (FIXED, "compensated", {"link": "{type: dc_link, converter: vsc, c: 2 mF, battery: {voltage: 900, r: 1}}"}),
    ],
)
@pytest.mark.parametrize("precision, tolerance", [("double", 1e-5), ("float", 2e-3)])
def test_the_exported_code_reproduces_the_run(tmp_path, scenario, variant, settings, precision, tolerance):
    faultline("export", scenario, "-o", tmp_path, "--variant", variant, "--precision", precision, *sets(settings))
    flags = "CFLAGS=-std=c99 -Wall -Wextra -Wshadow -Werror -pedantic"
    subprocess.run(["make", "controller.so", "test", flags], cwd=tmp_path, check=True)
    own = simulate(tmp_path, scenario, settings, variant)
    loaded = simulate(tmp_path, tmp_path / "loopback.yaml", options=["--allow-external-code"])
    for name in ("link.v", "filter.i1"):
        assert peak(loaded[name] - own[name]) < tolerance * peak(own[name]), name


def test_a_sweep_sizes_the_capacitor(tmp_path):
    settings = {"sweep": "{link.c: [20 mF, 2 F]}", "checks": "[]"}
    faultline("sweep", PLANT, "-o", tmp_path, *sets(settings), status=(0, 1))
    with open(tmp_path / "results.csv") as file:
        small, _, large, _ = ({key.split()[0]: value for key, value in row.items()} for row in csv.DictReader(file))
    assert float(small["highest_dc_voltage"]) > 1500 > float(large["highest_dc_voltage"]) > 1210


@pytest.mark.parametrize(
    "settings, words",
    [
        ({"control.vdc_ref": "800 V"}, "needs a dc_link"),
        (REGULATED | {"control.p_ref": "1 pu"}, "in place of 'p_ref'"),
        (REGULATED | {"events": "[{at: 1 ms, set: control.p_ref, to: 1 pu}]"}, "in place of 'p_ref'"),
        (LINK | {"events": "[{at: 1 ms, set: control.vdc_ref, to: 900 V}]"}, "from the start"),
        (LINK | {"link.initial_voltage": 0}, "on an empty link"),
        (REGULATED | {"control.vdc_ref": "500 V"}, "needs a modulation"),
        (REGULATED | {"control.current_limit": "0.5 pu"}, "its current limit allows"),
        (LINK | {"link.battery": "{voltage: 800 V, r: 5 ohm}", "control.p_ref": "1 pu"}, "at most 32 kW"),
    ],
)
def test_an_impossible_operating_point_is_refused(settings, words):
    assert words in faultline("validate", FIXED, *sets(settings), status=2).stderr
