"""What was found where δ keeps it from being a proof, and whether a smaller δ would make it one."""

import numpy as np

from ..model.records import by_copies, shows_witness
from ..model.scope import MERE_ROUNDING
from ..model.settings import Target
from ..referee.witnesses.ruling import witness_radii
from ..states.admission import least_precisions


def best_witness_radii(target: Target, matrices: np.ndarray, records: np.ndarray, copies: int) -> np.ndarray:
    """For each state, the largest radius of a witness for up to this many copies; NaN if the referee accepts none."""
    radii = np.full(len(records), np.nan)
    for n, n_copy in enumerate(by_copies(records)[:copies], start=1):
        rows = (n_copy["margin"] > 0) & np.isfinite(n_copy["factors"]).all(axis=(1, 2))
        if target.is_large(n):  # too costly where fewer copies have a witness
            rows &= np.isnan(radii)
        if rows.any():
            a, b = np.split(n_copy["factors"][rows], [target.dims[0] ** n], axis=1)
            rhos = target.cut.regroup(matrices[rows], target.parties)
            radii[rows] = np.fmax(radii[rows], witness_radii(rhos, target.dims, n, a, b))
    return radii


def found_witness_radii(target: Target, matrices: np.ndarray, records: np.ndarray, copies: int) -> np.ndarray:
    """Likewise, where the margin shows a witness. That alone is not enough: a filter can magnify its rounding."""
    radii = np.full(len(records), np.nan)
    rows = shows_witness(by_copies(records)[copies - 1])
    if rows.any():
        radii[rows] = best_witness_radii(target, matrices[rows], records[rows], copies)
    return radii


def finer_precision_helps(matrices: np.ndarray, deltas: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Whether a δ that the user could state lies within each radius, which may be NaN."""
    helps = (deltas >= MERE_ROUNDING) & (radii > 0)
    helps[helps] = radii[helps] > least_precisions(matrices[helps])
    return helps
