"""What depends on the build of StarPU."""

import os

import numpy as np
import pytest
from tool import ENVIRONMENT, LAPLACIAN, assert_entries, random_matrix, report, run, save

WORKER_CAP = int(os.environ.get("STARINV_STARPU_WORKERS", 4))


@pytest.mark.parametrize(
    ("threads", "ranks", "kind"),
    [(8, 2, "complex hermitian"), (32, 1, "real symmetric"), (32, 1, "complex general")],
)
def test_more_threads_than_cores(threads, ranks, kind):
    a = random_matrix(kind, n=200, density=0.03)
    options = ("-o", "z.mtx", "--block-size", 12, "--threads", threads)
    figures = report("invert", save("a.mtx", a, kind), *options, ranks=ranks)
    assert len(figures["workers"]) == ranks * min(threads, WORKER_CAP)
    assert_entries("z.mtx", np.linalg.inv(a))


def test_it_starts_silently(tmp_path):
    first_start = ENVIRONMENT | {"XDG_CACHE_HOME": str(tmp_path)}
    assert run("invert", LAPLACIAN, "--quiet", env=first_start).stderr == ""
