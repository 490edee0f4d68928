"""Log-determinants, solves, variances and samples under JAX's jit, vmap and derivatives."""

from collections.abc import Callable
from functools import partial
from typing import Any, Unpack

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jax.typing import ArrayLike
from scipy import sparse

from . import _core
from ._calls import call
from ._matrices import Array, Sparse, Team
from ._options import Options, analysis_options

__all__ = ["Solver"]

if not hasattr(_core, "xla_handler"):
    raise ImportError("starinv was built without jaxlib; install that, and then starinv again")
jax.ffi.register_ffi_target("starinv", _core.xla_handler(), platform="cpu")
_Question = _core.Question


class _Triangle:
    """The library's calls, as functions of the values of A's lower triangle."""

    def __init__(self, lower: Sparse, options: Options) -> None:
        pattern = Team(None).pattern(lower)
        self.core, self._number = call(_core.xla_solver, pattern, analysis_options(options))
        self.order: int = lower.shape[0]
        self.rows: Array = lower.indices
        self.columns = np.repeat(np.arange(self.order, dtype=np.int32), np.diff(lower.indptr))
        # How many entries of A each value stands for.
        self.copies = np.where(self.rows == self.columns, 1, 2).astype(np.int8)

    def ask(self, question: Any, lower: jax.Array, operand: jax.Array | None = None) -> jax.Array:
        given = jnp.zeros(0, lower.dtype) if operand is None else operand
        shapes = {_Question.log_determinant: (), _Question.inverse: lower.shape}
        result = jax.ShapeDtypeStruct(shapes.get(question, given.shape), lower.dtype)
        function: Callable[..., jax.Array] = jax.ffi.ffi_call(
            "starinv", result, vmap_method="expand_dims"
        )
        return function(
            lower, given, solver=np.int64(self._number), question=np.int64(question.value)
        )

    def times(self, lower: jax.Array, x: jax.Array) -> jax.Array:
        """A times each row of x."""
        beside = jnp.where(self.copies == 2, lower, 0)
        product = jnp.zeros_like(x).at[:, self.rows].add(lower * x[:, self.columns])
        return product.at[:, self.columns].add(beside * x[:, self.rows])


# -inv(A) dA inv(A) is linear in dA, and JAX can transpose only a primitive.
_derivative = Primitive("starinv_derivative")


def _derivative_of(lower: jax.Array, change: jax.Array, *, triangle: _Triangle) -> jax.Array:
    """Leading axes are batches."""
    function = partial(triangle.ask, _Question.derivative)
    rows = change.reshape(-1, change.shape[-1])
    if lower.ndim == 1:
        return jax.vmap(function, (None, 0))(lower, rows).reshape(change.shape)
    lowers = jnp.broadcast_to(lower, change.shape).reshape(rows.shape)
    return jax.vmap(function)(lowers, rows).reshape(change.shape)


def _batched_derivative(
    arguments: tuple[Any, Any], axes: tuple[Any, Any], *, triangle: _Triangle
) -> tuple[Any, int]:
    (lower, change), (lower_axis, change_axis) = arguments, axes
    if change_axis is None:
        change = jnp.broadcast_to(change, (lower.shape[lower_axis], *change.shape))
    else:
        change = jnp.moveaxis(change, change_axis, 0)
    if lower_axis is not None:
        lower = jnp.moveaxis(lower, lower_axis, 0)
        lower = jnp.expand_dims(lower, range(1, 1 + change.ndim - lower.ndim))
    return _derivative.bind(lower, change, triangle=triangle), 0


def _transposed_derivative(
    weights: Any, lower: jax.Array, change: Any, *, triangle: _Triangle
) -> tuple[None, Any]:
    """It is self-adjoint on whole matrices."""
    if isinstance(weights, ad.Zero):
        return None, None
    spread = weights / triangle.copies
    return None, triangle.copies * _derivative.bind(lower, spread, triangle=triangle)


def _no_further_derivative(*_: Any, **__: Any) -> Any:
    raise NotImplementedError("inverse_diagonal has one derivative, and logdet has two")


_derivative.def_impl(_derivative_of)
_derivative.def_abstract_eval(lambda lower, change, triangle: change.update(weak_type=False))
mlir.register_lowering(_derivative, mlir.lower_fun(_derivative_of, multiple_results=False))
batching.primitive_batchers[_derivative] = _batched_derivative
ad.defjvp(
    _derivative,
    _no_further_derivative,
    lambda step, lower, _, triangle: _derivative.bind(lower, step, triangle=triangle),
)
ad.primitive_transposes[_derivative] = _transposed_derivative


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _inverse(triangle: _Triangle, lower: jax.Array) -> jax.Array:
    return triangle.ask(_Question.inverse, lower)


@_inverse.defjvp
def _inverse_jvp(triangle: _Triangle, point: Any, step: Any) -> tuple[jax.Array, jax.Array]:
    return _inverse(triangle, *point), _derivative.bind(*point, *step, triangle=triangle)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _log_determinant(triangle: _Triangle, lower: jax.Array) -> jax.Array:
    return triangle.ask(_Question.log_determinant, lower)


@_log_determinant.defjvp
def _log_determinant_jvp(triangle: _Triangle, point: Any, step: Any) -> tuple[jax.Array, jax.Array]:
    gradient = triangle.copies * _inverse(triangle, *point)
    return _log_determinant(triangle, *point), gradient @ step[0]


def _solve(triangle: _Triangle, lower: jax.Array, rows: jax.Array) -> Any:
    def by_factor(_: Any, b: jax.Array) -> jax.Array:
        return triangle.ask(_Question.solve, jax.lax.stop_gradient(lower), b)

    product = partial(triangle.times, lower)
    return jax.lax.custom_linear_solve(product, rows, by_factor, symmetric=True)


def _places(a: Sparse, stated: bool) -> tuple[Sparse, Array, Array]:
    """A's lower triangle, and where each of its entries and their mirror images lie in a.data."""
    if not sparse.issparse(a) or a.format != "csc" or a.shape[0] != a.shape[1]:
        raise TypeError("a must be a square sparse matrix in CSC form; use a.tocsc()")
    numbered = sparse.csc_array((np.arange(1, a.nnz + 1), a.indices, a.indptr), a.shape, copy=True)
    numbered.sum_duplicates()
    if numbered.nnz != a.nnz:
        raise ValueError("a stores a position twice; call a.sum_duplicates() first")
    if not numbered.diagonal().all():
        raise ValueError("a positive definite matrix stores its whole diagonal, and a does not")
    lower, upper = (sparse.tril(m, format="csc").sorted_indices() for m in (numbered, numbered.T))
    if min(lower.nnz, upper.nnz) == a.shape[0] < a.nnz:
        if not stated:
            raise ValueError('a holds one triangle; say symmetry="symmetric" to imply the other')
        lower = upper = max(lower, upper, key=lambda m: m.nnz)
    if not all(np.array_equal(getattr(lower, k), getattr(upper, k)) for k in ("indptr", "indices")):
        raise ValueError("the positions of a are not symmetric; store those of a + a.T")
    return lower, (lower.data - 1).astype(np.int32), (upper.data - 1).astype(np.int32)


class Solver:
    """Real symmetric positive definite matrices on one pattern.

    Every method takes `values`, which is like ``a.data``. Of two triangles their mean counts.
    Calls on the same values share one factorization. A matrix that is not positive definite
    gives NaN. The arithmetic is in double precision, and results have the type of the values.

    Parameters
    ----------
    a : sparse matrix in CSC form
        Its positions alone count: both triangles, or one with ``symmetry="symmetric"``.
    **options
        See `starinv.Options`, but for `comm` and `progress`. By default `uses` is 100.
    """

    def __init__(self, a: Sparse, **options: Unpack[Options]) -> None:
        if options.get("comm"):
            raise ValueError("starinv.jax runs on one process, and takes no comm")
        lower, own, mirrored = _places(a, options.get("symmetry") in ("symmetric", "hermitian"))
        triangle = self._triangle = _Triangle(lower, Options(uses=100) | options)
        entries, n = a.nnz, triangle.order
        is_lower = entries == len(own) and np.array_equal(own, np.arange(entries))

        def lower_of(values: jax.Array) -> jax.Array:
            if values.shape != (entries,):
                raise ValueError(f"values has shape {values.shape}, but a stores {entries} entries")
            if jnp.iscomplexobj(values):
                raise TypeError("values must be real")
            values = values.astype(jnp.promote_types(values.dtype, jnp.float32))
            return values if is_lower else (values[own] + values[mirrored]) / 2

        def on_vectors(function: Callable[..., jax.Array], name: str) -> Any:
            def apply(values: jax.Array, b: jax.Array) -> jax.Array:
                if b.ndim not in (1, 2) or b.shape[0] != n:
                    raise ValueError(f"{name} has shape {b.shape}, but must have {n} rows")
                if jnp.iscomplexobj(b):
                    raise TypeError(f"{name} must be real")
                kind = jnp.result_type(lower := lower_of(values), b)
                rows = jnp.atleast_2d(b.T).astype(kind)
                return function(lower.astype(kind), rows).T.reshape(b.shape)

            return jax.jit(apply)

        diagonal = lower.indptr[:-1]
        self._logdet = jax.jit(lambda values: _log_determinant(triangle, lower_of(values)))
        self._diagonal = jax.jit(lambda values: _inverse(triangle, lower_of(values))[diagonal])
        self._solve = on_vectors(partial(_solve, triangle), "b")
        self._sample = on_vectors(partial(triangle.ask, _Question.sample), "noise")

    def logdet(self, values: ArrayLike) -> jax.Array:
        """log det A, with first and second derivatives.

        Parameters
        ----------
        values : array like ``a.data``

        Returns
        -------
        A scalar.
        """
        result: jax.Array = self._logdet(values)
        return result

    def solve(self, values: ArrayLike, b: ArrayLike) -> jax.Array:
        """inv(A) b, with derivatives of any order by both.

        Parameters
        ----------
        values : array like ``a.data``
        b : array of shape (n,) or (n, k)

        Returns
        -------
        An array of the shape of `b`.
        """
        result: jax.Array = self._solve(values, b)
        return result

    def inverse_diagonal(self, values: ArrayLike) -> jax.Array:
        """The marginal variances, with a first derivative.

        Parameters
        ----------
        values : array like ``a.data``

        Returns
        -------
        An array of shape (n,).
        """
        result: jax.Array = self._diagonal(values)
        return result

    def sample(self, values: ArrayLike, noise: ArrayLike) -> jax.Array:
        """Draws with mean zero and covariance inv(A). They have no derivative.

        Parameters
        ----------
        values : array like ``a.data``
        noise : standard normal array of shape (n,) or (n, count)

        Returns
        -------
        An array of the shape of `noise`, of which it is a linear map.
        """
        result: jax.Array = self._sample(values, noise)
        return result
