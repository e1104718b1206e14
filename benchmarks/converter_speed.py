"""One converter: long runs, a whole short process, memory, and the design."""

import numpy as np
from bench import PROGRAM, ROOT, Bench, megabytes, seconds, sets, signal

FIXED = ROOT / "tests/reference/converter/fixed_gains.yaml"
AMPERE = 50e3 / 400 * np.sqrt(2 / 3)


def run(bench: Bench) -> None:
    result = bench.folder / "converter.h5"

    def command(settings: dict[str, object]) -> list[object]:
        return [PROGRAM, "run", FIXED, "--variant", "compensated", "-o", result, *sets(settings)]

    sparse: dict[str, object] = {"simulation.output_step": "1 ms", "record": "[filter.i2]"}
    for model, target in (("switched", 4), ("averaged", 2)):
        cost = bench.yardsticks(command(sparse | {"vsc.model": model, "simulation.stop": 100})) / 100
        bench.report(f"{model}, 100 s, one signal every 1 ms: yardsticks per simulated second", cost, target)

    link = "{type: dc_link, converter: vsc, c: 4 mF, power: 50 kW, chopper: {r: 12 ohm, above: 900 V, below: 870 V}}"
    real: dict[str, object] = {"link": link, "control.vdc_ref": "800 V", "events": "[]", "vsc.dead_time": "2 us"}
    cost = bench.yardsticks(command(sparse | real | {"vsc.model": "switched", "simulation.stop": 100})) / 100
    bench.report("switched, with a DC link, its loop and dead time: yardsticks per simulated second", cost, 8)

    switched: dict[str, object] = {"vsc.model": "switched"}
    bench.report("switched, 0.3 s, every signal every 10 us: yardsticks", bench.yardsticks(command(switched), 9), 40)
    ours = signal(result, "filter.i1")
    seconds(command(switched | {"simulation.solver": "cvode", "simulation.rtol": 1e-10}), 1)
    error = np.abs(ours - signal(result, "filter.i1")).max() / AMPERE
    bench.report("  its current against CVODE at rtol 1e-10, pu", error, 1e-6)

    continuous = switched | {"control.sample_rate": "continuous", "record": "[filter.i1]"}
    unchecked = continuous | {"simulation.check_stability": "false"}
    bench.report("switched, with a continuous controller, 0.3 s: yardsticks", bench.yardsticks(command(unchecked)), 150)
    ours = signal(result, "filter.i1")
    seconds(command(unchecked | {"simulation.solver": "cvode", "simulation.rtol": 1e-10}), 1)
    error = np.abs(ours - signal(result, "filter.i1")).max() / AMPERE
    bench.report("  its current against CVODE at rtol 1e-10, pu", error, 1e-4)

    short, long = (megabytes(command(sparse | switched | {"simulation.stop": stop})) for stop in (10, 100))
    bench.report("peak memory for 10 s, MB", short)
    bench.report("peak memory for 100 s over that for 10 s", long / short, 1.1)

    shipped = ROOT / "scenarios/phase_to_ground.yaml"
    cost = bench.yardsticks([PROGRAM, "design", shipped, "-o", bench.folder / "gains.yaml"], 5)
    bench.report("nominal and fixed-structure designs, with their certificates: yardsticks", cost, 350)
    five = [f"--variant={name}" for name in ("nominal", "compensated", "cross_fed", "pi", "best")]
    cost = bench.yardsticks([PROGRAM, "compare", shipped, *five, "-o", bench.folder / "comparison"], 5)
    bench.report("a comparison of five variants, with their designs and its report: yardsticks", cost, 400)
