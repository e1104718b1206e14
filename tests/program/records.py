"""COMTRADE records and CSV files for the tests, written and read here without the program's help."""

import csv
import os
import struct
from pathlib import Path

import numpy as np
import pytest
from harness import ROOT

# Real recorders' files belong to other people, so they are not in the repository.
SAMPLES = Path(os.environ.get("FAULTLINE_COMTRADE_SAMPLES", ROOT.parent / "shared" / "comtrade"))
needs_samples = pytest.mark.skipif(
    not (SAMPLES / "expected.json").exists(), reason="no public COMTRADE records; set FAULTLINE_COMTRADE_SAMPLES"
)

CODES = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}


def configuration(rows, kind="BINARY", year="1999", rates=None, channel="kV,0.5,1,0,-32767,32767,200,1,S", status=17):
    """The lines of a .cfg file with the analog channels Va, Vb and Vc."""
    return [
        f"Station,Recorder{',' + year if year else ''}",
        f"{3 + status},3A,{status}D",
        *(f"{k + 1},V{phase},{phase},,{channel}" for k, phase in enumerate("abc")),
        *(f"{k + 1},S{k + 1},,,0" for k in range(status)),
        "50",
        *(rates or ["1", f"1000,{rows}"]),
        "03/02/2021,04:05:06.000000",
        "03/02/2021,04:05:06.100000",
        kind,
        *(["1"] if year else []),
    ]


def data(raw, kind="BINARY", stamps=None, status=17):
    """The bytes of a .dat file. The last status channel is high in every second sample."""
    stamps = [1000 * k for k in range(len(raw))] if stamps is None else stamps
    samples = []
    for k, (stamp, values) in enumerate(zip(stamps, raw)):
        if kind == "ASCII":
            bits = [0] * (status - 1) + [k % 2] if status else []
            samples.append((",".join(map(str, [k + 1, stamp, *values, *bits])) + "\r\n").encode())
        else:
            bits = ((k % 2) << (status - 1) if status else 0).to_bytes(2 * ((status + 15) // 16), "little")
            samples.append(struct.pack(f"<II3{CODES[kind]}", k + 1, stamp, *values) + bits)
    return b"".join(samples)


def save(folder, lines, samples, encoding="utf-8"):
    (folder / "record.cfg").write_bytes(("\r\n".join(lines) + "\r\n").encode(encoding))
    (folder / "record.dat").write_bytes(samples)
    return folder / "record.cfg"


def read_csv(path):
    """The names and the values, with NaN for an empty cell."""
    with open(path, encoding="utf-8", newline="") as file:
        names, *rows = csv.reader(file)
    return names, np.array([[float(cell) if cell else np.nan for cell in row] for row in rows])


def read_binary(cfg, samples):
    """The fields of each line, the stamps in seconds and the values, of a binary record without status channels."""
    lines = [line.split(",") for line in cfg.decode().split("\r\n")]
    count = int(lines[1][1][:-1])
    kind, multiplier = lines[count + 7][0], float(lines[count + 8][0])
    table = np.frombuffer(samples, [("number", "<u4"), ("stamp", "<u4"), ("raw", "<" + CODES[kind], (count,))])
    assert list(table["number"]) == list(range(1, int(lines[count + 4][1]) + 1))
    a, b = np.array([line[5:7] for line in lines[2 : 2 + count]], float).T
    return lines, table["stamp"] * multiplier * 1e-6, table["raw"] * a + b
