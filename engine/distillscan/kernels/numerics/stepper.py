"""L-BFGS for objectives that are evaluated outside the kernel: ask for trial points, tell their values.

It is the optimiser of `lbfgs.py`, with each climb's vector laid across all lanes.
"""

import numpy as np

from ..runtime.jit import kernel
from ..runtime.lanes import WIDTH, after, as_real, real, to_bits, to_mask, workspace
from . import lbfgs
from .lbfgs import LOSS, PAIRS, Rules


def lanes_for(floats: int) -> int:
    return 2 * -(-floats // (2 * WIDTH))


@kernel("(f8[:,::1], i8, i8[::1], f8[::1], b1[::1], i8, f8[::1])")
def advance_each(
    memories: np.ndarray,
    length: int,
    climbs: np.ndarray,
    losses: np.ndarray,
    ended: np.ndarray,
    count: int,
    limits: np.ndarray,
) -> None:
    rules = Rules(limits[0], limits[1], limits[2])
    fresh = to_mask(np.int64(0 if count else -1))
    for i in range(len(climbs)):
        memory, _ = lbfgs.lay_out(after(as_real(memories), climbs[i] * (memories.shape[1] // WIDTH)), length, True)
        ended[i] = to_bits(lbfgs.advance(memory, real(losses[i]), fresh, count % PAIRS, rules)) != 0


class Stepper:
    """Minimises from each row of `starts`. Its whole state is `memories`, `active` and `count`."""

    def __init__(self, starts: np.ndarray, rules: Rules) -> None:
        self._size = starts.shape[1]
        self._length = lanes_for(self._size)
        self._limits = np.array(rules, float)
        self.memories = workspace(len(starts), lbfgs.memory_length(self._length))
        self.active = np.arange(len(starts))
        self.count = 0
        self._vector(lbfgs.TRIAL)[:] = starts

    def _vector(self, place: int) -> np.ndarray:
        return self.memories[:, place * self._length * WIDTH :][:, : self._size]

    def ask(self) -> np.ndarray:
        """The trial points of the active climbs."""
        return self._vector(lbfgs.TRIAL)[self.active]

    def tell(self, losses: np.ndarray, gradients: np.ndarray) -> None:
        self._vector(lbfgs.TRIAL_GRADIENT)[self.active] = gradients
        ended = np.empty(len(self.active), bool)
        losses = np.array(losses, float).reshape(len(self.active))
        advance_each(self.memories, self._length, self.active, losses, ended, self.count, self._limits)
        self.active = self.active[~ended]
        self.count += 1

    @property
    def points(self) -> np.ndarray:
        return self._vector(lbfgs.POINT).copy()

    def scalar(self, place: int = LOSS) -> np.ndarray:
        return self.memories[:, (place - lbfgs.SCALARS) * WIDTH].copy()
