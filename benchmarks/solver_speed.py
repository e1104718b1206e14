"""Error against time for every solver and for ngspice, on one switched circuit. Draws results/solvers.svg."""

from pathlib import Path

import matplotlib
import numpy as np
from bench import PROGRAM, ROOT, Array, Bench, seconds, sets, signal
from matplotlib.figure import Figure

NETWORK = ROOT / "tests/reference/networks/switched_ag_fault.yaml"
STOP, STEP, HALF_PERIOD = 0.12, 1e-5, 1e-4
COLOURS = {"exact": "#000000", "sparse": "#009E73", "cvode": "#0072B2", "ida": "#E69F00", "ngspice": "#CC79A7"}


def leg(phase: int) -> str:
    """A leg's voltage, with edges of 2 ns centred on their true instants."""
    half = np.arange(round(STOP / HALF_PERIOD))
    before = np.where(half % 2 == 0, 1, -1)
    m = 0.85 * np.cos(100 * np.pi * half * HALF_PERIOD + np.radians(12 - 120 * phase))
    edges = (half + (1 + before * m) / 2) * HALF_PERIOD
    return "".join(f"\n+ {t - 1e-9:.12f} {400 * v} {t + 1e-9:.12f} {-400 * v}" for t, v in zip(edges, before))


def netlist(step: float, output: Path) -> str:
    """The same circuit with the fault left on. The two 1 Mohm resistors give ngspice's floating nodes a voltage."""
    cards = ["switched converter", "Rm mid 0 1e6", "Rn star 0 1e6", "Vc c 0 PWL(0 0 42.999999m 0 43.000001m 1)"]
    cards += ["S1 fa 0 c 0 contact", ".model contact SW(Vt=0.5 Ron=0.1 Roff=1e9)"]
    for k, p in enumerate("abc"):
        cards += [f"Vl{p} u{p} mid PWL(0 400{leg(k)})", f"R1{p} u{p} v{p} 10m", f"L1{p} v{p} w{p} 0.5m"]
        cards += [f"Rd{p} w{p} x{p} 0.3", f"C{p} x{p} star 100u", f"R2{p} w{p} y{p} 5m", f"L2{p} y{p} p{p} 0.2m"]
        cards += [f"Rl{p} p{p} 0 8", f"R3{p} p{p} q{p} 20m", f"L3{p} q{p} f{p} 0.5m", f"R4{p} f{p} g{p} 20m"]
        cards += [f"L4{p} g{p} e{p} 0.5m", f"Ve{p} e{p} 0 SIN(0 {400 * np.sqrt(2 / 3)} 50 0 0 {90 - 120 * k})"]
    cards += [".control", f"tran {STEP} {STOP} 0 {step} uic", f"wrdata {output} i(L2a)", "quit", ".endc", ".end", ""]
    return "\n".join(cards)


def draw(points: dict[str, list[tuple[float, float]]], path: Path) -> None:
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "faultline"})
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for (name, found), marker in zip(points.items(), "*sod^"):
        axes.loglog(*zip(*found), marker=marker, color=COLOURS[name], label=name, markersize=12 if marker == "*" else 6)
    axes.set(
        xlabel="whole process for 0.12 simulated seconds, yardsticks", ylabel="largest error over the peak current"
    )
    axes.grid(color="#dddddd")
    axes.legend(loc="lower right")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def run(bench: Bench) -> None:
    result = bench.folder / "solver.h5"

    def command(solver: str, rtol: float) -> list[object]:
        settings = {"simulation.solver": solver, "simulation.rtol": rtol, "fault.duration": 1, "record": "[filter.i2]"}
        return [PROGRAM, "run", NETWORK, "-o", result, *sets(settings)]

    # The reference is CVODE's, so that the exact solver is not its own judge.
    seconds(command("cvode", 1e-13), 1)
    reference = signal(result, "filter.i2")[:, 0]
    points: dict[str, list[tuple[float, float]]] = {name: [] for name in COLOURS}

    def add(name: str, setting: str, cost: float, current: Array, most: float | None) -> None:
        error = float(np.abs(current - reference).max() / np.abs(reference).max())
        points[name].append((cost, error))
        bench.report(f"{name}{setting}: {cost:.0f} yardsticks, with an error of", error, most)

    add("exact", "", bench.yardsticks(command("exact", 1e-6)), signal(result, "filter.i2")[:, 0], 1e-9)
    for solver in ("sparse", "cvode", "ida"):
        for rtol in (1e-4, 1e-6, 1e-8, 1e-10):
            cost = bench.yardsticks(command(solver, rtol))
            add(solver, f" at rtol {rtol:g}", cost, signal(result, "filter.i2")[:, 0], 2e-4 if rtol <= 1e-8 else None)
    for step in (1e-5, 2e-6, 5e-7):
        circuit, table = bench.folder / "circuit.cir", bench.folder / "spice.txt"
        circuit.write_text(netlist(step, table))
        cost = bench.yardsticks(["ngspice", "-b", circuit], 1)
        current = np.interp(np.arange(len(reference)) * STEP, *np.loadtxt(table).T)
        add("ngspice", f" at a step of {step:g} s", cost, current, 2e-4 if step < 1e-6 else None)
    draw(points, ROOT / "results/solvers.svg")
