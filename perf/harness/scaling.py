"""How the whole job scales, in the simulator."""

import argparse
import math
from pathlib import Path

import scipy.io
import scipy.sparse as sp

from . import matrices
from .generators import Lattice, node_graph
from .machine import Json, Machine
from .validation import print_heading, print_row

# With the order, and about the non-zeros, of the paper's DG_Graphene_2048 and DNA_715_64cell.
PAPER = {
    "sheet": Lattice(24, 2, unknowns=144, periodic=True),
    "chain": Lattice(35362, 1, unknowns=13, reach=18),
}
BENCHMARK = ("chain", "sheet", "fem3d", "grid3d", "grid2d")
MACHINES = ((1, 32), (4, 16), (256, 1), (1024, 1), (4096, 1))  # Ranks, and the threads of each.
PAPER_POLES = 80


def write_paper_matrix(name: str, path: Path) -> list[object]:
    """Writes the graph of its nodes, and gives the options that make the matrix of it."""
    lattice = PAPER[name]
    graph = sp.tril(node_graph(lattice, lattice.full_size)).astype(float)
    scipy.io.mmwrite(path, graph, field="pattern", symmetry="symmetric")
    # One ordering for all grids, as in the paper.
    return ["--ordering", "scotch", "--unknowns", lattice.unknowns]


def title_of(name: str) -> str:
    return f"{name}, n = {PAPER[name].rows(PAPER[name].full_size):,}"


def print_seconds(label: str, runs: list[Json], phase: str) -> None:
    print_row(label, *(f"{run['seconds'][phase]:.3g}" for run in runs))


def paper_sized(options: argparse.Namespace, machine: Machine, scratch: Path) -> None:
    gains = []
    for name in PAPER:
        path = scratch / f"{name}.mtx"
        common = [*write_paper_matrix(name, path), "--flop-rate", options.flop_rate]
        print(f"\n{title_of(name)}: seconds\n")
        print_heading("ranks", *options.ranks)
        runs = [machine.simulate(path, r, 1, [*common, "--phases", "all"]) for r in options.ranks]
        print_seconds("analysis, measured", runs, "analyze")
        print_seconds("factorization", runs, "factor")
        print_seconds("inversion", runs, "invert")
        timed = [
            machine.simulate(path, r, 1, [*common, "--priority", "timed-path"])
            for r in options.ranks
        ]
        print_seconds("inversion, timed-path", timed, "invert")
        gains += [
            level["seconds"]["invert"] / other["seconds"]["invert"]
            for ranks, level, other in zip(options.ranks, runs, timed, strict=True)
            if ranks >= 1024
        ]
    if gains:
        mean = math.prod(gains) ** (1 / len(gains))
        print(f"\nlevel / timed-path from 1,024 ranks on, geometric mean: {mean:.2f}")


def poles(options: argparse.Namespace, machine: Machine, scratch: Path) -> None:
    path = scratch / "sheet.mtx"
    common = [*write_paper_matrix("sheet", path), "--flop-rate", options.flop_rate]
    common += ["--poles", PAPER_POLES, "--pole-groups", PAPER_POLES]
    print(f"\n{title_of('sheet')}, {PAPER_POLES} poles side by side: seconds\n")
    print_heading("ranks a pole", 4, 256)
    runs = [machine.simulate(path, ranks, 1, common) for ranks in (4, 256)]
    print_seconds("factorization", runs, "factor")
    print_seconds("inversion", runs, "invert")


def benchmark(options: argparse.Namespace, machine: Machine, _scratch: Path) -> None:
    print("\nMilliseconds of the inversion with --uses 100\n")
    print_heading("ranks x threads", *(f"{ranks:,} x {threads}" for ranks, threads in MACHINES))
    for name in BENCHMARK:
        path = matrices.parse(name).path(machine)
        common = ["--uses", 100, "--flop-rate", options.flop_rate]
        runs = [machine.simulate(path, ranks, threads, common) for ranks, threads in MACHINES]
        print_row(name, *(f"{1e3 * run['seconds']['invert']:.3g}" for run in runs))


PARTS = {"paper": paper_sized, "poles": poles, "benchmark": benchmark}


def run(options: argparse.Namespace, machine: Machine, scratch: Path) -> int:
    for part in options.parts:
        PARTS[part](options, machine, scratch)
    return 0
