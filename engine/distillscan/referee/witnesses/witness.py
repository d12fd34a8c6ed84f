"""Witnesses checked in plain NumPy. Nothing here is shared with the search kernels.

Every array has a leading axis of points. docs/proofs.md derives the error bound.
"""

from collections.abc import Callable, Iterable

import numpy as np

UNIT_ROUNDOFF = 2.0**-53
OWN_ROUNDING = 1.01  # covers the relative errors in working out a bound
UNDERFLOW = 1e-100
WIDEST_SCALE = 2.0**64  # of a factor's norm, up or down
SPIN_FLIP = np.fliplr(np.diag([-1.0, 1.0, 1.0, -1.0]))

Bound = Callable[[np.ndarray], np.ndarray]


def planes(angles: np.ndarray) -> np.ndarray:
    """The first two columns of U_CS."""
    cos = np.cos(angles[:, 0, ..., None])
    sin = np.sin(angles[:, 0, ..., None])
    phase = np.exp(1j * angles[:, 1])
    levels = angles.shape[-1] + 2
    basis = np.tile(np.eye(levels, 2, dtype=complex), (len(angles), 1, 1))
    for m in (1, 0):
        for n in reversed(range(levels - 2)):
            upper = basis[:, m]
            lower = basis[:, n + 2]
            new_upper = cos[:, m, n] * upper + sin[:, m, n] * lower
            new_lower = phase[:, m, n, None] * (cos[:, m, n] * lower - sin[:, m, n] * upper)
            basis[:, m] = new_upper
            basis[:, n + 2] = new_lower
    return basis


def interleave(psi: np.ndarray, dims: tuple[int, int], copies: int) -> np.ndarray:
    """From (A's copies, B's copies) to one flat index (a₁ b₁)(a₂ b₂)…"""
    da, db = dims
    shape = [len(psi)] + [da] * copies + [db] * copies
    axes = [0]
    for k in range(1, copies + 1):
        axes += [k, copies + k]
    return psi.reshape(shape).transpose(axes).reshape(len(psi), -1)


def on_copy(matrices: np.ndarray, vectors: np.ndarray, copy: int) -> np.ndarray:
    order = matrices.shape[-1]
    digits = vectors.reshape(len(vectors), order**copy, order, -1)
    if digits.shape[-1] == 1:  # one large product, not many small ones
        return (digits[..., 0] @ matrices.swapaxes(1, 2)).reshape(vectors.shape)
    return (matrices[:, None] @ digits).reshape(vectors.shape)


def norms(arrays: np.ndarray) -> np.ndarray:
    """Each point's Frobenius norm."""
    flat = arrays.reshape(len(arrays), -1)
    return np.sqrt(np.vecdot(flat, flat).real)


def underflow_bound(values: np.ndarray, norm_a: np.ndarray, norm_b: np.ndarray) -> np.ndarray:
    """Times max(1, h)ⁿ, the most that underflow can do. Infinite after an overflow, or for factors out of scale."""
    in_scale = (np.minimum(norm_a, norm_b) >= 1 / WIDEST_SCALE) & (np.maximum(norm_a, norm_b) <= WIDEST_SCALE)
    underflow = UNDERFLOW * np.maximum(1.0, norm_a * norm_b) ** 2
    return np.where(in_scale & np.isfinite(values), underflow, np.inf)


def _act(operators: np.ndarray, vectors: np.ndarray, copies: Iterable[int]) -> tuple[np.ndarray, list[np.ndarray]]:
    """The vectors after H has acted on these copies in turn, and their norms after each."""
    lengths = []
    for copy in copies:
        vectors = on_copy(operators, vectors, copy)
        lengths.append(norms(vectors))
    return vectors, lengths


def _real_products(psi: np.ndarray, phi: np.ndarray, rows: int) -> np.ndarray:
    """Re⟨ψ|Φ⟩. Summing row by row keeps the chain of roundings at D_A + D_B, not their product."""
    return np.vecdot(psi.reshape(len(psi), rows, -1), phi.reshape(len(phi), rows, -1)).real.sum(axis=1)


def gamma(terms: int) -> float:
    """A complex dot product of this length is off by at most this share of Σ|x||y|."""
    return 2 * (terms + 2) * UNIT_ROUNDOFF


def values_with_bounds(
    operators: np.ndarray, dims: tuple[int, int], copies: int, a: np.ndarray, b: np.ndarray
) -> tuple[np.ndarray, Bound]:
    """⟨ψ|H^⊗n|ψ⟩ for ψ = A Bᵀ, and a function of δ: how far from it the exact value can be for any H′ that near H."""
    psi = interleave(a @ b.swapaxes(1, 2), dims, copies)
    norm_a = norms(a)
    norm_b = norms(b)
    size = norms(operators)
    length = norms(psi)
    psi_error = gamma(2) * norm_a * norm_b
    vectors, lengths = _act(operators, psi, range(copies))
    forward = [length, *lengths]  # the norm after H has acted on the first 0, 1, … copies
    values = _real_products(psi, vectors, a.shape[1])
    del vectors  # the second pass needs the memory
    backward = forward  # likewise on the last copies
    if copies > 1:
        _, lengths = _act(operators, psi, reversed(range(copies)))
        backward = [length, *lengths]
    underflow = underflow_bound(values, norm_a, norm_b)

    def bound(deltas: np.ndarray) -> np.ndarray:
        h = size + deltas
        eta = deltas + gamma(operators.shape[-1]) * size
        drift = 0.0
        reach = [backward[0]]
        for k in range(copies):
            drift = h * drift + eta * backward[k]
            reach.append(backward[k + 1] + drift)
        total = 2 * psi_error * reach[-1] + psi_error**2 * h**copies
        total += sum(eta * forward[k] * reach[copies - 1 - k] for k in range(copies))
        total += gamma(a.shape[1] + b.shape[1]) * reach[0] * forward[-1]
        return OWN_ROUNDING * total + underflow * np.maximum(1.0, h) ** copies

    return values, bound


def blocks(rhos: np.ndarray, dims: tuple[int, int], copies: int, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """σ for orthonormal planes."""

    def basis(index: int) -> np.ndarray:
        column_a, column_b = divmod(index, 2)
        return interleave(a[:, :, None, column_a] * b[:, None, :, column_b], dims, copies)

    sigmas = np.empty((len(rhos), 4, 4), complex)
    for ket in range(4):
        vectors = basis(ket)
        for copy in range(copies):
            vectors = on_copy(rhos, vectors, copy)
        for bra in range(4):
            sigmas[:, bra, ket] = np.vecdot(basis(bra), vectors)
    return sigmas


def margins(sigmas: np.ndarray) -> np.ndarray:
    weights, vectors = np.linalg.eigh(sigmas)
    factors = vectors * np.sqrt(weights.clip(0))[:, None]
    roots = np.linalg.svd(factors.swapaxes(1, 2) @ SPIN_FLIP @ factors, compute_uv=False)
    return 2 * roots[:, 0] - roots.sum(axis=1)
