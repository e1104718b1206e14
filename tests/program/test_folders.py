"""An output folder describes one command, and earlier results are never lost."""

import json
import os
import resource
import shutil
import signal
import subprocess
from contextlib import contextmanager

import h5py
import pytest
from harness import PROGRAM, SCENARIOS, faultline, sets, wait_for, write

PLANT = {"type": "linear_plant", "a": [[-1]], "b": [[1]]}
CONTROL = {"type": "linear_controller", "plant": "plant", "track": [1], "reference": [1], "num": [1], "den": [1]}
DIVERGING = ["--set", "plant.a=[[500]]"]
ENDLESS = sets({"simulation.stop": "900000 s", "simulation.output_step": "1 ms"})
PREVIOUS = "faultline-previous"


def scenario(folder, variants="ab", **more):
    study = {
        "simulation": {"stop": 10, "start": "zero", "output_step": 0.01},
        "components": {"plant": PLANT, "pid": CONTROL},
    }
    return write(folder / "s.yaml", {**study, "variants": {name: {} for name in variants}, **more})


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".faultline-results")
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def passed(folder):
    return {
        name: each["passed"] for name, each in json.loads((folder / "metrics.json").read_text())["variants"].items()
    }


@contextmanager
def running(words, file, number=signal.SIGKILL):
    with subprocess.Popen([PROGRAM, *map(str, words)], stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: process.poll() is not None or (file.exists() and file.stat().st_size > 100_000))
            assert process.poll() is None
            yield
        finally:
            process.send_signal(number)


def test_failed_comparisons_pass_nothing_and_lose_nothing(tmp_path):
    out = tmp_path / "out"
    words = ["compare", scenario(tmp_path), "-o", out]
    faultline(*words)
    earlier = contents(out)
    for _ in range(3):
        faultline(*words, *DIVERGING, status=3)
        assert passed(out) == {"a": False, "b": False} and "could not be run" in (out / "report.html").read_text()
        assert contents(out / PREVIOUS) == earlier and len(contents(out)) == 8
        with h5py.File(out / "a.h5") as file:
            assert file.attrs["complete"] == 0
    faultline(*words)
    assert contents(out) == earlier and not (out / PREVIOUS).exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_comparison_holds_its_folder_and_passes_nothing_when_stopped(tmp_path, number):
    out = tmp_path / "out"
    path = scenario(tmp_path, sweep={"pid.reference": [1, 2]})
    faultline("compare", path, "-o", out)
    earlier = contents(out)
    with running(["compare", path, "-o", out, *ENDLESS], out / "a.incomplete.h5", number):
        for command in ("compare", "sweep"):
            assert "another compare" in faultline(command, path, "-o", out, status=3).stderr
    assert passed(out) == {"a": False, "b": False} and contents(out / PREVIOUS) == earlier
    faultline("compare", scenario(tmp_path, "b"), "-o", out)
    assert set(contents(out)) == {"b.h5", "metrics.json", "report.html", f"{PREVIOUS}/a.h5"}


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize(
    "command, first, second, dropped",
    [
        ("compare", [], ["--set", "variants.b=null"], ["b.h5"]),
        ("sweep", ["--waveforms", "all"], [], [f"cases/{k}.h5" for k in range(1, 5)]),
    ],
)
def test_what_is_no_longer_written_moves_away_and_other_files_stay(tmp_path, listed, command, first, second, dropped):
    out = tmp_path / "out"
    words = [command, scenario(tmp_path, sweep={"pid.reference": [1, 2]}), "-o", out]
    faultline(*words, *first)
    earlier = contents(out)
    own = {name: b"mine" for name in ("mine.h5", "cases/notes.txt", "previous/b.h5", ".mine.tmp")}
    for name in own:
        (out / name).parent.mkdir(exist_ok=True)
        (out / name).write_bytes(own[name])
    if not listed:
        (out / ".faultline-results").unlink()
    (out / ".report.html.12-0.tmp").write_text("of a killed command")
    faultline(*words, *second)
    assert contents(out / PREVIOUS) == {name: earlier[name] for name in dropped}
    assert own.items() <= contents(out).items() and len(contents(out)) == len(earlier) + len(own)


def test_a_stopped_sweep_leaves_only_its_baseline_in_place(tmp_path):
    out = tmp_path / "out"
    words = ["sweep", scenario(tmp_path, sweep={"pid.reference": [1, 2]}), "-o", out, "--waveforms", "all", "-j", 1]
    faultline(*words)
    earlier = contents(out)
    with running([*words, "--baseline", out / "results.csv", *ENDLESS], out / "cases" / "1.incomplete.h5"):
        assert (out / "results.csv").read_bytes() == earlier.pop("results.csv")
    assert contents(out / PREVIOUS) == earlier and not (out / "junit.xml").exists()
    faultline(*words[:4])
    assert not list(out.rglob("*.incomplete.h5")) and not (out / "cases").exists()
    faultline(*words, "--baseline", out / "results.csv")
    assert set(contents(out)) == {*earlier, "results.csv", "moved.csv"}


def test_killed_runs_do_not_pile_up_and_a_live_one_is_left_alone(tmp_path):
    out = tmp_path / "out"
    words = ["run", scenario(tmp_path), "-o", out / "a.h5"]
    for _ in range(2):
        with running([*words, *ENDLESS], out / "a.incomplete.h5"):
            faultline(*words)
            assert set(os.listdir(out)) == {"a.h5", "a.incomplete.h5"}
        shutil.copy(out / "a.h5", out / "a.incomplete-3.h5")
        faultline(*words)
        assert os.listdir(out) == ["a.h5"]


def test_a_result_is_not_named_as_another_format(tmp_path):
    path = scenario(tmp_path)
    for name in ("x.html", "x.CSV", "x.cfg", "x.json", "x.yaml"):
        assert "HDF5" in faultline("run", path, "-o", tmp_path / name, status=2).stderr
    assert os.listdir(tmp_path) == ["s.yaml"]
    for name in ("x", "x.hdf5", "x.dat", "x.out", "x.mat", "gain_0.5"):
        faultline("run", path, "-o", tmp_path / name)
        assert h5py.is_hdf5(tmp_path / name)


@pytest.mark.parametrize("changed", [False, True])
def test_a_sweep_resumes_only_on_the_same_record(tmp_path, changed):
    shutil.copytree(SCENARIOS, tmp_path, dirs_exist_ok=True)
    path = write(tmp_path / "s.yaml", {"extends": "replay.yaml", "sweep": {"pll.kp": [80, 90]}})
    out = tmp_path / "out"
    (out / "junit.xml").mkdir(parents=True)  # stops the sweep after its last case
    words = [PROGRAM, "sweep", path, "-o", out, "--waveforms", "none"]
    assert subprocess.run(words, capture_output=True).returncode == 3
    (out / "junit.xml").rmdir()
    record = tmp_path / "records" / "feeder_fault.dat"
    samples, before = bytearray(record.read_bytes()), record.stat()
    samples[8] ^= changed
    record.write_bytes(samples)
    os.utime(record, ns=(before.st_atime_ns, before.st_mtime_ns))
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode < 2 and ("resumed" in done.stdout) != changed


@pytest.mark.skipif("FAULTLINE_SANITIZED" in os.environ, reason="sanitizers need more address space")
def test_a_sweep_goes_on_with_the_threads_that_it_gets(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

    path = scenario(tmp_path, sweep={"pid.reference": {"from": 1, "to": 2, "count": 300}})
    subprocess.run([PROGRAM, "sweep", path, "-o", tmp_path, "-j", "600"], preexec_fn=limit, check=True)
    assert (tmp_path / "results.csv").read_text().count(",pass,") == 600
