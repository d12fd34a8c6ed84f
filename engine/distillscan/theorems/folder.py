"""A theorem's files. Each bears a stamp of its own text, so that one that was edited is never replaced."""

import contextlib
import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..errors import InputError
from ..store.safety.atomic import publishing

BLANK_STAMP = "distillscan theorem, stamp " + 16 * "0"
_STAMP = re.compile(r"distillscan theorem, stamp [0-9a-f]{16}")


def stamped(text: str) -> str:
    """With its first stamp filled in."""
    blank = _STAMP.sub(BLANK_STAMP, text, count=1)
    digest = hashlib.sha256(blank.encode()).hexdigest()
    return blank.replace(BLANK_STAMP, BLANK_STAMP[:-16] + digest[:16], 1)


def _is_ours(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    text = path.read_bytes().decode(errors="replace")
    return bool(_STAMP.search(text)) and stamped(text) == text


def require_room(folder: Path, names: Iterable[str]) -> None:
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is not a folder; choose another with -o")
    for path in (folder / name for name in names):
        if os.path.lexists(path) and not _is_ours(path):
            raise InputError(f"{path} exists, and is not as `theorem` wrote it; move it, or choose another folder")


def publish(folder: Path, texts: Mapping[str, str]) -> None:
    """No file is replaced before all are written."""
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as drafts:
        for name, text in texts.items():
            drafts.enter_context(publishing(folder / name)).write_bytes(text.encode())
        require_room(folder, texts)
