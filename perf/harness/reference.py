"""The speed targets. They hold on two cores, and beside a build of the release."""

CORES = 2
RELEASE = "2957ee1"

# Lower limits.
OVER_RELEASE = {"chain": 1.8, "sheet": 1.4, "fem3d": 1.4, "grid3d": 1.4, "grid2d": 1.6}
SHARE_OF_PEAK = {"invert": 0.65, "factor": 0.55}
REFACTORIZATION_MEAN = 2.0
REFACTORIZATION_EACH = 1.0
OVER_SELINV = 2.0

# Upper limits on ratios.
DECAY_TO_SPDE = 1.1
RANKS_TO_THREADS = 1.15
STARPU_TO_MPI = 1.03
MEMORY_TO_RELEASE = 1.0
GENERAL_TO_SYMMETRIC = 2.2
INDEFINITE_TO_DEFINITE = 1.6
BORDERED_TO_UNBORDERED = 1.5
LU_TO_MUMPS = 1.0

# Where the arithmetic outweighs all else, so that a share of the peak is asked for.
ARITHMETIC_BOUND = ("sheet", "fem3d", "grid3d")
# The comparison with selinv holds from about this many rows up.
LEAST_ROWS = 10_000
# The limit on a border holds at these 100,000 rows too.
SMALLER_BORDERED = "grid2d:316"
