"""Pickles, permutations, the caller's noise, single precision, and the documented signatures."""

import inspect
import os
import pickle
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import KINDS, sample
from scipy import sparse

import starinv
from starinv import _options


def walk(n):
    steps = sparse.diags([-1.0, 1.0], [0, 1], shape=(n - 1, n))
    return sparse.csc_matrix(steps.T @ steps)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("constraints", [None, np.ones(40), np.exp(1j * np.arange(40))])
def test_a_pickle_answers_as_the_original(kind, constraints):
    a, corner = sample(kind), sparse.csc_matrix(([1.0], ([39], [0])), (40, 40))
    analysis = starinv.Analysis(a, positions=corner, constraints=constraints, block_size=5)
    values = a.data.copy()
    factor = analysis.factorize(values)
    values[:] = 0
    loaded, loaded_factor = pickle.loads(pickle.dumps((analysis, factor)))
    for other in loaded_factor, loaded.factorize(a.data):
        assert_allclose(other.slogdet(), factor.slogdet())
        assert_allclose(other.solve(np.arange(40)), factor.solve(np.arange(40)), atol=1e-11)
        assert_allclose(
            other.invert().entries(corner).data, factor.entries(corner).data, atol=1e-13
        )
        assert type(other.entries()) is sparse.csc_matrix


def test_a_pickled_factor_gives_the_same_draws():
    q = sparse.kronsum(walk(15), walk(15)) + sparse.identity(225)
    factor = starinv.factorize(sparse.tril(q), symmetry="symmetric", progress=lambda *_: None)
    assert_allclose(
        pickle.loads(pickle.dumps(factor)).sample(2, 1), factor.sample(2, 1), atol=1e-12
    )


def test_pickles_of_format_1_load():
    def columns(shape, starts, rows):
        return shape, np.array(starts), np.array(rows, np.int32), np.empty(0)

    none, lower = columns((2, 0), [0], []), columns((2, 2), [0, 2, 3], [0, 1, 1])
    analysis, factor = (
        pickle.loads(b"ccopyreg\n__newobj__\n(cstarinv\n" + name + b"\ntR.")
        for name in (b"Analysis", b"Factorization")
    )
    options = {"symmetry": "symmetric", "comm": None, "ordering": np.array([1, 0])}
    state = {"format": 1, "options": options, "gives_matrices": False, "a": lower, "positions": []}
    analysis.__setstate__(state | {"lists": [none] * 3, "layout": (lower, True)})
    matrix = {"starts": lower[1], "rows": lower[2], "values": np.array([2.0, 1, 3])}
    factor.__setstate__({"format": 1, "analysis": analysis, "symmetry": "symmetric", **matrix})
    assert_allclose(factor.solve([3, 4]), [1, 1])
    assert b"starinv._" not in pickle.dumps(factor)
    with pytest.raises(ValueError, match="newer starinv"):
        analysis.__setstate__({"format": 2})


def test_the_permutation_goes_out_and_in():
    q = sparse.kronsum(walk(12), walk(12)) + sparse.identity(144)
    rows = starinv.Analysis(q, constraints=np.ones(144)).permutation
    assert sorted(rows) == list(range(144))
    given, natural = (starinv.factorize(q, ordering=o).report for o in (rows, "natural"))
    assert given["ordering"] == "given" and given["factor_nnz"] != natural["factor_nnz"]
    backwards = np.arange(30)[::-1]
    assert list(starinv.Analysis(walk(30), ordering=backwards).permutation) == list(backwards)
    for wrong, words in (
        (rows + 1, "count from 0"),
        (rows[rows < 143], "143 rows"),
        (rows // 2, "twice"),
    ):
        with pytest.raises(ValueError, match=words):
            starinv.Analysis(q, ordering=wrong)


@pytest.mark.parametrize("phase", [1, 1j])
@pytest.mark.parametrize("constraints", [0, 1, 4])
def test_the_callers_noise_maps_to_the_covariance(phase, constraints, comm=None):
    n, random = 30, np.random.default_rng(2)
    turn = sparse.diags(phase ** np.arange(n) * 1.0)
    q = turn.conj() @ walk(n) @ turn + (constraints == 0) * sparse.identity(n)
    c = random.normal(size=(constraints, n))
    basis = np.linalg.svd(np.vstack([c, np.zeros(n)]))[2][constraints:].T
    factor = starinv.factorize(q, constraints=c if constraints else None, comm=comm, block_size=4)
    draws = factor.sample(noise=np.eye(n))
    covariance = basis @ np.linalg.inv(basis.T @ q @ basis) @ basis.T
    assert_allclose(draws @ draws.conj().T, covariance, atol=1e-10)
    noise = random.normal(size=n)
    assert_allclose(factor.sample(noise=noise), draws @ noise, atol=1e-10)
    with pytest.raises(TypeError, match="either count"):
        factor.sample(2, noise=noise)


def test_single_precision_is_judged_by_its_own_rounding():
    random = np.random.default_rng(3)
    j = random.normal(size=(60, 20)).astype(np.float32)
    a = (j.T * random.uniform(1, 2, 60).astype(np.float32)) @ j
    assert (a != a.T).any()
    for given in a, sparse.csr_matrix(a):
        assert starinv.factorize(given).inertia() == (20, 0, 0)
    assert starinv.Analysis(sparse.csc_matrix(a)).factorize(a.T.ravel()).inertia() == (20, 0, 0)
    a[0, 1] += 0.1
    for general in a, a.astype(float):
        with pytest.raises(ValueError, match="only a real symmetric"):
            starinv.factorize(general).inertia()


@pytest.mark.parametrize("keyword", ["threads", "progress", "ordering", "comm", "check_limit"])
def test_no_message_prints_an_array(keyword):
    for value in np.ones((300, 3)), sparse.identity(300):
        with pytest.raises(TypeError, match=keyword) as raised:
            starinv.inverse_diagonal(np.eye(2), **{keyword: value})
        assert len(str(raised.value)) < 120


def test_the_typed_options_are_those_of_the_library():
    assert set(_options.DensityOptions.__annotations__) == {"comm", "progress", *_options._TABLE}


def test_every_call_documents_its_parameters():
    for name in set(starinv.__all__) - {"Options", "Supernode", "KPoint", "Density"}:
        public = getattr(starinv, name)
        methods = inspect.getmembers(public, inspect.isfunction) if inspect.isclass(public) else []
        own = [] if name in ("Factorization", "SelectedInverse") else [public]
        for call in [*own, *(m for key, m in methods if not key.startswith("_"))]:
            for parameter in set(inspect.signature(call).parameters) - {"self"}:
                words = inspect.getdoc(call).partition("Parameters\n")[2].split()
                assert {parameter, f"**{parameter}"} & set(words), (call, parameter)


def test_an_mpi4py_on_another_mpi_is_an_error(monkeypatch):
    other = SimpleNamespace(Get_library_version=lambda: "MPICH Version: 4.2.0\nMPICH Release date")
    monkeypatch.setitem(sys.modules, "mpi4py.MPI", other)
    with pytest.raises(ValueError, match="namely MPICH Version: 4.2.0;|stand-alone wheel"):
        starinv.Analysis(np.eye(2), comm=SimpleNamespace(py2f=lambda: 0x44000000))


def test_habits_on_three_ranks():
    command = [os.environ.get("STARINV_MPIEXEC", "mpirun"), "-n", "3", sys.executable, "-B"]
    folder = {"PYTHONPATH": os.pathsep.join([os.path.dirname(__file__), *sys.path])}
    line = [*command, "-m", "mpi4py", __file__]
    subprocess.run(line, check=True, env=os.environ | folder, timeout=200)


if __name__ == "__main__":
    from mpi4py import MPI

    for rows in 0, 4:
        test_the_callers_noise_maps_to_the_covariance(1j, rows, MPI.COMM_WORLD)
    shared = starinv.Analysis(walk(30), comm=MPI.COMM_WORLD, ordering=np.arange(30)[::-1])
    assert list(shared.permutation) == list(range(29, -1, -1))
    with pytest.raises(TypeError, match="several ranks"):
        pickle.dumps(shared)
