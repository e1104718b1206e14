"""Properties that must hold on any network, tried on seeded random ones."""

import os
import random

import numpy as np
import pytest
from harness import peak, simulate

BASE = {"power": "100 kVA", "voltage": "400 V", "frequency": "50 Hz"}
FAULTS = ["ag", "bg", "cg", "ab", "bc", "ca", "abg", "bcg", "cag", "abc", "abcg"]
OFF = 0.012  # when the sources fall to zero

every_seed = pytest.mark.parametrize("seed", range(int(os.environ.get("FAULTLINE_SEEDS", 12))))


def network(seed, converters=True):
    """Meshed, with cut sets, capacitor loops, floating stars and deltas as they fall."""
    rng = random.Random(seed)
    parts = {}

    def size(low, high):
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")

    def add(kind, **keys):
        parts[f"{kind}{len(parts)}"] = {"type": kind, **keys}

    def join(first, second, tree):
        ends = {"from": first, "to": second}
        if converters and tree and rng.random() < 0.25:
            return add("transformer", **ends, group=rng.choice(["Dyn11", "YNd1", "Yy0", "YNyn0", "Dd0"]))
        extra = {"c": size(5e-6, 5e-5)} if converters and rng.random() < 0.3 else {}
        if rng.random() < 0.4:
            extra |= {"r0": size(0.1, 1), "l0": size(1e-3, 5e-3)}
        add("line", **ends, r=size(0.02, 0.5), l=size(2e-4, 2e-3), **extra)

    buses = [f"bus{k}" for k in range(rng.randint(2, 6))]
    add("source", bus="bus0", **rng.choice([{}, {"r": 0.1}, {"r": 0.02, "l": 3e-4}]))
    if rng.random() < 0.3:
        add("source", bus=buses[-1], r=0.1, l=1e-3, phase="7 deg")
    for k, bus in enumerate(buses[1:], 1):
        join(rng.choice(buses[:k]), bus, True)
    for _ in range(rng.randint(0, 2)):
        join(*rng.sample(buses, 2), False)
    for _ in range(rng.randint(1, 4)):
        branch = rng.choice([{"r": size(2, 200)}, {"l": size(5e-3, 0.1)}, {"c": size(1e-5, 2e-4)}])
        add("load", bus=rng.choice(buses), connection=rng.choice(["grounded", "floating"]), **branch)
    for k in range(rng.randint(0, 2) if converters else 0):
        add("lcl", **{"from": f"conv{k}"}, to=rng.choice(buses), l1=1e-3, r1=0.02, c=3e-5, rd=k, l2=5e-4)
        modulation = {"amplitude": size(0.7, 1.1), "phase": "5 deg"}
        model = rng.choice(["averaged", "switched"])
        add("vsc", bus=f"conv{k}", vdc=800, model=model, carrier=size(1e3, 2e3), modulation=modulation)
    for _ in range(rng.randint(1, 2)):
        timing = {"start": size(1e-3, 9e-3), "duration": size(2e-3, 1e-2)}
        timing["clearing"] = rng.choice(["current_zero", "current_zero", "instant"])
        add("fault", bus=rng.choice(buses), phases=rng.choice(FAULTS), r=size(0.05, 2), **timing)
    return parts


def run(folder, parts, solver="exact", events=()):
    settings = {"stop": 0.03, "output_step": "37 us", "start": "zero", "solver": solver, "rtol": 1e-10}
    return simulate(folder, {"base": BASE, "simulation": settings, "components": parts, "events": list(events)})


def assert_close(result, reference, tolerance):
    for name, expected in reference.items():
        assert peak(result[name] - expected) <= tolerance * (peak(expected) + 10), name


@every_seed
def test_solvers_agree_and_currents_sum_to_zero(tmp_path, seed):
    parts = network(seed)
    result = run(tmp_path, parts)
    for solver in ("sparse", "cvode", "ida"):
        assert_close(run(tmp_path, parts, solver), result, 1e-4)

    leaving = {}
    for name, part in parts.items():
        flows = {
            "source": [("bus", "i", -1)],
            "load": [("bus", "i", 1)],
            "fault": [("bus", "i", 1)],
            "lcl": [("to", "i2", -1)],
            "line": [("from", "i", 1), ("to", "i", np.nan if "c" in part else -1)],
            "transformer": [("from", "i", 1), ("to", "i_to", -1)],
        }
        for key, signal, sign in flows.get(part["type"], []):
            leaving[part[key]] = leaving.get(part[key], 0) + sign * result[f"{name}.{signal}"]
    # A cable's far end has no signal, so its bus cannot be summed.
    sums = [peak(total) for total in leaving.values() if not np.isnan(total).any()]
    assert max(sums, default=0) < 1e-6


@every_seed
def test_a_passive_network_never_gains_energy(tmp_path, seed):
    parts = network(seed, converters=False)
    off = [{"at": OFF, "set": f"{name}.voltage", "to": 0} for name, part in parts.items() if part["type"] == "source"]
    result = run(tmp_path, parts, events=off)
    energy = np.zeros(len(result["time"]))
    for name, part in parts.items():
        if "l" in part:
            current = result[f"{name}.i"]
            zero = 3 * current.mean(axis=1) ** 2
            energy += part["l"] * (current**2).sum(axis=1) + (part.get("l0", part["l"]) - part["l"]) * zero
        if "c" in part:
            voltage = result[f"{part['bus']}.v"]
            star = voltage.mean(axis=1, keepdims=True) if part["connection"] == "floating" else 0
            energy += part["c"] * ((voltage - star) ** 2).sum(axis=1)
    assert np.diff(energy[result["time"] > OFF]).max() <= 1e-10 * (1 + energy.max())


@every_seed
def test_renaming_and_reordering_change_nothing(tmp_path, seed):
    parts = network(seed)
    shuffled = list(parts.items())
    random.Random(seed).shuffle(shuffled)

    def rename(name):
        return "x" + name[::-1]

    ends = ("bus", "from", "to")
    other = {rename(n): {k: rename(v) if k in ends else v for k, v in part.items()} for n, part in shuffled}
    expected = {rename(k.split(".")[0]) + "." + k.split(".")[1]: v for k, v in run(tmp_path, parts).items() if "." in k}
    assert_close(run(tmp_path, other), expected, 1e-7)
