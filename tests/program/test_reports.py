"""report.html of compare and sweep, and the manual's lines of h5py."""

import base64
import csv
import json
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from browser import evaluate, needs_browser
from harness import REFERENCE, ROOT, SCENARIOS, faultline, peak, read, sets, write

CONVERTER = REFERENCE / "converter" / "fixed_gains.yaml"
AMPERE = 50e3 / 400 * np.sqrt(2 / 3)
HOSTILE = "</script><img src=x onerror=alert(1)><!--&amp;\"'"
CHECKS = [{"metric": "peak_grid_current", "max": "1.5 pu"}]


def data_of(report):
    return json.loads(re.search(r'<script type="application/json" id="data">(.*?)</script>', report.read_text())[1])


def floats(text):
    return np.frombuffer(base64.b64decode(text), "<f4")


def titles(report):
    return [plot["title"] for plot in data_of(report)["plots"]]


def extended(folder, **keys):
    return write(folder / "study.yaml", {"extends": str(CONVERTER), **keys})


@pytest.fixture(scope="module")
def comparison(tmp_path_factory):
    folder = tmp_path_factory.mktemp("comparison")
    scenario = extended(folder, checks=CHECKS, variants={HOSTILE: {"vsc.model": "switched", "limiter.enabled": False}})
    faultline("compare", scenario, "-o", folder, status=1)
    return folder / "report.html"


def test_it_leads_with_the_verdict_and_needs_no_network(comparison):
    text = comparison.read_text()
    assert len(text.encode()) < 5e6
    order = [text.index(words) for words in ("2 of 4 variants pass", "<h2>Metrics", "<h2>Waveforms", "<h2>Designs")]
    assert order == sorted(order)
    assert "Largest singular value" in titles(comparison) and "worst pole" in text
    assert "<img" not in text and not re.search(r"<(script|link)[^>]*(src|href)=", text)


def test_every_trace_keeps_its_peaks(comparison):
    data = data_of(comparison)
    result = read(comparison.with_name("compensated.h5"))
    plots = [plot for plot in data["plots"] if plot["signal"] in result and "largest" not in plot["title"]]
    assert {"filter.i1", "filter.i2", "filter.vc", "pcc.v", "vsc.m_request", "control.q"} <= {
        p["signal"] for p in plots
    }
    for plot in plots:
        traces = [trace for trace in plot["traces"] if data["variants"][trace["series"]] == "compensated"]
        for trace, values in zip(traces, np.atleast_2d(result[plot["signal"]].T), strict=True):
            kept = floats(trace["y"])
            assert len(kept) < len(values) / 5
            assert (kept.min(), kept.max()) == (np.float32(values.min()), np.float32(values.max()))
            np.testing.assert_array_equal(kept, np.float32(values[np.rint(floats(trace["x"]) / 1e-5).astype(int)]))
    assert data["plots"][0]["limits"][0]["value"] == pytest.approx(1.2 * AMPERE)
    (shaded,) = data["shaded"]
    assert shaded["from"] == 0.12 and 0.165 < shaded["to"] < 0.17


@needs_browser
def test_the_comparison_in_a_browser(comparison):
    seen = evaluate(
        comparison,
        """
        const drawn = (plot) => Math.max(...plot.graph.rawData_.map((row) => row[1]));
        const ranges = () => plots.filter((plot) => !plot.logarithmic).map((plot) => plot.graph.xAxisRange());
        const mouse = (kind, time) => {
          const box = plots[0].area.getBoundingClientRect();
          all("canvas", plots[0].area).pop().dispatchEvent(new MouseEvent(kind,
            {bubbles: true, clientX: box.left + plots[0].graph.toDomXCoord(time), clientY: box.top + 100}));
        };
        const settled = async () => {
          do await new Promise((resolve) => setTimeout(resolve, 100)); while (stale.size > 0);
        };
        const seen = {labels: all("#toolbar label").map((node) => node.textContent), images: all("img").length};
        seen.perUnit = drawn(plots[0]);
        seen.svg = await (await saved("SVG", plots[0].area.closest("figure"))).text();
        const png = await saved("PNG", plots[0].area.closest("figure"));
        seen.png = [png.type, png.size];
        press("SI");
        seen.card = all(".card .figure")[0].innerText;
        press("b");
        all("#toolbar input")[1].click();
        await settled();
        seen.si = drawn(plots[0]);
        seen.lines = plots[1].graph.getLabels().length - 1;
        mouse("mousedown", 100); mouse("mousemove", 150); mouse("mousemove", 200); mouse("mouseup", 200);
        await settled();
        seen.zoomed = ranges();
        mouse("mousemove", 140);
        seen.cursors = all(".cursor").filter((node) => node.style.display === "block").length;
        mouse("dblclick", 140);
        await settled();
        seen.whole = ranges();
        all("#toolbar input:checked").forEach((box) => box.click());
        await settled();
        return seen;
        """,
    )
    nominal = peak(read(comparison.with_name("nominal.h5"))["filter.i2"])
    assert seen["labels"][-1] == HOSTILE and seen["images"] == 0
    assert seen["perUnit"] == pytest.approx(nominal / AMPERE, rel=1e-6) and seen["si"] == pytest.approx(
        nominal, rel=1e-6
    )
    assert seen["card"].startswith(f"{nominal:.1f} A")
    assert seen["lines"] == 3
    np.testing.assert_allclose(seen["zoomed"], [[100, 200]] * seen["cursors"], atol=1)
    np.testing.assert_allclose(seen["whole"], [[0, 300]] * seen["cursors"], atol=1e-3)
    picture = ElementTree.fromstring(seen["svg"])
    assert len(picture.findall(".//{*}polyline")) == 4 and HOSTILE in picture.itertext()
    assert seen["png"][0] == "image/png" and seen["png"][1] > 30000


def test_it_shows_what_was_recorded(tmp_path):
    faultline("compare", extended(tmp_path, record=["line.i", "control.p"]), "-o", tmp_path)
    assert titles(tmp_path / "report.html")[:3] == ["Active power", "line.i", "Largest singular value"]
    faultline("compare", extended(tmp_path, record=[]), "-o", tmp_path)
    assert "keeps no signal" in (tmp_path / "report.html").read_text()


def test_many_long_variants_stay_under_5_mb(tmp_path):
    variants = {f"v{k}": {"fault.r": 0.1 + k / 100} for k in range(22)}
    settings = sets({"simulation.stop": 1, "simulation.output_step": "200us"})
    faultline("compare", extended(tmp_path, variants=variants), "-o", tmp_path, *settings)
    assert 2e6 < (tmp_path / "report.html").stat().st_size < 5e6


@needs_browser
def test_a_linear_plant_with_a_variant_that_diverges(tmp_path):
    example = str(REFERENCE / "synthesis" / "example1_fixed_gain.yaml")
    diverging = {"plant.a": [[90, 0], [1, 0]], "limiter.enabled": False}
    scenario = write(tmp_path / "study.yaml", {"extends": example, "variants": {"diverging": diverging}})
    faultline("compare", scenario, "-o", tmp_path, status=3)
    seen = evaluate(
        tmp_path / "report.html",
        """return {verdict: all(".verdict")[0].innerText,
                   plots: plots.map((plot) => [plot.title, plot.readout.textContent])};""",
    )
    assert "‘diverging’ could not be run to the end" in seen["verdict"]
    assert dict(seen["plots"])["Output 2"] == "peaknominal: 1.38compensated: 1.33"


@needs_browser
def test_an_unstable_variant_does_not_flatten_the_others(tmp_path):
    wild = {"control.type": "pi_current", "control.kp": 30, "limiter.enabled": False, "vsc.vdc": "8 kV"}
    scenario = extended(tmp_path, variants={"cross_fed": None, "wild": wild})
    faultline("compare", scenario, "-o", tmp_path, "--set", "fault.phases=bg")
    seen = evaluate(
        tmp_path / "report.html",
        """
        const look = () => ({top: plots[2].graph.yAxisRange()[1], legend: plots[2].readout.textContent});
        const seen = {together: look(), phase: view.phase, lines: plots[1].graph.getLabels().length - 1};
        all("#toolbar input").slice(0, 2).forEach((box) => box.click());
        plots[2].draw();
        return {...seen, alone: look()};
        """,
    )
    currents = {name: read(tmp_path / f"{name}.h5")["filter.i1"] / AMPERE for name in ("nominal", "wild")}
    sound, unstable = currents["nominal"][:, 1].max(), currents["wild"][:, 1].max()
    assert unstable > 2 * sound
    assert sound < seen["together"]["top"] < 1.2 * sound and "wild (off scale)" in seen["together"]["legend"]
    assert seen["alone"]["top"] > unstable and "off scale" not in seen["alone"]["legend"]
    assert seen["phase"] == "b" and seen["lines"] == 3


@needs_browser
def test_a_dc_link_that_runs_away_behind_an_l_filter(tmp_path):
    settings = {"filter.c": 0, "link.supply_trips": "false", "vsc.trip": "3 pu", "simulation.output_step": "200us"}
    faultline("compare", SCENARIOS / "pv_plant.yaml", "-o", tmp_path, *sets(settings), status=1)
    seen = evaluate(
        tmp_path / "report.html",
        """
        const plot = (title) => plots.find((each) => each.title === title);
        const top = (title) => (plot(title).draw(), [plot(title).yUnit, plot(title).graph.yAxisRange()[1]]);
        const seen = {link: top("DC voltage"), power: top("Active power"), text: all("table")[0].innerText};
        seen.fault = top("Fault current, largest phase");
        seen.limits = plot("Grid-side current").limits.map(({label}) => label);
        press("SI");
        seen.si = top("Active power");
        all("#toolbar input")[1].click();
        seen.alone = top("DC voltage");
        const picture = await (await saved("SVG", plot("DC voltage").area.closest("figure"))).text();
        return {...seen, picture};
        """,
    )
    kept, lost = (read(tmp_path / f"{name}.h5") for name in ("chopper", "no_chopper"))
    assert seen["link"][0] == "V" and kept["link.v"].max() < seen["link"][1] < 1600 < lost["link.v"].max() / 2
    assert seen["alone"][1] > lost["link.v"].max() and ">trip, chopper<" in seen["picture"]
    assert seen["power"][0] == "pu" and seen["si"] == ["MW", pytest.approx(seen["power"][1])]  # the rating is 1 MVA
    assert 1 < seen["si"][1] * 1e6 / kept["control.p"].max() < 1.3
    assert "reaches its trip level" in seen["text"] and "give 'link' a chopper" in seen["text"]
    assert "trip" in seen["limits"]
    assert seen["fault"][0] == "A" and 1 < seen["fault"][1] / max(peak(run["fault.i"]) for run in (kept, lost)) < 1.3
    assert not [title for title in titles(tmp_path / "report.html") if re.match("Capacitor|Converter-side", title)]


@needs_browser
def test_the_map_knows_which_metrics_are_worst_at_their_lowest(tmp_path):
    settings = {"metrics": "[lowest_frequency, mode_damping]", "simulation.stop": 0.4}
    settings |= {"sweep.grid.scr": "[3, 10]", "sweep.fault.phases": "[ag, abcg]"}
    options = ["--variant", "chopper", "--waveforms", "none", *sets(settings)]
    faultline("sweep", SCENARIOS / "pv_plant.yaml", "-o", tmp_path, *options, status=(0, 1))
    shown = evaluate(
        tmp_path / "report.html",
        """return Object.fromEntries(measures.map(({name}, measure) => {
          Object.assign(chosen, {measure, across: -1, down: -1});
          return [name, project().worst[0][0][0]];
        }));""",
    )
    with open(tmp_path / "results.csv") as file:
        rows = list(csv.DictReader(file))
    for label, metric, worst in [
        ("Lowest DC voltage", "lowest_dc_voltage", min),
        ("Lowest frequency", "lowest_frequency", min),
        ("Damping of the rightmost mode", "mode_damping", min),
        ("Highest frequency", "highest_frequency", max),
    ]:
        values = [float(row[metric]) for row in rows]
        assert np.ptp(values) > 1e-4 * max(values) and shown[label] == pytest.approx(worst(values), rel=1e-6), metric


def test_a_design_gets_no_tick_where_the_site_is_unstable(tmp_path):
    weak = str(REFERENCE / "stability" / "weak_grid.yaml")
    scenario = write(tmp_path / "s.yaml", {"extends": weak, "variants": {"weak": {}, "strong": {"line.scr": 5}}})
    for variant, unstable in (("weak", True), ("strong", False)):
        faultline("compare", scenario, "-o", tmp_path, "--variant", variant, "--set", "simulation.stop=0.02")
        designs = (tmp_path / "report.html").read_text().split("<h2>Designs")[1]
        assert ("no instability found" not in designs) == ("unstable in ‘weak’" in designs) == unstable


def test_a_sweep_shows_a_time_in_one_unit_and_a_margin_as_a_margin(tmp_path):
    checks = [{"metric": "time_above_limit", "max": "2 s"}]
    scenario = extended(tmp_path, checks=checks, sweep={"fault.r": [0.1, 0.2]}, variants={"cross_fed": None})
    faultline("sweep", scenario, "-o", tmp_path)
    with open(tmp_path / "results.csv") as file:
        margins = [2000 - 1000 * float(row["time_above_limit"]) for row in csv.DictReader(file)]
    drawn = data_of(tmp_path / "report.html")["map"]
    assert drawn["measures"][0]["unit"] == "ms"
    assert sorted(floats(drawn["cells"])[:: len(drawn["measures"])]) == pytest.approx(sorted(margins))
    assert f"margin +{min(margins):.0f} ms" in (tmp_path / "report.html").read_text()


@needs_browser
def test_the_sweep_report(tmp_path):
    sweep = {"fault.phases": ["ag", "bc"], "fault.start": ["120 ms", "123 ms", "126 ms"], "fault.position": [0.25, 0.6]}
    scenario = extended(
        tmp_path, checks=CHECKS, sweep=sweep, variants={"cross_fed": None, HOSTILE: {"limiter.limit": "1.1 pu"}}
    )
    options = ["--waveforms", "none"]
    faultline("sweep", scenario, "-o", tmp_path / "old", *options, status=1)
    baseline = ["--baseline", tmp_path / "old" / "results.csv"]
    faultline("sweep", scenario, "-o", tmp_path, *options, *baseline)
    assert "Nothing moved" in (tmp_path / "report.html").read_text()
    faultline("sweep", scenario, "-o", tmp_path, *options, *baseline, "--set", "fault.r=0.2", status=1)
    seen = evaluate(
        tmp_path / "report.html",
        """
        const rows = (title) => all("tbody tr", all("h2").find((node) => node.textContent === title).parentNode)
          .map((row) => all("td", row).map((cell) => cell.textContent));
        const seen = {cells: all("rect.cell title").map((node) => node.textContent), images: all("img").length,
                      worst: rows("Worst cases"), moved: rows("Moved from the baseline"),
                      svg: await (await saved("SVG")).text()};
        selects.down.value = -1;
        selects.down.dispatchEvent(new Event("change"));
        return {...seen, fewer: all("rect.cell").length};
        """,
    )
    with open(tmp_path / "results.csv") as file:
        rows = list(csv.DictReader(file))
    margins = {}
    for row in rows:
        key = f"{row['variant']}, fault.start = {row['fault.start']}, fault.phases = {row['fault.phases']}"
        margins[key] = min(margins.get(key, np.inf), 1.5 - float(row["peak_grid_current"]))
    cells = (cell.removesuffix(" pu").replace("−", "-").rsplit(": ", 1) for cell in seen["cells"])
    assert {key: float(value) for key, value in cells} == pytest.approx(margins, rel=1e-4)
    assert seen["fewer"] == len(margins) / 2 and seen["images"] == 0
    assert HOSTILE in ElementTree.fromstring(seen["svg"]).itertext()
    highest = max((row for row in rows if row["variant"] == "nominal"), key=lambda row: float(row["peak_grid_current"]))
    assert seen["worst"][0][:2] == [highest["case"], "nominal"]
    with open(tmp_path / "moved.csv") as file:
        moved = list(csv.DictReader(file))
    assert len(seen["moved"]) == min(100, len(moved)) > 0


def test_the_manuals_lines_of_h5py(comparison, tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "results.md").read_text(), re.S)
    (tmp_path / "result.h5").symlink_to(comparison.with_name("nominal.h5"))
    probe = "print(len(plt.gca().lines), plt.gca().get_ylabel())"
    environment = {"MPLBACKEND": "Agg", "MPLCONFIGDIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", code + probe], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.stdout == "3 grid current (A)\n", done.stderr
    assert (tmp_path / "current.png").read_bytes().startswith(b"\x89PNG")
