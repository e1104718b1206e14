"""Every speed and memory target, with accuracy checked in the same run. Exits 1 if one is missed."""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Callable

import converter_speed
import farm_speed
import limiting
import solver_speed
import stability_speed
import sweep_speed
from bench import Bench

PARTS: dict[str, Callable[[Bench], None]] = {
    "converter": converter_speed.run,
    "farm": farm_speed.run,
    "limiting": limiting.run,
    "solvers": solver_speed.run,
    "stability": stability_speed.run,
    "sweep": sweep_speed.run,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS, help="run this part alone; may be repeated")
    parts = parser.parse_args().only or PARTS
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        bench.report("one yardstick, ms", 1e3 * bench.unit)
        for name in parts:
            print(f"\n{name}")
            PARTS[name](bench)
    return int(bench.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
