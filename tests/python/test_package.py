"""The installed Python package, against dense LAPACK."""

import gc
import os
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from scipy import sparse

import starinv


def sample(kind="symmetric", n=40, seed=0):
    a = sparse.random(n, n, 0.08, random_state=seed)
    if kind in ("hermitian", "complex symmetric", "complex general"):
        a = a + 1j * sparse.random(n, n, 0.05, random_state=seed + 1)
    if "general" not in kind:
        a = a + (a.conj().T if kind == "hermitian" else a.T)
    return (a + sparse.diags(np.resize([6.0, -7.0], n))).tocsc()


def assert_selected(found, dense, positions, atol=1e-13):
    found = found.tocoo()
    assert sorted(zip(found.row, found.col, strict=True)) == list(
        map(tuple, np.argwhere(positions))
    )
    assert_allclose(found.data, dense[found.row, found.col], rtol=0, atol=atol)


def check_everything(kind, **options):
    a, b = sample(kind), sparse.random(7, 40, 0.1, random_state=3)
    dense = a.toarray()
    inverse = np.linalg.inv(dense)
    assert_selected(starinv.selected_inverse(a, **options), inverse, (dense != 0) | (dense.T != 0))
    far = sparse.random(40, 40, 0.02, random_state=4)
    assert_selected(starinv.selected_inverse(a, far, **options), inverse, far.toarray())
    variances = starinv.predictor_variances(a, b, **options)
    assert_allclose(variances, np.diag(b @ inverse @ b.T), atol=1e-13)

    factor = starinv.factorize(a, **options)
    assert_allclose(factor.invert().diagonal(), np.diag(inverse), rtol=1e-12)
    assert_allclose(factor.slogdet(), np.linalg.slogdet(dense), rtol=1e-12)
    for known in np.arange(40), np.arange(120).reshape(40, 3) * (1 + 2j), np.ones((40, 0)):
        assert_allclose(factor.solve(known), inverse @ known, atol=1e-11)
    if kind in ("symmetric", "hermitian"):
        assert factor.inertia() == (20, 20, 0)
        check_density(a, **options)


def check_density(h, **options):
    s = sparse.diags([0.1, 1, 0.1], [-1, 0, 1], shape=h.shape)
    found = starinv.density_matrix(h, s, temperature=0.5, electrons=30, **options)
    levels, vectors = scipy.linalg.eigh(h.toarray(), s.toarray())
    filling = 2 / (1 + np.exp((levels - found.mu) / 0.5))
    assert_allclose([filling.sum(), filling @ levels], [30, found.band_energy], rtol=1e-6)
    positions = (abs(h) + s).toarray()
    for matrix, weights in (found.density, filling), (found.energy_density, filling * levels):
        assert_selected(matrix, (vectors * weights) @ vectors.conj().T, positions, atol=1e-6)


KINDS = ["symmetric", "hermitian", "complex symmetric", "general", "complex general"]


@pytest.mark.parametrize("kind", KINDS)
def test_results(kind):
    check_everything(kind)


def test_results_on_three_ranks():
    command = [os.environ.get("STARINV_MPIEXEC", "mpirun"), "-n", "3", sys.executable]
    # This process may have started MPI, which leaves variables that mpirun must not inherit.
    subprocess.run([*command, "-m", "mpi4py", __file__], check=True, env=os.environ, timeout=200)


@pytest.mark.parametrize("form", ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"])
@pytest.mark.parametrize("container", ["array", "matrix"])
def test_formats_and_dtypes(form, container):
    dense = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1]])
    for dtype in bool, np.int8, np.uint64, np.float32, np.longdouble, np.complex64:
        a = getattr(sparse, f"{form}_{container}")(dense.astype(dtype))
        found = starinv.selected_inverse(a)
        assert type(found) is getattr(sparse, f"csc_{container}")
        assert_allclose(found.diagonal(), np.diag(np.linalg.inv(dense)))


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
    ("above", "below", "symmetry"),
    [
        (1, 1 + 4e-15, "symmetric"),
        (1, 1 + 4e-13, "general"),
        (1e-17, -1e-17, "symmetric"),
        (1, -1, "general"),
        (1 + 1e-15j, 1 - 1e-15j, "hermitian"),
        (1 + 1e-20j, 1, "general"),
        (1 + 1e-13j, 1 - 1e-13j, "hermitian"),
        (1j, -1j * (1 + 4e-15), "hermitian"),
    ],
)
def test_symmetry_is_judged_up_to_rounding(above, below, symmetry):
    a = sparse.csr_matrix(np.array([[4.0, above], [below, 3]]))
    assert inverse_report(a)["symmetry"] == symmetry


def test_the_analysis_of_a_symmetric_matrix_serves_a_general_one():
    a = sample()
    general = a + sparse.triu(a, 1)
    found = starinv.Analysis(a).factorize(general).invert().entries()
    assert_selected(found, np.linalg.inv(general.toarray()), a.toarray())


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


def test_a_triangle_is_a_triangular_matrix():
    a = sparse.tril(sample())
    with pytest.warns(RuntimeWarning, match='triangular; use symmetry="symmetric"') as caught:
        assert_allclose(starinv.inverse_diagonal(a), 1 / a.diagonal())
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        assert_allclose(starinv.inverse_diagonal(a, symmetry="general"), 1 / a.diagonal())
        assert starinv.Analysis(a).factorize(sample()).inertia() == (20, 20, 0)
    with pytest.raises(ValueError, match='both triangles, unless symmetry="symmetric"'):
        starinv.density_matrix(a, temperature=1, mu=0)


@pytest.mark.parametrize("kind", ["symmetric", "hermitian"])
@pytest.mark.parametrize("spread", [0, 5])
def test_weighted_normal_equations_are_symmetric(kind, spread):
    random = np.random.default_rng(0)
    j = sparse.random(600, 60, 0.1, random_state=1, data_rvs=random.standard_normal).tocsr()
    if kind == "hermitian":
        j = j.astype(complex)
        j.data *= np.exp(6j * random.random(j.nnz))
    scales = np.logspace(-spread, spread, 60)
    j = j @ sparse.diags(scales)
    a = j.conj().T @ sparse.diags(random.random(600) + 0.5) @ j
    assert (a != a.conj().T).nnz > 0
    factor = starinv.factorize(a)
    assert (factor.report["symmetry"], factor.inertia()) == (kind, (60, 0, 0))
    expected = np.diag(np.linalg.inv(a.toarray() / np.outer(scales, scales))) / scales**2
    assert_allclose(factor.invert().diagonal(), expected, rtol=1e-12)


def test_a_complex_array_of_real_numbers_has_an_inertia():
    assert starinv.factorize(sample().astype(complex)).inertia() == (20, 20, 0)


@pytest.mark.parametrize("step", [1e-20, 1e-100])
def test_a_complex_step_gives_the_derivative(step):
    a, direction = sample(), sparse.random(40, 40, 0.05, random_state=7)
    z = np.linalg.inv(a.toarray())
    found = starinv.inverse_diagonal(a + 1j * step * direction).imag / step
    assert_allclose(found, np.diag(-z @ direction @ z), atol=1e-14)


def test_nearly_equal_triangles_are_averaged_with_a_note(caplog):
    noise = 1e-9 * sparse.random(40, 40, 0.05, random_state=7)
    mean = sample("hermitian") + (noise + noise.T) / 2
    noisy = sample("hermitian") + noise
    with caplog.at_level("INFO", "starinv"):
        found = starinv.density_matrix(noisy, temperature=1, mu=0, tolerance=1e-12)
        diagonal = starinv.inverse_diagonal(noisy, symmetry="hermitian")
    assert "H: averaged" in caplog.text and "the matrix: averaged" in caplog.text
    levels = np.linalg.eigvalsh(mean.toarray())
    assert_allclose(found.band_energy, 2 / (1 + np.exp(levels)) @ levels, rtol=1e-10)
    assert found.report["symmetry"] == "hermitian"
    assert_allclose(diagonal, np.diag(np.linalg.inv(mean.toarray())), rtol=1e-12)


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


def check_wide_predictors(kind, **options):
    n = 600
    a = sparse.diags([-1, 2.5, -1.2 if kind == "general" else -1], [-1, 0, 1], shape=(n, n))
    narrow = sparse.diags([0.3, 0.7], [0, 1], shape=(50, n))
    wide = sparse.random(40, n, 0.6, random_state=5)
    b = sparse.vstack([narrow, wide]).tocsr()[np.random.default_rng(0).permutation(90)]
    inverse = np.linalg.inv(a.toarray())
    for rows in b, wide:
        found = starinv.predictor_variances(a, rows, **options)
        assert_allclose(found, np.diag(rows @ inverse @ rows.T), rtol=1e-12)
    factor = starinv.Analysis(a, predictors=b, **options).factorize(a)
    assert factor.report["factor_nnz"] < 20 * n
    found = factor.invert(overwrite=True).predictor_variances(2 * b[10:])
    assert_allclose(found, 4 * np.diag(b @ inverse @ b.T)[10:], rtol=1e-12)


@pytest.mark.parametrize("kind", ["symmetric", "general"])
def test_wide_predictors_do_not_fill_the_factor(kind):
    check_wide_predictors(kind)


def test_messages_use_the_names_of_python():
    factor = starinv.factorize(sample())
    inverse = factor.invert(overwrite=True)
    with pytest.raises(ValueError, match="invert with overwrite=False"):
        factor.solve(np.ones(40))
    with pytest.raises(ValueError, match="`positions` or `predictors`"):
        inverse.entries(np.ones((40, 40)))

    def priority(tree):
        raise ValueError("my own --block-size")

    with pytest.raises(ValueError, match="my own --block-size"):
        starinv.Analysis(sample(), priority=priority)


def test_an_analysis_serves_many_matrices_and_threads():
    a = sample()
    analysis = starinv.Analysis(a, priority=lambda tree: [-node.flops for node in tree])
    shifted = [a - z * sparse.identity(40) for z in (0, 1j, 0.5, 2 + 1j)]
    with ThreadPoolExecutor(4) as pool:
        factors = list(pool.map(analysis.factorize, shifted))
        del analysis
        gc.collect()
        diagonals = pool.map(lambda factor: factor.invert().diagonal(), factors)
    for matrix, diagonal in zip(shifted, diagonals, strict=True):
        assert_allclose(diagonal, np.diag(np.linalg.inv(matrix.toarray())), rtol=1e-12)


def test_k_points_share_mu():
    k_points = [starinv.KPoint(sample(), weight=0.25), starinv.KPoint(sample("hermitian"), None, 1)]
    first, second = starinv.DensitySolver().solve_k_points(k_points, temperature=1, electrons=20)
    traces = first.density.diagonal().sum(), second.density.diagonal().sum()
    assert_allclose(0.25 * traces[0] + traces[1], 20, rtol=1e-7)


def test_the_free_energy_density():
    h = sample("hermitian")
    assert starinv.density_matrix(h, temperature=1, mu=0).free_energy_density is None
    found = starinv.density_matrix(h, temperature=1, mu=0, free_energy_density=True)
    levels, vectors = np.linalg.eigh(h.toarray())
    exact = vectors * -2 * np.logaddexp(0, -levels) @ vectors.conj().T
    entries = found.free_energy_density.tocoo()
    assert_allclose(entries.data, exact[entries.row, entries.col], atol=2e-8 * abs(levels).max())


@pytest.mark.parametrize(
    ("a", "options", "error", "words"),
    [
        (sparse.csc_matrix(np.ones((2, 2))), {}, np.linalg.LinAlgError, "singular"),
        (sparse.diags([1, np.nan]), {}, ValueError, "NaN"),
        (sparse.csc_matrix((2, 3)), {}, ValueError, "square"),
        (sparse.csc_matrix((0, 0)), {}, ValueError, "empty"),
        ("a.mtx", {}, TypeError, "sparse or dense array of numbers, not str"),
        (np.ones(2), {}, ValueError, "square"),
        (sample(), {"progress": "yes"}, TypeError, "progress takes"),
        (sample(), {"ordering": "best"}, ValueError, "metis"),
        (sample(), {"block_size": 1.5}, ValueError, "block_size takes auto or a whole number"),
        (sample(), {"scheduler": "best"}, ValueError, "locality"),
        (sample(), {"tolerance": 1e-6}, TypeError, "tolerance"),
        (sample("general"), {"symmetry": "symmetric"}, ValueError, 'Use symmetry="general"'),
        (sample(), {"thread": 1}, TypeError, "thread"),
        (sample(), {"priority": lambda tree: 1 / 0}, ZeroDivisionError, "zero"),
        (sample(), {"priority": lambda tree: []}, ValueError, "priorit"),
        (sample(), {"mapping": lambda tree, grid: [grid] * len(tree)}, ValueError, "outside"),
        (sample(), {"mapping": lambda tree, grid: [0] * len(tree)}, ValueError, "row and column"),
    ],
)
def test_errors(a, options, error, words):
    with pytest.raises(error, match=words):
        starinv.inverse_diagonal(a, **options)


def inverse_report(a, **options):
    inverse = starinv.factorize(a, **options).invert()
    assert_allclose(inverse.diagonal(), np.diag(np.linalg.inv(a.toarray())), rtol=1e-12)
    return inverse.report


@pytest.mark.parametrize(
    ("options", "figures"),
    [
        ({}, {"engine": "starpu", "scheduler": "locality", "n": 40, "nnz": sample().nnz}),
        ({"scheduler": "lws", "tree": "binary"}, {"scheduler": "lws", "tree": "binary"}),
        ({"engine": "mpi", "scheduler": None}, {"engine": "mpi", "scheduler": ""}),
        ({"subtrees": "off", "block_size": 3}, {"subtrees": 0, "block_size": 3}),
        ({"subtrees": False, "grid": "1x1"}, {"subtrees": 0, "grid": [1, 1]}),
        ({"symmetry": "general"}, {"symmetry": "general", "factorizer": "lu"}),
        ({"factorizer": "superlu"}, {"symmetry": "symmetric", "factorizer": "superlu"}),
        ({"priority": lambda tree: range(len(tree))}, {"priority": "custom"}),
        ({"factor_priority": lambda tree: range(len(tree))}, {"factor_priority": "custom"}),
        ({"mapping": lambda tree, grid: [(0, 0)] * len(tree)}, {"mapping": "custom"}),
        ({"subtrees": False, "merge": True, "sums": "commuting"}, {"sums": "commuting"}),
    ],
)
def test_keywords_choose_and_the_report_tells(options, figures):
    report = inverse_report(sample(), **options)
    assert {key: report[key] for key in figures} == figures


def test_devices():
    try:
        starinv.Analysis(sample(), devices="opencl")
    except ValueError as error:
        if not str(error).startswith(("this build has no OpenCL", "no OpenCL device")):
            raise
        pytest.skip("needs an OpenCL device")
    for devices, kinds in ("opencl", {"cpu", "opencl"}), ("cpu", {"cpu"}):
        workers = inverse_report(sample(), devices=devices)["workers"]
        assert {worker["device"] for worker in workers} == kinds


def test_a_stated_symmetry_completes_a_triangle():
    a = sample("hermitian")
    lower = sparse.tril(a)
    assert_allclose(
        starinv.inverse_diagonal(lower, symmetry="hermitian"), starinv.inverse_diagonal(a)
    )
    found = starinv.density_matrix(lower, temperature=1, mu=0, symmetry="hermitian")
    assert_allclose(found.band_energy, starinv.density_matrix(a, temperature=1, mu=0).band_energy)


def test_the_reports_of_a_factor_and_a_density():
    factor = starinv.factorize(sample())
    factor.invert(overwrite=True)
    assert factor.report["log_abs_det"] == factor.slogdet()[1] and "trace" not in factor.report
    found = starinv.density_matrix(sample(), temperature=1, electrons=30, scheduler="prio")
    assert (found.report["mu"], found.report["scheduler"]) == (found.mu, "prio")
    assert found.report["poles"] > 0 and found.report["seconds"]["invert"] > 0


def test_the_tree_is_what_a_priority_function_sees():
    seen = []
    analysis = starinv.Analysis(sample(), priority=lambda t: seen.extend(t) or range(len(t)))
    assert analysis.tree() == seen and sum(node.width for node in analysis.tree()) == 40


def test_lost_digits_draw_a_warning():
    with pytest.warns(RuntimeWarning) as caught:
        starinv.inverse_diagonal(sparse.csc_matrix(scipy.linalg.hilbert(9)))
    assert caught[0].filename == __file__


if __name__ == "__main__":
    from mpi4py import MPI

    for kind in "hermitian", "general":
        check_everything(kind, comm=MPI.COMM_WORLD)
    assert_allclose(starinv.inverse_diagonal(2 * sparse.identity(2), comm=MPI.COMM_WORLD), 0.5)
    with pytest.raises(ValueError, match="different"):
        starinv.inverse_diagonal(sample(seed=MPI.COMM_WORLD.rank), comm=MPI.COMM_WORLD)
    check_wide_predictors("symmetric", comm=MPI.COMM_WORLD)
    with pytest.raises(ValueError, match="block_size is 2 on rank 0"):
        starinv.Analysis(sample(), comm=MPI.COMM_WORLD, block_size=2 + MPI.COMM_WORLD.rank)
    rank = MPI.COMM_WORLD.rank
    with pytest.raises(ValueError, match="tree is flat on rank 0, but binary"):
        starinv.Analysis(sample(), comm=MPI.COMM_WORLD, tree="binary" if rank else "flat")
    inverse = starinv.factorize(sample(), comm=MPI.COMM_WORLD, engine="mpi").invert()
    if rank == 1:  # One rank alone may read the report.
        assert {worker["rank"] for worker in inverse.report["workers"]} == {0, 1, 2}
