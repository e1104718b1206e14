"""The Python package, and the --json and stored summaries underneath it."""

import importlib
import json
import math
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys

import h5py
import matplotlib
import numpy as np
import pytest
import yaml
from harness import PROGRAM, REFERENCE, ROOT, SCENARIOS, faultline, read, sets, wait_for

CONVERTER = REFERENCE / "converter" / "fixed_gains.yaml"
WEAK = REFERENCE / "stability" / "weak_grid.yaml"
CHECKS = {"checks": [{"metric": "peak_grid_current", "max": "1.5 pu", "name": "peak"}]}
ENVIRONMENT = {"FAULTLINE": str(PROGRAM), "PYTHONPATH": str(ROOT / "python"), "MPLBACKEND": "agg"}
ENDLESS = {"simulation.stop": "90000 s", "simulation.output_step": "10 ms"}
DIVERGING = {
    "simulation": {"stop": 10, "start": "zero", "output_step": 0.01},
    "components": {
        "plant": {"type": "linear_plant", "a": [[500]], "b": [[1]]},
        "pid": {"type": "linear_controller", "plant": "plant", "track": [1], "reference": [1], "num": [1], "den": [1]},
    },
}


@pytest.fixture
def fl(monkeypatch, tmp_path):
    monkeypatch.setenv("FAULTLINE", str(PROGRAM))
    monkeypatch.syspath_prepend(ROOT / "python")
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    return importlib.import_module("faultline")


def document(*words, status=0):
    def refuse(word):
        raise ValueError(f"{word} is not JSON")

    return json.loads(faultline(*words, "--json", status=status).stdout, parse_constant=refuse)


def test_json_and_the_stored_summary_say_what_metrics_json_does(tmp_path):
    compared = document("compare", CONVERTER, "-o", tmp_path, *sets(CHECKS), status=1)
    listed = json.loads((tmp_path / "metrics.json").read_text())["variants"]
    assert not compared["passed"] and list(compared["variants"]) == list(listed)
    for name, variant in compared["variants"].items():
        assert listed[name] == {key: variant[key] for key in listed[name]}
        with h5py.File(tmp_path / variant.pop("file")) as file:
            assert json.loads(file.attrs["summary"]) == variant
    alone = document("run", CONVERTER, "-o", tmp_path / "one.h5", "--variant", "nominal", *sets(CHECKS), status=1)
    assert alone["metrics"] == listed["nominal"]["metrics"] and alone["verdict"] == "rides through"


@pytest.mark.parametrize("command", ["run", "compare", "design", "stability", "sweep", "export"])
def test_every_command_prints_one_document_even_for_an_error(tmp_path, command):
    assert document(command, CONVERTER, "-o", tmp_path / "out")["passed"] is True
    error = document(command, CONVERTER, "--set", "line.l=3 V", status=2)["error"]
    assert error["kind"] == "input" and "inductance" in error["message"]


def test_a_result_holds_the_programs_numbers(fl, tmp_path):
    settings = {"fault.phases": "bc", "line.l": "3 mH", "fault.r": np.float32(0.25), **CHECKS}
    result = fl.run(CONVERTER, variant="nominal", set=settings)
    assert not list(tmp_path.iterdir())
    faultline("run", CONVERTER, "--variant", "nominal", *sets(settings), "-o", tmp_path / "r.h5", status=1)
    stored = read(tmp_path / "r.h5")
    assert np.array_equal(result.time, stored.pop("time")) and list(result) == list(stored)
    assert all(np.array_equal(result[name], values) for name, values in stored.items())
    assert np.array_equal(result["filter.i2.b"], stored["filter.i2"][:, 1])
    peak = result.metrics["peak_grid_current"]
    assert peak == result.metrics["control.peak_grid_current"]
    assert peak == pytest.approx(np.abs(stored["filter.i2"]).max() / (125 * math.sqrt(2 / 3)), rel=1e-3)
    assert [result.units[name] for name in ("filter.i2", "filter.i2.a", "recovery_time")] == ["A", "A", "s"]
    (check,) = result.checks
    assert (check.name, check.value, check.margin, check.passed, result.passed) == (
        "peak",
        peak,
        1.5 - peak,
        False,
        False,
    )
    for again in (fl.read(tmp_path / "r.h5"), pickle.loads(pickle.dumps(result))):
        assert again.checks == result.checks and again.metrics["control.peak_grid_current"] == peak
    with pytest.raises(KeyError, match="filter.i2"):
        result["filter.i3"]
    with pytest.raises(KeyError, match="peak_grid_current"):
        result.metrics["peak_current"]


def test_warnings_and_never_are_stored(fl, tmp_path):
    fl.run(WEAK, output="weak.h5")
    assert fl.read("weak.h5").verdict == "unstable" and "is unstable" in " ".join(fl.read("weak.h5").warnings)
    assert fl.run(CONVERTER, set={"simulation.stop": 0.165}).metrics["recovery_time"] == math.inf
    older = fl.read(ROOT / "tests" / "formats" / "v1" / "result.h5")
    assert older.passed is None and older.metrics == {} and len(older.time) > 1
    assert fl.read(SCENARIOS / "records" / "feeder_fault.cfg")["busbar.v"].shape == (2001, 3)


def test_a_dict_finds_its_files_from_the_working_folder(fl, monkeypatch):
    expected = fl.run(CONVERTER)["filter.i2"]
    monkeypatch.chdir(CONVERTER.parent)
    assert np.array_equal(fl.run(yaml.safe_load(CONVERTER.read_text()))["filter.i2"], expected)
    assert np.array_equal(fl.run({"extends": CONVERTER})["filter.i2"], expected)


def test_errors_are_exceptions_with_the_programs_message(fl, monkeypatch, tmp_path):
    with pytest.raises(fl.InputError, match="Did you mean 'phases'"):
        fl.run(CONVERTER, set={"fault.phazes": "bc"})
    (tmp_path / "junk.h5").write_text("junk")
    for mistake in (
        lambda: fl.run("-absent.yaml"),
        lambda: fl.run({"components": {"a": object()}}),
        lambda: fl.sweep(CONVERTER, jobs=0),
        lambda: fl.read("absent.h5"),
        lambda: fl.read("junk.h5"),
        lambda: fl.read("absent.csv"),
    ):
        with pytest.raises(fl.InputError):
            mistake()
    for command in (fl.run, fl.compare):
        with pytest.raises(fl.NumericalError, match="diverge") as caught:
            command(DIVERGING)
        assert ".h5" not in str(caught.value)
    with pytest.raises(OSError, match="junk.h5"):
        fl.run(CONVERTER, output="junk.h5/result.h5")
    monkeypatch.setenv("FAULTLINE", "absent")
    with pytest.raises(FileNotFoundError, match="FAULTLINE"):
        fl.run(CONVERTER)
    monkeypatch.delenv("FAULTLINE")
    monkeypatch.setenv("PATH", str(PROGRAM.parent))
    assert fl.run(CONVERTER).passed


def test_swept_quantities_are_numbers_in_si(fl):
    axes = {
        "vsc.rating": ["50 kVA", "0.06 MVA"],
        "limiter.limit": ["1.2 pu", "130 A"],
        "line.l": ["0.1 pu", "-1 mH"],
        "events.1.to": ["0.5 pu"],
        "fault.duration": ["2 cycles"],
        "grid.phase": ["-30 deg"],
        "fault.position": ["25 %"],
        "simulation.stop": ["200 ms"],
        "fault.phases": ["bc"],
        "load.enabled": [False],
        "checks.1.max": ["1.6 pu"],
        "kind": {"cases": {"1": {"fault.r": 0.2}}},
    }
    variants = {"cross_fed": None, "compensated": None, "NA": {}}
    table = fl.sweep({"extends": CONVERTER, "sweep": axes, "variants": variants, **CHECKS})
    assert list(table["variant"]) == ["nominal", "NA"] * 8 and list(table["case"]) == list(range(1, 17))
    invalid, table = table[table["status"] == "invalid"], table[table["status"] != "invalid"]
    assert list(invalid["line.l"]) == [-1e-3] * 8 and invalid["peak_grid_current"].isna().all()
    ampere = math.sqrt(2 / 3) / 400
    expected = {
        "vsc.rating": np.repeat([50e3, 60e3], 4),
        "limiter.limit": np.repeat([1.2 * 50e3 * ampere, 130, 1.2 * 60e3 * ampere, 130], 2),
        "line.l": 0.1 * 3.2 / (100 * math.pi),
        "events.1.to": np.repeat([25e3, 30e3], 4),
        "fault.duration": 0.04,
        "grid.phase": -math.pi / 6,
        "fault.position": 0.25,
        "simulation.stop": 0.2,
    }
    for name, values in expected.items():
        assert table[name].dtype == float and np.allclose(table[name], values, rtol=1e-12, atol=0), name
    last = table.iloc[-1]
    assert [last[name] for name in ("fault.phases", "load.enabled", "kind")] == ["bc", False, "1"]
    assert last["checks.1.max"] == "1.6 pu"
    assert [table.attrs["units"][name] for name in ("line.l", "grid.phase", "margin.peak")] == ["H", "rad", "pu"]
    settings = {name: last[name] for name in list(axes)[:-2]} | {"grid.phase": "-30 deg", "fault.r": 0.2}
    settings |= {"events.1.to": "30 kW", "vsc.rating": "60 kVA", "limiter.limit": "130 A"}
    alone = fl.run(CONVERTER, set=settings).metrics["peak_grid_current"]
    assert last["peak_grid_current"] == pytest.approx(alone, rel=1e-7)


def test_design_stability_and_export(fl, tmp_path):
    shipped = SCENARIOS / "phase_to_ground.yaml"
    design = fl.design(shipped)
    written = yaml.safe_load(design.path.read_text())
    assert design.passed and np.array_equal(design.gains["control"]["a"], np.array(written["control"]["a"], float))
    supplied = fl.run(shipped, set={"control.gains": design, "limiter.gains": design.gains["limiter"]})
    assert np.array_equal(supplied["filter.i2"], fl.run(shipped)["filter.i2"])
    found = fl.stability(WEAK, critical="line.scr=1.3..2")
    assert not found.passed and found.verdict == "unstable" and found.growth_rate == pytest.approx(2.57, abs=0.05)
    assert found.modes["frequency"][0] == pytest.approx(12.55, abs=0.05)
    assert 1.3 < found.critical[0]["value"] < 2 and found.critical[0]["unstable"] == "below"
    exported = fl.export({"extends": CONVERTER}, fmu=True)
    assert exported.passed and exported.path.parent == tmp_path / "results"
    assert (exported.path / "controller.fmu").exists()


def test_what_tune_returns_is_a_scenario_as_good_as_it_says(fl):
    variants = {"slow": {"control.type": "pi_current", "limiter.enabled": False, "control.kp": 0.4, "control.ki": 8}}
    study = {"extends": CONVERTER, "variants": variants, "sweep": {"fault.phases": ["ag", "bc"]}}
    tuned = fl.tune(study, variant="slow", free=["control.kp"], metric="peak_grid_current", evaluations=8)
    assert tuned.settings.loc["control.kp", "before"] == 0.4 < tuned.settings.loc["control.kp", "after"]
    worst = tuned.metrics.groupby("when")["worst"].max()
    assert worst["before"] == pytest.approx(fl.sweep(study, variant="slow")["peak_grid_current"].max())
    assert worst["after"] == pytest.approx(fl.sweep(tuned)["peak_grid_current"].max())
    assert list(fl.compare(study, variant=["nominal", "slow"])) == ["nominal", "slow"]


def test_results_plot_themselves(fl):
    compared = fl.compare({"extends": CONVERTER, "variants": {"<b>": {}}, **CHECKS})
    assert list(compared.metrics.index) == ["nominal", "compensated", "cross_fed", "<b>"] and not compared.passed
    result = compared["nominal"]
    (axes,) = result.plot("filter.i2").axes
    assert axes.get_ylabel() == "filter.i2 (A)" and np.array_equal(axes.lines[2].get_ydata(), result["filter.i2.c"])
    assert [line.get_label() for line in compared.plot().axes[0].lines] == list(compared)
    page = compared._repr_html_()
    assert "data:image/png" in page and "FAIL peak" in page and "&lt;b&gt;" in page


def test_long_work_shows_progress_and_stops_on_ctrl_c(tmp_path):
    ours, theirs = os.openpty()
    script = f"import faultline; faultline.run({str(CONVERTER)!r}, set={ENDLESS | {'record': []}}, output='r.h5')"
    with subprocess.Popen(
        [sys.executable, "-B", "-c", script], env=os.environ | ENVIRONMENT, cwd=tmp_path, stderr=theirs
    ) as python:
        os.close(theirs)
        shown = b""
        while b"% simulating" not in shown:
            shown += os.read(ours, 1000)
        wait_for((tmp_path / "r.incomplete.h5").exists)
        python.send_signal(signal.SIGINT)
        assert python.wait(20) == -signal.SIGINT
    os.close(ours)
    with h5py.File(tmp_path / "r.h5") as file:  # it takes this name only once the program has stopped
        assert file.attrs["complete"] == 0


def test_pip_installs_it_from_a_git_url_and_the_manuals_study_runs(tmp_path):
    clone = tmp_path / "clone"
    shutil.copytree(ROOT / "python", clone / "python")
    shutil.copy(ROOT / "pyproject.toml", clone)
    for words in (["init"], ["add", "."], ["-c", "user.name=a", "-c", "user.email=a@b", "commit", "-m", "All"]):
        subprocess.run(["git", *words], cwd=clone, check=True, capture_output=True)
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--target", tmp_path / "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, f"git+{clone.as_uri()}"], check=True)
    version = faultline("--version").stdout.split()[1]
    assert all((tmp_path / "site" / name).exists() for name in ("faultline/py.typed", f"faultline-{version}.dist-info"))
    (tmp_path / "scenarios").symlink_to(SCENARIOS)
    page = (ROOT / "docs" / "python.md").read_text()
    script = "".join(re.findall(r"```python\n(.*?)```", page, re.S))
    environment = os.environ | ENVIRONMENT | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert printed.split() == "".join(re.findall(r"```text\n(.*?)```", page, re.S)).split()
    assert (tmp_path / "worst.png").exists()
