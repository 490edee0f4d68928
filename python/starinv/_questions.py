"""The calls that go from a matrix to an answer in one step."""

from collections.abc import Iterable
from typing import Unpack

from numpy.typing import ArrayLike

from ._analysis import Analysis
from ._matrices import Array, Sparse
from ._options import Options
from ._results import Factorization


def factorize(
    a: Sparse,
    *,
    positions: Sparse | None = None,
    predictors: Sparse | None = None,
    constraints: Sparse | None = None,
    **options: Unpack[Options],
) -> Factorization:
    """Analyses and factorizes A, for its determinant, solves, samples and selected inverse.

    Parameters
    ----------
    a : sparse or dense matrix
        The whole of A. One triangle needs the option `symmetry`.
    positions : sparse matrix, optional
        Announces entries outside A's positions that will be asked for.
    predictors : matrix B, optional
        Announces the same for the variances of B x.
    constraints : matrix C, optional
        All results are then those under C x = 0.
    **options
        See `Options`.

    Returns
    -------
    Factorization

    Raises
    ------
    numpy.linalg.LinAlgError
        If A is singular, or the result would have too few digits.
        Its `rows` are those that it names.
    """
    return Analysis._factorized(a, options, constraints, {"positions": positions}, predictors)


def selected_inverse(
    a: Sparse,
    positions: Sparse | None = None,
    *,
    constraints: Sparse | None = None,
    **options: Unpack[Options],
) -> Sparse:
    """Entries of inv(A).

    Parameters
    ----------
    a : sparse or dense matrix
        The whole of A. One triangle needs the option `symmetry`.
    positions : sparse matrix, optional
        The entries that it stores are wanted. By default those of A, A.T and the diagonal.
    constraints : matrix C, optional
        All results are then those under C x = 0.
    **options
        See `Options`.

    Returns
    -------
    A sparse matrix in CSC form.
    """
    factor = factorize(a, positions=positions, constraints=constraints, **options)
    return factor.entries(positions, overwrite=True)


def inverse_diagonal(
    a: Sparse, *, constraints: Sparse | None = None, **options: Unpack[Options]
) -> Array:
    """The diagonal of inv(A): the marginal variances, if A is a precision matrix.

    Parameters
    ----------
    a : sparse or dense matrix
        The whole of A. One triangle needs the option `symmetry`.
    constraints : matrix C, optional
        All results are then those under C x = 0.
    **options
        See `Options`.

    Returns
    -------
    An array of shape (n,).
    """
    return factorize(a, constraints=constraints, **options)._diagonal()


def predictor_variances(
    a: Sparse, b: Sparse, *, constraints: Sparse | None = None, **options: Unpack[Options]
) -> Array:
    """diag(B inv(A) B^H): the variances of B x, if x has the precision matrix A.

    Parameters
    ----------
    a : sparse or dense matrix
        The whole of A. One triangle needs the option `symmetry`.
    b : matrix with a column for each row of A
        Each row is a linear predictor.
    constraints : matrix C, optional
        All results are then those under C x = 0.
    **options
        See `Options`.

    Returns
    -------
    An array with a value for each row of B.
    """
    factor = factorize(a, predictors=b, constraints=constraints, **options)
    return factor.predictor_variances(b, overwrite=True)


def inverse_blocks(
    a: Sparse,
    blocks: int | Iterable[ArrayLike],
    *,
    constraints: Sparse | None = None,
    **options: Unpack[Options],
) -> list[Array]:
    """The blocks inv(A)[np.ix_(s, s)], for each array of indices s.

    Parameters
    ----------
    a : sparse or dense matrix
        The whole of A. One triangle needs the option `symmetry`.
    blocks : int, or iterable of arrays of indices
        One size stands for consecutive diagonal blocks, of which the last may be smaller.
    constraints : matrix C, optional
        All results are then those under C x = 0.
    **options
        See `Options`.

    Returns
    -------
    A list of dense arrays.
    """
    sets = list(blocks) if isinstance(blocks, Iterable) else blocks
    return Analysis._factorized(a, options, constraints, blocks=sets).blocks(sets, overwrite=True)


def selected_sandwich(
    a: Sparse,
    b: Sparse,
    positions: Sparse | None = None,
    *,
    constraints: Sparse | None = None,
    **options: Unpack[Options],
) -> Sparse:
    """Entries of inv(A) B inv(A)^H.

    Parameters
    ----------
    a : sparse or dense matrix
        The whole of A. One triangle needs the option `symmetry`.
    b : matrix of the shape of A
    positions : sparse matrix, optional
        The entries that it stores are wanted. By default those of A, A.T and the diagonal.
    constraints : matrix C, optional
        All results are then those under C x = 0.
    **options
        See `Options`.

    Returns
    -------
    A sparse matrix in CSC form.
    """
    factor = Analysis._factorized(a, options, constraints, {"positions": positions, "B": b})
    return factor.sandwich(b, positions)


def selected_inverse_derivative(
    a: Sparse,
    da: Sparse,
    positions: Sparse | None = None,
    *,
    constraints: Sparse | None = None,
    **options: Unpack[Options],
) -> Sparse:
    """Entries of -inv(A) dA inv(A), the derivative of inv(A) along dA.

    Parameters
    ----------
    a : sparse or dense matrix
        The whole of A. One triangle needs the option `symmetry`.
    da : matrix of the shape of A
    positions : sparse matrix, optional
        The entries that it stores are wanted. By default those of A, A.T and the diagonal.
    constraints : matrix C, optional
        All results are then those under C x = 0.
    **options
        See `Options`.

    Returns
    -------
    A sparse matrix in CSC form.
    """
    factor = Analysis._factorized(a, options, constraints, {"positions": positions, "dA": da})
    return factor.derivative(da, positions)
