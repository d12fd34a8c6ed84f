"""What can be wrong with the numbers that a file keeps about a state: its negativity and its precision."""

import numpy as np

from ...model.certificates import enclosing_cut
from ...model.settings import Target
from ...states.state import rounding
from ..tensors import transpose_b

SAME_EIGENVALUE = 1e-12  # two eigensolvers agree this well on a state
IMPOSSIBLE_PRECISION = "its precision is not finite, or is below the rounding of its matrix"


def is_negativity(target: Target, matrices: np.ndarray, stored: np.ndarray) -> np.ndarray:
    """For a pair it is that of the cut whose lowest eigenvalue is highest, and any of several that tie will do."""
    spectra = []
    for moved in range(2 ** len(target.cut.measured)):
        cut = enclosing_cut(target.cut, moved)
        forms = transpose_b(cut.regroup(matrices, target.parties), cut.dims(target.parties))
        spectra.append(np.linalg.eigvalsh(forms))
    eigenvalues = np.array(spectra)  # (cuts, points, order)
    lowest = eigenvalues[..., 0]
    chosen = lowest >= lowest.max(axis=0) - SAME_EIGENVALUE
    negativities = -np.minimum(eigenvalues, 0).sum(axis=-1)
    agrees = abs(negativities - stored) <= SAME_EIGENVALUE * matrices.shape[-1]
    return (chosen & agrees).any(axis=0)


def impossible_precisions(matrices: np.ndarray, deltas: np.ndarray) -> np.ndarray:
    """Where δ is not finite, or less than any stored matrix is given. Where there is no matrix, δ means nothing."""
    floors = 0.99 * rounding(matrices)  # the floor was taken before the matrix's last rounding
    return np.isfinite(matrices).all(axis=(1, 2)) & ~(np.isfinite(deltas) & (deltas >= floors))
