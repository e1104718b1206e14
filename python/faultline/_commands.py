"""One function for each command. A scenario is a path or a dict, and `set` changes its values as --set does."""

from __future__ import annotations

import contextlib
import functools
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ._findings import Design, Stability, Tuning, Written
from ._program import InputError, NumericalError, call, execute, failure, log, number
from ._result import Comparison, Result
from ._scenario import PathLike, Scenario, scenario_arguments

if TYPE_CHECKING:
    from pandas import DataFrame


def command(name: str, scenario: Scenario, settings: Mapping[str, Any] | None, **options: Any) -> dict[str, Any]:
    """An option that is None or False is left out, and one that is a list is repeated."""
    words = []
    for key, given in options.items():
        flag = "--" + key.replace("_", "-")
        for value in given if isinstance(given, Sequence) and not isinstance(given, str) else [given]:
            if value is True:
                words.append(flag)
            elif value is not None and value is not False:
                words += [flag, os.fspath(value) if isinstance(value, os.PathLike) else str(value)]
    last, text = scenario_arguments(scenario, settings)
    return call(name, words + last, text)


@contextlib.contextmanager
def place(output: PathLike | None, name: str) -> Iterator[Path]:
    """`output`, or else a temporary name."""
    if output is not None:
        yield Path(output)
        return
    with tempfile.TemporaryDirectory(prefix="faultline-") as folder:
        try:
            yield Path(folder, name)
        except NumericalError as error:  # it must not point to a file that is about to go
            error.args = ("\n".join(line for line in str(error).splitlines() if folder not in line) or str(error),)
            raise


@functools.lru_cache(maxsize=None)
def session_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="faultline-")


def lasting_place(output: PathLike | None, name: str) -> Path:
    """`output`, or else a new name that lasts until Python exits."""
    return Path(output).absolute() if output is not None else Path(tempfile.mkdtemp(dir=session_folder().name), name)


def read_table(path: Path, texts: Sequence[str] = ()) -> DataFrame:
    import pandas

    return pandas.read_csv(
        path, converters={name: str for name in texts}, keep_default_na=False, na_values=[""], low_memory=False
    )


def read(path: PathLike) -> Result:
    """Opens a stored result, or any CSV or recorder file that `faultline convert` reads."""
    if Path(path).suffix.lower() not in (".csv", ".txt", ".tsv", ".lvm", ".out", ".cfg", ".cff"):
        try:
            return Result(path)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            raise InputError(f"cannot read '{os.fspath(path)}' as a result: {cause}") from None
    with place(None, "record.h5") as converted:
        status, _, messages = execute(["convert", "--", os.fspath(path), str(converted)], "")
        if status != 0:
            raise failure(status, messages)
        result = Result(converted)
    if messages:
        log.warning("faultline: %s", messages)
        result.warnings += messages.splitlines()
    return result


def run(
    scenario: Scenario,
    *,
    variant: str | None = None,
    set: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    allow_external_code: bool = False,
) -> Result:
    """Designs what lacks gains, and simulates. `output` keeps the HDF5 file."""
    with place(output, "result.h5") as path:
        command("run", scenario, set, variant=variant, output=path, allow_external_code=allow_external_code)
        return Result(path)


def compare(
    scenario: Scenario,
    *,
    variant: str | Sequence[str] | None = None,
    set: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    allow_external_code: bool = False,
) -> Comparison:
    """Runs every variant, or those named. `output` is a folder that keeps the results and the report."""
    with place(output, "comparison") as path:
        found = command("compare", scenario, set, variant=variant, output=path, allow_external_code=allow_external_code)
        variants = found["variants"]
        errors = [f"in the variant '{name}': {each['error']}" for name, each in variants.items() if "error" in each]
        if errors:
            raise NumericalError("\n".join(errors))
        return Comparison({name: Result(path / each["file"]) for name, each in variants.items()})


def sweep(
    scenario: Scenario,
    *,
    variant: str | Sequence[str] | None = None,
    set: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    redesign: bool = False,
    baseline: PathLike | None = None,
    output: PathLike | None = None,
    allow_external_code: bool = False,
) -> DataFrame:
    """A row for each case, with the columns of results.csv; swept quantities are numbers in SI.

    A case that cannot be run has the status "invalid" or "error". `attrs` holds "units", "passed" and "warnings".
    `output` is a folder that keeps the tables and the report, and lets an interrupted sweep resume.
    """
    with place(output, "sweep") as path:
        found = command(
            "sweep",
            scenario,
            set,
            variant=variant,
            jobs=jobs,
            redesign=redesign,
            baseline=baseline,
            waveforms="none" if output is None else None,
            output=path,
            allow_external_code=allow_external_code,
        )
        table = read_table(path / "results.csv", ["message"])
    for name, values in found["cases"].items():
        is_quantity = found["units"].get(name) or any(isinstance(value, float) for value in values)
        table[name] = [number(value) if is_quantity and value in (None, "inf") else value for value in values]
    metrics = table.columns[table.columns.get_loc("status") + 1 : -1]
    table = table.astype({name: float for name in metrics})
    table.attrs = {key: found[key] for key in ("units", "passed", "warnings")}
    if broken := int(table["status"].isin(["invalid", "error"]).sum()):
        log.warning("faultline: warning: %d of %d cases could not be run; see 'message'", broken, len(table))
    return table


def design(
    scenario: Scenario,
    *,
    variant: str | None = None,
    set: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    allow_external_code: bool = False,
) -> Design:
    """Designs the controllers and compensators. `passed` is False if they or the scenario are shown to be unstable."""
    path = lasting_place(output, "gains.yaml")
    found = command("design", scenario, set, variant=variant, output=path, allow_external_code=allow_external_code)
    designs = found["designs"].items()
    unstable = [found["stability"]["reason"]] if (found["stability"] or {}).get("verdict") == "unstable" else []
    return Design(
        path if found["output"] else None,
        found["passed"],
        found["warnings"] + unstable,
        {name: state_space(each["gains"]) for name, each in designs},
        {name: number(each["gamma"]) for name, each in designs},
        {name: each["findings"] for name, each in designs},
    )


def state_space(gains: Mapping[str, Any]) -> dict[str, Any]:
    """A static gain gets empty matrices of the right shapes."""
    n, (outputs, inputs) = len(gains["a"]), np.shape(gains["d"])
    shapes = {"a": (n, n), "b": (n, inputs), "c": (outputs, n), "d": (outputs, inputs)}
    return {name: np.array(gains[name], dtype=float).reshape(shape) for name, shape in shapes.items()}


def stability(
    scenario: Scenario,
    *,
    variant: str | None = None,
    set: Mapping[str, Any] | None = None,
    critical: str | None = None,
    scan: str | None = None,
    output: PathLike | None = None,
    allow_external_code: bool = False,
) -> Stability:
    """Finds the modes of every operating point. `critical` is "PATH=LOW..HIGH", and `scan` names a controller."""
    with place(output, "stability") as path:
        found = command(
            "stability",
            scenario,
            set,
            variant=variant,
            critical=critical,
            scan=scan,
            output=path,
            allow_external_code=allow_external_code,
        )
        if "error" in found.get("scan", {}):
            raise NumericalError(found["scan"]["error"])
        locus = found.get("critical", {"crossings": []})
        return Stability(
            found["passed"],
            found["verdict"],
            found["reason"],
            number(found["growth_rate"]),
            found["warnings"],
            read_table(path / "modes.csv", ["label"]),
            read_table(path / "admittance.csv") if scan else None,
            [{"unit": locus["unit"], **crossing} for crossing in locus["crossings"]],
        )


def tune(
    scenario: Scenario,
    *,
    variant: str | None = None,
    set: Mapping[str, Any] | None = None,
    free: str | Sequence[str] | None = None,
    metric: str | Sequence[str] | None = None,
    cases: int | None = None,
    evaluations: int | None = None,
    jobs: int | None = None,
    output: PathLike | None = None,
    allow_external_code: bool = False,
) -> Tuning:
    """Fits a variant's settings to its sweep and checks. What it returns can be given to the others as a scenario."""
    import pandas

    path = lasting_place(output, "tuned.yaml")
    found = command(
        "tune",
        scenario,
        set,
        variant=variant,
        free=free,
        metric=metric,
        cases=cases,
        evaluations=evaluations,
        jobs=jobs,
        output=path,
        allow_external_code=allow_external_code,
    )
    rows = [
        [group, name, when, number(spread["median"]), number(spread["worst"]), spread["unit"]]
        for group in ("trained", "unseen")
        for when in ("before", "after")
        for name, spread in found[group][when]["metrics"].items()
        if found[group]["cases"]
    ]
    return Tuning(
        path,
        found["passed"],
        found["warnings"],
        pandas.DataFrame.from_dict(found["settings"], orient="index"),
        pandas.DataFrame(rows, columns=["cases", "metric", "when", "median", "worst", "unit"]),
    )


def export(
    scenario: Scenario,
    *,
    variant: str | None = None,
    set: Mapping[str, Any] | None = None,
    controller: str | None = None,
    precision: str = "double",
    fmu: bool = False,
    output: PathLike | None = None,
    allow_external_code: bool = False,
) -> Written:
    """Writes the controller as C to the folder `output`, by default the command's own under results/."""
    found = command(
        "export",
        scenario,
        set,
        variant=variant,
        controller=controller,
        precision=precision,
        fmu=fmu,
        output=output,
        allow_external_code=allow_external_code,
    )
    return Written(Path(found["output"]).absolute(), found["passed"], found["warnings"])
