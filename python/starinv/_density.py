"""Density matrices by pole expansion."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Unpack

import numpy as np

from . import _core
from ._calls import call
from ._matrices import Array, Report, Sparse, Team, like, mirrored, tidy
from ._options import DensityOptions, density_call_options, density_solver_options


class KPoint(NamedTuple):
    """H and S are real symmetric or complex Hermitian, and S is positive definite."""

    hamiltonian: Sparse
    overlap: Sparse | None = None
    weight: float = 1.0


@dataclass(frozen=True)
class Density:
    """Results, whose matrices hold both triangles on the positions of H, S and the diagonal.

    Attributes
    ----------
    density
        D, without the weight of its k-point, like the other matrices.
    energy_density
        E, which gives the forces.
    mu
        The chemical potential.
    electrons
        Tr[D S], as a weighted sum over all k-points, like the next two.
    band_energy
        Tr[D H].
    free_energy
        The band energy less the temperature times the entropy.
    report
        With the keys of the tool's report. Its matrix is the first k-point's H.
    free_energy_density
        F, if the solver was asked for it.
    """

    density: Sparse
    energy_density: Sparse
    mu: float
    electrons: float
    band_energy: float
    free_energy: float
    report: Report = field(default_factory=dict, repr=False, compare=False)
    free_energy_density: Sparse | None = None


class DensitySolver:
    """Keep one for all steps of an SCF loop: it reuses its analyses, counts and poles.

    Parameters
    ----------
    free_energy_density : bool
        Computes that matrix too.
    **options
        Those of `Options`, and `spin_degeneracy`, `tolerance` and `pole_groups`.
    """

    def __init__(
        self, *, free_energy_density: bool = False, **options: Unpack[DensityOptions]
    ) -> None:
        self._free_energy_density = bool(free_energy_density)
        self._options = options
        self._settings = density_solver_options(options)
        density_call_options(options)  # Refuses a bad value now.
        self._core = call(_core.density_solver, self._settings)
        self._team = Team(options.get("comm"))

    def solve(
        self,
        hamiltonian: Sparse,
        overlap: Sparse | None = None,
        *,
        temperature: float,
        electrons: float | None = None,
        mu: float | None = None,
    ) -> Density:
        """The density matrix of H and S.

        Parameters
        ----------
        hamiltonian : real symmetric or complex Hermitian matrix
        overlap : positive definite matrix, optional
            By default the identity.
        temperature : float
            kT in the units of H.
        electrons : float, optional
            Their number, for which mu is found.
        mu : float, optional
            The chemical potential. Beside `electrons` it is only a guess.

        Returns
        -------
        Density
        """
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
        """The density matrices of k-points or spins that share one mu.

        Parameters
        ----------
        k_points : sequence of KPoint
        temperature : float
            kT in the units of H.
        electrons : float, optional
            Their number, for which mu is found.
        mu : float, optional
            The chemical potential. Beside `electrons` it is only a guess.

        Returns
        -------
        A `Density` for each, whose matrices are without its weight.
        """
        pencils = [(tidy(h, "H"), None if s is None else tidy(s, "S"), w) for h, s, w in k_points]
        real = all(m is None or m.dtype.kind != "c" for pencil in pencils for m in pencil[:2])
        scalar = np.float64 if real else np.complex128
        physics = density_call_options(self._options)
        physics.temperature, physics.electrons, physics.mu = temperature, electrons, mu
        physics.free_energy_density = self._free_energy_density
        densities, energies, free, mu_found, count, band_energy, free_energy, text = call(
            self._core.solve_real if real else self._core.solve_complex,
            [(self._part(h, scalar), self._part(s, scalar), weight) for h, s, weight in pencils],
            self._settings,
            physics,
        )
        totals = mu_found, count, band_energy, free_energy, self._team.report(text)
        return [
            Density(
                self._whole(densities[k], model),
                self._whole(energies[k], model),
                *totals,
                free_energy_density=self._whole(free[k], model) if free else None,
            )
            for k, (model, _, _) in enumerate(k_points)
        ]

    def _part(self, matrix: Sparse | None, scalar: Any) -> Any:
        """Marked general, one triangle is not taken for the whole unless `symmetry` says so."""
        return None if matrix is None else self._team.matrix(matrix, _core.Symmetry.general, scalar)

    def _whole(self, lower: tuple[Array, Array, Array], model: Sparse) -> Sparse:
        values, rows, counts = map(self._team.join, (lower[0], lower[1], np.diff(lower[2])))
        return mirrored(like(model), values, rows, counts, conjugate=True)


def density_matrix(
    hamiltonian: Sparse,
    overlap: Sparse | None = None,
    *,
    temperature: float,
    electrons: float | None = None,
    mu: float | None = None,
    free_energy_density: bool = False,
    **options: Unpack[DensityOptions],
) -> Density:
    """The density matrix of H and S, by pole expansion.

    Parameters
    ----------
    hamiltonian : real symmetric or complex Hermitian matrix
    overlap : positive definite matrix, optional
        By default the identity.
    temperature : float
        kT in the units of H.
    electrons : float, optional
        Their number, for which mu is found.
    mu : float, optional
        The chemical potential. Beside `electrons` it is only a guess.
    free_energy_density : bool
        Computes that matrix too.
    **options
        Those of `Options`, and `spin_degeneracy`, `tolerance` and `pole_groups`.

    Returns
    -------
    Density
    """
    solver = DensitySolver(free_energy_density=free_energy_density, **options)
    return solver.solve(hamiltonian, overlap, temperature=temperature, electrons=electrons, mu=mu)
