"""A table of numbers in text, with whatever titles, labels and separators surround it.

Every plausible dialect is tried. A reading counts only if it gives a state's shape, and two different
readings are an error, never a guess.
"""

import cmath
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError, brief
from ..arrays import Numbers
from ..dims import MAX_ORDER
from .digits import gather
from .expressions import Entry, parse_entry
from .labelled import with_labels
from .labels import understood_basis
from .shapes import SMALLEST, as_complex
from .stacks import unstack

Line = tuple[int, str]  # its number, and its text

MARGIN = 100  # lines of titles and notes that the size limit allows for
SPACES = "spaces"
SPACED_IMAGINARY = "spaces, where 1 -2i is one number"
_ROLES = (
    ("row", "i", "m", "bra"),
    ("col", "column", "j", "n", "ket"),
    ("re", "real", "value", "val", "entry"),
    ("im", "imag", "img", "imaginary"),
)
_COLUMN_BLOCK = re.compile(r"\s*Columns? \d+( (through|and) \d+)?:?\s*")
_SCALE = re.compile(r"\s*(?:Common scale factor is\s+(\S+)|(\S+)\s+\*)\s*")
_BRACKETED = re.compile(r"\([0-9]*\.[0-9]+\)")
_NOT_DECIMAL_COMMA = re.compile(r"\.|^\(-?[0-9]+,-?[0-9]+\)$")  # a point, or a pair such as (0,1)
_IMAGINARY = re.compile(r"[-+][0-9.].*(i|j|im|I)")


class Misfit(InputError):
    """Why one dialect fails, and how many numbers it read first: the furthest is the one to report."""

    def __init__(self, message: str, progress: int = 0) -> None:
        super().__init__(message)
        self.progress = progress


class _Table(NamedTuple):
    numbers: Numbers
    row_labels: list[str]
    column_labels: list[str]


class _Block(NamedTuple):
    entries: list[list[Entry]]
    row_labels: list[str]
    column_labels: list[str]


class _Row(NamedTuple):
    line: int
    cells: list[str]
    entries: list[Entry | None]

    def without(self, columns: set[int]) -> "_Row":
        return self.only([column for column in range(len(self.cells)) if column not in columns])

    def only(self, columns: Sequence[int]) -> "_Row":
        cells = dict(enumerate(self.cells))
        entries = dict(enumerate(self.entries))
        return _Row(self.line, [cells.get(i, "") for i in columns], [entries.get(i) for i in columns])


def _split(text: str, separator: str) -> list[str]:
    """At separators outside quotes and brackets."""
    spaced = separator in (SPACES, SPACED_IMAGINARY)
    if spaced:
        text = re.sub(r" ([-+*/^]) ", r"\1", " ".join(text.split()))
    cells: list[str] = []
    cell = ""
    depth = 0
    quoted = False
    mark = " " if spaced else separator
    for piece in text.split(mark):
        cell += piece
        depth += piece.count("(") + piece.count("[") - piece.count(")") - piece.count("]")
        quoted ^= piece.count('"') % 2 == 1
        if (depth > 0 or quoted) and len(cell) < 1000:
            cell += mark
        elif separator == SPACED_IMAGINARY and cells and _IMAGINARY.fullmatch(cell) and cells[-1][-1:] not in "ijmI":
            cells[-1] += cell
            cell = ""
        else:
            cells.append(cell.strip().strip("\"'").strip())
            cell = ""
    if cell:
        cells.append(cell)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _parse_with_decimal_comma(text: str) -> Entry | None:
    if _NOT_DECIMAL_COMMA.search(text):
        return None
    return parse_entry(text.replace(",", "."))


def _read_row(line: Line, separator: str, decimal_comma: bool, height: int) -> _Row:
    number, text = line
    cells = _split(text, separator)
    parts = 2 if height <= MAX_ORDER + MARGIN else 1  # one way may hold real and imaginary parts
    if len(cells) > parts * MAX_ORDER + 8:
        raise Misfit(f"line {number} has {len(cells):,} entries; the limit is {MAX_ORDER:,} levels", len(cells))
    parse = _parse_with_decimal_comma if decimal_comma else parse_entry
    return _Row(number, cells, [parse(cell) for cell in cells])


def _is_data(row: _Row) -> bool:
    """Damaged data too: a row must never pass for a title and vanish."""
    cells = [(cell, entry) for cell, entry in zip(row.cells, row.entries, strict=True) if cell]
    if not all(entry for _, entry in cells) and understood_basis([cell for cell, _ in cells]):  # as in 1, X, Y, Z
        return False
    if not all(entry for _, entry in cells) and not re.search("[0-9]", "".join(row.cells)):  # as in i, j, re, im
        return False
    like_numbers = sum(bool(entry or re.match(r"[-+(]?\.?[0-9](?!.*[^\W\d]{3})", cell)) for cell, entry in cells)
    if 2 * like_numbers > len(cells):
        return True
    if len(cells) != 2:
        return False
    label, _ = cells[0]
    _, amplitude = cells[1]
    return amplitude is not None and label[0] in "|<⟨"


def _are_labels(cells: Sequence[str]) -> bool:
    """Numbers that count rows or columns, such as 0 1 2 3 or 00 01 10 11."""
    if len(cells) < SMALLEST or not all(re.fullmatch(r"[0-9]{1,12}", cell) for cell in cells):
        return False
    if any(re.fullmatch("00+", cell) for cell in cells) and len(set(cells)) > 1:
        return True
    basis = understood_basis(cells)
    if basis and basis.dims:
        return True
    return set(cells[0]) in ({"0"}, {"1"}) and all(int(a) < int(b) for a, b in itertools.pairwise(cells))


def _strip_labels(rows: list[_Row], above: list[_Row]) -> tuple[list[_Row], list[str], list[_Row]]:
    """The rows without their labels, those labels, and the lines above the numbers."""
    width = len(rows[-1].cells)
    while len(rows) > width >= SMALLEST and len(rows[0].cells) < width - 1:  # a line that gives sizes or a date
        rows = rows[1:]
    heading = [cell for cell in rows[0].cells if cell]
    if len(rows) > SMALLEST and len(rows) - width in (0, 1) and _are_labels(heading[-(len(rows) - 1) :]):
        above = [*above, rows[0]]
        rows = rows[1:]
    if len(rows) == 1 and not re.fullmatch(r"(?!NA$|na$)[^\W\d]\w*[ :=]*|\|\w+[>⟩]", rows[0].cells[0]):
        return rows, [], above  # a damaged first entry must not pass for the name of a lone row
    if any("" in row.cells for row in rows):
        filled = {column for row in rows for column, cell in enumerate(row.cells) if cell}
        rows = [row.without(set(range(len(row.cells))) - filled) for row in rows]
    named = 2 * sum(row.entries[0] is None for row in rows) > len(rows)
    has_room_for_labels = len(rows[0].cells) in (2, 3, len(rows) + 1, 2 * len(rows) + 1)
    first_cells = [row.cells[0] for row in rows]
    are_distinct = len(set(first_cells)) == len(rows)  # in a list of entries, each row's index recurs
    counted = has_room_for_labels and are_distinct and _are_labels(first_cells)
    if not (named or counted):
        return rows, [], above
    return [row.without({0}) for row in rows], first_cells, above


def _column_labels(above: list[_Row], width: int) -> list[str]:
    """From the nearest line that has a cell for each column. It may also head the labels and the remarks."""
    headings = [[cell for cell in row.cells if cell] for row in reversed(above[-3:])]
    headings = [cells for cells in headings if len(cells) >= width or 2 * len(cells) == width]
    for cells in headings:
        for first in range(min(len(cells) - width, 2), -1, -1):
            if understood_basis(cells[first : first + width]):
                return cells[first : first + width]
    return headings[0][-width:] if headings and len(headings[0]) <= width + 1 else []


def _named_columns(heading: _Row) -> list[int] | None:
    """Where a heading puts the row, the column, the value and any imaginary part of a list of entries."""
    names = [re.sub(r"[\W_]|rho|part|index", "", cell.lower()) for cell in heading.cells]
    places = [[place for place, name in enumerate(names) if name in role] for role in _ROLES]
    if not all(places[:3]) or max(map(len, places)) != 1:
        return None
    return [columns[0] for columns in places if columns]


def _labels_on_the_right(rows: list[_Row]) -> list[str]:
    cells = [cell for row in rows for cell in row.cells[len(rows) : len(rows) + 1]]
    is_last = all(len(row.cells) == len(rows) + 1 for row in rows)
    return cells if is_last and not any(map(parse_entry, cells)) and understood_basis(cells) else []


def _without_remarks(rows: list[_Row]) -> list[_Row]:
    """A column of words to the right of a square table."""
    extra = [cell for row in rows for cell in row.cells[len(rows) :]]
    wordy = len(rows) >= SMALLEST and all(re.search(r"[^\W\d]{2}", cell) and not parse_entry(cell) for cell in extra)
    if not wordy:
        return rows
    return [row.only(range(min(len(row.cells), len(rows)))) for row in rows]


def _block(rows: list[_Row], titled: bool) -> _Block:
    """The entries of consecutive lines, which must form a rectangle."""
    marks = [index for index, row in enumerate(rows) if _is_data(row) or not titled]
    if not marks:
        raise Misfit("it holds no table of numbers")
    named = _named_columns(rows[marks[0] - 1]) if marks[0] else None
    above = rows[: marks[0]]
    rows = rows[marks[0] : marks[-1] + 1]
    row_labels: list[str] = []
    progress = sum(entry is not None for row in rows for entry in row.entries)
    if named and min(len(row.cells) for row in rows) > max(named[:3]):
        rows = [row.only(named) for row in rows]
        above = []
    elif titled:
        rows, row_labels, above = _strip_labels(rows, above)
        row_labels = row_labels or _labels_on_the_right(rows)
        rows = _without_remarks(rows)
    widths = [len(row.cells) for row in rows]
    usual = max(set(widths), key=widths.count)
    for row in rows:
        for column, (cell, entry) in enumerate(zip(row.cells, row.entries, strict=True), start=1):
            if _BRACKETED.fullmatch(cell):
                raise Misfit(
                    f"line {row.line}, entry {column} is {cell}, which a spreadsheet writes for a negative", progress
                )
            if entry is None or not cmath.isfinite(entry.value):
                if not cell:
                    fault = "is empty"
                elif entry:
                    fault = f"is {brief(cell)}, NaN or infinite"
                else:
                    fault = f"is {brief(cell)}, not a number"
                raise Misfit(f"line {row.line}, entry {column} {fault}", progress)
        if len(row.cells) != usual or not usual:
            raise Misfit(f"line {row.line} has {len(row.cells)} entries, but other rows have {usual}", progress)
    entries = [[entry for entry in row.entries if entry] for row in rows]
    return _Block(entries, row_labels, _column_labels(above, usual))


def _read(blocks: list[list[Line]], separator: str, decimal_comma: bool, titled: bool, width: int | None) -> _Table:
    read = []
    for block in blocks:
        rows = [_read_row(line, separator, decimal_comma, len(block)) for line in block]
        read.append(_block([row for row in rows if row.cells], titled))
    parts = [block.entries for block in read]
    labels = read[0].row_labels, [label for block in read for label in block.column_labels]
    progress = sum(len(part) * len(part[0]) for part in parts)
    if len({len(part) for part in parts}) > 1:
        raise Misfit("its blocks of columns have different numbers of rows", progress)
    try:
        numbers = gather([list(itertools.chain(*pieces)) for pieces in zip(*parts, strict=True)])
        if width and numbers.values.shape[1] != width:
            raise InputError(f"its rows have {numbers.values.shape[1]} entries, not {width}")
        keeps_shape = width or unstack(numbers) is not None
        return _Table(numbers if keeps_shape else as_complex(numbers), *labels)
    except InputError as error:
        raise Misfit(str(error), progress) from None


def _dialects(text: str) -> Iterator[tuple[str, bool]]:
    separators = [mark for mark in ",;\t|" if mark in text] + [SPACES]
    if re.search(r"[0-9.] +[-+][0-9.]+(e[-+]?[0-9]+)?[ijI]", text):
        separators.append(SPACED_IMAGINARY)
    for separator in separators:
        yield separator, False
        if re.search(r"[0-9],[0-9]", text) and (separator != "," or '"' in text):
            yield separator, True


def read_table(lines: list[Line], titled: bool = True, width: int | None = None) -> Numbers:
    """If `titled`, text around the table is passed over, and its labels are read.

    A table whose `width` is known need not have a state's shape.
    """
    lines = [(number, text) for number, text in lines if re.search(r"[^\s|:;,=_-]", text)]
    scale = 1.0
    for line in lines[:20]:  # MATLAB's and Octave's displays take out a common factor
        _, text = line
        match = _SCALE.fullmatch(text)
        factor = parse_entry(match[1] or match[2]) if match else None
        if factor:
            lines = [other for other in lines if other is not line]
            scale = factor.value.real
    cuts = [index for index, (_, text) in enumerate(lines) if _COLUMN_BLOCK.fullmatch(text)] or [-1]
    blocks = [lines[first + 1 : end] for first, end in itertools.pairwise([*cuts, len(lines)])]
    height = max(map(len, blocks))
    if height > 2 * MAX_ORDER + MARGIN:
        raise InputError(f"its table has {height:,} lines; the limit is {MAX_ORDER:,} levels")
    readings = []
    misfits = []
    for separator, decimal_comma in _dialects("\n".join(text for _, text in lines)):
        try:
            readings.append(_read(blocks, separator, decimal_comma, titled, width))
        except Misfit as misfit:
            misfits.append(misfit)
    if not readings:
        raise InputError(str(max(misfits, key=lambda misfit: misfit.progress)))
    if any(not np.array_equal(reading.numbers.values, readings[0].numbers.values) for reading in readings):
        raise InputError("its numbers can be read in more than one way; separate them with semicolons or tabs")
    table = max(readings, key=lambda reading: len(reading.row_labels) + len(reading.column_labels))
    return with_labels(*table).times(scale)
