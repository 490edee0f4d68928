"""The relative risk of a disease in 900 districts, from simulated counts.

The prior only ties neighbours together, so its precision is singular. The log risks sum to zero.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay

import starinv

random = np.random.default_rng(1)
n, smoothness = 900, 5.0
x, y = random.random((2, n))
starts, others = Delaunay(np.c_[x, y]).vertex_neighbor_vertices
neighbours = sparse.csr_matrix((np.ones(len(others)), others, starts))
prior = smoothness * (sparse.diags(np.diff(starts), dtype=float) - neighbours)
sum_to_zero = np.ones(n)

truth = starinv.factorize(prior, constraints=sum_to_zero).sample(1, random)[:, 0]
expected = 30 * np.exp(-4 * x)  # Few people live in the east.
cases = random.poisson(expected * np.exp(truth))

analysis = starinv.Analysis(prior, constraints=sum_to_zero)
log_risk = np.zeros(n)
for _ in range(8):  # Newton's method finds the posterior's mode.
    mean = expected * np.exp(log_risk)
    posterior = analysis.factorize(prior + sparse.diags(mean))
    log_risk += posterior.solve(cases - mean - prior @ log_risk)
deviation = np.sqrt(posterior.invert().diagonal())
raised = (log_risk[:, None] + posterior.sample(1000, random) > np.log(1.2)).mean(axis=1)

maps = {
    "relative risk": np.exp(log_risk),
    "deviation of its log": deviation,
    "P(risk > 1.2)": raised,
}
figure, panels = plt.subplots(1, 3, figsize=(12, 3.4), layout="constrained")
for panel, (title, values) in zip(panels, maps.items(), strict=True):
    figure.colorbar(panel.tripcolor(x, y, values))
    panel.set(title=title, xticks=[], yticks=[], aspect=1)
figure.savefig("disease_map.png", dpi=70)
