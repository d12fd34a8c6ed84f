"""The latest state of each long work unit. Unlike a part it is replaced, and losing it costs only time."""

import zipfile
from pathlib import Path

import numpy as np

from ..search.journal import Journal
from ..version import VERSION
from .atomic import publishing
from .manifest import CHECKPOINT_SUFFIX, Manifest
from .parts import Key


def checkpoint_path(manifest: Manifest, key: Key) -> Path:
    return manifest.folder / f"{manifest.stamp}.{key[0]}-{key[1]}{CHECKPOINT_SUFFIX}"


def save_checkpoint(manifest: Manifest, key: Key, journal: Journal) -> None:
    with publishing(checkpoint_path(manifest, key)) as draft, open(draft, "xb") as stream:
        np.savez(stream, version=np.array(VERSION), **journal.to_arrays())  # type: ignore[arg-type]


def load_checkpoint(manifest: Manifest, key: Key) -> Journal:
    """An empty journal if there is none, if its checksums fail, or if another release's steps are in it."""
    try:
        with np.load(checkpoint_path(manifest, key), allow_pickle=False) as arrays:
            return Journal.from_arrays(arrays) if arrays["version"] == VERSION else Journal()
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return Journal()
