"""Which cores the referee has accepted. One is checked once for an installation, and anew for each `verify`."""

import contextlib
import hashlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path

import numpy as np

from ...caching import cache_folders
from .core import Core, check_core
from .representation import Refusal

QUIET_SECONDS = 5.0  # between two lines of progress

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_rulings: dict[str, bool] = {}
_fresh_rulings: ContextVar[dict[str, bool] | None] = ContextVar("fresh_rulings", default=None)
_checking = threading.Lock()  # so that threads do not check one core side by side


@contextlib.contextmanager
def checking_anew() -> Iterator[None]:
    """Within it, no earlier ruling counts."""
    token = _fresh_rulings.set({})
    try:
        yield
    finally:
        _fresh_rulings.reset(token)


def _digest(core: Core) -> str:
    """Of the core and of the code that checks it."""
    digest = hashlib.sha256(_SOURCES)
    for array in core:
        digest.update(repr((array.shape, array.dtype.str)).encode())
        digest.update(np.ascontiguousarray(array).tobytes())
    return digest.hexdigest()


def _progress(levels: int) -> Callable[[float], None]:
    last = time.monotonic()

    def tell(share: float) -> None:
        nonlocal last
        if time.monotonic() - last > QUIET_SECONDS:
            last = time.monotonic()
            print(f"checking the core for {levels} levels exactly: {share:.0%}", file=sys.stderr, flush=True)

    return tell


def _holds(core: Core) -> bool:
    try:
        check_core(core, _progress(core.inner_weight.size))
    except Refusal:
        return False
    return True


def _holds_or_held(core: Core, digest: str) -> bool:
    marks = [folder / "accepted-cores" / digest for folder in cache_folders()]
    for mark in marks:
        with contextlib.suppress(OSError):
            if mark.is_file():
                return True
    if not _holds(core):
        return False
    for mark in marks:
        with contextlib.suppress(OSError):
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.touch()
            break
    return True


def is_accepted(core: Core) -> bool:
    digest = _digest(core)
    fresh = _fresh_rulings.get()
    if fresh is not None:
        if digest not in fresh:
            fresh[digest] = _holds(core)
        return fresh[digest]
    if digest not in _rulings:
        with _checking:
            if digest not in _rulings:  # another thread may have ruled meanwhile
                _rulings[digest] = _holds_or_held(core, digest)
    return _rulings[digest]
