"""How well a robot knows each of its poses (x, y, heading), before and after it closes a loop."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse

import starinv

n = 120
angle = np.linspace(0, 2 * np.pi, n, endpoint=False)
places = np.c_[12 * np.cos(angle), 7 * np.sin(angle) + 2 * np.sin(3 * angle)]
weights = 1 / np.array([0.03, 0.03, 0.006])  # Of a step's x, y and turn.


def information(edges: list[tuple[int, int]]) -> Any:
    """J^T J, for measurements of pose j as seen from pose i."""
    jacobian = sparse.lil_matrix((3 * len(edges), 3 * n))
    for row, (i, j) in enumerate(edges):
        dx, dy = places[j] - places[i]
        lever = np.array([[1, 0, -dy], [0, 1, dx], [0, 0, 1]])
        jacobian[3 * row : 3 * row + 3, 3 * i : 3 * i + 3] = -weights[:, None] * lever
        jacobian[3 * row : 3 * row + 3, 3 * j : 3 * j + 3] = np.diag(weights)
    return jacobian.T @ jacobian


steps = [(i, i + 1) for i in range(n - 1)]
first_pose = sparse.eye(3, 3 * n)  # It defines the frame.
circle = np.array([np.cos(2 * angle), np.sin(2 * angle)])
figure, panels = plt.subplots(
    1, 2, figsize=(10, 3.6), layout="constrained", sharex=True, sharey=True
)
for panel, title, edges in zip(
    panels, ("open", "closed"), (steps, [*steps, (n - 1, 0)]), strict=True
):
    blocks = starinv.inverse_blocks(information(edges), 3, constraints=first_pose)
    panel.plot(*places.T, color="grey")
    for place, block in zip(places[4::4], blocks[4::4], strict=True):
        panel.plot(*(place[:, None] + 3 * np.linalg.cholesky(block[:2, :2]) @ circle), color="C0")
    panel.set(title=f"three deviations, with the loop {title}", aspect=1)
figure.savefig("pose_ellipses.png", dpi=70)
