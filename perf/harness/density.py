"""Times a metal, an insulator and a k-point beside another commit."""

import argparse
import json
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp

from . import commits
from .diagonalization import AGREEMENT, ELECTRONS_A_ROW, TEMPERATURE, metal
from .machine import (
    RELEASE_BUILD,
    Json,
    Machine,
    RunError,
    add_machine_options,
    describe,
    exit_code,
    positive,
)
from .pages import MOST_BYTES, warm_up
from .validation import print_heading, print_row

ROWS = {"grid2d": 30_000, "chain": 8_000, "sheet": 2_000}
KINDS = ("metal", "insulator", "k-point")


def write_problem(name: str, rows: int, kind: str, coupling: float, folder: Path) -> list[object]:
    """Gives the arguments of `starinv density`."""
    h, s = metal(name, rows)
    n = h.shape[0]
    electrons = round(ELECTRONS_A_ROW * n)
    random = np.random.default_rng(3)
    if kind == "insulator":
        filled = random.permutation(n) < electrons // 2
        h, electrons = coupling * h + sp.diags(np.where(filled, -0.5, 0.5)), electrons // 2 * 2
    lowers = [sp.tril(matrix, format="coo") for matrix in (h, s)]
    for lower, file in zip(lowers, ("h.mtx", "s.mtx"), strict=True):
        if kind == "k-point":
            lower.data = lower.data * np.exp(1j * np.sin(lower.row - lower.col))
        symmetry = "hermitian" if kind == "k-point" else "symmetric"
        scipy.io.mmwrite(folder / file, lower, symmetry=symmetry)
    return ["h.mtx", "--overlap", "s.mtx", "--electrons", electrons, "--temperature", TEMPERATURE]


def run(machine: Machine, arguments: list[object], folder: Path) -> Json:
    command = [machine.starinv, "density", *arguments, "--quiet", "--report", "-"]
    warm_up(MOST_BYTES)
    return dict(json.loads(machine.run(command, folder)))


def cells(runs: list[Json]) -> tuple[float, str]:
    seconds = statistics.median(r["seconds"]["total"] - r["seconds"]["read"] for r in runs)
    poles = runs[0]["poles"] * runs[0]["rounds"]
    return seconds, f"{poles} + {runs[0]['factorizations'] - poles}"


def main() -> int:
    parser = argparse.ArgumentParser(prog="perf/density", description=__doc__)
    parser.add_argument("--commit", default="2957ee1", help="default: the first release")
    for name, rows in ROWS.items():
        parser.add_argument(f"--{name}", type=positive, nargs="*", default=[rows], help="rows")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument(
        "--coupling",
        type=float,
        default=0.4,
        help="an insulator is this times the metal, plus levels at -0.5 and 0.5 (default: 0.4)",
    )
    parser.add_argument("--repeats", type=positive, default=3, help="default: 3")
    add_machine_options(parser)
    parser.set_defaults(build=RELEASE_BUILD)
    options = parser.parse_args()
    ours = Machine.of(options)
    machines = commits.built(commits.resolve(options.commit), ours), ours
    print(f"{describe()}.\n")
    print_heading("matrix", "kind", "then, s", "now, s", "ratio", "poles + counts, then", "now")
    cases = [(n, rows, k) for n in ROWS for rows in getattr(options, n) for k in options.kinds]
    for name, rows, kind in cases:
        with tempfile.TemporaryDirectory() as scratch:
            arguments = write_problem(name, rows, kind, options.coupling, folder := Path(scratch))
            pairs = [[run(m, arguments, folder) for m in machines] for _ in range(options.repeats)]
        if not all(abs(a["band_energy"] / b["band_energy"] - 1) <= AGREEMENT for a, b in pairs):
            raise RunError(f"{name}, {kind}: the band energies differ")
        (then, old), (now, new) = (cells(list(runs)) for runs in zip(*pairs, strict=True))
        label = f"{name}, {pairs[0][0]['n']:,} rows"
        print_row(label, kind, f"{then:.3g}", f"{now:.3g}", f"{then / now:.2f}", old, new)
    return 0


if __name__ == "__main__":
    sys.exit(exit_code(main))
