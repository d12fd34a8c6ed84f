"""Text files: a bare table, or matrices in brackets as MATLAB, Mathematica, Julia and Python write them."""

import contextlib
import re
from collections.abc import Iterator

import numpy as np

from ...errors import InputError, brief
from ..arrays import Numbers, StoredArray, ready
from ..kinds import COUNTS_ARE_NOT_READ
from . import headings
from .expressions import parse_entry
from .imaginary_parts import names_a_part, with_repeated_parts_joined
from .labelled import with_stated_labels
from .labels import understood_basis
from .shapes import SMALLEST
from .table import Line, read_table

_LOOKALIKES = str.maketrans(dict.fromkeys("−–‐‑", "-") | dict.fromkeys("\xa0\u2009\u202f\f", " ") | {"\u200b": ""})
_COMMENT = re.compile(
    r"\(\*.{0,5000}?\*\)|(?:#(?![A-Z/0]+[!?]|N/A)|(?<![0-9])%|(?<![0-9])//|^[ \t]*!)[^\n]*", re.S | re.M
)
_CHANNEL = "|".join(headings.QISKIT_KINDS)
_CONSTRUCTOR = rf"(?:\w{{1,10}}\.)?(?:array|asarray|[mM]atrix|Qobj|DensityMatrix|Statevector|tensor|{_CHANNEL})\("
_WRAPPER = rf"(?:{_CONSTRUCTOR}|MatrixForm\[|[A-Za-z]{{1,10}}(?:64|32))"
_BEFORE = re.compile(rf"\s*+(?:(?:[^=]*\s)?([^\s=]+)\s*+:?=)?+\s*+(.*?)[\s*]*+(?:{_WRAPPER}){{0,3}}\s*")
_AFTER = re.compile(
    r"[\s,]*+(?:(?:dtype|dims|input_dims)\s*=.*?)?[)\]]*+\s*+(?://\s*MatrixForm)?\s*+([*/].*?)?[\s;,]*+"
)
_SINGLE = re.compile(r"complex64|[fF]loat32|ComplexF32")
_TITLE = re.compile(r"\W{0,9}[^\W\d]{2}[^,;\t]{0,80}[\s,;]*")
_DIMS = re.compile(r"\bdims ?[=:] ?[\[({]{0,2}([0-9]{1,4}(?:(?: ?[,x×] ?| )[0-9]{1,4}){1,19})")
_SETTING = r"(?:[HVDARL][^\w\n]{0,3}){2}|(?:[XYZ][^\w\n]{0,3}){2}(?:[-+01][^\w\n]{0,3}){0,2}"
_COUNT = re.compile(rf"^[^\w\n]{{0,3}}(?:{_SETTING})[^\w\n]{{0,40}}[0-9]+(?![0-9]*[.,]?[0-9/])", re.M)
_COUNTS_HEADING = re.compile(r"\b(?:counts|coincidences?)\b|^\W{0,3}(?:[HVDARL]\W{1,20}){5}[HVDARL]\b", re.I | re.M)
_CALL = re.compile(r"(Sqrt|Exp|Cos|Sin|Complex|MatrixForm)$")


def _groups(text: str) -> Iterator[tuple[int, int]]:
    """The spans of outermost lists. Brackets after a function's name are no list."""
    opened: list[tuple[int, bool]] = []
    depth = 0
    for mark in re.finditer(r"[\[\]{}]", text):
        if mark[0] in "[{":
            start = mark.start()
            is_list = not _CALL.search(text[max(0, start - 10) : start])
            opened.append((start, is_list))
            if is_list:
                depth += 1
        elif opened:
            start, is_list = opened.pop()
            if not is_list:
                continue
            depth -= 1
            if not depth:
                yield start, mark.end()


def _lines(text: str, first: int = 1) -> list[Line]:
    return list(enumerate(text.split("\n"), start=first))


def _as_pairs(row: str) -> str:
    """A list within a row is a complex number."""
    return re.sub(r"(?<!\w)[\[{]\s*([^\[\]{},\s]+)[,\s]+([^\[\]{},\s]+)\s*[\]}]", r"(\1,\2)", row)


def _rows(body: str, line: int, flat: bool) -> list[Line]:
    """The rows within a list's brackets."""
    inner = list(_groups(body))
    if inner:
        rows = []
        done = 0
        for start, end in [*inner, (len(body), len(body))]:
            line += body.count("\n", done, start)
            stray = body[done:start].strip(" \t\n,;")
            if stray:
                raise InputError(f"line {line}: {brief(stray)} stands between the rows")
            rows.append((line, _as_pairs(body[start + 1 : end - 1].replace("\n", " "))))
            line += body.count("\n", start, end)
            done = end
        return rows
    body = body.replace("\n", " ") if flat else re.sub(r"\.\.\.[ \t]*\n", " ", body)
    return [(number, row) for number, text in _lines(body, line) for row in text.split(";")]


def _scale(before: str, after: str | None) -> complex | None:
    """The number that multiplies a matrix, as in 1/2 {{…}} or [...]/2."""
    entry = parse_entry(f"({before or 1}){after or ''}")
    return entry.value if entry else None


def _name_of(title: str) -> str:
    return re.sub(r"\W+", "_", title).strip("_")


def _part_title(before: str) -> str | None:
    """The line above a matrix names it if it speaks of a real or an imaginary part."""
    title = before[-200:].rstrip().rpartition("\n")[2]
    return _name_of(title) if _TITLE.fullmatch(title) and names_a_part(title) else None


def _qiskit_channel(name: str, body: str, line: int, after: str) -> Numbers:
    matrices = [(0, len(body))]
    if name == "Kraus":
        matrices = [(start + 1, end - 1) for start, end in _groups(body)]
    blocks = [_rows(body[start:end], line + body.count("\n", 0, start), flat=True) for start, end in matrices]
    if len(set(map(len, blocks))) != 1:
        raise InputError(f"line {line}: {name}(…) needs a list of matrices of one size")
    rows = [row for block in blocks for row in block]
    _, first = rows[0]
    numbers = read_table(rows, titled=False, width=first.count(",") + 1)
    return headings.with_qiskit_class(numbers, name, after, len(blocks))


def _bracketed(text: str) -> list[StoredArray]:
    arrays: list[StoredArray] = []
    loose_rows: list[Line] = []
    line = 1
    counted = 0
    last_end = 0  # of the previous matrix
    for start, end in _groups(text):
        line += text.count("\n", counted, start)
        counted = start
        body = text[start + 1 : end - 1]
        if len(re.findall(r"[^\s,;]+", body[:5000])) < SMALLEST:
            continue
        if re.search(r"\bdims\s*=\s*$", text[max(0, start - 12) : start]):
            continue
        left = text[max(0, start - 200) : start].rpartition("\n")[2]
        right = text[end : end + 200].partition("\n")[0]
        before = _BEFORE.fullmatch(left)
        after = _AFTER.fullmatch(right)
        scale = _scale(before[2], after[1]) if before and after else None
        name = before[1] if before else None
        channel = re.search(rf"\b({_CHANNEL})\((?:{_CONSTRUCTOR})?$", left)
        above = text[last_end:start]
        last_end = end
        if channel and scale == 1:
            numbers = _qiskit_channel(channel[1], body, line, text[end : end + 200])
            arrays.append(ready(name or str(len(arrays) + 1), numbers))
            continue
        name = name or _part_title(above)
        rows = _rows(body, line, flat=text[start] == "{" or "array(" in left)
        if scale is None:
            if len(rows) > 1:
                raise InputError(f"line {line}: cannot work out {brief(f'{left}[…]{right}')}; save the matrix itself")
        elif len(rows) == 1 and not name and scale == 1:
            loose_rows += rows
        else:
            heading = headings.qutip_heading(above)
            numbers = read_table(rows, titled=False, width=headings.qutip_width(heading)).times(scale)
            numbers = headings.with_qutip_heading(numbers, heading)
            single = numbers.single or bool(_SINGLE.search(left + right))
            arrays.append(ready(name or str(len(arrays) + 1), numbers._replace(single=single)))
    if loose_rows:
        arrays.append(ready(str(len(arrays) + 1), read_table(loose_rows, titled=False)))
    return arrays


def _is_labelled_row(text: str) -> bool:
    """With spaces between them, labels or a label and its numbers look like a title."""
    words = text.split()
    return len(words) >= SMALLEST and bool(understood_basis(words) or all(map(parse_entry, words[1:])))


def _titled_blocks(lines: list[Line]) -> list[StoredArray]:
    """Several tables, each named by the words above it, such as "Real part" and "Imaginary part"."""
    blocks: list[tuple[str, list[Line]]] = []
    for number, text in lines:
        if _TITLE.fullmatch(text) and not _is_labelled_row(text):
            blocks.append((_name_of(text), []))
        elif text.strip(" \t,;"):
            if not blocks:
                return []
            _, rows = blocks[-1]
            rows.append((number, text))
    tables = [(title, rows) for title, rows in blocks if rows]
    if len(tables) < 2:
        return []
    return [ready(title, read_table(rows)) for title, rows in tables]


def _tables(lines: list[Line]) -> list[StoredArray]:
    try:
        return [ready("", read_table(lines))]
    except InputError as error:
        with contextlib.suppress(InputError):
            blocks = _titled_blocks(lines)
            if blocks:
                return blocks
        raise error


def _stated_dims(text: str) -> list[StoredArray]:
    """As QuTiP and Qiskit print them, or as a title or a comment gives them."""
    arrays = []
    for match in _DIMS.finditer(text[:2000] + "\n" + text[-200:]):
        dims = np.array([int(word) for word in re.findall(r"[0-9]+", match[1])])
        qiskit = re.search(r"DensityMatrix\(|Statevector\(", text[:2000])  # it lists its rightmost party first
        arrays.append(ready("dims", Numbers(dims[::-1] if qiskit else dims))._replace(is_attribute=True))
    return arrays


def _described(array: StoredArray, text: str, arrays: int, is_alone: bool) -> StoredArray:
    """With what comments and titles say. Among several matrices, it is not known which one a title means."""
    numbers = array.load()
    if numbers.declared is None:
        numbers = with_stated_labels(numbers, text, arrays)
    if is_alone and not (numbers.declared and numbers.declared.from_qutip):
        numbers = headings.with_title(numbers, text)
    return ready(array.name, numbers)


def _arrays(text: str) -> list[StoredArray]:
    try:
        return _bracketed(text) or _tables(_lines(text))
    except InputError as error:
        head = text[:20_000]
        if len(_COUNT.findall(head)) >= SMALLEST or (_COUNTS_HEADING.search(head) and "." not in head[200:]):
            raise InputError(f"{error}. It looks like measured counts, and {COUNTS_ARE_NOT_READ}") from None
        raise


def read_text(original: str) -> list[StoredArray]:
    dims = _stated_dims(original)
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), original.translate(_LOOKALIKES))
    text = text.replace("\\\n", "")  # Mathematica breaks long numbers
    shortened = re.search(r"[⋮⋱]|\s(\.\.\.|…),?[ \t]+[-(0-9]", text)
    if shortened:
        line = text.count("\n", 0, shortened.end()) + 1
        raise InputError(f"line {line}: this is a shortened display, with entries left out; save the whole matrix")
    arrays = _arrays(text)
    is_alone = len(arrays) == 1 or all(names_a_part(array.name) for array in arrays)
    described = [_described(array, original, len(arrays), is_alone) for array in arrays]
    return with_repeated_parts_joined(described) + dims
