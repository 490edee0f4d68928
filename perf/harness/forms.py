"""Forms of a symmetric positive definite matrix that keep its pattern and need pivoting."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp


def general(a: sp.csc_matrix) -> sp.spmatrix:
    upper = sp.triu(a, 1, format="csc")
    upper.data *= np.random.default_rng(2).uniform(0.9, 1.1, upper.nnz)
    return sp.tril(a) + upper


def indefinite(a: sp.csc_matrix) -> sp.spmatrix:
    """Shifted by the mean of its eigenvalues."""
    return a - a.diagonal().mean() * sp.eye(a.shape[0])


def bordered(a: sp.csc_matrix) -> sp.spmatrix:
    """The singular Laplacian of its ties, with the constraint that the unknowns sum to zero."""
    ones = np.ones((a.shape[0], 1))
    return sp.bmat([[a - sp.diags((a @ ones).ravel()), ones], [ones.T, None]])


FORMS: dict[str, Callable[[sp.csc_matrix], sp.spmatrix]] = {
    "general": general,
    "indefinite": indefinite,
    "bordered": bordered,
}


def in_form(a: sp.csc_matrix, form: str) -> sp.csc_matrix:
    return sp.csc_matrix(FORMS[form](a)) if form else a
