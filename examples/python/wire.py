"""The transmission of a wire with a constriction, and the charge that a bias drives into it."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse

import starinv

length, width = 48, 16
along, across = (sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (m, m)) for m in (length, width))
x, y = np.meshgrid(np.linspace(-3, 3, length), np.linspace(-1, 1, width), indexing="ij")
gate = 3 * np.exp(-(x**2)) * y**2
h = sparse.kronsum(across, along) + sparse.diags(gate.ravel())
levels, modes = np.linalg.eigh(across.toarray())


def at_end(end: int, block: Any) -> Any:
    return sparse.kron(sparse.coo_matrix(([1], ([end], [end])), (length, length)), block, "csc")


def open_wire(energy: float) -> tuple[Any, Any, Any]:
    """E - H - Σ, and the broadening Γ by the left and by the right lead."""
    cosine = 1 - (energy - levels) / 2 + 0j
    sigma = modes * -(cosine - np.sqrt(cosine - 1) * np.sqrt(cosine + 1)).conj() @ modes.T
    left, right = at_end(0, sigma), at_end(length - 1, sigma)
    return (
        energy * sparse.identity(length * width) - h - left - right,
        -2 * left.imag,
        -2 * right.imag,
    )


energies = np.linspace(0.05, 1.5, 80)
transmission, charge = [], np.zeros(length * width)
for energy in energies:
    a, gamma_left, gamma_right = open_wire(energy)
    injected = starinv.selected_sandwich(a, gamma_left)  # G Γ G^H
    transmission.append(injected.multiply(gamma_right).sum().real)
    if 0.3 < energy < 0.5:  # Only the left lead is filled here.
        charge += injected.diagonal().real * (energies[1] - energies[0]) / (2 * np.pi)

figure, (curve, image) = plt.subplots(
    1, 2, figsize=(11, 3), layout="constrained", width_ratios=(2, 3)
)
curve.plot(energies, transmission)
curve.set(xlabel="energy", ylabel="transmission")
figure.colorbar(image.imshow(charge.reshape(length, width).T), label="charge a site", shrink=0.7)
image.set(xticks=[], yticks=[])
figure.savefig("wire.png", dpi=70)
