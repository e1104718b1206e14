"""What the check of stability adds to a run and to a sweep, and the rightmost modes of a large farm."""

from bench import PROGRAM, ROOT, Bench, sets
from converter_speed import FIXED


def run(bench: Bench) -> None:
    def with_and_without(command: list[object], repeats: int) -> list[float]:
        flags = (["--set", f"simulation.check_stability={flag}"] for flag in ("true", "false"))
        return [bench.yardsticks([*command, *flag], repeats) for flag in flags]

    def added(command: list[object], repeats: int) -> float:
        with_it, without = with_and_without(command, repeats)
        return with_it - without

    result = bench.folder / "checked.h5"
    for model in ("averaged", "switched"):
        settings = sets({"vsc.model": model, "record": "[]"})
        one: list[object] = [PROGRAM, "run", FIXED, "--variant", "compensated", "-o", result, *settings]
        bench.report(f"the check in a run of one {model} converter: yardsticks", added(one, 15), 10)

    farm = sets({"simulation.stop": 1e-4, "record": "[]"})
    cost = added([PROGRAM, "run", ROOT / "scenarios/wind_farm.yaml", "-o", result, *farm], 3)
    bench.report("the rightmost modes of 100 turbines: yardsticks", cost, 1500)

    faults = sets({"sweep.fault.position": "{from: 0.05, to: 0.95, count: 100}"})
    with_it, without = with_and_without([PROGRAM, "sweep", FIXED, "-o", bench.folder / "checked", "-j", 1, *faults], 5)
    bench.report("a sweep of 100 faults on three variants, with the check over without it", with_it / without, 1.2)
