"""The installed package, against dense LAPACK."""

import gc
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from samples import KINDS, assert_selected, sample
from scipy import sparse

import starinv


def check_everything(kind, **options):
    a, b = sample(kind), sparse.random(7, 40, 0.1, random_state=3)
    dense = a.toarray()
    inverse = np.linalg.inv(dense)
    assert_selected(starinv.selected_inverse(a, **options), inverse, (dense != 0) | (dense.T != 0))
    far = sparse.random(40, 40, 0.02, random_state=4)
    assert_selected(starinv.selected_inverse(a, far, **options), inverse, far.toarray())
    variances = starinv.predictor_variances(a, b, **options)
    assert_allclose(variances, np.diag(b @ inverse @ b.T), atol=1e-13)

    factor = starinv.factorize(a, **options)
    assert_allclose(factor.invert().diagonal(), np.diag(inverse), rtol=1e-12)
    assert_allclose(factor.slogdet(), np.linalg.slogdet(dense), rtol=1e-12)
    for known in np.arange(40), np.arange(120).reshape(40, 3) * (1 + 2j), np.ones((40, 0)):
        assert_allclose(factor.solve(known), inverse @ known, atol=1e-11)
    if kind in ("symmetric", "hermitian"):
        assert factor.inertia() == (20, 20, 0)
        check_density(a, **options)


def check_density(h, **options):
    s = sparse.diags([0.1, 1, 0.1], [-1, 0, 1], shape=h.shape)
    found = starinv.density_matrix(h, s, temperature=0.5, electrons=30, **options)
    levels, vectors = scipy.linalg.eigh(h.toarray(), s.toarray())
    filling = 2 / (1 + np.exp((levels - found.mu) / 0.5))
    assert_allclose([filling.sum(), filling @ levels], [30, found.band_energy], rtol=1e-6)
    positions = (abs(h) + s).toarray()
    for matrix, weights in (found.density, filling), (found.energy_density, filling * levels):
        assert_selected(matrix, (vectors * weights) @ vectors.conj().T, positions, atol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_results(kind):
    check_everything(kind)


def test_results_on_three_ranks():
    command = [os.environ.get("STARINV_MPIEXEC", "mpirun"), "-n", "3", sys.executable]
    # This process may have started MPI, which leaves variables that mpirun must not inherit.
    subprocess.run([*command, "-m", "mpi4py", __file__], check=True, env=os.environ, timeout=200)


def check_wide_predictors(kind, **options):
    n = 600
    a = sparse.diags([-1, 2.5, -1.2 if kind == "general" else -1], [-1, 0, 1], shape=(n, n))
    narrow = sparse.diags([0.3, 0.7], [0, 1], shape=(50, n))
    wide = sparse.random(40, n, 0.6, random_state=5)
    b = sparse.vstack([narrow, wide]).tocsr()[np.random.default_rng(0).permutation(90)]
    inverse = np.linalg.inv(a.toarray())
    for rows in b, wide:
        found = starinv.predictor_variances(a, rows, **options)
        assert_allclose(found, np.diag(rows @ inverse @ rows.T), rtol=1e-12)
    factor = starinv.Analysis(a, predictors=b, **options).factorize(a)
    assert factor.report["factor_nnz"] < 20 * n
    found = factor.invert(overwrite=True).predictor_variances(2 * b[10:])
    assert_allclose(found, 4 * np.diag(b @ inverse @ b.T)[10:], rtol=1e-12)


@pytest.mark.parametrize("kind", ["symmetric", "general"])
def test_wide_predictors_do_not_fill_the_factor(kind):
    check_wide_predictors(kind)


def test_an_analysis_serves_many_matrices_and_threads():
    a = sample()
    analysis = starinv.Analysis(a, priority=lambda tree: [-node.flops for node in tree])
    shifted = [a - z * sparse.identity(40) for z in (0, 1j, 0.5, 2 + 1j)]
    with ThreadPoolExecutor(4) as pool:
        factors = list(pool.map(analysis.factorize, shifted))
        del analysis
        gc.collect()
        diagonals = pool.map(lambda factor: factor.invert().diagonal(), factors)
    for matrix, diagonal in zip(shifted, diagonals, strict=True):
        assert_allclose(diagonal, np.diag(np.linalg.inv(matrix.toarray())), rtol=1e-12)


@pytest.mark.parametrize("kind", ["symmetric", "hermitian", "general"])
@pytest.mark.parametrize("options", [{}, {"subtrees": False}])
def test_flat_values_and_many_matrices_at_once(kind, options):
    a = sparse.csc_matrix(sample(kind))
    rows = [(a + shift / 8 * sparse.identity(40)).tocsc().data for shift in range(11)]
    analysis = starinv.Analysis(a, **options)
    factors = analysis.factorize_many(np.array(rows))
    for values, factor in zip(rows, factors, strict=True):
        dense = sparse.csc_matrix((values, a.indices, a.indptr)).toarray()
        for found in factor, analysis.factorize(values):
            assert_allclose(found.slogdet(), np.linalg.slogdet(dense), rtol=1e-12)
            assert_allclose(found.invert().diagonal(), np.diag(np.linalg.inv(dense)), rtol=1e-11)
    assert analysis.factorize_many(np.empty((0, a.nnz))) == []


def test_many_matrices_may_differ_in_their_symmetry():
    a = sparse.csc_matrix(sample())
    rows = np.array([a.data, a.data * np.linspace(1, 1.1, a.nnz), 2 * a.data])
    for values, factor in zip(rows, starinv.Analysis(a).factorize_many(rows), strict=True):
        dense = sparse.csc_matrix((values, a.indices, a.indptr)).toarray()
        assert_allclose(factor.solve(np.eye(40)), np.linalg.inv(dense), atol=1e-13)


def test_flat_values_of_the_wrong_shape_or_a_singular_row_are_errors():
    a = sparse.csc_matrix(sample())
    analysis = starinv.Analysis(a)
    with pytest.raises(ValueError, match=str(a.nnz)):
        analysis.factorize(a.data[1:])
    with pytest.raises(ValueError, match="a row for each matrix"):
        analysis.factorize_many(a.data)
    with pytest.raises(np.linalg.LinAlgError):
        analysis.factorize_many([a.data, 0 * a.data])


def test_k_points_share_mu():
    k_points = [starinv.KPoint(sample(), weight=0.25), starinv.KPoint(sample("hermitian"), None, 1)]
    first, second = starinv.DensitySolver().solve_k_points(k_points, temperature=1, electrons=20)
    traces = first.density.diagonal().sum(), second.density.diagonal().sum()
    assert_allclose(0.25 * traces[0] + traces[1], 20, rtol=1e-7)


def test_the_free_energy_density():
    h = sample("hermitian")
    assert starinv.density_matrix(h, temperature=1, mu=0).free_energy_density is None
    found = starinv.density_matrix(h, temperature=1, mu=0, free_energy_density=True)
    levels, vectors = np.linalg.eigh(h.toarray())
    exact = vectors * -2 * np.logaddexp(0, -levels) @ vectors.conj().T
    entries = found.free_energy_density.tocoo()
    assert_allclose(entries.data, exact[entries.row, entries.col], atol=2e-8 * abs(levels).max())


if __name__ == "__main__":
    from mpi4py import MPI

    for kind in "hermitian", "general":
        check_everything(kind, comm=MPI.COMM_WORLD)
    assert_allclose(starinv.inverse_diagonal(2 * sparse.identity(2), comm=MPI.COMM_WORLD), 0.5)
    with pytest.raises(ValueError, match="different"):
        starinv.inverse_diagonal(sample(seed=MPI.COMM_WORLD.rank), comm=MPI.COMM_WORLD)
    check_wide_predictors("symmetric", comm=MPI.COMM_WORLD)
    with pytest.raises(ValueError, match="block_size is 2 on rank 0"):
        starinv.Analysis(sample(), comm=MPI.COMM_WORLD, block_size=2 + MPI.COMM_WORLD.rank)
    rank = MPI.COMM_WORLD.rank
    with pytest.raises(ValueError, match="tree is flat on rank 0, but binary"):
        starinv.Analysis(sample(), comm=MPI.COMM_WORLD, tree="binary" if rank else "flat")
    inverse = starinv.factorize(sample(), comm=MPI.COMM_WORLD, engine="mpi").invert()
    if rank == 1:  # One rank alone may read the report.
        assert {worker["rank"] for worker in inverse.report["workers"]} == {0, 1, 2}
