"""Commands that run step by step, each on a node with its own outdated view of the folder `work`."""

import builtins
import contextlib
import errno
import os
import shutil
import sys
import tempfile
import threading
from pathlib import Path

from distillscan.store import hdf5

CHANGES = ("os.rename", "os.link", "os.remove", "os.mkdir", "os.rmdir")
real_open, real_stat, real_lstat, real_scandir = open, os.stat, os.lstat, os.scandir


class Killed(BaseException):
    pass


class View:
    """What a node remembers, until it sleeps.

    A missing name stays missing until the node itself creates it, and a listing never grows: both are worse than NFS.
    An old file stays under its name until the node changes that folder.
    """

    def __init__(self):
        self.missing, self.files, self.listings = set(), {}, {}

    def look_up(self, path):
        if path not in self.missing:
            try:
                real_lstat(path)
                return
            except FileNotFoundError:
                self.missing.add(path)
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path)

    def file(self, path):
        if path not in self.files:
            self.look_up(path)
            descriptor, copy = tempfile.mkstemp(dir=".")
            with real_open(path, "rb") as source, real_open(descriptor, "wb") as stream:
                shutil.copyfileobj(source, stream)
            self.files[path] = copy
        return self.files[path]

    def before_change(self, path, creates, replaces):
        is_free = not os.access(path, os.F_OK)
        if replaces or (creates and is_free):
            self.missing.discard(path)
        if replaces or creates == is_free:  # so it succeeds
            folder = os.path.dirname(path)
            self.files = {name: copy for name, copy in self.files.items() if os.path.dirname(name) != folder}


class Command(threading.Thread):
    """It runs only for as many steps as it is told to. A step is a change to the file system."""

    def __init__(self, work, stale=False):
        super().__init__(daemon=True)
        self.work = work
        self.view = View() if stale else None
        self.error = self.value = None
        self.ended = self.killed = False
        self.allowed = self.steps = 0
        self.go = threading.Semaphore(0)
        self.halted = threading.Semaphore(0)
        self.start()

    def run(self):
        self.go.acquire()
        try:
            self.value = self.work()
        except Killed:
            pass
        except Exception as error:
            self.error = error
        self.ended = True
        self.halted.release()

    def before_step(self):
        while self.allowed <= 0:
            self.halted.release()
            self.go.acquire()
        if self.killed:
            raise Killed
        self.allowed -= 1
        self.steps += 1

    def advance(self, steps=10**6):
        if not self.ended:
            self.allowed = steps
            self.go.release()
            assert self.halted.acquire(timeout=60)

    def kill(self):
        """It changes nothing more, not even to clean up."""
        self.killed = True
        self.advance()


def _on_event(event, arguments):
    command = threading.current_thread()
    if not isinstance(command, Command):
        return
    if event not in CHANGES and not (event == "open" and arguments[2] & os.O_CREAT):
        return
    path = str(arguments[1] if event in ("os.rename", "os.link") else arguments[0])
    within_tree = event in ("os.remove", "os.rmdir") and arguments[1] not in (None, -1)
    if path.startswith("work/") or within_tree:
        command.before_step()
        if command.view:
            command.view.before_change(path, event not in ("os.remove", "os.rmdir"), event == "os.rename")


sys.addaudithook(_on_event)


def _view():
    return getattr(threading.current_thread(), "view", None)


def _is_shared(path):
    return isinstance(path, str | Path) and str(path).startswith("work/")


def _as_seen(path):
    if _view() and _is_shared(path) and Path(path).name in ("out.h5", "scan.h5"):
        return Path(_view().file(str(path)))
    return path


def _open(path, mode="r", *arguments, **options):
    return real_open(_as_seen(path) if mode == "rb" else path, mode, *arguments, **options)


def _looking_up(function):
    def stat(path, **options):
        if _view() and _is_shared(path) and str(path) not in _view().files:
            _view().look_up(str(path))
        return function(path, **options)

    return stat


def _scandir(folder="."):
    if not _view() or not (_is_shared(folder) or isinstance(folder, int)):
        return real_scandir(folder)
    with real_scandir(folder) as listing:
        entries = list(listing)
    known = _view().listings.setdefault(real_stat(folder).st_ino, {entry.name for entry in entries})
    return _Listing(entry for entry in entries if entry.name in known)


class _Listing(list, contextlib.AbstractContextManager):
    def __exit__(self, *_):
        pass


def _sleep(_):
    if _view():
        threading.current_thread().view = View()


def _no_link(*_, **__):
    raise PermissionError(errno.EPERM, os.strerror(errno.EPERM))


def install(monkeypatch, links):
    """No locks, and no waiting."""
    open_ours = hdf5.open_ours

    def open_as_seen(path):
        try:
            return open_ours(_as_seen(path))
        except FileNotFoundError:
            return open_ours(Path("missing"))

    monkeypatch.setattr("fcntl.flock", lambda *_: None)
    monkeypatch.setattr("os.fsync", lambda _: None)  # only for speed
    monkeypatch.setattr("time.sleep", _sleep)
    monkeypatch.setattr(builtins, "open", _open)
    monkeypatch.setattr(hdf5, "open_ours", open_as_seen)
    monkeypatch.setattr("os.stat", _looking_up(real_stat))
    monkeypatch.setattr("os.lstat", _looking_up(real_lstat))
    monkeypatch.setattr("os.scandir", _scandir)
    if not links:
        monkeypatch.setattr("os.link", _no_link)
