"""Files as people write them, mistakes as people make them, and the limits."""

import json
import os
import re
import resource
import shutil
import subprocess

import h5py
import jsonschema
import pytest
import yaml
from harness import PROGRAM, REFERENCE, ROOT, faultline, read

CLEAN = """\
faultline: 1
base: {power: 100 kVA, voltage: 400 V, frequency: 50 Hz}
simulation: {stop: 20 ms, output_step: 1 ms}
components:
  grid: {type: source, bus: inf, voltage: 400 V, phase: -12 deg}
  line: {type: line, from: inf, to: pcc, r: 0.1 ohm, l: 1 mH}
  load:
    type: load
    bus: pcc
    r: 8 ohm
    c: 100 uF
  fault: {type: fault, line: line, position: 0.05, phases: ag, r: 0.1 ohm, start: 5 ms}
"""


def changed(*pairs):
    text = CLEAN
    for old, new in zip(pairs[::2], pairs[1::2]):
        assert old in text
        text = text.replace(old, new)
    return text


TYPED = changed("100 uF", "100µF", "-12 deg", "-12°", "8 ohm", "8\u00a0Ohms")
FORMS = {
    "utf-8": TYPED.encode(),
    "marked": TYPED.encode("utf-8-sig"),
    "utf-16": TYPED.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": TYPED.encode("utf-16-be"),
    "windows": TYPED.replace("\n", "\r\n").encode("cp1252"),
    "datasheet": changed("0.1 ohm", "0.1\u202fΩ", "-12", "\u221212", "0.05", "5 %", "1 mH", "1e-3").encode(),
    "per unit": changed("400 V, phase", "1 p.u., phase").encode(),
    "pasted": changed("    ", "\u00a0" * 4, "c: ", "c:\u00a0", "phases: ag", "phases: “A–G”").encode(),
    "capitals": re.sub(
        r"\w+(?=: )(?<!grid)(?<!line)(?<!load)(?<!fault)|source|ag\b", lambda m: m[0].upper(), CLEAN
    ).encode(),
    "anchors": changed(
        "components:",
        "x-common: &common {r: &small 0.1 ohm, l: 5 mH}\ncomponents:",
        "r: 0.1 ohm, l: 1 mH",
        "l: 1 mH, <<: *common",
        "r: 0.1 ohm, start",
        "r: *small, start",
    ).encode(),
    "document marks": f"%YAML 1.2\n---\n{CLEAN}events:\n...\n".encode(),
    "json": json.dumps(yaml.safe_load(CLEAN)).encode(),
}


def waveforms(folder, content):
    (folder / "s.yaml").write_bytes(content)
    faultline("run", folder / "s.yaml", "-o", folder / "s.h5")
    return {name: values.tolist() for name, values in read(folder / "s.h5").items()}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_files_give_the_same_waveforms(tmp_path, form):
    assert waveforms(tmp_path, FORMS[form]) == waveforms(tmp_path, CLEAN.encode())


def refusal(folder, text, *options):
    (folder / "s.yaml").write_text(text)
    return faultline("validate", "s.yaml", *options, status=2, cwd=folder).stderr


@pytest.mark.parametrize(
    "old, new, place, cause",
    [
        ("position", "postion", "12:36", "Did you mean 'position'"),
        ("type: load", "type: laod", "8:11", "Did you mean 'load'"),
        ("line: line,", "line: lien,", "12:30", "Did you mean 'line'"),
        ("line: line,", "line: load,", "12:30", "is of type load"),
        ("bus: pcc", "bus: line", "9:10", "is a component"),
        ("c: 100 uF", "c: 100 uF\n    R: 9", "12:5", "duplicate key 'R', first given on line 10"),
        ("1 mH", "1 mF", "6:57", "expected an inductance"),
        ("1 mH", "-1 mH", "6:57", "negative"),
        ("1 mH", ".nan", "6:57", "finite"),
        ("1 mH", "0,5 mH", "6:57", "decimal comma"),
        ("8 ohm", "8,5 ohm", "10:8", "decimal comma"),
        ("r: 8 ohm", "p: 2 mW", "10:8", "'MW' for mega"),
        ("r: 8 ohm", "r:", "10:5", "found no value"),
        ("r: 8 ohm", 'r: "8 ohm', "10:8", "never ends"),
        ("    r: 8", "\tr: 8", "10:1", "tabs"),
        ("l: 1 mH", "l:1mH", "6:54", "space after the colon"),
        ("-12 deg", "12", "5:57", "deg or rad"),
        ("phases: ag", "phases: ax", "12:60", "such as ag"),
        ("faultline: 1", "faultline: 2\nfuture: 1", "1:12", "newer"),
        ("stop: 20 ms", "stop: 20 ms, solver: cvod", "3:35", "Did you mean 'cvode'"),
        ("components:", "record: [load.u]\ncomponents:", "4:10", "load.i"),
        ("components:", "events: [{at: 1 ms, set: line.l, to: 1}]\ncomponents:", "4:26", "cannot change during a run"),
        ("components:", "sweep: {line.l: [0,5 mH, 1 mH]}\ncomponents:", "4:18", "decimal comma"),
        ("components:", "sweep: {line.ll: [1 mH]}\ncomponents:", "4:9", "unknown key 'll'"),
        ("components:", "---\ncomponents:", "5:1", "second YAML document"),
        ("components:", "\x04components:", "4:1", "control character"),
    ],
)
def test_a_mistake_is_placed_and_explained(tmp_path, old, new, place, cause):
    text = changed(old, new)
    message, quoted, caret = refusal(tmp_path, text).splitlines()[:3]
    assert message.startswith(f"s.yaml:{place}: error: ") and cause in message
    line, column = map(int, place.split(":"))
    assert quoted.split() == text.replace("\x04", "").split("\n")[line - 1].split()
    assert caret.index("^") == column + 1


def test_several_mistakes_come_at_once_and_in_order(tmp_path):
    text = changed("-12 deg", "12", "1 mH", "1 mF", "c: 100 uF", "c: 1\n    c: 2", "position", "postion")
    assert re.findall(r"s\.yaml:(\d+)", refusal(tmp_path, text)) == ["5", "6", "12", "13"]


def test_a_mistake_in_an_override_is_quoted(tmp_path):
    assert "Did you mean 'line'?\n  lien.l=1mH\n" in refusal(tmp_path, CLEAN, "--set", "lien.l=1mH")
    assert "PATH=VALUE" in refusal(tmp_path, CLEAN, "--set", "line.l")


def test_extends_is_relative_to_each_file_and_may_not_loop(tmp_path):
    shutil.copytree(REFERENCE / "converter", tmp_path / "lib")
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "mine.yaml").write_text("faultline: 1\nextends: ..\\lib\\fixed_gains.yaml\n")
    faultline("validate", "work/mine.yaml", cwd=tmp_path)
    (tmp_path / "other.yaml").write_text("faultline: 1\nextends: ./s.yaml\n")
    assert "cycle" in refusal(tmp_path, "faultline: 1\nextends: other.yaml\n")


@pytest.mark.parametrize(
    "text", ["", ",", "[:", "{# ke\ny{:", "- !+(.,.)", "faultline: 1\n,\n", "a: &a [*a]", "? [a]\n: b"]
)
def test_text_that_is_no_scenario_is_refused(tmp_path, text):
    assert "s.yaml:" in refusal(tmp_path, text)


def alias_bomb():
    levels = [f"x-{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]" for k in range(1, 30)]
    return CLEAN + "x-0: &a0 [1]\n" + "\n".join(levels)


TOO_MUCH = {
    "bytes": lambda: CLEAN + "#" * (9 << 20),
    "brackets": lambda: CLEAN + "x-deep: " + "[" * (4 << 20),
    "dashes": lambda: CLEAN + "x-deep:\n  " + "- " * 100_000 + "1",
    "aliases": alias_bomb,
    "samples": lambda: changed("20 ms", "1e9 s"),
    "cases": lambda: CLEAN + "sweep: {line.l: {from: 1, to: 2, count: 1e4}, line.r: {from: 1, to: 2, step: 1e-12}}",
    "copies": lambda: CLEAN + "repeat: {a: {count: 1e9, components: {b$n: {type: load}}}}",
    "matrix": lambda: "faultline: 1\ncomponents: {p: {type: linear_plant, b: [[1]], a: [[" + "1, " * 999 + "1]]}}",
}


def cap_resources():
    if "FAULTLINE_SANITIZED" not in os.environ:
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (5, 5))


@pytest.mark.parametrize("what", TOO_MUCH)
def test_past_a_limit_the_refusal_names_it(tmp_path, what):
    (tmp_path / "s.yaml").write_text(TOO_MUCH[what]())
    done = subprocess.run(
        [PROGRAM, "sweep", "s.yaml"], cwd=tmp_path, capture_output=True, text=True, preexec_fn=cap_resources
    )
    assert done.returncode == 2 and "limit of" in done.stderr and len(done.stderr) < 2000


def test_a_stored_scenario_reruns_alone_to_the_same_numbers(tmp_path):
    shutil.copytree(REFERENCE / "converter", tmp_path / "lib")
    settings = ["--variant", "cross_fed", "--set", "line.l=0.21 pu", "--set", "simulation.output_step=1ms"]
    faultline("run", tmp_path / "lib" / "fixed_gains.yaml", "-o", tmp_path / "first.h5", *settings)
    shutil.rmtree(tmp_path / "lib")
    with h5py.File(tmp_path / "first.h5") as file:
        stored = file.attrs["scenario"]
    assert all(
        isinstance(x, float) for row in yaml.safe_load(stored)["components"]["control"]["gains"]["a"] for x in row
    )
    assert waveforms(tmp_path, stored.encode()) == {k: v.tolist() for k, v in read(tmp_path / "first.h5").items()}


def test_the_schema_accepts_the_shipped_files_and_finds_mistakes():
    schema = json.loads(faultline("schema").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    paths = [*ROOT.glob("scenarios/**/*.yaml"), *ROOT.glob("benchmarks/**/*.yaml"), *REFERENCE.glob("**/*.yaml")]
    scenarios = [
        text for text in (yaml.safe_load(path.read_text()) for path in paths) if {"components", "extends"} & set(text)
    ]
    assert len(scenarios) > 10
    for scenario in scenarios:
        validator.validate(scenario)
    for old, new in [("position", "postion"), ("type: load", "type: laod"), ("0.05", "5"), ("simulation", "simulate")]:
        assert not validator.is_valid(yaml.safe_load(changed(old, new)))


def test_components_lists_keys_units_defaults_and_signals():
    types = [line.split()[0] for line in faultline("components").stdout.split("\n\n")[0].splitlines()]
    assert {"source", "line", "load", "lcl", "vsc", "fault", "pll", "hinf_power", "antiwindup"} <= set(types)
    text = faultline("components", "FAULT").stdout
    assert all(word in text for word in ("clearing", "default current_zero", "ohm", "signals\n  i"))
    assert "Did you mean 'vsc'" in faultline("components", "vcs", status=2).stderr


@pytest.mark.parametrize("page", ["scenarios.md", "regression.md"])
def test_the_examples_in_the_docs_are_valid(tmp_path, page):
    shutil.copy(ROOT / "scenarios" / "phase_to_ground.yaml", tmp_path)
    examples = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / page).read_text(), flags=re.DOTALL)
    assert len(examples) >= 4
    for text in examples:
        keys = set(yaml.safe_load(text))
        (tmp_path / "example.yaml").write_text(text)
        if "tests" in keys:
            words = ["phase_to_ground.yaml", "--set", "grid_code=example.yaml"]
        elif "limiter" in keys:
            words = ["phase_to_ground.yaml", "--set", "limiter.gains=example.yaml"]
        else:
            words = ["example.yaml"]
        if "faultline" not in keys:
            (tmp_path / "example.yaml").write_text("faultline: 1\nextends: phase_to_ground.yaml\n" + text)
        faultline("validate", *words, cwd=tmp_path)
