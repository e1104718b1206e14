"""Seeded sites and converters: the verdict against a kicked run. FAULTLINE_FAMILY=240 runs the whole family."""

import os

import numpy as np
import pytest
from harness import write
from kicks import kicked_rate, modes

SIZE = int(os.environ.get("FAULTLINE_FAMILY", 18))
KINDS = ["weak", "bank", "cable", "k factors", "undamped", "several"]


def converter(random, kind, tag, bus, share):
    """Its values are in pu of the site, of which it has that share."""
    between = lambda low, high: float(random.uniform(low, high))  # noqa: E731
    ohms = lambda low, high: f"{between(low, high) / share} pu"  # noqa: E731
    lcl = {"l1": ohms(0.08, 0.15), "r1": ohms(0.003, 0.01), "l2": ohms(0.03, 0.08), "r2": ohms(0.002, 0.005)}
    lcl |= {"c": f"{between(0.02, 0.06) * share} pu", "rd": ohms(0, 0.03) if kind == "undamped" else ohms(0.15, 0.5)}
    control = {"converter": "vsc" + tag, "filter": "filter" + tag, "pll": "pll" + tag}
    control |= {"p_ref": f"{between(0.6, 1) * share} pu", "sample_rate": int(random.choice([6000, 9000, 12000, 18000]))}
    if kind == "k factors":
        control |= {"type": "pi_current", "k_positive": between(0, 4), "k_negative": between(1, 6)}
        control |= {"retreat": 0} if random.random() < 0.6 else {}
    elif kind == "undamped" or random.random() < 0.5:
        control |= {"type": "pi_current", "kp": between(0.4, 1.3) / share, "ki": between(10, 60) / share}
    else:
        control |= {"type": "hinf_power"} | ({"retreat": 0} if random.random() < 0.6 else {})
    return {
        "filter" + tag: {"type": "lcl", "from": "conv" + tag, "to": bus, **lcl},
        "vsc" + tag: {"type": "vsc", "bus": "conv" + tag, "vdc": 1500},
        "pll" + tag: {"type": "pll", "bus": bus, "bandwidth": f"{between(10, 110 if kind in KINDS[::5] else 30)} Hz"},
        "control" + tag: control,
    }


def member(seed):
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    hertz = int(random.choice([50, 60]))
    scr = float(random.uniform(1.9, 2.6) if kind in ("weak", "several") else random.uniform(2.2, 5))
    parts = {
        "grid": {"type": "source", "bus": "inf"},
        "line": {"type": "line", "from": "pcc", "to": "inf", "scr": scr, "x_over_r": float(random.uniform(3, 10))},
    }
    if kind in ("bank", "k factors"):
        parts["bank"] = {"type": "load", "bus": "pcc", "p": "0.05 pu", "q": f"{-random.uniform(0.02, 0.25)} pu"}
    count = int(random.integers(2, 4)) if kind == "several" else 1
    for k in range(count):
        tag, bus = (f"_{k}" if k else ""), "pcc"
        if kind in ("cable", "several"):
            bus = f"end{k}"
            parts["cable" + tag] = {"type": "line", "from": bus, "to": "pcc", "r": "0.01 pu", "l": "0.02 pu"}
            if kind == "cable":
                parts["cable"]["c"] = f"{random.uniform(0.01, 0.15)} pu"
        parts |= converter(random, kind, tag, bus, 1 / count)
    base = {"power": f"{random.choice([0.1, 1, 4])} MVA", "voltage": "690 V", "frequency": hertz}
    return {"base": base, "simulation": {"stop": 0.1}, "components": parts}, 1 / hertz


@pytest.fixture(scope="module")
def verdicts():
    return []


@pytest.mark.parametrize("seed", range(SIZE))
def test_the_verdict_is_that_of_a_kicked_run(tmp_path, verdicts, seed):
    scenario, period = member(seed)
    found = modes(tmp_path, write(tmp_path / "site.yaml", scenario))
    rightmost = max(row["rate"] for row in found.rows if row["label"] != "marginal")
    rate = kicked_rate(tmp_path, scenario, period, stop=1.2 if abs(rightmost) > 3 else 6)
    assert (rate > 0) == (found.returncode == 1) == found.stdout.startswith("unstable")
    verdicts.append(rate > 0)


def test_the_family_has_both_kinds(verdicts):
    print(f"{sum(verdicts)} of {len(verdicts)} are unstable")
    assert len(verdicts) / 5 <= sum(verdicts) <= len(verdicts) * 0.7
