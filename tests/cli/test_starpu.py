"""What depends on the build of StarPU."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from tool import ENVIRONMENT, LAPLACIAN, assert_entries, random_matrix, report, run, save

WORKER_CAP = int(os.environ.get("STARINV_STARPU_WORKERS", 512))
our_own = pytest.mark.skipif(
    os.environ.get("STARINV_STARPU") == "system", reason="needs our own StarPU"
)


@pytest.mark.parametrize(
    ("threads", "ranks", "kind"),
    [(64, 2, "complex hermitian"), (64, 1, "complex general"), (256, 1, "real symmetric")],
)
def test_more_threads_than_cores(threads, ranks, kind):
    a = random_matrix(kind, n=200, density=0.03)
    options = ("-o", "z.mtx", "--block-size", 12, "--threads", threads)
    figures = report("invert", save("a.mtx", a, kind), *options, ranks=ranks)
    assert len(figures["workers"]) == ranks * min(threads, WORKER_CAP)
    assert_entries("z.mtx", np.linalg.inv(a))


def test_a_request_beyond_the_cap_says_so():
    result = run("invert", LAPLACIAN, "--threads", WORKER_CAP + 1)
    assert f"{WORKER_CAP + 1} threads were asked for" in result.stderr
    assert f"{WORKER_CAP} threads a rank" in result.stdout


def test_the_default_follows_omp_num_threads_and_the_affinity():
    def threads(value, *options, wrapper=()):
        environment = ENVIRONMENT | {"OMP_NUM_THREADS": value}
        return report("invert", LAPLACIAN, *options, env=environment, wrapper=wrapper)["threads"]

    assert threads("1") == threads("1,4") == 1
    assert threads("1", "--threads", 3) == 3
    assert threads("100000") == threads("many") == threads("0") == threads("")
    assert threads("2", wrapper=("taskset", "-c", min(os.sched_getaffinity(0)))) == 1


@our_own
def test_it_allows_512_workers():
    assert WORKER_CAP >= 512


@our_own
def test_it_starts_silently(tmp_path):
    first_start = ENVIRONMENT | {"XDG_CACHE_HOME": str(tmp_path)}
    assert run("invert", LAPLACIAN, "--quiet", env=first_start).stderr == ""


@our_own
def test_a_cpu_run_loads_no_opencl_driver():
    loaded = run("invert", LAPLACIAN, env=ENVIRONMENT | {"LD_DEBUG": "files"}).stderr
    assert "libstarpu" in loaded
    assert "libpocl" not in loaded
    assert "libclblast" not in loaded
    assert "libglpk" not in loaded


@our_own
def test_another_starpu_in_the_process_is_refused():
    Path("other.c").write_text("int starpu_init(void* conf) { return 0; }")
    subprocess.run(["cc", "-shared", "-fPIC", "other.c", "-o", "other.so"], check=True)
    environment = ENVIRONMENT | {"LD_PRELOAD": str(Path("other.so").resolve())}
    message = run("invert", LAPLACIAN, env=environment, code=1).stderr
    assert "other.so in place of" in message and "-DSTARINV_STARPU=system" in message
