"""Real and imaginary parts that were saved apart. A state's real part is a state too, so it must not pass alone."""

import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ...errors import InputError
from ..arrays import Numbers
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
    return Numbers(
        real.values + 1j * imaginary.values,
        shared_error(real, imaginary),
        all(part.short or not part.values.any() for part in (real, imaginary)),
        single=real.single or imaginary.single,
        dims=real.dims,
    )
