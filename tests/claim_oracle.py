"""Hunts for counterexamples to claims about a ball of matrices. Plain NumPy: it imports nothing from the package.

Each `refute_…` returns what it found, in words, or "" if it found nothing.
"""

from typing import NamedTuple

import numpy as np

NOISE = 2e-15  # what this file's own rounding may leave, relative to a matrix's norm
EFFORTS = {1: (3, 25), 2: (16, 10)}  # starts and steps; about one start in five finds a witness for two copies


class Ball(NamedTuple):
    """The Hermitian matrices within `radius` of `centre`; with `keeps_trace`, only those of the centre's trace."""

    centre: np.ndarray
    radius: float
    dims: tuple[int, int]
    keeps_trace: bool = False

    def towards(self, direction):
        """The member that lies farthest in this direction."""
        if self.keeps_trace:
            direction = direction - np.trace(direction) * np.eye(len(direction)) / len(direction)
        length = np.linalg.norm(direction)
        return self.centre + self.radius * direction / length if length else self.centre

    def noise(self, copies=1):
        return NOISE * (np.linalg.norm(self.centre) + self.radius) ** copies


def noisy_true_states(given, delta, dims, weight):
    """The matrices of trace 1 within δ of the given one, each mixed with this weight of white noise."""
    white = np.eye(len(given)) / len(given)
    nearest = given + (1 - np.trace(given).real) * white
    radius = np.sqrt(delta**2 - np.linalg.norm(nearest - given) ** 2)
    return Ball((1 - weight) * nearest + weight * white, (1 - weight) * radius, dims, keeps_trace=True)


def transposed(matrix, dims):
    return np.einsum("abcd->adcb", matrix.reshape(*dims, *dims)).reshape(matrix.shape)


def projector(vector):
    return np.outer(vector, vector.conj())


def negative_part(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * values.clip(max=0) @ vectors.conj().T


def transposed_copies(matrix, dims, copies):
    """(ρ^Γ)^⊗n with axes (A, B, A, B), each side's copies together."""
    single = transposed(matrix, dims).reshape(*dims, *dims)
    power = single
    for _ in range(copies - 1):
        power = np.einsum("abcd,efgh->aebfcgdh", power, single).reshape(np.multiply(power.shape, single.shape))
    return power


def value(matrix, dims, copies, psi):
    return np.vdot(psi, np.tensordot(transposed_copies(matrix, dims, copies), psi, 2)).real


def gradient(matrix, dims, copies, psi):
    """Of `value` with respect to the matrix, for one or two copies."""
    if copies == 1:
        return transposed(projector(psi.ravel()), dims)
    da, db = dims
    by_copy = psi.reshape(da, da, db, db).transpose(0, 2, 1, 3).reshape(da * db, da * db)
    other = transposed(matrix, dims).T
    return transposed(by_copy @ other @ by_copy.conj().T + by_copy.T @ other @ by_copy.conj(), dims)


def _best_given_plane(operator, psi):
    """The lowest ψ among those that keep B's plane."""
    plane = np.linalg.svd(psi)[2][:2].T
    reduced = np.einsum("bi,abcj->aicj", plane.conj(), operator @ plane).reshape(2 * len(psi), -1)
    return np.linalg.eigh(reduced)[1][:, 0].reshape(-1, 2) @ plane.T


def see_saw(ball, copies, psi, steps):
    """Lowers ⟨ψ|(ρ^Γ)^⊗n|ψ⟩ by turns in A's plane, B's plane and the member ρ. Returns the value and ψ."""
    matrix = ball.centre
    for _ in range(steps):
        operator = transposed_copies(matrix, ball.dims, copies)
        psi = _best_given_plane(operator, psi)
        psi = _best_given_plane(operator.transpose(1, 0, 3, 2), psi.T).T
        matrix = ball.towards(-gradient(matrix, ball.dims, copies, psi))
    return value(matrix, ball.dims, copies, psi), psi


def lowest_value(ball, copies, rng, starts=3, steps=25):
    """The lowest that the see-saw reaches from random starts, with its ψ."""
    da, db = (levels**copies for levels in ball.dims)
    guesses = rng.normal(size=(starts, da, 2 * db)).view(complex)
    return min((see_saw(ball, copies, guess, steps) for guess in guesses), key=lambda reached: reached[0])


def werner(levels, alpha):
    """PPT up to α = 1/levels. One copy distils exactly for α > 1/2."""
    swap = np.eye(levels**2).reshape(4 * [levels]).transpose(1, 0, 2, 3).reshape(levels**2, -1)
    return (np.eye(levels**2) - alpha * swap) / (levels**2 - alpha * levels)


def isotropic(levels, alpha):
    """PPT up to α = 1/(levels + 1), and distillable beyond."""
    return alpha * projector(np.eye(levels).ravel()) / levels + (1 - alpha) * np.eye(levels**2) / levels**2


def _werner_alpha(matrix, dims):
    """None unless the matrix is a multiple of a Werner state."""
    if dims[0] != dims[1] or matrix[1, 1].real <= 0:
        return None
    alpha = -matrix[1, dims[0]].real / matrix[1, 1].real
    return alpha if np.allclose(matrix, np.trace(matrix) * werner(dims[0], alpha), rtol=0, atol=1e-15) else None


def refute_witness(ball, copies, psi):
    """Of "this ψ shows for every member that this many copies can be distilled"."""
    psi = psi.reshape([levels**copies for levels in ball.dims]) / np.linalg.norm(psi)
    if np.linalg.svd(psi, compute_uv=False)[2:].sum() > 1e-12:
        return "the witness has Schmidt rank above two"
    matrix = ball.centre
    for _ in range(10):
        matrix = ball.towards(gradient(matrix, ball.dims, copies, psi))
        if (reached := value(matrix, ball.dims, copies, psi)) > ball.noise(copies):
            return f"on a member the witness has the value {reached:.3g}"
    return ""


def refute_distillable(ball, copies):
    """Of "this many copies of every member can be distilled"."""
    negative = transposed(negative_part(transposed(ball.centre, ball.dims)), ball.dims)
    if not ball.keeps_trace and np.linalg.norm(negative) < ball.radius - ball.noise():
        return f"a PPT matrix lies at a distance of {np.linalg.norm(negative):.3g}"
    mixed = ball.towards(np.trace(ball.centre) * np.eye(len(negative)) / len(negative) - ball.centre)
    for member in (ball.centre, ball.towards(-negative), mixed):
        if np.linalg.eigvalsh(transposed(member, ball.dims))[0] > ball.noise():
            return "a member is PPT"
        alpha = _werner_alpha(member, ball.dims)
        if copies == 1 and alpha is not None and alpha < 0.5 - 1e-14:
            return f"a member is the Werner state with α = {alpha}"
    return ""


def refute_undistillable(ball, copies, rng):
    """Of "no member can be distilled with this many copies". It looks at two at most."""
    for fewer in range(1, min(copies, 2) + 1):
        reached, _ = lowest_value(ball, fewer, rng, *EFFORTS[fewer])
        if reached < -ball.noise(fewer):
            return f"{fewer} copies of a member have a witness of value {reached:.3g}"
    return ""


def refute_all_ppt(ball):
    lowest = np.linalg.eigh(transposed(ball.centre, ball.dims))[1][:, 0]
    member = ball.towards(-transposed(projector(lowest), ball.dims))
    eigenvalue = np.linalg.eigvalsh(transposed(member, ball.dims))[0]
    return f"a member's partial transpose has the eigenvalue {eigenvalue:.3g}" if eigenvalue < -ball.noise() else ""


def refute_some_ppt(ball):
    distance = np.linalg.norm(negative_part(transposed(ball.centre, ball.dims)))
    return f"the nearest PPT matrix is {distance:.3g} away" if distance > ball.radius + ball.noise() else ""


def _entropy(state):
    weights = np.linalg.eigvalsh(state)
    return -sum(weight * np.log2(weight) for weight in weights if weight > 0)


def rate_bounds(matrix, dims):
    """The hashing bound and the logarithmic negativity, of the normalised positive part."""
    state = matrix - negative_part(matrix)
    state = state / np.trace(state).real
    sides = [np.einsum(rule, state.reshape(*dims, *dims)) for rule in ("abcb->ac", "abad->bd")]
    hashing = max(0, max(map(_entropy, sides)) - _entropy(state))
    return hashing, np.log2(abs(np.linalg.eigvalsh(transposed(state, dims))).sum())
