"""The posterior standard deviation of a Matérn field that was observed at a few points."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse

import starinv

side, kappa, noise = 100, 0.1, 0.1
line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
operator = sparse.kronsum(line, line) + kappa**2 * sparse.identity(side**2)
prior = operator @ operator / (4 * np.pi * kappa**2)  # Of variance 1, away from the boundary.

sites = np.random.default_rng(1).choice(side**2, 40, replace=False)
observe = sparse.identity(side**2, format="csr")[sites]
variances = starinv.inverse_diagonal(prior + observe.T @ observe / noise**2)

plt.imshow(np.sqrt(variances).reshape(side, side), origin="lower")
plt.colorbar(label="posterior standard deviation")
plt.savefig("marginal_variances.png")
print(f"largest standard deviation at an observed site: {np.sqrt(variances[sites].max()):.4f}")
