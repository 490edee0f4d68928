"""SciPy's matrices as the extension takes them."""

import json
import zlib
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from . import _core

# Any SciPy sparse array or matrix. SciPy ships no type information.
Sparse: TypeAlias = Any
Array: TypeAlias = NDArray[Any]
Report: TypeAlias = dict[str, Any]

# Up to this relative difference, an entry equals its mirror image but for rounding.
ROUNDING = 1e-14


class Columns(NamedTuple):
    """Tidy compressed columns under SciPy's names. They share no array with the caller."""

    shape: tuple[int, int]
    indptr: Array
    indices: Array
    data: Array


class Operand(NamedTuple):
    """A as the analysis and the factorization take it."""

    columns: Sparse | Columns
    symmetry: Any  # None until the columns have been compared with their transpose.


def operand(a: Sparse, symmetry_stated: bool) -> Operand:
    """The lower triangle alone, if the other is its exact mirror image. Else all of A."""
    _require_matrix(a, "A", square=True)
    if symmetry_stated:
        # A stated symmetry overrides the mark, in the library.
        return Operand(tidy(a, "A"), _core.Symmetry.general)
    if lower := _lower_triangle(a):
        return lower
    whole = tidy(a, "A")
    return _lower_triangle(whole) or Operand(whole, None)


def _lower_triangle(a: Sparse) -> Operand | None:
    """Reads tidy compressed rows or columns in place. Any other form gives None."""
    if a.format not in ("csc", "csr") or a.data.dtype != field_of(a.data):
        return None
    if not (a.indices.dtype == a.indptr.dtype == np.int32):
        return None
    real = a.data.dtype == np.float64
    halve = _core.lower_triangle_real if real else _core.lower_triangle_complex
    pattern = a.shape[0], 0, a.indptr.astype(np.int64), a.indices
    for symmetry in [_core.Symmetry.symmetric] + [_core.Symmetry.hermitian] * (not real):
        try:
            found = halve((pattern, a.data, symmetry))
        except (TypeError, ValueError):
            return None  # Malformed arrays: tidy() says what is wrong.
        if found is None:
            continue
        values, rows, starts = found
        if symmetry == _core.Symmetry.hermitian:
            if not _differ(values, values.conj()):
                return None  # Symmetric but for rounding, which takes precedence.
            if a.format == "csr":
                values = values.conj()
        return Operand(Columns(a.shape, starts, rows, values), symmetry)
    return None


def _require_matrix(a: Sparse, name: str, *, square: bool) -> None:
    if not sparse.issparse(a):
        raise TypeError(f"{name} must be a SciPy sparse array or matrix, not {type(a).__name__}")
    if len(a.shape) != 2 or (square and a.shape[0] != a.shape[1]):
        raise ValueError(f"{name} has shape {a.shape}, but must be a {'square ' * square}matrix")
    if max(a.shape) >= 2**31:
        raise ValueError(f"{name} has shape {a.shape}, but the limit is 2**31 - 1")


def tidy(a: Sparse, name: str, *, square: bool = True) -> Sparse:
    """A copy in compressed columns and double precision, with sorted rows and no duplicates."""
    _require_matrix(a, name, square=square)
    copy = a.copy()
    if hasattr(copy, "check_format"):
        copy.check_format(full_check=True)
    result = sparse.csc_matrix(copy)
    result.sum_duplicates()
    result.data = result.data.astype(field_of(result), copy=False)
    return result


def field_of(values: Any) -> Any:
    return np.complex128 if values.dtype.kind == "c" else np.float64


def like(model: Sparse) -> Any:
    """The class of results: sparse arrays for an array, and matrices for a matrix."""
    return sparse.csc_array if type(model).__name__.endswith("_array") else sparse.csc_matrix


def symmetry_of(a: Sparse) -> Any:
    """Of a tidy matrix."""
    transpose = a.T.tocsc()
    if _agree(a, transpose):
        return _core.Symmetry.symmetric
    if a.dtype.kind == "c" and _agree(a, transpose.conj()):
        return _core.Symmetry.hermitian
    return _core.Symmetry.general


def _agree(a: Sparse, b: Sparse) -> bool:
    if not (np.array_equal(a.indptr, b.indptr) and np.array_equal(a.indices, b.indices)):
        return not np.any((abs(a - b) - ROUNDING * abs(a)).data > 0)
    return np.array_equal(a.data, b.data) or not _differ(a.data, b.data)


def _differ(x: Array, y: Array) -> bool:
    # The library refuses values that are not finite, and says where they are.
    with np.errstate(invalid="ignore", over="ignore"):
        return bool(np.any(abs(x - y) > ROUNDING * abs(x)))


def positions_of(shape: tuple[int, int], starts: Array, rows: Array) -> Sparse:
    """True at these positions of a tidy matrix."""
    return sparse.csc_matrix((np.ones(len(rows), bool), rows, starts), shape=shape)


class Team:
    """Every rank has whole matrices and gets whole results; the library wants column ranges."""

    def __init__(self, comm: Any) -> None:
        self._comm = comm if comm else None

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

    def join(self, part: Array) -> Array:
        return np.concatenate(self._comm.allgather(part)) if self._comm else part

    def report(self, text: str) -> Report:
        """Rank 0's, which alone knows all workers."""
        return dict(json.loads(self._comm.bcast(text) if self._comm else text))
