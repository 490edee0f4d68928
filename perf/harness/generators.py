"""Thirteen families of symmetric positive definite matrices, at any size.

Each is a graph of nodes, with a dense block between a node's unknowns and each neighbour's.
Entries off the diagonal are seeded draws from (-1.5, -0.5), and the diagonal dominates.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from . import irregular


@dataclass(frozen=True)
class Family:
    full_size: int  # Nodes along one side, or in all.
    dimensions: int = 1
    unknowns: int = 1  # Of a typical node.
    dominance: float = 1.001  # The diagonal is this times the sum of the rest of its row,
    ridge: float = 0  # plus this.

    def size_for(self, rows: float) -> int:
        return max(3, int(round((rows / self.unknowns) ** (1 / self.dimensions))))

    def rows(self, size: int) -> int:
        """Without the few cameras of `bundle` and effects of `pedigree`."""
        return int(size**self.dimensions * self.unknowns)


@dataclass(frozen=True)
class Lattice(Family):
    reach: int = 1
    corners: bool = True  # Whether a neighbour may lie off the axes.
    periodic: bool = False


@dataclass(frozen=True, kw_only=True)
class Irregular(Family):
    graph: Callable[[int, np.random.Generator], irregular.Graph]
    ridge: float = 1e-3  # A node may have no neighbour.


LATTICES = {
    "chain": Lattice(4000, 1, unknowns=13, reach=12),
    "sheet": Lattice(28, 2, unknowns=40, periodic=True),
    "fem3d": Lattice(30, 3, unknowns=3),
    "grid3d": Lattice(60, 3, corners=False),
    "grid2d": Lattice(1000, 2, corners=False),
}
IRREGULAR = {
    "roads": Irregular(200_000, graph=irregular.roads),
    "poses": Irregular(40_000, unknowns=3, graph=irregular.poses),
    "bundle": Irregular(50_000, unknowns=3, graph=irregular.bundle),
    "pedigree": Irregular(100_000, graph=irregular.pedigree),
    "social": Irregular(25_000, graph=irregular.social),
    "spde": Irregular(100_000, graph=irregular.squared_mesh),
    "decay": Irregular(100_000, dominance=1000, graph=irregular.squared_mesh),
    "spacetime": Irregular(30_000, graph=irregular.space_time),
}
FAMILIES: dict[str, Family] = {**LATTICES, **IRREGULAR}


def family_of(label: str) -> str:
    """Of a label like `sheet` or `sheet:9`."""
    return label.partition(":")[0]


def node_graph(lattice: Lattice, size: int) -> sp.csr_matrix:
    shape = (size,) * lattice.dimensions
    points = np.indices(shape).reshape(lattice.dimensions, -1)
    reach = range(-lattice.reach, lattice.reach + 1)
    sources, targets = [], []
    for step in itertools.product(reach, repeat=lattice.dimensions):
        if not lattice.corners and np.count_nonzero(step) > 1:
            continue
        moved = points + np.array(step)[:, None]
        if lattice.periodic:
            moved %= size
        inside = np.flatnonzero(((moved >= 0) & (moved < size)).all(axis=0))
        sources.append(inside)
        targets.append(np.ravel_multi_index(tuple(moved[:, inside]), shape))
    edges = (np.concatenate(sources), np.concatenate(targets))
    return sp.csr_matrix((np.ones(len(edges[0]), bool), edges))


def positions(name: str, size: int) -> sp.spmatrix:
    """At least those of the lower triangle."""
    if lattice := LATTICES.get(name):
        block = np.ones((lattice.unknowns, lattice.unknowns), bool)
        return sp.kron(sp.tril(node_graph(lattice, size)), block, format="coo")
    graph = IRREGULAR[name].graph(size, np.random.default_rng(1))
    node_of_row = np.repeat(np.arange(len(graph.unknowns)), graph.unknowns)
    return graph.ties()[node_of_row][:, node_of_row]


def generate(name: str, size: int) -> sp.csc_matrix:
    family = FAMILIES[name]
    lower = sp.tril(positions(name, size), -1, format="csc")
    lower.sort_indices()
    draws = np.random.default_rng(1).uniform(0.5, 1.5, lower.nnz)
    lower = sp.csc_matrix((-draws, lower.indices, lower.indptr), shape=lower.shape)
    coupling = lower + lower.T
    diagonal = family.ridge - family.dominance * (coupling @ np.ones(lower.shape[0]))
    return sp.csc_matrix(coupling + sp.diags(diagonal))
