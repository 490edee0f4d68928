"""Times cold density matrices beside diagonalisation, and on request beside another commit's."""

import argparse
import json
import math
import os
import statistics
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from . import commits, csc, liquid
from .diagonalization import AGREEMENT, DRIVERS, ELECTRONS_A_ROW, TEMPERATURE, metal, scalapack
from .machine import (
    RELEASE_BUILD,
    ROOT,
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

ROWS = {"liquid": 6_000, "grid2d": 30_000, "chain": 8_000, "sheet": 2_000}
KINDS = ("metal", "insulator", "k-point")
PUBLIC = {"water3072": 4096, "graphene4032": 4032}  # With their electrons.
MOST_DIAGONALIZED = 6_500  # Rows.


@dataclass
class System:
    name: str
    h: sp.csc_matrix
    s: sp.csc_matrix
    electrons: int


def lattice(name: str, rows: int, kind: str, coupling: float) -> System:
    h, s = metal(name, rows)
    electrons = round(ELECTRONS_A_ROW * h.shape[0])
    if kind == "insulator":
        filled = np.random.default_rng(3).permutation(h.shape[0]) < electrons // 2
        h, electrons = coupling * h + sp.diags(np.where(filled, -0.5, 0.5)), electrons // 2 * 2
    if kind == "k-point":
        h, s = h.tocoo(), s.tocoo()
        for matrix in (h, s):
            matrix.data = matrix.data * np.exp(1j * np.sin(matrix.row - matrix.col))
    return System(f"`{name}`, {kind}", h.tocsc(), s.tocsc(), electrons)


def generated_liquid(rows: int) -> System:
    h, s = liquid.liquid(rows)
    return System("liquid", h, s, round(liquid.ELECTRONS_A_ROW * h.shape[0]))


def systems(options: argparse.Namespace) -> Iterator[System]:
    for name in options.public:
        files = [ROOT.parent / "shared" / "matrices" / f"{name}_{part}.npz" for part in "HS"]
        if not files[0].exists():
            print(f"{files[0]} is missing, and is left out", file=sys.stderr)
            continue
        h, s = (sp.csc_matrix(sp.load_npz(file)) for file in files)
        yield System(f"`{name}`", h, s, PUBLIC[name])
    for name in ROWS:
        for rows in getattr(options, name):
            if name == "liquid":
                yield generated_liquid(rows)
            else:
                yield from (lattice(name, rows, k, options.coupling) for k in options.kinds)


def solve(system: System, machines: list[Machine], repeats: int) -> list[list[Json]]:
    """For each machine, the reports of its runs. The machines take turns."""

    def run(machine: Machine, folder: str) -> Json:
        state = ["--electrons", system.electrons, "--temperature", TEMPERATURE]
        command = [machine.starinv, "density", "h.npz", "--overlap", "s.npz", *state]
        warm_up(MOST_BYTES)
        return dict(json.loads(machine.run([*command, "--quiet", "--report", "-"], Path(folder))))

    with tempfile.TemporaryDirectory() as folder:
        for file, matrix in ("h.npz", system.h), ("s.npz", system.s):
            sp.save_npz(Path(folder, file), matrix, compressed=False)
        rounds = [[run(machine, folder) for machine in machines] for _ in range(repeats)]
    return [list(runs) for runs in zip(*rounds, strict=True)]


def diagonalize(system: System, machine: Machine) -> list[Json]:
    if system.h.shape[0] > MOST_DIAGONALIZED or np.iscomplexobj(system.h):
        return []
    cores = len(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as folder:
        csc.write(Path(folder, "h.csc"), system.h)
        csc.write(Path(folder, "s.csc"), system.s)
        return [scalapack(machine, cores, Path(folder), system.electrons, d) for d in DRIVERS]


def seconds(runs: list[Json]) -> float:
    return float(statistics.median(r["seconds"]["total"] - r["seconds"]["read"] for r in runs))


def work(run: Json) -> str:
    poles = run["poles"] * run["rounds"]
    return f"{poles} + {run['factorizations'] - poles}"


def skipped(run: Json) -> str:
    flops = run["flops"]
    return f"{run['skipped_flops'] / (flops['factor'] + flops['invert']):.0%}"


def compare(options: argparse.Namespace, ours: Machine) -> None:
    others = [commits.built(commits.resolve(name), ours) for name in options.against]
    print_heading(
        *("system", "rows", "seconds", "poles + counts", "flops skipped"),
        *(f"{name} / ours" for name in ["ScaLAPACK", *options.against]),
    )
    for system in systems(options):
        now, *then = solve(system, [ours, *others], options.repeats)
        dense = diagonalize(system, ours)
        energies = [run["band_energy"] for runs in (dense, *then) for run in runs]
        if not all(abs(energy / now[0]["band_energy"] - 1) <= AGREEMENT for energy in energies):
            raise RunError(f"{system.name}: the band energies differ")
        own = seconds(now)
        print_row(
            *(system.name, f"{now[0]['n']:,}", f"{own:.2f}", work(now[0]), skipped(now[0])),
            f"{min(run['seconds'] for run in dense) / own:.2f}" if dense else "",
            *(f"{seconds(runs) / own:.2f}" for runs in then),
        )


def show_growth(options: argparse.Namespace, ours: Machine) -> None:
    print_heading("rows of the liquid", "seconds", "poles + counts", "flops skipped", "exponent")
    first = None
    for rows in sorted(set(options.growth)):
        (runs,) = solve(generated_liquid(rows), [ours], options.repeats)
        own = seconds(runs)
        exponent = f"{math.log(own / first[1]) / math.log(rows / first[0]):.2f}" if first else ""
        first = first or (rows, own)
        print_row(f"{runs[0]['n']:,}", f"{own:.2f}", work(runs[0]), skipped(runs[0]), exponent)


def main() -> int:
    parser = argparse.ArgumentParser(prog="perf/density", description=__doc__)
    parser.add_argument("--against", nargs=1, default=[], metavar="COMMIT", help="time that too")
    parser.add_argument("--public", nargs="*", choices=PUBLIC, default=list(PUBLIC))
    for name, rows in ROWS.items():
        parser.add_argument(f"--{name}", type=positive, nargs="*", default=[rows], help="rows")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument(
        "--coupling",
        type=float,
        default=0.4,
        help="an insulator is this times the metal, plus levels at -0.5 and 0.5 (default: 0.4)",
    )
    parser.add_argument(
        "--growth", type=positive, nargs="+", help="time only the liquid, with so many rows"
    )
    parser.add_argument("--repeats", type=positive, default=3, help="default: 3")
    add_machine_options(parser)
    parser.set_defaults(build=RELEASE_BUILD)
    options = parser.parse_args()
    print(f"{describe()}.\n")
    (show_growth if options.growth else compare)(options, Machine.of(options))
    return 0


if __name__ == "__main__":
    sys.exit(exit_code(main))
