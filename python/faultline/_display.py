"""Results as Matplotlib figures, and as HTML for notebooks."""

from __future__ import annotations

import base64
import html
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._result import Result

MOST_METRICS_SHOWN = 60


def usual_signals(results: Mapping[str, Result]) -> list[str]:
    names = list(dict.fromkeys(name for result in results.values() for name in result))
    firsts = [next((name for name in names if name.endswith(end)), "") for end in (".i2", ".v", ".p")]
    return [name for name in firsts if name] or names[:3]


def draw_signal(axes: Any, results: Mapping[str, Result], signal: str) -> None:
    holders = {variant: result for variant, result in results.items() if signal in result}
    label = signal
    for variant, result in (holders or results).items():  # if none has it, the first says so
        values, columns = result[signal], result.columns.get(signal, [""])
        if len(results) > 1 and columns == ["a", "b", "c"]:
            values, columns, label = np.abs(values).max(axis=1), [""], f"{signal}, largest phase"
        for k, (column, trace) in enumerate(zip(columns, values.reshape(len(values), len(columns)).T)):
            style = {"label": column}
            if len(results) > 1:
                style = {"label": f"{variant} {column}".strip(), "color": f"C{list(results).index(variant)}"}
                style["linestyle"] = ["-", "--", ":", "-."][k % 4]
            axes.plot(result.time, trace, linewidth=1, **style)
        axes.set_ylabel(f"{label} ({result.units[signal]})" if result.units[signal] else label)
    axes.grid(alpha=0.3)
    axes.margins(x=0)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def draw(figure: Figure, results: Mapping[str, Result], signals: Sequence[str]) -> None:
    figure.set_size_inches(9, 0.8 + 2.2 * len(signals))
    rows = figure.subplots(len(signals), sharex=True, squeeze=False)[:, 0]
    for axes, signal in zip(rows, signals):
        draw_signal(axes, results, signal)
    rows[-1].set_xlabel("time (s)")


def plot(results: Mapping[str, Result], signals: Sequence[str]) -> Figure:
    from matplotlib import pyplot

    signals = signals or usual_signals(results)
    if not signals:
        raise KeyError("the scenario's 'record' keeps no signal")
    figure = pyplot.figure(constrained_layout=True)
    try:
        draw(figure, results, signals)
    except KeyError:
        pyplot.close(figure)
        raise
    return figure


def number_text(value: float) -> str:
    return "-" if math.isnan(value) else "never" if value == math.inf else f"{value:.4g}"


def table(rows: Iterable[Iterable[str]]) -> str:
    lines = ("".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in rows)
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def page(results: Mapping[str, Result]) -> str:
    from matplotlib.figure import Figure

    parts = []
    for variant, result in results.items():
        failed = [f"FAIL {check.name}, margin {number_text(check.margin)} {check.unit}" for check in result.checks]
        notes = [text for text, check in zip(failed, result.checks) if not check.passed]
        if result.checks and not notes:
            notes = ["every check passes"]
        notes += [f"warning: {warning}" for warning in result.warnings]
        verdict = ": ".join(filter(None, [result.verdict, result.reason]))
        parts.append(f"<p><b>{html.escape(variant)}</b> {'<br>'.join(map(html.escape, [verdict, *notes]))}</p>")
    if signals := usual_signals(results):
        figure, picture = Figure(constrained_layout=True), io.BytesIO()
        draw(figure, results, signals)
        figure.savefig(picture, format="png")
        parts.append(
            f'<img alt="waveforms" src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'
        )
    units = {name: result.units[name] for result in results.values() for name in result.metrics}
    rows = [
        [name, *(number_text(result.metrics.get(name, math.nan)) for result in results.values()), unit]
        for name, unit in list(units.items())[:MOST_METRICS_SHOWN]
    ]
    if len(units) > len(rows):
        rows.append([f"and {len(units) - len(rows)} more"])
    return "".join(parts) + (table([["", *results, ""], *rows]) if rows else "")
