"""The transformer, breaker and cable against ngspice, where they are built from windings, switches and phases."""

import subprocess

import h5py
import numpy as np
import pytest
from harness import peak, simulate

BASE = {"power": "100 kVA", "voltage": "400 V", "frequency": "50 Hz"}
STOP, STEP = 0.05, 5e-5


def source(voltage, r, inductance):
    cards = []
    for k, p in enumerate("abc"):
        cards += [f"Ve{p} e{p} 0 SIN(0 {voltage * np.sqrt(2 / 3)} 50 0 0 {90 - 120 * k})"]
        cards += [f"Rs{p} e{p} s{p} {r}", f"Ls{p} s{p} m{p} {inductance}", f"Vs{p} m{p} h{p} 0"]
    return cards


def contact(name, first, second, r, closed):
    """A switch that is closed between the times of each pair."""
    points = " ".join(f"{a} 0 {a + 1e-9} 1 {b} 1 {b + 1e-9} 0" for a, b in closed)
    return [
        f"Vc{name} c{name} 0 PWL({points})",
        f"S{name} {first} {second} c{name} 0 w{name}",
        f".model w{name} SW(Vt=0.5 Ron={r} Roff=1e8)",
    ]


def ngspice(folder, cards, probes):
    script = ["circuit", *cards, ".options reltol=1e-6 method=gear", ".control", f"tran 1u {STOP} 0 1u uic"]
    script += ["set wr_singlescale", f"wrdata {folder / 'spice.txt'} {' '.join(probes)}", "quit", ".endc", ".end"]
    (folder / "circuit.cir").write_text("\n".join(script) + "\n")
    subprocess.run(["ngspice", "-b", folder / "circuit.cir"], capture_output=True, check=True)
    table = np.loadtxt(folder / "spice.txt")
    assert table[-1, 0] > 0.999 * STOP
    time = np.arange(round(STOP / STEP) + 1) * STEP
    return np.column_stack([np.interp(time, table[:, 0], column) for column in table.T[1:]])


def compare(folder, components, cards, signals, events=()):
    settings = {"stop": STOP, "output_step": STEP, "start": "zero"}
    result = simulate(folder, {"base": BASE, "simulation": settings, "components": components, "events": list(events)})
    if callable(cards):
        with h5py.File(folder / "result.h5") as file:
            log = file["events"]
            cards = cards({text.decode(): t for t, text in zip(log["time"][:], log["description"][:])})
    expected = ngspice(folder, cards, [probe.format(p) for probe in signals.values() for p in "abc"])
    for k, name in enumerate(signals):
        theirs = expected[2:, 3 * k : 3 * k + 3]
        assert peak(result[name][2:] - theirs) < 3e-4 * peak(theirs), name
    return result


# Each limb's two windings, as (dotted end, other end); "n" and "o" are star points.
GROUPS = {
    "Dyn11": (["ha hb", "hb hc", "hc ha"], ["la 0", "lb 0", "lc 0"]),
    "Dyn1": (["ha hc", "hb ha", "hc hb"], ["la 0", "lb 0", "lc 0"]),
    "YNd1": (["ha 0", "hb 0", "hc 0"], ["la lb", "lb lc", "lc la"]),
    "YNyn0": (["ha 0", "hb 0", "hc 0"], ["la 0", "lb 0", "lc 0"]),
    "YNyn6": (["ha 0", "hb 0", "hc 0"], ["0 la", "0 lb", "0 lc"]),
    "Yy0": (["ha n", "hb n", "hc n"], ["la o", "lb o", "lc o"]),
}


@pytest.mark.parametrize("group", GROUPS)
def test_transformer_with_ground_faults_on_both_sides(tmp_path, group):
    high = 1000 if group.startswith("D") else 1000 / np.sqrt(3)
    low = 400 if "d" in group else 400 / np.sqrt(3)
    ratio, impedance = low / high, 3 * low**2 / 1e5
    cards = source(1000, 0.2, 2e-3) + ["Rn n 0 1e6", "Ro o 0 1e6"]
    for k, (primary, secondary) in enumerate(zip(*GROUPS[group])):
        dotted, other = secondary.split()
        cards += [f"E{k} x{k} {other} {primary} {ratio}", f"Vw{k} x{k} y{k} 0", f"F{k} {primary} Vw{k} {ratio}"]
        cards += [f"Rw{k} y{k} z{k} {0.01 * impedance}", f"Lw{k} z{k} {dotted} {0.06 * impedance / (100 * np.pi)}"]
    cards += [card for p in "abc" for card in (f"Rl{p} l{p} 0 3", f"Rh{p} h{p} 0 50")]
    cards += contact("1", "ha", "0", 0.5, [(0.01202, 1)]) + contact("2", "lb", "0", 0.1, [(0.03102, 1)])
    components = {
        "grid": {"type": "source", "bus": "high", "voltage": 1000, "r": 0.2, "l": 2e-3},
        "unit": {"type": "transformer", "from": "high", "to": "low", "group": group, "from_voltage": 1000},
        "near": {"type": "load", "bus": "high", "r": 50},
        "far": {"type": "load", "bus": "low", "r": 3},
        "first": {"type": "fault", "bus": "high", "phases": "ag", "r": 0.5, "start": 0.01202},
        "second": {"type": "fault", "bus": "low", "phases": "bg", "r": 0.1, "start": 0.03102},
    }
    result = compare(tmp_path, components, cards, {"grid.i": "i(Vs{})", "high.v": "v(h{})", "low.v": "v(l{})"})
    assert peak(result["grid.i"] - result["near.i"] - result["first.i"] - result["unit.i"]) < 1e-8
    assert peak(result["unit.i_to"] - result["far.i"] - result["second.i"]) < 1e-8


def test_breaker_opens_at_current_zeros_and_recloses_on_a_cable(tmp_path):
    def cards(times):
        made = source(400, 0.3, 1e-3)
        for p in "abc":
            made += contact(p, f"h{p}", f"k{p}", 0.05, [(0, times[f"pole {p} opens"]), (0.04002, 1)])
            made += [f"Rh{p} h{p} 0 20", f"Rk{p} k{p} j{p} 0.2", f"Lk{p} j{p} l{p} 1e-3", f"Rl{p} l{p} 0 4"]
            made += [f"Ck{p} k{p} 0 2e-5", f"Cl{p} l{p} 0 2e-5"]
        pairs = ["ab", "bc", "ca"]
        return made + [f"C{end}{x}{y} {end}{x} {end}{y} 1e-5" for end in "kl" for x, y in pairs]

    components = {
        "grid": {"type": "source", "bus": "high", "r": 0.3, "l": 1e-3},
        "near": {"type": "load", "bus": "high", "r": 20},
        "switch": {"type": "breaker", "from": "high", "to": "head", "r": 0.05},
        "cable": {"type": "line", "from": "head", "to": "tail", "r": 0.2, "l": 1e-3, "c": 1e-4, "c0": 4e-5},
        "far": {"type": "load", "bus": "tail", "r": 4},
    }
    events = [{"at": 0.015, "set": "switch.closed", "to": False}, {"at": 0.04002, "set": "switch.closed", "to": True}]
    result = compare(tmp_path, components, cards, {"grid.i": "i(Vs{})", "tail.v": "v(l{})"}, events)
    current = result["switch.i"][(result["time"] > 0.014) & (result["time"] < 0.04)]
    assert peak(current[-1]) == 0 and peak(np.diff(current, axis=0)) < 0.05 * peak(current), "a pole chopped"
    assert peak(result["switch.i"] - result["cable.i"]) < 1e-8


@pytest.mark.parametrize("group, primaries", [("Dzn0", GROUPS["Dyn1"][0]), ("YNzn 11", GROUPS["YNd1"][0])])
@pytest.mark.parametrize("turned", [False, True])
def test_zigzag_against_its_half_windings(tmp_path, group, primaries, turned):
    """Phase k is half a winding on limb k, less half on the next. A neutral impedance sets the zero sequence apart."""
    ratio = 400 / 3 / (1000 if group.startswith("D") else 1000 / np.sqrt(3))
    cards = source(1000, 0.2, 2e-3) + ["Rn n m 0.008", f"Ln m 0 {0.016 / (100 * np.pi)}"]
    for k, p in enumerate("abc"):
        own, other = primaries[k], primaries[(k + 1) % 3]
        cards += [f"Ei{k} w{k} n {other} {-ratio}", f"Eo{k} x{k} w{k} {own} {ratio}", f"Vw{k} x{k} y{k} 0"]
        cards += [f"Fi{k} {other} Vw{k} {-ratio}", f"Fo{k} {own} Vw{k} {ratio}", f"Rw{k} y{k} z{k} 0.016"]
        cards += [f"Lw{k} z{k} l{p} {0.096 / (100 * np.pi)}", f"Rl{p} l{p} 0 3", f"Rh{p} h{p} 0 50"]
    cards += contact("1", "ha", "0", 0.5, [(0.01202, 1)]) + contact("2", "lb", "0", 0.1, [(0.03102, 1)])
    unit = {"from": "high", "to": "low", "group": group, "from_voltage": 1000}
    if turned:
        unit = {"from": "low", "to": "high", "group": "ZNd0" if group == "Dzn0" else "ZN yn-1", "to_voltage": 1000}
    components = {
        "grid": {"type": "source", "bus": "high", "voltage": 1000, "r": 0.2, "l": 2e-3},
        "unit": {"type": "transformer", **unit, "resistance0": 0.025, "reactance0": 0.09},
        "near": {"type": "load", "bus": "high", "r": 50},
        "far": {"type": "load", "bus": "low", "r": 3},
        "first": {"type": "fault", "bus": "high", "phases": "ag", "r": 0.5, "start": 0.01202},
        "second": {"type": "fault", "bus": "low", "phases": "bg", "r": 0.1, "start": 0.03102},
    }
    result = compare(tmp_path, components, cards, {"grid.i": "i(Vs{})", "high.v": "v(h{})", "low.v": "v(l{})"})
    delivered = -result["unit.i"] if turned else result["unit.i_to"]
    assert peak(delivered - result["far.i"] - result["second.i"]) < 1e-8
