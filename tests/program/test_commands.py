"""Exit statuses, outputs and signals of run, compare, design and validate."""

import json
import os
import pty
import signal
import subprocess

import h5py
import pytest
import yaml
from harness import PROGRAM, REFERENCE, faultline, peak, read, sets, wait_for, write

CONVERTER = REFERENCE / "converter" / "fixed_gains.yaml"
BASE_CURRENT = 50e3 / 400 * (2 / 3) ** 0.5
ENDLESS = sets({"simulation.stop": "90000 s", "simulation.output_step": "1 ms", "record": "[pll.theta]"})


def test_help_version_and_usage():
    assert all(word in faultline("--help").stdout for word in ("run", "compare", "design", "validate", "sweep"))
    assert "--baseline" in faultline("sweep", "--help").stdout
    assert faultline("--version").stdout.startswith("faultline ")
    assert "Did you mean 'compare'" in faultline("compair", status=2).stderr
    for words in ([], ["run"], ["run", "absent.yaml"], ["run", CONVERTER, "--fast"], ["sweep", CONVERTER, "-j", "0"]):
        assert faultline(*words, status=2).stderr
    assert "Did you mean 'nominal'" in faultline("run", CONVERTER, "--variant", "nomial", status=2).stderr


def test_validate_writes_nothing_and_run_has_a_default_output(tmp_path):
    faultline("validate", "--set", "line.l=3mH", CONVERTER, cwd=tmp_path)
    assert not list(tmp_path.iterdir())
    assert faultline("run", CONVERTER, "--variant", "nominal", cwd=tmp_path).stderr == ""
    assert (tmp_path / "results" / "fixed_gains-nominal.h5").exists()


def test_compare_stores_each_variant_with_its_metrics_and_margins(tmp_path):
    check = "checks=[{metric: peak_grid_current, max: 150 %}]"
    printed = faultline("compare", CONVERTER, "-o", tmp_path, "--set", check, status=1).stdout
    verdicts, table, checks = (block.splitlines() for block in printed.split("\n\n")[:3])
    assert [line.split()[0] for line in verdicts] == table[0].split() == ["nominal", "compensated", "cross_fed"]
    assert verdicts[0].endswith("1 of 1 checks FAIL") and checks[0].startswith("FAIL  nominal")
    variants = json.loads((tmp_path / "metrics.json").read_text())["variants"]
    assert [variant["passed"] for variant in variants.values()] == [False, True, True]
    for name, variant in variants.items():
        measured = peak(read(tmp_path / f"{name}.h5")["filter.i2"]) / BASE_CURRENT
        assert variant["metrics"]["control.peak_grid_current"] == pytest.approx(measured, abs=2e-3)
        assert variant["checks"][0]["margin"] == pytest.approx(1.5 - measured, abs=2e-3)


def test_a_check_of_an_unknown_metric_or_unit_is_bad_input():
    for check, cause in [("recovery_tme, max: 1", "recovery_time"), ("recovery_time, max: 1 A", "a time")]:
        assert cause in faultline("validate", CONVERTER, "--set", f"checks=[{{metric: {check}}}]", status=2).stderr


def test_a_variant_cannot_write_outside_the_folder(tmp_path):
    variants = {"nominal": None, "cross_fed": None, "../escape": {}}
    scenario = write(tmp_path / "s.yaml", {"extends": str(CONVERTER), "variants": variants, "record": []})
    faultline("compare", scenario, "-o", tmp_path / "out")
    assert not list(tmp_path.glob("*.h5")) and len(list((tmp_path / "out").glob("*.h5"))) == 2


def test_designed_gains_load_back_to_the_same_run(tmp_path):
    scenario = REFERENCE / "synthesis" / "example1_fixed_gain.yaml"
    own = sets({"limiter.gains": "null", "limiter.method": "riccati", "simulation.stop": "5 s"})
    faultline("design", scenario, *own, "-o", "gains.yaml", cwd=tmp_path)
    entry = yaml.safe_load((tmp_path / "gains.yaml").read_text())["limiter"]
    assert entry["gamma"] >= entry["gamma_optimal"] > 0
    faultline("run", scenario, *own, "-o", "designed.h5", cwd=tmp_path)
    faultline("run", scenario, *own, "--set", "limiter.gains=gains.yaml", "-o", "loaded.h5", cwd=tmp_path)
    assert (read(tmp_path / "designed.h5")["plant.y"] == read(tmp_path / "loaded.h5")["plant.y"]).all()


def test_an_output_that_cannot_be_written_is_status_3(tmp_path):
    (tmp_path / "file").write_text("kept")
    for command in ("run", "compare", "design", "sweep"):
        assert "file" in faultline(command, CONVERTER, "-o", tmp_path / "file" / "below", status=3).stderr
    scenario = write(tmp_path / "s.yaml", {"extends": str(CONVERTER)})
    assert "overwrite the scenario" in faultline("design", scenario, "-o", scenario, status=2).stderr


def test_a_failing_variant_spoils_neither_the_others_nor_earlier_results(tmp_path):
    plant = {"type": "linear_plant", "a": [[-1]], "b": [[1]]}
    control = {"type": "linear_controller", "plant": "plant", "track": [1], "reference": [1], "num": [1], "den": [1]}
    scenario = {"simulation": {"stop": 10, "start": "zero"}, "components": {"plant": plant, "pid": control}}
    path = write(tmp_path / "s.yaml", {**scenario, "variants": {"wild": {"plant.a": [[500]]}, "tame": {}}})
    out = tmp_path / "out"
    assert "'wild'" in faultline("compare", path, "-o", out, status=3).stderr
    variants = json.loads((out / "metrics.json").read_text())["variants"]
    assert variants["tame"]["passed"] and "error" in variants["wild"]
    earlier = {name: (out / name).read_bytes() for name in ("wild.h5", "tame.h5", "metrics.json", "report.html")}
    faultline("compare", path, "-o", out, *sets({"variants.last.plant.b": "[[1], [1]]", "pid.reference": 2}), status=2)
    assert earlier == {name: (out / name).read_bytes() for name in earlier}
    faultline("compare", path, "-o", out, "--set", "plant.a=[[500]]", status=3)
    assert earlier == {name: (out / "faultline-previous" / name).read_bytes() for name in earlier}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_keeps_the_earlier_result_and_its_own_work(tmp_path, number):
    result = tmp_path / "result.h5"
    partial = tmp_path / "result.incomplete.h5"
    faultline("run", CONVERTER, "-o", result)
    earlier = result.read_bytes()
    with subprocess.Popen([PROGRAM, "run", CONVERTER, "-o", result, *ENDLESS], stderr=subprocess.PIPE) as run:
        try:
            wait_for(lambda: partial.exists() and partial.stat().st_size > 100_000)
        finally:
            run.send_signal(number)
        message = run.communicate()[1]
    assert result.read_bytes() == earlier
    if number != signal.SIGKILL:
        assert run.returncode == 128 + number and b"interrupted" in message.lower() and b"\r" not in message
        with h5py.File(partial) as file:
            assert file.attrs["complete"] == 0 and len(file["time"]) == len(file["signals/pll/theta"]) > 1000


def test_progress_shows_on_a_terminal(tmp_path):
    screen, terminal = pty.openpty()
    with subprocess.Popen([PROGRAM, "run", CONVERTER, *ENDLESS], stderr=terminal, cwd=tmp_path) as run:
        os.close(terminal)
        try:
            shown = os.read(screen, 1000)
            while b"%" not in shown:  # a slow machine has time to show that it examines the modes
                shown += os.read(screen, 1000)
            assert b"% simulating" in shown
        finally:
            run.terminate()
    os.close(screen)


def test_compare_and_sweep_take_some_of_the_variants(tmp_path):
    faultline("compare", CONVERTER, "-o", tmp_path / "two", "--variant", "Cross_fed", "--variant", "nominal")
    assert list(json.loads((tmp_path / "two" / "metrics.json").read_text())["variants"]) == ["nominal", "cross_fed"]
    faultline("sweep", CONVERTER, "-o", tmp_path / "all")
    baseline = ["--baseline", tmp_path / "all" / "results.csv"]
    assert (
        "0 of 1 cases"
        in faultline("sweep", CONVERTER, "-o", tmp_path / "one", "--variant", "nominal", *baseline).stdout
    )
    assert "nominal" in faultline("sweep", CONVERTER, "-o", tmp_path / "no", "--variant", "nomnal", status=2).stderr
