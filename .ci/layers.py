"""Holds the includes to the layers of docs/architecture.md. The linker does not see headers."""

import re
import sys
from pathlib import Path

# Lowest first. A file belongs to the longest of these that starts its path, and may include from that and earlier ones.
ORDER = """
    base/
    santw/linear/ santw/safety/ santw/methods/
    engine/circuit/ engine/solvers/ engine/run/ engine/analysis/
    output/ output/comtrade/ output/table/ output/csv_waveforms output/waveform_files output/report/ output/firmware/
    models/ models/laws/ models/network/ models/linear/ models/converter/ models/design/ models/control/ models/plugin/
    input/
    study/metrics/ study/stability/ study/run/ study/report/ study/sweep/ study/tune/ study/export/
    cli/ cli/mpi/
""".split()

# Layers that must not use one that comes before them.
APART = {("engine", "santw"), ("output", "santw"), ("output", "engine"), ("models", "output")}


def rank(path: str) -> int:
    return ORDER.index(max((start for start in ORDER if path.startswith(start)), key=len))


def breaches(path: str) -> list[str]:
    layers = {start.split("/")[0] for start in ORDER}
    if path.split("/")[0] not in layers:
        return []
    if not path.startswith(tuple(ORDER)):
        return [f"{path}: its folder has no place in {__file__}"]
    found = []
    for number, line in enumerate(Path(path).read_text().splitlines(), 1):
        match = re.match(r'#include "(.*)"', line)
        if match is None:
            continue
        pair = (path.split("/")[0], match[1].split("/")[0])
        if not match[1].startswith(tuple(ORDER)) or rank(match[1]) > rank(path) or pair in APART:
            found.append(f"{path}:{number}: {match[1]} is not below this file's layer")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(breach for path in sys.argv[1:] for breach in breaches(path)) or 0)
