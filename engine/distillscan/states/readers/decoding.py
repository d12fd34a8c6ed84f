"""Bytes to text, for state files and scan files alike."""

import codecs
import contextlib
import json
import re

from ...errors import InputError

MAX_TEXT_BYTES = 2**27

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_DOUBLE_BYTE = ("cp932", "gb18030", "cp950", "big5hkscs")  # Shift-JIS, GBK and Big5


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even = data[:2000:2].count(0)
    odd = data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 4:  # mostly ASCII, two bytes each
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _is_json(text: str) -> bool:
    try:
        json.loads(text.lstrip("\ufeff").rstrip("\x1a\0"), strict=False)
    except (ValueError, RecursionError):
        return False
    return True


def _double_byte_json(data: bytes) -> str | None:
    """In these code pages a character's second byte can be that of a backslash, which would escape what follows."""
    for encoding in _DOUBLE_BYTE:
        with contextlib.suppress(UnicodeDecodeError):
            text = data.decode(encoding)
            if _is_json(text):
                return text
    return None


def decode(data: bytes) -> str:
    """With plain newlines. A legacy code page only affects labels and comments, so any that fits will do."""
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"it is over the limit of {MAX_TEXT_BYTES // 2**20} MiB for text")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if b"\\" in data and re.search(rb"[\x80-\xff]\\", data) and not _is_json(text):
        text = _double_byte_json(data) or text
    text = re.sub(r"\r*\n|\r|\x85|\u2028", "\n", text.replace("\ufeff", "")).rstrip("\x1a\0")
    if re.search(r"[\0-\x08\x0e-\x1a]", text):
        raise InputError("it is neither text nor a known binary format")
    return text
