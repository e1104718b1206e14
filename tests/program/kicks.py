"""Stability as a run shows it: whether the currents return to their cycle after a small kick."""

import csv

import numpy as np
from harness import faultline, sets, simulate


def modes(folder, scenario, *options, settings=None, status=(0, 1)):
    """What `stability` prints and returns, with the rows of modes.csv as `rows`."""
    done = faultline("stability", scenario, "-o", folder / "modes", *options, *sets(settings or {}), status=status)
    with open(folder / "modes" / "modes.csv") as file:
        done.rows = [
            {key: text if key == "label" else float(text or "nan") for key, text in row.items()}
            for row in csv.DictReader(file)
        ]
    return done


def unrest(result, signal, period):
    """For each period but the first, how far the signal is from that of the period before, over its first size."""
    rows = round(period / (result["time"][1] - result["time"][0]))
    values = result[signal][: len(result[signal]) // rows * rows].reshape(-1, rows, 3)
    return np.sqrt(np.mean(np.diff(values, axis=0) ** 2, axis=(1, 2))) / np.abs(values[0]).max()


def kicked_rate(folder, scenario, period, stop=1.2, signal="filter.i2", settings=None, options=()):
    """The rate in 1/s at which the response to a step of 0.001 degrees grows. Infinite if it is soon large or gone."""
    kick = {
        "events": f"[{{at: {period}, set: grid.phase, to: 0.001 deg}}]",
        "simulation.stop": stop,
        "simulation.output_step": period / 200,
        "record": f"[{signal}]",
    }
    sizes = unrest(simulate(folder, scenario, kick | (settings or {}), options=options), signal, period)
    if sizes.max() > 3e-3:
        return np.inf
    late = sizes[len(sizes) // 2 :]
    if late[-3:].max() < 1e-10:
        return -np.inf
    third = len(late) // 3
    return np.log(np.linalg.norm(late[-third:]) / np.linalg.norm(late[:third])) / ((len(late) - third) * period)
