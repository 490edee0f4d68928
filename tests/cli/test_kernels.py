"""Each version of the products, forced through the environment."""

import numpy as np
import pytest
from tool import ENVIRONMENT, LAPLACIAN, assert_entries, random_matrix, refusal, report, save


def forcing(kernel):
    return {"env": ENVIRONMENT | {"STARINV_KERNEL": kernel}}


@pytest.mark.parametrize("engine", ["starpu", "mpi"])
@pytest.mark.parametrize("kernel", ["portable", "openblas"])
def test_a_forced_kernel_gives_the_inverse_and_is_named(kernel, engine):
    kind = "complex hermitian" if engine == "mpi" else "real symmetric"
    a = random_matrix(kind, n=150, density=0.05)
    options = ("-o", "z.mtx", "--block-size", 20, "--engine", engine)
    figures = report("invert", save("a.mtx", a, kind), *options, ranks=2, **forcing(kernel))
    assert figures["kernel"] == kernel
    assert figures["tasks"]["gemm"] > 0
    assert_entries("z.mtx", np.linalg.inv(a))


def test_an_openblas_that_does_not_know_the_processor_is_not_chosen():
    unknowing = ENVIRONMENT | {"OPENBLAS_CORETYPE": "Prescott"}
    assert report("invert", LAPLACIAN, env=unknowing)["kernel"] != "openblas"


def test_an_unknown_kernel_is_refused_on_all_ranks():
    assert "STARINV_KERNEL is 'fast'" in refusal("invert", LAPLACIAN, ranks=2, **forcing("fast"))
