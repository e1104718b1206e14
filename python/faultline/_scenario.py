"""Python values as the program's YAML and arguments."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any, Union

import numpy as np

from ._program import InputError

PathLike = Union[str, "os.PathLike[str]"]
Scenario = Union[str, "os.PathLike[str]", Mapping[str, Any]]


def yaml_text(value: Any, indent: str | None = None) -> str:
    """In flow style. With `indent` each key has a line, so that an error quotes only the key that it is about."""
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.path.abspath(value)
    if isinstance(value, float) and not math.isfinite(value):
        return ".nan" if math.isnan(value) else ".inf" if value > 0 else "-.inf"
    if value is None or isinstance(value, (str, int, float)):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, Mapping):
        inner = None if indent is None else indent + " "
        start = "" if inner is None else "\n" + inner
        return "{" + ", ".join(f"{start}{yaml_text(str(key))}: {yaml_text(value[key], inner)}" for key in value) + "}"
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return "[" + ", ".join(yaml_text(item, indent) for item in value) + "]"
    raise InputError(f"a scenario cannot hold {value!r}, which is a {type(value).__name__}")


def scenario_arguments(scenario: Scenario, settings: Mapping[str, Any] | None) -> tuple[list[str], str]:
    """The arguments that end a command line, and the text for its standard input."""
    words = []
    for path, value in (settings or {}).items():
        words += ["--set", f"{path}={value if isinstance(value, str) else yaml_text(value)}"]
    if isinstance(scenario, Mapping):
        return [*words, "--", "-"], yaml_text({"faultline": 1, **scenario}, "")
    if not isinstance(scenario, (str, os.PathLike)):
        raise InputError(f"a scenario is a path or a dict, not a {type(scenario).__name__}")
    return [*words, "--", os.fspath(scenario)], ""
