"""The estimates, and the limit of the check."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import scipy.sparse.linalg
from tool import PUBLIC, refusal, report, run, save

NAMES = ["494_bus", "bcsstk13", "hangGlider_2", "reorientation_1", "mhd1280b", "young1c", "young4c"]


def refined_diagonal(a, rows):
    """By SciPy's LU, refined with residuals in extended precision."""
    lu = scipy.sparse.linalg.splu(a.tocsc())
    units = np.eye(a.shape[0], dtype=a.dtype)[:, rows]
    extended = np.clongdouble if np.iscomplexobj(a) else np.longdouble
    x = lu.solve(units).astype(extended)
    for _ in range(3):
        x += lu.solve((units - a.tocsr().astype(extended) @ x).astype(a.dtype))
    return x[rows, range(len(rows))]


@pytest.mark.skipif(not PUBLIC.exists(), reason=f"no public matrices in {PUBLIC}")
@pytest.mark.parametrize("name", NAMES)
def test_the_estimate_covers_the_error(name):
    path = PUBLIC / f"{name}.mtx"
    figures = report("invert", path, "--entries", "diagonal", "-o", "z.mtx")
    found = scipy.io.mmread("z.mtx").diagonal()
    rows = np.argsort(-abs(found))[:40]
    exact = refined_diagonal(scipy.io.mmread(path), rows)
    error = abs(found[rows] - exact).max() / abs(exact).max()
    assert error / 10 <= figures["error_estimate"] < 1e-6


@pytest.mark.parametrize("ranks", [1, 3])
def test_bad_rows_forbid_only_themselves(ranks):
    good = scipy.sparse.diags([-1, 3, -1], [-1, 0, 1], shape=(8, 8))
    bad = [[0.7, 0.9], [0.9, 0.81 / 0.7 + 1e-11]]
    too_many_to_mend = scipy.sparse.kron(scipy.sparse.identity(30_000), bad)
    a = save("a.mtx", scipy.sparse.block_diag([good, too_many_to_mend]), "symmetric")
    first = scipy.sparse.coo_matrix(([1] * 8, (range(8), range(8))), shape=(60_008, 60_008))
    wanted = save("wanted.mtx", first, "symmetric", "pattern")
    strict = ("invert", a, "--check-limit", "1e-9")
    assert "ill-conditioned" in refusal(*strict, code=3, ranks=ranks)

    run(*strict, "--entries", wanted, "-o", "z.mtx", ranks=ranks)
    exact = np.linalg.inv(good.toarray()).diagonal()
    assert scipy.io.mmread("z.mtx").diagonal()[:8] == pytest.approx(exact, rel=1e-13)
    assert report("invert", a, "--check-limit", "inf", ranks=ranks)["trace"][0] > 1e10


def test_a_limit_must_be_positive():
    assert "above 0" in refusal("invert", save("a.mtx", np.eye(2)), "--check-limit", "0")


def test_a_large_orthogonal_matrix_keeps_its_digits():
    q = np.linalg.qr(np.random.default_rng(1).normal(size=(2200, 2200)))[0]
    scipy.sparse.save_npz("q.npz", scipy.sparse.csc_matrix(q), compressed=False)
    run("invert", "q.npz", "--entries", "diagonal", "-o", "z.mtx")
    error = abs(scipy.io.mmread("z.mtx").diagonal() - q.diagonal()).max()
    assert error <= 2e-12 * abs(q).max()
