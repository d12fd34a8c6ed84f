"""The paper's objective as a checked public function."""

import numpy as np
from numpy.typing import ArrayLike

from ..cluster.allocation import usable_cores
from ..errors import InputError, whole_number
from ..kernels.paper.composite import flatten_batch
from ..model.settings import MAX_COPIES
from ..search.large import ScalableProblem
from ..search.verdicts import signed_x1212
from ..states.admission import as_state
from ..states.state import Dims, StateLike
from .validation import common_batch, finite_array


def x1212(
    rho: StateLike,
    dims: Dims | ArrayLike | None = None,
    angles_a: ArrayLike | None = None,
    angles_b: ArrayLike | None = None,
    copies: int = 1,
    signed: bool = False,
    *,
    precision: float | None = None,
    nearest: bool = False,
    kind: str | None = None,
) -> np.floating | np.ndarray:
    """The paper's objective X₁₂₁₂: the concurrence that n copies keep when each side projects on a plane.

    It is not normalised. The copies can be distilled exactly when it is positive for some planes.

    Parameters
    ----------
    rho : array_like, State, or an object of QuTiP, Qiskit or SymPy
        A density matrix, or a state vector.
    dims : sequence of int, or str, optional
        The number of levels of each party, such as (2, 3) or "2x3". By default the state's own, or else d × d.
        For a state that has its own, the angles may follow `rho` directly.
    angles_a, angles_b : array_like, shape (…, 2, 2, D − 2)
        Each side's plane, as `subspace` takes it; D is that side's levels for all copies. Leading axes are a batch.
    copies : int
        The number of copies, n.
    signed : bool
        Return the margin, which may be negative, instead of X = max(margin, 0).
    precision : float, optional
        δ, how far the matrix may be from the true state, in the Frobenius norm. Give it for a measured state;
        by default it is the rounding error of the numbers.
    nearest : bool
        Replace a matrix that is not quite a state by the nearest state, instead of refusing it.
    kind : str, optional
        What the numbers are: "state", "ket", "bell-basis", or a channel's "choi", "superoperator", "ptm", "chi" or
        "kraus". By default what a file declares, or else a density matrix or a ket.

    Returns
    -------
    float or ndarray
        One value for each pair of planes.

    Examples
    --------
    >>> import distillscan as ds
    >>> state = ds.family("werner", alpha=0.6)
    >>> (best,) = ds.check(state)
    >>> print(ds.x1212(state, best.angles_a, best.angles_b).round(6))
    0.055556
    """
    if angles_b is None and dims is not None and np.ndim(dims) >= 3:  # a State needs no dims, so they may be left out
        angles_b = angles_a
        angles_a = dims
        dims = None
    state = as_state(rho, dims, precision, nearest, kind=kind)
    copies = whole_number("copies", copies, 1, MAX_COPIES)
    if len(state.dims) != 2:
        raise InputError(f"x1212 takes two parties, not {len(state.dims)}; group them by giving dims")
    sides = [finite_array("angles_a", angles_a, float), finite_array("angles_b", angles_b, float)]
    for name, side, d in zip("ab", sides, state.dims, strict=True):
        expected = (2, 2, d**copies - 2)
        if side.shape[-3:] != expected:
            raise InputError(f"angles_{name} must end in shape {expected} for {copies} copies, not {side.shape}")
    batch = common_batch(angles_a=sides[0].shape[:-3], angles_b=sides[1].shape[:-3])
    flat_a, flat_b = (flatten_batch(np.broadcast_to(side, batch + side.shape[-3:]), 3) for side in sides)
    amplitudes = len(state.matrix) ** copies
    threads = 1
    if len(flat_a) * amplitudes > 1e4:  # asking the machine costs more than a small batch does
        threads = usable_cores()
    da, db = state.dims
    problem = ScalableProblem(state.matrix[None], np.zeros(1), (da, db), copies, threads)
    margins = signed_x1212(problem, flat_a, flat_b)
    values = margins if signed else np.maximum(margins, 0.0)
    return values.reshape(batch)[()]
