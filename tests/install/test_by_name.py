"""Options by name and the report, from C and from Fortran."""

import json
import subprocess
from pathlib import Path

import pytest
from installed import MPIEXEC, SOURCE, build_project, run


@pytest.fixture(scope="module")
def programs(prefix, tmp_path_factory):
    folder = tmp_path_factory.mktemp("by_name")
    build_project(Path(__file__).with_name("by_name"), prefix, folder)
    return folder


@pytest.fixture(params=["c", "fortran"])
def program(programs, request):
    return programs / request.param


def reports(program, options, ranks=1):
    layout = "block-size 4 subtrees off threads 1"
    factor, inverse, density = json.loads(
        run(MPIEXEC, "-n", ranks, program, *layout.split(), *options.split())
    )
    assert inverse["trace"] == pytest.approx([160, 0])
    assert factor["inertia"] == [30, 0, 0] and "trace" not in factor
    return factor, inverse, density


def test_fortran_asks_a_factor(programs):
    assert run(programs / "questions").split() == ["answered"]


def test_the_scheduler_and_the_options_of_a_density(program):
    found = reports(program, "scheduler prio pole-groups 2 spin-degeneracy 1", ranks=2)
    assert [report["scheduler"] for report in found] == ["prio"] * 3
    assert (found[2]["pole_groups"], found[2]["electrons"]) == (2, pytest.approx(15))


def test_the_engine_and_the_tree(program):
    _, inverse, density = reports(program, "engine mpi tree shifted grid 1x3", ranks=3)
    for report in inverse, density:
        assert (report["engine"], report["scheduler"], report["tree"]) == ("mpi", "", "shifted")
    assert inverse["grid"] == [1, 3] and len(inverse["workers"]) == 3


def test_the_devices(program, prefix):
    probe = [prefix / "bin/starinv", "analyze", SOURCE / "examples/laplacian.mtx"]
    if subprocess.run([*probe, "--devices", "opencl"], capture_output=True).returncode != 0:
        pytest.skip("needs an OpenCL device")
    _, inverse, _ = reports(program, "devices opencl")
    assert {worker["device"] for worker in inverse["workers"]} == {"cpu", "opencl"}


def test_errors_name_the_option(program):
    refusal = run(MPIEXEC, "-n", 1, program, "engine", "fast")
    assert refusal == "error 2: engine takes starpu|mpi, not 'fast'\n"
    # Debian 13's mpiexec crashes if it is given two commands.
    by_rank = '[ "${PMIX_RANK:-$PMI_RANK}" = 0 ] || set -- scheduler lws; exec "$0" "$@"'
    lines = run(MPIEXEC, "-n", 2, "sh", "-c", by_rank, program).splitlines()
    assert len(lines) == 2 and all("scheduler is auto on rank 0, but lws" in x for x in lines)
