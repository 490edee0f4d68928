"""starinv.jax against JAX's dense algebra."""

import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from starinv.jax import Solver

jax.config.update("jax_enable_x64", True)
N = 9
RANDOM = np.random.default_rng(0)
FACTOR = sparse.random(N, N, 0.15, random_state=1)
WHOLE = sparse.csc_matrix(FACTOR @ FACTOR.T + sparse.identity(N))
B = RANDOM.normal(size=(N, 2))
FORMS = {
    "whole": WHOLE,
    "lower": sparse.tril(WHOLE, 0, "csc"),
    "upper": sparse.triu(WHOLE, 0, "csc"),
}


def pairs(form):
    """Our functions of the values, each with the dense one."""
    a = FORMS[form]
    solver = Solver(a, symmetry=None if form == "whole" else "symmetric")
    columns = np.repeat(np.arange(N), np.diff(a.indptr))

    def dense(values):
        m = jnp.zeros((N, N)).at[a.indices, columns].set(values)
        return (m + m.T) / 2 if form == "whole" else m + m.T - jnp.diag(jnp.diag(m))

    return jnp.asarray(a.data), {
        "logdet": (solver.logdet, lambda v: jnp.linalg.slogdet(dense(v))[1]),
        "solve": (
            lambda v: solver.solve(v, B * v[0]),
            lambda v: jnp.linalg.solve(dense(v), B * v[0]),
        ),
        "diagonal": (solver.inverse_diagonal, lambda v: jnp.diag(jnp.linalg.inv(dense(v)))),
    }


def scaled(function):
    return lambda v: jax.vmap(function)(jnp.stack([v, 2 * v, 3 * v]))


FIRST = [lambda f: f, jax.jacfwd, jax.jacrev, lambda f: scaled(jax.jacrev(f))]
SECOND = [
    jax.hessian,
    lambda f: jax.jacrev(jax.jacrev(f)),
    lambda f: scaled(jax.jacrev(jax.jacfwd(f))),
]


@pytest.mark.parametrize("form", FORMS)
def test_values_and_derivatives(form):
    values, functions = pairs(form)
    for name, (ours, dense) in functions.items():
        ways = FIRST + SECOND * (name != "diagonal") if form == "whole" else [jax.jacrev]
        for way in ways:
            assert_allclose(jax.jit(way(ours))(values), jax.jit(way(dense))(values), atol=1e-11)


def test_derivatives_need_no_jit_and_end_by_name():
    values, functions = pairs("lower")
    ours, dense = functions["logdet"]
    assert_allclose(jax.hessian(ours)(values), jax.hessian(dense)(values), atol=1e-11)
    with pytest.raises(NotImplementedError, match="one derivative"):
        jax.hessian(functions["diagonal"][0])(values)


def test_batches_broadcast_and_share_their_factors():
    solver = Solver(WHOLE)
    values, sides = np.outer([1, 2, 3], WHOLE.data), RANDOM.normal(size=(4, N))
    exact = np.linalg.solve(WHOLE.toarray(), sides.T).T / np.array([1, 2, 3])[:, None, None]
    both = jax.vmap(jax.vmap(solver.solve, (None, 0)), (0, None))
    assert_allclose(both(values, sides), exact)
    other_way = jax.vmap(jax.vmap(solver.solve, (0, None)), (None, 0))
    assert_allclose(other_way(values, sides), exact.swapaxes(0, 1))
    jax.vmap(jax.grad(solver.logdet))(values).block_until_ready()
    assert solver._triangle.core.factorizations == 3


def test_samples_have_the_covariance():
    solver = Solver(WHOLE)
    draws = jax.jit(solver.sample)(WHOLE.data, np.eye(N))
    assert_allclose(draws @ draws.T, np.linalg.inv(WHOLE.toarray()), atol=1e-13)
    assert_allclose(jax.vmap(solver.sample, (None, 0))(WHOLE.data, B.T), (draws @ B).T, atol=1e-13)


def test_what_is_not_definite_gives_nan_and_spoils_nothing_else():
    solver = Solver(WHOLE)
    values = np.outer([-1, 1, np.nan, 0], WHOLE.data)
    calls = [solver.logdet, solver.inverse_diagonal, jax.grad(solver.logdet)]
    for call in [*calls, lambda v: solver.solve(v, B), lambda v: solver.sample(v, B)]:
        bad = np.isnan(jax.vmap(call)(values)).reshape(4, -1)
        assert bad[[0, 2, 3]].all() and not bad[1].any()
    sides = np.outer([1, np.nan, 2], B[:, 0])
    solved = jax.vmap(solver.solve, (None, 0))(WHOLE.data, sides)
    assert list(np.isnan(solved).any(axis=1)) == [False, True, False]


def test_single_precision():
    found = Solver(WHOLE).solve(WHOLE.data.astype(np.float32), B[:, 0].astype(np.float32))
    assert found.dtype == np.float32
    assert_allclose(found, np.linalg.solve(WHOLE.toarray(), B[:, 0]), atol=1e-6)


def test_bad_input_names_the_cure():
    with pytest.raises(ValueError, match='symmetry="symmetric"'):
        Solver(FORMS["lower"])
    with pytest.raises(TypeError, match="tocsc"):
        Solver(WHOLE.tocsr())
    with pytest.raises(ValueError, match=f"stores {WHOLE.nnz} entries"):
        Solver(WHOLE).logdet(np.ones(3))


def test_the_example_finds_its_parameters():
    example = Path(__file__).parents[2] / "examples/python/fit_by_gradients.py"
    lines = subprocess.check_output([sys.executable, example], text=True).splitlines()
    for line, true in zip(lines, (3, 0.3), strict=True):
        value, error = map(float, line.split()[1:4:2])
        assert abs(value - true) < 3 * error < true
