"""Pivoting, constraints and predictors take no more work than their arithmetic needs."""

import os

import numpy as np
import pytest
from families import KINDS, SHAPES, definite_on, draw, graph, whole
from scipy import sparse
from scipy.sparse.linalg import splu

import starinv

SEEDS = range(int(os.environ.get("STARINV_TEST_SEEDS", "2")))


def flops(factor):
    return factor.report["flops"]["factor"]


def columns_of_inverse(a, columns):
    """From SuperLU, refined with residuals in extended precision."""
    lu = splu(sparse.csc_matrix(a))
    units = sparse.eye(a.shape[0], dtype=a.dtype, format="csc")[:, columns].toarray()
    x = lu.solve(units)
    extended = a.astype(np.result_type(a.dtype, np.longdouble))
    for _ in range(2):
        x += lu.solve((units - extended @ x).astype(a.dtype))
    return x


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", KINDS)
def test_few_attempts_and_little_fill(kind, shape):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        n = int(rng.integers(300, 2500))
        a, keywords = draw(kind, shape, n, seed)
        k = whole(a, keywords)
        factor = starinv.factorize(a, **keywords)
        assert factor.report["factorization"]["attempts"] <= 4, seed

        pattern = graph(shape, n, np.random.default_rng(seed)) if kind == "row_permuted" else k
        definite = flops(starinv.factorize(definite_on(pattern), ordering="scotch"))
        weight = (4 if a.dtype.kind == "c" else 1) * (
            2 if factor.report["factorizer"] == "lu" else 1
        )
        assert flops(factor) <= 10 * weight * definite, seed

        columns = rng.integers(0, a.shape[0], 12)
        exact = columns_of_inverse(k, columns)[: a.shape[0]]
        tolerance = max(1e-11, 1e-15 * factor.condition()) * abs(exact).max()
        units = sparse.eye(a.shape[0], format="csc")[:, columns]
        assert abs(factor.solve(units) - exact).max() <= tolerance, seed
        found = factor.invert().diagonal() if n < 600 or kind != "row_permuted" else None
        if found is not None:
            assert abs(found[columns] - exact[columns, range(12)]).max() <= tolerance, seed


def supply_chain(n, core, seed):
    """Block triangular, with one cycle of `core` rows."""
    rng = np.random.default_rng(seed)
    user = np.repeat(np.arange(n), 5)
    supplier = (np.maximum(user, core) * rng.random(len(user))).astype(int)
    uses = sparse.csc_matrix((0.15 * rng.random(len(user)), (supplier, user)), shape=(n, n))
    return sparse.csr_matrix(sparse.diags(rng.uniform(1, 2, n)) - uses)


@pytest.mark.parametrize("field", [1, 1 + 0.5j])
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_block_triangular_matrix_answers_everything_from_its_blocks(shuffled, field):
    n, rng = 400, np.random.default_rng(1)
    a = field * supply_chain(n, 30, 0)
    a = a[rng.permutation(n)] if shuffled else a
    z = np.linalg.inv(a.toarray())
    analysis = starinv.Analysis(a)
    for _ in range(2):
        factor = analysis.factorize(a)
        assert flops(factor) < 8 * 30**3
        assert factor.slogdet() == pytest.approx(tuple(np.linalg.slogdet(a.toarray())))
        b = rng.normal(size=(n, 3))
        assert factor.solve(b) == pytest.approx(z @ b, abs=1e-12)
        assert factor.solve(b[:, 0]) == pytest.approx(z @ b[:, 0], abs=1e-12)
        one_row = sparse.csc_matrix(([1] * n, ([7] * n, range(n))), shape=a.shape)
        for positions in one_row, one_row.T, sparse.eye(n), a, a.T:
            found = factor.entries(positions).tocoo()
            assert found.data == pytest.approx(z[found.row, found.col], abs=1e-12)
        rows = sparse.random(5, n, 0.01, random_state=1)
        assert factor.predictor_variances(rows) == pytest.approx(np.diag(rows @ z @ rows.T))
        assert factor.derivative(a).diagonal() == pytest.approx(-z.diagonal(), abs=1e-12)
        inverse = factor.invert()
        assert inverse.diagonal() == pytest.approx(z.diagonal(), abs=1e-12)
        found = inverse.entries().tocoo()
        assert found.data == pytest.approx(z[found.row, found.col], abs=1e-12)
    assert starinv.inverse_diagonal(a) == pytest.approx(z.diagonal(), abs=1e-12)
    assert len(analysis.tree()) > 0


def test_the_diagonal_of_a_large_supply_chain_needs_only_its_cycle():
    a = supply_chain(100_000, 50, 2)
    exact = np.r_[np.linalg.inv(a[:50, :50].toarray()).diagonal(), 1 / a.diagonal()[50:]]
    assert starinv.inverse_diagonal(a) == pytest.approx(exact, rel=1e-12)


def test_a_singular_block_is_named():
    a = supply_chain(300, 10, 3).tolil()
    a[200, 200] = 0
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        starinv.factorize(a)


def test_an_order_serves_only_matrices_like_the_one_that_needed_it():
    a, _ = draw("flat_band", "band", 2000, 0)
    analysis = starinv.Analysis(a)
    mild = a + 1j * sparse.eye(a.shape[0])
    before, flat, again, after = (analysis.factorize(b) for b in (mild, a, 1.1 * a, mild))
    assert flops(before) == flops(after) < flops(flat) == flops(again)
    assert again.report["factorization"]["attempts"] == 1


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_definite_matrix_under_constraints_delays_nothing_in_any_units(unit):
    a, keywords = draw("bordered", "path", 3000, 5)
    report = starinv.factorize(unit * a, **keywords).report["factorization"]
    assert report["attempts"] == 1
    assert report["delayed_columns"] <= 4


def test_constraints_that_share_a_column():
    n, k = 400, 150
    a = sparse.diags([-1.0, 2.5, -1], [-1, 0, 1], shape=(n, n))
    c = sparse.lil_matrix((k, n))
    c[:, 0], c[range(k), range(2, 2 * k + 1, 2)] = 1, -2
    basis = np.linalg.svd(c.toarray())[2][k:].T
    reduced = basis.T @ a @ basis
    factor = starinv.factorize(a, constraints=c)
    assert factor.slogdet()[1] == pytest.approx(np.linalg.slogdet(reduced)[1], rel=1e-12)
    draws = factor.sample(4000, rng=0)
    assert abs(c @ draws).max() < 1e-12
    variances = np.diag(basis @ np.linalg.solve(reduced, basis.T))
    assert draws.var(axis=1) == pytest.approx(variances, rel=0.12)


@pytest.mark.parametrize(("rows", "width"), [(100, 20), (6000, 4)])
def test_scattered_predictors_add_no_fill(rows, width):
    edges, rng = graph("mesh", 4900, None), np.random.default_rng(0)
    a = definite_on(edges)
    at = np.repeat(np.arange(rows), width), rng.integers(0, 4900, rows * width)
    b = sparse.csr_matrix((rng.normal(size=rows * width), at), shape=(rows, 4900))
    factor = starinv.factorize(a, predictors=b)
    assert flops(factor) < 2 * flops(starinv.factorize(a))
    exact = np.diag(b[:20] @ splu(a).solve(b[:20].T.toarray()))
    assert factor.predictor_variances(b)[:20] == pytest.approx(exact, rel=1e-10)
