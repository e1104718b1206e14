#!/usr/bin/env python3
"""Runs each of converters/ through the long faults, and renews long_faults.csv and its table in docs/regression.md."""

import argparse
import csv
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
CONVERTERS = sorted((HERE / "converters").glob("*.yaml"))
VARIANTS = re.findall(r"^  (\w+): \{", (HERE / "long_faults.yaml").read_text().split("variants:")[1], re.MULTILINE)
CASES = 12

Row = dict[str, str]


def sweep(program: Path, converter: Path, variant: str) -> list[Row]:
    """One variant at a time, since one that cannot be designed stops a sweep. It then has no rows."""
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder) / "results.csv"
        command = [str(program), "sweep", str(converter), "--variant", variant, "-o", folder, "--waveforms", "none"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if results.exists():
            return list(csv.DictReader(results.read_text().splitlines()))
        if "cannot design" not in done.stderr:
            sys.exit(done.stderr)
        return []


def summary(converter: Path, variant: str, rows: list[Row]) -> Row:
    def worst(metric: str) -> str:
        return f"{max(float(row[metric] or 'inf') for row in rows):.3g}" if rows else ""

    return {
        "converter": converter.stem,
        "variant": variant,
        "passed": str(sum(row["status"] == "pass" for row in rows)),
        "slipped": str(sum(float(row["pole_slips"] or 0) > 0 for row in rows)),
        "peak_grid_current": worst("peak_grid_current"),
        "recovery_time": worst("recovery_time"),
    }


def table(rows: list[Row]) -> str:
    lines = [
        "| variant | converters that pass all | cases that pass | cases that slip | worst peak, median | no design |",
        "|---" + "|--:" * 5 + "|",
    ]
    for variant in VARIANTS:
        own = [row for row in rows if row["variant"] == variant]
        peaks = [float(row["peak_grid_current"]) for row in own if row["peak_grid_current"]]
        cells = [
            f"`{variant}`",
            f"{sum(int(row['passed']) == CASES for row in own)} of {len(own)}",
            f"{sum(int(row['passed']) for row in own)} of {CASES * len(own)}",
            str(sum(int(row["slipped"]) for row in own)),
            f"{statistics.median(peaks):.2f} pu" if peaks else "",
            str(len(own) - len(peaks)),
        ]
        lines.append("| " + " | ".join(cells) + " |")
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "faultline")
    program = parser.parse_args().program
    rows = [summary(path, variant, sweep(program, path, variant)) for path in CONVERTERS for variant in VARIANTS]
    with open(HERE / "long_faults.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    page, text = ROOT / "docs" / "regression.md", table(rows)
    page.write_text(re.sub(r"^\| variant \| converters .*\n(\|.*\n)*", text, page.read_text(), flags=re.MULTILINE))
    print(text, end="")


if __name__ == "__main__":
    main()
