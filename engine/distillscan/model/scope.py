"""For which matrices a statement is proved, and what `ppt` asks of a spectrum."""

import enum

import numpy as np

MERE_ROUNDING = 1e-11  # a δ below this says nothing about an experiment


class Scope(enum.IntEnum):
    """A witness or a certificate always covers every matrix within δ. `ppt` may cover less."""

    NONE = 0
    SOME_MATRIX = 1  # within δ
    UP_TO_ROUNDING = 2  # likewise, where δ is mere rounding
    AS_GIVEN = 3
    EVERY_MATRIX = 4


def spectral_rounding(order: int) -> float:
    """More than rounding can move the spectrum of a state, or the referee's check of it."""
    return 16 * (order + 2) * 2.0**-53


def ppt_tolerance(deltas: np.ndarray, order: int) -> np.ndarray:
    """How far below zero λ_min(ρ^Γ) may be for `ppt`. The cap keeps a coarse δ from passing any state as PPT."""
    return np.minimum(deltas, 0.01 / order)


def looks_ppt(spectra: np.ndarray, deltas: np.ndarray) -> np.ndarray:
    """For the ascending eigenvalues of each ρ^Γ. Its negative part is its distance from a positive matrix."""
    negative_parts = np.linalg.norm(np.minimum(spectra, 0), axis=1)
    return (negative_parts <= deltas) & (spectra[:, 0] >= -ppt_tolerance(deltas, spectra.shape[1]))


def ppt_scopes(lowest: np.ndarray, deltas: np.ndarray, order: int) -> np.ndarray:
    """What a `ppt` claims, from λ_min(ρ^Γ). The referee checks exactly this."""
    room = lowest - 3 * spectral_rounding(order)
    scopes = np.full(len(lowest), Scope.SOME_MATRIX, np.int8)
    scopes[deltas < MERE_ROUNDING] = Scope.UP_TO_ROUNDING
    scopes[room > 0] = Scope.AS_GIVEN
    scopes[room > deltas] = Scope.EVERY_MATRIX
    return scopes
