"""Graphs shaped like users' data. Each function takes a size and a source of randomness."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree


class Graph(NamedTuple):
    unknowns: NDArray[Any]  # Of each node.
    first: NDArray[Any]  # The two ends of each edge. Edges may repeat.
    second: NDArray[Any]

    def ties(self) -> sp.csr_matrix:
        """Symmetric, with a full diagonal."""
        nodes = len(self.unknowns)
        edges = (np.ones(len(self.first), bool), (self.first, self.second))
        one_way = sp.csr_matrix(edges, shape=(nodes, nodes))
        return one_way + one_way.T + sp.identity(nodes, bool, "csr")


def mesh(size: int, random: Generator) -> Graph:
    """The Delaunay triangulation of random points in a square, with each edge once."""
    starts, neighbours = Delaunay(random.uniform(size=(size, 2))).vertex_neighbor_vertices
    points = np.repeat(np.arange(size), np.diff(starts))
    once = points < neighbours
    return Graph(np.ones(size, int), points[once], neighbours[once])


def roads(size: int, random: Generator) -> Graph:
    """A mesh that keeps 42% of its edges, so that 2.5 roads meet at a junction."""
    unknowns, first, second = mesh(size, random)
    built = random.uniform(size=len(first)) < 0.42
    return Graph(unknowns, first[built], second[built])


def squared_mesh(size: int, random: Generator) -> Graph:
    """A point is tied to its neighbours and to theirs."""
    graph = mesh(size, random)
    near = graph.ties()
    return Graph(graph.unknowns, *(near @ near).nonzero())


def poses(size: int, random: Generator) -> Graph:
    """A robot takes unit steps through a periodic yard, and recognises places within 0.6."""
    track = np.exp(1j * random.normal(scale=0.3, size=size).cumsum()).cumsum()
    places = np.mod(np.column_stack([track.real, track.imag]), 1.5 * np.sqrt(size))
    revisits = KDTree(places).query_pairs(0.6, output_type="ndarray")
    steps = np.column_stack([np.arange(size - 1), np.arange(1, size)])
    return Graph(np.full(size, 3), *np.vstack([steps, revisits]).T)


def bundle(size: int, random: Generator) -> Graph:
    """A camera for 200 points. A point is seen by 2 to 12 consecutive cameras, 3.5 on average."""
    longest = 12
    cameras = max(longest, size // 200)
    sightings = np.clip(random.geometric(0.4, size) + 1, 2, longest)
    first_camera = np.linspace(0, cameras - longest + 1, size, endpoint=False).astype(int)
    points, later = np.nonzero(np.arange(longest) < sightings[:, None])
    unknowns = np.repeat([6, 3], [cameras, size])
    return Graph(unknowns, cameras + points, first_camera[points] + later)


def pedigree(size: int, random: Generator) -> Graph:
    """Twelve generations and five fixed effects. 2% of a generation are sires, and half dams."""
    effects, generation = 5, max(2, size // 12)
    young = np.arange(generation, size)
    parents_begin = young - young % generation - generation
    sires = parents_begin + random.integers(max(1, generation // 50), size=len(young))
    dams = parents_begin + random.integers(generation // 2, generation, len(young))
    herds = size + random.integers(effects, size=len(young))
    pairs = np.hstack([(young, sires), (young, dams), (sires, dams), (young, herds)])
    return Graph(np.ones(size + effects, int), *pairs)


def social(size: int, random: Generator) -> Graph:
    """Each newcomer makes 2.2 links on average, to members chosen in proportion to their links."""
    newcomers = np.repeat(np.arange(2, size), random.geometric(0.45, size - 2))
    edges = np.zeros((len(newcomers) + 1, 2), int)
    edges[:, 0] = np.append(1, newcomers)
    for edge in range(1, len(edges)):
        edges[edge, 1] = edges.flat[int(random.integers(2 * edge))]
    return Graph(np.ones(size, int), *edges.T)


def space_time(size: int, _random: Generator) -> Graph:
    """A chain of twelve times, by the square of a lattice's Laplacian, and 15 dense effects."""
    times, effects = 12, 15
    side = max(2, round((size / times) ** 0.5))
    line = sp.diags([1, 1, 1], [-1, 0, 1], shape=(side, side))
    lattice = sp.kronsum(line, line)
    field = sp.kron(sp.diags([1, 1], [-1, 0], shape=(times, times)), lattice @ lattice, "coo")
    nodes = times * side * side
    effect, node = np.divmod(np.arange(effects * (nodes + effects)), nodes + effects)
    return Graph(
        np.ones(nodes + effects, int), np.r_[field.row, nodes + effect], np.r_[field.col, node]
    )
