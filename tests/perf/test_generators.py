import itertools

import numpy as np
import pytest
from harness import csc
from harness.generators import IRREGULAR, LATTICES, generate

# The size, the unknowns of a node, and whether nodes at these distances along the axes are tied.
DEFINITIONS = {
    "chain": (15, 13, lambda d: d[0] <= 12),
    "sheet": (4, 40, lambda d: all(x in (0, 1, 3) for x in d)),
    "fem3d": (4, 3, lambda d: max(d) <= 1),
    "grid3d": (4, 1, lambda d: sum(d) <= 1),
    "grid2d": (6, 1, lambda d: sum(d) <= 1),
}


@pytest.mark.parametrize("name", LATTICES)
def test_a_matrix_follows_its_definition(name):
    size, unknowns, tied = DEFINITIONS[name]
    nodes = np.array(list(itertools.product(range(size), repeat=LATTICES[name].dimensions)))
    ties = [[tied(abs(p - q)) for q in nodes] for p in nodes]
    pattern = np.kron(ties, np.ones((unknowns, unknowns))) != 0
    expected = np.zeros(pattern.shape)
    above = np.triu(pattern, 1)
    expected[above] = -np.random.default_rng(1).uniform(0.5, 1.5, above.sum())
    expected += expected.T
    expected -= np.diag(1.001 * expected.sum(axis=0))

    matrix = generate(name, size)
    assert matrix.nnz == pattern.sum()
    np.testing.assert_allclose(matrix.toarray(), expected, rtol=1e-14)


# Rows, and about how many non-zeros a row has, at size 1200.
SHAPES = {
    "roads": (1200, 3.5),
    "poses": (3600, 12),
    "bundle": (3672, 44),
    "pedigree": (1205, 8.3),
    "social": (1200, 5.4),
    "spde": (1200, 20),
    "decay": (1200, 20),
    "spacetime": (1215, 60),
}


@pytest.mark.parametrize("name", IRREGULAR)
def test_an_irregular_matrix_is_symmetric_and_dominant_at_any_size(name):
    for size in 3, 1200:
        matrix = generate(name, size)
        assert (matrix != matrix.T).nnz == 0
        assert np.all(2 * matrix.diagonal() > abs(matrix) @ np.ones(matrix.shape[0]))
    rows, density = SHAPES[name]
    assert matrix.shape == (rows, rows) and matrix.nnz / rows == pytest.approx(density, 0.15)


def test_decay_has_the_pattern_of_spde():
    assert np.array_equal(generate("decay", 200).indices, generate("spde", 200).indices)


@pytest.mark.parametrize("scale", [1, 1 + 2j])
def test_a_file_reads_back(tmp_path, scale):
    matrix = generate("grid2d", 4) * scale
    csc.write(tmp_path / "a.csc", matrix)
    assert (csc.read(tmp_path / "a.csc") != matrix).nnz == 0
