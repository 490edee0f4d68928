"""The Python package. With the argument `mpi`, on all ranks of the world."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import starinv

N = 30
T = sparse.csc_array(sparse.diags([-1.0, 2, -1], [-1, 0, 1], shape=(N, N)))
INVERSE = np.linalg.inv(T.toarray())


def results(**options):
    selected = starinv.selected_inverse(T, **options)
    assert_allclose(selected.toarray(), INVERSE * (T.toarray() != 0))
    corner = sparse.csc_array(([1.0], ([0], [N - 1])), shape=(N, N))
    assert_allclose(starinv.selected_inverse(T, corner, **options).data, [1 / (N + 1)])
    assert_allclose(starinv.inverse_diagonal(1j * T, **options), -1j * INVERSE.diagonal())
    ends = sparse.csr_array(([1.0, 1.0], ([0, 0], [0, N - 1])), shape=(1, N))
    assert_allclose(starinv.predictor_variances(T, ends, **options), [2])
    triangular = starinv.factorize(sparse.tril(T), symmetry="general", **options)
    assert_allclose(triangular.slogdet(), [1, N * np.log(2)])

    analysis = starinv.Analysis(T, positions=corner, predictors=ends, **options)
    factor = analysis.factorize(T)
    assert isinstance(factor, starinv.Factorization) and factor.inertia() == (N, 0, 0)
    inverse = factor.invert()
    assert isinstance(inverse, starinv.SelectedInverse) and inverse.row_error < 1e-12
    assert_allclose(factor.solve(np.eye(N)), INVERSE)
    assert_allclose(inverse.entries(positions=corner).data, [1 / (N + 1)])
    assert_allclose(inverse.predictor_variances(ends), [2])
    assert_allclose(factor.invert(overwrite=True).diagonal(), INVERSE.diagonal())
    with pytest.raises(ValueError):
        factor.solve(np.ones(N))
    with pytest.raises(np.linalg.LinAlgError):
        analysis.factorize(0 * T)


def keywords(ranks, **options):
    def deepest_first(tree):
        assert isinstance(tree[0], starinv.Supernode) and sum(node.width for node in tree) == N
        return [-node.parent - node.height - node.flops - node.rank - node.subtree for node in tree]

    orderings = ["auto", "scotch", "ptscotch", "metis", "amd", "natural"]
    priorities = ["level", "serial", "critical-path", "balanced", deepest_first]
    choices = [starinv.Options(ordering=name) for name in orderings]
    choices += [{"priority": priority, "block_size": 4} for priority in priorities]
    choices += [{"grid": (ranks, 1), "threads": 1}, {"grid": (0, 0), "threads": 0, "block_size": 0}]
    choices += [{"grid": [1, ranks], "threads": np.int64(1)}]
    for chosen in choices:
        assert_allclose(starinv.inverse_diagonal(T, **chosen, **options), INVERSE.diagonal())
    with pytest.raises(ValueError):
        starinv.Analysis(T, ordering="absent", **options)
    with pytest.raises(TypeError):
        starinv.Analysis(T, absent=1, **options)


def density(ranks, **options):
    levels, vectors = np.linalg.eigh(T.toarray())
    filling = 1 / (1 + np.exp((levels - 2) / 0.2))
    found = starinv.density_matrix(
        T, sparse.identity(N), temperature=0.2, electrons=N / 2, spin_degeneracy=1, **options
    )
    assert isinstance(found, starinv.Density) and found.free_energy < found.band_energy
    expected = [2, N / 2, filling @ levels]
    assert_allclose([found.mu, found.electrons, found.band_energy], expected, rtol=1e-6)
    assert_allclose(found.density.diagonal(), 0.5, rtol=1e-6)
    assert_allclose(found.energy_density.diagonal(), vectors**2 @ (filling * levels), rtol=1e-6)

    solver = starinv.DensitySolver(spin_degeneracy=2, tolerance=1e-9, pole_groups=ranks, **options)
    assert_allclose(solver.solve(T, temperature=0.2, mu=2).electrons, N, rtol=1e-6)
    k_points = [starinv.KPoint(T, None, 0.25), starinv.KPoint(hamiltonian=T, weight=0.75)]
    first, second = solver.solve_k_points(k_points, temperature=0.2, electrons=N, mu=1.9)
    assert_allclose([first.mu, second.density[0, 0]], [2, 1], rtol=1e-6)


if __name__ == "__main__":
    world = None
    if sys.argv[1:] == ["mpi"]:
        from mpi4py import MPI

        world = MPI.COMM_WORLD
    results(comm=world)
    keywords(world.size if world else 1, comm=world)
    density(world.size if world else 1, comm=world)
