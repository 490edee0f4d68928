"""The speed targets. They hold for real arithmetic on two cores, at the generators' full sizes."""

from typing import NamedTuple


class Reference(NamedTuple):
    gflop: float  # Of the inversion under METIS's ordering: a better ordering counts as speed.
    efficiency: float  # At least.
    memory_gb: float  # At most, on one rank.


MATRICES = {
    "chain": Reference(12.4, 0.45, 0.6),
    "sheet": Reference(113, 0.75, 0.7),
    "fem3d": Reference(244, 0.75, 1.0),
    "grid3d": Reference(443, 0.70, 1.3),
    "grid2d": Reference(26.6, 0.40, 0.9),
}

CORES = 2

# Lower limits on speed-ups.
OVER_PEXSI_EACH = 3.5
OVER_PEXSI_MEAN = 5.0

# Upper limits on ratios.
FACTOR_TO_PEERS = 1.0
RANKS_TO_THREADS = 1.2
STARPU_TO_MPI = 1.05
MPI_TO_PEXSI = 1.0
COMPLEX_TO_REAL = 4.0
EXTRACTION_SHARE = 0.1
SMALL_TO_CHOLMOD = 2.0
GROWTH = 1.0
MEMORY_ON_FOUR_RANKS = 0.5

FOUR_RANK_MATRIX = "fem3d"
