"""The calls that go from a matrix to an answer in one step."""

import operator
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._calls import call
from ._matrices import (
    Array,
    Operand,
    Sparse,
    as_complex,
    field_of,
    padded,
    positions_of,
    tidy,
    tidy_operand,
)
from ._solver import Analysis, Factorization


def factorize(a: Sparse, **options: Any) -> Factorization:
    """Analyses and factorizes A, for its determinant, solves, samples and selected inverse."""
    analysis, converted = Analysis._with_operand(a, options)
    return analysis._factorize(converted)


def selected_inverse(a: Sparse, positions: Sparse | None = None, **options: Any) -> Sparse:
    """inv(A) where `positions` stores entries; by default at A's, A.T's and the diagonal."""
    return factorize(a, positions=positions, **options).entries(positions, overwrite=True)


def inverse_diagonal(a: Sparse, **options: Any) -> Array:
    """The diagonal of inv(A)."""
    return factorize(a, **options)._invert(_core.KeepFactor.no).diagonal()


def predictor_variances(a: Sparse, b: Sparse, **options: Any) -> Array:
    """diag(B inv(A) B.T): the variances of B x, if x has the precision matrix A."""
    factor = factorize(a, predictors=b, **options)
    return factor._variances_by_width(b, factor, lambda: factor._invert(_core.KeepFactor.no))


def inverse_blocks(a: Sparse, blocks: int | Iterable[ArrayLike], **options: Any) -> list[Array]:
    """The dense blocks inv(A)[np.ix_(s, s)], for each array of indices s.

    One size stands for the consecutive blocks on the diagonal, of which the last may be smaller.
    """
    n = (np.shape(a) or (0,))[0]
    starts, indices = _index_sets(blocks, n)
    members = positions_of((n, len(starts) - 1), starts, indices)
    factor = factorize(a, positions=members @ members.T, **options)
    team = factor._team
    team.require_same(starts, indices)
    own = team.share(len(starts) - 1)
    own_starts = starts[own.start : own.stop + 1]
    own_indices = indices[own_starts[0] : own_starts[-1]]
    values = team.join(call(factor._core.blocks, own_starts - own_starts[0], own_indices))
    sizes = np.diff(starts)
    ends = np.cumsum(sizes * sizes).tolist()
    return [
        values[end - s * s : end].reshape(s, s) for s, end in zip(sizes.tolist(), ends, strict=True)
    ]


def _index_sets(blocks: Any, n: int) -> tuple[Array, Array]:
    """Where each set starts, and all their indices."""
    if not np.iterable(blocks):
        size = operator.index(blocks)
        if size < 1:
            raise ValueError(f"the size of the blocks is {size}, but must be at least 1")
        return np.append(np.arange(0, n, size), n).astype(np.int64), np.arange(n, dtype=np.int32)
    sets = [np.asarray(s) for s in blocks]
    for number, s in enumerate(sets):
        if s.ndim != 1 or (s.size > 0 and s.dtype.kind not in "iu"):
            raise ValueError(f"block {number} must be a flat array of whole indices")
    indices = np.concatenate([np.empty(0, np.int64), *(s.astype(np.int64) for s in sets)])
    if (outside := indices[(indices < -n) | (indices >= n)]).size > 0:
        raise ValueError(f"a block has the index {outside[0]}, but A has order {n}")
    starts = np.cumsum([0, *map(len, sets)], dtype=np.int64)
    return starts, np.where(indices < 0, indices + n, indices).astype(np.int32)


def selected_sandwich(
    a: Sparse, b: Sparse, positions: Sparse | None = None, **options: Any
) -> Sparse:
    """inv(A) B inv(A)^H where `positions` stores entries; by default as selected_inverse()."""
    return _between_inverses(a, b, positions, options, derivative=False)


def selected_inverse_derivative(
    a: Sparse, da: Sparse, positions: Sparse | None = None, **options: Any
) -> Sparse:
    """-inv(A) dA inv(A) where `positions` stores entries; by default as selected_inverse()."""
    return _between_inverses(a, da, positions, options, derivative=True)


def _between_inverses(
    a: Sparse, b: Sparse, positions: Sparse | None, options: dict[str, Any], *, derivative: bool
) -> Sparse:
    name = "dA" if derivative else "B"
    whole = tidy(b, name)
    if whole.shape != np.shape(a):
        raise ValueError(f"{name} has shape {whole.shape}, but A has shape {np.shape(a)}")
    analysis, outer = Analysis._with_operand(a, {**options, "positions": positions}, whole)
    # A triangle is a triangle here, so there is nothing to warn of.
    middle = tidy_operand(whole, analysis._settings, quiet=True)
    if np.complex128 in (field_of(outer.columns.data), field_of(middle.columns.data)):
        outer, middle = _alike(outer, middle, derivative), _alike(middle, outer, derivative)
    field, team, core = field_of(outer.columns.data), analysis._team, analysis._core
    method = core.sandwich_real if field is np.float64 else core.sandwich_complex
    parts = (
        team.matrix(outer.columns, outer.symmetry, field),
        team.matrix(padded(middle.columns, analysis._multipliers), middle.symmetry, field),
    )
    return analysis._entries(positions, lambda at: call(method, *parts, at, derivative))


def _alike(own: Operand, other: Operand, derivative: bool) -> Operand:
    """As a complex matrix. A real symmetric one may take the symmetry that halves a derivative."""
    promoted = as_complex(own)
    either = promoted is not own and own.symmetry is _core.Symmetry.symmetric
    if derivative and either and other.symmetry is _core.Symmetry.symmetric:
        return promoted._replace(symmetry=other.symmetry)
    return promoted
