"""Times the calls from JAX and R beside those from Python, and beside sparsax."""

import argparse
import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import Any

import jax
import numpy as np
import scipy.io
import scipy.sparse as sp
import sparsax

import starinv
import starinv.jax

from .generators import generate
from .machine import ROOT, Machine, describe, exit_code
from .markup import milliseconds
from .validation import print_heading, print_row

MATRICES = "grid2d:7", "grid2d:22", "spde:4500", "grid2d:300", "fem3d:14"
CALLS = "log-determinant", "solve", "diagonal", "sample", "gradient"
Calls = dict[str, Callable[[Any], Any]]


def seconds(work: Callable[[Any], Any], values: Iterator[Any]) -> float:
    """The least of five spells. Each call has other values than the last, and so factorizes."""
    jax.block_until_ready(work(next(values)))
    spells = []
    for _ in range(5):
        start, calls = time.perf_counter(), 0
        while calls < 2 or time.perf_counter() - start < 0.05:
            result = work(next(values))
            if isinstance(result, jax.Array):
                result.block_until_ready()
            calls += 1
        spells.append((time.perf_counter() - start) / calls)
    return min(spells)


def from_python(lower: sp.csc_matrix, b: Any) -> Calls:
    factorize = starinv.Analysis(lower, symmetry="symmetric", uses=100).factorize
    return {
        "log-determinant": lambda values: factorize(values).slogdet(),
        "solve": lambda values: factorize(values).solve(b),
        "diagonal": lambda values: factorize(values).invert(overwrite=True).diagonal(),
        "sample": lambda values: factorize(values).sample(noise=b),
    }


def from_jax(lower: sp.csc_matrix, b: Any) -> Calls:
    solver = starinv.jax.Solver(lower, symmetry="symmetric")
    return {
        "log-determinant": solver.logdet,
        "solve": lambda values: solver.solve(values, b),
        "diagonal": solver.inverse_diagonal,
        "sample": lambda values: solver.sample(values, b),
        "gradient": jax.grad(lambda values: solver.logdet(values) + b @ solver.solve(values, b)),
    }


def from_sparsax(lower: sp.csc_matrix, b: Any) -> Calls:
    upper, n = lower.tocoo(), lower.shape[0]
    i, j = upper.col, upper.row
    return {
        "log-determinant": lambda values: sparsax.logdet(i, j, values, n),
        "solve": lambda values: sparsax.solve(i, j, values, b),
        "diagonal": lambda values: sparsax.selinv(i, j, values, n)[lower.indptr[:-1]],
        "sample": lambda values: sparsax.sample_gaussian(i, j, values, 0 * b, b)[0],
        "gradient": jax.grad(
            lambda values: sparsax.logdet(i, j, values, n) + b @ sparsax.solve(i, j, values, b)
        ),
    }


def from_r(lower: sp.csc_matrix, machine: Machine) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        scipy.io.mmwrite(file := Path(folder, "a.mtx"), lower, symmetry="symmetric")
        return dict(json.loads(machine.run(["Rscript", ROOT / "perf/peers/calls.R", file])))


def main() -> int:
    parser = argparse.ArgumentParser(prog="perf/bindings", description=__doc__)
    parser.add_argument("matrices", nargs="*", default=MATRICES, metavar="NAME:SIZE")
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    print(f"{describe()}. Milliseconds, each with a factorization.\n")
    print_heading("matrix", "call", "Python", "R", "JAX", "sparsax", "sparsax / JAX")
    for matrix in options.matrices:
        name, _, size = matrix.partition(":")
        lower = sp.tril(generate(name, int(size)), format="csc").sorted_indices()
        b = np.ones(lower.shape[0])
        plain = [lower.data * (1 + step / 64) for step in range(3)]
        traced = [jax.numpy.asarray(values) for values in plain]
        python, r = from_python(lower, b), from_r(lower, Machine(ROOT, None, 600))
        rivals = from_jax(lower, b), from_sparsax(lower, b)
        turns = count()
        for call in CALLS:
            own = seconds(python[call], (plain[t % 3] for t in turns)) if call in python else None
            ours, theirs = (
                seconds(jax.jit(c[call]), (traced[t % 3] for t in turns)) for c in rivals
            )
            cells = (milliseconds(s) if s else "" for s in (own, r.get(call), ours, theirs))
            print_row(f"`{matrix}`, {len(b):,} rows", call, *cells, f"{theirs / ours:.2f}")
    return 0


if __name__ == "__main__":
    sys.exit(exit_code(main))
