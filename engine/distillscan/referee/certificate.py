"""The check of a certificate of any form, in plain NumPy or exactly. docs/certificates.md has the proofs.

The state is filtered to ρ̃ = FρF†. A form about p copies gives a slack t for (ρ̃ − kA)^Γ, with k = n/p − 1.
The check is

    t > k‖ρ̃ + A − S‖ + (k + 1)(δ‖F‖₂² + rounding)

A singular filter needs no check: it would give a product vector the value zero, which a positive t rules out.
Every array has a leading axis of points.
"""

import numpy as np

from ..model.certificates import ALL_COPIES, enclosing_cut
from ..model.settings import Target
from .certificates import Certificates
from .forms.form import Slack
from .spectrum import UP, Array, dagger, norms, squared_norm_bound
from .tensors import in_arithmetic, kron, transpose_b
from .witnesses.witness import UNIT_ROUNDOFF

LARGEST = 1e20  # of an entry; within that, nothing overflows
UNDERFLOW = 1e-150


def _fits(certificates: Certificates, dims: tuple[int, int]) -> bool:
    da, db = dims
    if certificates.filter_a.shape[1:] != (da, da) or certificates.filter_b.shape[1:] != (db, db):
        return False
    if not certificates.form.fits(dims):
        return False
    if certificates.separables is None:
        return not (certificates.copies > certificates.form.power).any()
    return certificates.separables.fits(dims)


def _is_sound(rhos: np.ndarray, certificates: Certificates) -> np.ndarray:
    sound = certificates.copies >= certificates.form.power
    sound &= (certificates.copies < ALL_COPIES) | certificates.form.IS_FOR_ALL_COPIES
    for array in (rhos, *certificates.arrays().values()):
        sound &= (abs(array) < LARGEST).reshape(len(array), -1).all(axis=1)
    return sound


def _rounding(rhos: np.ndarray, dims: tuple[int, int], certificates: Certificates, slack: Slack) -> np.ndarray:
    """γ of the longest chain of operations, times all that is summed, in absolute value."""
    chain = 12 * dims[0] * dims[1] + sum(dims) + slack.vectors
    size = slack.size + (norms(certificates.filter_a) * norms(certificates.filter_b)) ** 2 * norms(rhos)
    if certificates.separables:
        chain += certificates.separables.vectors
        size += certificates.separables.size
    return 2 * (chain + 2) * UNIT_ROUNDOFF * 16 * size + UNDERFLOW


def _sound_radii(rhos: np.ndarray, dims: tuple[int, int], certificates: Certificates, exact: bool) -> np.ndarray:
    filter_a = in_arithmetic(certificates.filter_a, exact)
    filter_b = in_arithmetic(certificates.filter_b, exact)
    both = kron(filter_a, filter_b)
    filtered: Array = both @ in_arithmetic(rhos, exact) @ dagger(both)

    k = certificates.copies / certificates.form.power - 1
    misfit = np.zeros(len(rhos))
    if certificates.separables:
        a, s = certificates.separables.matrices(exact)
        misfit = norms(filtered + a - s)
        filtered = filtered - a * k[:, None, None]

    slack = certificates.form.slack(transpose_b(filtered, dims), dims, exact)
    rounding = UNDERFLOW if exact else (k + 1) * _rounding(rhos, dims, certificates, slack)
    gain = squared_norm_bound(filter_a) * squared_norm_bound(filter_b)
    return (slack.value - UP * (k * misfit + rounding)) / (UP * (k + 1) * gain + UNDERFLOW)


def radii(rhos: np.ndarray, dims: tuple[int, int], certificates: Certificates, exact: bool = False) -> np.ndarray:
    """Each certificate is a proof for every state nearer to ρ than this. A refused one gets −∞, which no δ is below."""
    proved = np.full(len(rhos), -np.inf)
    if not _fits(certificates, dims):
        return proved
    sound = _is_sound(rhos, certificates)
    if sound.all():
        proved = _sound_radii(rhos, dims, certificates, exact)
    elif sound.any():
        proved[sound] = _sound_radii(rhos[sound], dims, certificates.select(sound), exact)
    return np.where(proved > 0, proved, -np.inf)


def radii_for(target: Target, matrices: np.ndarray, certificates: Certificates, exact: bool = False) -> np.ndarray:
    """For states whose parties are in their given order."""
    cut = enclosing_cut(target.cut, int(certificates.moved[0]))
    return radii(cut.regroup(matrices, target.parties), cut.dims(target.parties), certificates, exact)
