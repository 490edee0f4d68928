"""The installed tree, used from outside the checkout. Nothing here rebuilds the library."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from installed import BUILD, HAS_SIMGRID, MPIEXEC, SOURCE, build_project, pkg_config, run


def numbers(text):
    return np.array(text.split(), float)


def build_example(name, prefix, folder):
    shutil.copytree(SOURCE / "examples" / name, folder / name)
    build_project(folder / name, prefix, folder)


def test_the_library_exports_the_public_api_alone(prefix):
    library = next(prefix.rglob("libstarinv.so.*.*.*"))
    symbols = run("nm", "-DC", "--defined-only", "--format=just-symbols", library).splitlines()
    headers = prefix / "include/starinv"
    c_api = set(re.findall(r"STARINV_API .*?(\w+)\(", (headers / "starinv.h").read_text()))
    assert {symbol for symbol in symbols if "::" not in symbol} == c_api
    text = "".join(header.read_text() for header in headers.glob("*.hpp"))
    public = re.findall(r"class STARINV_API (\w+)", text)
    public += re.findall(r"^STARINV_API .*?(\w+)\(", text, re.MULTILINE)
    methods = r"^struct (\w+) \{\n(?:  .*\n|\n)*?  STARINV_API .*?(\w+)\("
    public += map("::".join, re.findall(methods, text, re.MULTILINE))
    ours = re.compile(rf"(^| )starinv::({'|'.join(public)})\b")
    assert [symbol for symbol in set(symbols) - c_api if not ours.search(symbol)] == []
    fortran = (headers / "starinv.f90").read_text()
    assert [name for name in c_api if name not in fortran] == []


def test_the_tool_and_its_manual(prefix):
    assert "invert" in run(prefix / "bin/starinv", "--help")
    assert (prefix / "share/man/man1/starinv.1").is_file()


@pytest.mark.skipif(not HAS_SIMGRID, reason="built without SimGrid")
def test_the_tool_finds_its_simulator(prefix):
    matrix = SOURCE / "examples/laplacian.mtx"
    report = run(prefix / "bin/starinv", "simulate", matrix, "--grid", "2x2", "--report", "-")
    assert json.loads(report)["simulated"]


@pytest.mark.skipif(os.environ["STARINV_STARPU"] != "own", reason="needs our own StarPU")
def test_the_tool_takes_the_starpu_beside_the_library(prefix):
    found = re.findall(r"libstarpu\S* => (\S+)", run("ldd", prefix / "bin/starinv"))
    assert [Path(path).resolve().is_relative_to(prefix) for path in found] == [True, True]


def test_the_cpp_example(prefix, tmp_path):
    build_example("cpp", prefix, tmp_path)
    energies, states = numbers(run(tmp_path / "shifts")).reshape(4, 2).T
    levels = -2 * np.cos(np.pi * np.arange(1, 1001) / 1001)
    expected = [np.sum(0.05 / np.pi / ((levels - e) ** 2 + 0.05**2)) for e in energies]
    np.testing.assert_allclose(states, expected, rtol=1e-10)


def test_the_c_example(prefix, tmp_path):
    build_example("c", prefix, tmp_path)
    np.testing.assert_allclose(numbers(run(tmp_path / "diagonal")), [0.8, 1.2, 1.2, 0.8])


def test_the_fortran_example(prefix, tmp_path):
    module = pkg_config(prefix, "--variable=fortran_module", "starinv")
    run("gfortran", "-std=f2003", "-Wall", "-Werror", "-fsyntax-only", *module, cwd=tmp_path)
    (tmp_path / "starinv.mod").unlink()
    build_example("fortran", prefix, tmp_path)
    levels = -2 * np.cos(2 * np.pi * np.arange(102) / 102)
    green = np.mean(1 / (levels - (0.5 + 0.1j)))
    energy = np.sum(2 * levels / (1 + np.exp(levels / 0.05)))
    found = numbers(run(MPIEXEC, "-n", 3, tmp_path / "ring"))
    np.testing.assert_allclose(found, [green.real, green.imag, -energy / 204, energy], rtol=1e-6)


@pytest.fixture(scope="module")
def c_api(prefix, tmp_path_factory):
    program = tmp_path_factory.mktemp("c") / "c_api"
    flags = pkg_config(prefix, "--cflags", "--libs", "starinv", "starpumpi-1.4")
    libraries = pkg_config(prefix, "--variable=libdir", "starinv")[0]
    source = Path(__file__).with_name("c_api.c")
    run("cc", "-Wall", "-Werror", source, "-o", program, *flags, "-lm", f"-Wl,-rpath,{libraries}")
    return program


@pytest.mark.parametrize(("started", "ranks"), [("nothing", 1), ("mpi", 3), ("starpu", 1)])
def test_the_c_api(c_api, started, ranks, tmp_path):
    launcher = [] if started == "nothing" else [MPIEXEC, "-n", ranks]
    assert run(*launcher, c_api, started, STARPU_HOME=str(tmp_path)) == ""


def test_c_without_a_handler_warns_on_standard_error(c_api):
    done = subprocess.run([c_api, "warnings"], capture_output=True, text=True, check=True)
    assert [line[:18] for line in done.stderr.splitlines()] == ["starinv: warning: "] * 3


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="needs Debian's dpkg-dev")
def test_the_debian_package(tmp_path):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("starinv_*.deb")
    depends = run("dpkg-deb", "--field", package, "Depends")
    for name in "hwloc", "superlu-dist", "scotch", "metis", "openblas", "openmpi-dev", "fmt":
        assert re.search(rf"lib(pt)?{name}", depends), depends
    contents = run("dpkg-deb", "--contents", package)
    assert "./usr/bin/starinv\n" in contents
    own = os.environ["STARINV_STARPU"] == "own"
    assert ("starinv-starpu/libstarpu-1.4.so" in contents) == own == ("starpu" not in depends)


def test_the_python_package(python, tmp_path, capsys):
    assert list(python.parents[1].rglob("starinv/py.typed"))
    log = run(python, "-B", "-m", "pytest", "-q", "-p", "no:cacheprovider", SOURCE / "tests/python")
    with capsys.disabled():
        print("", *re.findall(r"^SKIPPED .*", log, re.MULTILINE), sep="\n")
    example = shutil.copy(SOURCE / "examples/python/marginal_variances.py", tmp_path)
    assert 0.09 < float(run(python, example, cwd=tmp_path, MPLBACKEND="agg").split()[-1]) <= 0.1
    assert (tmp_path / "marginal_variances.png").stat().st_size > 10_000
