"""Faultline from Python: simulate, sweep and design grid-connected converters.

The functions run the `faultline` program, which is found through FAULTLINE, then on the PATH.
"""

from ._commands import compare, design, export, read, run, stability, sweep, tune
from ._program import InputError, NumericalError

__all__ = ["run", "compare", "sweep", "design", "stability", "tune", "export", "read", "InputError", "NumericalError"]
