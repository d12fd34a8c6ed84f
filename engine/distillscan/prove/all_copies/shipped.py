"""The cores that come with the package, one for each number of levels."""

import functools
from pathlib import Path

import numpy as np

from ...referee.all_copies.core import Core

FOLDER = Path(__file__).with_name("cores")


@functools.cache
def most_levels() -> int:
    return max(int(path.stem) for path in FOLDER.glob("*.npz"))


@functools.cache
def shipped_core(levels: int) -> Core:
    with np.load(FOLDER / f"{levels}.npz", allow_pickle=False) as arrays:
        return Core(*(arrays[name].astype(float) for name in Core._fields))
