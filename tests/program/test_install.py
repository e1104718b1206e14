"""cmake --install and the .deb: the program must run from either, away from the checkout."""

import os
import re
import subprocess
import sys

import pytest
from harness import BUILD, ROOT, read

pytestmark = pytest.mark.skipif("FAULTLINE_SANITIZED" in os.environ, reason="an instrumented build is not shipped")
ON_DEBIAN = "\nLAPACK_LIBRARY:FILEPATH=/usr/lib/" in (BUILD / "CMakeCache.txt").read_text()  # and not conda-forge


def shell(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check_tree(prefix, folder):
    program = prefix / "bin" / "faultline"
    scenarios = prefix / "share" / "faultline" / "scenarios"
    assert str(ROOT).encode() + b"/profiles" not in program.read_bytes()
    for binary in program.parent.iterdir():
        libraries = shell("ldd", binary, cwd=folder)
        assert "openblas" not in libraries and "not found" not in libraries
        if ON_DEBIAN:
            assert "/lapack/liblapack.so" in libraries and "/blas/libblas.so" in libraries
    shell(program, "compare", scenarios / "replay.yaml", "-o", "out", cwd=folder)
    assert read(folder / "out" / "compensated.h5")["filter.i2"].max() > 100
    assert "Dygraph" in (folder / "out" / "report.html").read_text()
    shell(program, "validate", scenarios / "phase_to_ground.yaml", "--set", "grid_code=ieee2800", cwd=folder)
    shell("cc", "-c", scenarios / "external" / "resonant.c", cwd=folder)


def test_install(tmp_path):
    shell("cmake", "--install", BUILD, "--prefix", tmp_path / "prefix", cwd=tmp_path)
    check_tree(tmp_path / "prefix", tmp_path)


@pytest.mark.skipif(not ON_DEBIAN, reason="a .deb is built from Debian's libraries")
def test_the_package_depends_on_every_library_that_it_links(tmp_path):
    shell("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path, cwd=tmp_path)
    (package,) = tmp_path.glob("faultline_*.deb")
    shell("dpkg-deb", "--extract", package, "root", cwd=tmp_path)
    check_tree(tmp_path / "root" / "usr", tmp_path)
    depends = shell("dpkg-deb", "--field", package, "Depends", cwd=tmp_path)
    assert "mpi" not in depends and "-dev" not in depends
    libraries = re.findall(r"NEEDED +(\S+)", shell("objdump", "-p", "root/usr/bin/faultline", cwd=tmp_path))
    assert len(libraries) > 3
    for library in libraries:
        owners = re.findall(r"^([^:]+):", shell("dpkg", "--search", f"*/{library}", cwd=tmp_path), re.M)
        assert set(owners) & set(re.findall(r"[\w.+-]+", depends)), library

    (python,) = tmp_path.glob("python3-faultline_*_all.deb")
    shell("dpkg-deb", "--extract", python, "root", cwd=tmp_path)
    assert "python3-pandas" in shell("dpkg-deb", "--field", python, "Depends", cwd=tmp_path)
    scenario = "root/usr/share/faultline/scenarios/trip.yaml"
    script = f"import faultline; print(faultline.run('{scenario}', variant='nominal').verdict)"
    found = ["PATH=root/usr/bin", "PYTHONPATH=root/usr/lib/python3/dist-packages"]
    assert shell("env", *found, sys.executable, "-c", script, cwd=tmp_path) == "trips\n"
