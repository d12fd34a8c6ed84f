"""The kernels' source files, as they were before any was imported.

Modules are imported when first needed, so after an upgrade a running process may hold some old ones and some new.
"""

import hashlib
import os
from pathlib import Path
from typing import NamedTuple

_FOLDER = Path(__file__).parent


class Sources(NamedTuple):
    digest: str
    modified: tuple[int, ...]  # these also betray a change that was undone


def _read() -> Sources | None:
    digest = hashlib.sha256()
    modified = []
    try:
        for path in sorted(_FOLDER.rglob("*.py")):
            with path.open("rb") as file:
                digest.update(path.relative_to(_FOLDER).as_posix().encode() + hashlib.sha256(file.read()).digest())
                modified.append(os.fstat(file.fileno()).st_mtime_ns)
    except OSError:  # an upgrade is under way
        return None
    return Sources(digest.hexdigest(), tuple(modified)) if modified else None


_AT_IMPORT = _read()


def imported_digest() -> str | None:
    """The hash of the sources of every kernel imported so far. None if they have changed, since it is then unknown."""
    if _AT_IMPORT is None or _read() != _AT_IMPORT:
        return None
    return _AT_IMPORT.digest
