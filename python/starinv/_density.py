"""Density matrices by pole expansion."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack

import numpy as np
from scipy import sparse

from . import _core
from ._matrices import Array, Sparse, Team, like, tidy
from ._options import Options, call, core_options


class KPoint(NamedTuple):
    """H and S are real symmetric or complex Hermitian, and S is positive definite."""

    hamiltonian: Sparse
    overlap: Sparse | None = None
    weight: float = 1.0


@dataclass(frozen=True)
class Density:
    """Matrices hold both triangles, on the positions of H, S and the diagonal."""

    density: Sparse
    energy_density: Sparse
    mu: float
    # These three are weighted sums over all k-points.
    electrons: float
    band_energy: float
    free_energy: float


class DensitySolver:
    """Keep one for all steps of an SCF loop: it reuses its analyses."""

    def __init__(
        self,
        *,
        spin_degeneracy: float = 2.0,
        tolerance: float = 1e-8,
        pole_groups: int = 1,
        **options: Unpack[Options],
    ) -> None:
        self._core = call(_core.density_solver, core_options(options), pole_groups)
        self._team = Team(options.get("comm"))
        self._settings = spin_degeneracy, tolerance

    def solve(
        self,
        hamiltonian: Sparse,
        overlap: Sparse | None = None,
        *,
        temperature: float,
        electrons: float | None = None,
        mu: float | None = None,
    ) -> Density:
        """`temperature` is kT in the units of H. Beside `electrons`, `mu` is only a guess."""
        k_points = [KPoint(hamiltonian, overlap)]
        return self.solve_k_points(k_points, temperature=temperature, electrons=electrons, mu=mu)[0]

    def solve_k_points(
        self,
        k_points: Sequence[KPoint],
        *,
        temperature: float,
        electrons: float | None = None,
        mu: float | None = None,
    ) -> list[Density]:
        """One result for each k-point, without its weight. They share one mu."""
        pencils = [(tidy(h, "H"), None if s is None else tidy(s, "S"), w) for h, s, w in k_points]
        real = all(m is None or m.dtype.kind != "c" for pencil in pencils for m in pencil[:2])
        densities, energy_densities, *totals = call(
            self._core.solve_real if real else self._core.solve_complex,
            [(self._part(h, real), self._part(s, real), weight) for h, s, weight in pencils],
            _core.DensityOptions(temperature, electrons, mu, *self._settings, True),
        )
        return [
            Density(self._whole(d, k_point[0]), self._whole(e, k_point[0]), *totals)
            for k_point, d, e in zip(k_points, densities, energy_densities, strict=True)
        ]

    def _part(self, matrix: Sparse | None, real: bool) -> Any:
        if matrix is None:
            return None
        # The library would take one triangle for the whole; here the other one is zero.
        if (sparse.tril(matrix, -1).count_nonzero() > 0) != (
            sparse.triu(matrix, 1).count_nonzero() > 0
        ):
            raise ValueError("H and S must be symmetric or Hermitian, and hold both triangles")
        if real:
            return self._team.matrix(matrix, _core.Symmetry.symmetric, np.float64)
        return self._team.matrix(matrix, _core.Symmetry.hermitian, np.complex128)

    def _whole(self, lower: tuple[Array, Array, Array], model: Sparse) -> Sparse:
        values, rows, counts = map(self._team.join, (lower[0], lower[1], np.diff(lower[2])))
        columns = np.repeat(np.arange(len(counts), dtype=rows.dtype), counts)
        below = rows > columns
        positions = np.append(rows, columns[below]), np.append(columns, rows[below])
        return like(model)((np.append(values, values[below].conj()), positions), shape=model.shape)


def density_matrix(
    hamiltonian: Sparse,
    overlap: Sparse | None = None,
    *,
    temperature: float,
    electrons: float | None = None,
    mu: float | None = None,
    spin_degeneracy: float = 2.0,
    tolerance: float = 1e-8,
    **options: Unpack[Options],
) -> Density:
    """One DensitySolver.solve()."""
    solver = DensitySolver(spin_degeneracy=spin_degeneracy, tolerance=tolerance, **options)
    return solver.solve(hamiltonian, overlap, temperature=temperature, electrons=electrons, mu=mu)
