#!/usr/bin/env python3
"""Runs the ride-through suite, and renews its baseline and its table in docs/regression.md."""

import argparse
import csv
import math
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
CASE = ["vsc.model", "condition", "fault.phases"]
METRICS = ["peak_grid_current", "squared_violation", "peak_modulation", "recovery_time", "ripple", "pole_slips"]
TIES = {"peak_grid_current": 0.01, "recovery_time": 0.002}  # pu, s

Row = dict[str, str]


def run_suite(program: Path) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        command = [str(program), "sweep", str(HERE / "suite.yaml"), "-o", folder, "--waveforms", "none"]
        # Status 1 only says that some controller fails some check, which the table is there to show.
        if subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode not in (0, 1):
            sys.exit("the suite did not run to its end, so nothing was changed")
        with open(Path(folder) / "results.csv", newline="") as file:
            return list(csv.DictReader(file))


def write_baseline(rows: list[Row]) -> None:
    labels = ["variant", *CASE, "status"]
    with open(HERE / "baseline.csv", "w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(labels + METRICS)
        for row in rows:
            writer.writerow(
                [row[name] for name in labels] + [row[name] and f"{float(row[name]):.4g}" for name in METRICS]
            )


def wins_and_losses(own: list[Row], rival: list[Row], metric: str) -> str:
    pairs = [(float(mine[metric]), float(theirs[metric])) for mine, theirs in zip(own, rival, strict=True)]
    wins = sum(mine < theirs - TIES[metric] for mine, theirs in pairs)
    losses = sum(mine > theirs + TIES[metric] for mine, theirs in pairs)
    return f"{wins} / {losses}"


def table(rows: list[Row]) -> str:
    by_variant: dict[str, list[Row]] = {}
    for row in rows:
        by_variant.setdefault(row["variant"], []).append(row)
    lines = [
        "| variant | pass | peak, median | peak, worst | recovery, median | never recovers "
        "| peak against `nominal` | peak against `pi` | recovery against `nominal` | recovery against `pi` |",
        "|---" + "|--:" * 9 + "|",
    ]
    for variant, own in by_variant.items():
        peaks = [float(row["peak_grid_current"]) for row in own]
        recoveries = [float(row["recovery_time"]) for row in own]
        recovery = statistics.median(recoveries)
        cells = [
            f"`{variant}`",
            str(sum(row["status"] == "pass" for row in own)),
            f"{statistics.median(peaks):.2f} pu",
            f"{max(peaks):.2f} pu",
            "never" if math.isinf(recovery) else f"{1000 * recovery:.0f} ms",
            str(sum(map(math.isinf, recoveries))),
        ]
        for metric in TIES:
            cells += [
                "" if variant == rival else wins_and_losses(own, by_variant[rival], metric)
                for rival in ("nominal", "pi")
            ]
        lines.append("| " + " | ".join(cells) + " |")
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "faultline")
    write_baseline(run_suite(parser.parse_args().program))
    with open(HERE / "baseline.csv", newline="") as file:
        text = table(list(csv.DictReader(file)))
    page = ROOT / "docs" / "regression.md"
    page.write_text(re.sub(r"^\| variant \| pass .*\n(\|.*\n)*", text, page.read_text(), flags=re.MULTILINE))
    print(text, end="")


if __name__ == "__main__":
    main()
