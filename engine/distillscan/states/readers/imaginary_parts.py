"""Real and imaginary parts that were saved apart. A state's real part is a state too, so it must not pass alone."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ...errors import InputError, brief
from ..arrays import Numbers, StoredArray, ready
from ..folding import ROUNDED, is_unit
from .digits import shared_error
from .shapes import is_vector
from .stacks import KET_ROUNDING, could_be_imaginary_part

_REAL = ("real", "reel", "re", "r")
_IMAGINARY = ("imaginary", "imagin", "imag", "img", "im", "i")


def _plain(name: str) -> str:
    return re.sub(r"[\W_]|part", "", name.lower())


def _without(name: str, words: Iterable[str]) -> Iterator[tuple[str, str, bool]]:
    """Each way to take one of the words out: what stands before and after it, and whether it stood apart."""
    for word in words:
        for match in re.finditer(f"(?={word})", name, re.IGNORECASE):
            start = match.start()
            before = name[:start]
            after = name[start + len(word) :]
            joins_before = re.search("[A-Z]$" if name[start].isupper() else "[A-Za-z]$", before)
            joins_after = re.match("[a-z]", after)
            apart = not joins_before and not joins_after
            yield _plain(before), _plain(after), apart


def _relation(real: str, imaginary: str) -> bool | None:
    """True if the names plainly say real and imaginary, False if they may, None if they do not."""
    marks = {(before, after): apart for before, after, apart in sorted(_without(real, _REAL))}
    relation = None
    for before, after, apart in _without(imaginary, _IMAGINARY):
        if apart and marks.get((before, after)):
            return True
        unmarked = before + after == _plain(real) and (apart or len(_plain(imaginary)) > len(_plain(real)) + 1)
        if (before, after) in marks or unmarked:
            relation = False
    return relation


def similar_names(name: str, others: Iterable[str]) -> list[str]:
    """A quick sieve for large folders: the two names differ only in the letters of the words for the parts."""
    letters = dict.fromkeys(map(ord, "".join([*_REAL, *_IMAGINARY, "part", "_-. ()"])))
    core = name.lower().translate(letters)
    return [other for other in others if other.lower().translate(letters) == core]


def _belong_together(real: np.ndarray, imaginary: np.ndarray) -> bool:
    whole = real + 1j * imaginary
    if is_vector(real.shape) and is_unit(whole, ROUNDED):
        return True
    if real.ndim > 1 and _are_kets(whole) and not _are_kets(real):
        return True
    return not is_vector(real.shape) and could_be_imaginary_part(imaginary)


def _are_kets(values: np.ndarray) -> bool:
    return any(np.allclose(np.linalg.norm(values, axis=axis), 1, rtol=0, atol=2 * KET_ROUNDING) for axis in (0, -1))


def find_parts(name: str, others: Iterable[str], load: Callable[[str], Numbers]) -> tuple[str, str] | None:
    """The real and the imaginary name, one of them `name`. Where names leave doubt, the numbers decide."""
    pairs = [pair for other in similar_names(name, others) if other != name for pair in [(name, other), (other, name)]]
    related = []
    for pair in pairs:
        is_plain = _relation(*pair)
        if is_plain is not None:
            related.append((not is_plain, pair))
    for doubtful, (real, imaginary) in sorted(related):
        if not doubtful:
            return real, imaginary
        try:
            first = load(real).values
            second = load(imaginary).values
        except InputError:
            continue
        if first.shape != second.shape or np.iscomplexobj(first) or np.iscomplexobj(second):
            continue
        if _belong_together(first, second):
            return real, imaginary
    return None


def joined(real: Numbers, imaginary: Numbers) -> Numbers:
    if real.values.shape != imaginary.values.shape or np.iscomplexobj(real.values) or np.iscomplexobj(imaginary.values):
        raise InputError("the real and imaginary parts must be real arrays of the same shape")
    meanings = {part.declared._replace(reason="") for part in (real, imaginary) if part.declared}
    if len(meanings) > 1:
        raise InputError(
            "the real and imaginary parts are labelled differently; give both the same labels in one order"
        )
    return Numbers(
        real.values + 1j * imaginary.values,
        shared_error(real, imaginary),
        all(part.short or not part.values.any() for part in (real, imaginary)),
        single=real.single or imaginary.single,
        dims=real.dims,
        declared=real.declared or imaginary.declared,
    )


def names_a_part(name: str) -> bool:
    return any(apart for _, _, apart in _without(name, ("real", "re", "imaginary", "imag", "im")))


def _is_imaginary(array: StoredArray, other: StoredArray) -> bool:
    """By the two names, or else by its numbers."""
    if _relation(other.name, array.name) is not None:
        return True
    values = array.load().values
    return bool(values.any()) and could_be_imaginary_part(values)


def _joined_pair(first: StoredArray, second: StoredArray) -> Numbers:
    if _is_imaginary(first, second):
        first, second = second, first
    real = first.load()
    imaginary = second.load()
    whole = joined(real, imaginary)
    if real.digits is None or imaginary.digits is None or real.digits.shape != whole.values.shape:
        return whole
    return whole._replace(digits=real.digits + imaginary.digits)


def with_repeated_parts_joined(arrays: list[StoredArray]) -> list[StoredArray]:
    """Where the names of the two parts recur, as REAL and IMAGINARY do for each of several states: a stack."""
    if len({array.name for array in arrays}) == len(arrays):
        return arrays
    if not any(_is_imaginary(a, b) or _is_imaginary(b, a) for a, b in itertools.pairwise(arrays)):
        return arrays
    pairs = list(zip(arrays[::2], arrays[1::2], strict=False))
    names = {frozenset((a.name, b.name)) for a, b in pairs if _is_imaginary(a, b) or _is_imaginary(b, a)}
    if len(arrays) % 2 or not all(frozenset((a.name, b.name)) in names for a, b in pairs):
        listing = brief(", ".join(array.name for array in arrays))
        raise InputError(f"its blocks {listing} do not pair up; give each real part its imaginary part, next to it")
    states = [_joined_pair(*pair) for pair in pairs]
    if len({(state.values.shape, state.declared) for state in states}) > 1:
        return [ready(str(number), state) for number, state in enumerate(states, start=1)]
    digits = [state.digits for state in states if state.digits is not None]
    stack = states[0]._replace(
        values=np.array([state.values for state in states]),
        error=max(state.error for state in states),
        short=all(state.short for state in states),
        digits=np.array(digits) if len(digits) == len(states) else None,
        single=any(state.single for state in states),
    )
    return [ready(f"{len(states)} pairs of real and imaginary parts", stack)]
