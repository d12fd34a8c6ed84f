"""Sources of the user's own: mixtures and stacks."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError, unknown
from ..batches import StateBatch
from ..dims import format_dims
from ..given import Given, describe_input
from ..grid import Grid
from ..numbers import exact_number
from ..state import State
from .source import INPUT, Source, assumption, checksum, repairs, to_pairs

Recipe = Callable[[range], np.ndarray]


def _listed(states: StateBatch, given: Sequence[Given]) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    arrays = {"matrices": to_pairs(states.matrices), "precisions": states.precisions}
    description: dict[str, Any] = {name: checksum(array) for name, array in arrays.items()}
    description["dims"] = list(states.dims)
    if given:
        description[INPUT] = describe_input(given)
    return description, arrays | assumption(bool(states.assumed.any())) | repairs(description, states.unknown_errors)


def mixture_source(
    parts: Mapping[str, State], rest: State, fixed: Mapping[str, Any], grid: Grid, given: Sequence[Given] = ()
) -> Source:
    """Σ weight·part, and `rest` with the weight that remains.

    A scan that can be resumed needs `given`: for the parts in the order of their names, and then for the rest.
    """
    for name in [*fixed, *grid.axes]:
        if name not in parts:
            raise unknown("weight of the mixture", name, parts)
    for name in parts:
        if (name in fixed) == (name in grid.axes):
            raise InputError(f"the weight {name!r} must be either an axis in [grid] or a value in [state]")
    states = [parts[name] for name in sorted(parts)] + [rest]
    description, arrays = _listed(StateBatch.of(states).for_mixing(), given)
    values = {name: float(exact_number(name, value)) for name, value in fixed.items()}
    return Source(description | {"mixture": sorted(parts), "parameters": values}, arrays)


def _require_whole(name: str, values: np.ndarray, limit: int) -> None:
    wrong = values[(values % 1 != 0) | (values < 0) | (values >= limit)]
    if wrong.size:
        raise InputError(f"grid.{name} must hold whole numbers from 0 to {limit - 1}, not {wrong[0]:.10g}")


def whole_axis(grid: Grid, name: str, source: str, limit: int) -> None:
    if list(grid.axes) != [name]:
        raise InputError(f"{source} needs exactly one axis, named {name}")
    _require_whole(name, grid.axes[name], limit)


def index_names(shape: tuple[int, ...]) -> list[str]:
    """The axes of a scan over a stack or a grid of states."""
    if len(shape) == 1:
        return ["index"]
    return [f"index_{axis}" for axis in range(len(shape))]


def stack_source(states: StateBatch, given: Sequence[Given], shape: tuple[int, ...], grid: Grid) -> tuple[Source, Grid]:
    """The states lie on `shape`, in C order. An axis that `grid` does not give is taken whole.

    `given` has one item for the whole stack, or one for each state.
    """
    names = index_names(shape)
    if not set(grid.axes) <= set(names):
        if len(shape) == 1:
            raise InputError("a stack needs exactly one axis, named index")
        stranger = next(name for name in grid.axes if name not in names)
        raise InputError(f"a grid of {format_dims(shape)} states has the axes {', '.join(names)}, but not {stranger}")
    axes = {}
    for name, length in zip(names, shape, strict=True):
        axes[name] = grid.axes.get(name, np.arange(length, dtype=float))
        _require_whole(name, axes[name], length)
    rows = np.ravel_multi_index(np.ix_(*(values.astype(int) for values in axes.values())), shape)
    chosen = np.ravel(rows)
    if len(given) == 1:
        (whole_stack,) = given
        given = [whole_stack.select(chosen)]
    else:
        given = [given[row] for row in chosen.tolist()]
    description, arrays = _listed(states.select(chosen), given)
    return Source(description, arrays), Grid(axes, grid.integers)


class _Computed:
    """Looks like an array with a row for each grid point, but computes the rows that are asked for."""

    def __init__(self, shape: tuple[int, ...], compute: Callable[[range], np.ndarray]) -> None:
        self.shape = shape
        self._compute = compute

    def __getitem__(self, rows: slice) -> np.ndarray:
        return self._compute(range(self.shape[0])[rows])


def stored_arrays(recipe: Recipe, grid: Grid, order: int, noted: dict[str, np.ndarray]) -> dict[str, Any]:
    """The recipe gives some rows' matrices, and fills in `noted`, among them `precisions`.

    It runs once a point, when the scan is started; after that only the stored states are read.
    """

    def note(name: str, rows: range) -> np.ndarray:
        if np.isnan(noted["precisions"][rows.start : rows.stop]).any():
            recipe(rows)
        return noted[name][rows.start : rows.stop]

    arrays = {"matrices": _Computed((grid.size, order, order, 2), lambda rows: to_pairs(recipe(rows)))}
    for name in noted:
        arrays[name] = _Computed(noted[name].shape, functools.partial(note, name))
    return arrays
