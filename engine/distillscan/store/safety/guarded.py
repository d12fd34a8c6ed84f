"""Changing a file only if it is what we take it for, while other commands do the same.

Any command may stall or die at any step, and may be told that a name is free when it is not. So the file system
itself refuses what would do harm. A free name is taken by a link or an exclusive create. A file is replaced or removed
only during a turn, by a rename through that turn's room. Any command may end another's turn by deleting its room, and
the late rename then fails. docs/architecture.md lists what this assumes of the file system.
"""

import contextlib
import errno
import os
import random
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from .atomic import change, drafting, naming_errors, sync_file, sync_folder, temporary_name

LONGEST_PAUSE = 1.0  # seconds, before another's turn is ended
ATTEMPTS = 100  # far more than rivals can cause, so that a faulty file system gives an error and no endless loop


class Hidden(OSError):
    """The file system says that a name is taken, but this machine does not show the file yet."""

    def __init__(self, path: Path) -> None:
        super().__init__(errno.EEXIST, f"{path} exists, but this machine does not show it yet")


class _TurnEnded(Exception):
    """Another command took the turn away."""


def is_vacant(path: Path) -> bool:
    """Nothing is seen there, or only the empty file that reserves the name where there are no hard links."""
    try:
        with open(path, "rb") as stream:
            return not stream.read(1)
    except OSError:
        return not os.path.lexists(path)


def make_folder(folder: Path) -> None:
    """With its parents. It may exist."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError as error:
        if os.path.lexists(error.filename) and not os.path.isdir(error.filename):
            raise
        raise Hidden(Path(error.filename)) from None


def _gate(target: Path) -> Path:
    """The folder that holds the room of whoever has the turn."""
    return target.with_name(f".{target.name}.turn")


def end_turn(target: Path) -> None:
    """Safe at any time: a command that is still alive takes another."""
    shutil.rmtree(_gate(target), ignore_errors=True)


def _take_gate(staged: Path, target: Path) -> None:
    """A folder cannot be renamed over one that holds anything, so there is never more than one room."""
    for _ in range(ATTEMPTS):
        try:
            os.rename(staged, _gate(target))
            return
        except OSError as error:
            if error.errno not in (errno.ENOTEMPTY, errno.EEXIST, errno.ESTALE):
                raise
        time.sleep(random.SystemRandom().uniform(0, LONGEST_PAUSE))  # so that rivals fall out of step
        change(target.parent)  # to see the present gate
        end_turn(target)
    raise OSError(errno.EBUSY, f"{_gate(target)} cannot be removed")


@contextlib.contextmanager
def _turn(target: Path, folder: Path) -> Iterator[Path]:
    """A room. While it exists, no other command replaces or removes `target`.

    Taking it changes the target's folder, so a file that is opened there afterwards is the present one.
    """
    staged = temporary_name(folder)
    room = temporary_name(_gate(target))
    staged.mkdir()
    try:
        (staged / room.name).mkdir()
        _take_gate(staged, target)
        yield room
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ESTALE):
            raise _TurnEnded from error
        raise
    finally:
        shutil.rmtree(staged, ignore_errors=True)
        shutil.rmtree(room, ignore_errors=True)
        with contextlib.suppress(OSError):
            room.parent.rmdir()


def _link(draft: Path, target: Path) -> bool:
    """Whether the draft took the name. Either way the name is taken afterwards."""
    try:
        os.link(draft, target)
    except FileExistsError:
        return False
    except FileNotFoundError:
        raise
    except OSError:  # no hard links here
        with contextlib.suppress(FileExistsError):
            open(target, "xb").close()
        return False
    return True


def _replace(draft: Path, target: Path, replaceable: Callable[[], bool]) -> bool:
    with _turn(target, draft.parent) as room:
        try:
            with open(target, "rb") as stream:
                reserved = not stream.read(1)
        except FileNotFoundError:
            raise Hidden(target) from None
        if not reserved and not replaceable():
            return False
        os.rename(draft, room / "new")
        os.replace(room / "new", target)
        return True


def place(
    target: Path, write: Callable[[Path], None], folder: Path, replaceable: Callable[[], bool] = lambda: False
) -> bool:
    """Write a file in `folder` and put it at `target`. False if a file is there that is not `replaceable`."""
    for _ in range(ATTEMPTS):
        with drafting(folder) as draft, contextlib.suppress(_TurnEnded):
            with naming_errors(target, draft):
                write(draft)
                sync_file(draft)
            placed = _link(draft, target) or _replace(draft, target, replaceable)
            sync_folder(target.parent)
            return placed
    raise OSError(errno.EBUSY, "other commands keep changing it")


def remove(target: Path, removable: Callable[[], bool]) -> None:
    """It may leave the file, if another command is at work on it."""
    with contextlib.suppress(_TurnEnded, FileNotFoundError), _turn(target, target.parent) as room:
        if removable():
            os.rename(target, room / "old")
