"""Matrices and checks that the tests of the package share."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import sparse

import starinv


def sample(kind="symmetric", n=40, seed=0):
    a = sparse.random(n, n, 0.08, random_state=seed)
    if kind in ("hermitian", "complex symmetric", "complex general"):
        a = a + 1j * sparse.random(n, n, 0.05, random_state=seed + 1)
    if "general" not in kind:
        a = a + (a.conj().T if kind == "hermitian" else a.T)
    return (a + sparse.diags(np.resize([6.0, -7.0], n))).tocsc()


def assert_selected(found, dense, positions, atol=1e-13):
    found = found.tocoo()
    assert sorted(zip(found.row, found.col, strict=True)) == list(
        map(tuple, np.argwhere(positions))
    )
    assert_allclose(found.data, dense[found.row, found.col], rtol=0, atol=atol)


KINDS = ["symmetric", "hermitian", "complex symmetric", "general", "complex general"]


def inverse_report(a, **options):
    inverse = starinv.factorize(a, **options).invert()
    assert_allclose(inverse.diagonal(), np.diag(np.linalg.inv(a.toarray())), rtol=1e-12)
    return inverse.report
