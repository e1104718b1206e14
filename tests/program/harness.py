"""Runs the built program and reads what it writes."""

import os
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import yaml

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("FAULTLINE_BUILD", ROOT / "build"))
PROGRAM = BUILD / "faultline"
REFERENCE = ROOT / "tests" / "reference"
SCENARIOS = ROOT / "scenarios"


def faultline(*arguments, status=0, cwd=None):
    """Runs the program and requires the exit status, or one of several."""
    done = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True, cwd=cwd, timeout=600)
    assert done.returncode in np.atleast_1d(status), f"exit {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def sets(settings):
    """{"line.l": "3mH"} as --set arguments."""
    return [word for path, value in settings.items() for word in ("--set", f"{path}={value}")]


def write(path, scenario):
    """Saves a scenario given as a dict."""
    path.write_text(yaml.safe_dump({"faultline": 1, **scenario}, sort_keys=False))
    return path


def read(path):
    """A result as {"time": ..., "filter.i2": ...}."""
    with h5py.File(path) as file:
        result = {"time": file["time"][:]}
        for owner, group in file["signals"].items():
            result.update({f"{owner}.{name}": data[:] for name, data in group.items()})
    return result


def simulate(folder, scenario, settings=None, variant=None, options=()):
    """Runs a scenario, given as a path or a dict, and reads the result, which stays in folder/result.h5."""
    if isinstance(scenario, dict):
        scenario = write(folder / "scenario.yaml", scenario)
    chosen = ["--variant", variant] if variant else []
    faultline("run", scenario, "-o", folder / "result.h5", *chosen, *sets(settings or {}), *options)
    return read(folder / "result.h5")


def peak(values):
    return float(np.abs(values).max())
