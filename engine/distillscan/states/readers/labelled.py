"""Numbers together with the labels of their rows and columns."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ...errors import InputError
from ..arrays import Numbers
from ..kinds import Declaration
from .labels import Basis, basis_of, listed, without_parts
from .stacks import unstack

_INTRODUCED = re.compile(r"(.{0,80}\b(?:basis|order(?:ing)?|rows|columns|labels))\b(?: is| are)?(.*)", re.I)
_QUOTED_LIST = re.compile(r"""(\w{0,30})["'\s:=]{0,9}\[\s*+((?:["'][^"'\n]{1,30}["'][\s,]*+){4,1024})\]""")
_WORD = re.compile(r"[|<⟨][^|<>⟨⟩]{1,30}[|>⟩]|[^\s,;:=\"'#%()\[\]{}]+")
MOST_SEARCHED = 4000  # characters at each end of a file


def _in_order(numbers: Numbers, places: np.ndarray, axis: int) -> Numbers:
    digits = numbers.digits
    if digits is not None and digits.shape == numbers.values.shape:
        digits = digits.take(places, axis)
    return numbers._replace(values=numbers.values.take(places, axis), digits=digits)


def _declaring(numbers: Numbers, basis: Basis, side: str, order: tuple[int, ...]) -> Numbers:
    reason = f"its {side} are labelled {listed(basis.labels)}"
    return numbers._replace(declared=Declaration(reason, basis.kind, basis.dims, order))


def _basis_along(labels: Sequence[str], levels: int) -> Basis | None:
    """Real and imaginary parts may each have a label."""
    if len(labels) == 2 * levels:
        labels = without_parts(labels)
    basis = basis_of(labels)
    if basis and len(basis.order) != levels:
        raise InputError(f"it has the {len(labels)} labels {listed(labels)}, but {levels} levels")
    return basis


def _matrix(numbers: Numbers, rows: Sequence[str], columns: Sequence[str]) -> Numbers:
    """Labels on one side hold for both."""
    of_rows = _basis_along(rows, len(numbers.values))
    of_columns = _basis_along(columns, len(numbers.values))
    if of_rows and of_columns:
        if not of_rows.spans(of_columns):
            raise InputError(
                f"its rows are labelled {listed(rows)}, but its columns {listed(columns)}; both need the same basis"
            )
        numbers = _in_order(numbers, np.argsort(of_columns.order)[list(of_rows.order)], axis=1)
    basis = of_rows or of_columns
    if basis is None:
        return numbers
    return _declaring(numbers, basis, "rows" if of_rows else "columns", () if basis.is_usual else basis.order)


def _kets(numbers: Numbers, labels: Sequence[str], axis: int) -> Numbers:
    basis = _basis_along(labels, numbers.values.shape[axis])
    if basis is None:
        return numbers
    if basis.kind:
        return _declaring(numbers, basis, "entries", basis.order)
    return _declaring(_in_order(numbers, np.argsort(basis.order), axis), basis, "entries", ())


def with_labels(numbers: Numbers, rows: Sequence[str], columns: Sequence[str]) -> Numbers:
    """A matrix, a ket or a table of kets. Either side's labels may be missing."""
    shape = numbers.values.shape
    if not rows and not columns:
        return numbers
    if len(shape) == 1:
        return _kets(numbers, max(rows, columns, key=len), axis=0)
    if shape[0] == shape[1]:
        return _matrix(numbers, rows, columns)
    stack = unstack(numbers)
    if stack is None:
        return numbers
    axis = shape.index(stack.layout.state_shape[0]) if stack.layout.has_kets else int(np.argmax(shape))
    return _kets(numbers, (rows, columns)[axis], axis)


def _stated_lists(text: str) -> Iterator[tuple[str, list[str]]]:
    """Lists of words in comments, titles and lists of strings, each with what introduces it."""
    ends = text if len(text) < 2 * MOST_SEARCHED else f"{text[:MOST_SEARCHED]}\n{text[-MOST_SEARCHED:]}"
    for match in _QUOTED_LIST.finditer(ends):
        yield match[1], re.findall(r"""["']([^"'\n]+)["']""", match[2])
    for line in ends.split("\n"):
        introduced = _INTRODUCED.fullmatch(line[:MOST_SEARCHED])
        if introduced:
            aside, _, labels = introduced[2].rpartition(":")
            yield introduced[1] + aside, _WORD.findall(labels.rstrip(" .*)"))
        elif re.match(r"\s*(?:[#%!]|//|\(\*)", line):
            yield "", _WORD.findall(line.lstrip(" !/(*").rstrip(" .*)"))


def _stated_basis(text: str, levels: int, could_name_states: bool) -> Basis | None:
    """A list of measurement settings, or of the states in a stack, is no basis, though it may look like one."""
    bases = []
    for introduction, labels in _stated_lists(text):
        words = introduction.lower()
        if len(labels) != levels or re.search("meas|setting|project|count", words):
            continue
        is_bare = not words or re.search("label|index", words)
        if re.search("basis|order|row|column", words) or (is_bare and not could_name_states):
            basis = None if _could_be_data(labels) else basis_of(labels)
            if basis:
                bases.append(basis)
    if len({(basis.kind, basis.order) for basis in bases}) > 1:
        listing = " and ".join(dict.fromkeys(listed(basis.labels) for basis in bases))
        raise InputError(f"it names several bases, {listing}; put the right labels on the table's rows and columns")
    return bases[0] if bases else None


def _could_be_data(labels: list[str]) -> bool:
    """Numbers in a comment, such as 0 1 10 11 or 0.1 0.2 1.1 1.2."""
    are_numbers = all(re.fullmatch(r"[-+.0-9e]*[0-9]", label) for label in labels)
    return are_numbers and not any(re.fullmatch("00+", label) for label in labels)


def with_stated_labels(numbers: Numbers, text: str, arrays: int) -> Numbers:
    """With labels that stand apart from a ket, a matrix or a stack, which is one of so many `arrays` in the text."""
    shape = numbers.values.shape
    if not shape:
        return numbers
    levels = sorted(shape)[len(shape) // 2]  # other axes hold the two parts, or count the states
    basis = _stated_basis(text, levels, could_name_states=arrays >= levels or shape.count(levels) > 2)
    if basis is None:
        return numbers
    if shape.count(levels) == 1:
        return _kets(numbers, basis.labels, shape.index(levels))
    return _declaring(numbers, basis, "rows", () if basis.is_usual else basis.order)
