"""The dense kernels for narrower instruction sets, which FAULTLINE_KERNELS picks."""

import numpy as np
import pytest
from harness import REFERENCE, peak, simulate


@pytest.mark.parametrize("kernels", ["generic", "avx2"])
@pytest.mark.parametrize("solver", ["exact", "sparse"])
def test_they_differ_by_rounding_only(tmp_path, monkeypatch, kernels, solver):
    scenario = REFERENCE / "converter" / "fixed_gains.yaml"
    settings = {"vsc.model": "switched", "simulation.solver": solver, "simulation.output_step": "30us"}
    widest = simulate(tmp_path, scenario, settings, "compensated")
    monkeypatch.setenv("FAULTLINE_KERNELS", kernels)
    narrow = simulate(tmp_path, scenario, settings, "compensated")
    for name in ["filter.i1", "filter.i2", "pcc.v"]:
        assert peak(narrow[name] - widest[name]) < 1e-9 * peak(widest[name]), name
    with open("/proc/cpuinfo") as processor:
        if kernels == "generic" and " fma " in processor.read():  # which rounds differently, so the choice shows
            assert not np.array_equal(narrow["filter.i2"], widest["filter.i2"])
