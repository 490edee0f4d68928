#!/usr/bin/env python3
"""The `starinv` command of the stand-alone wheel: it hands over to the tool inside the package."""

import os
import sys
from importlib.util import find_spec

RANK_COUNTS = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
# From these the tool would conclude that it has to join a launcher's MPI.
LAUNCHERS = ("OMPI_", "PMIX_", "PMI_", "MV2_", "PALS_", "ALPS_")

if any(os.environ.get(name, "1") != "1" for name in RANK_COUNTS):
    advice = "for several ranks, build StarInv from source with this MPI"
    print(f"starinv: error: the stand-alone wheel runs as one process; {advice}", file=sys.stderr)
    sys.exit(2)

# Importing the package would load NumPy and SciPy for nothing.
package = find_spec("starinv")
assert package is not None and package.origin is not None
tool = os.path.join(os.path.dirname(package.origin), "starinv")
environment = {name: value for name, value in os.environ.items() if not name.startswith(LAUNCHERS)}
os.execve(tool, ["starinv", *sys.argv[1:]], environment)
