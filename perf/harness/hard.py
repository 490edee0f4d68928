"""Matrices on which pivoting can fill the factor. Each takes a multiple of its smallest size."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp


class Hard(NamedTuple):
    a: sp.spmatrix
    constraints: sp.spmatrix | None = None
    graph: sp.spmatrix | None = None  # For its definite twin, if A's own pattern is scrambled.

    def whole(self) -> sp.csc_matrix:
        c = self.constraints
        return sp.csc_matrix(self.a if c is None else sp.bmat([[self.a, c.T], [c, None]]))

    def definite(self) -> sp.csc_matrix:
        sizes = abs(self.whole() if self.graph is None else self.graph)
        sizes = sizes + sizes.T
        return sp.csc_matrix(sp.diags(1 + np.ravel(sizes.sum(0))) - sizes)


def band(n: int, *diagonals: float) -> sp.csr_matrix:
    offsets = np.arange(len(diagonals)) - len(diagonals) // 2
    return sp.diags(diagonals, offsets, shape=(n, n), format="csr")


def smoother(times: int) -> Hard:
    """Stiff second differences, and a sum of zero."""
    n = 3650 * times
    bends = band(n, 1, -2, 1)[1:-1]
    return Hard(1e6 * bends.T @ bends + sp.eye(n), sp.csr_matrix(np.ones(n)))


def control(times: int) -> Hard:
    """The KKT matrix of three coupled decays, fitted by two parameters to every tenth state."""
    steps = 600 * times
    rates = np.eye(3) + np.array([[1, 0, 0], [-1, 2, 0], [0, -2, 3]]) / steps
    motion = sp.kron(sp.eye(steps), rates) - sp.eye(3 * steps, k=-3)
    time = np.repeat(np.linspace(0, 1, steps), 3)
    pulls = [np.exp(-k * time) * (np.arange(3 * steps) % 3 == k) / steps for k in (0, 1)]
    j = sp.hstack([motion, np.transpose(pulls)])
    weights = np.r_[np.where(np.arange(3 * steps) % 30 < 3, 1e4, 0), 0, 0]
    return Hard(sp.bmat([[sp.diags(weights), j.T], [j, None]]))


def inertial(times: int) -> Hard:
    """The augmented matrix of positions and velocities, with a fix at every hundredth step."""
    steps = 1000 * times
    motion = sp.eye(2 * steps) - sp.kron(sp.eye(steps, k=-1), [[1, 0.01], [0, 1]])
    j = sp.vstack([1e3 * motion, sp.eye(2 * steps, format="csr")[::200]])
    return Hard(sp.bmat([[sp.eye(j.shape[0]), j], [j.T, None]]))


def flat_band(times: int) -> Hard:
    """A honeycomb tube of 12 chains, beside the level of the states that its vacancies leave."""
    length, width = 80 * times, 12
    along, around = np.divmod(np.arange(length * width), width)
    bonds = np.flatnonzero((along + around) % 2 == 0)
    across = (bonds, width * along[bonds] + (around[bonds] + 1) % width)
    hops = sp.eye(length * width, k=width) + sp.csr_matrix(
        (np.ones(len(bonds)), across), shape=(length * width,) * 2
    )
    atoms = np.arange(length * width) % (2 * width) != 0
    return Hard(1e-6 * sp.eye(atoms.sum()) - (hops + hops.T).tocsr()[atoms][:, atoms])


def shuffled(times: int) -> Hard:
    """A band whose equations come in any order."""
    a = band(5000 * times, -0.7, -1, 4, -1.2, -0.4)
    return Hard(a[np.random.default_rng(1).permutation(a.shape[0])], graph=a)


def supply(times: int) -> Hard:
    """Each product needs 8 earlier ones, and the first 100 need one another."""
    n, rng = 5000 * times, np.random.default_rng(1)
    users = np.arange(8 * n) // 8
    suppliers = (rng.random(8 * n) ** 2 * np.maximum(100, users)).astype(int)
    needs = sp.csc_matrix((rng.uniform(0, 0.1, 8 * n), (suppliers, users)), shape=(n, n))
    return Hard(sp.eye(n) - needs, graph=band(n, *[1] * 9))


def shared_column(times: int) -> Hard:
    """Every tenth unknown of a chain is held equal to the first."""
    n = 3000 * times
    others = sp.eye(n, format="csr")[9::10]
    first = sp.csr_matrix(np.ones((n // 10, 1))) @ sp.eye(1, n)
    return Hard(band(n, -1, 2.5, -1), first - others)


def zero_diagonal(times: int) -> Hard:
    """Random hops on a square lattice, which differ by their direction."""
    line = band(2 * round(15 * times**0.5), 1, 0, 1)
    a = sp.kronsum(line, line, format="csc")
    a.eliminate_zeros()
    a.data = np.random.default_rng(1).standard_normal(a.nnz)
    return Hard(a)


FAMILIES: dict[str, Callable[[int], Hard]] = {
    family.__name__: family
    for family in (
        smoother,
        control,
        inertial,
        flat_band,
        shuffled,
        supply,
        shared_column,
        zero_diagonal,
    )
}
