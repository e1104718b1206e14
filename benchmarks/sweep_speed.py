"""A sweep of switched cases with fixed gains: its time, what a second thread gains, and its memory."""

from bench import PROGRAM, ROOT, Bench, megabytes, sets

FIXED = ROOT / "tests/reference/converter/fixed_gains.yaml"


def run(bench: Bench) -> None:
    def command(cases: int, threads: int) -> list[object]:
        settings = {
            "vsc.model": "switched",
            "variants.nominal": "null",
            "variants.cross_fed": "null",
            "sweep.fault.phases": "[ag, bg, cg, ab, bc, ca, abg, bcg, cag, abcg]",
            "sweep.fault.position": "{from: 0.05, to: 0.95, count: 10}",
            "sweep.fault.start": f"{{from: 120 ms, to: 129 ms, count: {cases // 100}}}",
        }
        return [PROGRAM, "sweep", FIXED, "-o", bench.folder / f"sweep-{threads}", "-j", threads, *sets(settings)]

    two, one = (bench.yardsticks(command(1000, threads)) for threads in (2, 1))
    bench.report("a switched case of 0.3 s, of 1,000 on one thread: yardsticks", one / 1000, 0.7)
    bench.report("  times faster on two", one / two, at_least=1.7)
    tables = [(bench.folder / f"sweep-{threads}" / "results.csv").read_text().splitlines() for threads in (1, 2)]
    bench.report("  rows", len(tables[0]) - 1, at_least=1000)
    bench.report("  rows that differ between the two", sum(a != b for a, b in zip(*tables, strict=True)), 0)

    few, many = (megabytes(command(cases, 2)) for cases in (1000, 10000))
    bench.report("peak memory for 1,000 cases, MB", few)
    bench.report("peak memory for 10,000 cases over that for 1,000", many / few, 1.1)
