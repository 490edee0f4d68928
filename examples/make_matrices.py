"""Writes the example matrices beside this file."""

import math
from pathlib import Path

Entry = tuple[int, int, float]


def write(name: str, comment: str, n: int, lower: list[Entry]) -> None:
    lines = ["%%MatrixMarket matrix coordinate real symmetric", f"% {comment}"]
    lines.append(f"{n} {n} {len(lower)}")
    lines += [f"{i + 1} {j + 1} {value:.6g}" for i, j, value in lower]
    Path(__file__).with_name(name).write_text("\n".join(lines) + "\n")


def laplacian(side: int) -> list[Entry]:
    n = side * side
    return (
        [(k, k, 4.0) for k in range(n)]
        + [(k + 1, k, -1.0) for k in range(n) if (k + 1) % side]
        + [(k + side, k, -1.0) for k in range(n - side)]
    )


def ring(n: int, onsite: list[float], couplings: list[float]) -> list[Entry]:
    """Site k has onsite[k % len(onsite)], and couplings[d - 1] to the sites at distance d."""
    lower = [(k, k, onsite[k % len(onsite)]) for k in range(n)]
    for distance, value in enumerate(couplings, start=1):
        pairs = [(k, (k + distance) % n) for k in range(n)]
        lower += [(max(pair), min(pair), value) for pair in pairs]
    return lower


if __name__ == "__main__":
    write("laplacian.mtx", "Five-point Laplacian on a 16 x 16 grid", 256, laplacian(16))
    hopping = [-math.exp(1 - distance) for distance in (1, 2)]
    write("hamiltonian.mtx", "Ring of 32 two-atom cells", 64, ring(64, [-1.0, 1.0], hopping))
    write("overlap.mtx", "Overlap of the orbitals of hamiltonian.mtx", 64, ring(64, [1.0], [0.15]))
