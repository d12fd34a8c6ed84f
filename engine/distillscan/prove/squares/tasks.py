"""The ways in which a squares certificate could be sought for one state, and what each would cost."""

from dataclasses import dataclass, replace

import numpy as np

from ...caching import cached_property
from ...referee.tensors import exchange_sides
from ...symmetry.frames import Frame, best_frame
from ...symmetry.permutations import differ_by_permutation, doubled_steps
from .admm import AdmmProgram
from .forecast import Forecast, forecast
from .interior import InteriorProgram
from .programs import Program
from .unknowns import Unknowns

TOLERANCES = (1e-3, 1e-5, 1e-7)  # entries closer than this count as equal; the certificate pays for the difference
KEPT_PROGRAMS = 4
KEPT_BYTES = 2e8  # the most that one of those may need

_programs: dict[tuple, Program] = {}


def _side_by_side(first: np.ndarray, second: np.ndarray, dims: tuple[int, int]) -> np.ndarray:
    """Their tensor product, with all of A's levels before B's."""
    tensors = (operator.reshape(2 * dims) for operator in (first, second))
    return np.einsum("abcd,efgh->aebfcgdh", *tensors).reshape(len(first) ** 2, -1)


@dataclass(frozen=True, eq=False)
class Task:
    """`frame` has the sides exchanged if `is_exchanged` says so."""

    frame: Frame
    is_exchanged: bool
    power: int
    taken: np.ndarray | float = 0.0  # from the frame's operator, of whose symmetry it is

    @cached_property
    def operator(self) -> np.ndarray:
        return self.frame.operator - self.taken

    @property
    def turns(self) -> tuple[np.ndarray, np.ndarray]:
        """The unitaries that take the state into the frame. Turning B in H turns it the conjugate way in ρ."""
        if self.is_exchanged:
            return self.frame.turn_b, self.frame.turn_a.conj()
        return self.frame.turn_a, self.frame.turn_b.conj()

    def less(self, transposed: np.ndarray) -> "Task":
        """For H less the symmetric part of this matrix, which is in the bases and the order of sides of H as given."""
        if self.is_exchanged:
            (transposed,) = exchange_sides(transposed[None], self.frame.dims[::-1])
        return replace(self, taken=self.taken + self.frame.symmetric_part(transposed))

    @property
    def is_real(self) -> bool:
        return np.isrealobj(self.frame.operator)

    @cached_property
    def forecast(self) -> Forecast:
        return forecast(self.frame.charges, self.frame.steps, self.is_real, self.power)

    @property
    def symmetry(self) -> tuple:
        """Equal for tasks that share a program."""
        arrays = [*self.frame.charges, *self.frame.steps]
        return self.power, self.is_real, *((array.shape, array.tobytes()) for array in arrays)

    def _new_program(self) -> Program:
        unknowns = Unknowns(self.frame.charges, self.frame.steps)
        if self.power == 2:
            unknowns = Unknowns(self.frame.charges.doubled(), doubled_steps(self.frame.steps, self.frame.dims))
        if self.forecast.is_small:
            return InteriorProgram(unknowns, self.is_real)
        return AdmmProgram(unknowns)

    @cached_property
    def program(self) -> Program:
        program = _programs.pop(self.symmetry, None) or self._new_program()
        if self.forecast.memory < KEPT_BYTES:
            _programs[self.symmetry] = program
            for oldest in list(_programs)[:-KEPT_PROGRAMS]:
                _programs.pop(oldest, None)
        return program

    @cached_property
    def cost(self) -> np.ndarray:
        operator = self.operator
        if self.power == 2:
            operator = _side_by_side(operator, operator, self.frame.dims)
        return self.program.unknowns.cost(operator)

    def floor_for(self, slack: float) -> float:
        """The bound that leaves this slack, once the misfit is paid for."""
        distance = slack + self.frame.misfit
        if self.power == 1:
            return distance
        return distance * (2 * float(np.linalg.norm(self.operator, 2)) + distance)


@dataclass(frozen=True, eq=False)
class CrossTask(Task):
    """For (K₁ ⊗ K₂ + K₂ ⊗ K₁)/2, where both have the frame's symmetry and its order of sides."""

    cores: tuple[np.ndarray, ...] = ()

    @cached_property
    def cost(self) -> np.ndarray:
        first, second = self.cores
        both = _side_by_side(first, second, self.frame.dims) + _side_by_side(second, first, self.frame.dims)
        return self.program.unknowns.cost(both / 2)

    def floor_for(self, slack: float) -> float:
        return slack


def _frames(transposed: np.ndarray, dims: tuple[int, int]) -> list[Frame]:
    """From the most symmetric, which may fit only roughly, to the first that fits."""
    frames: list[Frame] = []
    for tolerance in TOLERANCES:
        frame = best_frame(transposed, dims, tolerance)
        if not frames or frame.misfit < frames[-1].misfit / 2:
            frames.append(frame)
        if frame.misfit < len(transposed) * TOLERANCES[-1]:
            break
    return frames


def tasks_for(transposed: np.ndarray, dims: tuple[int, int], power: int) -> list[Task]:
    """For a filtered H, the cheapest first. Either side may be A, unless that makes no difference."""
    tasks = []
    for frame in _frames(transposed, dims):
        tasks.append(Task(frame, False, power))
        other = frame.exchanged()
        if dims != other.dims or not differ_by_permutation(frame.turned, other.turned, dims, frame.tolerance):
            tasks.append(Task(other, True, power))
    return sorted(tasks, key=lambda task: task.forecast.seconds)
