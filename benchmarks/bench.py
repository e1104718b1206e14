"""What the speed benchmarks share: running the program, the yardstick, and the table of results."""

import os
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Mapping

import h5py
import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("FAULTLINE_BUILD", ROOT / "build"))
PROGRAM = BUILD / "faultline"

Array = NDArray[np.float64]


def sets(settings: Mapping[str, object]) -> list[str]:
    return [word for path, value in settings.items() for word in ("--set", f"{path}={value}")]


def signal(path: Path, name: str) -> Array:
    with h5py.File(path) as file:
        return np.asarray(file["signals/" + name.replace(".", "/")])


def yardstick() -> float:
    """In seconds."""
    return float(subprocess.check_output([BUILD / "yardstick"], text=True).split()[0]) / 1e3


def seconds(command: list[object], repeats: int = 3) -> float:
    """The best wall time of a whole process, which must succeed."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
        best = min(best, time.perf_counter() - start)
        if done.returncode != 0:
            raise RuntimeError(f"{command} exited with {done.returncode}:\n{done.stderr}")
    return best


def megabytes(command: list[object]) -> float:
    """The peak resident memory of a process."""
    with tempfile.NamedTemporaryFile("r") as log:
        seconds(["/usr/bin/time", "--format=%M", f"--output={log.name}", *command], 1)
        return int(log.read()) * 1024 / 1e6


@dataclass
class Bench:
    """One run of the benchmarks. `folder` is scratch space."""

    folder: Path
    unit: float = field(default_factory=yardstick)
    missed: int = 0

    def yardsticks(self, command: list[object], repeats: int = 3) -> float:
        """Times a process against a yardstick taken beside it, since a machine's speed drifts."""
        self.unit = yardstick()
        return seconds(command, repeats) / self.unit

    def report(self, what: str, value: float, at_most: float | None = None, at_least: float | None = None) -> None:
        met = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
        target = f"at most {at_most:g}" if at_most is not None else f"at least {at_least:g}" if at_least else ""
        self.missed += not met
        print(f"{what:<76} {value:>10.4g}  {target}{'' if met else '  MISSED'}", flush=True)
