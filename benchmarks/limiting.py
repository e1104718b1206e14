"""How near the barrier and a tuned compensator come to the least possible peak, and what tuning costs."""

import csv
import json
import subprocess
from pathlib import Path

import numpy as np
from bench import PROGRAM, ROOT, Array, Bench, sets

SUITES = ROOT / "benchmarks" / "ride_through"
SUITE = SUITES / "suite.yaml"
PHASES = ["ag", "bg", "cg", "ab", "bc", "ca", "abg", "bcg", "cag", "abc", "abcg"]

Settings = dict[str, object]


def sweep(bench: Bench, scenario: Path, variant: str, settings: Settings) -> tuple[Array, Array, Array]:
    """Each case's gap, recovery in ms, and slips."""
    chosen = ["--variant", variant] if variant else []
    options = [*chosen, *sets({"metrics": "[floor]"} | settings), "--waveforms", "none"]
    folder = bench.folder / "limiting"
    done = subprocess.run([str(PROGRAM), "sweep", str(scenario), "-o", str(folder), *options], capture_output=True)
    if done.returncode > 1:
        raise RuntimeError(done.stderr.decode())
    rows = list(csv.DictReader((folder / "results.csv").read_text().splitlines()))
    peak, floor, recovery, slips = (
        np.array([float(row[name]) for row in rows])
        for name in ("peak_grid_current", "floor", "recovery_time", "pole_slips")
    )
    return peak / np.maximum(1.2, floor), 1e3 * recovery, slips


def random_case(random: np.random.Generator) -> Settings:
    """A fault or a sag with a phase jump, at any instant, power and strength of grid."""
    start, duration = random.uniform(0.02, 0.04), random.uniform(0.03, 0.15)
    case: Settings = {
        "line.scr": random.uniform(2.5, 10),
        "control.p_ref": f"{random.uniform(-0.7, 1)} pu",
        "control.q_ref": f"{random.uniform(-0.2, 0.2)} pu",
        "vsc.model": str(random.choice(["averaged", "switched"])),
    }
    if random.random() < 0.7:
        fault = {"phases": str(random.choice(PHASES)), "position": random.uniform(0.05, 0.9)}
        return case | {"fault": fault | {"r": 10 ** random.uniform(-1.7, 0), "start": start, "duration": duration}}
    sag = {"type": "sag", "source": "grid", "voltage": random.uniform(0.1, 0.8), "start": start, "duration": duration}
    return case | {"fault.enabled": False, "sag": sag | {"phase_jump": f"{random.uniform(-30, 30)} deg"}}


def run(bench: Bench) -> None:
    gap, recovery, _ = sweep(bench, SUITE, "barrier", {})
    bench.report("the barrier on the 286 faults: worst gap", gap.max(), 1.015)
    bench.report("  median recovery, ms", float(np.median(recovery)), 25)
    bench.report("  worst recovery, ms", recovery.max(), 75)
    for title, path, value in (("1 % noise", "control.sensors.noise", 0.01), ("no damping resistor", "filter.rd", 0)):
        bench.report(f"  worst gap with {title}", sweep(bench, SUITE, "barrier", {path: value})[0].max(), 1.02)

    random = np.random.default_rng(2027)
    cases = {f"case {k}": random_case(random) for k in range(200)}
    unseen = bench.folder / "unseen.yaml"
    axes = {"vsc.model": None, "condition": None, "fault.phases": None, "random": {"cases": cases}}
    unseen.write_text(json.dumps({"faultline": 1, "extends": str(SUITE), "sweep": axes}))
    gap, _, slips = sweep(bench, unseen, "barrier", {})
    bench.report("200 random faults and sags: share within 1 %", float(np.mean(gap <= 1.01)), at_least=0.95)
    bench.report("  worst gap", gap.max(), 1.05)
    bench.report("  cases that slip", float(np.sum(slips > 0)))

    gaps = []
    for converter in sorted((SUITES / "converters").glob("*.yaml")):
        gap, recovery, slips = sweep(bench, converter, "barrier", {"vsc.model": "averaged"})
        bench.report(
            f"{converter.stem}: worst gap", gap.max() if recovery.max() <= 250 and not slips.any() else np.inf, 1.25
        )
        gaps.append(gap.max())
    bench.report(
        "converters, the project's own among them, with a gap within 1.05", sum(g <= 1.05 for g in gaps), at_least=7
    )

    tuned = bench.folder / "tuned.yaml"
    cost = bench.yardsticks([PROGRAM, "tune", SUITE, "--variant", "cross_fed", "-o", tuned, "-j", 2], 1)
    bench.report("tuning cross_fed for the 286 faults on two threads: yardsticks", cost, 10_000)
    gap, recovery, _ = sweep(bench, tuned, "", {})
    bench.report("  its median gap", float(np.median(gap)), 1.06)
    bench.report("  its worst gap", gap.max())
    bench.report("  its median recovery, ms", float(np.median(recovery)))
