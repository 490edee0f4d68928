"""Selected entries of the inverse of a sparse matrix, without forming the inverse."""

from ._density import Density, DensitySolver, KPoint, density_matrix
from ._options import Options, Supernode
from ._solver import (
    Analysis,
    Factorization,
    SelectedInverse,
    factorize,
    inverse_diagonal,
    predictor_variances,
    selected_inverse,
)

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
    "inverse_diagonal",
    "predictor_variances",
    "selected_inverse",
]
