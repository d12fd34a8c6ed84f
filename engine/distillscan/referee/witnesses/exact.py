"""The sign of ⟨ψ|H^⊗n|ψ⟩ in integer arithmetic."""

import numpy as np

from ..dyadic import Dyadic
from .witness import interleave

MAX_AMPLITUDES = 2 * 10**6


def exact_sign(operator: np.ndarray, dims: tuple[int, int], copies: int, a: np.ndarray, b: np.ndarray) -> int:
    """For ψ = A Bᵀ. The powers of two that scale H and ψ change no sign, so only their integers are used."""
    order = len(operator)
    h = Dyadic.of(operator)
    psi = Dyadic.of(a) @ b.T
    psi_re = interleave(psi.re[None], dims, copies)[0]
    psi_im = interleave(psi.im[None], dims, copies)[0]
    re = psi_re
    im = psi_im
    for _ in range(copies):  # H acts on the leading copy, which then moves to the end
        re = re.reshape(order, -1)
        im = im.reshape(order, -1)
        new_re = np.zeros_like(re)
        new_im = np.zeros_like(im)
        for row, column in np.argwhere(operator.real):
            new_re[row] += h.re[row, column] * re[column]
            new_im[row] += h.re[row, column] * im[column]
        for row, column in np.argwhere(operator.imag):
            new_re[row] -= h.im[row, column] * im[column]
            new_im[row] += h.im[row, column] * re[column]
        re = new_re.T.ravel()
        im = new_im.T.ravel()
    value = psi_re @ re + psi_im @ im
    if value == 0:
        return 0
    return 1 if value > 0 else -1
