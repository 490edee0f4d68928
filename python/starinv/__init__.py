"""Selected entries of the inverse of a sparse matrix, without forming the inverse."""

from ._density import Density, DensitySolver, KPoint, density_matrix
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
    "selected_inverse",
    "selected_inverse_derivative",
    "selected_sandwich",
]
