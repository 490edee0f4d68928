"""The programs of tests/released, on today's library."""

import sys

import pytest
from installed import HAS_SIMGRID, MPIEXEC, SOURCE, build_project, run

RELEASED = SOURCE / "tests/released"
FEATURES = ["simulate"] if HAS_SIMGRID else []


@pytest.fixture(scope="module")
def programs(prefix, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    build_project(RELEASED, prefix, folder)
    return folder


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("language", ["cpp", "c", "fortran"])
def test_compiled_programs(programs, language, ranks, tmp_path):
    run(MPIEXEC, "-n", ranks, programs / f"api_{language}", *FEATURES, cwd=tmp_path)


def test_the_tool_and_a_plugin(prefix, programs, tmp_path):
    arguments = [prefix / "bin/starinv", programs / "plugin.so", *FEATURES]
    run(sys.executable, "-B", RELEASED / "tool.py", *arguments, cwd=tmp_path)


def test_the_python_package(python):
    run(python, "-B", RELEASED / "package.py")
    run(MPIEXEC, "-n", 3, python, "-B", "-m", "mpi4py", RELEASED / "package.py", "mpi")
