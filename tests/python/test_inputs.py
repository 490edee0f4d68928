"""The forms in which matrices come."""

import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import KINDS, assert_selected, sample
from scipy import io, sparse

import starinv


@pytest.mark.parametrize("form", ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"])
@pytest.mark.parametrize("container", ["array", "matrix"])
def test_formats_and_dtypes(form, container):
    dense = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1]])
    for dtype in bool, np.int8, np.uint64, np.float32, np.longdouble, np.complex64:
        a = getattr(sparse, f"{form}_{container}")(dense.astype(dtype))
        found = starinv.selected_inverse(a)
        assert type(found) is getattr(sparse, f"csc_{container}")
        assert_allclose(found.diagonal(), np.diag(np.linalg.inv(dense)))


@pytest.mark.parametrize("kind", KINDS)
def test_read_matrix_gives_the_whole_matrix(kind, tmp_path):
    a = sample(kind)
    io.mmwrite(tmp_path / "a.mtx", a, symmetry=kind.split()[-1], precision=17)
    sparse.save_npz(tmp_path / "a.npz", a)
    for path in tmp_path / "a.mtx", str(tmp_path / "a.npz"):
        found = starinv.read_matrix(path)
        assert type(found) is sparse.csc_array and found.has_canonical_format
        assert (found.dtype, found.nnz) == (a.dtype, a.nnz) and (found != a).nnz == 0


def test_read_matrix_does_not_guess(tmp_path):
    a, path = sample(), tmp_path / "a.npz"
    sparse.save_npz(path, sparse.triu(a))
    with pytest.raises(ValueError, match='symmetry="symmetric"'):
        starinv.read_matrix(path)
    assert (starinv.read_matrix(path, symmetry="symmetric") != a).nnz == 0
    assert (starinv.read_matrix(path, symmetry="general") != sparse.triu(a)).nnz == 0


def test_the_version():
    assert re.fullmatch(r"\d+\.\d+\.\d+", starinv.__version__)


def test_untidy_input_is_summed_and_left_alone():
    compressed = sparse.csc_matrix(([1.0, 1, 3, 2, 1], [1, 0, 0, 1, 0], [0, 3, 5]))
    compressed.indices = compressed.indices.astype(np.int64)
    compressed.indptr = compressed.indptr.astype(np.int64)
    for a in compressed, compressed.tocoo():
        before = pickle.dumps(a)
        assert_allclose(starinv.selected_inverse(a).toarray(), np.linalg.inv([[4, 1], [1, 2]]))
        assert pickle.dumps(a) == before


@pytest.mark.parametrize("form", ["csc", "csr"])
@pytest.mark.parametrize("kind", KINDS)
def test_tidy_input_is_read_in_place_and_not_kept(kind, form):
    a = sample(kind).asformat(form).sorted_indices()
    dense = a.toarray()
    for array in a.data, a.indices, a.indptr:
        array.flags.writeable = False
    inverse = starinv.factorize(a).invert()
    a.indices.flags.writeable = True
    a.indices[:] = 0
    assert inverse.report["symmetry"] == kind.removeprefix("complex ")
    assert_selected(inverse.entries(), np.linalg.inv(dense), (dense != 0) | (dense.T != 0))


@pytest.mark.parametrize(
    ("name", "array"),
    [
        ("indices", [0, 1, 0, 2]),
        ("indices", [0, -1, 0, 1]),
        ("indices", [0, 1, 0]),
        ("indptr", [0, 2, 9]),
        ("indptr", [0, 5, 4]),
        ("indptr", [1, 2, 4]),
        ("indptr", [0, 4]),
        ("data", [2, 1, 1]),
        ("data", [[2, 1], [1, 2]]),
    ],
)
def test_malformed_arrays_are_refused(name, array):
    a = sparse.csc_matrix([[2.0, 1], [1, 2]])
    setattr(a, name, np.array(array, getattr(a, name).dtype))
    with pytest.raises(ValueError):
        starinv.inverse_diagonal(a)


@pytest.mark.parametrize("kind", KINDS)
def test_dense_arrays_and_sparse_right_hand_sides(kind):
    dense, b = sample(kind).toarray(), sparse.random(40, 3, 0.2, random_state=3)
    inverse = np.linalg.inv(dense)
    found = starinv.selected_inverse(dense)
    assert type(found) is sparse.csc_array
    assert_selected(found, inverse, (dense != 0) | (dense.T != 0))
    corner = np.eye(40, k=37, dtype=bool)
    assert_selected(starinv.selected_inverse(dense.tolist(), corner), inverse, corner)
    assert_allclose(starinv.factorize(dense).solve(b), inverse @ b.toarray(), atol=1e-13)
    variances = starinv.predictor_variances(dense, b.T.toarray())
    assert_allclose(variances, np.diag(b.T @ inverse @ b), atol=1e-13)


def test_a_dense_hamiltonian():
    h = np.array([[0, 1], [1, 0]], np.float16)
    found = starinv.density_matrix(h, np.eye(2), temperature=0.01, mu=0)
    assert_allclose(found.density.toarray(), [[1, -1], [-1, 1]], atol=1e-7)
