"""Runs the program as a subprocess, so that neither a plug-in nor NumPy's LAPACK shares a process with it."""

from __future__ import annotations

import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from typing import IO, Any

FORMAT_VERSION = 1
PROGRESS = "progress: "
SECONDS_TO_STOP = 10

log = logging.getLogger("faultline")


class InputError(ValueError):
    """A mistake in a scenario, a file or an argument."""


class NumericalError(ArithmeticError):
    """A computation that could not be finished."""


def find_program() -> str:
    named = os.environ.get("FAULTLINE")
    found = shutil.which(named or "faultline")
    if found is None:
        raise FileNotFoundError(
            f"FAULTLINE is '{named}', which is not a program"
            if named
            else "the program 'faultline' is not on the PATH: install it, or set FAULTLINE to its path"
        )
    return found


def relay_progress(lines: IO[str]) -> str:
    """Shows progress on a terminal or in a notebook until the stream ends. Returns its other lines."""
    watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    others, width = [], 0
    try:
        for line in lines:
            if not line.startswith(PROGRESS):
                others.append(line)
            elif watched:
                text = line[len(PROGRESS) :].rstrip()
                print("\r" + text.ljust(width), end="", file=sys.stderr, flush=True)
                width = len(text)
    finally:
        if width:
            print("\r" + " " * width + "\r", end="", file=sys.stderr, flush=True)
    return "".join(others).strip()


def stop(process: subprocess.Popen[str]) -> None:
    """Lets the program close its files. After the terminal's SIGINT, a second one would end it at once."""
    try:
        process.terminate()
        process.communicate(timeout=SECONDS_TO_STOP)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()


def execute(words: list[str], text: str) -> tuple[int, str, str]:
    """The exit status, the standard output and the standard error."""
    with tempfile.TemporaryFile() as stdin, tempfile.TemporaryFile() as stdout:
        stdin.write(text.encode(errors="surrogateescape"))
        stdin.seek(0)
        with subprocess.Popen(
            [find_program(), *words],
            stdin=stdin,
            stdout=stdout,
            stderr=subprocess.PIPE,
            env={**os.environ, "FAULTLINE_PROGRESS": "1"},
            encoding="utf-8",
            errors="replace",
        ) as process:
            assert process.stderr is not None
            try:
                messages = relay_progress(process.stderr)
                process.wait()
            except BaseException:
                stop(process)
                raise
        stdout.seek(0)
        return process.returncode, stdout.read().decode(errors="replace"), messages


def failure(status: int, messages: str) -> BaseException:
    """For a program that ended without a document."""
    if status == 2:
        return InputError(messages)
    if status in (128 + signal.SIGINT, -signal.SIGINT):
        return KeyboardInterrupt(messages)
    how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
    return RuntimeError(f"faultline {how}: {messages}".rstrip(": "))


def call(command: str, words: list[str], text: str) -> dict[str, Any]:
    """The command's JSON document. A failed check is no error."""
    status, output, messages = execute([command, "--json", *words], text)
    try:
        document: dict[str, Any] = json.loads(output)
    except ValueError:
        raise failure(status, messages) from None
    if document["faultline"] > FORMAT_VERSION:
        raise RuntimeError("the program 'faultline' is newer than this package, and its output has changed")
    for warning in document["warnings"]:
        log.warning("faultline: warning: %s", warning)
    if "error" in document:
        kind = {"input": InputError, "numerical": NumericalError, "output": OSError}.get(document["error"]["kind"])
        raise kind(document["error"]["message"]) if kind else failure(status, messages)
    return document


def number(value: float | str | None) -> float:
    """JSON has no NaN or infinity, so the program writes null and "inf"."""
    return float("nan" if value is None else value)
