"""Selected entries of the inverse of a sparse matrix, without forming the inverse."""

from . import _core
from ._analysis import Analysis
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
from ._results import Factorization, SelectedInverse

# Pickles name a class by its module, which must stay the same in every release.
Analysis.__module__ = Factorization.__module__ = __name__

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
