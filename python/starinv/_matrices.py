"""SciPy's matrices as the extension takes them."""

import json
import operator
import os
import sys
import zlib
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from . import _core
from ._calls import call

# Any SciPy sparse array or matrix; as an input, a dense one too. SciPy ships no type information.
Sparse: TypeAlias = Any
Array: TypeAlias = NDArray[Any]
Report: TypeAlias = dict[str, Any]

_SINGLE, _DOUBLE = 2.0**-23, 2.0**-52


class Columns(NamedTuple):
    """Tidy compressed columns under SciPy's names. They share no array with the caller."""

    shape: tuple[int, int]
    indptr: Array
    indices: Array
    data: Array


class Operand(NamedTuple):
    """A as the analysis and the factorization take it."""

    columns: Sparse | Columns
    symmetry: Any


def operand(a: Sparse, settings: Any, *, judged: bool) -> Operand:
    """The lower triangle alone, if A is to be `judged` and the library finds a symmetry."""
    epsilon = epsilon_of(a)
    a = _as_sparse(a, "A", square=True)
    if not judged:
        # A stated symmetry overrides the mark, in the library.
        return Operand(tidy(a, "A"), _core.Symmetry.general)
    if _is_readable_in_place(a):
        # If the arrays are malformed, tidy() says what is wrong.
        with suppress(TypeError, ValueError):
            return _half(a, settings, "A", epsilon) or Operand(tidy(a, "A"), _core.Symmetry.general)
    return tidy_operand(tidy(a, "A"), settings, "A", epsilon)


def epsilon_of(a: Any) -> float:
    """The rounding of the numbers in which a caller has computed."""
    return _SINGLE if getattr(a, "dtype", None) in (np.float32, np.complex64) else _DOUBLE


def tidy_operand(whole: Sparse, settings: Any, name: str, epsilon: float) -> Operand:
    """The same for a result of tidy(), which is not copied again."""
    return _half(whole, settings, name, epsilon) or Operand(whole, _core.Symmetry.general)


class Layout(NamedTuple):
    """What the entries of a flat array of values stand for."""

    columns: Columns
    tidy: bool  # Else it has unsorted rows or duplicates.

    @staticmethod
    def of(given: Sparse, tidied: Sparse) -> "Layout":
        """Any other form than CSC counts as what SciPy converts it to."""
        is_tidy = getattr(given, "format", "") != "csc" or np.array_equal(
            given.indices, tidied.indices
        )
        a = tidied if is_tidy else given.copy()
        starts, rows = a.indptr.astype(np.int64), a.indices.astype(np.int32, copy=False)
        return Layout(Columns(a.shape, starts, rows, np.empty(0)), is_tidy)

    def operand(self, given: Any, settings: Any, *, judged: bool) -> Operand:
        values = numbers(given, "values")
        shape, starts, rows, _ = self.columns
        if len(values) != len(rows):
            raise ValueError(
                f"{len(values)} values were given, but A was analysed with {len(rows)}"
            )
        if not self.tidy:
            return operand(
                sparse.csc_matrix((values, rows, starts), shape), settings, judged=judged
            )
        columns = Columns(shape, starts, rows, np.ascontiguousarray(values, field_of(values)))
        half = _half(columns, settings, "A", epsilon_of(values)) if judged else None
        return half or Operand(columns, _core.Symmetry.general)


def _is_readable_in_place(a: Sparse) -> bool:
    compressed = a.format in ("csc", "csr")
    return compressed and a.data.dtype == field_of(a.data) and a.indices.dtype == np.int32


def _half(a: Sparse, settings: Any, name: str, epsilon: float) -> Operand | None:
    """Compressed rows pass for the columns of the transpose."""
    pattern = (
        a.shape[0],
        0,
        a.indptr.astype(np.int64, copy=False),
        a.indices.astype(np.int32, copy=False),
    )
    found = call(
        _core.symmetric_half, (pattern, a.data, _core.Symmetry.general), settings, name, epsilon
    )
    if found is None:
        return None
    (values, rows, starts), symmetry = found
    if symmetry is _core.Symmetry.hermitian and getattr(a, "format", "") == "csr":
        np.conjugate(values, out=values)
    return Operand(Columns(a.shape, starts, rows, values), symmetry)


def _as_matrix(a: Sparse, name: str, *, square: bool) -> Sparse:
    given = a if sparse.issparse(a) else numbers(a, name)
    shape = given.shape
    if len(shape) != 2 or (square and shape[0] != shape[1]):
        raise ValueError(f"{name} has shape {shape}, but must be a {'square ' * square}matrix")
    if max(shape) >= 2**31:
        raise ValueError(f"{name} has shape {shape}, but the limit is 2**31 - 1")
    return given


def _as_sparse(a: Sparse, name: str, *, square: bool) -> Sparse:
    given = _as_matrix(a, name, square=square)
    return given if sparse.issparse(given) else _compressed(given)


def _compressed(dense: Array) -> Sparse:
    """The positions of a dense array are those of its non-zero entries."""
    columns = np.ascontiguousarray(dense.T, field_of(dense))
    stored = columns != 0
    rows = np.tile(np.arange(len(dense), dtype=np.int32), len(columns))[stored.ravel()]
    starts = np.cumsum([0, *map(np.count_nonzero, stored)])
    values = columns[stored]
    return sparse.csc_matrix((values, rows, starts), dense.shape)


def numbers(a: Any, name: str) -> Array:
    """As a dense array."""
    array: Array = a.toarray() if sparse.issparse(a) else np.asarray(a)
    if array.dtype.kind not in "biufc":
        kind = f"of {a.dtype}; convert it with astype(float)" if isinstance(a, np.ndarray) else ""
        raise TypeError(
            f"{name} must be a sparse or dense array of numbers, not {kind or type(a).__name__}"
        )
    return array


def tidy(a: Sparse, name: str, *, square: bool = True) -> Sparse:
    """A copy in compressed columns and double precision, with sorted rows and no duplicates."""
    copy = _as_sparse(a, name, square=square).copy()
    if hasattr(copy, "check_format"):
        copy.check_format(full_check=True)
    result = sparse.csc_matrix(copy)
    result.sum_duplicates()
    result.data = result.data.astype(field_of(result), copy=False)
    return result


def index_sets(blocks: Any, n: int) -> Columns:
    """As columns."""
    if not np.iterable(blocks):
        size = operator.index(blocks)
        if size < 1:
            raise ValueError(f"the size of the blocks is {size}, but must be at least 1")
        starts, indices = np.append(np.arange(0, n, size), n), np.arange(n)
    else:
        sets = [np.asarray(s) for s in blocks]
        for number, s in enumerate(sets):
            if s.ndim != 1 or (s.size > 0 and s.dtype.kind not in "iu"):
                raise ValueError(f"block {number} must be a flat array of whole indices")
        indices = np.concatenate([np.empty(0, np.int64), *(s.astype(np.int64) for s in sets)])
        if (outside := indices[(indices < -n) | (indices >= n)]).size > 0:
            raise ValueError(f"a block has the index {outside[0]}, but A has order {n}")
        starts, indices = (
            np.cumsum([0, *map(len, sets)]),
            np.where(indices < 0, indices + n, indices),
        )
    return Columns((n, len(starts) - 1), starts, indices, np.empty(0))


def tidy_transpose(a: Sparse, name: str) -> Sparse:
    given = _as_matrix(a, name, square=False)
    if sparse.issparse(given):
        return tidy(given, name, square=False).T.tocsc()
    return _compressed(given.T)


def mirrored(kind: Any, values: Array, rows: Array, counts: Array, *, conjugate: bool) -> Sparse:
    """The whole matrix of this class, from a lower triangle with `counts` entries a column."""
    columns = np.repeat(np.arange(len(counts), dtype=rows.dtype), counts)
    below = rows > columns
    positions = np.append(rows, columns[below]), np.append(columns, rows[below])
    above = values[below].conj() if conjugate else values[below]
    return kind((np.append(values, above), positions), shape=(len(counts), len(counts)))


def field_of(*arrays: Any) -> Any:
    return np.complex128 if any(a.dtype.kind == "c" for a in arrays) else np.float64


def like(model: Sparse) -> Any:
    """The class of results: matrices for a sparse matrix, and sparse arrays for all else."""
    is_matrix = sparse.issparse(model) and not type(model).__name__.endswith("_array")
    return sparse.csc_matrix if is_matrix else sparse.csc_array


class Team:
    """Every rank has whole matrices and gets whole results; the library wants column ranges."""

    # A forked child shares its parent's connections, and must not let mpi4py use them.
    _mpi_is_inherited = False

    def __init__(self, comm: Any) -> None:
        self._given = comm if comm else None

    @classmethod
    def note_fork(cls) -> None:
        mpi = sys.modules.get("mpi4py.MPI")
        cls._mpi_is_inherited = mpi is not None and mpi.Is_initialized()

    @property
    def _comm(self) -> Any:
        if self._given and self._mpi_is_inherited:
            raise ValueError(
                "comm cannot be used in a process that was forked after MPI had started; "
                'use multiprocessing.get_context("spawn")'
            )
        return self._given

    @property
    def alone(self) -> bool:
        return not self._comm or self._comm.size == 1

    def share(self, n: int) -> slice:
        rank, size = (self._comm.rank, self._comm.size) if self._comm else (0, 1)
        return slice(n * rank // size, n * (rank + 1) // size)

    def require_same(self, *arrays: Array) -> None:
        if self._comm:
            sums = tuple(zlib.crc32(array.tobytes()) for array in arrays)
            if len(set(self._comm.allgather(sums))) > 1:
                raise ValueError("the ranks pass different arrays; each must pass the whole")

    def pattern(self, a: Sparse) -> tuple[int, int, Array, Array]:
        self.require_same(a.indptr, a.indices)
        own = self.share(a.shape[1])
        starts = a.indptr[own.start : own.stop + 1].astype(np.int64, copy=False)
        rows = np.ascontiguousarray(a.indices[starts[0] : starts[-1]], dtype=np.int32)
        return a.shape[0], own.start, starts - starts[0] if own.start else starts, rows

    def matrix(self, a: Sparse, symmetry: Any, field: Any) -> tuple[Any, Array, Any]:
        self.require_same(a.data)
        own = self.share(a.shape[1])
        values = np.ascontiguousarray(a.data[a.indptr[own.start] : a.indptr[own.stop]], dtype=field)
        return self.pattern(a), values, symmetry

    def lists(self, columns: Sparse | Columns) -> tuple[Array, Array]:
        return self.pattern(columns)[2:]

    def rows(self, transposed: Sparse, field: Any) -> tuple[Array, Array, Array]:
        pattern, values, _ = self.matrix(transposed, None, field)
        return pattern[2], pattern[3], values

    def join(self, part: Array) -> Array:
        return np.concatenate(self._comm.allgather(part)) if self._comm else part

    def report(self, text: str) -> Report:
        """Rank 0's, which alone knows all workers."""
        return dict(json.loads(self._comm.bcast(text) if self._comm else text))


os.register_at_fork(after_in_child=Team.note_fork)
