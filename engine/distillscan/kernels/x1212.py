"""The paper's objective: the signed X₁₂₁₂ of ρ^⊗n at given U_CS angles."""

import numpy as np

from .composite import subspaces
from .power import projected_blocks
from .wootters import margins


def signed_x1212(
    rhos: np.ndarray,
    dims: tuple[int, int],
    copies: int,
    angles_a: np.ndarray,
    angles_b: np.ndarray,
    threads: int = 1,
) -> np.ndarray:
    """Margins for a batch of angles (batch, 2, 2, D − 2), with one ρ for each or one for all."""
    planes = np.concatenate([subspaces(angles_a), subspaces(angles_b)], axis=1)
    return margins(projected_blocks(rhos, dims, copies, planes, threads))
