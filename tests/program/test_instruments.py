"""The tables of oscilloscopes and simulators, as they are written and as a spreadsheet saves them again."""

import csv
import io
import re
import shutil
import subprocess

import h5py
import numpy as np
import pytest
from harness import faultline

STEP = 1e-4
TIME = -0.02 + STEP * np.arange(12)
VOLTS = np.round(326.6 * np.cos(100 * np.pi * TIME[:, None] - np.arange(3) * 2 * np.pi / 3), 1)
INPUTS = ["CH1", "CH2", "CH3"]
UNNAMED = ["channel1", "channel2", "channel3"]


def rows(pattern, which=range(12)):
    return "".join(pattern.format(*VOLTS[k], k=k, t=f"{TIME[k]:.6e}", ms=round(1e3 * TIME[k], 6)) + "\n" for k in which)


def converted(path):
    """The time, the values, the channels' units by name, and the warnings."""
    done = faultline("convert", path, path.parent / "out.h5")
    with h5py.File(path.parent / "out.h5") as file:
        channels = file["signals/record"]
        values = np.column_stack([data[:] for data in channels.values()])
        return file["time"][:], values, {name: data.attrs["unit"] for name, data in channels.items()}, done.stderr


def saved(folder, text, name="in.csv"):
    (folder / name).write_text(text)
    return folder / name


def yokogawa(extra=""):
    each = {"BlockSize": 12, "VUnit": '"V  "', "SampleRate": 1e4, "HResolution": STEP, "HOffset": -0.02, "HUnit": '"s"'}
    each |= {"Date": '"2024/01/02"', "Time": '"10:20:30.123"'}
    lines = "".join(f'"{key:12}",{value},{value},{value}{extra}\n' for key, value in each.items())
    return f'"Header Size",11\n"Model Name","DLM2000"\n"TraceName","CH1 ","CH2 ","CH3 "{extra}\n{lines}\n'


def labview(headings, start=-0.02, gap="\t", opening=True):
    each = {"Samples": 12, "Date": "2024/01/02", "Time": "10:20:30.5", "Y_Unit_Label": "Volts", "X_Dimension": "Time"}
    lines = "".join(
        f"{key}\t{gap.join([str(value)] * 3)}\t\n" for key, value in {**each, "X0": start, "Delta_X": STEP}.items()
    )
    top = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nTime\t10:20:30.5\n***End_of_Header***\t\n"
    return f"{top if opening else ''}\t\nChannels\t3\t\t\t\n{lines}***End_of_Header***\t\t\t\t\n{headings}\tComment\n"


def tds():
    side = [
        "Record Length,1.2e+01",
        "Sample Interval,1e-04",
        "Trigger Point,2e+02",
        ",",
        "Source,CH{}",
        "Vertical Units,V",
    ]
    side += ["Horizontal Units,s"] + [","] * 5
    return "".join(
        "".join(f"{side[k].format(n + 1)},,{TIME[k]:.6f},  {VOLTS[k, n]}," for n in range(3)) + "\n" for k in range(12)
    )


def thrice(*lines):
    return "".join(",,".join(line.format(n) for n in (1, 2, 3)) + "\n" for line in lines)


PLAIN = "{t},{0},{1},{2}"
TABS = "{t}\t{0}\t{1}\t{2}"
BLANKS = "   {t}   {0}  {1}  {2}  "
LVM = "X_Value\tCH1\tCH2\tCH3"
SPICE = ["v(a)", "v(b)", "v(c)"]
EXPORTS = {  # the text, its separator, the names and their unit
    "rigol_sequence": (
        "X,CH1,CH2,CH3,Start,Increment,\nSequence,Volt,Volt,Volt,-2.0e-02,1.0e-04\n" + rows("{k},{0},{1},{2},"),
        ",",
        INPUTS,
        "Volt",
    ),
    "rigol_seconds": (",CH1,CH2,CH3\nSecond,Volt,Volt,Volt\n" + rows(PLAIN + ", "), ",", INPUTS, "Volt"),
    "rigol_memory": (
        "CH1V,CH2V,CH3V,t0 =-2.0e-02, tInc = 1.0e-04,\n" + rows("{0},{1},{2},,"),
        ",",
        ["CH1V", "CH2V", "CH3V"],
        "V",
    ),
    "yokogawa": (yokogawa(",") + rows(",{0},{1},{2},"), ",", INPUTS, "V"),
    "yokogawa_with_time": (yokogawa() + rows(PLAIN), ",", INPUTS, "V"),
    "yokogawa_counted": (yokogawa() + rows("{k},{0},{1},{2}"), ",", INPUTS, "V"),
    "yokogawa_values_only": (yokogawa() + rows("{0},{1},{2}"), ",", INPUTS, "V"),
    "tektronix_tds": (tds(), ",", INPUTS, "V"),
    "tektronix_dpo": (
        "Model,DPO4034\n\nHorizontal Units,s,,\nSample Interval,1e-04,,\nRecord Length,12,12,12\n"
        "Vertical Units,V,V,V\nLabel,,,\nTIME,CH1,CH2,CH3\n" + rows(PLAIN),
        ",",
        INPUTS,
        "V",
    ),
    "tektronix_mso": (
        "Model,MSO54\n"
        + thrice("Channel,CH{}", "Sample Interval,1e-04", "Record Length,12", "Vertical Units,V", "TIME,CH{}")
        + rows("{t},{0},,{t},{1},,{t},{2}"),
        ",",
        INPUTS,
        "V",
    ),
    "labview": (labview(LVM) + rows(TABS + "\tfirst", [0]) + rows(TABS, range(1, 12)), "\t", INPUTS, "Volts"),
    "labview_decimal_comma": ((labview(LVM) + rows(TABS)).replace(".", ","), "\t", INPUTS, "Volts"),
    "labview_each_with_time": (
        labview("X_Value\tCH1\tX_Value\tCH2\tX_Value\tCH3", gap="\t\t") + rows("{t}\t{0}\t{t}\t{1}\t{t}\t{2}"),
        "\t",
        INPUTS,
        "Volts",
    ),
    "labview_segments": (
        labview(LVM)
        + rows("\t{0}\t{1}\t{2}", range(5))
        + labview(LVM, -0.0195, opening=False)
        + rows("\t{0}\t{1}\t{2}", range(5, 12)),
        "\t",
        INPUTS,
        "Volts",
    ),
    "pscad_short_title": ("Three phase fault\n" + rows(BLANKS), " ", UNNAMED, ""),
    "pscad_long_title": ("Fault at bus 3 with a clearing time of 0.1 s\n" + rows(BLANKS), " ", UNNAMED, ""),
    "wrdata": (rows(" {t}  {0}  {t}  {1}  {t}  {2} "), " ", UNNAMED, ""),
    "wrdata_named": (
        " time  v(a)  time  v(b)  time  v(c) \n" + rows(" {t}  {0}  {t}  {1}  {t}  {2} "),
        " ",
        SPICE,
        "V",
    ),
    "ltspice": (
        "time\tV(a)\tV(mv)\tV(n001)\nStep Information: R=1  (Run: 1/1)\n" + rows(TABS),
        "\t",
        ["V(a)", "V(mv)", "V(n001)"],
        "V",
    ),
    "numpy": (
        "# time (ms) Va (V) Vb (V) Vc (V)\n" + rows("{ms} {0} {1} {2}"),
        None,
        ["Va (V)", "Vb (V)", "Vc (V)"],
        "V",
    ),
}


def resaved(text, separator, german):
    """Padded to a rectangle, without needless quotes, and with the numbers written afresh."""

    def cell(text):
        try:
            return f"{float(text):.10G}".replace(".", "," if german else ".")
        except ValueError:
            return text

    lines = (
        [re.split(" +", line) for line in text.splitlines()]
        if separator == " "
        else list(csv.reader(text.splitlines(), delimiter=separator))
    )
    out = io.StringIO()
    width = max(map(len, lines))
    csv.writer(out, delimiter=";" if german else ",").writerows(
        [*map(cell, line)] + [""] * (width - len(line)) for line in lines
    )
    return out.getvalue()


@pytest.mark.parametrize("form", ["written", "english", "german"])
@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_time_names_and_units(tmp_path, name, form):
    text, separator, names, unit = EXPORTS[name]
    if form != "written" and separator:
        text = resaved(text.replace(",", ".") if "decimal_comma" in name else text, separator, form == "german")
    time, values, units, warnings = converted(saved(tmp_path, text, "in.txt"))
    np.testing.assert_allclose(time, TIME, atol=1e-12)
    assert np.array_equal(values, VOLTS) and list(units.items()) == [(each, unit) for each in names] and not warnings


def test_a_first_value_that_is_missing_loses_no_channel(tmp_path):
    time, values, units, _ = converted(saved(tmp_path, "CH1V,CH2V,t0 = 1, tInc = 0.5,\n,2,,\n3,4,,\n"))
    np.testing.assert_array_equal(values, [[np.nan, 2], [3, 4]])
    assert list(time) == [1, 1.5] and list(units) == ["CH1V", "CH2V"]


def test_one_unknown_unit_leaves_the_others(tmp_path):
    time, _, units, _ = converted(saved(tmp_path, "time,Ua,x,y\nms,kV,furlong,bar\n" + rows("{ms},{0},{1},{2}")))
    np.testing.assert_allclose(time, TIME)
    assert units == {"Ua": "kV", "x": "furlong", "y": "bar"}


@pytest.mark.parametrize(
    "heading, pattern",
    [
        ("T (degC),time,x", "{0},{t},{1}"),
        ("time （ms）,x", "{ms},{1}"),
        ("time (ms),y,x\n-,kV,kV", "{ms},{0},{1}"),
        ("t_case,time,x", "{0},{t},{1}"),
        ("Sample,elapsed (ms),x", "{k},{ms},{1}"),
        ("Time,t (ms),x", "10:20:30,{ms},{1}"),
        ("Sample rate,10000\nx0,-0.02\nIndex,x", "{k},{1}"),
    ],
)
def test_the_time_is_the_column_that_can_be_time(tmp_path, heading, pattern):
    time, values, _, _ = converted(saved(tmp_path, heading + "\n" + rows(pattern)))
    np.testing.assert_allclose(time, TIME)
    assert np.array_equal(values[:, -1], VOLTS[:, 1])


def test_times_that_a_spreadsheet_rounded_come_from_the_stated_step(tmp_path):
    time = -0.02 + 1e-5 * np.arange(40)
    text = "Sample Interval,1.00E-05\nTIME,CH1\n" + "".join(f"{t:.2E},1\n" for t in time)
    found, _, _, warnings = converted(saved(tmp_path, text))
    np.testing.assert_allclose(found, time)
    assert "too few digits" in warnings


@pytest.mark.parametrize(
    "text, cause",
    [
        ("Va,Vb\n1,2\n1.5,3\n", "no column is the time"),
        ("Freq.\tV(a)\n1\t2\n10\t3\n", "no column is the time"),
        ("Time,Va,Vb\n10:20:30,1,2\n10:20:31,1,2\n", "10:20:30"),
        ("Index,Va\n1,2\n2,3\n", "only counts"),
        ("X,CH1\nSequence,Volt\n0,2\n1,3\n", "Increment"),
        ("X,CH1,Start,Increment\nSequence,Volt\n0,2\n1,3\n", "Increment"),
        ("time,Va\nticks,kV\n0,2\n1,3\n", "should hold"),
        ("time,Va\n5,2\n5,3\n", "never advances"),
        ("time,a,time,b\n0,1,0,2\n1,1,2,2\n", "different times"),
        ("time\tV(a)\nStep Information: R=1\n0\t1\n1\t2\nStep Information: R=2\n0\t1\n", "one step"),
        (labview(LVM).replace("X_Dimension\tTime", "X_Dimension\tFrequency") + rows(TABS), "Frequency"),
        (yokogawa().replace("0.0001,0.0001", "0.0001,0.0002") + rows(",{0},{1},{2}"), "different times"),
        (yokogawa() + ",1,x,3\n" + rows(",{0},{1},{2}"), "'x'"),
    ],
    ids=range(13),
)
def test_what_is_ambiguous_is_refused_with_its_cause(tmp_path, text, cause):
    message = faultline("convert", saved(tmp_path, text, "in.tsv"), tmp_path / "out.csv", status=2).stderr
    assert cause in message and re.search(r"in\.tsv:\d", message)


def test_pscad_names_come_from_its_index(tmp_path):
    lines = [f'PGB({k})  Output  Desc="E{k}"  Group="Main"  Max=2.0  Min=-2.0  Units="kV"\n' for k in range(1, 14)]
    saved(tmp_path, "".join(lines), "case.inf")
    text = "A title, of four words\n 0.0  1.0  0.25-100  3.0\n 0.1D-02  1.0  2.0  3.0\n"
    time, values, units, _ = converted(saved(tmp_path, text, "case_02.out"))
    assert list(time) == [0, 1e-3] and values[0, 1] == 0.25e-100 and units == {"E11": "kV", "E12": "kV", "E13": "kV"}
    _, _, units, warnings = converted(saved(tmp_path, text, "case_01.out"))
    assert "does not fit" in warnings and list(units) == UNNAMED


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
@pytest.mark.parametrize("command", ["print {} > in.txt", "set wr_vecnames\nwrdata in.txt {}"])
def test_what_ngspice_writes(tmp_path, command):
    names = ["v(a)", "v(b)", "v(a,b)", "i(v1)"]
    circuit = "2 resistors\nv1 a 0 sin(0 300 50)\nr1 a b 2\nr2 b 0 1\n.control\ntran 0.2m 40m\n"
    saved(tmp_path, circuit + command.format(" ".join(names)) + "\n.endc\n.end\n", "in.cir")
    subprocess.run(["ngspice", "-b", "in.cir"], cwd=tmp_path, capture_output=True)
    time, values, units, _ = converted(tmp_path / "in.txt")
    assert units == dict(zip(names, "VVVA")) and len(time) > 200 and time[-1] == pytest.approx(0.04)
    np.testing.assert_allclose(values, np.outer(np.sin(100 * np.pi * time), [300, 100, 200, -100]), atol=2e-3)
