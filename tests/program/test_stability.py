"""`faultline stability` against a separate small-signal model, closed forms and kicked runs."""

import re
import subprocess

import numpy as np
import pytest
from browser import evaluate, needs_browser
from harness import REFERENCE, SCENARIOS, faultline, sets, simulate, write
from kicks import kicked_rate, modes, unrest
from sites import converter_on, site

CASES = REFERENCE / "stability"
FAST_PLL = CASES / "fast_pll.yaml"
SHIPPED = SCENARIOS / "phase_to_ground.yaml"
ALLOW = ["--allow-external-code"]


def noted(name, start):
    return re.findall(rf"^# {start}: (.*)$", (CASES / f"{name}.yaml").read_text(), re.M)


def admittances(path):
    lines = [line for line in path.read_text().splitlines() if line[0].isdigit()]
    table = np.loadtxt(lines, delimiter=",")
    return {row[0]: (row[1::2] + 1j * row[2::2]).reshape(2, 2) for row in table}


@pytest.mark.parametrize("name", ["cable_60hz", "capacitor_bank", "deep_sag", "fast_pll"])
def test_modes_and_participation_match_a_separate_model(tmp_path, name):
    wanted = [tuple(map(float, line.split())) for line in noted(name, "mode")]
    rows = modes(tmp_path, CASES / f"{name}.yaml", status=int(wanted[0][0] > 0)).rows
    assert [row["rate"] for row in rows] == sorted((row["rate"] for row in rows), reverse=True)
    nearest = [min(rows, key=lambda row: np.hypot(row["rate"] - s, row["frequency"] - f)) for s, f in wanted]
    assert np.abs(np.subtract([(row["rate"], row["frequency"]) for row in nearest], wanted)).max() < 1e-3
    for share in noted(name, "participation in the first")[0].split(", "):
        owner, part = share.split()
        assert nearest[0][owner] == pytest.approx(float(part), abs=0.03)


@pytest.mark.parametrize(
    "name, path, span",
    [
        ("fast_pll", "pll.bandwidth", "20Hz..70Hz"),
        ("fast_pll", "line.scr", "1.3..3"),
        ("capacitor_bank", "control.k_negative", "0..4"),
        ("capacitor_bank", "line.scr", "2..6"),
    ],
)
def test_critical_values(tmp_path, name, path, span):
    wanted = next(float(line.split()[1]) for line in noted(name, "critical") if line.startswith(path))
    printed = modes(tmp_path, CASES / f"{name}.yaml", "--critical", f"{path}={span}").stdout
    assert [float(text) for text in re.findall(rf"{path} = ([\d.]+)", printed)] == [pytest.approx(wanted, rel=5e-3)]


@pytest.mark.parametrize("library", [False, True])
def test_the_admittance_matches_a_separate_model(tmp_path, library):
    scenario = CASES / "admittance.yaml"
    if library:
        faultline("export", scenario, "-o", tmp_path / "c")
        subprocess.run(["make", "-sC", tmp_path / "c", "controller.so"], check=True)
        scenario = tmp_path / "c" / "loopback.yaml"
    modes(tmp_path, scenario, "--scan", "control", *ALLOW, status=0)
    ours, theirs = admittances(tmp_path / "modes" / "admittance.csv"), admittances(CASES / "admittance.csv")
    errors = [np.linalg.norm(ours[f] - y, 2) / np.linalg.norm(y, 2) for f, y in theirs.items() if f in ours]
    assert len(errors) >= 20 and max(errors) < 2e-3


@pytest.mark.parametrize(
    "name, settings, poles",
    [
        ("fast_pll", {"pll.bandwidth": "50.5Hz"}, 0),
        ("fast_pll", {"pll.bandwidth": "52Hz"}, 2),
        ("capacitor_bank", {}, 2),
        ("cable_60hz", {}, 0),
    ],
)
def test_the_nyquist_loci_count_the_unstable_poles(tmp_path, name, settings, poles):
    printed = modes(tmp_path, CASES / f"{name}.yaml", "--scan", "control", settings=settings).stdout
    assert (f"there are {poles} unstable poles" if poles else "do not circle -1") in printed


def test_a_passive_network_has_the_modes_of_its_closed_form(tmp_path):
    """A series RLC rings at w in the phases, which is w - 50 Hz and w + 50 Hz in the synchronous frame."""
    r, l, c = 0.2, 2e-3, 100e-6  # noqa: E741
    parts = {
        "grid": {"type": "source", "bus": "a"},
        "line": {"type": "line", "from": "a", "to": "b", "r": r, "l": l},
        "bank": {"type": "load", "bus": "b", "c": c},
    }
    rows = modes(tmp_path, write(tmp_path / "s.yaml", site(parts)), status=0).rows
    ring = np.sqrt(1 / (l * c) - (r / 2 / l) ** 2) / (2 * np.pi)
    found = sorted((row["frequency"], row["rate"]) for row in rows if not row["label"])
    assert np.allclose(found, [(ring - 50, -r / 2 / l), (ring + 50, -r / 2 / l)], atol=1e-3)


def test_a_free_integrator_is_marginal_and_does_not_fail(tmp_path):
    parts = converter_on({"type": "source", "bus": "inf"})
    parts["pll"] |= {"kp": 89, "ki": 0}
    first = modes(tmp_path, write(tmp_path / "s.yaml", site(parts)), status=0).rows[0]
    assert first["label"] == "marginal" and first["pll"] > 0.9


@pytest.mark.parametrize(
    "settings, period",
    [
        ({"vsc.model": "switched", "vsc.carrier": "5kHz"}, 0.02),
        ({"control.sample_rate": "continuous", "control.delay": 0, "simulation.rtol": 1e-10, "line.scr": 1.45}, 0.02),
        ({"grid.frequency": 49.83, "control.sample_rate": 9966}, 1 / 49.83),
    ],
)
def test_the_rate_is_that_of_a_kicked_run(tmp_path, settings, period):
    settings = {"pll.bandwidth": "51Hz"} | settings
    found = modes(tmp_path, FAST_PLL, settings=settings).rows[0]["rate"]
    stop = min(0.8, 4 / abs(found))
    assert found == pytest.approx(kicked_rate(tmp_path, FAST_PLL, period, stop, settings=settings), abs=0.5)


def test_without_a_common_period_the_rates_are_moved_and_it_says_so(tmp_path):
    found = modes(tmp_path, FAST_PLL, settings={"grid.frequency": 49.83}, status=1)
    exact = modes(tmp_path, FAST_PLL, settings={"grid.frequency": 49.83, "control.sample_rate": 9966})
    assert "no common period" in found.stdout and "no common period" not in exact.stdout
    assert found.rows[0]["rate"] == pytest.approx(exact.rows[0]["rate"], abs=0.2)
    warned = faultline("run", FAST_PLL, "-o", tmp_path / "r.h5", "--set", "grid.frequency=49.83").stderr
    assert "the scenario is unstable" in warned


def test_a_lasting_fault_is_an_operating_point(tmp_path):
    settings = {"fault.duration": 2, "simulation.stop": 1.2, "simulation.output_step": 1e-4, "record": "[filter.i2]"}
    rows = modes(tmp_path, SHIPPED, "--variant", "compensated", settings=settings, status=0).rows
    assert sorted({row["operating_point"] for row in rows}) == [0, 0.08, 0.12]
    sizes = unrest(simulate(tmp_path, SHIPPED, settings, "compensated"), "filter.i2", 0.02)
    mode = next(row for row in rows if row["operating_point"] == 0.12)
    # The mode is slow, so its size is compared half a turn apart.
    apart = round(0.5 / mode["frequency"] / 0.02)
    assert np.log(sizes[-1] / sizes[-1 - apart]) / (0.02 * apart) == pytest.approx(mode["rate"], abs=0.7)


def test_a_trip_does_not_pass_for_stability(tmp_path):
    """The grid cannot take the array's power, and the link trips on the way from rest."""
    plant = SCENARIOS / "pv_plant.yaml"
    weak = {"grid.scr": 0.9, "control.retreat": 0}
    for start in ("steady", "zero"):
        printed = modes(tmp_path, plant, settings=weak | {"simulation.start": start}, status=1).stdout
        assert printed.startswith("no operating point")
    printed = modes(tmp_path, plant, "--critical", "grid.scr=0.9..10", settings={"control.retreat": 0}).stdout
    assert re.findall(r"critical value: .*?; (\w+) it", printed) == ["below"]
    lasting = modes(tmp_path, plant, settings={"fault.duration": 1}, status=0).stdout
    assert "but a converter trips from 0.1 s" in lasting.split("\n\n")[0]
    assert "Stable at all" not in (tmp_path / "modes" / "report.html").read_text()


def test_a_switched_controller_that_diverges_in_the_search_has_no_operating_point(tmp_path):
    settings = {"grid.scr": 0.8, "control.retreat": 0, "simulation.start": "zero"}
    done = modes(tmp_path, SCENARIOS / "my_converter.yaml", "--variant", "pi", settings=settings, status=1)
    assert done.stdout.startswith("no operating point")


def test_the_weakest_grid_is_the_one_on_which_the_run_can_start(tmp_path):
    words = [SCENARIOS / "my_converter.yaml", "--variant", "pi"]
    printed = modes(tmp_path, *words, "--critical", "grid.scr=1..8").stdout
    (weakest,) = map(float, re.findall(r"grid.scr = ([\d.]+)", printed))
    for factor, status in ((1.002, (0, 1)), (0.99, 2)):
        faultline("run", *words, "-o", tmp_path / "r.h5", "--set", f"grid.scr={weakest * factor}", status=status)


def test_an_event_may_lead_to_an_unstable_point(tmp_path):
    settings = {"control.p_ref": "0.3 pu", "events": "[{at: 0.1, set: control.p_ref, to: 1 pu}]"}
    rows = modes(tmp_path, FAST_PLL, settings=settings, status=1).rows
    assert {row["operating_point"] for row in rows if row["rate"] > 0} == {0.1}
    assert rows[0]["rate"] == pytest.approx(17.813, abs=1e-3)


def test_a_point_that_is_far_too_unstable_to_settle_on(tmp_path):
    found = modes(tmp_path, FAST_PLL, settings={"pll.bandwidth": "400Hz"}, status=1)
    assert found.stdout.startswith("unstable") and found.rows[0]["rate"] > 300


@pytest.mark.parametrize("bandwidth, status", [("45Hz", 0), ("55Hz", 1)])
def test_a_library_is_judged_like_the_law_that_it_came_from(tmp_path, bandwidth, status):
    settings = {"pll.bandwidth": bandwidth}
    wanted = modes(tmp_path, FAST_PLL, settings=settings, status=status).rows[0]
    faultline("export", FAST_PLL, "-o", tmp_path / "c", *sets(settings), status=status)
    subprocess.run(["make", "-sC", tmp_path / "c", "controller.so"], check=True)
    library = tmp_path / "c" / "loopback.yaml"
    assert "--allow-external-code" in faultline("stability", library, "-o", tmp_path / "no", status=2).stderr
    found = modes(tmp_path, library, *ALLOW, status=status).rows[0]
    assert (found["rate"], found["frequency"]) == pytest.approx((wanted["rate"], wanted["frequency"]), abs=0.5)


@pytest.mark.parametrize(
    "option, value, cause",
    [
        ("--critical", "pll.bandwith=1..2", "bandwidth"),
        ("--critical", "pll.bandwidth=20Hz", "LOW..HIGH"),
        ("--critical", "pll.bandwidth=1V..2V", "V"),
        ("--scan", "pll", "control"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, option, value, cause):
    assert cause in faultline("stability", FAST_PLL, "-o", tmp_path / "out", option, value, status=2).stderr
    assert not (tmp_path / "out").exists()


@needs_browser
def test_the_report_shows_the_verdict_and_every_chart(tmp_path):
    modes(tmp_path, FAST_PLL, "--scan", "control", "--critical", "line.scr=1.3..3", status=1)
    text = evaluate(tmp_path / "modes" / "report.html", "return document.body.innerText")
    for title in ("Unstable", "s-plane", "Participation", "Root locus", "Magnitude", "Passivity", "Nyquist loci"):
        assert title in text
    assert not re.search(r"\bnan\b", (tmp_path / "modes" / "report.html").read_text().split("<script")[0])
