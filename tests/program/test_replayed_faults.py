"""Records with steps and uneven samples, and what is judged from them, against closed forms and the same sag."""

import subprocess

import h5py
import numpy as np
import pytest
from harness import faultline, peak, simulate, write
from sites import VOLT, converter_on, measure, phases, played, site
from scipy.interpolate import CubicSpline

DIP = (0.1, 0.2)


def dip(time, retained=0.5, hertz=50, span=DIP):
    during = (time >= span[0] - 1e-12) & (time < span[1] - 1e-12)
    return phases(time, hertz) * np.where(during[:, None], retained, 1)


def applied(folder, time, values, solver="auto"):
    """The times, and the voltage in pu, that a record gives on a resistor."""
    parts = {"grid": played(folder, time, values), "load": {"type": "load", "bus": "inf", "r": 10}}
    result = simulate(folder, site(parts, time[-1], solver=solver))
    return result["time"], result["inf.v"] / VOLT


@pytest.mark.parametrize("solver", ["exact", "sparse", "cvode", "ida"])
@pytest.mark.parametrize("apart", [0, 1e-13, 1e-9, 1e-6, 4e-5])
def test_two_rows_at_an_event_are_a_step(tmp_path, apart, solver):
    time = np.insert(np.arange(241) / 4000, 121, 0.03 + apart)
    values = phases(time) * np.where(np.arange(242) > 120, 0.5, 1)[:, None]
    t, v = applied(tmp_path, time, values, solver)
    away = (t < 0.03 - 1e-9) | (t > 0.03 + apart + 1e-9)
    assert peak(v) < 1.0001 and peak((v - dip(t, span=(0.03, 1)))[away]) < 1e-4


@pytest.mark.parametrize("rate", [800, 4000])
@pytest.mark.parametrize("start", [0.0401, 0.0433, 0.045])
def test_a_step_in_a_uniform_record_does_not_ring(tmp_path, rate, start):
    time = np.arange(0.1 * rate + 1) / rate
    t, v = applied(tmp_path, time, dip(time, [0.1, 1, 1], span=(start, 1)))
    error = v - dip(t, [0.1, 1, 1], span=(start, 1))
    assert peak(error[np.abs(t - start) > 1 / rate]) < (50 * np.pi / rate) ** 3
    assert peak(v) < 1 / np.cos(50 * np.pi / rate)


def test_harmonics_are_followed_as_a_plain_spline_follows_them(tmp_path):
    def wave(time):
        return phases(time) + 0.05 * phases(5 * time + 0.001) + 0.03 * phases(7 * time) + 0.01 * phases(11 * time)

    time = np.arange(161) / 1600 + 0.0003
    t, v = applied(tmp_path, time - time[0], wave(time))
    inner = (t > 0.01) & (t < 0.09)
    assert peak((v - CubicSpline(time - time[0], wave(time))(t))[inner]) < 1e-5


def test_random_steps_with_rounding_and_spikes_stay_in_range(tmp_path):
    random = np.random.default_rng(1)
    time = np.concatenate([[0], np.cumsum(2.5e-4 * 10 ** -random.choice([0, 0, 0.3, 1, 2, 5], 900))])
    values = np.round(phases(time), 4)
    t, v = applied(tmp_path, time, values)
    assert peak(v - phases(t)) < 2e-3, "the rounding is amplified more than 20 times"
    values[random.integers(0, 900, 60)] *= -1
    assert peak(applied(tmp_path, time, values)[1]) < 1.002


def test_a_variable_step_simulators_output(tmp_path):
    cards = ["dip", "Vgate c 0 PWL(0 0 0.06 0 0.060001 1 0.12 1 0.120001 0)", ".model w SW(Vt=0.5 Ron=1 Roff=1e9)"]
    for k, p in enumerate("abc"):
        cards += [f"V{p} e{p} 0 SIN(0 {VOLT} 50 0 0 {90 - 120 * k})", f"R{p} e{p} p{p} 1", f"S{p} p{p} 0 c 0 w"]
    cards += [".control", "tran 100u 0.2", "set wr_singlescale", "wrdata out.txt v(pa) v(pb) v(pc)", "quit", ".endc"]
    (tmp_path / "dip.cir").write_text("\n".join(cards) + "\n.end\n")
    subprocess.run(["ngspice", "-b", "dip.cir"], cwd=tmp_path, capture_output=True, check=True)
    table = np.loadtxt(tmp_path / "out.txt")
    t, v = applied(tmp_path, table[:, 0], table[:, 1:] / VOLT)
    assert peak(v - dip(t, span=(0.0600005, 0.1200005))) < 1e-4


@pytest.mark.parametrize(
    "hertz, sag, retained",
    [
        (50, {"voltage": 0.5}, 0.5),
        (49, {"voltage": 0.5}, 0.5),
        (50, {"voltage": 0.3, "phases": "bg"}, [1, 0.3, 1]),
        (50, {"voltage": 1.15}, 1.15),
        (50, {"phase_jump": "20 deg"}, np.exp(1j * np.radians(20))),
    ],
)
def test_a_replayed_fault_is_judged_as_the_same_sag(tmp_path, hertz, sag, retained):
    time = np.arange(8001) / 20000
    during = (time >= DIP[0]) & (time < DIP[1])
    values = phases(time, hertz, np.where(during[:, None], retained, 1))
    replayed = measure(tmp_path, converter_on(played(tmp_path, time, values), k_positive=2), 0.4)
    parts = converter_on({"type": "source", "bus": "inf", "frequency": hertz}, k_positive=2)
    parts["dip"] = {"type": "sag", "source": "grid", "start": DIP[0], "duration": DIP[1] - DIP[0], **sag}
    expected = measure(tmp_path, parts, 0.4)
    for name in ("iq1", "v1_min", "v2_max", "p_error", "ripple", "pole_slips"):
        assert replayed[name] == pytest.approx(expected[name], abs=3e-3), name
    assert replayed["recovery_time"] == pytest.approx(expected["recovery_time"], abs=1.5e-3)


def test_a_written_disturbance_is_in_the_records_time(tmp_path):
    time = np.arange(1601) / 4000
    values = dip(time, 0.95)
    assert measure(tmp_path, converter_on(played(tmp_path, time, values)), 0.3)["recovery_time"] is None
    grid = played(tmp_path, time + 1, values, window=[1.04, 1.4], disturbance=[1.1, 1.2])
    parts = converter_on({"type": "source", "bus": "inf"})
    parts["dip"] = {"type": "sag", "source": "grid", "start": 0.06, "duration": 0.1, "voltage": 0.95}
    assert measure(tmp_path, converter_on(grid), 0.3)["p_error"] == pytest.approx(
        measure(tmp_path, parts, 0.3)["p_error"], rel=0.05
    )
    grid["replay"]["disturbance"] = [0.06, 0.16]
    assert "record's time" in faultline("validate", write(tmp_path / "s.yaml", site({"grid": grid})), status=2).stderr


@pytest.mark.parametrize("hertz", [49, 49.8, 50, 60])
def test_a_record_off_the_base_frequency_is_reported_and_is_no_slip(tmp_path, hertz):
    time = np.arange(3001) / 1000
    parts = converter_on(played(tmp_path, time, phases(time, hertz)))
    said = faultline("validate", write(tmp_path / "s.yaml", site(parts))).stderr
    assert f"frequency is {hertz} Hz" in said if hertz != 50 else not said
    found = measure(tmp_path, parts, 3)
    assert found["pole_slips"] == 0 and found["ripple"] < 1e-3 and found["v2_max"] < 1e-3 and found["p_error"] < 2e-3


def test_a_results_scenario_names_the_record_and_runs_again(tmp_path):
    time = np.arange(401) / 4000
    grid = played(tmp_path, time, dip(time, span=(0.05, 1)), disturbance=[0.05, float("inf")])
    first = simulate(tmp_path, site(converter_on(grid)))
    with h5py.File(tmp_path / "result.h5") as file:
        (tmp_path / "stored.yaml").write_text(file.attrs["scenario"])
    assert (simulate(tmp_path, tmp_path / "stored.yaml")["filter.i2"] == first["filter.i2"]).all()


def test_a_reversed_record_is_named(tmp_path):
    time = np.arange(401) / 4000
    grid = played(tmp_path, time, phases(time)[:, [0, 2, 1]])
    assert "negative sequence" in faultline("validate", write(tmp_path / "s.yaml", site({"grid": grid}))).stderr
    said = faultline("validate", write(tmp_path / "s.yaml", site(converter_on(grid))), status=2).stderr
    assert "swap two" in said and "strengthen" not in said
