"""Text formats that declare their layout: JSON, MatrixMarket and Octave's."""

import cmath
import functools
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...errors import InputError, brief
from ..arrays import Numbers, StoredArray, ready
from .digits import place_entries
from .expressions import Entry, parse_entry
from .labelled import with_stated_labels
from .table import Line

Entries = dict[tuple[int, ...], Entry]

_PAIR_KEYS = [("re", "im"), ("real", "imag"), ("r", "i"), ("real", "imaginary")]
_MIRRORS = {"hermitian": np.conj, "symmetric": np.positive, "skew-symmetric": np.negative}


def _entry(text: str, place: str) -> Entry:
    entry = parse_entry(text.strip())
    if entry is None or not cmath.isfinite(entry.value):
        raise InputError(f"{place}: {brief(text)} is not a finite number")
    return entry


def _scalar(name: str, text: str) -> list[StoredArray]:
    """A lone whole number may be a party's dimension."""
    whole = re.fullmatch(r"\s*([0-9]{1,9})(\.0*)?\s*", text)
    if not whole or not name:
        return []
    return [ready(name, Numbers(np.array(int(whole[1]))))._replace(is_attribute=True)]


def _json_numbers(nested: list, shape: tuple[int, ...]) -> Numbers:
    entries: Entries = {}

    def visit(item: Any, place: tuple[int, ...]) -> None:
        if len(place) < len(shape):
            if not isinstance(item, list) or len(item) != shape[len(place)]:
                raise InputError(
                    f"the list at {list(place)} does not have {shape[len(place)]} entries, as the first does"
                )
            for index, inner in enumerate(item):
                visit(inner, (*place, index))
            return
        if isinstance(item, dict):
            parts = {key.lower(): value for key, value in item.items()}
            for real, imaginary in _PAIR_KEYS:
                if real in parts and imaginary in parts:
                    item = f"({parts[real]},{parts[imaginary]})"
                    break
        entries[place] = _entry(str(item), f"entry {list(place)}")

    visit(nested, ())
    return place_entries(shape, entries)


def _holds_rows(item: Any) -> bool:
    if isinstance(item, dict):
        return any(map(_holds_rows, item.values()))
    return isinstance(item, list) and any(isinstance(inner, list) for inner in item)


def _json_arrays(item: Any, name: str) -> Iterator[StoredArray]:
    if isinstance(item, dict):
        for key, inner in item.items():
            yield from _json_arrays(inner, f"{name}/{key}".lstrip("/"))
    elif isinstance(item, str):
        yield from _scalar(name, item)
    elif isinstance(item, list):
        shape = []
        first = item
        innermost = item
        while isinstance(first, list) and first:
            shape.append(len(first))
            innermost = first
            first = first[0]
        records = isinstance(first, dict) and any(isinstance(inner, list | dict) for inner in first.values())
        if records or any(map(_holds_rows, innermost)):  # such as a label, and then its matrix
            yield from _json_arrays(dict(enumerate(item)), name)
        elif len(shape) > 1 or isinstance(first, dict) or any(parse_entry(str(inner)) for inner in item[:100]):
            yield StoredArray(name, tuple(shape), functools.partial(_json_numbers, item, tuple(shape)))


def _untagged(item: dict[str, Any]) -> Any:
    """A complex number that is tagged with its type becomes the text of an entry."""
    match item:
        case {"__type__": "complex", "__value__": [str(real), str(imaginary)]}:
            return f"({real},{imaginary})"
    return item


def _labelled(array: StoredArray, text: str, arrays: int) -> StoredArray:
    """A list of strings beside a matrix may name its basis."""
    if len(array.shape) < 2:
        return array
    return array._replace(load=lambda: with_stated_labels(array.load(), text, arrays))


def read_json(text: str) -> list[StoredArray] | None:
    """None if the text is not JSON. Numbers stay text, because their digits tell their precision."""
    if '"' in text:
        text = re.sub(r"^\s*(```|//|#).*", "", text, flags=re.MULTILINE)
    try:
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str, object_hook=_untagged)
        arrays = list(_json_arrays(document, ""))
        tables = sum(len(array.shape) > 1 for array in arrays)
        return [_labelled(array, text, tables) for array in arrays] or None
    except RecursionError:
        raise InputError("its brackets are nested too deeply") from None
    except json.JSONDecodeError as error:
        if re.match(r'\s*\{\s*"', text):
            raise InputError(f"it is not valid JSON: {error}") from None
        return None


def _sizes(words: Sequence[str | None], line: int) -> tuple[int, ...]:
    if not all(word and re.fullmatch(r"[0-9]{1,12}", word) for word in words):
        raise InputError(f"line {line}: expected whole numbers, not {brief(' '.join(map(str, words)))}")
    return tuple(int(word or 0) for word in words)


def _spelt(words: list[str], line: int) -> Entry:
    return _entry(f"({','.join(words)})", f"line {line}")


def _coordinates(lines: list[Line], shape: tuple[int, ...]) -> Entries:
    entries: Entries = {}
    for number, text in lines:
        place = tuple(index - 1 for index in _sizes([*text.split(), ""][:2], number))
        if place in entries or not all(0 <= index < size for index, size in zip(place, shape, strict=True)):
            raise InputError(f"line {number}: this position is outside the matrix, or given twice")
        entries[place] = _spelt(text.split()[2:], number)
    return entries


def _counted(entries: list, expected: int) -> list:
    if len(entries) != expected:
        raise InputError(f"it declares {expected:,} entries, but has {len(entries):,}")
    return entries


def read_matrix_market(text: str) -> list[StoredArray]:
    header = text.lstrip().partition("\n")[0].lower().split()
    lines = [(n, line) for n, line in enumerate(text.split("\n"), start=1) if line.strip()[:1] not in "%"]
    if len(header) != 5 or not lines or header[4] not in (*_MIRRORS, "general"):
        raise InputError("its MatrixMarket header is incomplete")
    sparse = header[2] == "coordinate"
    symmetry = header[4]
    mirror = _MIRRORS.get(symmetry)
    size_line, size_text = lines[0]
    size_words = [*size_text.split(), "", ""]
    rows, columns, *count = _sizes(size_words[:3] if sparse else size_words[:2], size_line)
    if mirror and rows != columns:
        raise InputError(f"a {symmetry} matrix cannot be {rows} × {columns}")

    def load() -> Numbers:
        if sparse:
            entries = _coordinates(_counted(lines[1:], count[0]), (rows, columns))
        else:  # column by column, from the diagonal down if the rest is mirrored
            places = [(i, j) for j in range(columns) for i in range(j if mirror else 0, rows)]
            spelt = [_spelt(line.split(), number) for number, line in _counted(lines[1:], len(places))]
            entries = dict(zip(places, spelt, strict=True))
        if mirror:
            mirrored = {place[::-1]: entry._replace(value=mirror(entry.value)) for place, entry in entries.items()}
            entries = mirrored | entries
        return place_entries((rows, columns), entries)

    return [StoredArray("", (rows, columns), load)]


def _octave_numbers(fields: dict[str, str], shape: tuple[int, ...], lines: list[Line]) -> Numbers:
    numbers = _octave_entries(fields, shape, lines)
    return numbers._replace(single=numbers.single or fields["type"].startswith("float"))


def _octave_entries(fields: dict[str, str], shape: tuple[int, ...], lines: list[Line]) -> Numbers:
    if "sparse" in fields["type"]:
        (count,) = _sizes([fields.get("nnz")], 1)
        return place_entries(shape, _coordinates(_counted(lines, count), shape))
    places = list(np.ndindex(shape))
    if "diagonal" in fields["type"]:
        places = [(i, i) for i in range(min(shape))]
    elif "ndims" in fields:  # the first index runs fastest
        places = [place[::-1] for place in np.ndindex(shape[::-1])]
        lines = lines[1:]
    spelt = [_entry(word, f"line {number}") for number, line in lines for word in line.split()]
    return place_entries(shape, dict(zip(places, _counted(spelt, len(places)), strict=True)))


def read_octave(text: str) -> list[StoredArray]:
    variables: list[tuple[dict[str, str], list[Line]]] = []
    fields: dict[str, str] = {}  # what stands before the first name is dropped
    lines: list[Line] = []
    for number, line in enumerate(text.split("\n"), start=1):
        field = re.match(r"[#%] (\w+): (.*)", line)
        if field:
            key, value = field.groups()
            if key == "name":
                fields = {}
                lines = []
                variables.append((fields, lines))
            fields[key] = value.strip()
        elif line.strip()[:1] not in "#%":
            lines.append((number, line))
    arrays = []
    for fields, lines in variables:
        if not lines:
            continue
        first_number, first_text = lines[0]
        if "matrix" in fields.get("type", ""):
            words = first_text.split() if "ndims" in fields else [fields.get("rows"), fields.get("columns")]
            shape = _sizes(words, first_number)
            arrays.append(StoredArray(fields["name"], shape, functools.partial(_octave_numbers, fields, shape, lines)))
        elif fields.get("type") == "scalar":
            arrays += _scalar(fields["name"], first_text)
    return arrays
