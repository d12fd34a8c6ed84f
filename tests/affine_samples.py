"""Affine families made by hand, and their regions."""

import functools

import numpy as np

import samples
from distillscan.model.settings import Settings
from distillscan.settle.regions.find import find_regions
from distillscan.states.affine import AffineFamily


def affine(origin, *steps, delta=1e-15):
    matrices = np.array([origin, *steps], complex)
    ranges = tuple((f"t{axis}", 0.0, 1.0) for axis in range(len(steps)))
    return AffineFamily(ranges, (matrices + matrices.conj().swapaxes(1, 2)) / 2, delta)


def bc_box(b=(0.16, 0.2), c=(0.0, 0.024), d=3, delta=1e-15):
    origin = samples.bc(b[0], c[0], d).matrix
    steps = samples.bc(b[1], c[0], d).matrix - origin, samples.bc(b[0], c[1], d).matrix - origin
    return affine(origin, *steps, delta=delta)


def werner_line(low, high, d=3):
    """Its trace varies."""
    swap = np.eye(d * d).reshape(d, d, d, d).swapaxes(0, 1).reshape(d * d, -1)
    return affine(np.eye(d * d) - low * swap, (low - high) * swap)


def noisy_mixtures(seed, count, rank=2, most=1.0):
    rng = np.random.default_rng(seed)
    white = np.eye(9) / 9
    return affine(white, *(most * (samples.state(rng, 9, rank) - white) for _ in range(count)))


def target_for(dims=(3, 3), copies=1, **settings):
    (target,) = Settings(copies, prove=True, **settings).targets(dims)
    return target


@functools.cache
def two_copy_strip():
    """A part of the bc map in which two copies need a chain of cores, with its target."""
    target = target_for(copies=2)
    return find_regions(bc_box(b=(0.164, 0.196), c=(0.004, 0.012)), target, 3e-2), target
