"""Few entries, blocks, constraints, samples and sandwiches, against dense LAPACK."""

import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal
from samples import KINDS, assert_selected, sample
from scipy import sparse

import starinv


def path_laplacian(n):
    steps = sparse.diags([-1.0, 1.0], [0, 1], shape=(n - 1, n))
    return (steps.T @ steps).tocsc()


def on_null_space(a, c):
    """The covariance, and A in an orthonormal basis."""
    basis = scipy.linalg.null_space(c)
    reduced = basis.conj().T @ a.toarray() @ basis
    return basis @ np.linalg.inv(reduced) @ basis.conj().T, reduced


def pattern(a):
    return (a.toarray() != 0) | (a.T.toarray() != 0)


def check_blocks(kind, **options):
    a = sample(kind)
    inverse = np.linalg.inv(a.toarray())
    blocks = starinv.inverse_blocks(a, 6, **options)
    assert [len(block) for block in blocks] == [6] * 6 + [4]
    for k, block in enumerate(blocks):
        assert_allclose(block, inverse[6 * k : 6 * k + 6, 6 * k : 6 * k + 6], atol=1e-14)
    sets = [[30, 2, 11], [], np.array([2, -1], np.int8), range(5, 9), [7, 7]]
    for s, block in zip(sets, starinv.inverse_blocks(a, sets, **options), strict=True):
        assert_allclose(block, inverse[np.ix_(s, s)], atol=1e-14)


def check_constraints(kind, **options):
    a, b = sample(kind), sparse.random(5, 40, 0.1, random_state=3).tolil()
    b[0] = 1
    c = np.random.default_rng(0).random((3, 40)) * (a.dtype.type(1j) if "her" in kind else 1)
    c[1, 3:] = 0
    covariance, reduced = on_null_space(a, c)
    options["constraints"] = c
    assert_allclose(starinv.inverse_diagonal(a, **options), np.diag(covariance), atol=1e-11)
    options["constraints"] = sparse.coo_matrix(c)
    assert_selected(starinv.selected_inverse(a, **options), covariance, pattern(a), 1e-11)
    assert_allclose(starinv.inverse_blocks(a, 8, **options)[1], covariance[8:16, 8:16], atol=1e-11)
    variances = np.diag(b @ covariance @ b.T)
    assert_allclose(starinv.predictor_variances(a, b, **options), variances, atol=1e-9)
    factor = starinv.factorize(a, **options)
    assert_allclose(factor.slogdet(), np.linalg.slogdet(reduced), rtol=1e-11)
    assert_allclose(factor.solve(np.arange(40)), covariance @ np.arange(40), atol=1e-9)
    assert (factor.report["n"], factor.report["constraints"]) == (40, 3)
    assert len(factor.invert().row_errors()) == 40
    robust = covariance @ a @ covariance.conj().T
    assert_selected(starinv.selected_sandwich(a, a, **options), robust, pattern(a), 1e-9)


def check_sandwiches(outer, middle, **options):
    a, b = sample(outer), sample(middle, seed=5)
    z = np.linalg.inv(a.toarray())
    assert_selected(starinv.selected_sandwich(a, b, **options), z @ b @ z.conj().T, pattern(a))
    far = sparse.random(40, 40, 0.02, random_state=4)
    found = starinv.selected_inverse_derivative(a, b, far, **options)
    assert_selected(found, -z @ b @ z, far.toarray())


def check_samples(**options):
    a, c = path_laplacian(12), np.ones(12)
    factor = starinv.factorize(a, constraints=c, **options)
    x = factor.sample(20_000, rng=1)
    assert x.shape == (12, 20_000) and abs(c @ x).max() < 1e-12
    assert_allclose(np.cov(x), np.linalg.pinv(a.toarray()), atol=0.15)
    assert_array_equal(factor.sample(5, 1), factor.sample(5, np.random.default_rng(1)))
    assert (factor.sample(5, 1) != factor.sample(5, 2)).all()
    assert factor.sample(0).shape == (12, 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("check", [check_blocks, check_constraints])
def test_selections(check, kind):
    check(kind)


@pytest.mark.parametrize("outer", KINDS)
@pytest.mark.parametrize("middle", KINDS)
def test_sandwiches(outer, middle):
    check_sandwiches(outer, middle)


def test_a_factor_gives_entries_and_stays_usable():
    a, far = sample(), sparse.random(40, 40, 0.002, random_state=4)
    factor = starinv.factorize(a, positions=far)
    for positions in far, a:
        assert_selected(factor.entries(positions), np.linalg.inv(a.toarray()), positions.toarray())


def test_samples():
    check_samples()


def test_questions_on_three_ranks():
    command = [os.environ.get("STARINV_MPIEXEC", "mpirun"), "-n", "3", sys.executable]
    folder = {"PYTHONPATH": os.pathsep.join([os.path.dirname(__file__), *sys.path])}
    line = [*command, "-B", "-m", "mpi4py", __file__]
    subprocess.run(line, check=True, env=os.environ | folder, timeout=200)


def test_thousands_of_components():
    sizes = np.random.default_rng(0).integers(1, 6, 3000)
    a = sparse.block_diag([path_laplacian(s) if s > 1 else [[0.0]] for s in sizes], "csc")
    c = sparse.block_diag([np.ones((1, s)) for s in sizes])
    of_size = [None, [0]] + [
        np.diag(np.linalg.pinv(path_laplacian(s).toarray())) for s in range(2, 6)
    ]
    factor = starinv.factorize(a, constraints=c)
    assert_allclose(factor.slogdet(), (1, np.log(sizes).sum()))  # By Kirchhoff's theorem.
    assert abs(c @ factor.sample(3, 0)).max() < 1e-12
    expected = np.concatenate([of_size[s] for s in sizes])
    assert_allclose(factor.invert().diagonal(), expected, atol=1e-13)


def test_an_analysis_with_constraints_serves_many_matrices():
    analysis = starinv.Analysis(path_laplacian(9), constraints=np.ones(9))
    for weight in 1, 1e6:
        found = analysis.factorize(weight * path_laplacian(9)).invert().diagonal()
        assert_allclose(found * weight, np.diag(np.linalg.pinv(path_laplacian(9).toarray())))


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda a: starinv.inverse_blocks(a, 0), "at least 1"),
        (lambda a: starinv.inverse_blocks(a, [[0, 40]]), "index 40"),
        (lambda a: starinv.inverse_blocks(a, [[0.5]]), "whole indices"),
        (lambda a: starinv.factorize(a, constraints=np.ones(39)), "39 columns"),
        (lambda a: starinv.factorize(a, constraints=np.ones((2, 40))), "linearly dependent"),
        (lambda a: starinv.factorize(a, constraints=np.full(40, np.nan)), "NaN"),
        (lambda a: starinv.factorize(a, constraints=np.eye(40)), "too many"),
        (lambda a: starinv.factorize(a).sample(-1), "count"),
        (lambda a: starinv.selected_sandwich(a, sparse.identity(3)), "B has shape"),
        (lambda a: starinv.selected_inverse_derivative(a, a * np.inf), "infinit"),
    ],
)
def test_bad_input_is_named(ask, words):
    with pytest.raises(ValueError, match=words):
        ask(sample())


def check_unannounced(kind, other, **options):
    a, b, rows = sample(kind), sample(other, seed=5), sample(other, seed=7)[:9]
    z, far = np.linalg.inv(a.toarray()), sparse.random(40, 40, 0.1, random_state=4)
    factor = starinv.Analysis(a, **options).factorize(a)
    assert_selected(factor.entries(far), z, far.toarray())
    assert_allclose(
        factor.blocks([[39, 0, 20]])[0], z[np.ix_([39, 0, 20], [39, 0, 20])], atol=1e-13
    )
    assert_allclose(factor.predictor_variances(rows), np.diag(rows @ z @ rows.conj().T), atol=1e-12)
    assert_selected(factor.sandwich(b, far), z @ b @ z.conj().T, far.toarray())
    along_b, along_a = factor.derivative([b, a])
    assert_selected(along_b, -z @ b @ z, pattern(a))
    assert_selected(along_a, -z, pattern(a))
    assert_selected(factor.derivative(b.toarray().tolist()), -z @ b @ z, pattern(a))
    assert factor.sandwich([]) == []


@pytest.mark.parametrize("other", KINDS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_factor_answers_what_was_not_announced(kind, other):
    check_unannounced(kind, other)


def test_a_wider_analysis_does_without_the_callers_lists():
    a = path_laplacian(20_000) + sparse.identity(20_000)
    calls, third = [], sparse.eye(20_000, k=30)
    factor = starinv.factorize(a, priority=lambda tree: calls.append(1) or range(len(tree)))
    found = factor.entries(third)
    assert_allclose(found[:, 5030].data, factor.solve(np.arange(20_000) == 5030)[5000], rtol=1e-10)
    assert calls == [1]


def test_an_indefinite_matrix_has_no_samples():
    with pytest.raises(np.linalg.LinAlgError, match="positive definite"):
        starinv.factorize(sample()).sample(1)


if __name__ == "__main__":
    from mpi4py import MPI

    for kind in "hermitian", "general":
        check_blocks(kind, comm=MPI.COMM_WORLD)
        check_constraints(kind, comm=MPI.COMM_WORLD)
        check_sandwiches(kind, "complex general", comm=MPI.COMM_WORLD)
        check_unannounced(kind, "complex symmetric", comm=MPI.COMM_WORLD)
    check_samples(comm=MPI.COMM_WORLD)
