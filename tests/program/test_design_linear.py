"""Anti-windup design on linear plants: the reference optima, Example I, the safety report and random plants."""

import re

import numpy as np
import pytest
import yaml
from scipy.linalg import solve_continuous_are
from scipy.signal import tf2ss

import linear_theory as theory
from harness import REFERENCE, SCENARIOS, faultline, sets, simulate, write
from linear_theory import System, design, system

SYNTHESIS = REFERENCE / "synthesis"
FIXED_GAIN = SYNTHESIS / "example1_fixed_gain.yaml"
CASE_A, CASE_B, CASE_C, CASE_D = sorted(SCENARIOS.glob("example1_*.yaml"))
METHODS = ["riccati", "lmi_static", "lmi_dynamic", "full_matrix", "fixed_structure"]

PLANT = system({"a": [[-1, -1], [1, 0]], "b": [[1], [0]]})
PID = System(*tf2ss([0.5, 3.2, 2], [0.1, 1, 0]))
EQUATION_24 = {"num": [1, 231.9], "den": [1, 22.74]}


def multipliers(report):
    """T, and L if it is Popov's criterion, from a global certificate; None without one."""
    line = re.search(r"certificate: the loop is globally stable.*", report)
    return line and [np.array(text.split(","), float) for text in re.findall(r"diag\((.*?)\)", line[0])]


def violation(result, upper=1):
    return float(np.sqrt((np.maximum(result["plant.y"] - upper, 0) ** 2).sum()))


@pytest.mark.parametrize("path", sorted(SYNTHESIS.glob("gamma_*.yaml")), ids=lambda path: path.stem)
def test_reference_optima(tmp_path, path):
    gains, _ = design(tmp_path, path)
    components = yaml.safe_load(path.read_text())["components"]
    assert gains["gamma_optimal"] == pytest.approx(float(path.read_text().split()[2]), rel=1e-6)
    found = theory.equation_5(system(components["plant"]), system(gains), **components["limiter"]["weights"])
    assert gains["gamma"] == pytest.approx(found, rel=1e-6)
    assert gains["gamma_optimal"] < found < 1.05 * gains["gamma_optimal"]


@pytest.mark.parametrize("case, most", [(CASE_B, 4.29), (CASE_C, 5.42)])
def test_the_theorems_give_true_certificates(tmp_path, case, most):
    gains, _ = design(tmp_path, case)
    assert gains["gamma1"] <= most
    for gamma1, holds in [(gains["gamma1"], True), (gains["gamma"] ** 2, True), (0.999 * gains["gamma"] ** 2, False)]:
        assert theory.equation_10_holds(PLANT, system(gains), 0.001, 3.15, gamma1, 10) == holds


def test_theorem_2_keeps_its_poles_within_the_limit(tmp_path):
    gains, _ = design(tmp_path, CASE_C, {"limiter.pole_limit": "5 rad/s"})
    poles = np.linalg.eigvals(gains["a"])
    assert np.abs(poles).max() <= 5 and poles.real.max() < 0


@pytest.mark.parametrize("method", ["lmi_static", "lmi_dynamic"])
def test_equation_10_is_still_certified_when_one_state_is_limited(tmp_path, method):
    gains, _ = design(tmp_path, CASE_B, {"limiter.upper": "[1, .inf]", "limiter.method": method, "limiter.gamma2": 2})
    whole = system(gains)
    assert not whole.d[:, 1].any() and not whole.b[:, 1].any()
    seen = PLANT._replace(c=PLANT.c[:1], d=PLANT.d[:1])
    used = whole._replace(b=whole.b[:, :1], d=whole.d[:, :1])
    assert theory.equation_10_holds(seen, used, 0.001, 3.15, gains["gamma1"], 2)


def test_full_matrix_optimum(tmp_path):
    gains, _ = design(tmp_path, CASE_D, variant="full_matrix")
    assert gains["gamma_optimal"] == pytest.approx(12.509204, abs=1e-5)
    assert len(gains["a"]) == 7
    assert gains["gamma"] == pytest.approx(theory.equation_20(PLANT, PID, system(gains), EQUATION_24, 0.1), rel=1e-6)


@pytest.mark.parametrize(
    "order, constraint, most", [(0, "patterns", 14.503), (1, "patterns", 14.484), (1, "circle", 14.8)]
)
def test_diagonal_designs(tmp_path, order, constraint, most):
    gains, report = design(tmp_path, CASE_D, {"limiter.order": order, "limiter.constraint": constraint})
    compensator = system(gains)
    assert gains["gamma"] <= most
    assert gains["gamma"] == pytest.approx(theory.equation_20(PLANT, PID, compensator, EQUATION_24, 0.1), rel=1e-6)
    assert len(compensator.a) == 3 * order
    assert not compensator.at(1j)[0, 2] and not compensator.at(1j)[1, :2].any()
    loop = theory.around_saturations(PLANT, PID, [1], compensator)
    assert theory.worst_pole(loop, [0, 1, 2]) < 1e-9
    if constraint == "circle":
        assert theory.criterion_holds(loop, [0, 1, 2], *multipliers(report))


def test_the_best_first_order_gamma_belongs_to_an_unsafe_design(tmp_path):
    _, report = design(tmp_path, CASE_D, {"limiter.order": 1, "limiter.constraint": "none"}, status=1)
    assert float(re.search(r"gamma: ([\d.]+)", report)[1]) <= 14.48
    assert "saturation patterns: unstable" in report


def test_the_same_input_gives_the_same_gains(tmp_path):
    assert design(tmp_path, CASE_D, {"limiter.order": 1}) == design(tmp_path, CASE_D, {"limiter.order": 1})


@pytest.mark.parametrize("variant, peaks", [("nominal", [1.3047, 1.3819]), ("compensated", [1.2429, 1.3258])])
def test_the_published_gain(tmp_path, variant, peaks):
    assert simulate(tmp_path, FIXED_GAIN, variant=variant)["plant.y"].max(axis=0) == pytest.approx(peaks, abs=3e-4)


@pytest.mark.parametrize("case", [CASE_A, CASE_B, CASE_C, CASE_D], ids=lambda path: path.stem)
def test_every_shipped_compensator_lowers_the_violation(tmp_path, case):
    nominal, *others = yaml.safe_load(case.read_text())["variants"]
    without = violation(simulate(tmp_path, case, variant=nominal))
    for variant in others:
        assert violation(simulate(tmp_path, case, variant=variant)) < 0.95 * without, variant


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "settings", [{}, {"plant.input_limit": 2}, {"pid.sample_rate": "50 Hz", "pid.delay": 1}], ids=str
)
def test_limits_alone_give_a_useful_design(tmp_path, method, settings):
    chosen = {**settings, "limiter.gains": "null", "limiter.method": method}
    design(tmp_path, FIXED_GAIN, chosen)
    without = violation(simulate(tmp_path, FIXED_GAIN, settings, variant="nominal"))
    assert violation(simulate(tmp_path, FIXED_GAIN, chosen)) < 0.8 * without


OTHER_LOOPS = {
    "double_integrator": (
        {"a": [[0, 1], [0, 0]], "b": [[0], [1]]},
        {"track": [1], "reference": [1], "num": [8, 4], "den": [0.1, 1]},
        [1.05, 0.8],
    ),
    "sampled_feedthrough": (
        {"a": [[-2]], "b": [[2]], "c": [[1]], "d": [[0.2]]},
        {"track": [1], "reference": [1], "num": [0.2, 8], "den": [1, 0], "sample_rate": "100 Hz"},
        [1.02],
    ),
    "motor_in_si": (
        {"a": [[-500, -100], [200, -0.1]], "b": [[1000], [0]], "input_limit": 48},
        {"track": [2], "reference": [100], "num": [0.5, 20], "den": [1, 0], "sample_rate": "10 kHz"},
        [20, np.inf],
    ),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", OTHER_LOOPS)
def test_the_defaults_lower_the_violation_on_other_plants(tmp_path, name, method):
    plant, controller, upper = OTHER_LOOPS[name]
    components = {
        "plant": {"type": "linear_plant", **plant},
        "control": {"type": "linear_controller", "plant": "plant", **controller},
        "limiter": {"type": "antiwindup", "controller": "control", "method": method, "upper": upper},
    }
    scenario = {"simulation": {"stop": 5, "start": "zero"}, "components": components}

    def squared_excess(enabled):
        y = simulate(tmp_path, scenario, {"limiter.enabled": enabled})["plant.y"]
        return (np.maximum(y - upper, 0) ** 2).sum()

    assert squared_excess("true") < 0.7 * squared_excess("false")


@pytest.mark.parametrize("method", METHODS)
def test_a_plant_alone_can_be_designed_for(tmp_path, method):
    settings = {"limiter.method": method, "limiter.weights": "null"}
    gains, report = design(tmp_path, SYNTHESIS / "gamma_plant_4.yaml", settings)
    assert np.isfinite(gains["gamma"]) and "unproved" in report


def test_the_report_names_a_change_of_objective_only_if_there_was_one(tmp_path):
    _, supplied = design(tmp_path, FIXED_GAIN, {"limiter.gains": SYNTHESIS / "unsafe_gains.yaml"}, status=1)
    _, designed = design(tmp_path, FIXED_GAIN, {"limiter.gains": "null"})
    assert "gave no safe design" not in supplied + designed
    # The closed-loop objective needs a stable nominal loop, and this integral gain does not give one.
    _, fallen_back = design(
        tmp_path,
        FIXED_GAIN,
        {"limiter.gains": "null", "limiter.constraint": "none", "pid.num": [3], "pid.den": [1, 0]},
        status=1,
    )
    assert "so the paper's was used" in fallen_back


def test_unsafe_gains_fail_design_but_still_run(tmp_path):
    settings = {"limiter.gains": SYNTHESIS / "unsafe_gains.yaml", "simulation.stop": "0.2 s"}
    _, report = design(tmp_path, FIXED_GAIN, settings, status=1)
    assert re.search(r"unstable; a pole at \+14\.5\d* rad/s with y1 saturated", report)
    assert float(re.search(r"gamma: ([\d.]+)", report)[1]) == pytest.approx(14.4763, abs=1e-4)
    assert "unstable" in faultline("run", FIXED_GAIN, "-o", tmp_path / "run.h5", *sets(settings)).stderr


@pytest.mark.parametrize(
    "settings, finding",
    [
        # The paper's own loop is stable with this gain; the nominal one around it is not.
        ({"pid.num": "[0.8]", "pid.den": "[1, 0]", "limiter.gains": "{d: [[0, -0.5]]}"}, "with y2 saturated"),
        ({"limiter.gains": "{a: [[0.1]], b: [[1, 0]], c: [[1]], d: [[1, 1]]}"}, "unstable by itself"),
        ({"plant.input_limit": 2, "limiter.gains": "{d: [[1, 1, 0], [0, 0, -1]]}"}, "ill-posed"),
        ({"plant.input_limit": 2, "pid.sample_rate": "1 kHz", "limiter.gains": "{d: [[1, 1, 0], [0, 0, 1]]}"}, "u1"),
        ({"pid.sample_rate": "10 Hz", "pid.delay": 1, "limiter.gains": "{d: [[12, 0]]}"}, "y1"),
    ],
)
def test_other_kinds_of_instability(tmp_path, settings, finding):
    assert finding in design(tmp_path, FIXED_GAIN, settings, status=1)[1]


@pytest.mark.parametrize("rate, delay", [("continuous", 0), ("10 Hz", 0), ("10 Hz", 2)])
def test_the_reported_pole_is_the_simulated_one(tmp_path, rate, delay):
    """An output that runs away beyond its limit keeps one pattern frozen, and grows at that pattern's rate."""
    settings = {
        "plant.d": "[[0.1], [0.05]]",
        "pid.sample_rate": rate,
        "pid.delay": delay,
        "limiter.upper": "[.inf, 0]",
        "limiter.gains": "{a: [[-2]], b: [[0, 2]], c: [[-40]], d: [[0, 0.5]]}",
        "simulation.stop": "6 s",
    }
    pole = re.search(r"a pole at (\S+) rad/s with y2", design(tmp_path, FIXED_GAIN, settings, status=1)[1])
    output = simulate(tmp_path, FIXED_GAIN, settings)["plant.y"][:, 1]
    assert np.log(output[-1] / output[-1001]) == pytest.approx(float(pole[1]), rel=2e-3)


def test_certificates_of_example_1(tmp_path):
    for gain, criterion in [([1.3057, 0.9549], "circle"), ([5.66, 5.25], "Popov")]:
        _, report = design(tmp_path, FIXED_GAIN, {"limiter.gains": {"d": [gain]}})
        assert f"{criterion} criterion" in report
        loop = theory.around_saturations(PLANT, PID, [1], system({"d": [gain]}))
        assert theory.criterion_holds(loop, [0, 1], *multipliers(report))
    assert "unproved" in design(tmp_path, CASE_D)[1]
    step = re.search(r"regional.* up to ([\d.]+)", design(tmp_path, CASE_D, {"pid.reference": "[0.5]"})[1])
    assert float(step[1]) == pytest.approx(0.80, abs=0.01)


@pytest.mark.parametrize(
    "settings, words",
    [
        ({"limiter.weights.action": 0}, ["D12", "weights.action"]),
        ({"limiter.weights.error": "{num: [1], den: [1, 0]}"}, ["'error'", "must be stable"]),
        ({"limiter.weights.error": "{num: [1, 0, 0], den: [1, 1]}"}, ["improper"]),
        ({"plant.a": "[[-1, 0], [0, 1]]"}, ["not stabilisable", "pole at 1"]),
        ({"plant.a": "[[-1, 0], [1, 1]]", "limiter.upper": "[1, .inf]"}, ["not detectable"]),
        ({"limiter.gains": "{d: [[1, 2, 3]]}"}, ["1 outputs and 3 inputs"]),
        ({"limiter.method": "lmi_dynamic", "limiter.h1": 2}, ["'h2'"]),
        (
            {"limiter.method": "lmi_static", "limiter.gamma2": 0.01, "limiter.upper": "[.inf, 1]", "limiter.alpha": 1},
            ["infeasible", "gamma2"],
        ),
        ({"limiter.objective": "closed_loop", "pid.num": "[-1]"}, ["stable nominal loop"]),
    ],
)
def test_an_ill_posed_problem_names_its_cause(tmp_path, settings, words):
    _, message = design(tmp_path, CASE_A, settings, status=2)
    assert all(word in message for word in words), message


@pytest.mark.parametrize("states, method, words", [(60, "lmi_static", "unknowns"), (151, "riccati", "151 states")])
def test_a_plant_that_is_too_large_is_refused(tmp_path, states, method, words):
    plant = System(np.eye(states, k=-1) - np.eye(states), np.eye(states, 1), np.eye(1, states), np.zeros((1, 1)))
    limiter = {"type": "antiwindup", "plant": "plant", "method": method}
    scenario = {"components": {"plant": {"type": "linear_plant", **plant.keys()}, "limiter": limiter}}
    assert words in design(tmp_path, scenario, status=2)[1]


def test_a_key_that_the_method_ignores_is_pointed_out(tmp_path):
    assert "riccati does not use 'order'" in design(tmp_path, CASE_A, {"limiter.order": 2})[1]


def test_the_lmi_solver_is_silent_and_ignores_its_parameter_file(tmp_path):
    (tmp_path / "param.csdp").write_text("maxiter=1\nprintlevel=3\n")
    done = faultline("design", CASE_B, "-o", "gains.yaml", cwd=tmp_path)
    assert "Iter" not in done.stdout + done.stderr and "4.2867" in done.stdout


def random_loop(seed):
    """A plant, stable or not, under integral state feedback from an LQR design."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 5), rng.integers(1, 3)
    a, b = rng.normal(size=(n, n)), rng.normal(size=(n, m))
    a -= (np.linalg.eigvals(a).real.max() - rng.choice([-0.6, -0.2, 0.2])) * np.eye(n)
    c = np.eye(n) if seed % 2 else rng.normal(size=(m + rng.integers(0, 2), n))
    whole_a = np.block([[a, np.zeros((n, m))], [c[:m], np.zeros((m, m))]])
    whole_b = np.vstack([b, np.zeros((m, m))])
    gain = whole_b.T @ solve_continuous_are(whole_a, whole_b, np.eye(n + m), np.eye(m))
    plant = System(a, b, c, np.zeros((len(c), m)))
    return plant, System(np.zeros((m, m)), np.eye(m), gain[:, n:], np.zeros((m, m))), gain[:, :n]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_reports_on_random_plants_hold(tmp_path, seed, method):
    plant, controller, feedback = random_loop(seed)
    (p, m), tracked = plant.d.shape, list(range(plant.d.shape[1]))
    at_rest = np.linalg.solve(
        np.block([[plant.a, plant.b], [plant.c[:m], plant.d[:m]]]), np.repeat([0, 1], [len(plant.a), m])
    )
    settled = plant.c @ at_rest[:-m]
    limits = (1.3 * np.abs(settled) + 0.1).tolist()
    servo = {
        "plant": "plant",
        "track": [k + 1 for k in tracked],
        "reference": [1] * int(m),
        "state_feedback": feedback.tolist(),
    }
    limiter = {"controller": "servo", "method": method, "upper": limits, "lower": [-x for x in limits]}
    components = {
        "plant": {"type": "linear_plant", **plant.keys()},
        "servo": {"type": "linear_controller", **servo, **controller.keys()},
        "limiter": {"type": "antiwindup", **limiter},
    }
    scenario = write(tmp_path / "loop.yaml", {"components": components})
    gains, report = design(tmp_path, scenario)

    limited = list(range(p))
    loop = theory.around_saturations(plant, controller, tracked, system(gains), feedback)
    worst = float(re.search(r"all stable; worst pole (\S+)", report)[1])
    assert theory.worst_pole(loop, limited) == pytest.approx(worst, rel=2e-3)
    if proof := multipliers(report):
        assert theory.criterion_holds(loop, limited, *proof)
    step = re.search(r"regional.* up to ([\d.]+)", report)
    if proof or (step and float(step[1]) > 1):
        run = {"simulation": {"stop": 15 / -worst, "output_step": 0.1 / -worst, "start": "zero"}}
        result = simulate(tmp_path, {"extends": str(scenario), **run})
        assert result["plant.y"][-1] == pytest.approx(settled, rel=1e-3, abs=1e-3)
