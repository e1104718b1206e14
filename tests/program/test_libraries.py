"""What real controller libraries need of their host: a clock, a warm-up, any signal, and scalar ports."""

import json
import re

import numpy as np
import pytest
from harness import faultline, peak, read, sets, write
from test_export import ALLOW, shell

# A 60 Hz converter behind a transformer, unlike the shipped one.
SITE = {
    "base": {"power": "1 MVA", "voltage": "600 V", "frequency": "60 Hz"},
    "simulation": {"stop": "0.2 s", "output_step": "125 us"},
    "components": {
        "grid": {"type": "source", "bus": "mv", "voltage": "13.8 kV", "scr": 10},
        "step": {"type": "transformer", "from": "mv", "to": "lv", "group": "Dyn1", "from_voltage": "13.8 kV"},
        "filter": {
            "type": "lcl",
            "from": "conv",
            "to": "lv",
            "l1": "0.15 pu",
            "c": "0.04 pu",
            "rd": "0.4 pu",
            "l2": "0.05 pu",
        },
        "vsc": {"type": "vsc", "bus": "conv", "vdc": "1200 V"},
        "pll": {"type": "pll", "bus": "lv"},
        "control": {
            "type": "pi_current",
            "converter": "vsc",
            "filter": "filter",
            "pll": "pll",
            "sample_rate": "8 kHz",
            "p_ref": "0.9 pu",
        },
        "fault": {"type": "fault", "bus": "lv", "phases": "bc", "r": "0.1 pu", "start": "50 ms", "duration": "40 ms"},
    },
    "metrics": ["floor"],
}
TIMER = ("(controller_real)block->p_ref;", "instance->time > 1 ? block->p_ref : 0;")
# Ends the run unless the clock starts at 0 and then advances by one period at each call.
CLOCK = [
    ("  const double *now = (", "  if (instance->time != 0) return RC_ERROR;\n  const double *now = ("),
    (
        "  controller_outputs out;",
        "  static long calls;\n  if (fabs(instance->time / MODEL.sample_period - calls++) > 1e-6) return RC_ERROR;\n"
        "  controller_outputs out;",
    ),
]
# Three more inputs, which it passes on as outputs.
PROBES = [
    ("} input_block;", "double extra[3];\n} input_block;"),
    (
        '"var", RC_DOUBLE, 1},',
        '"var", RC_DOUBLE, 1}, {"Vpoi", "", "pu", RC_DOUBLE, 1}, {"Ipoi", "", "kA", RC_DOUBLE, 1},'
        '{"W", "", "rad/s", RC_DOUBLE, 1},',
    ),
    ("m[3], frequency;", "m[3], frequency, extra[3];"),
    ('"Hz", RC_DOUBLE, 1},', '"Hz", RC_DOUBLE, 1}, {"extra", "", "", RC_DOUBLE, 3},'),
    ("  block->frequency", "  memcpy(block->extra, ((input_block *)instance->inputs)->extra, 24);\n  block->frequency"),
]


def library(folder, *edits, settings=None):
    """The site's controller exported, with its wrapper edited. Returns the scenario that loads it."""
    faultline("export", write(folder / "site.yaml", SITE), "-o", folder, *sets(settings or {}))
    wrapper = folder / "controller_real_code.c"
    for old, new in edits:
        assert old in wrapper.read_text()
        wrapper.write_text(wrapper.read_text().replace(old, new))
    shell("make", cwd=folder)
    return folder / "loopback.yaml"


def compare(scenario, settings=None, status=0):
    """The metrics and the standard error."""
    out = scenario.parent / "out"
    done = faultline("compare", scenario, "-o", out, *ALLOW, *sets(settings or {}), status=status)
    return json.loads((out / "metrics.json").read_text())["variants"]["default"]["metrics"], done.stderr


def test_a_start_up_timer_is_warned_of_and_waited_for(tmp_path):
    loopback = library(tmp_path, TIMER)
    built_in, _ = compare(tmp_path / "site.yaml")
    for settings in [{}, {"control.warm_up": "0.5 s"}]:
        assert re.search(r"starts at P = 0.00 pu.*asked power of 0.90.*warm_up", compare(loopback, settings)[1])
    for start in ["steady", "zero"]:
        warm, warnings = compare(loopback, {"control.warm_up": "2 s", "simulation.start": start})
        assert warnings == ""
        # The wrapper hides its delay, so its floor is that of a faster controller.
        assert warm == pytest.approx(built_in | {"control.floor": warm["control.floor"]}, abs=1e-5)


@pytest.mark.parametrize("rate", ["8 kHz", "7692.3077 Hz"])
@pytest.mark.parametrize("settings", [{}, {"control.warm_up": "33 ms"}, {"simulation.start": "zero"}])
def test_the_clock_starts_at_zero_and_only_runs_forwards(tmp_path, rate, settings):
    compare(library(tmp_path, *CLOCK, settings={"control.sample_rate": rate}), settings)


def test_the_floor_does_not_depend_on_the_length_of_the_run(tmp_path):
    loopback = library(tmp_path, settings={"control.delay": 0})
    built_in, _ = compare(tmp_path / "site.yaml", {"control.delay": 0})
    for stop in ["0.06 s", "0.075 s", "0.2 s"]:
        floor = compare(loopback, {"simulation.stop": stop})[0]["control.floor"]
        assert floor == pytest.approx(built_in["control.floor"], abs=1e-6)


def test_the_frequency_output_is_found_or_named(tmp_path):
    check = {"checks": "[{metric: pole_slips, max: 0}]"}
    assert compare(library(tmp_path, ('{"frequency",', '{"Freq_pll",')), check)[0]["control.pole_slips"] == 0
    in_pu = library(
        tmp_path, ('"frequency", "of the PLL", "Hz"', '"w", "", "pu"'), ("= out.frequency", "= out.frequency / 60")
    )
    assert "name it with 'frequency'" in compare(in_pu, check, status=1)[1]
    assert compare(in_pu, check | {"control.frequency": "W"})[0]["control.pole_slips"] == 0
    assert "no output 'f'" in faultline("run", in_pu, *ALLOW, "--set", "control.frequency=f", status=2).stderr


def test_any_signal_can_be_measured(tmp_path):
    loopback = library(tmp_path, *PROBES)

    def run(inputs, status=0):
        return faultline(
            "run", loopback, "-o", tmp_path / "a.h5", *ALLOW, "--set", f"control.inputs={inputs}", status=status
        )

    assert "inputs 'Vpoi' (pu), 'Ipoi' (kA), 'W' (rad/s)" in run("[]", 2).stderr
    mistakes = run("[{port: Vpoi, signal: step.i.a}, {port: Ipoi, signal: step.i}, {port: W, signal: pll.frequncy}]", 2)
    for words in ["does not suit 'step.i.a'", "has 3 columns", "Did you mean 'pll.frequency'"]:
        assert words in mistakes.stderr
    run("[{port: Vpoi, signal: mv.v.b}, {port: Ipoi, signal: step.i.c}, {port: W, signal: pll.frequency}]")
    result = read(tmp_path / "a.h5")
    before = result["time"] < 0.05
    passed = result["control.outputs"][before, 4:]
    assert peak(passed[:, 0] - result["mv.v"][before, 1] / (13.8e3 * np.sqrt(2 / 3))) < 1e-2  # sampled before a step
    assert peak(passed[:, 1] - result["step.i"][before, 2] / 1e3) < 1e-12
    assert peak(passed[:, 2] - 120 * np.pi) < 0.5


HOST = r"""
#include <stdio.h>
#include "real_code.h"
int main(void) {
  const struct rc_model *model = Model_GetInfo();
  for (int k = 0; k < 4; ++k) printf("%d ", model->interface_version[k]);
  for (int k = 0; k < model->input_count; ++k) printf("%d ", model->inputs[k].width);
  for (int k = 0; k < model->output_count; ++k) printf("%d ", model->outputs[k].width);
}
"""


def test_the_wrapper_has_scalar_ports_that_are_still_wired_in_threes(tmp_path):
    loopback = library(tmp_path)
    (tmp_path / "host.c").write_text(HOST)
    shell("cc", "host.c", "./controller.so", cwd=tmp_path)
    assert shell("./a.out", cwd=tmp_path).split() == ["1", "1", "0", "0"] + ["1"] * (11 + 4)
    wired = {"control.inputs": "[{port: v, signal: v_pll}, {port: i2, scale: 1}]", "control.outputs": "[m]"}
    assert compare(loopback, wired)[0] == compare(loopback)[0]
