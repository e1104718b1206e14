"""`sparse` steps past the samples of converters that each have their own rate. `exact` stops at each: the reference."""

import json

import pytest
from harness import faultline, peak, read, sets, write

VOLT = 480 * (2 / 3) ** 0.5
AMPERE = 2 / 3 * 250e3 / VOLT
RATES = (6000, 7350, 8123.4, 9600, 12000, 4800)


def plant(rates=RATES):
    """Battery inverters of 250 kVA along a cable at 60 Hz."""
    lcl = {"l1": "0.1 pu", "r1": "0.004 pu", "c": "0.05 pu", "rd": "0.4 pu", "l2": "0.07 pu", "r2": "0.002 pu"}
    parts = {
        "grid": {"type": "source", "bus": "b0", "scr": 40, "x_over_r": 6},
        "shop": {"type": "load", "bus": f"b{len(rates) // 2}", "p": "300 kW"},
        "fault": {"type": "fault", "bus": "b1", "phases": "bcg", "r": 0.04, "start": "20.03 ms", "duration": "25 ms"},
    }
    for n, rate in enumerate(rates, 1):
        wiring = {"converter": f"vsc_{n}", "filter": f"filter_{n}", "pll": f"pll_{n}"}
        parts |= {
            f"cable_{n}": {"type": "line", "from": f"b{n}", "to": f"b{n - 1}", "r": 0.002, "l": "8 uH"},
            f"filter_{n}": {"type": "lcl", "from": f"ac_{n}", "to": f"b{n}", **lcl},
            f"vsc_{n}": {"type": "vsc", "bus": f"ac_{n}", "vdc": 950},
            f"pll_{n}": {"type": "pll", "bus": f"b{n}"},
            f"control_{n}": {"type": "pi_current", **wiring, "sample_rate": rate, "p_ref": f"{1.1 - 0.3 * n:.1f} pu"},
        }
    return {
        "base": {"power": "250 kVA", "voltage": "480 V", "frequency": "60 Hz"},
        "simulation": {"stop": "80 ms", "output_step": "13 us", "check_stability": False, "start": "steady"},
        "components": parts,
        "record": ["filter_2.i1", "filter_2.i2", "b2.v", "vsc_2.m"],
    }


def both(folder, settings):
    """Signals and metrics, from exact and from sparse."""
    results = []
    for solver in ("exact", "sparse"):
        scenario = write(folder / "plant.yaml", plant())
        faultline("compare", scenario, "-o", folder / "out", *sets(settings | {"simulation.solver": solver}))
        metrics = json.loads((folder / "out" / "metrics.json").read_text())["variants"]["default"]["metrics"]
        results.append(read(folder / "out" / "default.h5") | metrics)
    return results


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"control_2.delay": 2, "control_3.delay": 0, "control_4.sample_rate": 7350},
        {
            "control_*.sensors": "{noise: 0.01 pu, voltage_bandwidth: 3 kHz}",
            "record": "[filter_2.i1, filter_2.i2, b2.v, vsc_2.m, ac_2.v]",
        },
        {"filter_*.c": 0},
        {"vsc_2.trip": "0.7 pu", "events": "[{at: 7 ms, set: vsc_1.blocked, to: true}]"},
        {"limiter": "{type: antiwindup, controller: control_2, limit: 0.7 pu, method: barrier}"},
    ],
    ids=["plain", "delays", "sensors", "l_filters", "trip", "barrier"],
)
def test_waveforms_and_metrics_are_those_of_stopping_at_each_sample(tmp_path, settings):
    exact, sparse = both(tmp_path, settings)
    units = {"filter_2.i1": AMPERE, "filter_2.i2": AMPERE, "vsc_2.m": 1, "ac_2.v": VOLT}
    for name in units.keys() & exact.keys():
        assert peak(sparse[name] - exact[name]) < 5e-4 * units[name], name
    assert peak(sparse["b2.v"] - exact["b2.v"]) < 2e-3 * VOLT
    for name in ("peak_converter_current", "peak_grid_current", "peak_modulation", "p_error", "tripped"):
        assert sparse[f"control_2.{name}"] == pytest.approx(exact[f"control_2.{name}"], abs=1e-3), name
    assert exact["control_2.tripped"] == ("vsc_2.trip" in settings)


def test_the_error_follows_rtol(tmp_path):
    exact, sparse = both(tmp_path, {"simulation.rtol": 1e-8})
    assert peak(sparse["filter_2.i1"] - exact["filter_2.i1"]) < 1e-5 * AMPERE


@pytest.mark.parametrize("rates, solver", [(RATES, "sparse"), (RATES[:2], "exact"), ((6000, 12000) * 3, "exact")])
def test_auto_takes_sparse_where_it_passes_many_samples(tmp_path, rates, solver):
    done = faultline("run", write(tmp_path / "plant.yaml", plant(rates)), "-o", tmp_path / "r.h5")
    assert ["solver", solver] in [line.split() for line in done.stdout.splitlines()]
