"""The wind farm with 10, 100 and 1,000 turbines."""

import numpy as np
from bench import PROGRAM, ROOT, Bench, megabytes, seconds, sets, signal

AMPERE = 2e6 / 690 * np.sqrt(2 / 3)


def run(bench: Bench) -> None:
    result = bench.folder / "farm.h5"

    def command(count: int, stop: float, more: dict[str, object] | None = None) -> list[object]:
        """The grid and the main transformer grow with the farm, so that every turbine meets the same fault."""
        size = count / 100
        settings: dict[str, object] = {
            "repeat.turbine.count": count,
            "export.r": 1.7 / size,
            "export.l": 0.04 / size,
            "fault.r": 2 / size,
            "main.rating": 240e6 * size,
            "station.p": 4e6 * size,
            "simulation.stop": stop,
            "simulation.check_stability": "false",
        }
        return [PROGRAM, "run", ROOT / "scenarios/wind_farm.yaml", "-o", result, *sets(settings | (more or {}))]

    setup, cost, memory = {}, {}, {}
    for count, stop in ((10, 5), (100, 1), (1000, 1)):
        setup[count] = bench.yardsticks(command(count, 1e-4))
        cost[count] = (bench.yardsticks(command(count, stop)) - setup[count]) / stop
        memory[count] = megabytes(command(count, 0.3))
        limited = count == 100
        bench.report(f"{count} converters: yardsticks per simulated second", cost[count], 850 if limited else None)
        bench.report(
            "  set-up, with the design and the steady start: yardsticks", setup[count], 1000 if limited else None
        )
        bench.report("  peak memory, MB", memory[count], 500 if limited else None)
    bench.report("100 over 10: time", cost[100] / cost[10], 15)
    bench.report("1,000 over 100: time", cost[1000] / cost[100], 15)
    bench.report("1,000 over 100: set-up", setup[1000] / setup[100], 15)
    bench.report("1,000 over 100: memory", memory[1000] / memory[100], 15)

    seconds(command(100, 0.2), 1)
    ours = signal(result, "filter_1.i2")
    seconds(command(100, 0.2, {"simulation.solver": "exact"}), 1)
    error = np.abs(ours - signal(result, "filter_1.i2")).max() / AMPERE
    bench.report("100 converters through the fault, against the exact solver, pu", error, 1e-3)
