"""Matrix files."""

import os

import numpy as np
from scipy import sparse

from . import _core
from ._calls import call
from ._matrices import Sparse, mirrored
from ._options import analysis_options


def read_matrix(path: str | os.PathLike[str], *, symmetry: str = "auto") -> Sparse:
    """Reads any file that the tool reads.

    Parameters
    ----------
    path : str or path
        It may end in ``:NAME``, to choose one of several matrices.
    symmetry : {"auto", "symmetric", "hermitian", "general"}
        For a file that does not say whether it holds the whole matrix.

    Returns
    -------
    The whole matrix, as a sparse array in CSC form.

    Raises
    ------
    ValueError
        If the file cannot be read, or could mean two matrices.
    """
    settings = analysis_options({"symmetry": symmetry})
    (values, rows, starts), mark = call(_core.read_matrix, os.fsencode(path), settings)
    if mark is _core.Symmetry.general:
        return sparse.csc_array((values, rows, starts), shape=(len(starts) - 1,) * 2)
    conjugate = mark is _core.Symmetry.hermitian
    return mirrored(sparse.csc_array, values, rows, np.diff(starts), conjugate=conjugate)
