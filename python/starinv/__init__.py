"""Selected entries of the inverse of a sparse matrix, without forming the inverse."""

from . import _core
from ._density import Density, DensitySolver, KPoint, density_matrix
from ._files import read_matrix
from ._options import Options, Supernode
from ._questions import (
    factorize,
    inverse_blocks,
    inverse_diagonal,
    predictor_variances,
    selected_inverse,
    selected_inverse_derivative,
    selected_sandwich,
)
from ._solver import Analysis, Factorization, SelectedInverse

__version__: str = _core.version

__all__ = [
    "Analysis",
    "Density",
    "DensitySolver",
    "Factorization",
    "KPoint",
    "Options",
    "SelectedInverse",
    "Supernode",
    "density_matrix",
    "factorize",
    "inverse_blocks",
    "inverse_diagonal",
    "predictor_variances",
    "read_matrix",
    "selected_inverse",
    "selected_inverse_derivative",
    "selected_sandwich",
]
