"""PEXSI's binary format: n and nnz, then three arrays, each after its length."""

from pathlib import Path

import numpy as np
import scipy.sparse as sp

INDEX = np.dtype("<i4")


def write(path: Path, matrix: sp.csc_matrix) -> None:
    """The file appears only when it is complete."""
    matrix.sort_indices()
    partial = path.with_suffix(".partial")
    with partial.open("wb") as file:
        np.array([matrix.shape[0], matrix.nnz], INDEX).tofile(file)
        for array in (matrix.indptr + 1, matrix.indices + 1, matrix.data):
            np.array(len(array), INDEX).tofile(file)
            np.asarray(array, None if array is matrix.data else INDEX).tofile(file)
    partial.replace(path)


def shape(path: Path) -> tuple[int, int]:
    """Rows and non-zeros."""
    n, nnz = np.fromfile(path, INDEX, 2)
    return int(n), int(nnz)


def read(path: Path) -> sp.csc_matrix:
    n, nnz = shape(path)
    header = 24 + 4 * n + 4 * nnz
    starts = np.fromfile(path, INDEX, n + 1, offset=12) - 1
    rows = np.fromfile(path, INDEX, nnz, offset=20 + 4 * n)
    rows -= 1
    scalar = "<f8" if path.stat().st_size == header + 8 * nnz else "<c16"
    # Mapped, since callers look at few of the values.
    values = np.memmap(path, scalar, "r", header, (nnz,))
    return sp.csc_matrix((values, rows, starts), shape=(n, n))
