"""What `design`, `stability`, `tune` and `export` return."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Written:
    """It stands for its `path` wherever a file is named. `passed` is whether the program would exit with 0."""

    path: Path | None
    passed: bool
    warnings: list[str]

    def __fspath__(self) -> str:
        if self.path is None:
            raise FileNotFoundError("nothing was written, since no component has gains")
        return str(self.path)


@dataclass(frozen=True)
class Design(Written):
    """`gains` holds the continuous-time a, b, c and d of each controller and compensator, and `path` is their file."""

    gains: dict[str, dict[str, NDArray[np.float64]]] = field(repr=False)
    gamma: dict[str, float]
    findings: dict[str, list[str]] = field(repr=False)


@dataclass(frozen=True)
class Tuning(Written):
    """`path` is the tuned scenario."""

    settings: DataFrame
    metrics: DataFrame


@dataclass(frozen=True)
class Stability:
    """`modes` and `admittance` have the columns of modes.csv and admittance.csv."""

    passed: bool
    verdict: str
    reason: str
    growth_rate: float
    warnings: list[str]
    modes: DataFrame = field(repr=False)
    admittance: DataFrame | None = field(repr=False)
    critical: list[dict[str, Any]]
