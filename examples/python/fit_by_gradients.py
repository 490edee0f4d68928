"""Fits the range and the noise of a spatial field by the gradient of its likelihood, under JAX."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy import optimize, sparse

from starinv.jax import Solver

jax.config.update("jax_enable_x64", True)

SIDE = 60
N = SIDE**2
line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(SIDE, SIDE))
laplacian = sparse.kronsum(line, line, format="csc")
on_diagonal = laplacian.data > 0
solver = Solver(laplacian)


def prior(reach: jax.Array | float) -> jax.Array:
    """The values of the field's precision matrix."""
    return jnp.add(laplacian.data, on_diagonal / reach**2)


random = np.random.default_rng(1)
field = solver.sample(prior(3.0), random.standard_normal(N))
seen = field + 0.3 * random.standard_normal(N)


def misfit(logarithms: jax.Array) -> jax.Array:
    """Twice the negative log-likelihood for each cell, with the field integrated out."""
    reach, noise = jnp.exp(logarithms)
    posterior = prior(reach) + on_diagonal / noise**2
    mean = solver.solve(posterior, seen / noise**2)
    determinants = solver.logdet(posterior) - solver.logdet(prior(reach)) + 2 * N * jnp.log(noise)
    return jnp.divide(determinants + seen @ (seen - mean) / noise**2, N)


best = optimize.minimize(jax.jit(jax.value_and_grad(misfit)), np.zeros(2), jac=True).x
errors = np.sqrt(np.diag(np.linalg.inv(N / 2 * jax.hessian(misfit)(best))))
for name, value, error, true in zip(
    ("reach", "noise"), np.exp(best), errors, (3, 0.3), strict=True
):
    print(f"{name} {value:.3f} +- {value * error:.3f} (true: {true})")
