"""`sparse` takes the edges of many bridges inside its steps. `exact` shares none of that, and is the reference."""

import json

import pytest
from harness import SCENARIOS, faultline, peak, read, sets

FARM = SCENARIOS.parent / "benchmarks" / "switched_farm.yaml"
CABLES = FARM.with_name("switched_cables.yaml")
VOLT = 690 * (2 / 3) ** 0.5
AMPERE = 2 / 3 * 2e6 / VOLT
SHORT = {
    "repeat.turbine.count": 4,
    "fault.start": "10 ms",
    "fault.duration": "20 ms",
    "simulation.stop": "50 ms",
    "simulation.output_step": "7 us",
    "simulation.check_stability": "false",
    "record": "[filter_2.i1, filter_2.i2, lv_2.v]",
}
WEAK = {"export.r": 42, "export.l": 1, "fault.r": 50, "main.rating": 9.6e6, "station.p": 160e3}


def both(folder, scenario, settings):
    """Signals and metrics, from exact and from sparse."""
    results = []
    for solver in ("exact", "sparse"):
        faultline("compare", scenario, "-o", folder, *sets(SHORT | settings | {"simulation.solver": solver}))
        metrics = json.loads((folder / "metrics.json").read_text())["variants"]["default"]["metrics"]
        results.append(read(folder / "default.h5") | metrics)
    return results


@pytest.mark.parametrize(
    "scenario, settings",
    [
        (FARM, {}),
        (FARM, WEAK),
        (CABLES, {}),
        (FARM, {"vsc_1.carrier": "3.1 kHz", "vsc_3.model": "averaged", "vsc_2.zero_sequence": "space_vector"}),
        (FARM, WEAK | {"filter_*.c": 0, "filter_*.l1": "0.2 pu"}),
        (FARM, {"repeat.turbine.count": 2, "vsc_2.dead_time": "2 us"}),
    ],
    ids=["strong", "weak", "cables", "mixed", "l_filters", "dead_time"],
)
def test_waveforms_and_metrics_hold_the_ripple(tmp_path, scenario, settings):
    exact, sparse = both(tmp_path, scenario, settings)
    assert peak(sparse["filter_2.i2"] - exact["filter_2.i2"]) < 1e-4 * AMPERE
    assert peak(sparse["filter_2.i1"] - exact["filter_2.i1"]) < 3e-4 * AMPERE
    # Behind L filters the voltage itself jumps, and the solver stops at each edge.
    assert peak(sparse["lv_2.v"] - exact["lv_2.v"]) < (1e-2 if "filter_*.c" in settings else 2e-3) * VOLT
    for name in ("peak_converter_current", "peak_grid_current", "ripple"):
        assert sparse[f"control_2.{name}"] == pytest.approx(exact[f"control_2.{name}"], abs=3e-4)


def test_the_error_follows_rtol(tmp_path):
    exact, sparse = both(tmp_path, FARM, WEAK | {"simulation.rtol": 1e-8})
    assert peak(sparse["filter_2.i1"] - exact["filter_2.i1"]) < 3e-6 * AMPERE


def test_a_peak_of_the_ripple_trips_and_the_diodes_take_over(tmp_path):
    highest = both(tmp_path, FARM, {})[0]["control_2.peak_converter_current"]
    for margin, tripped in ((-1e-3, 1), (1e-3, 0)):
        exact, sparse = both(tmp_path, FARM, {"vsc_2.trip": f"{highest + margin} pu"})
        assert sparse["control_2.tripped"] == exact["control_2.tripped"] == tripped
        assert peak(sparse["filter_2.i1"] - exact["filter_2.i1"]) < 1e-3 * AMPERE


@pytest.mark.parametrize(
    "settings, solver",
    [
        ({"repeat.turbine.count": 3}, "exact"),
        ({"repeat.turbine.count": 6}, "sparse"),
        ({"repeat.turbine.count": 6, "filter_*.l2": 0, "filter_*.r2": 0}, "exact"),
    ],
)
def test_auto_takes_sparse_where_it_takes_the_edges(tmp_path, settings, solver):
    done = faultline("run", FARM, "-o", tmp_path / "r.h5", *sets(SHORT | {"simulation.stop": "12 ms"} | settings))
    assert ["solver", solver] in [line.split() for line in done.stdout.splitlines()]
