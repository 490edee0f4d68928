"""The calls that go from a matrix to an answer in one step."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from ._matrices import Array, Sparse
from ._solver import Analysis, Factorization


def factorize(a: Sparse, **options: Any) -> Factorization:
    """Analyses and factorizes A, for its determinant, solves, samples and selected inverse."""
    return Analysis._factorized(a, options)


def selected_inverse(a: Sparse, positions: Sparse | None = None, **options: Any) -> Sparse:
    """inv(A) where `positions` stores entries; by default at A's, A.T's and the diagonal."""
    return factorize(a, positions=positions, **options).entries(positions, overwrite=True)


def inverse_diagonal(a: Sparse, **options: Any) -> Array:
    """The diagonal of inv(A)."""
    return factorize(a, **options)._diagonal()


def predictor_variances(a: Sparse, b: Sparse, **options: Any) -> Array:
    """diag(B inv(A) B.conj().T): the variances of B x, if x has the precision matrix A."""
    return factorize(a, predictors=b, **options).predictor_variances(b, overwrite=True)


def inverse_blocks(a: Sparse, blocks: int | Iterable[ArrayLike], **options: Any) -> list[Array]:
    """The dense blocks inv(A)[np.ix_(s, s)], for each array of indices s.

    One size stands for the consecutive blocks on the diagonal, of which the last may be smaller.
    """
    sets = list(blocks) if isinstance(blocks, Iterable) else blocks
    return Analysis._factorized(a, options, blocks=sets).blocks(sets, overwrite=True)


def selected_sandwich(
    a: Sparse, b: Sparse, positions: Sparse | None = None, **options: Any
) -> Sparse:
    """inv(A) B inv(A)^H where `positions` stores entries; by default as selected_inverse()."""
    return Analysis._factorized(a, options, {"positions": positions, "B": b}).sandwich(b, positions)


def selected_inverse_derivative(
    a: Sparse, da: Sparse, positions: Sparse | None = None, **options: Any
) -> Sparse:
    """-inv(A) dA inv(A) where `positions` stores entries; by default as selected_inverse()."""
    factor = Analysis._factorized(a, options, {"positions": positions, "dA": da})
    return factor.derivative(da, positions)
