"""A source that replays a record."""

import numpy as np
import pytest
from harness import SCENARIOS, faultline, peak, read, sets, simulate, write
from records import SAMPLES, configuration, data, needs_samples, read_csv, save

VOLT = 400 * np.sqrt(2 / 3)
AMPERE = 50e3 / 400 * np.sqrt(2 / 3)
TIME = np.arange(401) / 4000


def wave(time):
    """Unbalanced, with a zero sequence and a swelling harmonic; in pu."""
    angle = 2 * np.pi * 50 * np.asarray(time)[:, None] - 2 * np.pi * np.arange(3) / 3
    return [1, 0.6, 0.9] * np.cos(angle) + 0.01 * angle / 10 * np.sin(3 * angle)


def scenario(stop="60 ms", **replay):
    return {
        "base": {"power": "50 kVA", "voltage": "400 V", "frequency": "50 Hz"},
        "simulation": {"stop": stop, "output_step": "100 us"},
        "components": {
            "grid": {
                "type": "source",
                "bus": "bus",
                "voltage": "400 V",
                "replay": {"channels": ["Va", "Vb", "Vc"], **replay},
            },
            "load": {"type": "load", "bus": "bus", "p": "10 kW"},
        },
    }


def table(heading="time,Va,Vb,Vc", time=TIME, values=None):
    rows = np.column_stack([time, np.round(VOLT * wave(TIME), 3) if values is None else values])
    return heading + "\n" + "".join(",".join(f"{cell:.9g}" for cell in row) + "\n" for row in rows)


def replayed(folder, contents, **replay):
    (folder / "record.csv").write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    return simulate(folder, scenario(file="record.csv", **replay))


def refusal(folder, **replay):
    return faultline("validate", write(folder / "scenario.yaml", scenario(**replay)), status=2).stderr


def test_the_window_starts_at_its_true_instant(tmp_path):
    result = replayed(tmp_path, table(), window=["10.13 ms", "90 ms"])
    assert peak(result["bus.v"] / VOLT - wave(result["time"] + 0.01013)) < 1e-4


def german(text):
    return text.replace(",", ";").replace(".", ",")


VARIANTS = {
    "bom_crlf": ("\ufeff" + table().replace("\n", "\r\n")).encode(),
    "utf16_tabs": table().replace(",", "\t").encode("utf-16"),
    "utf16_without_mark": table().encode("utf-16-be"),
    "old_mac": table().replace("\n", "\r"),
    "semicolons": german(table()),
    "separator_line": "sep=;\n" + german(table()),
    "quoted_decimal_commas": "".join('"' + line.replace(";", '","') + '"\n' for line in german(table()).splitlines()),
    "titles_and_blanks": ("Störung, 3. Mai;;;\n;;;\nGerät;7;;\n" + german(table()).replace("\n", "\n;;;\n")).encode(
        "cp1252"
    ),
    "title_with_numbers": "Fault 12, bay 3\nRate,4000\n\n" + table(),
    "padded": table("Time , VA , vb , Vc").replace(",", " , ").replace("\n", ",\n"),
    "spaces": table().replace(",", "   "),
    "pasted_minus": table().replace(",-", ",\u00a0\u2212"),
    "units_in_names": table("Time (ms),Va [kV],Vb (kV),Vc/kV", 1e3 * TIME, np.round(VOLT * wave(TIME), 3) / 1e3),
    "row_of_units": table("t,Va,Vb,Vc\nµs,V,V,V", 1e6 * TIME).encode("cp1252"),
    "index_first": "".join(f"{k - 1 if k else ''},{line}\n" for k, line in enumerate(table().splitlines())),
    "remarks": "".join(f"{line},{'checked' if k else 'note'}\n" for k, line in enumerate(table().splitlines())),
    "clock_first": "".join(f"{'12:30:01' if k else 'clock'},{line}\n" for k, line in enumerate(table().splitlines())),
    "before_the_trigger": table(time=TIME - 0.02),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_ordinary_csv_files_give_the_same_voltage(tmp_path, name):
    assert peak(replayed(tmp_path, VARIANTS[name])["bus.v"] - replayed(tmp_path, table())["bus.v"]) < 1e-8


def test_scale_numbers_and_line_voltages(tmp_path):
    phases = wave(TIME)
    lines = phases - np.roll(phases, -1, axis=1)
    for channels in ([1, 2], [1, 2, 3]):
        result = replayed(tmp_path, table(values=lines), channels=channels, measured="line", scale=100)
        expected = wave(result["time"])
        assert peak(result["bus.v"] / 100 - (expected - expected.mean(axis=1, keepdims=True))) < 1e-3


def test_comtrade_ratio_unit_and_skew(tmp_path):
    # 100 V on the secondary of a 2200:1 transformer, in kV, sampled 40 us late.
    channel = f"kV,{0.1 * np.sqrt(2 / 3) / 20000},0,40,-32767,32767,220,0.1,S"
    raw = np.round(20000 * wave(TIME + 40e-6)).astype(int)
    save(
        tmp_path, configuration(401, rates=["1", "4000,401"], channel=channel), data(raw, stamps=range(0, 100001, 250))
    )
    result = simulate(tmp_path, scenario(file="record.cfg", nominal="220 kV"))
    assert peak(result["bus.v"] / VOLT - wave(result["time"])) < 1e-3
    assert "'nominal'" in refusal(tmp_path, file="record.cfg")


def test_what_cannot_be_replayed(tmp_path):
    path = tmp_path / "record.csv"
    path.write_text(table())
    assert "Did you mean 'Vc'" in refusal(tmp_path, file=path.name, channels=["Va", "Vb", "Vcc"])
    assert "three channels" in refusal(tmp_path, file=path.name, channels=["Va", "Vb"])
    assert "outside the record" in refusal(tmp_path, file=path.name, window=[0, 1])
    assert "simulation.stop" in refusal(tmp_path, file=path.name, window=[0, "30 ms"])
    assert "absent.csv" in refusal(tmp_path, file="absent.csv")
    lines = table().splitlines(keepends=True)
    for broken, words in [
        (lines[:301] + lines[302:], "gap from 0.07475 s"),
        (lines[:301] + lines[301::20], "only 200 Hz from 0.075 s"),
        (lines[:301] + ["0.075,1,,1\n"] + lines[302:], "'Vb' has a missing value at 0.075 s"),
    ]:
        path.write_text("".join(broken))
        assert words in refusal(tmp_path, file=path.name)
        simulate(tmp_path, scenario(file=path.name, window=[0, "70 ms"]))
    path.write_text(table("time,Va,Vb,Vc (A)"))
    assert "a current" in refusal(tmp_path, file=path.name)


def test_the_shipped_record_is_what_its_scenario_gives(tmp_path):
    records = SCENARIOS / "records"
    result = simulate(tmp_path, records / "feeder_fault.yaml")
    faultline("convert", records / "feeder_fault.cfg", tmp_path / "record.csv")
    assert peak(read_csv(tmp_path / "record.csv")[1][:, 1:4] - result["busbar.v"]) < 2e-5 * peak(result["busbar.v"])


def peaks_of(folder, settings):
    faultline("compare", SCENARIOS / "replay.yaml", "-o", folder, *sets(settings))
    results = [read(folder / f"{name}.h5") for name in ("nominal", "compensated")]
    return results[1], *(peak(result["filter.i2"]) / AMPERE for result in results)


def test_the_shipped_example(tmp_path):
    _, nominal, compensated = peaks_of(tmp_path, {})
    assert 1.2 < compensated < 0.8 * nominal


@needs_samples
@pytest.mark.parametrize(
    "name, channels, window, nominal, lowest",
    [
        ("bus220_sag_a", "[1, 2, 3]", 0.4, "220kV", 0.87),
        ("deep_sag_trip", "[F5-VA, F6-VB, F7-VC]", 0.95, "330kV", 0.62),
    ],
)
def test_public_sags_replay_through_the_converter(tmp_path, name, channels, window, nominal, lowest):
    keys = f"{{file: {SAMPLES / name}.cfg, channels: {channels}, window: [0, {window}], nominal: {nominal}}}"
    settings = {"grid.replay": keys, "simulation.stop": window, "simulation.output_step": "100us"}
    result, nominal_peak, compensated_peak = peaks_of(tmp_path, settings)
    vector = result["inf.v"] @ np.exp(2j * np.pi * np.arange(3) / 3) * np.exp(-100j * np.pi * result["time"]) * 2 / 3
    positive = np.abs(np.convolve(vector, np.ones(200) / 200, "valid"))
    assert positive[0] == pytest.approx(VOLT, rel=0.1)
    assert positive.min() / positive[0] == pytest.approx(lowest, abs=0.015)
    assert 1.2 < compensated_peak < nominal_peak


@needs_samples
def test_a_recorders_slow_segment_is_refused(tmp_path):
    assert "only 50 Hz from 0.4 s" in refusal(tmp_path, file=str(SAMPLES / "bus220_sag_a.cfg"), channels=[1, 2, 3])
