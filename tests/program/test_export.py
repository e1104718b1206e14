"""faultline export, and external_controller, which loads the exported code back."""

import shutil
import subprocess

import numpy as np
import pytest
import yaml
from harness import REFERENCE, SCENARIOS, faultline, peak, sets, simulate

CONVERTER = REFERENCE / "converter" / "fixed_gains.yaml"
AMPERE = 50e3 / 400 * np.sqrt(2 / 3)
VOLT = 400 * np.sqrt(2 / 3)
STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
ALLOW = ["--allow-external-code"]
PI = {"control.type": "pi_current"}
SUPPORT = {"control.k_positive": 2, "control.k_negative": 2, "control.current_limit": "1.1pu"}
MILD = {"limiter.gains": "{a: [[-500, 0], [0, -500]], b: [[50, 0], [0, 50]], c: [[1, 0], [0, 1]], d: [[0, 0], [0, 0]]}"}

# Between them they take every branch of the law.
CASES = {
    "nominal": ("nominal", {"control.reference_lag": 0}),
    "compensated": ("compensated", {}),
    "cross_fed_switched": ("cross_fed", {"vsc.model": "switched", "control.p_ref": "0.5pu", "control.q_ref": "0.2pu"}),
    "saturating_box": ("compensated", {"vsc.vdc": "620V", "vsc.zero_sequence": "space_vector", "limiter.shape": "box"}),
    "static_phase": (
        "compensated",
        {"limiter.gains": "{d: [[1, 0], [0, 1]]}", "limiter.shape": "phase", "control.delay": 0},
    ),
    "designed_limiter_and_feedforward": (
        "compensated",
        {
            "control.gains": "null",
            "limiter.gains": "null",
            "control.current_limit": "1.1pu",
            "control.feedforward": "true",
        },
    ),
    "pi_delayed_from_zero": ("nominal", {**PI, "control.delay": 2, "simulation.start": "zero"}),
    "pi_support": ("nominal", {**PI, **SUPPORT, "fault.phases": "bc"}),
    "pi_active_first_remote_pll": ("nominal", {**PI, **SUPPORT, "control.priority": "active", "pll.bus": "inf"}),
}
# Options that the first release did not have.
NEWER = {
    "l_filter": ("compensated", {"filter.c": 0, **MILD}),
    "l_filter_between_turning_points": ("nominal", {**PI, "filter.c": 0, "vsc.model": "switched", "vsc.carrier": 4000}),
    "designed_damping": ("nominal", {**PI, "filter.rd": 0, "control.sample_rate": "5kHz"}),
    "written_damping": ("compensated", {"control.damping_feedback": 0.2, **MILD}),
    "voltage_droop": ("nominal", {**PI, "control.v_ref": "1.01pu"}),
    "noisy_sensors": (
        "nominal",
        {**PI, **SUPPORT, "control.sensors": "{voltage_bandwidth: 2 kHz, current_bandwidth: 4 kHz, noise: 1 %}"},
    ),
    "lc_filter_guarded_pll": ("nominal", {**PI, "filter.l2": 0, "pll.hold": "0.9pu", "pll.frequency_limit": "1Hz"}),
}


def shell(*command, cwd, status=0):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def export(folder, variant="compensated", settings=None, precision="double", scenario=CONVERTER):
    faultline("export", scenario, "-o", folder, "--variant", variant, "--precision", precision, *sets(settings or {}))
    assert "pass" in shell("make", "controller.so", "test", f"CFLAGS={' '.join(STRICT)} -Wshadow", cwd=folder)


@pytest.mark.parametrize("precision, tolerance", [("double", 1e-9), ("float", 1e-3)])
@pytest.mark.parametrize("case", CASES | NEWER)
def test_loaded_back_it_reproduces_the_run(tmp_path, case, precision, tolerance):
    variant, settings = (CASES | NEWER)[case]
    settings = {**settings, "simulation.output_step": "50us"}
    export(tmp_path, variant, settings, precision)
    own = simulate(tmp_path, CONVERTER, settings, variant)
    loaded = simulate(tmp_path, tmp_path / "loopback.yaml", options=ALLOW)
    assert peak(own["filter.i2"]) > 1.05 * AMPERE  # the fault is felt
    for name, unit in [
        ("filter.i2", AMPERE),
        ("filter.i1", AMPERE),
        ("filter.vc", VOLT),
        ("vsc.m_request", 1),
        ("control.p", 50e3),
    ]:
        assert peak(loaded[name] - own[name]) <= tolerance * unit, name


@pytest.mark.parametrize("case", [case for case in CASES if "designed" not in case])
def test_it_answers_its_vectors_as_the_first_release_did(tmp_path, case):
    export(tmp_path, *CASES[case])
    answers = np.loadtxt(tmp_path / "test_vectors.csv", delimiter=",", skiprows=1)[:, -3:]
    released = np.loadtxt(REFERENCE / "firmware" / f"{case}.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(answers, released, rtol=1e-9, atol=1e-9)


def test_firmware_written_for_the_first_release_gives_the_same_numbers(tmp_path):
    export(tmp_path, scenario=REFERENCE / "firmware" / "every_option.yaml")
    shell("cc", *STRICT, "-I.", REFERENCE / "firmware" / "client.c", "controller.c", "-lm", cwd=tmp_path)
    printed = np.array(shell("./a.out", cwd=tmp_path).split(), float)
    np.testing.assert_allclose(printed, np.loadtxt(REFERENCE / "firmware" / "client.txt"), rtol=1e-9, atol=1e-11)


TAKEOVER = r"""
#include <stdio.h>
#include "controller.h"
int main(void) {
  controller_inputs in = {.v = {0, 282.84, -282.84}, .i2 = {0, 70.711, -70.711}, .p_ref = 40e3};
  const controller_real m[3] = {-0.1, 0.77, -0.67};
  controller_state state;
  controller_outputs out;
  controller_start(&state, &in, m);
  controller_step(&state, &in, &out);
  printf("%g %g %g %g", out.m[0], out.m[1], out.m[2], out.frequency);
}
"""


@pytest.mark.parametrize("settings", [{}, {"control.current_limit": "1.1pu", "control.feedforward": "true"}])
def test_it_takes_over_without_a_bump(tmp_path, settings):
    export(tmp_path, "compensated", {**MILD, **settings})
    (tmp_path / "takeover.c").write_text(TAKEOVER)
    shell("cc", "takeover.c", "controller.c", "-lm", cwd=tmp_path)
    np.testing.assert_allclose(np.array(shell("./a.out", cwd=tmp_path).split(), float), [-0.1, 0.77, -0.67, 50], 1e-3)


def test_it_needs_only_libm_and_float_stays_float(tmp_path):
    export(tmp_path, "cross_fed", precision="float")
    shell("cc", *STRICT, "-O2", "-Wdouble-promotion", "-Wconversion", "-c", "controller.c", cwd=tmp_path)
    symbols = [line.split()[-2:] for line in shell("nm", "controller.o", cwd=tmp_path).splitlines()]
    assert {name for kind, name in symbols if kind == "U"} <= {"sinf", "cosf", "sincosf", "sqrtf", "memset"}
    assert not [name for kind, name in symbols if kind in "bBdD"]


def test_every_set_of_options_is_strict_c_and_shows_only_those(tmp_path):
    """A seeded sample of the sets. Each word belongs to one option."""
    options = [
        ({"control.type": "pi_current"}, "DECOUPLING"),
        ({"control.reference_lag": "2ms"}, "REFERENCE_LAG"),
        ({"control.feedforward": "true"}, "feedforward"),
        ({"control.k_positive": 2}, "DEADBAND"),
        ({"control.k_negative": 2}, "negative_integral"),
        ({"pll.bus": "inf"}, "v_pll"),
        ({"pll.hold": "0.8pu"}, "hold_time"),
        ({"pll.frequency_limit": "5Hz"}, "MOST_SLIP"),
        ({"vsc.zero_sequence": "space_vector"}, "centre"),
        ({"limiter.enabled": "true"}, "CURRENT_LIMIT"),
    ]
    plain = {"control.reference_lag": 0, "control.feedforward": "false", "limiter.enabled": "false", **MILD}
    others = {
        "limiter.shape": ["circle", "box", "phase"],
        "control.priority": ["proportional", "reactive", "active"],
        "control.current_limit": ["1.1pu", "null"],
        "pll.decoupled": ["true", "false"],
    }
    random = np.random.default_rng(1)
    for trial in range(24):
        chosen = random.random(len(options)) < (0, 1, 0.5)[min(trial, 2)]
        settings = plain | {key: random.choice(values) for key, values in others.items()}
        for on, (setting, _) in zip(chosen, options):
            settings |= setting if on else {}
        if trial % 4 == 3 and not chosen[0]:
            settings["control.gains"] = "{d: [[0.1, 0], [0, 0.1]]}"
        precision = ["double", "float"][trial % 2]
        faultline("export", CONVERTER, "-o", tmp_path, "--precision", precision, *sets(settings), status=(0, 1))
        flags = " ".join([*STRICT, "-Wshadow", "-Wconversion", "-Wdouble-promotion", "-Wunused-const-variable"])
        assert "pass" in shell("make", "-B", "test", f"CFLAGS={flags}", cwd=tmp_path), settings
        text = (tmp_path / "controller.c").read_text() + (tmp_path / "controller.h").read_text()
        assert [word in text for _, word in options] == list(chosen), settings
        assert "c->" not in text and max(map(len, text.splitlines()[4:])) <= 120


def test_the_vectors_notice_a_changed_constant(tmp_path):
    export(tmp_path)
    source = tmp_path / "controller.c"
    source.write_text(source.read_text().replace("CURRENT_LIMIT = ", "CURRENT_LIMIT = 1e-6 + "))
    assert "FAIL" in shell("make", "-B", "test", cwd=tmp_path, status=2)


def test_names_stay_text_in_c(tmp_path):
    name = '*/ #error x /* "??/\\ @name@ %s'
    path = tmp_path / 'a"b*.yaml'
    path.write_text(yaml.safe_dump({"faultline": 1, "extends": str(CONVERTER), "variants": {name: {}}}))
    export(tmp_path / "out", name, scenario=path)
    assert "#error" not in (tmp_path / "out" / "controller.c").read_text()


def test_what_cannot_be_exported(tmp_path):
    def refusal(scenario, *options):
        return faultline("export", scenario, "-o", tmp_path, *options, status=2).stderr

    assert "continuous" in refusal(CONVERTER, "--set", "control.sample_rate=continuous")
    assert "nothing to export" in refusal(REFERENCE / "synthesis" / "example1_fixed_gain.yaml")
    assert "control" in refusal(CONVERTER, "--controller", "other")
    (tmp_path / "Makefile").write_text("mine:\n")
    assert "Makefile" in refusal(CONVERTER)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine:\n"]


def test_the_example_plugin_tracks_its_power_and_limits_its_current(tmp_path):
    folder = shutil.copytree(SCENARIOS / "external", tmp_path / "external")
    shell("cc", *STRICT, "-shared", "-fPIC", "resonant.c", "-lm", "-o", "resonant.so", cwd=folder)
    result = simulate(tmp_path, folder / "resonant.yaml", options=ALLOW)
    before = result["time"] < 0.12
    assert peak(result["control.p"][before] / 50e3 - 1) < 0.01
    assert peak(result["control.q"][before] / 50e3) < 0.01
    assert np.ptp(result["control.p"][before]) < 1e-6 * 50e3
    assert 1.15 < peak(result["filter.i2"]) / AMPERE < 1.5


# Ports of mixed types and units, in the manner of the interface's own examples. It passes its inputs on as outputs.
FOREIGN = r"""
#include <math.h>
#include <stdio.h>
#include <string.h>
#include "real_code.h"
typedef struct { int8_t mode; double va, vb; float vc; int16_t spare; double ia, pref; } in_t;
typedef struct { int16_t count; double ea, eb, ec, ia, pref; float mode; } out_t;
typedef struct { int32_t fail_at; const char *word; float gain; } set_t;
static const struct rc_signal IN[] = {{"Mode", "", "", RC_INT8, 1}, {"Va", "", "kV", RC_DOUBLE, 1},
  {"Vb", "", "kV", RC_DOUBLE, 1}, {"Vc", "", "kV", RC_FLOAT, 0}, {"Spare", "", "furlong", RC_INT16, 1},
  {"Ia", "", "kA", RC_DOUBLE, 1}, {"Pref", "", "MW", RC_DOUBLE, 1}};
static const struct rc_signal OUT[] = {{"Count", "", "s", RC_INT16, 1}, {"Ea", "", "kV", RC_DOUBLE, 1},
  {"Eb", "", "kV", RC_DOUBLE, 1}, {"Ec", "", "kV", RC_DOUBLE, 1}, {"Ia", "", "kA", RC_DOUBLE, 1},
  {"P", "", "MW", RC_DOUBLE, 1}, {"Mode", "", "", RC_FLOAT, 1}};
static const struct rc_parameter SET[] = {
  {"FailAt", "", "", "", RC_INT32, 1, {.as_int32 = -1}, {.as_int32 = -1}, {.as_int32 = 1000}},
  {"Word", "", "", "", RC_STRING, 1, {.as_string = "fine"}, {0}, {0}},
  {"Gain", "", "", "", RC_FLOAT, 1, {.as_float = 0.5f}, {.as_float = 0}, {.as_float = 2}}};
static const struct rc_model MODEL = {.sample_period = 1e-4, .modes = 3, .input_count = 7, .inputs = IN,
  .output_count = 7, .outputs = OUT, .parameter_count = 3, .parameters = SET, .int_state_count = 1};
__attribute__((constructor)) static void loaded(void) { fputs("library loaded\n", stderr); }
const struct rc_model *Model_GetInfo(void) { return &MODEL; }
int32_t Model_CheckParameters(struct rc_instance *m) {
  m->error = "no such word";
  return strcmp(((set_t *)m->parameters)->word, "wrong") ? RC_OK : RC_ERROR;
}
int32_t Model_Outputs(struct rc_instance *m) {
  const in_t *in = m->inputs;
  const set_t *set = m->parameters;
  const double gain = strcmp(set->word, "nan") ? set->gain : NAN;
  *(out_t *)m->outputs = (out_t){m->int_states[0], gain * in->va, gain * in->vb, gain * in->vc, in->ia, in->pref,
                                 in->mode + in->spare};
  m->error = "gave up";
  return m->int_states[0]++ == set->fail_at ? RC_ERROR : RC_OK;
}
"""


@pytest.fixture(scope="module")
def foreign(tmp_path_factory):
    folder = tmp_path_factory.mktemp("foreign")
    for name, source in [("foreign", FOREIGN), ("other", "int unrelated;")]:
        (folder / f"{name}.c").write_text(source)
        shell("cc", "-shared", "-fPIC", "-I", SCENARIOS / "external", f"{name}.c", "-o", f"{name}.so", cwd=folder)
    scenario = yaml.safe_load((SCENARIOS / "external" / "resonant.yaml").read_text())
    scenario["simulation"] = {"stop": "20 ms", "output_step": "100 us", "start": "zero"}
    scenario["components"]["control"].update(
        library="foreign.so",
        delay=0,
        parameters=[],
        outputs=["Ea", "Eb", "Ec"],
        inputs=[{"port": "mode", "value": 3}, {"port": "Spare", "signal": "vdc", "scale": 0.1}],
    )
    (folder / "foreign.yaml").write_text(yaml.safe_dump(scenario))
    return folder / "foreign.yaml"


def test_ports_of_any_type_and_unit(foreign, tmp_path):
    result = simulate(tmp_path, foreign, options=ALLOW)
    outputs = result["control.outputs"]
    assert list(outputs[:, 0]) == list(range(201))
    np.testing.assert_allclose(result["vsc.m_request"], 0.5 * result["pcc.v"] / 400, atol=1e-7)
    np.testing.assert_allclose(outputs[:, 4], result["filter.i2"][:, 0] / 1e3, atol=1e-12)
    np.testing.assert_allclose(outputs[:, 5:], [[0.05, 83]] * 201)
    late = simulate(
        tmp_path, foreign, {"control.delay": 2, "control.parameters": "[{name: gain, value: 0.25}]"}, options=ALLOW
    )
    np.testing.assert_allclose(late["vsc.m_request"][2:], 0.25 * late["pcc.v"][:-2] / 400, atol=1e-7)


@pytest.mark.parametrize("command, status", [("run", 2), ("compare", 2), ("sweep", 2), ("validate", 0)])
def test_no_library_is_loaded_without_the_flag(foreign, tmp_path, command, status):
    done = faultline(command, foreign, "--set", "sweep={line.l: [1mH, 2mH]}", cwd=tmp_path, status=status)
    assert "library loaded" not in done.stderr
    assert status == 0 or "--allow-external-code" in done.stdout + done.stderr
    assert "library loaded" in faultline("run", foreign, *ALLOW, cwd=tmp_path).stderr


@pytest.mark.parametrize(
    "key, value, status, words",
    [
        ("library", "absent.so", 2, "there is no library"),
        ("library", "foreign.c", 2, "cannot load"),
        ("library", "other.so", 2, "Model_GetInfo"),
        ("inputs", "[]", 2, "inputs 'Mode', 'Spare' (furlong)"),
        ("inputs", "[{port: Mode, value: 1}, {port: Spare, signal: vdc}]", 2, "furlong"),
        ("outputs", "[Ea, Eb]", 2, "three"),
        ("outputs", "null", 2, "'Count'"),
        ("parameters", "[{name: Gian, value: 1}]", 2, "'Gain'"),
        ("parameters", "[{name: Gain, value: 3}]", 2, "from 0 to 2"),
        ("parameters", "[{name: FailAt, value: 1.5}]", 2, "whole"),
        ("parameters", "[{name: Word, value: wrong}]", 2, "no such word"),
        ("parameters", "[{name: Word, value: nan}]", 3, "not finite"),
        ("parameters", "[{name: FailAt, value: 50}]", 3, "t = 0.005 s: gave up"),
    ],
)
def test_mistakes_with_a_library(foreign, tmp_path, key, value, status, words):
    done = faultline("run", foreign, *ALLOW, "--set", f"control.{key}={value}", cwd=tmp_path, status=status)
    assert words in done.stderr
