"""Five classes of symmetric positive definite matrices, at any size.

Each is a lattice of nodes, with a dense block between a node's unknowns and each neighbour's.
Entries off the diagonal are seeded draws from (-1.5, -0.5), and the diagonal dominates by 0.1%.
"""

import itertools
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp


@dataclass(frozen=True)
class Lattice:
    full_size: int  # Nodes along one side.
    dimensions: int
    unknowns: int = 1  # Of one node.
    reach: int = 1
    corners: bool = True  # Whether a neighbour may lie off the axes.
    periodic: bool = False

    def size_for(self, rows: float) -> int:
        return max(3, int(round((rows / self.unknowns) ** (1 / self.dimensions))))

    def rows(self, size: int) -> int:
        return int(size**self.dimensions * self.unknowns)

    def tenth(self, size: int) -> int:
        """The size with a tenth of the rows."""
        return self.size_for(self.rows(size) / 10)


LATTICES = {
    "chain": Lattice(4000, 1, unknowns=13, reach=12),
    "sheet": Lattice(28, 2, unknowns=40, periodic=True),
    "fem3d": Lattice(30, 3, unknowns=3),
    "grid3d": Lattice(60, 3, corners=False),
    "grid2d": Lattice(1000, 2, corners=False),
}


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


def generate(name: str, size: int) -> sp.csc_matrix:
    lattice = LATTICES[name]
    nodes = sp.tril(node_graph(lattice, size))
    block = np.ones((lattice.unknowns, lattice.unknowns), bool)
    lower = sp.tril(sp.kron(nodes, block, format="coo"), -1, format="csc")
    lower.sort_indices()
    draws = np.random.default_rng(1).uniform(0.5, 1.5, lower.nnz)
    lower = sp.csc_matrix((-draws, lower.indices, lower.indptr), shape=lower.shape)
    coupling = lower + lower.T
    return sp.csc_matrix(coupling - 1.001 * sp.diags(coupling @ np.ones(lower.shape[0])))
