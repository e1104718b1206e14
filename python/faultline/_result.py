"""The results of runs."""

from __future__ import annotations

import difflib
import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Dict, TypeVar

import h5py
import numpy as np
from numpy.typing import NDArray

from . import _display
from ._program import FORMAT_VERSION, InputError, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Value = TypeVar("Value")


def unknown(what: str, name: str, valid: Iterable[str]) -> KeyError:
    names = list(valid)
    near = [other for other in names if other.endswith(f".{name}")] or difflib.get_close_matches(str(name), names)
    return KeyError(f"no {what} '{name}'; " + (f"try {', '.join((near or names)[:12])}" if names else "there are none"))


class ByName(Dict[str, Value]):
    """A dict that also answers to some longer names, and suggests a name for a mistyped one."""

    def __init__(self, what: str, values: Mapping[str, Value], aliases: Mapping[str, str]) -> None:
        super().__init__(values)
        self._what, self._aliases = what, aliases

    def __missing__(self, name: str) -> Value:
        if name not in self._aliases:
            raise unknown(self._what, name, self)
        return self[self._aliases[name]]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self._aliases

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default


@dataclass(frozen=True)
class Check:
    """A bound on a metric. The numbers are in `unit`, and the margin is negative if the bound is broken."""

    name: str
    metric: str
    value: float
    min: float | None
    max: float | None
    margin: float
    unit: str
    passed: bool


@dataclass(frozen=True)
class Event:
    time: float
    component: str
    description: str


class Result:
    """One run, held in memory. `result["filter.i2"]` is a signal in SI, and `result["filter.i2.a"]` one column of it.

    `passed` is None for a file that does not store its checks, such as a record.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._signals: dict[str, NDArray[np.float64]] = {}
        self.columns: dict[str, list[str]] = {}
        units: dict[str, str] = {}
        with h5py.File(path, "r") as file:
            if file.attrs.get("format_version", 0) > FORMAT_VERSION:
                raise InputError(f"'{os.fspath(path)}' is from a newer release of Faultline")
            if "time" not in file or "signals" not in file:
                raise InputError(f"'{os.fspath(path)}' is no Faultline result: it has no /time or no /signals")
            for owner, group in file["signals"].items():
                for key, data in group.items():
                    name = f"{owner}.{key}"
                    self._signals[name], units[name] = data[()], data.attrs.get("unit", "")
                    if "columns" in data.attrs:
                        self.columns[name] = data.attrs["columns"].split(",")
            time = file["time"][()]
            events = file["events"][()] if "events" in file else []
            summary = json.loads(file.attrs.get("summary", "{}"))
            self.complete = bool(file.attrs.get("complete", 1))
        # A run that was killed may have got further with some signals than with others.
        rows = min(len(values) for values in [time, *self._signals.values()])
        self._signals = {name: values[:rows] for name, values in self._signals.items()}
        self.time: NDArray[np.float64] = time[:rows]
        self.events = [Event(float(at), who.decode(), what.decode()) for at, who, what in events]

        metrics = summary.get("metrics", {})
        own = {name: name.partition(".")[2] for name in metrics}
        owners = Counter(own.values())
        aliases = {name: short for name, short in own.items() if owners[short] == 1}
        units.update({aliases.get(name, name): summary["units"][own[name]] for name in metrics})
        self.metrics: dict[str, float] = ByName(
            "metric", {aliases.get(name, name): number(value) for name, value in metrics.items()}, aliases
        )
        columns = {f"{name}.{column}": name for name, names in self.columns.items() for column in names}
        self.units: dict[str, str] = ByName("signal or metric", {"time": "s", **units}, {**aliases, **columns})
        self.checks = [
            Check(
                check["name"],
                check["metric"],
                number(check["value"]),
                check.get("min"),
                check.get("max"),
                number(check["margin"]),
                self.units[check["metric"]],
                check["passed"],
            )
            for check in summary.get("checks", [])
        ]
        self.passed: bool | None = summary.get("passed") if self.complete else False
        self.warnings: list[str] = summary.get("warnings", []) if self.complete else ["the run did not finish"]
        self.variant: str = summary.get("variant", "")
        self.verdict: str = summary.get("verdict", "")
        self.reason: str = summary.get("reason", "")

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        if name in self._signals:
            return self._signals[name]
        signal, _, column = str(name).rpartition(".")
        if column not in self.columns.get(signal, []):
            raise unknown("signal", name, self)
        return self._signals[signal][:, self.columns[signal].index(column)]

    def __contains__(self, name: str) -> bool:
        signal, _, column = name.rpartition(".")
        return name in self._signals or column in self.columns.get(signal, [])

    def __iter__(self) -> Iterator[str]:
        return iter(self._signals)

    def plot(self, *signals: str) -> Figure:
        """A new Matplotlib figure with axes for each signal, by default a converter's current, voltage and power."""
        return _display.plot({self.variant: self}, signals)

    def __repr__(self) -> str:
        failed = [check.name for check in self.checks if not check.passed]
        parts = [self.variant, self.verdict, f"fails {', '.join(failed)}" if failed else ""]
        return f"<Result: {'; '.join([*filter(None, parts), f'{len(self.time)} samples'])}>"

    def _repr_html_(self) -> str:
        return _display.page({self.variant: self})


class Comparison(Dict[str, Result]):
    """The result of each variant, by its name."""

    @property
    def passed(self) -> bool:
        return all(result.passed for result in self.values())

    @property
    def metrics(self) -> DataFrame:
        """A row for each variant."""
        import pandas

        return pandas.DataFrame([dict(result.metrics) for result in self.values()], index=list(self))

    def plot(self, *signals: str) -> Figure:
        """The variants over each other. A three-phase signal is drawn as its largest magnitude."""
        return _display.plot(self, signals)

    def _repr_html_(self) -> str:
        return _display.page(self)
