"""The parties' dimensions."""

import itertools
import math
import operator
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import InputError, brief, whole_number
from .state import notify

MAX_ORDER = 1024  # rows of a density matrix


def _listed_dims(dims: Any) -> tuple[int, ...]:
    if isinstance(dims, str) and re.fullmatch(r"\s*\d{1,9}(\s*[xX×,]\s*\d{1,9})+\s*", dims):
        dims = [int(word) for word in re.findall(r"\d+", dims)]
    if isinstance(dims, np.ndarray):
        dims = dims.tolist()
    if isinstance(dims, str) or not isinstance(dims, Sequence) or len(dims) < 2:
        raise InputError(f"dims must give two or more parties, such as 3x3 or [2, 3], not {brief(dims)}")
    return tuple(whole_number("each of dims", levels, 1, MAX_ORDER) for levels in dims)


def parse_dims(dims: Any) -> tuple[int, ...]:
    """From "3x3", "2,3" or a sequence. A party with one level holds nothing, and is left out."""
    listed = _listed_dims(dims)
    kept = tuple(levels for levels in listed if levels > 1)
    if len(kept) < 2:
        raise InputError(f"dims {format_dims(listed)} have fewer than two parties with at least 2 levels")
    if len(kept) > 2 and kept != listed[: len(kept)]:
        notify(f"parties with one level are left out, so cuts and pairs count those of {format_dims(kept)}")
    return kept


def format_dims(dims: Sequence[int]) -> str:
    return "x".join(map(str, dims))


def require_order(order: int, name: str) -> None:
    if order > MAX_ORDER:
        raise InputError(f"{name} has {order:,} levels; the limit is {MAX_ORDER:,}")


def _regroups(first: Sequence[int], second: Sequence[int]) -> bool:
    """Whether one of them only joins neighbouring parties of the other."""
    joints = [{1, *itertools.accumulate(dims, operator.mul)} for dims in (first, second)]
    return joints[0] <= joints[1] or joints[1] <= joints[0]


def _possible_dims(order: int) -> list[str]:
    splits = [f"{a}x{order // a}" for a in range(2, order // 2 + 1) if order % a == 0][:6]
    powers = [(d, n) for d in range(2, 11) for n in range(3, 11) if d**n == order]
    return splits + [format_dims(n * [d]) for d, n in powers]


def settle_dims(
    order: int, dims: Any, name: str, own: Sequence[int] = (), first: Sequence[int] = ()
) -> tuple[int, ...]:
    """The given dims if they fit, else the input's own, else d × d for a square size. Others are never guessed.

    `first` are the dims of an earlier state, which this one must share.
    """
    if len(own) < 2 or math.prod(own) != order:
        own = ()
    if dims is not None:
        dims = parse_dims(dims)
        if math.prod(dims) != order:
            raise InputError(f"dims {format_dims(dims)} need {math.prod(dims)} levels, but {name} has {order}")
        if own and not _regroups(dims, own):
            notify(f"using the given dims {format_dims(dims)}, which contradict the {format_dims(own)} of {name}", name)
        return dims
    if own:
        require_same_dims(first or parse_dims(own), parse_dims(own), name)
        return parse_dims(own)
    if first:
        return settle_dims(order, first, name)
    root = math.isqrt(order)
    if root > 1 and root * root == order:
        notify(f"no dims given: reading {name} as {root}x{root}", name)
        return root, root
    splits = _possible_dims(order)
    if not splits:
        raise InputError(f"{name} has {order} levels, which cannot be split between two parties")
    raise InputError(f"{name} has {order} levels: give its dims (--dims), such as {' or '.join(splits)}")


def require_same_dims(first: Sequence[int], other: Sequence[int], name: str) -> None:
    if tuple(first) != tuple(other):
        raise InputError(
            f"{name} has dims {format_dims(other)}, but the first state has {format_dims(first)}; "
            "states that are searched together need the same dims"
        )
