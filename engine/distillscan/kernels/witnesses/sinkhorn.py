"""Lower triangular local filters that make both marginals proportional to the identity."""

import math

import numpy as np

from ..runtime.jit import helper, kernel

SWEEPS = 200
SETTLED = 1e-18  # the squared change of a filter


@helper
def fill_marginal(marginal: np.ndarray, rho: np.ndarray, other: np.ndarray, own_step: int, other_step: int) -> None:
    """Of ρ after the other party's filter, in the lower triangle. The steps are each party's stride in ρ's index."""
    marginal[:] = 0
    for k in range(len(other)):
        for m in range(len(other)):
            weight = 0j
            for row in range(max(k, m), len(other)):
                weight += other[row, k] * np.conj(other[row, m])
            for i in range(len(marginal)):
                for j in range(i + 1):
                    marginal[i, j] += weight * rho[i * own_step + k * other_step, j * own_step + m * other_step]


@helper
def whiten(own: np.ndarray, marginal: np.ndarray, trace: float) -> float:
    """own ← L⁻¹ for marginal·size/trace = LL†, which overwrites the marginal; returns the squared change."""
    size = len(own)
    change = 0.0
    for i in range(size):
        for j in range(i + 1):
            rest = marginal[i, j] * (size / trace)
            for k in range(j):
                rest -= marginal[i, k] * np.conj(marginal[j, k])
            if i == j:
                marginal[i, j] = 1 / math.sqrt(rest.real)  # 1/L on the diagonal
            else:
                marginal[i, j] = rest * marginal[j, j].real
        for j in range(i + 1):
            entry = 1.0 + 0j if i == j else 0j
            for k in range(j, i):
                entry -= marginal[i, k] * own[k, j]
            entry *= marginal[i, i].real
            change += (entry.real - own[i, j].real) ** 2 + (entry.imag - own[i, j].imag) ** 2
            own[i, j] = entry
    return change


@kernel("(c16[:,:,::1], c16[:,:,::1], c16[:,:,::1], f8)")
def fill_filters(left: np.ndarray, right: np.ndarray, rhos: np.ndarray, settled: float) -> None:
    of_a = np.empty_like(left[0])
    of_b = np.empty_like(right[0])
    step_a = len(of_b)
    step_b = np.int64(1)  # a literal would compile the helper twice
    for p in range(len(rhos)):
        for _ in range(SWEEPS):
            fill_marginal(of_a, rhos[p], right[p], step_a, step_b)
            change = whiten(left[p], of_a, float(rhos.shape[1]))
            fill_marginal(of_b, rhos[p], left[p], step_b, step_a)
            change += whiten(right[p], of_b, float(rhos.shape[1]))
            if not change > settled:
                break


def balancing_filters(rhos: np.ndarray, dims: tuple[int, int], settled: float = SETTLED) -> list[np.ndarray]:
    """F_A and F_B that give states of trace dA·dB in normal form; not finite where a marginal is singular."""
    order = dims[0] * dims[1]
    if rhos.shape[1:] != (order, order):
        raise ValueError(f"shape {rhos.shape} does not fit {dims}")
    filters = [np.tile(np.eye(d, dtype=complex), (len(rhos), 1, 1)) for d in dims]
    if len(rhos):
        fill_filters(*filters, np.ascontiguousarray(rhos, complex), settled)
    return filters
