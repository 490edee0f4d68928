"""`analyze` against the peak memory of `invert`, and `invert` under a limit on its memory."""

import json

import numpy as np
import pytest
import scipy.sparse as sp
from tool import TIME_LIMIT, report, started


@pytest.fixture(scope="module")
def matrices(tmp_path_factory):
    """Large enough to outweigh the process: one of thin supernodes, and one of dense blocks."""
    folder = tmp_path_factory.mktemp("memory")

    def band(n, reach):
        return sp.diags([-1.0] * (2 * reach + 1), range(-reach, reach + 1), (n, n))

    ties = {
        "grid": sp.kronsum(band(250, 1), band(250, 1)),
        "chain": sp.kron(band(400, 12), np.ones((13, 13))),
        "small": sp.kron(band(12, 3), np.ones((50, 50))),
    }
    for name, a in ties.items():
        sp.save_npz(folder / name, sp.csc_matrix(a + 400 * sp.eye(a.shape[0])), compressed=False)
    return folder


@pytest.mark.parametrize("factorizer", ["ldlt", "lu", "superlu"])
@pytest.mark.parametrize(
    ("name", "shift", "ranks"),
    [("grid", [], 1), ("grid", ["--shift", "1i"], 2), ("chain", ["--shift", "1i"], 1)],
)
def test_the_prediction_is_that_of_the_factorizer(matrices, factorizer, name, shift, ranks):
    options = [matrices / f"{name}.npz", "--factorizer", factorizer, "--threads", 1, *shift]
    predicted = report("analyze", *options, ranks=ranks)
    measured = report("invert", *options, ranks=ranks)
    assert predicted["predicted_memory_bytes"] == pytest.approx(measured["peak_memory_bytes"], 0.25)
    assert predicted["flops"] == pytest.approx(measured["flops"])
    assert predicted["tasks"] == measured["tasks"]


def ends_with_a_result(megabytes, *arguments):
    """Otherwise it must end with an error that names the cause."""
    limit = ("prlimit", f"--as={megabytes * 10**6}")
    with started(*arguments, "--report", "-", wrapper=limit) as process:
        stdout, stderr = process.communicate(timeout=TIME_LIMIT)
    if process.returncode == 0:
        assert json.loads(stdout)["row_error"] < 1e-12
        return True
    assert process.returncode == 1, (megabytes, stderr)
    assert "memory" in stderr.split("starinv: error: ")[1], megabytes
    return False


@pytest.mark.parametrize("factorizer", ["ldlt", "lu", "superlu"])
def test_every_limit_on_the_address_space_gives_a_result_or_an_error(matrices, factorizer):
    arguments = ["invert", matrices / "small.npz", "--factorizer", factorizer, "--threads", 2]
    results = 0
    for megabytes in range(200, 4000, 45):
        results += ends_with_a_result(megabytes, *arguments, "--ordering", "scotch")
        if results == 3:
            break
    assert results == 3
    assert megabytes > 400
