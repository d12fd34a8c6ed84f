"""Sources of random states. Each state depends on the seed and its `sample` number alone."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...errors import require_keys, whole_number
from ..dims import parse_dims, require_order
from ..grid import Grid
from ..state import dagger, rounding
from .custom import stored_arrays, whole_axis
from .source import Source

Draw = Callable[[np.random.Generator], np.ndarray]  # a state, of any trace

MOST_ENTRIES = 2**22  # of a random state's G


def _sampled(
    name: str, parameters: dict[str, int], dims: tuple[int, ...], table: Mapping[str, Any], grid: Grid, draw: Draw
) -> Source:
    order = math.prod(dims)
    seed = whole_number("seed", table.get("seed", 0), 0)
    deltas = np.full(grid.size, np.nan)
    whole_axis(grid, "sample", f"the {name} family", 2**53)

    def states(rows: range) -> np.ndarray:
        rhos = np.empty((len(rows), order, order), complex)
        for place, sample in enumerate(grid.axes["sample"][rows.start : rows.stop].tolist()):
            rhos[place] = draw(np.random.default_rng([seed, int(sample)]))
        rhos = (rhos + dagger(rhos)) / (2 * np.trace(rhos, axis1=1, axis2=2).real[:, None, None])
        deltas[rows.start : rows.stop] = rounding(rhos)
        return rhos

    description = {"random": name, "parameters": parameters | {"seed": seed}, "dims": list(dims)}
    return Source(description, stored_arrays(states, grid, order, {"precisions": deltas}))


def _induced(table: Mapping[str, Any], grid: Grid) -> Source:
    """G G† / tr, with G a complex Gaussian matrix of `rank` columns, which may be more than its rows."""
    require_keys(table, "[state]", ("dims", "d", "rank", "seed"))
    dims = parse_dims(table.get("dims", 2 * [table.get("d", 3)]))
    order = math.prod(dims)
    require_order(order, "a random state")
    rank = whole_number("rank", table.get("rank", order), 1, max(order, MOST_ENTRIES // order))

    def draw(rng: np.random.Generator) -> np.ndarray:
        factor = rng.normal(size=(order, 2 * rank)).view(complex)
        return factor @ factor.conj().T

    return _sampled("random", {"rank": rank}, dims, table, grid, draw)


def _bell_diagonal(table: Mapping[str, Any], grid: Grid) -> Source:
    """The weights p00, p01, … are uniform on the simplex."""
    require_keys(table, "[state]", ("d", "seed"))
    d = whole_number("d", table.get("d", 3), 2)
    require_order(d * d, "a random state")
    levels = np.arange(d)
    phases = np.exp(2j * np.pi * np.outer(levels, levels) / d)

    def draw(rng: np.random.Generator) -> np.ndarray:
        weights = rng.dirichlet(np.ones(d * d)).reshape(d, d)
        rho = np.zeros((d * d, d * d), complex)
        for shift in range(d):
            places = d * levels + (levels + shift) % d
            rho[np.ix_(places, places)] = (phases * weights[:, shift]) @ phases.conj().T
        return rho

    return _sampled("random-bell-diagonal", {"d": d}, (d, d), table, grid, draw)


ENSEMBLES = {"random": _induced, "random-bell-diagonal": _bell_diagonal}
