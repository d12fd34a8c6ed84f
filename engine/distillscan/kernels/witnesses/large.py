"""The objective, projected blocks and proved values for vectors too long to hold.

Everything comes from one operation, `contract`, which gives Φ B̄ and Φᵀ Ā for Φ = H^⊗n A Bᵀ.
"""

from typing import Protocol

import numpy as np

from .blocked import BlockedPower
from .objective import PARALLEL
from .power import UNIT_ROUNDOFF
from .traces import TracePower, find_spike


class Power(Protocol):
    operator_error: float  # how far the H that it works with is from the given one
    absolute_norm: float  # of that H with each term replaced by its magnitude

    def contract(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...


def power_of(operator: np.ndarray, dims: tuple[int, int], copies: int, memory: float, threads: int) -> Power:
    """By the fastest method that the matrix's structure allows."""
    spike = find_spike(operator, dims)
    if spike and TracePower.suits(spike):
        return TracePower(spike, copies, threads)
    return BlockedPower(operator, dims, copies, memory, threads)


def _dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left†·right for two columns each, without BLAS, whose sums depend on its number of threads."""
    return np.einsum("ki,li->kl", np.conj(left.T, order="C"), right.T.copy())


def _times_inverse(side: np.ndarray, gram: np.ndarray) -> np.ndarray:
    inverse = np.linalg.inv(gram)
    return side[:, :1] * inverse[0] + side[:, 1:] * inverse[1]


def value_and_gradient(power: Power, a: np.ndarray, b: np.ndarray) -> tuple[float, np.ndarray]:
    """f, and ∂f/∂Re + i ∂f/∂Im with A's rows above B's; NaN for a degenerate point."""
    grams = _dot(a, a), _dot(b, b)
    determinants = np.array([(gram[0, 0] * gram[1, 1] - gram[0, 1] * gram[1, 0]).real for gram in grams])
    if not all(determinants > PARALLEL * np.array([gram.diagonal().real.prod() for gram in grams])):
        return np.nan, np.zeros((len(a) + len(b), 2), complex)
    pushed = power.contract(a, b)
    area = np.sqrt(determinants.prod())
    value = -_dot(a, pushed[0]).trace().real / area
    sides = zip(pushed, (a, b), grams, strict=True)
    parts = [-2 * push / area - value * _times_inverse(side, gram) for push, side, gram in sides]
    return value, np.concatenate(parts)


def block_column(power: Power, plane_a: np.ndarray, plane_b: np.ndarray, ket: int) -> np.ndarray:
    """That column of σ^Γ, for the planes V_A and V_B."""
    chosen = np.zeros_like(plane_a)
    chosen[:, ket % 2] = plane_a[:, ket // 2]
    return _dot(plane_a, power.contract(chosen, plane_b.conj())[0]).ravel()


def bounded_value(
    power: Power, operator: np.ndarray, delta: float, copies: int, a: np.ndarray, b: np.ndarray
) -> np.ndarray:
    """⟨ψ|H^⊗n|ψ⟩, and how far from it the exact value can be for any H′ within δ of H."""
    operations = 4 * (len(a) + len(b)) + copies * (len(operator) + 2) + 2**copies  # in the longest chain of roundings
    rounding = 6 * operations * UNIT_ROUNDOFF * power.absolute_norm**copies  # three times the need, as in power.py
    shift = delta + power.operator_error
    uncertainty = copies * shift * (float(np.linalg.norm(operator, 2)) + shift) ** (copies - 1)
    bound = 1.01 * (rounding + uncertainty) * _dot(a, a).trace().real * _dot(b, b).trace().real
    return np.array([_dot(a, power.contract(a, b)[0]).trace().real, bound + 1e-290])
