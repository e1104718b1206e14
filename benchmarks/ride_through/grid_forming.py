#!/usr/bin/env python3
"""Runs the grid-forming part of the suite, and renews its baseline and its tables in docs/grid_forming.md."""

import argparse
import csv
import json
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
LABELS = ["variant", "line.scr", "event", "status"]
METRICS = ["peak_grid_current", "peak_converter_current", "settled_current", "recovery_time", "ripple", "iq1"]
RIVALS = ["impedance", "admittance"]
TIES = {"peak_grid_current": 0.01, "recovery_time": 0.01}  # pu, s
CONVERTERS = sorted(path for path in (HERE / "converters").glob("*.yaml") if path.stem != "shipped_50k")
LIMITERS: dict[str, dict[str, object]] = {
    "impedance": {"control.limiting": "impedance", "limiter.enabled": False},
    "admittance": {"control.limiting": "admittance", "limiter.enabled": False},
    "predicted": {},
    "barrier": {"control.type": "grid_forming", "limiter.method": "barrier"},
}
LONGEST = 2  # s, of the faults that are tried

Row = dict[str, str]


def sweep(program: Path, scenario: Path, table: str, *options: str) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        command = [str(program), "sweep", str(scenario), "-o", folder, "--waveforms", "none", *options]
        if subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode not in (0, 1):
            sys.exit(f"{scenario.name} did not run to its end, so nothing was changed")
        with open(Path(folder) / table, newline="") as file:
            return list(csv.DictReader(file))


def clearing_times(program: Path) -> dict[str, float]:
    """For each variant, the longest three-phase fault that slips no pole on any of the three grids."""
    options = ["--critical", f"fault.duration=0.1..{LONGEST} s", "--set", "sweep.line.scr=[2, 5, 10]"]
    times: dict[str, float] = {}
    for row in sweep(program, ROOT / "scenarios" / "grid_forming.yaml", "critical.csv", *options):
        time = float(row["critical"]) if row["fails"] == "above" else LONGEST if row["fails"] == "never" else 0
        times[row["variant"]] = min(time, times.get(row["variant"], LONGEST))
    return times


def long_faults(program: Path, converter: Path, metrics: list[str]) -> list[Row]:
    """A published converter's six faults, averaged, as it forms the grid at 0.8 pu with each limiter's defaults."""
    others = re.findall(r"^  (\w+): \{", (HERE / "long_faults.yaml").read_text().split("variants:")[1], re.MULTILINE)
    scenario = {
        "faultline": 1,
        "extends": str(converter),
        "simulation": {"stop": 1.2, "check_stability": False},
        "components": {"pll": None, "control": {"type": "grid_forming", "p_ref": "0.8 pu", "q_ref": 0}},
        "variants": dict.fromkeys(others) | LIMITERS,
        "checks": [{"metric": "pole_slips", "max": 0}, {"metric": "recovery_time", "max": 0.8}],
        "metrics": metrics,
        "sweep": {"vsc.model": ["averaged"]},
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / converter.name
        path.write_text(json.dumps(scenario))
        return sweep(program, path, "results.csv")


def gaps(program: Path) -> str:
    lines = []
    for converter in CONVERTERS:
        rows = long_faults(program, converter, ["floor"])
        lines.append([f"`{converter.stem}`"])
        for name in LIMITERS:
            own = [row for row in rows if row["variant"] == name]
            gap = max(float(row["peak_grid_current"]) / max(1.2, float(row["floor"])) for row in own)
            failed = sum(row["status"] != "pass" for row in own)
            recovery = 1000 * max(float(row["recovery_time"]) for row in own)
            lines[-1].append(f"{gap:.2f}, " + (f"fails {failed}" if failed else f"{recovery:.0f} ms"))
    return markdown(["converter", *(f"`{name}`" for name in LIMITERS)], lines)


def values(rows: list[Row], variant: str, metric: str, events: str = "") -> list[float]:
    return [float(row[metric]) for row in rows if row["variant"] == variant and re.search(events, row["event"])]


def wins_and_losses(rows: list[Row], variant: str, rival: str, metric: str) -> str:
    own, theirs = (values(rows, name, metric, " ms|jump") for name in (variant, rival))
    leads = [other - mine for mine, other in zip(own, theirs, strict=True)]
    return f"{sum(lead > TIES[metric] for lead in leads)} / {sum(lead < -TIES[metric] for lead in leads)}"


def markdown(heads: list[str], rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(cells) + " |\n" for cells in [heads, *rows]]
    return "".join([lines[0], "|---" + "|--:" * (len(heads) - 1) + "|\n", *lines[1:]])


def tables(rows: list[Row]) -> list[str]:
    figures, duels = [], []
    for name in dict.fromkeys(row["variant"] for row in rows):
        peaks, recoveries = values(rows, name, "peak_grid_current"), values(rows, name, "recovery_time", " ms")
        figures.append(
            [
                f"`{name}`",
                f"{statistics.median(peaks):.2f} / {max(peaks):.2f}",
                f"{max(values(rows, name, 'peak_converter_current')):.2f}",
                f"{max(values(rows, name, 'settled_current', '150 ms')):.2f}",
                f"{1000 * statistics.median(recoveries):.0f} / {1000 * max(recoveries):.0f}",
                f"{max(values(rows, name, 'ripple', '^(ag|bc) 150')):.2f}",
                f"{statistics.median(values(rows, name, 'iq1', '^(ag|bc) 150')):.2f}",
                str(sum(slips > 0 for slips in values(rows, name, "pole_slips"))),
            ]
        )
        cells = [wins_and_losses(rows, name, rival, metric) * (name != rival) for metric in TIES for rival in RIVALS]
        duels.append([f"`{name}`", *cells])
    return [
        markdown(["limiter", "grid peak", "bridge peak", "settled", "recovery, ms", "ripple", "iq1", "slips"], figures),
        markdown(
            ["limiter", *(f"{what} against `{rival}`" for what in ("peak", "recovery") for rival in RIVALS)], duels
        ),
    ]


def replace_table(page: str, table: str) -> str:
    start = "|".join(table.split("|")[:3])
    return re.sub(rf"^{re.escape(start)}.*\n(\|.*\n)*", lambda _: table, page, flags=re.MULTILINE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "faultline")
    program = parser.parse_args().program
    rows = [
        {name: row[name] for name in LABELS}
        | {name: row[name] and f"{float(row[name]):.4g}" for name in [*METRICS, "pole_slips"]}
        for row in sweep(program, HERE / "grid_forming.yaml", "results.csv")
    ]
    times = [
        [f"`{name}`", f"{time:.2f} s" if time < LONGEST else f"above {LONGEST} s"]
        for name, time in clearing_times(program).items()
    ]
    with open(HERE / "grid_forming.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    page = ROOT / "docs" / "grid_forming.md"
    for table in [*tables(rows), markdown(["limiter", "critical clearing time"], times), gaps(program)]:
        page.write_text(replace_table(page.read_text(), table))
        print(table)


if __name__ == "__main__":
    main()
