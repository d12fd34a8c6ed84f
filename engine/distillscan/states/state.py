"""The State type: a density matrix, its parties' dimensions, and how precisely it is known."""

import contextlib
import inspect
import itertools
import math
import os
import re
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from ..display import Displayed, View
from ..quantities import rounded_down

# What the public functions accept, as type checkers see it.
StateLike: TypeAlias = Any  # a State, an array, or an object of SciPy, SymPy, QuTiP or Qiskit, which share no type
Dims: TypeAlias = Sequence[int] | np.ndarray | str
Cuts: TypeAlias = str | Sequence[str]
Pairs: TypeAlias = str | Sequence[int] | Sequence[Sequence[int] | str]

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
EPSILON = 2.0**-52
MOST_SHOWN = 9  # levels, for a state's entries to be displayed


class Notice(UserWarning):
    """Something that was assumed or changed while reading a state."""


_notified: ContextVar[set[str] | None] = ContextVar("notified", default=None)  # the kinds of notice given so far


def _own_frames() -> int:
    """Their number is the stack level of the user's own line, at which a warning should point."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    return sum(1 for _ in itertools.takewhile(lambda frame: frame.f_code.co_filename.startswith(_PACKAGE), frames))


def notify(message: str, subject: str = "") -> None:
    """`subject` is the part of the message that names one state among many."""
    notified = _notified.get()
    if notified is not None:
        kind = re.sub(r"[-+.]?\d[-+.e\d]*", "", message.replace(subject, ""))  # without its numbers
        if kind in notified:
            return
        notified.add(kind)
    warnings.warn(message, Notice, stacklevel=_own_frames())


@contextlib.contextmanager
def once_each(notified: set[str] | None = None) -> Iterator[None]:
    """Give each kind of notice only for the first of many states. `notified` carries that over several blocks."""
    if notified is None:
        notified = _notified.get()  # of an enclosing block
    if notified is None:
        notified = set()
    token = _notified.set(notified)
    try:
        yield
    finally:
        _notified.reset(token)


class Unstated(float):
    """Zero as a default: the matrix's own numbers then say how precise it is."""


_UNSTATED = Unstated()


@dataclass(frozen=True, eq=False, repr=False)
class State(Displayed):
    """A density matrix, its parties' numbers of levels, and how precisely it is known.

    `family` and `read_state` return one, and every function that takes a state accepts one. The arguments are its
    attributes too.

    Parameters
    ----------
    matrix : ndarray
        Hermitian. Functions that take the state divide it by its trace, and δ too if the trace is below 1.
    dims : tuple of int
        The number of levels of each party.
    precision : float, optional
        δ: the true state is within this distance of the matrix, in the Frobenius norm. Proofs hold for every matrix
        that close. By default it is the rounding error of the numbers.
    error_is_unknown : bool
        The matrix was replaced by the nearest state, and no precision was given. δ is then only the least that the
        error can be, and verdicts are about the repaired matrix, not the true state.

    Examples
    --------
    >>> import distillscan as ds
    >>> import numpy as np
    >>> bell = np.array([1, 0, 0, 1]) / np.sqrt(2)
    >>> measured = ds.State(0.8 * np.outer(bell, bell) + 0.05 * np.eye(4), (2, 2), precision=0.02)
    >>> ds.check(measured)[0].verdict
    'distillable'
    """

    matrix: np.ndarray
    dims: tuple[int, ...]
    precision: float = _UNSTATED
    _assumed: bool = field(default=False, repr=False)  # the precision is the number format's alone
    _farthest: float = field(default=0.0, repr=False)  # see `mixing_precision`
    error_is_unknown: bool = field(default=False, kw_only=True)

    _repr_pretty_ = Displayed._repr_pretty_  # or IPython would prefer the one line of __repr__

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.matrix, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"State(dims={self.dims}, precision={rounded_down(self.precision, 2)})"

    def _view(self) -> View:
        matrix = np.atleast_2d(self.matrix)
        is_stated = not isinstance(self.precision, Unstated)
        precision = f"δ = {rounded_down(self.precision, 2)}" if is_stated else "that of its numbers"
        heading = f"State with dims {self.dims}; precision: {precision}"
        if self.error_is_unknown:
            heading += ", from its repair; the true error is unknown"
        if max(matrix.shape) > MOST_SHOWN or matrix.ndim > 2 or matrix.dtype.kind not in "iufc":
            return View(heading, [], [["matrix", f"of shape {matrix.shape}"]])
        entries = np.real_if_close(matrix.round(4)) + 0.0  # the sum turns −0 into 0
        rows = [[index, *(f"{entry:g}" for entry in row)] for index, row in enumerate(entries)]
        return View(heading, ["", *map(str, range(matrix.shape[1]))], rows, "Entries are rounded to four decimals.")


def precision_is_assumed(state: State) -> bool:
    """Whether nobody stated δ, so that it is the number format's alone."""
    return state._assumed


def mixing_precision(state: State) -> float:
    """The δ to mix with: how far the true state of trace 1 may be. It is larger if the input's trace was not 1.

    A verdict is the same for every multiple of a matrix, but a mixture's is not.
    """
    return max(state.precision, state._farthest)


def for_mixing(state: State) -> State:
    return replace(state, precision=mixing_precision(state))


def white_noise(dims: tuple[int, ...]) -> State:
    order = math.prod(dims)
    return State(np.eye(order, dtype=complex) / order, dims, 0.0)


def frobenius_norms(matrices: np.ndarray) -> np.ndarray:
    """Summed as `numpy.linalg.norm` sums one matrix, so that a state has the same δ alone and in a batch."""
    flat = matrices.reshape(len(matrices), matrices.shape[-1] ** 2)
    return np.sqrt(np.vecdot(flat.real, flat.real) + np.vecdot(flat.imag, flat.imag))


def rounding(matrices: np.ndarray) -> np.ndarray:
    """The uncertainty that any matrix computed in double precision is given."""
    return 4 * max(8, matrices.shape[-1]) * EPSILON * np.linalg.norm(matrices, axis=(-2, -1))


def all_exceed(matrices: np.ndarray, floors: np.ndarray | float) -> bool:
    """Whether every Hermitian matrix has all its eigenvalues above its floor. Far quicker than finding them."""
    try:
        np.linalg.cholesky(matrices - np.multiply.outer(floors, np.eye(matrices.shape[-1])))
    except np.linalg.LinAlgError:
        return False
    return True


def dagger(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def kron(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Of two batches of matrices."""
    blocks = a[:, :, None, :, None] * b[:, None, :, None, :]
    return blocks.reshape(len(a), a.shape[1] * b.shape[1], a.shape[2] * b.shape[2])


def partial_transpose(matrices: np.ndarray, dims: tuple[int, int]) -> np.ndarray:
    """Transposed on the second party; leading axes are a batch."""
    return matrices.reshape(-1, *dims, *dims).transpose(0, 1, 4, 3, 2).reshape(matrices.shape)
