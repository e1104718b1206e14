"""`faultline tune`: what it reports is checked by sweeping the file that it writes."""

import csv
import re
import signal
import subprocess
import time

import pytest
import yaml
from harness import PROGRAM, SCENARIOS, faultline, sets, write
from sites import converter_on, site

SHIPPED = SCENARIOS / "phase_to_ground.yaml"


@pytest.fixture
def slow_pi(tmp_path):
    parts = converter_on({"type": "source", "bus": "inf"})
    parts["pll"]["hold"] = "0.8 pu"
    parts["fault"] = {"type": "fault", "line": "line", "position": 0.3, "r": 0.15, "start": 0.02, "duration": 0.04}
    parts["fault"]["phases"] = "ag"
    write(tmp_path / "base.yaml", site(parts, 0.25))
    scenario = {
        "extends": "base.yaml",
        "variants": {"other": {}, "slow": {"control.kp": 0.4, "control.ki": 8}},
        "sweep": {"line.scr": [3, 8], "fault.phases": ["ag", "bc", "abg", "abc"]},
        "checks": [{"metric": "pole_slips", "max": 0}],
    }
    return write(tmp_path / "s.yaml", scenario)


def column(scenario, metric, variant=""):
    faultline("sweep", scenario, "-o", scenario.with_suffix(""), status=(0, 1))
    with open(scenario.with_suffix("") / "results.csv") as file:
        return [float(row[metric]) for row in csv.DictReader(file) if row["variant"] in (variant, "default")]


def test_the_tuned_file_stands_alone_and_is_as_good_as_reported(tmp_path, slow_pi):
    tuned = tmp_path / "elsewhere" / "tuned.yaml"
    options = ["--variant", "slow", "--cases", 4, "--evaluations", 40]
    printed = faultline("tune", slow_pi, "-o", tuned, *options, "-j", 1).stdout
    faultline("tune", slow_pi, "-o", tuned.with_name("again.yaml"), *options, "-j", 3)
    assert tuned.read_text() == tuned.with_name("again.yaml").read_text()
    before = column(slow_pi, "peak_grid_current", "slow")
    (tmp_path / "base.yaml").unlink()
    after = column(tuned, "peak_grid_current")
    assert len(after) == 8 and sum(after) < 0.95 * sum(before)
    worst = re.findall(r"peak_grid_current, worst +(\S+) +(\S+)", printed)
    assert [max(float(pair[k]) for pair in worst) for k in (0, 1)] == pytest.approx([max(before), max(after)], rel=1e-3)
    assert "4 cases trained on" in printed and "4 unseen cases" in printed
    written = yaml.safe_load(tuned.read_text())
    assert "variants" not in written and written["checks"] == [{"metric": "pole_slips", "max": 0}]
    assert float(str(written["components"]["control"]["current_limit"]).split()[0]) >= 1.1


def test_a_compensator_is_reshaped_and_stays_safe(tmp_path):
    settings = {"control.p_ref": "1 pu", "events": "[]", "sweep.fault.phases": "[ag, bc]"}
    tuned = tmp_path / "tuned.yaml"
    faultline("tune", SHIPPED, "--variant", "cross_fed", "-o", tuned, "--evaluations", 50, *sets(settings))
    assert max(column(tuned, "peak_grid_current")) < 1.4  # 1.6 as designed
    assert "all stable" in faultline("design", tuned, "-o", tmp_path / "gains.yaml").stdout


def test_only_what_is_named_moves_and_never_into_instability(tmp_path, slow_pi):
    tuned = tmp_path / "tuned.yaml"
    options = ["--free", "control.kp=0.3..30", "--metric", "peak_grid_current=0.001 pu", "--evaluations", 20]
    faultline("tune", slow_pi, "--variant", "slow", "-o", tuned, *options)
    control = yaml.safe_load(tuned.read_text())["components"]["control"]
    assert control["ki"] == 8 and control["kp"] != 0.4 and "current_limit" not in control
    for scr in (3, 8):
        faultline("stability", tuned, "-o", tmp_path / "modes", "--set", f"line.scr={scr}")


def test_a_threshold_cannot_be_tuned_into_derating(tmp_path, slow_pi):
    options = ["--free", "control.current_limit=0.5..1.2 pu", "--metric", "peak_converter_current"]
    done = faultline("tune", slow_pi, "-o", tmp_path / "tuned.yaml", *options, "--evaluations", 10)
    assert "derate" in done.stderr
    assert yaml.safe_load((tmp_path / "tuned.yaml").read_text())["components"]["control"]["current_limit"] == "1.1 pu"


def test_an_unstable_start_is_left_or_nothing_is_written(tmp_path, slow_pi):
    tuned = tmp_path / "tuned.yaml"
    options = ["-o", tuned, "--evaluations", 12, "--set", "pll.bandwidth=300Hz"]
    done = faultline("tune", slow_pi, *options, "--free", "control.ki", status=1)
    assert "no stable design" in done.stderr and not tuned.exists()
    faultline("tune", slow_pi, *options, "--free", "pll.bandwidth=5..300 Hz")
    faultline("stability", tuned, "-o", tmp_path / "modes", "--set", "line.scr=3")


def test_an_interrupted_search_keeps_its_best(tmp_path, slow_pi):
    tuned = tmp_path / "tuned.yaml"
    command = [
        PROGRAM,
        "tune",
        slow_pi,
        "--variant",
        "slow",
        "-o",
        tuned,
        "--evaluations",
        "100000",
        "--set",
        "simulation.stop=5",
    ]
    for wait in (0.5, 2, 8, 32, 128):  # the last are for the sanitizers
        with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as process:
            time.sleep(wait)
            process.send_signal(signal.SIGINT)
            message = process.stderr.read()
        assert process.returncode == 130 and tuned.exists() == ("best so far" in message)
        if tuned.exists():
            break
    assert yaml.safe_load(tuned.read_text())["components"]["control"]["kp"] != 0.4


@pytest.mark.parametrize(
    "option, value, cause",
    [
        ("--free", "control.p_ref=0.1..1 pu", "change the task"),
        ("--free", "filter.l1", "only a controller, PLL or limiter"),
        ("--free", "control.kq", "kp"),
        ("--free", "pll.frequency_limit", "give its range"),
        ("--metric", "recovery_tme", "recovery_time"),
        ("--metric", "recovery_time=1 A", "a time"),
    ],
)
def test_bad_options(tmp_path, slow_pi, option, value, cause):
    assert cause in faultline("tune", slow_pi, "-o", tmp_path / "t.yaml", option, value, status=2).stderr
    assert not (tmp_path / "t.yaml").exists()
