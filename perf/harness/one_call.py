"""Times one call from Python in a fresh process: SOLVER A.csc THREADS CAP_SECONDS DIAGONAL_OUT.

A call on a tiny matrix comes first, and its time is the start-up. SIGALRM ends the process if the
call on A outlasts a cap other than 0.
"""

import importlib
import json
import signal
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import csc


def main(solver: str, path: str, threads: str, cap: str, diagonal_path: str) -> None:
    matrix = csc.read(Path(path)).copy()
    tiny = sp.diags([-1.0, 3.0, -1.0], [-1, 0, 1], shape=(10, 10), format="csc")
    diagonal_of: Any
    if solver == "selinv":
        diagonal_of = importlib.import_module("selinv").selinv
        matrix, tiny = (sp.tril(a, format="csc") for a in (matrix, tiny))
    else:
        starinv = importlib.import_module("starinv")
        diagonal_of = partial(starinv.inverse_diagonal, threads=int(threads))
    start = time.perf_counter()
    diagonal_of(tiny)
    started = time.perf_counter()
    signal.setitimer(signal.ITIMER_REAL, float(cap))
    diagonal = diagonal_of(matrix)
    end = time.perf_counter()
    signal.setitimer(signal.ITIMER_REAL, 0)
    np.asarray(diagonal, "<c16").tofile(diagonal_path)
    print("\n" + json.dumps({"call": end - started, "first_call": end - start}))


if __name__ == "__main__":
    main(*sys.argv[1:])
