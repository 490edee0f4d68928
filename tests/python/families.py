"""Matrices that need pivoting or constraints, on graphs of several shapes."""

import numpy as np
from scipy import sparse


def graph(shape, n, rng):
    """The strict lower triangle of its adjacency matrix, on about n vertices."""
    if shape == "mesh":
        side = round(n**0.5)
        line = sparse.eye(side, k=-1)
        return sparse.kronsum(line, line, format="csr")
    if shape == "tree":
        child = np.arange(1, n)
        parent = np.maximum(0, child - 1 - rng.geometric(0.3, n - 1) // 2)
        return sparse.csr_matrix((np.ones(n - 1), (child, parent)), shape=(n, n))
    width = {"path": 1, "band": 4}[shape]
    return sparse.diags([1.0] * width, -np.arange(1, width + 1), shape=(n, n), format="csr")


def weighted(pattern, draw):
    a = sparse.csr_matrix(pattern, copy=True)
    a.data = draw(a.nnz)
    return a


def laplacian(edges, rng):
    w = weighted(edges, lambda count: rng.uniform(0.5, 2, count))
    return sparse.csgraph.laplacian(w + w.T).tocsc()


def kkt(edges, rng):
    """A state equation, with a cost on every tenth state and a control beside every fifth."""
    n = edges.shape[0]
    states = laplacian(edges, rng) + sparse.diags(rng.uniform(0.01, 0.1, n))
    j = sparse.hstack([states, sparse.eye(n, format="csc")[:, ::5]])
    costs = np.r_[1e3 * (np.arange(n) % 10 == 0), np.full(j.shape[1] - n, 1e-2)]
    return sparse.bmat([[sparse.diags(costs), j.T], [j, None]]), {}


def augmented(edges, rng):
    """Least squares, with a small weight on the residuals."""
    n = edges.shape[0]
    b = weighted(edges, lambda count: rng.uniform(-1, 1, count)) / 5 + sparse.eye(n)
    b = sparse.vstack([b, sparse.eye(n, format="csr")[::3]])
    return sparse.bmat([[1e-4 * sparse.eye(b.shape[0]), b], [b.T, None]]), {}


def bordered(edges, rng):
    """A stiff smoother whose mean and trend are held."""
    n = edges.shape[0]
    d = laplacian(edges, rng)
    q = 10 ** rng.uniform(-4, 6) * (d @ d + 10 ** rng.uniform(-6, 0) * sparse.eye(n))
    return q, {"constraints": np.vander(np.arange(n), 2).T}


def flat_band(edges, rng):
    """Just above the level that vacancies in one of two sublattices leave at zero."""
    n = edges.shape[0]
    hops = weighted(edges + sparse.eye(n), lambda count: rng.uniform(0.8, 1.2, count))
    hops = hops[rng.random(n) > 0.04]
    h = sparse.bmat([[None, hops], [hops.T, None]])
    return h + 1e-6j * sparse.eye(h.shape[0]), {}


def zero_diagonal(edges, rng):
    """Two copies of the graph, tied vertex by vertex. It is general."""
    n = edges.shape[0]

    def normal(count):
        return rng.normal(size=count)

    def hops():
        return weighted(edges + edges.T, normal) / 2

    def ties():
        return sparse.diags(rng.choice([-1, 1], n) * rng.uniform(1, 2, n))

    return sparse.bmat([[hops(), ties()], [ties(), hops()]]), {}


def row_permuted(edges, rng):
    n = edges.shape[0]
    a = weighted(edges + edges.T, lambda count: rng.uniform(-1, 1, count)) + 3 * sparse.eye(n)
    return sparse.csr_matrix(a)[rng.permutation(n)], {}


SHAPES = ("path", "band", "tree", "mesh")
KINDS = {f.__name__: f for f in (kkt, augmented, bordered, flat_band, zero_diagonal, row_permuted)}


def draw(kind, shape, n, seed):
    """A matrix, and the keywords that go with it."""
    rng = np.random.default_rng(seed)
    a, keywords = KINDS[kind](graph(shape, n, rng), rng)
    return sparse.csc_matrix(a), keywords


def whole(a, keywords):
    """With its constraints as a border."""
    if "constraints" not in keywords:
        return a
    c = sparse.csr_matrix(keywords["constraints"])
    return sparse.bmat([[a, c.T], [c, None]], format="csc")


def definite_on(a):
    sizes = abs(a) + abs(a).T
    return sparse.csc_matrix(sparse.diags(1 + np.ravel(sizes.sum(0))) - sizes)
