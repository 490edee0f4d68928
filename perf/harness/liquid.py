"""A generated liquid whose density matrix decays like that of water."""

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

SPACING = 3.1  # Between molecules, in Å.
ATOMS = np.array([[0, 0, 0], [0.76, 0.59, 0], [-0.76, 0.59, 0]])
ATOM_OF_ORBITAL = np.array([0, 0, 0, 0, 1, 2])
LEVELS = np.array([-0.9, -0.45, -0.38, -0.34, 0.26, 0.6])  # In hartree.
ELECTRONS_A_ROW = 8 / 6
CUTOFF = 5.8
NEAREST = 1.8
OVERLAP_OF_NEAREST = 0.07
DECAY_LENGTH = 0.48


def liquid(rows: int) -> tuple[sp.csc_matrix, sp.csc_matrix]:
    """H and S of molecules with six orbitals, in a periodic cube."""
    random = np.random.default_rng(4)
    molecules = max(1, rows // 6)
    side = int(np.ceil(molecules ** (1 / 3) - 1e-9))
    box = SPACING * molecules ** (1 / 3)
    sites = np.unravel_index(np.sort(random.permutation(side**3)[:molecules]), [side] * 3)
    centres = np.column_stack(sites) * box / side + random.normal(0, 0.3, (molecules, 3))
    turns = Rotation.random(molecules, random).as_matrix()
    atoms = np.mod(centres[:, None] + ATOMS @ turns, box)
    places = atoms[:, ATOM_OF_ORBITAL].reshape(-1, 3)
    i, j = KDTree(places, boxsize=box).query_pairs(CUTOFF, output_type="ndarray").T
    i, j = i[i // 6 != j // 6], j[i // 6 != j // 6]
    distances = np.linalg.norm(np.mod(places[i] - places[j] + box / 2, box) - box / 2, axis=1)
    sizes = OVERLAP_OF_NEAREST * np.exp(np.minimum(0, NEAREST - distances) / DECAY_LENGTH)
    overlaps = sizes * random.uniform(-1, 1, len(sizes))
    between = sp.csc_matrix((overlaps, (i, j)), shape=(6 * molecules,) * 2)
    between += between.T
    # The rows of `mixing` are a molecule's states in its orbitals.
    mixing = np.linalg.qr(random.normal(size=(6, 6)))[0] * np.sqrt(np.linspace(0.5, 1.5, 6))
    own_h, own_s = (
        sp.kron(sp.identity(molecules), mixing.T * levels @ mixing, "csc") for levels in (LEVELS, 1)
    )
    return sp.csc_matrix(own_h - 0.8 * between), sp.csc_matrix(own_s + between)
