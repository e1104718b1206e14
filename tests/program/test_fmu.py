"""export --fmu, with FMPy as the outside witness."""

import csv
import ctypes
import importlib
import importlib.util
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from harness import BUILD, PROGRAM, REFERENCE, ROOT, SCENARIOS, faultline, sets

CONVERTER = REFERENCE / "converter" / "fixed_gains.yaml"
CASES = {
    "compensated": [CONVERTER],
    "every_option": [REFERENCE / "firmware" / "every_option.yaml", "--set", "control.delay=3"],
    "dc_link": [SCENARIOS / "pv_plant.yaml"],
    "grid_forming": [SCENARIOS / "grid_forming.yaml"],
}
M, REQUEST = ([f"{name}.{phase}" for phase in "abc"] for name in ("m", "m_request"))


@pytest.fixture(scope="module")
def fmpy():
    if importlib.util.find_spec("fmpy") is None:
        subprocess.run([ROOT / "cmake" / "install-fmpy", BUILD / "witness"], check=True)
        sys.path.append(str(BUILD / "witness"))
    for part in ("fmpy.validation", "fmpy.fmi2"):
        importlib.import_module(part)
    return sys.modules["fmpy"]


class Unit:
    """An exported unit, started, with its test vectors."""

    def __init__(self, fmpy, folder, start=0.0):
        self.description = fmpy.read_model_description(folder / "controller.fmu")
        self.period = float(self.description.defaultExperiment.stepSize)
        self.references = {each.name: each.valueReference for each in self.description.modelVariables}
        self.inputs = [each.name for each in self.description.modelVariables if each.causality == "input"]
        with open(folder / "test_vectors.csv") as file:
            self.rows = [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]
        self.expected = np.array([[row[name] for name in REQUEST] for row in self.rows])
        unpacked = fmpy.extract(str(folder / "controller.fmu"), str(folder / "unpacked"))
        self.slave = fmpy.instantiate_fmu(unpacked, self.description)
        self.slave.setupExperiment(startTime=start)
        self.slave.enterInitializationMode()
        self.slave.exitInitializationMode()
        self.time = start

    def step(self, row, share=1):
        self.slave.setReal([self.references[name] for name in self.inputs], [row[name] for name in self.inputs])
        self.slave.doStep(self.time, share * self.period)
        self.time += share * self.period
        return self.slave.getReal([self.references[name] for name in REQUEST + M])


def export(folder, *words):
    return faultline("export", *words, "--fmu", "-o", folder)


@pytest.mark.parametrize("case", CASES)
def test_it_validates_and_reproduces_the_test_vectors(tmp_path, fmpy, case):
    export(tmp_path, *CASES[case])
    assert fmpy.validation.validate_fmu(str(tmp_path / "controller.fmu")) == []
    unit = Unit(fmpy, tmp_path, start=12.3)
    outputs = np.array([unit.step(row) for row in unit.rows])
    assert len(outputs) > 100 and np.abs(outputs[:, :3] - unit.expected).max() < 1e-9
    # The step itself makes one sample of the delay.
    held = int(re.search(r"CONTROLLER_DELAY (\d+)", (tmp_path / "controller.h").read_text())[1]) - 1
    due = np.vstack([np.zeros((held, 3)), unit.expected.clip(-1, 1)])[: len(outputs)]
    assert np.abs(outputs[:, 3:] - due).max() < 1e-9


def test_a_host_plays_the_vectors_by_their_names(tmp_path, fmpy):
    export(tmp_path, CONVERTER)
    unit = Unit(fmpy, tmp_path)
    rows = [(k * unit.period, *(row[name] for name in unit.inputs)) for k, row in enumerate(unit.rows)]
    table = np.array(rows, dtype=[(name, float) for name in ["time", *unit.inputs]])
    result = fmpy.simulate_fmu(
        str(tmp_path / "controller.fmu"), input=table, stop_time=len(rows) * unit.period, output_interval=unit.period
    )
    got = np.column_stack([result[name] for name in REQUEST])[1 : len(rows) + 1]
    assert np.abs(got - unit.expected).max() < 1e-9


@pytest.mark.parametrize("delay", [0, 1])
def test_shorter_steps_sample_once_a_period_and_keep_the_delay(tmp_path, fmpy, delay):
    assert ("a step later" in export(tmp_path, CONVERTER, *sets({"control.delay": delay})).stderr) == (delay == 0)
    unit = Unit(fmpy, tmp_path)
    unseen = dict.fromkeys(unit.inputs, 1e3)
    due = np.vstack([np.zeros((delay, 3)), unit.expected.clip(-1, 1)])
    for k, row in enumerate(unit.rows[:50]):
        quarters = np.array([unit.step(inputs, 0.25) for inputs in (row, unseen, unseen, unseen)])
        assert np.abs(quarters[:, :3] - unit.expected[k]).max() < 1e-9
        assert np.abs(quarters[:3, 3:] - due[k]).max() < 1e-9 and np.abs(quarters[3, 3:] - due[k + delay]).max() < 1e-9


def test_it_rolls_back_and_refuses_misuse(tmp_path, fmpy):
    export(tmp_path, CONVERTER)
    unit = Unit(fmpy, tmp_path)
    slave = unit.slave
    for row in unit.rows[:20]:
        unit.step(row)
    saved, time = slave.getFMUstate(), unit.time
    ahead = [unit.step(row) for row in unit.rows[20:40]]
    slave.setFMUstate(saved)
    slave.freeFMUstate(saved)
    unit.time = time
    assert [unit.step(row) for row in unit.rows[20:40]] == ahead
    long_step = [slave.component, ctypes.c_double(unit.time), ctypes.c_double(3 * unit.period), 1]
    assert slave.fmi2DoStep(*long_step) == fmpy.fmi2.fmi2Warning
    for misuse in (
        lambda: slave.doStep(0, unit.period),
        lambda: slave.setReal([0], [np.nan]),
        lambda: slave.setReal([unit.references["m.a"]], [0]),
        lambda: slave.getReal([999]),
    ):
        with pytest.raises(Exception, match="status 3"):
            misuse()


@pytest.mark.parametrize("precision", ["double", "float"])
def test_its_sources_agree_with_the_standards_header(tmp_path, fmpy, precision):
    export(tmp_path, CONVERTER, "--precision", precision)
    zipfile.ZipFile(tmp_path / "controller.fmu").extractall(tmp_path / "unit")
    header = Path(fmpy.__file__).parent / "c-code" / "fmi2Functions.h"
    strict = ["cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-DFMI2_FUNCTION_PREFIX=mine_", "-c"]
    declared = set(re.findall(r"FMI2_Export +fmi2\w+TYPE +(\w+);", header.read_text()))
    wanted = {name for name in declared if not re.search("Event|Continuous|Discrete|Integrator|SetTime|GetDeriv", name)}
    for options, prefix in ((["-include", header], ""), ([], "mine_")):  # FMPy's header adds no prefix
        subprocess.run([*strict, *options, "controller_fmi.c"], cwd=tmp_path / "unit" / "sources", check=True)
        names = subprocess.check_output(["nm", tmp_path / "unit" / "sources" / "controller_fmi.o"], text=True).split()
        assert len(wanted) == 34 and {prefix + name for name in wanted} <= set(names)


def test_equal_exports_are_equal_files_and_a_failed_one_changes_nothing(tmp_path, fmpy):
    for folder, words in {"a": [], "b": [], "c": ["--variant", "nominal"]}.items():
        export(tmp_path / folder, CONVERTER, *words)
    a, b, c = (tmp_path / folder / "controller.fmu" for folder in "abc")
    assert a.read_bytes() == b.read_bytes()
    assert fmpy.read_model_description(a).guid != fmpy.read_model_description(c).guid
    before = {path: path.read_bytes() for path in c.parent.iterdir()}
    for compiler, message in {tmp_path / "absent": "needs a C compiler", "false": "did not build"}.items():
        command = [PROGRAM, "export", CONVERTER, "--fmu", "-o", c.parent]
        done = subprocess.run(command, env=os.environ | {"CC": str(compiler)}, capture_output=True, text=True)
        assert done.returncode == 3 and message in done.stderr
    assert before == {path: path.read_bytes() for path in c.parent.iterdir()}
    assert "earlier export" in faultline("export", CONVERTER, "-o", c.parent).stderr
