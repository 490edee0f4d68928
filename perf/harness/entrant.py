"""Times one solver's calls in a fresh process: SOLVER A.csc THREADS CAP_SECONDS.

It prints their seconds and some of their results as JSON. SIGALRM ends the process if the first
call outlasts the cap.
"""

import ctypes
import importlib
import json
import signal
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import csc

MANY = 64


def seconds_of(work: Callable[[], object]) -> float:
    """The median of at least three runs after the first, and of a tenth of a second."""
    times: list[float] = []
    while len(times) < 4 or sum(times[1:]) < 0.1:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
        if times[0] > 1 and len(times) == 2:
            break
    return statistics.median(times[1:])


def openblas_kernel() -> str:
    name = ctypes.CDLL("libopenblas.so.0").openblas_get_corename
    name.restype = ctypes.c_char_p
    return f"OpenBLAS's {name().decode()}"


class StarInv:
    def __init__(self, a: sp.csc_matrix, threads: int) -> None:
        self.a, self.threads, self.rng = a, threads, np.random.default_rng(0)
        self.module = importlib.import_module("starinv")

    def diagonal(self) -> Any:
        return self.module.inverse_diagonal(self.a, threads=self.threads)

    def analyze(self) -> None:
        self.lower = sp.tril(self.a, format="csc")
        options = {"threads": self.threads, "symmetry": "symmetric", "uses": 100}
        self.analysis = self.module.Analysis(self.lower, **options)

    def factorize(self) -> float:
        self.factor: Any = None
        self.factor = self.analysis.factorize(self.lower.data)
        return float(self.factor.slogdet()[1])

    def solve(self, b: Any) -> Any:
        return self.factor.solve(b)

    def sample(self, count: int) -> Any:
        return self.factor.sample(count, self.rng)

    def kernel(self) -> str:
        return str(self.module.factorize([[1.0]]).invert().report["kernel"])


class Selinv:
    def __init__(self, a: sp.csc_matrix, _threads: int) -> None:
        self.diagonal = partial(importlib.import_module("selinv").selinv, sp.tril(a, format="csc"))

    kernel = staticmethod(openblas_kernel)


class Cholmod:
    """With the better of AMD and METIS."""

    def __init__(self, mode: str, a: sp.csc_matrix, _threads: int) -> None:
        self.lower, self.mode, self.rng = sp.tril(a, format="csc"), mode, np.random.default_rng(0)
        self.module = importlib.import_module("sksparse.cholmod")

    def analyze(self) -> None:
        def with_time(ordering: str) -> tuple[float, Any]:
            self.factor = self.module.analyze(self.lower, self.mode, ordering)
            start = time.perf_counter()
            self.factorize()
            return time.perf_counter() - start, self.factor

        _, self.factor = min(map(with_time, ("amd", "metis")), key=lambda found: found[0])

    def factorize(self) -> float:
        self.factor.cholesky_inplace(self.lower)
        return float(self.factor.logdet())

    def solve(self, b: Any) -> Any:
        return self.factor.solve_A(b)

    def sample(self, count: int) -> Any:
        noise = self.rng.standard_normal((count, self.lower.shape[0])).T
        return self.factor.apply_Pt(self.factor.solve_Lt(noise, use_LDLt_decomposition=False))

    kernel = staticmethod(openblas_kernel)


class Pardiso:
    """MKL's, as a Cholesky factorization under METIS, with no refinement."""

    def __init__(self, a: sp.csc_matrix, _threads: int) -> None:
        self.mkl = ctypes.CDLL(str(next(Path(sys.prefix, "lib").glob("libmkl_rt.so*"))))
        self.upper, self.rng = sp.triu(a, format="csr"), np.random.default_rng(0)
        self.handle, self.settings = np.zeros(64, np.int64), np.zeros(64, np.int32)
        # Given settings, METIS, indices from 0, and a diagonal that can be read.
        self.settings[[0, 1, 34, 55]] = 1, 2, 1, 1
        self.pivots = np.empty((2, a.shape[0]))

    def call(self, phase: int, b: Any = None) -> Any:
        def number(value: int) -> Any:
            return ctypes.byref(ctypes.c_int(value))

        a, error = self.upper, ctypes.c_int()
        b = np.zeros(a.shape[0]) if b is None else b
        x = np.empty_like(b)
        problem = *map(number, (1, 1, 2, phase, a.shape[0])), a.data.ctypes, a.indptr.ctypes
        sides = number(b.size // len(b)), self.settings.ctypes, number(0), b.ctypes, x.ctypes
        self.mkl.pardiso(
            self.handle.ctypes, *problem, a.indices.ctypes, None, *sides, ctypes.byref(error)
        )
        if error.value != 0:
            raise RuntimeError(f"PARDISO failed with code {error.value}")
        return x

    def analyze(self) -> None:
        self.call(11)

    def factorize(self) -> float:
        self.call(22)
        first, error = ctypes.c_int(1), ctypes.c_int()
        pivots = self.pivots[0].ctypes, self.pivots[1].ctypes
        self.mkl.pardiso_getdiag(self.handle.ctypes, *pivots, *map(ctypes.byref, (first, error)))
        return float(np.log(self.pivots[0]).sum())

    def solve(self, b: Any) -> Any:
        return self.call(33, b)

    def sample(self, count: int) -> Any:
        return self.call(333, self.rng.standard_normal((count, self.upper.shape[0])).T)

    def kernel(self) -> str:
        return "MKL's own"


SOLVERS: dict[str, Callable[[sp.csc_matrix, int], Any]] = {
    "python": StarInv,
    "selinv": Selinv,
    "cholmod-supernodal": partial(Cholmod, "supernodal"),
    "cholmod-simplicial": partial(Cholmod, "simplicial"),
    "pardiso": Pardiso,
}


def main(name: str, path: str, threads: str, cap: str) -> None:
    a = csc.read(Path(path)).copy()
    solver = SOLVERS[name](a, int(threads))
    seconds, results = {}, {}
    if hasattr(solver, "diagonal"):
        signal.setitimer(signal.ITIMER_REAL, float(cap))
        start = time.perf_counter()
        results["trace"] = float(np.sum(solver.diagonal()))
        seconds["first"] = time.perf_counter() - start
        signal.setitimer(signal.ITIMER_REAL, 0)
    if hasattr(solver, "analyze"):
        solver.analyze()
        many = np.asfortranarray(np.cos(np.add.outer(np.arange(a.shape[0]), np.arange(MANY))))
        one = many[:, 0]
        calls: dict[str, Callable[[], object]] = {
            "refactor": solver.factorize,
            "solve": partial(solver.solve, one),
            "solves": partial(solver.solve, many),
            "samples": partial(solver.sample, MANY),
            "cycle": lambda: (solver.factorize(), solver.solve(one), solver.sample(1)),
        }
        seconds |= {call: seconds_of(work) for call, work in calls.items()}
        results |= {"log_det": solver.factorize(), "form": float(one @ solver.solve(one))}
    print("\n" + json.dumps({"seconds": seconds, "results": results, "kernel": solver.kernel()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
