"""faultline convert: results, CSV and COMTRADE."""

import json
from datetime import datetime

import h5py
import numpy as np
import pytest
from harness import REFERENCE, faultline, read
from records import SAMPLES, configuration, data, needs_samples, read_binary, read_csv, save

RAW = [(k, -2 * k, 100 - k) for k in range(20)]
VALUES = 0.5 * np.array(RAW) + 1
TIME = np.arange(20) / 1000


def to_csv(path, *options, folder=None):
    out = (folder or path.parent) / "converted.csv"
    faultline("convert", path, out, *options)
    return read_csv(out)


def refused(path, *words):
    message = faultline("convert", path, path.parent / "refused.csv", status=2).stderr
    assert all(word in message for word in words), message
    assert not (path.parent / "refused.csv").exists()


def assert_usual(path):
    names, table = to_csv(path)
    assert names == ["time", "Va", "Vb", "Vc"]
    np.testing.assert_allclose(table, np.column_stack([TIME, VALUES]), atol=1e-12)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = tmp_path_factory.mktemp("result") / "run.h5"
    faultline(
        "run",
        REFERENCE / "converter" / "fixed_gains.yaml",
        "--variant",
        "nominal",
        "-o",
        path,
        "--set",
        "simulation.output_step=100us",
    )
    return path


def test_csv_holds_every_column_exactly_and_converts_back(result, tmp_path):
    signals = read(result)
    names, table = to_csv(result, folder=tmp_path)
    assert names[0] == "time" and {"control.p", "control.i_dq.d", "control.i_dq.q"} <= set(names)
    np.testing.assert_allclose(table[:, 0], signals["time"], rtol=1e-15)
    assert np.array_equal(table[:, [names.index(f"filter.i2.{phase}") for phase in "abc"]], signals["filter.i2"])
    faultline("convert", tmp_path / "converted.csv", tmp_path / "back.h5")
    back = read(tmp_path / "back.h5")
    assert back.keys() == signals.keys()
    assert all(np.array_equal(back[name], signals[name]) for name in signals if name != "time")


@pytest.mark.parametrize(
    "name, options, year, kind, tolerance",
    [
        ("out.cfg", [], "1999", "BINARY", 0.5001 / 32767),
        ("out.cfg", ["--revision", "2013"], "2013", "FLOAT32", 6e-8),
        ("out.cff", [], "2013", "FLOAT32", 6e-8),
    ],
)
def test_written_comtrade(result, tmp_path, name, options, year, kind, tolerance):
    names, table = to_csv(result, folder=tmp_path)
    faultline("convert", result, tmp_path / name, *options)
    cfg = (tmp_path / name).read_bytes()
    if name.endswith("cff"):
        cfg, rest = cfg.removeprefix(b"--- file type: CFG ---\r\n").split(b"--- file type: DAT BINARY: ", 1)
        size, samples = rest.split(b" ---\r\n", 1)
        assert int(size) == len(samples)
    else:
        samples = (tmp_path / "out.dat").read_bytes()
    lines, time, values = read_binary(cfg, samples)
    count = len(names) - 1
    assert lines[0][2] == year and lines[count + 7] == [kind]
    assert lines[count + 2 : count + 5] == [["50"], ["1"], ["10000", str(len(table))]]
    assert [line[1] for line in lines[2 : 2 + count]] == names[1:]
    assert lines[1 + names.index("filter.i2.b")][2:5] == ["B", "filter", "A"]
    np.testing.assert_allclose(time, table[:, 0], atol=1e-12)
    assert np.all(np.abs(values - table[:, 1:]) <= tolerance * np.abs(table[:, 1:]).max(axis=0))
    np.testing.assert_allclose(to_csv(tmp_path / name)[1], np.column_stack([time, values]), atol=1e-9)


@pytest.mark.parametrize("name", ["out.cfg", "out.cff", "out.h5"])
def test_uneven_times_and_missing_values_survive(tmp_path, name):
    (tmp_path / "in.csv").write_text("time,x,y\n0,1,0\n0.0000005,,0\n0.002,-1,0\n0.002,1,0\n")
    faultline("convert", tmp_path / "in.csv", tmp_path / name)
    np.testing.assert_allclose(to_csv(tmp_path / name)[1], read_csv(tmp_path / "in.csv")[1])


@pytest.mark.parametrize(
    "year, kind, missing",
    [
        ("", "ASCII", 999999),
        ("", "BINARY", -32768),
        ("1999", "ASCII", 99999),
        ("1999", "BINARY", -32768),
        ("2013", "ASCII", ""),
        ("2013", "BINARY32", -(2**31)),
        ("2013", "FLOAT32", float("nan")),
    ],
)
@pytest.mark.parametrize("combined", [False, True])
def test_every_revision_and_encoding(tmp_path, year, kind, missing, combined):
    raw = [(-1, missing, 3), *RAW[1:]]
    channel = {} if year else {"channel": "kV,0.5,1,0,-32767,32767"}
    path = save(tmp_path, configuration(20, kind, year, **channel), data(raw, kind))
    if combined:
        head = b"--- file type: CFG ---\r\n" + path.read_bytes() + b"--- file type: HDR ---\r\nnotes\r\n"
        path = tmp_path / "record.cff"
        path.write_bytes(
            head + f"--- File Type: DAT {kind}: 0{len(data(raw, kind))} ---\r\n".encode() + data(raw, kind)
        )
    names, table = to_csv(path, "--status")
    np.testing.assert_array_equal(table[:, 1:4], [(0.5, np.nan, 2.5), *VALUES[1:]])
    assert names[-1] == "S17" and list(table[:, -1]) == [0, 1] * 10 and not table[:, 4:-1].any()


@pytest.mark.parametrize(
    "change",
    [
        lambda lines: ["A,B,1997", *lines[1:]],
        lambda lines: [" " + line.replace(",", " , ") + " " for line in lines],
        lambda lines: [line.replace("BINARY", "binary").replace(",S", ",s") for line in lines],
        lambda lines: [*lines, "\x1a\x1a"],
        lambda lines: [line.replace(",0,-32767,32767", ",,-1.5,1.5").replace(",,,0", ",,") for line in lines],
        lambda lines: lines[:-1],
        lambda lines: [*lines[:-4], "", "", *lines[-2:]],
        lambda lines: [*lines[:-4], "1/2/21,4:5:6", ",", *lines[-2:]],
        lambda lines: [*lines[:-7], "", *lines[-6:]],
        lambda lines: [*lines[:-6], "2", "1000.0,20", "1000.0,20", *lines[-4:]],
        lambda lines: [*lines[:-6], "2", "1000,10", "1000,10", *lines[-4:]],
        lambda lines: [*lines[:-6], "0", "0,20", *lines[-4:]],
    ],
)
def test_deviations_in_the_configuration(tmp_path, change):
    assert_usual(save(tmp_path, change(configuration(20)), data(RAW)))


@pytest.mark.parametrize(
    "kind, samples",
    [
        ("BINARY", data(RAW) + b"\x1a" * 100),
        ("BINARY", data(RAW) + b"\0\0\0"),
        ("BINARY", data(RAW + RAW)),
        ("BINARY", data(RAW, stamps=[0] * 20)),
        ("BINARY", data(RAW, stamps=[0xFFFFFFFF] * 20)),
        ("BINARY", data(RAW, stamps=[(1000 * k - 5500) % 2**32 for k in range(20)])),
        ("BINARY", data(RAW, stamps=[900000 if k == 7 else 1000 * k for k in range(20)])),
        ("ASCII", data(RAW, "ASCII", stamps=[""] * 20) + b"\x1a"),
        ("ASCII", data(RAW, "ASCII").replace(b"\r\n", b"\n\n")),
        ("ASCII", data(RAW, "ASCII").replace(b",", b", ").rstrip()),
    ],
    ids=range(10),
)
def test_deviations_in_the_data(tmp_path, kind, samples):
    assert_usual(save(tmp_path, configuration(20, kind), samples))


def test_upper_case_extensions(tmp_path):
    save(tmp_path, configuration(20), data(RAW))
    (tmp_path / "record.dat").rename(tmp_path / "record.DAT")
    assert_usual((tmp_path / "record.cfg").rename(tmp_path / "record.CFG"))


@pytest.mark.parametrize(
    "encoding, name", [("gbk", "母线电压"), ("cp1251", "Напряжение"), ("latin-1", "Süd"), ("utf-16", "Ω")]
)
def test_code_pages(tmp_path, encoding, name):
    lines = [line.replace("Va", name) for line in configuration(20)]
    assert to_csv(save(tmp_path, lines, data(RAW), encoding))[0][1] == name


def test_time_follows_the_rates_and_keeps_a_pause(tmp_path):
    time = np.concatenate([np.arange(8) / 1000, 0.008 + np.arange(6) / 100, 5 + np.arange(6) / 1000])
    lines = configuration(20, rates=["3", "1000,8", "100,14", "1000,20"])
    table = to_csv(save(tmp_path, lines, data(RAW, stamps=[round(1e6 * t) for t in time])))[1]
    np.testing.assert_allclose(table[:, 0], time, atol=1e-12)


def test_nanosecond_stamps_with_a_multiplier(tmp_path):
    lines = configuration(20, year="2013", rates=["0", "0,20"])
    assert_usual(save(tmp_path, [*lines[:-4], lines[-4] + "000", lines[-3] + "000", "BINARY", "1000"], data(RAW)))


@pytest.mark.parametrize("kind", ["BINARY", "ASCII"])
def test_truncated_data(tmp_path, kind):
    path = save(tmp_path, configuration(20, kind), data(RAW[:13], kind)[:-9])
    refused(path, "record.dat", "truncated", "12", "20")
    assert np.array_equal(to_csv(path, "--allow-truncated")[1][:, 1:], VALUES[:12])


def test_inconsistent_records(tmp_path):
    usual = configuration(20)
    refused(save(tmp_path, usual[:4], data(RAW)), "record.cfg:4", "truncated", "analog channel 3")
    refused(save(tmp_path, [usual[0], "21,3A,17D", *usual[2:]], data(RAW)), "record.cfg:2", "add up")
    refused(save(tmp_path, [usual[0], "21,4A,17D", *usual[2:]], data(RAW)), "record.cfg:6", "number of channels")
    refused(save(tmp_path, [usual[0], "19,3A,16D", *usual[2:]], data(RAW)), "record.cfg:22", "more channels")
    refused(save(tmp_path, [line.replace("0.5", "x") for line in usual], data(RAW)), "record.cfg:3", "multiplier")
    refused(save(tmp_path, configuration(20, "BINARY64"), data(RAW)), "BINARY64")
    refused(save(tmp_path, usual, data(RAW, "BINARY32")), "does not match")
    refused(save(tmp_path, usual, data(RAW, "ASCII")), "does not match")
    refused(save(tmp_path, configuration(20, "ASCII"), data(RAW, "ASCII", status=3)), "record.dat:1", "fields")
    refused(save(tmp_path, configuration(20, rates=["0", "0,20"]), data(RAW, stamps=[0] * 20)), "time stamp")
    refused(save(tmp_path, configuration(4_000_000_000), data(RAW)), "truncated")
    (tmp_path / "record.dat").unlink()
    refused(tmp_path / "record.cfg", "record.dat", "missing")


@pytest.mark.parametrize(
    "year, channel",
    [
        ("1999", "kV,0,5,1,0,-32767,32767,1,1,P"),
        ("1999", "kV,0,5,1,5,,-9,9,1,5,1,P"),
        ("1999", "kV,0,5,1,0,-9,9,1,1"),
        ("", "kV,0,5,1,0,-32767,32767"),
        ("", "kV,0,5,1,5,0,0,4095"),
    ],
)
def test_a_decimal_comma_in_a_channel_is_refused(tmp_path, year, channel):
    refused(save(tmp_path, configuration(20, year=year, channel=channel), data(RAW)), "record.cfg:3", "decimal comma")


def test_a_decimal_comma_that_has_one_reading_is_read(tmp_path):
    lines = configuration(20, rates=["1", "62,5,20"])
    assert to_csv(save(tmp_path, lines, data(RAW, stamps=[0] * 20)))[1][1, 0] == 1 / 62.5
    lines = configuration(20, rates=["0", "0,20"])
    assert_usual(save(tmp_path, [*lines[:-1], "0,5"], data(RAW, stamps=range(0, 40000, 2000))))


def rewritten(folder, lines, *options):
    done = faultline("convert", save(folder, lines, data(RAW)), folder / "out.cfg", *options)
    return (folder / "out.cfg").read_text().splitlines(), done.stderr


def test_the_clock_and_the_status_channels_are_kept(tmp_path):
    lines = configuration(20, year="2013")
    lines = [*lines[:5], "1,52A,A,L1,1", *lines[6 : lines.index("BINARY")], "BINARY", "1", "-5h30,+1", "B,3"]
    new, _ = rewritten(tmp_path, lines, "--revision", "2013")
    assert new[5] == "1,52A,A,L1,1" and new[6].endswith(",0") and new[-2:] == lines[-2:]
    new, warning = rewritten(tmp_path, lines)
    assert new[5] == "1,52A,A,L1,1" and "--revision 2013" in warning


@pytest.mark.parametrize(
    "dates, start",
    [
        (["09/44/2025,15:44:15.1"] * 2, "01/01/2000,00:00:00.000000"),
        (["29/02/2023,15:44:15.1"] * 2, "01/01/2000,00:00:00.000000"),
        (["01/02/2023,24:44:15.1"] * 2, "01/01/2000,00:00:00.000000"),
        (["29/02/2024,15:44:15,25"] * 2, "29/02/2024,15:44:15.250000"),
        (["31/12/2016,23:59:60.5"] * 2, "31/12/2016,23:59:59.999999"),
        (["01/12/2024,23:59:59.9", "01/13/2024,00:00:00.1"], "12/01/2024,23:59:59.900000"),
    ],
)
def test_every_date_written_is_valid(tmp_path, dates, start):
    lines = configuration(20)
    new, _ = rewritten(tmp_path, [*lines[:-4], *dates, *lines[-2:]])
    assert new[-4] == start and datetime.strptime(new[-3], "%d/%m/%Y,%H:%M:%S.%f")


def test_bad_tables_and_results(result, tmp_path):
    path = tmp_path / "in.csv"
    for text, words in [
        ("", ["no row of numbers"]),
        ("time,a,b\n0,x,2\n1,2,3\n", ["in.csv:2", "'x'"]),
        ("time,a,b\n#DIV/0!,1,2\n1,2,3\n", ["in.csv:2", "'#DIV/0!'"]),
        ("n,time,a,b\n,s,V,V\n1,about 0,1,2\n2,1,2,3\n", ["in.csv:3", "'about 0'"]),
        ("time,a,b\n0,1,2\n1,x,3\n", ["in.csv:3", "'x'"]),
        ("time,a,b\n0,(1),2\n1,(2),3\n", ["in.csv:2", "'(1)'"]),
        ("time,a,b\n0,1,2\n1,2\n", ["in.csv:3", "truncated"]),
        ("time,a,b\n0,0,1,5,2,5\n", ["in.csv:2", "decimal comma"]),
        ("time,a\n1,1\n0,2\n", ["in.csv:3", "time goes"]),
        ('time,a\n0,1\n1,"2\n', ["in.csv:3", "quote"]),
        ("time (fortnights),a\n0,1\n", ["in.csv:1", "time"]),
    ]:
        path.write_text(text)
        refused(path, *words)
    path = tmp_path / "in.h5"
    refused(path, "in.h5")
    path.write_bytes(result.read_bytes()[:5000])
    refused(path, "truncated")
    path.write_bytes(result.read_bytes())
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    refused(path, "newer")
    assert ".cff" in faultline("convert", result, tmp_path / "out.xlsx", status=2).stderr
    assert "cannot write" in faultline("convert", result, tmp_path / "out.tsv", status=2).stderr
    assert "itself" in faultline("convert", path, path, status=2).stderr


def test_names_are_not_formulas(tmp_path):
    lines = [line.replace("Va", "=cmd|' /C calc'!A0").replace("Vb", '@"x"') for line in configuration(20)]
    assert to_csv(save(tmp_path, lines, data(RAW)))[0] == ["time", "'=cmd|' /C calc'!A0", '\'@"x"', "Vc"]


@needs_samples
def test_public_records(tmp_path):
    records = json.loads((SAMPLES / "expected.json").read_text())["records"]
    assert len(records) >= 8
    for name, expected in records.items():
        path = next(SAMPLES.glob(f"{name}.cf[gf]"))
        assert len(to_csv(path, folder=tmp_path)[0]) == 1 + expected["analog_count"]
        names, table = to_csv(path, "--status", folder=tmp_path)
        assert table.shape == (expected["sample_count"], 1 + expected["analog_count"] + expected["status_count"])
        probes = expected["probe_index0"]
        for channel in expected["analog"]:
            values = table[:, channel["number"]]
            assert names[channel["number"]] == channel["id"]
            np.testing.assert_allclose(values[probes], np.array(channel["values"], float), rtol=1e-9)
            np.testing.assert_allclose(
                [np.nanmin(values), np.nanmax(values)], [channel["min"], channel["max"]], rtol=1e-9
            )
            assert list(np.flatnonzero(np.isnan(values))) == channel["missing_index0"]
        for number, high in expected["status_samples_high"].items():
            assert table[:, expected["analog_count"] + int(number)].sum() == high
        # Only the stamps tell the time of a record without rates, or with pauses between its segments.
        by_stamps = expected["nrates_is_zero"] or name == "fmt_1991"
        time = np.array(expected["computed_here"]["time_from_stamps_s" if by_stamps else "time_from_rates_s"])
        np.testing.assert_allclose(table[probes, 0], time - time[0], atol=5e-6 if by_stamps else 1e-9)
