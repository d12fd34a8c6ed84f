"""The cores that come with the package, for each number of levels."""

import functools
from pathlib import Path

import numpy as np

from ...referee.all_copies.core import Core

FOLDER = Path(__file__).with_name("cores")


@functools.cache
def most_levels() -> int:
    return max(int(path.stem) for path in FOLDER.glob("*.npz") if path.stem.isdecimal())


@functools.cache
def shipped_cores(levels: int) -> tuple[Core, ...]:
    """The first is quick to check. Any other reaches a larger α."""
    return tuple(map(_read, [FOLDER / f"{levels}.npz", *sorted(FOLDER.glob(f"{levels}-*.npz"))]))


def _read(path: Path) -> Core:
    with np.load(path, allow_pickle=False) as arrays:
        return Core(*(arrays[name].astype(float) for name in Core._fields))
