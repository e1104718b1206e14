"""A 50 kVA converter, and the grids and records that the tests put it on."""

import json

import numpy as np
from harness import faultline, write

VOLT = 400 * np.sqrt(2 / 3)


def phases(time, hertz=50, phasor=1):
    return np.real(phasor * np.exp(2j * np.pi * (hertz * time[:, None] - np.arange(3) / 3)))


def played(folder, time, values, **replay):
    """A source on the bus `inf` that replays these values in pu."""
    np.savetxt(folder / "record.csv", np.c_[time, VOLT * values], "%.15g", ",", header="time,Va,Vb,Vc", comments="")
    return {"type": "source", "bus": "inf", "replay": {"file": "record.csv", "channels": [1, 2, 3], **replay}}


def converter_on(grid, **control):
    """The components: `grid`, a line from its bus `inf` to `pcc`, and a converter at full power."""
    lcl = {"l1": "1.2 mH", "r1": "20 mohm", "c": "30 uF", "rd": 1.2, "l2": "0.6 mH", "r2": "10 mohm"}
    wiring = {"converter": "vsc", "filter": "filter", "pll": "pll"}
    return {
        "grid": grid,
        "line": {"type": "line", "from": "pcc", "to": "inf", "scr": 5},
        "filter": {"type": "lcl", "from": "conv", "to": "pcc", **lcl},
        "vsc": {"type": "vsc", "bus": "conv", "vdc": 800},
        "pll": {"type": "pll", "bus": "pcc"},
        "control": {"type": "pi_current", **wiring, "p_ref": "1 pu", **control},
    }


def site(components, stop=0.1, events=(), **simulation):
    return {
        "base": {"power": "50 kVA", "voltage": "400 V", "frequency": "50 Hz"},
        "simulation": {"stop": float(stop), **simulation},
        "components": components,
        "events": [{"at": at, "set": key, "to": value} for at, key, value in events],
    }


def measure(folder, components, stop, events=(), **simulation):
    """The metrics, with those of the sequences, without their owner. The waveforms stay in folder/out/default.h5."""
    scenario = site(components, stop, events, output_step="100 us", **simulation)
    path = write(folder / "scenario.yaml", {**scenario, "metrics": ["iq1"], "record": ["pll.frequency"]})
    faultline("compare", path, "-o", folder / "out")
    metrics = json.loads((folder / "out" / "metrics.json").read_text())["variants"]["default"]["metrics"]
    return {name.split(".")[1]: value for name, value in metrics.items()}
