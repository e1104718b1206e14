"""faultline report: any files over each other."""

import shutil

import h5py
import numpy as np
import pytest
from browser import evaluate, needs_browser
from harness import REFERENCE, faultline, simulate
from test_reports import data_of, floats

CONVERTER = REFERENCE / "converter" / "fixed_gains.yaml"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A result, and its grid current as a recorder stores it: in secondary kA, and 50 ms late."""
    folder = tmp_path_factory.mktemp("overlay")
    result = simulate(folder, CONVERTER, {"simulation.output_step": "250 us"})
    counts = np.round(np.vstack([np.zeros((200, 3)), result["filter.i2"]]) * 100).astype(int)
    channels = [f"{k + 1},I{phase},{phase},,kA,1e-7,0,0,-99999,99999,100,1,S" for k, phase in enumerate("ABC")]
    date = "01/01/2020,00:00:00.000000"
    lines = ["site,relay,1999", "3,3A,0D", *channels, "50", "1", f"4000,{len(counts)}", date, date, "ASCII", "1"]
    (folder / "site.cfg").write_text("\n".join(lines) + "\n")
    (folder / "site.dat").write_text("".join(f"{k + 1},{250 * k},{a},{b},{c}\n" for k, (a, b, c) in enumerate(counts)))
    return folder, result


def plots(folder, *words):
    faultline("report", *words, "-o", "report.html", cwd=folder)
    assert (folder / "report.html").stat().st_size < 5e6
    return data_of(folder / "report.html")["plots"]


def test_a_measurement_lies_on_the_simulation_in_primary_amperes(run):
    folder, result = run
    plot = plots(folder, "result.h5", "site.cfg", "--shift", "site.cfg=-50 ms")[0]
    assert (plot["title"], plot["unit"], plot["signal"]) == ("filter.i2, IA IB IC", "A", "paired by their unit")
    assert [(trace["series"], trace["phase"]) for trace in plot["traces"]] == [(k, p) for k in (0, 1) for p in "abc"]
    for k, trace in enumerate(plot["traces"]):
        values = np.interp(result["time"], floats(trace["x"]), floats(trace["y"]))
        assert np.abs(values - result["filter.i2"][:, k % 3]).max() < 0.02


def test_namesakes_share_a_plot_in_every_format(run):
    folder, result = run
    for name in ("copy.csv", "copy.cff"):
        faultline("convert", "result.h5", name, cwd=folder)
    found = {plot["title"]: plot for plot in plots(folder, "copy.csv", "result.h5", "copy.cff")}
    assert all({trace["series"] for trace in plot["traces"]} == {0, 1, 2} for plot in found.values())
    assert found["control.p"]["unit"] == "W"
    for trace in found["control.p"]["traces"]:
        assert floats(trace["y"]).max() == pytest.approx(result["control.p"].max(), rel=1e-6)


def test_chosen_signals_and_a_long_record_keep_their_peaks(run):
    folder, _ = run
    time = 1.7e9 + np.arange(50_000) * 1e-3
    rows = "".join(f"{t:.3f},{7 if k == 31_234 else 0}\n" for k, t in enumerate(time))
    (folder / "scope.csv").write_text("time,probe (kA)\n" + rows)
    (plot,) = plots(folder, "result.h5", "scope.csv", "--plot", "filter.i1.b, probe")
    assert plot["title"] == "filter.i1.b, probe" and len(plot["traces"]) == 2
    x, y = (floats(plot["traces"][1][axis]) for axis in "xy")
    assert len(x) <= 5000 and y.max() == 7000 and x[y.argmax()] == pytest.approx(31.234)


@pytest.mark.parametrize(
    "heading, unit, value",
    [("p (MW)", "W", 2e6), ("p （kW）", "W", 2e3), ("p (mW)", "W", 2e-3), ("p (mw)", "mw", 2), ("p (MA)", "MA", 2)],
)
def test_a_prefix_is_applied_only_where_it_is_certain(tmp_path, heading, unit, value):
    (tmp_path / "p.csv").write_text(f"time,{heading}\n0,1\n0.5,2\n")
    (plot,) = plots(tmp_path, "p.csv")
    assert (plot["title"], plot["unit"], floats(plot["traces"][0]["y"]).max()) == ("p", unit, pytest.approx(value))


@pytest.mark.parametrize("sample, time", [(-1, -1), (-1, np.nan), (7, 0), (7, np.nan)])
def test_a_result_whose_time_was_spoilt_is_refused(run, tmp_path, sample, time):
    with h5py.File(shutil.copy(run[0] / "result.h5", tmp_path / "edited.h5"), "a") as file:
        file["time"][sample] = time
    assert "'edited.h5' cannot be plotted" in faultline("report", "edited.h5", status=2, cwd=tmp_path).stderr


@pytest.mark.parametrize(
    "words, message",
    [
        (["absent.csv"], "cannot read"),
        (["--plot", "filter.i3"], "Did you mean"),
        (["--plot", "filter.i2,control.p"], "cannot share"),
        (["--shift", "other.h5=1"], "none of the files"),
        (["--shift", "result.h5=1 V"], "time"),
        (["-o", "result.h5"], "name it .html"),
    ],
)
def test_mistakes(run, words, message):
    assert message in faultline("report", "result.h5", *words, status=2, cwd=run[0]).stderr


@needs_browser
def test_the_page_draws(run):
    folder, _ = run
    count = len(plots(folder, "result.h5", "site.cfg", "--shift", "site.cfg=-50 ms"))
    assert (
        evaluate(folder / "report.html", 'press("b"); return all(".graph").filter((g) => g.firstChild).length;')
        == count
    )
