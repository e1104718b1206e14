"""Sweeps: their order, baselines, resuming, and MPI."""

import csv
import os
import resource
import shutil
import signal
import subprocess
import time
from xml.etree import ElementTree

import pytest
from harness import BUILD, PROGRAM, REFERENCE, faultline, peak, read, sets, write

CONVERTER = REFERENCE / "converter" / "fixed_gains.yaml"
BASE_CURRENT = 50e3 / 400 * (2 / 3) ** 0.5
AXES = {"fault.phases": ["ag", "abcg"], "fault.position": {"from": 0.25, "to": 0.5, "count": 2}}


def scenario_in(folder, **more):
    return write(
        folder / "s.yaml", {"extends": str(CONVERTER), "simulation": {"output_step": "100 us"}, "sweep": AXES, **more}
    )


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def junit_counts(folder):
    suite = ElementTree.parse(folder / "junit.xml").getroot().find("testsuite")
    found = [len(suite.findall(path)) for path in ("testcase", "testcase/failure", "testcase/error")]
    assert found == [int(suite.get(name)) for name in ("tests", "failures", "errors")]
    return found


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """The results.csv of the plain sweep on one thread."""
    folder = tmp_path_factory.mktemp("first")
    faultline("sweep", scenario_in(folder), "-o", folder, "-j", 1)
    return folder / "results.csv"


def test_rows_are_the_product_in_order_and_match_single_runs(tmp_path, first):
    rows = table(first)
    variants = ["nominal", "compensated", "cross_fed"]
    expected = [(phases, at, name) for phases in ("ag", "abcg") for at in ("0.25", "0.5") for name in variants]
    assert [(row["fault.phases"], row["fault.position"], row["variant"]) for row in rows] == expected
    settings = sets({"fault.phases": "abcg", "fault.position": 0.5})
    faultline("run", CONVERTER, "--variant", "compensated", *settings, "-o", tmp_path / "one.h5")
    measured = peak(read(tmp_path / "one.h5")["filter.i2"]) / BASE_CURRENT
    assert float(rows[10]["peak_grid_current"]) == pytest.approx(measured, abs=2e-3)
    assert junit_counts(first.parent) == [12, 0, 0]
    assert not list(first.parent.rglob("*.h5")) and not (first.parent / "sweep.journal").exists()


@pytest.mark.parametrize("jobs", [2, 5])
def test_the_table_is_the_same_on_any_number_of_threads(tmp_path, first, jobs):
    faultline("sweep", scenario_in(tmp_path), "-o", tmp_path, "-j", jobs, "--waveforms", "all", "--baseline", first)
    assert (tmp_path / "results.csv").read_bytes() == first.read_bytes()
    assert len(list((tmp_path / "cases").glob("*.h5"))) == 12


def test_cases_that_share_their_beginning_give_the_rows_of_whole_runs(tmp_path):
    axes = {"fault.start": ["127 ms", "120.05 ms", "133 ms"], "fault.phases": ["ag", "bc"], "fault.r": [0.1, 0.4]}
    scenario = scenario_in(tmp_path, sweep=axes, metrics=["floor"], variants={"cross_fed": None})
    tables = []
    # A case whose waveforms are kept has to be run whole.
    for options in (["-j", 1, "--waveforms", "all"], ["-j", 1], ["-j", 3]):
        faultline("sweep", scenario, "-o", tmp_path / "out", *options)
        tables.append((tmp_path / "out" / "results.csv").read_bytes())
    assert tables[0] == tables[1] == tables[2] and len(set(tables[0].splitlines())) == 25


def test_a_changed_limit_moves_only_its_own_variants(tmp_path, first):
    words = ["sweep", scenario_in(tmp_path), "-o", tmp_path, "--baseline", first, "--set", "limiter.limit=1.21 pu"]
    printed = faultline(*words, status=1).stdout
    assert "cases moved" in printed and "more, in moved.csv" in printed
    assert max(len(line) for line in printed.splitlines() if str(tmp_path) not in line) <= 100
    moved = [row for row in table(tmp_path / "moved.csv") if row["what"] == "peak_grid_current"]
    assert {row["variant"] for row in moved} == {"compensated", "cross_fed"}
    assert all(
        float(row["change"]) == pytest.approx(float(row["now"]) - float(row["baseline"]), abs=2e-5) for row in moved
    )
    assert junit_counts(tmp_path)[1] >= 8
    loose = sets({"tolerances.default": "[1, 100 %]"})
    faultline(*words, *loose)
    faultline(*words, *loose, "--set", "tolerances.control.peak_grid_current=1e-3 pu", status=1)
    assert {row["what"] for row in table(tmp_path / "moved.csv")} == {"peak_grid_current"}


def test_a_new_failure_is_listed_before_many_small_moves(tmp_path):
    sweep = {"fault.r": {"from": 0.5, "to": 0.1, "count": 25}}
    scenario = scenario_in(tmp_path, sweep=sweep, variants={"nominal": None, "cross_fed": None})
    faultline("sweep", scenario, "-o", tmp_path / "old")
    bound = float(table(tmp_path / "old" / "results.csv")[22]["peak_grid_current"])
    changes = sets({"limiter.limit": "1.21 pu", "checks": f"[{{metric: peak_grid_current, max: {bound} pu}}]"})
    done = faultline("sweep", scenario, "-o", tmp_path, "--baseline", tmp_path / "old/results.csv", *changes, status=1)
    failed = [row["case"] for row in table(tmp_path / "results.csv") if row["status"] == "fail"]
    listed = [line.split()[1] for line in done.stdout.splitlines() if line.startswith("case ")]
    assert failed[-1] == "25" and len(listed) == 20 and listed[: len(failed) + 1] == [*failed, "1"]
    assert (tmp_path / "cases" / "25.h5").exists()


def test_changed_gains_and_changed_cases_fail_the_baseline(tmp_path, first):
    words = ["sweep", scenario_in(tmp_path), "-o", tmp_path, "--baseline", first, "--waveforms", "none"]
    faultline(*words, "--set", "pll.kp=95", status=1)
    assert "no longer" in faultline(*words, "--set", "sweep.fault.phases=[ag]", status=1).stdout
    assert "absent -> new" in faultline(*words, "--set", "sweep.fault.phases=[ag, abcg, bg]", status=1).stdout
    assert "no column 'line.r'" in faultline(*words, "--set", "sweep.line.r=[0.1]", status=2).stderr
    assert "sweeps 'fault.phases'" in faultline(*words, "--set", "sweep.fault.phases=null", status=2).stderr


def test_a_baseline_that_is_replaced_by_other_results_is_kept(tmp_path, first):
    own = shutil.copy(first, tmp_path)
    faultline("sweep", scenario_in(tmp_path), "-o", tmp_path, "--baseline", own, "--set", "pll.kp=95", status=1)
    assert (tmp_path / "results.previous.csv").read_bytes() == first.read_bytes()


@pytest.mark.parametrize("encoding, separator", [("utf-8-sig", ";"), ("utf-16", "\t")])
def test_a_baseline_saved_by_a_spreadsheet_still_serves(tmp_path, first, encoding, separator):
    def resaved(cell):
        try:
            return f"{float(cell):.6G}".replace(".", ",")
        except ValueError:
            return cell

    header, *rows = csv.reader(first.read_text().splitlines())
    with open(tmp_path / "saved.csv", "w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=separator).writerows(
            [["Ride-through"], header, *([*map(resaved, row)] for row in rows[::-1]), []]
        )
    words = ["sweep", scenario_in(tmp_path), "-o", tmp_path, "--baseline", tmp_path / "saved.csv"]
    faultline(*words)
    faultline(*words, "--set", "limiter.limit=1.21 pu", "--waveforms", "none", status=1)


def test_failed_cases_are_recorded_and_the_rest_go_on(tmp_path):
    checks = [{"metric": "peak_grid_current", "max": "1.6 pu", "name": "=<peak>"}]
    scenario = scenario_in(tmp_path, sweep={"vsc.vdc": ["-1 V", "100 V", "800 V"]}, checks=checks)
    faultline("sweep", scenario, "-o", tmp_path, status=2)
    rows = table(tmp_path / "results.csv")
    assert [row["status"] for row in rows] == ["invalid"] * 6 + ["fail", "pass", "pass"]
    assert "negative" in rows[0]["message"] and rows[6]["message"].startswith("'=")
    assert float(rows[6]["margin.=<peak>"]) == pytest.approx(1.6 - float(rows[6]["peak_grid_current"]))
    assert junit_counts(tmp_path) == [9, 1, 6]
    assert [path.name for path in (tmp_path / "cases").iterdir()] == ["7.h5"]
    faultline("sweep", scenario, "-o", tmp_path / "again", "--baseline", tmp_path / "results.csv")


def test_a_mistake_in_every_case_is_refused_at_once(tmp_path):
    scenario = scenario_in(tmp_path, sweep={"fault.phasse": ["ag", "bc"]})
    assert "Did you mean 'phases'" in faultline("sweep", scenario, "-o", tmp_path / "out", status=2).stderr
    assert not (tmp_path / "out").exists()


def test_gains_are_designed_once_unless_asked(tmp_path):
    scenario = scenario_in(
        tmp_path,
        sweep={"filter.l1": ["1.2 mH", "1.5 mH"]},
        components={"control": {"gains": None}},
        variants={"compensated": None, "cross_fed": None},
    )
    faultline("sweep", scenario, "-o", tmp_path / "once")
    faultline("sweep", scenario, "-o", tmp_path / "each", "--redesign")
    once, each = (table(tmp_path / name / "results.csv") for name in ("once", "each"))
    assert once[0] == each[0] and once[1]["peak_grid_current"] != each[1]["peak_grid_current"]


def stopped_sweep(words, journal, number):
    with subprocess.Popen([PROGRAM, *map(str, words)], stderr=subprocess.PIPE, text=True) as sweep:
        while sweep.poll() is None and not (journal.exists() and journal.read_text().count("\n") >= 2):
            time.sleep(0.002)
        sweep.send_signal(number)
        return sweep.communicate()[1]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_sweep_resumes_to_the_same_table(tmp_path, first, number):
    words = ["sweep", scenario_in(tmp_path), "-j", 1, "--set", "simulation.stop=6 s", "-o"]
    faultline(*words, tmp_path / "whole")
    shutil.copy(first, tmp_path)
    journal = tmp_path / "sweep.journal"
    message = stopped_sweep([*words, tmp_path], journal, number)
    assert number == signal.SIGKILL or "resumes" in message
    assert (tmp_path / "results.csv").read_bytes() == first.read_bytes()
    torn = journal.read_text() + "11\t123\tpa"
    journal.write_text(torn)
    assert "resumed" in faultline(*words, tmp_path).stdout
    assert (tmp_path / "results.csv").read_bytes() == (tmp_path / "whole" / "results.csv").read_bytes()
    journal.write_text(torn)
    assert "resumed" not in faultline("sweep", scenario_in(tmp_path), "-o", tmp_path).stdout
    assert (tmp_path / "results.csv").read_bytes() == first.read_bytes()


def test_a_full_disk_keeps_the_earlier_table_and_the_finished_cases(tmp_path, first):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    shutil.copy(first, tmp_path)
    words = ["sweep", scenario_in(tmp_path), "-o", tmp_path]
    done = subprocess.run([PROGRAM, *words], capture_output=True, text=True, preexec_fn=small_disk)
    assert done.returncode == 3 and "cannot write" in done.stderr
    assert (tmp_path / "results.csv").read_bytes() == first.read_bytes()
    assert "resumed" in faultline(*words, "--baseline", first).stdout


def mpirun(*words, status=0):
    program = BUILD / "faultline-mpi"
    if not (program.exists() and shutil.which("mpirun")) or "FAULTLINE_SANITIZED" in os.environ:
        pytest.skip("needs MPI, and a build without sanitizers")
    local = {
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "OMPI_MCA_btl": "self,vader",
    }
    command = ["mpirun", "-n", "2", program, *map(str, words)]
    done = subprocess.run(command, env={**os.environ, **local}, capture_output=True, text=True, timeout=300)
    assert done.returncode == status, done.stderr
    return done


def test_two_mpi_ranks_give_the_table_of_threads(tmp_path):
    scenario = scenario_in(tmp_path, components={"control": {"gains": None}}, simulation={"stop": "2 s"})
    faultline("sweep", scenario, "-o", tmp_path / "threads")
    mpirun("sweep", scenario, "-o", tmp_path / "ranks")
    assert (tmp_path / "ranks" / "results.csv").read_bytes() == (tmp_path / "threads" / "results.csv").read_bytes()


def test_mpi_reports_a_mistake_once(tmp_path):
    done = mpirun("sweep", scenario_in(tmp_path), "--set", "lien.l=1", "-o", tmp_path, status=2)
    assert done.stderr.count("Did you mean 'line'") == 1
