"""The DC link, dead time and diodes, against ngspice, closed forms and the conservation of energy."""

import json

import h5py
import numpy as np
import pytest
import scipy.integrate
from harness import REFERENCE, faultline, peak, read, sets, simulate, write

SOLVERS = ["exact", "sparse", "cvode", "ida"]
BASE = {"power": "50 kVA", "voltage": "400 V", "frequency": "50 Hz"}
FIXED = REFERENCE / "converter" / "fixed_gains.yaml"
DEAD_TIME = REFERENCE / "bridge" / "dead_time.yaml"
RECTIFIER = REFERENCE / "bridge" / "blocked_rectifier.yaml"
AMPERE = 50e3 / 400 * np.sqrt(2 / 3)

every_solver = pytest.mark.parametrize("solver", SOLVERS)


def harmonic(result, name, order):
    """Of a three-phase signal's space vector over the last cycle. Negative orders turn backwards."""
    rows = slice(-round(0.02 / result["time"][1]), None)
    vector = result[name][rows] @ np.exp(2j * np.pi / 3 * np.arange(3)) * 2 / 3
    return np.mean(vector * np.exp(-100j * np.pi * order * result["time"][rows]))


@every_solver
@pytest.mark.parametrize("case", ["dc_link_chopper", "dead_time", "blocked_rectifier"])
def test_it_agrees_with_ngspice(tmp_path, case, solver):
    result = simulate(tmp_path, REFERENCE / "bridge" / f"{case}.yaml", {"simulation.solver": solver})
    table = np.genfromtxt(REFERENCE / "bridge" / f"{case}.csv", delimiter=",", names=True, deletechars="")
    rows = np.round(table["time"] / 1e-5).astype(int)
    for name in table.dtype.names[1:]:
        ours = result[name] if name == "link.v" else result[name[:-2]][:, "abc".index(name[-1])]
        assert peak(ours[rows].ravel() - table[name]) <= 5e-4 * peak(table[name]), name


def random_bridge(seed):
    """One of six kinds of bridge, on a random link and filter."""
    random = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    modulation = {"amplitude": spread(0.7, 0.95), "phase": f"{random.uniform(-15, 15)} deg"}
    carrier = spread(2e3, 8e3)
    vsc = [
        {"modulation": modulation},
        {"modulation": modulation | {"amplitude": 1.3}, "carrier": carrier, "dead_time": 3e-6},
        {"modulation": modulation, "model": "switched", "carrier": carrier},
        {"modulation": modulation, "model": "switched", "carrier": carrier, "dead_time": spread(1e-6, 8e-6)},
        {"blocked": True},
        {"modulation": modulation, "model": "switched", "carrier": carrier, "dead_time": 2e-6},
    ][seed % 6]
    link = {
        "c": spread(3e-4, 1e-2),
        "r": spread(20, 500),
        "power": f"{spread(5e3, 4e4)} W",
        "current": random.uniform(-10, 30),
        "initial_voltage": 300 if "blocked" in vsc else 800,
        "chopper": {"r": spread(5, 15), "above": 830, "below": 810},
    }
    if random.random() < 0.4:
        link["battery"] = {"voltage": 500 if "blocked" in vsc else 780, "r": spread(0.05, 2)}
    lcl = {"l1": spread(1e-3, 3e-3), "r1": spread(0.05, 0.3), "c": spread(1e-5, 5e-5), "rd": 1, "l2": 1e-3, "r2": 0.1}
    events = [{"at": 0.00713, "set": "vsc.blocked", "to": True}, {"at": 0.01371, "set": "vsc.blocked", "to": False}]
    return {
        "base": BASE,
        "simulation": {"stop": 0.02, "output_step": "0.25 us", "start": "zero"},
        "record": ["link.v", "filter.i1", "filter.i2", "filter.vc", "inf.v"],
        "components": {
            "grid": {"type": "source", "bus": "inf"},
            "filter": {"type": "lcl", "from": "conv", "to": "inf", **lcl},
            "vsc": {"type": "vsc", "bus": "conv", "vdc": 800, **vsc},
            "link": {"type": "dc_link", "converter": "vsc", **link},
        },
        "events": events if seed % 6 == 5 else [],
    }


@pytest.mark.parametrize(
    "seed, solver",
    [(seed, "exact") for seed in [*range(18), 76]] + [(seed, SOLVERS[1 + seed % 7 % 3]) for seed in range(18, 30)],
)
def test_the_energy_balances(tmp_path, seed, solver):
    """What the link gives is found on the AC side, from currents and voltages that know nothing of the switching."""
    scenario = random_bridge(seed)
    scenario["simulation"] |= {"solver": solver, "rtol": 1e-10}
    faultline("compare", write(tmp_path / "bridge.yaml", scenario), "-o", tmp_path / "out", status=(0, 1))
    metrics = json.loads((tmp_path / "out" / "metrics.json").read_text())["variants"]["default"]["metrics"]
    result = read(tmp_path / "out" / "default.h5")
    link, lcl = scenario["components"]["link"], scenario["components"]["filter"]
    v, i1, i2 = result["link.v"].ravel(), result["filter.i1"], result["filter.i2"]
    battery = link.get("battery", {"voltage": 0, "r": np.inf})
    powers = [
        float(link["power"][:-2]) + link["current"] * v,
        (battery["voltage"] - v) * v / battery["r"] - v**2 / link["r"],
        -(lcl["r1"] * i1**2 + lcl["r2"] * i2**2 + lcl["rd"] * (i1 - i2) ** 2).sum(axis=1),
        -(result["inf.v"] * i2).sum(axis=1),
    ]
    stored = link["c"] * v**2 + (lcl["l1"] * i1**2 + lcl["l2"] * i2**2 + lcl["c"] * result["filter.vc"] ** 2).sum(
        axis=1
    )
    gained = scipy.integrate.trapezoid(sum(powers), result["time"]) - metrics["link.chopper_energy"]
    moved = scipy.integrate.trapezoid(np.abs(powers).max(axis=0), result["time"])
    assert abs((stored[-1] - stored[0]) / 2 - gained) < 1e-6 * moved
    assert metrics["link.highest_dc_voltage"] == pytest.approx(v.max(), rel=1e-4)
    assert metrics["link.lowest_dc_voltage"] == pytest.approx(v.min(), rel=1e-4)


def idle_link(folder, solver, link, events=(), stop=0.05):
    """The bridge is blocked, and the grid too weak to reach the link."""
    components = {
        "grid": {"type": "source", "bus": "conv", "voltage": 1e-3, "r": 1e3, "l": 1},
        "vsc": {"type": "vsc", "bus": "conv", "vdc": 800, "blocked": True},
        "link": {"type": "dc_link", "converter": "vsc", **link},
    }
    simulation = {"stop": stop, "output_step": "10 us", "start": "zero", "solver": solver, "rtol": 1e-10}
    result = simulate(
        folder, {"base": BASE, "simulation": simulation, "components": components, "events": list(events)}
    )
    return result["time"], result["link.v"].ravel()


@every_solver
def test_each_supply_charges_the_link_as_its_closed_form_says(tmp_path, solver):
    events = [{"at": 0.02, "set": "link.power", "to": "0 W"}, {"at": 0.02, "set": "link.current", "to": -10}]
    time, v = idle_link(tmp_path, solver, {"c": 1e-3, "power": "20 kW"}, events)
    assert peak(v - np.sqrt(800**2 + 4e7 * np.minimum(time, 0.02)) + 1e4 * np.maximum(time - 0.02, 0)) < 1e-4
    # Its time constant is a twentieth of a step.
    time, v = idle_link(tmp_path, solver, {"c": 1e-3, "battery": {"voltage": 700, "r": 5e-3}})
    assert peak(v - 700 - 100 * np.exp(-time / 5e-6)) < 1e-4
    time, v = idle_link(tmp_path, solver, {"c": 1e-3, "current": -40})
    assert peak(v - np.maximum(800 - 4e4 * time, 0)) < 1e-4


@every_solver
def test_the_chopper_swings_between_its_thresholds(tmp_path, solver):
    chopper = {"r": 10, "above": 900, "below": 850}
    time, v = idle_link(tmp_path, solver, {"c": 1e-3, "current": 50, "chopper": chopper})
    on = 1e-2 * np.log(400 / 350)
    phase = (time - 2e-3) % (on + 1e-3)
    expected = np.where(phase < on, 500 + 400 * np.exp(-phase / 1e-2), 850 + 5e4 * (phase - on))
    assert peak(v - np.where(time < 2e-3, 800 + 5e4 * time, expected)) < 1e-3


@pytest.mark.parametrize("c", [2e-3, 2e-5])
def test_an_averaged_bridge_and_its_link_follow_their_equations(tmp_path, c):
    """With the small capacitor they ring at 500 Hz, and `exact` has to shorten its steps."""
    components = {
        "grid": {"type": "source", "bus": "conv", "r": 0.2, "l": 1e-3},
        "vsc": {"type": "vsc", "bus": "conv", "vdc": 800, "modulation": {"amplitude": 0.85, "phase": "5 deg"}},
        "link": {"type": "dc_link", "converter": "vsc", "c": c, "current": 20},
    }
    simulation = {"stop": 0.03, "output_step": "20 us", "start": "zero"}
    result = simulate(tmp_path, {"base": BASE, "simulation": simulation, "components": components})

    def rates(time, x):
        turn = np.exp(100j * np.pi * time)
        m, i = 0.85 * np.exp(1j * np.radians(5)) * turn, x[0] + 1j * x[1]
        slope = (m * x[2] / 2 - 0.2 * i - 400 * np.sqrt(2 / 3) * turn) / 1e-3
        return [slope.real, slope.imag, (20 - 0.75 * (m * np.conj(i)).real) / c]

    x = scipy.integrate.solve_ivp(rates, (0, 0.031), [0, 0, 800], "DOP853", result["time"], rtol=1e-11, atol=1e-9).y
    assert peak(result["link.v"].ravel() - x[2]) < 1e-5 * peak(x[2])
    assert peak(result["grid.i"][:, 0] + x[0]) < 1e-4 * peak(x[0])


LINKED = {
    "link": "{type: dc_link, converter: vsc, c: 2 mF, battery: {voltage: 820 V, r: 1 ohm}}",
    "control.p_ref": "0.6 pu",
    "events": "[{at: 6 ms, set: vsc.blocked, to: true}, {at: 12.34 ms, set: vsc.blocked, to: false}]",
    "fault.start": "20 ms",
    "simulation.stop": "30 ms",
    "simulation.rtol": 1e-8,
    "vsc.dead_time": "3 us",
}


@pytest.mark.parametrize("model", ["averaged", "switched"])
@pytest.mark.parametrize("rate, solvers", [("10 kHz", SOLVERS), ("continuous", SOLVERS[2:])])
def test_the_solvers_agree_in_closed_loop(tmp_path, model, rate, solvers):
    settings = LINKED | {"vsc.model": model, "control.sample_rate": rate}
    if rate == "continuous":
        settings |= {"simulation.start": "zero", "simulation.stop": "17 ms", "fault.enabled": "false"}
    first, *others = (
        simulate(tmp_path, FIXED, settings | {"simulation.solver": solver}, "compensated") for solver in solvers
    )
    assert peak(first["filter.i1"][900:1230]) < 1e-9 and peak(first["filter.i1"][1500:]) > 0.3 * AMPERE
    for other in others:
        assert peak(other["filter.i1"] - first["filter.i1"]) < 1e-4 * AMPERE
        assert peak(other["link.v"] - first["link.v"]) < 0.01


def test_the_solvers_agree_on_a_link_that_runs_empty(tmp_path):
    settings = {"link": "{type: dc_link, converter: vsc, c: 0.2 mF, current: -150}", "simulation.rtol": 1e-9}
    settings |= {"simulation.stop": "15 ms"}
    ours, theirs = (
        simulate(tmp_path, DEAD_TIME, settings | {"simulation.solver": name}) for name in ("exact", "cvode")
    )
    assert (np.diff(1 * (ours["link.v"].ravel() == 0)) == 1).sum() > 5 and ours["link.v"].min() == 0
    assert peak(ours["filter.i1"] - theirs["filter.i1"]) < 1e-4 * peak(theirs["filter.i1"])


def test_the_solvers_agree_on_two_bridges(tmp_path):
    settings = {
        "link": "{type: dc_link, converter: vsc, c: 1 mF, power: 20 kW}",
        "other": "{type: vsc, bus: b, vdc: 750 V, carrier: 3 kHz, dead_time: 5 us, modulation: {amplitude: 0.9}}",
        "choke": "{type: lcl, from: b, to: pcc, l1: 2 mH, r1: 0.1 ohm}",
        "other_link": "{type: dc_link, converter: other, c: 1 mF}",
        "simulation.stop": "10 ms",
        "simulation.rtol": 1e-9,
    }
    for model in ("averaged", "switched"):
        ours, theirs = (
            simulate(tmp_path, DEAD_TIME, settings | {"other.model": model, "simulation.solver": solver})
            for solver in ("exact", "cvode")
        )
        for name in ("filter.i1", "choke.i1", "link.v", "other_link.v"):
            assert peak(ours[name] - theirs[name]) < 2e-5 * peak(theirs[name]), name


@pytest.mark.parametrize("phase, share", [("5 deg", 0.1), ("25 deg", 0.03)])
def test_an_averaged_bridge_loses_to_dead_time_what_a_switched_one_does(tmp_path, phase, share):
    settings = {"vsc.modulation.phase": phase, "simulation.stop": 0.1, "simulation.output_step": "2 us"}
    effects = []
    for model in ("switched", "averaged"):
        # Sampling delays a switched bridge's modulation by a quarter of the carrier's period.
        angle = {"vsc.modulation.phase": f"{float(phase[:-4]) - 0.9 * (model == 'averaged')} deg"}
        ideal, real = (
            simulate(tmp_path, DEAD_TIME, settings | angle | {"vsc.model": model, "vsc.dead_time": gap})
            for gap in (0, 4e-6)
        )
        effects.append(np.array([harmonic(real, "filter.i2", k) - harmonic(ideal, "filter.i2", k) for k in (1, -5)]))
    assert peak(effects[0]) > 5 and peak(effects[1] - effects[0]) < share * peak(effects[0])


def test_at_high_current_dead_time_costs_a_square_wave_against_it(tmp_path):
    settings = {"vsc.model": "averaged", "vsc.modulation.phase": "60 deg", "simulation.stop": 0.1}
    result = simulate(tmp_path, DEAD_TIME, settings)
    current = harmonic(result, "filter.i1", 1)
    lost = 0.86 * 400 * np.exp(1j * np.pi / 3) - harmonic(result, "conv.v", 1)
    assert lost == pytest.approx(4 / np.pi * 4e-6 * 5e3 * 800 * current / abs(current), rel=0.03)


@pytest.mark.parametrize("start", ["zero", "steady"])
def test_a_rectifier_gives_the_textbook_voltage(tmp_path, start):
    """Behind little inductance and with a small capacitor it is the envelope of the line voltages."""
    components = {
        "grid": {"type": "source", "bus": "conv", "r": 0.05, "l": 1e-6},
        "vsc": {"type": "vsc", "bus": "conv", "vdc": 550, "blocked": True},
        "link": {"type": "dc_link", "converter": "vsc", "c": 5e-6, "r": 100},
    }
    simulation = {"stop": 0.03, "output_step": "10 us", "start": start, "solver": "cvode"}
    v = simulate(tmp_path, {"base": BASE, "simulation": simulation, "components": components})["link.v"]
    assert v[-2000:].mean() == pytest.approx(3 * np.sqrt(2) / np.pi * 400 * 100 / 100.1, rel=2e-4)


def test_a_tripped_bridge_rectifies_a_swell_into_a_stiff_link(tmp_path):
    settings = {
        "vsc.trip": "1.3 pu",
        "swell": "{type: sag, source: grid, voltage: 1.7, start: 0.2 s}",
        "simulation.stop": 0.26,
    }
    result = simulate(tmp_path, FIXED, settings, "nominal")
    with h5py.File(tmp_path / "result.h5") as file:
        assert [b"pole a opens"] == [
            text
            for owner, text in zip(file["events"]["component"], file["events"]["description"])
            if owner == b"vsc" and b"pole a" in text
        ]
    assert peak(result["filter.i1"][17000:20000]) < 1e-9
    lines = result["conv.v"][-2000:] - np.roll(result["conv.v"][-2000:], 1, axis=1)
    assert peak(lines) == pytest.approx(800, abs=0.01)
    assert (result["conv.v"] * result["filter.i1"])[-2000:].sum(axis=1).mean() < -20e3


@pytest.mark.parametrize(
    "scenario, settings, words",
    [
        (RECTIFIER, {"link.c": 0}, "'c'"),
        (RECTIFIER, {"link.initial_voltage": "-1 V"}, "initial_voltage"),
        (RECTIFIER, {"link.battery": "{voltage: 800 V, r: 0}"}, "'r'"),
        (RECTIFIER, {"link.chopper": "{r: 8, above: 900 V, below: 900 V}"}, "must turn off at a lower voltage"),
        (RECTIFIER, {"link.initial_voltage": 800, "link.trip": 700}, "would trip at once"),
        (RECTIFIER, {"second": "{type: dc_link, converter: vsc, c: 1 mF}"}, "second"),
        (RECTIFIER, {"bank": "{type: load, bus: conv, c: 1 uF}"}, "capacitor directly"),
        (RECTIFIER, {"vsc.dead_time": "1 us"}, "give its 'carrier'"),
        (RECTIFIER, {"events": "[{at: 1 ms, set: vsc.blocked, to: false}]"}, "needs a controller"),
        (DEAD_TIME, {"vsc.dead_time": "4 ms"}, "quarter of the carrier's period"),
        (DEAD_TIME, {"vsc.dead_time": "-1 us"}, "dead_time"),
    ],
)
def test_an_impossible_bridge_is_refused(tmp_path, scenario, settings, words):
    assert words in faultline("run", scenario, "-o", tmp_path / "result.h5", *sets(settings), status=2).stderr
