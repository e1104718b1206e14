"""The wind farm: averaged, switched, with many sample rates, and its floor."""

import numpy as np
from bench import PROGRAM, ROOT, Bench, megabytes, seconds, sets, signal

AMPERE = 2e6 / 690 * np.sqrt(2 / 3)
SPARSE: dict[str, object] = {"simulation.solver": "sparse"}
EXACT: dict[str, object] = {"simulation.solver": "exact"}


def sized(count: int, stop: float) -> dict[str, object]:
    """The grid and the main transformer grow with the farm, so that every turbine meets the same fault."""
    size = count / 100
    return {
        "repeat.turbine.count": count,
        "export.r": 1.7 / size,
        "export.l": 0.04 / size,
        "fault.r": 2 / size,
        "main.rating": 240e6 * size,
        "station.p": 4e6 * size,
        "simulation.stop": stop,
        "simulation.check_stability": "false",
    }


def run(bench: Bench) -> None:
    averaged(bench)
    switched(bench)
    own_rates(bench)
    floor(bench)


def command_for(bench: Bench, name: str, settings: dict[str, object]) -> list[object]:
    return [PROGRAM, "run", ROOT / f"benchmarks/{name}.yaml", "-o", bench.folder / "farm.h5", *sets(settings)]


def check_currents(
    bench: Bench, name: str, settings: dict[str, object], reference: dict[str, object], most: float
) -> None:
    """Through the fault, and between the samples too. `most` is for the grid current."""
    fine = {"simulation.stop": 0.2, "simulation.output_step": "7 us", "record": "[filter_1.i1, filter_1.i2]"}
    currents = []
    for solver in (SPARSE, reference):
        seconds(command_for(bench, name, settings | fine | solver), 1)
        currents.append(np.array([signal(bench.folder / "farm.h5", f"filter_1.{side}") for side in ("i2", "i1")]))
    grid, converter = np.abs(currents[0] - currents[1]).max(axis=(1, 2)) / AMPERE
    size = settings["repeat.turbine.count"]
    bench.report(f"{name} with {size}: grid current against {' '.join(map(str, *reference.items()))}, pu", grid, most)
    bench.report("  converter current, with its ripple, pu", converter, 3 * most)


def averaged(bench: Bench) -> None:
    result = bench.folder / "farm.h5"

    def command(count: int, stop: float, more: dict[str, object] | None = None) -> list[object]:
        settings = sized(count, stop) | (more or {})
        return [PROGRAM, "run", ROOT / "scenarios/wind_farm.yaml", "-o", result, *sets(settings)]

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


def switched(bench: Bench) -> None:
    cost, memory = {}, {}
    for count, stop in ((10, 3), (100, 1), (1000, 0.3)):
        repeats = 1 if count == 1000 else 3
        spread: dict[str, object] = {"repeat.turbine.components.control_$n.p_ref": f"$(0.9 - {0.3 / count}*n) pu"}
        setup = bench.yardsticks(command_for(bench, "switched_farm", sized(count, 1e-4) | spread), repeats)
        cost[count] = (
            bench.yardsticks(command_for(bench, "switched_farm", sized(count, stop) | spread), repeats) - setup
        ) / stop
        memory[count] = megabytes(command_for(bench, "switched_farm", sized(count, 0.11) | spread))
        target = 600 if count == 100 else None
        bench.report(f"{count} unequal switched converters: yardsticks per simulated second", cost[count], target)
        bench.report("  set-up: yardsticks", setup)
        bench.report("  peak memory, MB", memory[count])
    bench.report("1,000 over 100: time", cost[1000] / cost[100], 15)
    bench.report("1,000 over 100: memory", memory[1000] / memory[100], 15)

    check_currents(bench, "switched_farm", sized(100, 0), {"simulation.rtol": 1e-9}, 1e-4)
    check_currents(bench, "switched_farm", sized(10, 0), EXACT, 1e-4)
    check_currents(
        bench, "switched_cables", {"repeat.turbine.count": 10, "simulation.check_stability": "false"}, EXACT, 1e-4
    )


def own_rates(bench: Bench) -> None:
    gains = bench.folder / "turbine.yaml"  # each rate would have a design of its own, which takes longer than the run
    seconds([PROGRAM, "design", ROOT / "scenarios/wind_farm.yaml", "-o", gains, *sets(sized(1, 0.3))], 1)
    fixed: dict[str, object] = {f"{name}_*.gains": f"{gains}#{name}_1" for name in ("control", "limiter")}

    def cost(settings: dict[str, object]) -> float:
        long, short = (command_for(bench, "own_rates", sized(20, stop) | fixed | settings) for stop in (10, 1e-4))
        return (bench.yardsticks(long) - bench.yardsticks(short)) / 10

    one, many = cost({"control_*.sample_rate": "10 kHz"}), cost({})
    bench.report("20 converters at one sample rate: yardsticks per simulated second", one)
    bench.report("  each at its own, over that", many / one, 2)
    check_currents(bench, "own_rates", sized(20, 0) | fixed, EXACT, 1e-3)


def floor(bench: Bench) -> None:
    without, with_it = (
        bench.yardsticks(command_for(bench, "switched_farm", sized(4, 0.2) | {"metrics": metrics}))
        for metrics in ("[]", "[floor]")
    )
    bench.report("what the floors of four switched converters add: yardsticks", with_it - without, 500)
