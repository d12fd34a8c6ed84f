"""Whether witnesses are proofs, and up to which δ. The search asks before it reports a verdict, and `verify` again."""

from typing import NamedTuple

import numpy as np

from ..dyadic import Dyadic
from ..tensors import transpose_b
from . import witness
from .large import BLOCK, evaluator
from .locality import Restriction, locality
from .witness import OWN_ROUNDING, interleave, norms

AT_A_TIME = 2**16  # amplitudes, so that a batch of long vectors needs no more memory than one
MAX_AMPLITUDES = 2 * 10**6  # for `exact_sign`
_STEPS = np.linspace(0, 1, 129)[:, None]


class Ruling(NamedTuple):
    allowed: np.ndarray  # of the structure that the restriction demands
    negative: np.ndarray  # for every matrix within δ, in spite of rounding

    @property
    def proved(self) -> np.ndarray:
        return self.allowed & self.negative


def rule_on_witnesses(
    operators: np.ndarray,
    deltas: np.ndarray,
    dims: tuple[int, int],
    copies: int,
    factors: tuple[np.ndarray, np.ndarray],
    restriction: Restriction | None,
) -> Ruling:
    """For a batch of partial transposes H, each with its δ and the finite factors A and B of its witness ψ = A Bᵀ."""
    all_a, all_b = factors
    ruling = Ruling(allowed=np.ones(len(operators), bool), negative=np.zeros(len(operators), bool))
    values_with_bounds = evaluator(dims, copies).values_with_bounds
    step = max(1, AT_A_TIME // operators.shape[-1] ** copies)
    for first in range(0, len(operators), step):
        rows = slice(first, first + step)
        a = all_a[rows]
        b = all_b[rows]
        with np.errstate(all="ignore"):  # an overflow leaves a bound that no value is below
            values, bound = values_with_bounds(operators[rows], dims, copies, a, b)
            bounds = bound(deltas[rows])
            if restriction is not None:
                is_local, moves = locality(restriction, copies, a, b)
                ruling.allowed[rows] = is_local
                h = norms(operators[rows]) + deltas[rows]
                bounds += OWN_ROUNDING * 2 * moves * norms(a) * norms(b) * h**copies
            ruling.negative[rows] = (values < -bounds) & (deltas[rows] >= 0)
    return ruling


def _largest_delta(values: np.ndarray, bound: witness.Bound) -> np.ndarray:
    """By narrowing a range of its logarithm; NaN if even an exact matrix is not enough."""
    low = np.full(len(values), -50.0)
    high = np.full(len(values), 2.0)
    for _ in range(5):
        deltas = np.exp(low + _STEPS * (high - low))
        holding = (bound(deltas) < -values).sum(axis=0)  # for how many of them, from the smallest on
        step = (high - low) / (len(_STEPS) - 1)
        high = low + step * holding
        low = low + step * (holding - 1).clip(0)
    largest = np.exp(low)
    return np.where(bound(largest) < -values, largest, np.nan)


def lowest_on_planes(
    rhos: np.ndarray, dims: tuple[int, int], copies: int, a: np.ndarray, b: np.ndarray
) -> list[np.ndarray]:
    """On the planes of ψ = A Bᵀ, the factors of the unit vector with the lowest ⟨ψ|H^⊗n|ψ⟩."""
    plane_a, _ = np.linalg.qr(a)
    plane_b, _ = np.linalg.qr(b)
    sigmas = witness.blocks(rhos, dims, copies, plane_a, plane_b.conj())
    _, eigenvectors = np.linalg.eigh(transpose_b(sigmas, (2, 2)))
    cores = eigenvectors[..., 0].reshape(-1, 2, 2)
    left, weights, right = np.linalg.svd(cores)
    roots = np.sqrt(weights)[:, None]
    return [(plane_a @ left) * roots, (plane_b @ right.swapaxes(1, 2)) * roots]


def witness_radii(rhos: np.ndarray, dims: tuple[int, int], copies: int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Of ψ = A Bᵀ or, where that is better, of the lowest vector on its planes, which a search tries too."""
    candidates = [[a, b]]
    if rhos.shape[-1] ** copies <= BLOCK:
        candidates.append(lowest_on_planes(rhos, dims, copies, a, b))
    operators = transpose_b(rhos, dims)
    values_with_bounds = evaluator(dims, copies).values_with_bounds
    radii = []
    for factor_a, factor_b in candidates:
        values, bound = values_with_bounds(operators, dims, copies, factor_a, factor_b)
        radii.append(_largest_delta(values, bound))
    return np.fmax.reduce(radii)


def exact_sign(operator: np.ndarray, dims: tuple[int, int], copies: int, a: np.ndarray, b: np.ndarray) -> int:
    """Of ⟨ψ|H^⊗n|ψ⟩ for ψ = A Bᵀ, in integers: the powers of two that scale H and ψ change no sign."""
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
