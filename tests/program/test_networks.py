"""Open-loop networks against ngspice waveforms and closed forms, on every solver."""

import h5py
import numpy as np
import pytest
from harness import REFERENCE, peak, simulate

SOLVERS = ["exact", "sparse", "cvode", "ida"]
BASE = {"power": "100 kVA", "voltage": "400 V", "frequency": "50 Hz"}
OMEGA = 100 * np.pi
PEAK = 400 * np.sqrt(2 / 3)
ANGLES = np.array([0, -2, 2]) * np.pi / 3

every_solver = pytest.mark.parametrize("solver", SOLVERS)


def run(folder, solver, components, stop=0.06, start="steady", events=()):
    settings = {"stop": stop, "output_step": "20 us", "start": start, "solver": solver, "rtol": 1e-9}
    return simulate(folder, {"base": BASE, "simulation": settings, "components": components, "events": list(events)})


def wave(time, phasor=PEAK):
    return np.real(phasor * np.exp(1j * (OMEGA * time[:, None] + ANGLES)))


def grid(**keys):
    return {"type": "source", "bus": "inf", **keys}


@every_solver
@pytest.mark.parametrize("network", sorted((REFERENCE / "networks").glob("*.yaml")), ids=lambda path: path.stem)
def test_reference_networks_agree_with_ngspice(tmp_path, network, solver):
    result = simulate(tmp_path, network, {"simulation.solver": solver, "simulation.rtol": 1e-8})
    names = network.with_suffix(".csv").read_text().splitlines()[0].split(",")
    table = np.loadtxt(network.with_suffix(".csv"), delimiter=",", skiprows=1)
    rows = np.round(table[:, 0] / 1e-5).astype(int)
    for name, expected in zip(names[1:], table.T[1:]):
        ours = result[name[:-2]][rows, "abc".index(name[-1])]
        assert peak(ours - expected) <= 2e-4 * peak(expected), name


@every_solver
def test_fault_current_has_its_dc_offset_and_ends_at_a_current_zero(tmp_path, solver):
    start, r, inductance = 0.0123456, 0.06, 1e-3
    fault = {"type": "fault", "bus": "inf", "phases": "ag", "r": 0.01, "start": start, "duration": 0.02}
    result = run(tmp_path, solver, {"grid": grid(r=0.05, l=inductance), "fault": fault})

    def current(t):
        steady = PEAK / (r + 1j * OMEGA * inductance)
        offset = np.real(steady * np.exp(1j * OMEGA * start)) * np.exp(-r / inductance * (t - start))
        return np.real(steady * np.exp(1j * OMEGA * t)) - offset

    with h5py.File(tmp_path / "result.h5") as file:
        opened = file["events"]["time"][-1]
    time = result["time"]
    assert start + 0.02 < opened < start + 0.031 and abs(current(opened)) < 1e-3
    assert peak(result["fault.i"][:, 0] - current(time) * (time >= start) * (time < opened)) < 1e-3
    assert peak((result["inf.v"] - wave(time))[time > opened]) < 1e-3, "the bus rings after the pole opens"


@every_solver
def test_lc_ring_keeps_its_energy(tmp_path, solver):
    components = {"grid": grid(l=1e-3), "bank": {"type": "load", "bus": "inf", "c": 1e-4}}
    result = run(tmp_path, solver, components, 0.2, events=[{"at": 0.01, "set": "grid.voltage", "to": 0}])
    energy = (1e-3 * result["grid.i"] ** 2 + 1e-4 * result["inf.v"] ** 2).sum(axis=1)[result["time"] > 0.01]
    assert energy[0] > 1 and np.ptp(energy) < (1e-11 if solver == "exact" else 2e-5) * energy[0]


@every_solver
def test_capacitors_across_an_ideal_source_follow_it(tmp_path, solver):
    star = {"type": "load", "bus": "inf", "c": 1e-4}
    components = {"grid": grid(), "star": star, "delta": {**star, "connection": "delta"}}
    result = run(tmp_path, solver, components, start="zero")
    assert peak(result["grid.i"] - wave(result["time"], 4e-4j * OMEGA * PEAK)) < 1e-4


@every_solver
def test_instant_opening_conserves_flux(tmp_path, solver):
    fault = {"type": "fault", "bus": "inf", "phases": "abcg", "duration": 0.013, "clearing": "instant"}
    components = {"grid": grid(l=1e-3), "coil": {"type": "load", "bus": "inf", "l": 3e-3}, "fault": fault}
    result = run(tmp_path, solver, components, start="zero")
    time = result["time"]
    flux = wave(time, PEAK / (1j * OMEGA)) - wave(np.zeros(1), PEAK / (1j * OMEGA))
    assert peak(1e-3 * result["grid.i"] + 3e-3 * result["coil.i"] - flux) < 2e-6
    assert peak((result["grid.i"] - result["coil.i"])[time >= 0.013]) < 1e-5


@every_solver
@pytest.mark.parametrize("phases", ["ag", "bg", "cg", "ab", "bc", "ca", "abg", "bcg", "cag", "abc", "abcg"])
def test_every_fault_type_matches_its_phasors_and_clears(tmp_path, solver, phases):
    fault = {"type": "fault", "bus": "inf", "phases": phases, "r": 0.5, "start": 0.005, "duration": 0.03}
    result = run(tmp_path, solver, {"grid": grid(r=0.5, l=1e-3), "fault": fault})
    time = result["time"]
    faulted = np.array([letter in phases for letter in "abc"])
    emf = wave(time, PEAK / (1 + 1e-3j * OMEGA))
    star = 0 if "g" in phases else emf[:, faulted].mean(axis=1, keepdims=True)
    assert peak((result["fault.i"] - (emf - star) * faulted)[(time > 0.025) & (time < 0.035)]) < 1e-3
    assert peak(result["fault.i"][time > 0.056]) < 1e-6


@every_solver
def test_load_steps(tmp_path, solver):
    events = [{"at": 0.0201, "set": "load.p", "to": "40 kW"}, {"at": 0.04, "set": "load.p", "to": 0}]
    result = run(tmp_path, solver, {"grid": grid(r=1), "load": {"type": "load", "bus": "inf", "r": 9}}, events=events)
    time = result["time"]
    conductance = np.select([time < 0.0201 - 1e-9, time < 0.04 - 1e-9], [1 / 10, 1 / 5], 0)
    assert peak(result["load.i"] - wave(time) * conductance[:, None]) < 1e-5


@every_solver
def test_source_events_and_sags(tmp_path, solver):
    profile = [{"after": 0.01, "voltage": 0.2}, {"after": 0.03, "voltage": 1.2}]
    components = {
        "grid": grid(),
        "load": {"type": "load", "bus": "inf", "r": 10, "l": 0.1},
        "dip": {"type": "sag", "source": "grid", "start": 0.01, "duration": 0.02, "phases": "bc", "voltage": 0.3},
        "curve": {"type": "sag", "source": "grid", "start": 0.05, "phases": "ag", "profile": profile},
    }
    events = [
        {"at": 0.02, "set": "grid.phase", "to": "25 deg"},
        {"at": 0.04, "set": "grid.frequency", "to": "48 Hz"},
        {"at": 0.06, "set": "grid.rocof", "to": "20 Hz/s"},
    ]
    result = run(tmp_path, solver, components, 0.1, events=events)
    t = result["time"] + 1e-13
    cycles = 50 * t - 2 * np.maximum(t - 0.04, 0) + 10 * np.maximum(t - 0.06, 0) ** 2
    expected = PEAK * np.cos((2 * np.pi * cycles + np.radians(25) * (t > 0.02))[:, None] + ANGLES)
    loss = 0.35 * (expected[:, 1] - expected[:, 2]) * (t > 0.01) * (t < 0.03)
    expected += np.outer(loss, [0, -1, 1])
    expected[:, 0] *= np.where(t > 0.05, np.interp(t, [0.06, 0.08], [0.2, 1.2]), 1)
    assert peak(result["inf.v"] - expected) < 1e-5


@every_solver
@pytest.mark.parametrize("zero_sequence", ["none", "space_vector"])
def test_overmodulated_legs_are_clamped(tmp_path, solver, zero_sequence):
    vsc = {"type": "vsc", "bus": "out", "vdc": 800, "zero_sequence": zero_sequence}
    vsc["modulation"] = {"amplitude": 1.25, "phase": "10 deg"}
    result = run(tmp_path, solver, {"vsc": vsc, "load": {"type": "load", "bus": "out", "r": 10}})
    m = wave(result["time"], 1.25 * np.exp(1j * np.radians(10)))
    if zero_sequence == "space_vector":
        m -= (m.max(axis=1, keepdims=True) + m.min(axis=1, keepdims=True)) / 2
    assert peak(result["vsc.m_request"] - m) < 1e-9
    legs = 400 * np.clip(m, -1, 1)
    assert peak(result["out.v"] - legs + legs.mean(axis=1, keepdims=True)) < 1e-4


@every_solver
def test_a_very_stiff_network_and_an_open_end(tmp_path, solver):
    components = {
        "grid": grid(r=0.1, l=1e-3),
        "line": {"type": "line", "from": "inf", "to": "far", "r": 0.1, "l": 1e-3},
        "spur": {"type": "line", "from": "far", "to": "open", "r": 0.1, "l": 1e-3},
        "meter": {"type": "load", "bus": "inf", "r": 1e7},
        "fault": {"type": "fault", "bus": "far", "phases": "abcg", "r": 1.8},
    }
    result = run(tmp_path, solver, components, start="zero")
    late = result["time"] > 0.03
    expected = wave(result["time"], PEAK / (2 + 2e-3j * OMEGA))
    assert peak((result["line.i"] - expected)[late]) < 1e-3
    assert peak((result["open.v"] - 1.8 * expected)[late]) < 1e-2


def test_switched_steady_start_repeats(tmp_path):
    settings = {"simulation.start": "steady", "fault.enabled": "false", "simulation.stop": 0.04}
    current = simulate(tmp_path, REFERENCE / "networks" / "switched_ag_fault.yaml", settings)["filter.i1"]
    assert peak(current) > 50 and peak(current[2000:] - current[:2001]) < 1e-6


@every_solver
@pytest.mark.parametrize("place", [{"bus": "far"}, {"line": "line", "position": 0.4}, {"line": "line", "position": 1}])
@pytest.mark.parametrize("kinds", ["ag abg", "abcg bg", "bc abc", "ab ag bg", "cag cag"])
def test_bolted_faults_that_overlap_are_the_limit_of_small_resistances(tmp_path, solver, place, kinds):
    def currents(r, chosen):
        components = {
            "grid": grid(r=0.3, l=1e-3),
            "one": {"type": "breaker", "from": "inf", "to": "near", "r": r},
            "two": {"type": "breaker", "from": "inf", "to": "near", "r": r},
            "line": {"type": "line", "from": "near", "to": "far", "r": 0.2, "l": 1e-3},
            "load": {"type": "load", "bus": "far", "r": 10},
        }
        for k, phases in enumerate(kinds.split()):
            timing = {"start": 0.005 + 0.012 * k, "duration": 0.012 + 0.005 * k}
            components[f"fault{k}"] = {"type": "fault", "phases": phases, "r": r, **timing, **place}
        result = run(tmp_path, chosen, components, 0.07)
        return np.hstack([result[name] for name in ("grid.i", "one.i", "fault0.i", "fault1.i")])

    bolted = currents(0, solver)
    assert peak(bolted - currents(1e-6, "exact")) < 1e-4 * peak(bolted) and peak(bolted[-1, 6:]) < 1e-6


def test_a_fault_at_a_lines_end_shares_equally_with_one_at_its_bus(tmp_path):
    components = {
        "grid": grid(r=0.3, l=1e-3),
        "line": {"type": "line", "from": "inf", "to": "far", "r": 0.2, "l": 1e-3},
        "first": {"type": "fault", "phases": "ag", "bus": "inf"},
        "second": {"type": "fault", "phases": "ag", "line": "line", "position": 0},
    }
    result = run(tmp_path, "exact", components)
    assert peak(result["first.i"]) > 100 and peak(result["first.i"] - result["second.i"]) < 1e-8


def test_a_breaker_that_never_closes_may_stand_between_ideal_sources(tmp_path):
    tie = {"type": "breaker", "from": "inf", "to": "spare", "closed": False}
    result = run(tmp_path, "exact", {"grid": grid(), "tie": tie, "standby": grid(bus="spare", phase="30 deg")})
    assert peak(result["tie.i"]) == 0 and peak(result["inf.v"] - wave(result["time"])) < 1e-9
