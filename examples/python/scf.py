"""Kohn-Sham steps for a chain of water molecules, with poles in place of diagonalisation.

PySCF (pip install pyscf) gives the integrals. The last line compares with its own solver.
"""

import numpy as np
from pyscf import dft, gto, lib
from scipy import sparse

import starinv

WATER = [("O", (0, 0, 0)), ("H", (0, 0.757, 0.587)), ("H", (0, -0.757, 0.587))]
atoms = [(name, np.add(place, (3.0 * k, 0, 0))) for k in range(6) for name, place in WATER]
molecule = gto.M(atom=atoms, basis="6-31g", verbose=0)
model = dft.RKS(molecule, xc="pbe")
overlap, core = model.get_ovlp(), model.get_hcore()

# Entries of the density where no orbitals overlap enter neither the potential nor the energy. H is
# cut to the same positions, and a stored zero keeps each of them in every step.
rows, columns = np.nonzero(np.maximum(abs(overlap), abs(core)) > 1e-12)
s = sparse.csc_matrix((overlap[rows, columns], (rows, columns)))

solver, mixer, mu = starinv.DensitySolver(tolerance=1e-10), lib.diis.DIIS(), None
fock = core + model.get_veff(molecule, model.get_init_guess())
for step in range(30):
    h = sparse.csc_matrix((fock[rows, columns], (rows, columns)))
    result = solver.solve(h, s, temperature=1e-3, electrons=molecule.nelectron, mu=mu)
    density, mu = result.density.toarray(), result.mu
    potential = model.get_veff(molecule, density)
    energy = model.energy_tot(density, core, potential)
    print(f"step {step}: {energy:.8f} hartree, {result.report['poles']} poles")
    # The usual residual, F D S - S D F, would need the density at further positions.
    change = core + potential - fock
    if abs(change).max() < 1e-6:
        break
    fock = mixer.update(fock + change, change)
print(f"StarInv {energy:.8f}, PySCF {model.kernel():.8f}")
