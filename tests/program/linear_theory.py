"""The paper's equations in NumPy and SciPy, written apart from the program so that they can check it."""

import itertools
from typing import NamedTuple

import numpy as np
import yaml
from scipy.linalg import block_diag
from scipy.optimize import minimize_scalar

from harness import faultline, sets, write


class System(NamedTuple):
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray

    def at(self, s):
        return self.c @ np.linalg.solve(s * np.eye(len(self.a)) - self.a, self.b) + self.d

    def keys(self):
        return {name: matrix.tolist() for name, matrix in self._asdict().items()}


def system(keys):
    """From a gains entry or a linear_plant."""
    if "a" not in keys:
        d = np.array(keys["d"], float)
        return System(np.zeros((0, 0)), np.zeros((0, d.shape[1])), np.zeros((len(d), 0)), d)
    a, b = np.array(keys["a"], float), np.array(keys["b"], float)
    c = np.array(keys.get("c", np.eye(len(a))), float)
    return System(a, b, c, np.array(keys.get("d", np.zeros((len(c), b.shape[1]))), float))


def design(folder, scenario, settings=None, variant=None, status=0):
    """Runs `faultline design` and returns the limiter's entry and the printed report."""
    if isinstance(scenario, dict):
        scenario = write(folder / "scenario.yaml", scenario)
    chosen = ["--variant", variant] if variant else []
    done = faultline("design", scenario, "-o", folder / "gains.yaml", *chosen, *sets(settings or {}), status=status)
    entry = yaml.safe_load((folder / "gains.yaml").read_text())["limiter"] if status == 0 else {}
    figures = {name: float(value) for name, value in entry.items() if not isinstance(value, list)}
    return {**entry, **figures}, done.stdout + done.stderr


def weight(value, s):
    return np.polyval(value["num"], s) / np.polyval(value["den"], s) if isinstance(value, dict) else value


def supremum(function, points=700):
    """Of a function of s on the imaginary axis: a sweep, then a search about its highest peaks."""
    logs = np.linspace(-5, 7, points)
    values = np.array([function(1j * 10**x) for x in logs])
    best = values.max()
    tops = np.flatnonzero((values >= np.roll(values, 1)) & (values >= np.roll(values, -1)))
    for k in tops[np.argsort(values[tops])[-8:]]:
        bounds = logs[max(k - 1, 0)], logs[min(k + 1, points - 1)]
        best = max(best, -minimize_scalar(lambda x: -function(1j * 10**x), bounds=bounds, method="bounded").fun)
    return best


def equation_5(plant, compensator, error, action, scales=(1, 1)):
    """The norm, with y-hat and u_c multiplied by `scales`."""

    def gain(s):
        g, k = plant.at(s), compensator.at(s)
        one = np.eye(len(g))
        saturation_error = np.linalg.solve(one + g @ k, np.hstack([scales[0] * one, -scales[1] * g]))
        return np.linalg.norm(np.vstack([weight(error, s) * one, weight(action, s) * k]) @ saturation_error, 2)

    return supremum(gain)


def equation_10_holds(plant, compensator, alpha, beta, gamma1, gamma2):
    return equation_5(plant, compensator, beta**0.5, alpha**0.5, (gamma1**-0.5, gamma2**-0.5)) < 1 + 1e-7


def equation_20(plant, controller, compensator, error, action):
    """The norm, with one weight on both saturation errors and a constant on both actions."""

    def gain(s):
        g, k, m = plant.at(s), controller.at(s), compensator.at(s)
        p, n = g.shape
        values = np.vstack([g, np.eye(n)])  # from u to [y; u]
        inputs = np.hstack([np.eye(p + n), -values @ k])
        errors = np.linalg.solve(np.eye(p + n) + values @ np.hstack([np.eye(n), k]) @ m, inputs)
        return np.linalg.norm(np.vstack([weight(error, s) * errors, action * m @ errors]), 2)

    return supremum(gain)


def around_saturations(plant, controller, tracked, compensator, state_feedback=None):
    """The continuous nominal loop with the compensator, from sat([y; u]) - [y; u] to [y; u]. The plant has no d."""
    (p, m), k, g = plant.d.shape, controller, compensator
    pad_in, pad_out = np.eye(g.d.shape[1], p + m), np.eye(m + len(tracked), len(g.d))
    sizes = np.cumsum([len(plant.a), len(k.a), len(g.a), p + m])
    x, xk, xg, d = np.split(np.eye(sizes[-1]), sizes[:-1])
    action = pad_out @ (g.c @ xg + g.d @ pad_in @ d)
    e = action[m:] - plant.c[tracked] @ x
    u = k.c @ xk + k.d @ e + action[:m] - (0 if state_feedback is None else state_feedback @ x)
    rates = block_diag(plant.a, k.a, g.a) @ np.vstack([x, xk, xg])
    rates += np.vstack([plant.b @ (u + d[p:]), k.b @ e, g.b @ pad_in @ d])
    values, n = np.vstack([plant.c @ x, u]), sizes[-2]
    return System(rates[:, :n], rates[:, n:], values[:, :n], values[:, n:])


def worst_pole(loop, limited):
    """The largest real part over the saturation patterns of the `limited` channels."""
    worst, one = -np.inf, np.eye(len(loop.d))
    for chosen in itertools.product([0, 1], repeat=len(limited)):
        pattern = one[:, limited] @ np.diag(chosen) @ one[limited]
        frozen = loop.a - loop.b @ np.linalg.solve(one + pattern @ loop.d, pattern @ loop.c)
        worst = max(worst, np.linalg.eigvals(frozen).real.max())
    return worst


def criterion_holds(loop, limited, sector, popov=None):
    """Whether He(T (I + M) + s L M) is positive definite on the imaginary axis, with M stable."""

    def shortfall(s):
        m = loop.at(s)[np.ix_(limited, limited)]
        n = np.diag(sector) @ (np.eye(len(m)) + m) + (0 if popov is None else s * np.diag(popov) @ m)
        return -np.linalg.eigvalsh(n + n.conj().T)[0]

    return np.linalg.eigvals(loop.a).real.max() < 0 and supremum(shortfall) < 0
