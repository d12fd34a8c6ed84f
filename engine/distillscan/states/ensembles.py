"""Sources of random states. Each state depends on the seed and its `sample` number alone."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import whole_number
from .custom import stored_arrays, whole_axis
from .dims import parse_dims, require_order
from .grid import Grid
from .sources import Source
from .state import dagger, rounding

MOST_ENTRIES = 2**22  # of a random state's G


def random_source(table: Mapping[str, Any], grid: Grid) -> Source:
    """G G† / tr, with G a complex Gaussian matrix of `rank` columns, which may be more than its rows."""
    dims = parse_dims(table.get("dims", 2 * [table.get("d", 3)]))
    order = math.prod(dims)
    require_order(order, "a random state")
    rank = whole_number("rank", table.get("rank", order), 1, max(order, MOST_ENTRIES // order))
    seed = whole_number("seed", table.get("seed", 0), 0)
    deltas = np.full(grid.size, np.nan)
    whole_axis(grid, "sample", "the random family", 2**53)

    def draw(rows: range) -> np.ndarray:
        rhos = np.empty((len(rows), order, order), complex)
        for rho, sample in zip(rhos, grid.axes["sample"][rows.start : rows.stop].tolist(), strict=True):
            factor = np.random.default_rng([seed, int(sample)]).normal(size=(order, 2 * rank)).view(complex)
            np.matmul(factor, factor.conj().T, out=rho)
        rhos = (rhos + dagger(rhos)) / (2 * np.trace(rhos, axis1=1, axis2=2).real[:, None, None])
        deltas[rows.start : rows.stop] = rounding(rhos)
        return rhos

    description = {"random": "random", "parameters": {"rank": rank, "seed": seed}, "dims": list(dims)}
    return Source(description, stored_arrays(draw, grid, order, {"precisions": deltas}))
