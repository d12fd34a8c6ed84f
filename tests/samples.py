"""Inputs for tests: a much-used family, and seeded random ones."""

import numpy as np

from distillscan import family


def bc(b, c=0, d=3):
    return family("bc", d=d, b=b, c=c)


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def state(rng, order, rank=None):
    factor = gaussian(rng, order, rank or order)
    rho = factor @ factor.conj().T
    return rho / np.trace(rho).real


def isometry(rng, rows, columns):
    return np.linalg.qr(gaussian(rng, rows, columns))[0]


def angles(rng, levels, k=2, batch=()):
    return rng.random((*batch, 2, k, levels - k)) * np.array([np.pi / 2, 2 * np.pi])[:, None, None]


def local_filter(rng, levels, condition):
    """An invertible matrix with exactly this condition number."""
    inner = rng.uniform(1, condition, levels - 2)
    return isometry(rng, levels, levels) * [1, *inner, condition] @ isometry(rng, levels, levels)


def filtered(rng, rho, dims, condition):
    """ρ under random local filters; under random local unitaries when the condition number is 1."""
    both = np.kron(*(local_filter(rng, levels, condition) for levels in dims))
    rho = both @ rho @ both.conj().T
    return rho / np.trace(rho).real
