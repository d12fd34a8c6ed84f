"""The filter normal form: local filters that make both marginals maximally mixed.

Filters keep distillability, but a state far from this form hides its witnesses in narrow valleys.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..states.state import dagger, kron, partial_transpose
from .problem import Problem

SWEEPS = 30  # bounded, because some states reach the form only in a limit
BALANCED = 1e-3  # how far from the identity a marginal of mean eigenvalue 1 may be
SUPPORT = 1e-11  # smaller eigenvalues of such a marginal count as zero


def _marginals(rhos: np.ndarray, dims: tuple[int, int]) -> list[np.ndarray]:
    tensor = rhos.reshape(-1, *dims, *dims)
    return [dims[0] * np.einsum("pijkj->pik", tensor), dims[1] * np.einsum("pijil->pjl", tensor)]


def skewed(problem: Problem) -> np.ndarray:
    """Which states are not in normal form."""
    gaps = [abs(m - np.eye(m.shape[-1])).max(axis=(1, 2)) for m in _marginals(problem.rhos, problem.dims)]
    return np.maximum(*gaps) > BALANCED


def _on_support(marginals: np.ndarray, power: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(marginals)
    powers = np.where(values > SUPPORT, np.maximum(values, SUPPORT) ** power, 0.0)
    return vectors * powers[:, None] @ dagger(vectors)


def _filtered(rhos: np.ndarray, filters: list[np.ndarray]) -> np.ndarray:
    both = kron(*filters)
    rhos = dagger(both) @ rhos @ both
    return (rhos + dagger(rhos)) / (2 * np.trace(rhos, axis1=1, axis2=2).real[:, None, None])


@dataclass(frozen=True, eq=False)
class Frame:
    """States ∝ (F_A ⊗ F_B)† ρ (F_A ⊗ F_B), with the filters that lead back to ρ."""

    problem: Problem
    filters: list[np.ndarray]

    def pull_back(self, factors: np.ndarray) -> np.ndarray:
        """Witnesses (points, each, D_A + D_B, 2) of the frame, as witnesses of ρ."""
        sides = np.split(factors, [self.problem.levels[0]], axis=2)
        for i, matrix in enumerate([self.filters[0], self.filters[1].conj()]):  # B is transposed in H
            for copy in range(self.problem.copies):
                d = matrix.shape[-1]
                digits = sides[i].reshape(*factors.shape[:2], d**copy, d, -1)
                sides[i] = (matrix[:, None, None] @ digits).reshape(sides[i].shape)
        return np.concatenate(sides, axis=2)


def normal_form(problem: Problem, wanted: np.ndarray) -> Frame:
    """Sinkhorn's iteration on the wanted states; the others keep the identity as their filter.

    A hidden state begins in the frame where it is sparse, which is nearly always a normal form already.
    """
    rhos = problem.rhos.astype(complex)
    filters = [np.tile(np.eye(d, dtype=complex), (len(problem), 1, 1)) for d in problem.dims]
    frames = problem.hidden_frames()
    if frames:
        hidden = problem.is_hidden
        rhos[hidden] = partial_transpose(frames.operator, problem.dims) / problem.order
        filters[0][hidden] = frames.filter_a
        filters[1][hidden] = frames.filter_b.conj()
        wanted = wanted & (~hidden | skewed(replace(problem, rhos=rhos)))
    if wanted.any():
        given = rhos[wanted]
        if not given.imag.any():
            given = given.real
        supports = [_on_support(marginal, 0.0) for marginal in _marginals(given, problem.dims)]
        accumulated = list(supports)  # each side's filter so far
        current = given
        for sweep in range(2 * SWEEPS):
            side = sweep % 2
            step = _on_support(_marginals(current, problem.dims)[side], -0.5)
            accumulated[side] = accumulated[side] @ (step / np.linalg.norm(step, axis=(1, 2), keepdims=True))
            current = _filtered(given, accumulated)
            if side == 1 and not skewed(replace(problem, rhos=current)).any():
                break
        # Levels outside the supports would offer a margin of 0 for nothing: fill them with noise.
        outside = np.eye(problem.order) - kron(*supports)
        inside = problem.order - np.trace(outside, axis1=1, axis2=2).real[:, None, None]
        rhos[wanted] = (inside * current + outside) / problem.order
        for whole, part in zip(filters, accumulated, strict=True):
            whole[wanted] = whole[wanted] @ (part / np.linalg.norm(part, axis=(1, 2), keepdims=True))
    return Frame(replace(problem, rhos=rhos), filters)
