"""Local filters behind which a dense state is sparse, because they hide a symmetry of phases."""

import functools
from typing import NamedTuple

import numpy as np

from ..kernels.witnesses.sinkhorn import balancing_filters
from ..states.state import dagger, kron
from ..symmetry.frames import Frame, phase_frames

MOST_ORDER = 100  # above it, looking takes as long as many climbs
SPARSE = 0.5  # the share of its entries that a sparse matrix has at most
TOLERANCE = 1e-5  # how far H may be from the symmetry, in mean eigenvalues
ROUNDING = 1e-13  # an entry that counts as zero
SETTLED = 1e-28  # the squared change of a filter
LARGEST_FILTER = 1e4  # entry; beyond it rounding drowns the symmetry


class HiddenFrame(NamedTuple):
    """The arrays may have a leading axis of points."""

    operator: np.ndarray  # H′ = (T_A ⊗ T_B)† H (T_A ⊗ T_B), of mean eigenvalue 1
    filter_a: np.ndarray  # T_A
    filter_b: np.ndarray
    misfit: np.ndarray  # the norm of what was left out of H′

    def select(self, points: np.ndarray) -> "HiddenFrame":
        return HiddenFrame(*(part[points] for part in self))


def _normal_filters(operator: np.ndarray, dims: tuple[int, int]) -> list[np.ndarray]:
    """The normal form is unique up to unitaries, so it undoes any filter. Identities where it is not reached."""
    filters = [side[0] for side in balancing_filters(operator[None], dims, SETTLED)]
    if all((abs(side) < LARGEST_FILTER).all() for side in filters):
        both = kron(filters[0][None], filters[1][None])[0]
        marginal = np.einsum("ijkj->ik", (both @ operator @ dagger(both)).reshape(2 * dims)) / dims[1]
        if abs(marginal - np.eye(dims[0])).max() < TOLERANCE:  # the last sweep balances B
            return filters
    return [np.eye(levels) for levels in dims]


def _symmetric_part(frame: Frame, turned: np.ndarray) -> np.ndarray:
    """It is an average over the symmetry, so the state stays positive and f bounded."""
    labels = frame.charges.labels(1)
    kept = np.where(labels[:, None] == labels, (turned + dagger(turned)) / 2, 0)
    kept[abs(kept) < ROUNDING] = 0
    return kept if np.iscomplexobj(frame.turned) else kept.real.astype(complex)


def _behind(operator: np.ndarray, dims: tuple[int, int], filters: list[np.ndarray]) -> HiddenFrame | None:
    both = np.kron(*filters)
    filtered = both @ operator @ dagger(both)
    frames = phase_frames(filtered, dims, TOLERANCE)
    if not frames:
        return None
    frame = min(frames, key=lambda frame: frame.allowed_entries * frame.turned.itemsize)
    turn = np.kron(frame.turn_a, frame.turn_b)
    turned = turn @ filtered @ dagger(turn)
    sparse = _symmetric_part(frame, turned)
    misfit = np.linalg.norm(turned - sparse)
    if misfit > TOLERANCE or np.count_nonzero(sparse) > SPARSE * sparse.size:
        return None
    return HiddenFrame(sparse, dagger(frame.turn_a @ filters[0]), dagger(frame.turn_b @ filters[1]), np.array(misfit))


@functools.lru_cache(64)
def _frame_of(entries: bytes, dims: tuple[int, int]) -> HiddenFrame | None:
    operator = np.frombuffer(entries, complex).reshape(dims[0] * dims[1], -1).copy()
    return _behind(operator, dims, _normal_filters(operator, dims))


def hidden_frames(operators: np.ndarray, dims: tuple[int, int]) -> tuple[np.ndarray, HiddenFrame | None]:
    """Which of these H, of mean eigenvalue 1, are dense as given but sparse in a frame; and the frames of those."""
    is_hidden = np.zeros(len(operators), bool)
    frames = []
    if operators.shape[-1] <= MOST_ORDER:
        is_dense = np.count_nonzero(operators, axis=(1, 2)) > SPARSE * operators.shape[-1] ** 2
        for point in np.flatnonzero(is_dense & np.isfinite(operators).all(axis=(1, 2))):
            frame = _frame_of(operators[point].astype(complex).tobytes(), dims)
            if frame:
                is_hidden[point] = True
                frames.append(frame)
    if not frames:
        return is_hidden, None
    return is_hidden, HiddenFrame(*map(np.array, zip(*frames, strict=True)))
