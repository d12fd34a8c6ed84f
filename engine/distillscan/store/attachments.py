"""Attachments in an HDF5 group.

`key` lists them. Each name has a dataset with all their values end to end, and `<name>_shape` with the shape of
each one's array: padded with −1, and all −1 where it has none. The arrays that attachments share are an entry of
their own, stored once; `shared` has the upper and the lower 32 bits of its key.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import h5py
import numpy as np

from ..model.attachments import LINKS, SHARED_PREFIX, Attachment, key_of, links_of, links_to
from .contents import Dataset
from .dimensions import Dimensions

AXES = 3
REFERENCE = "shared"
KEPT_SHARED = 64  # entries that stay in memory once they are read
BATCH = 256  # attachments written at a time
_GROWING = {"maxshape": (None,), "chunks": (2**12,), "compression": "gzip", "compression_opts": 1, "shuffle": True}


def _entries(attachments: Iterable[tuple[int, Attachment]]) -> Iterator[tuple[int, Attachment]]:
    written = set()
    for key, attachment in attachments:
        shared = {name: array for name, array in attachment.items() if name.startswith(SHARED_PREFIX)}
        own = {name: array for name, array in attachment.items() if name not in shared}
        if shared:
            shared_key = key_of(shared)
            own[REFERENCE] = links_to([shared_key])[0]
            if shared_key not in written:
                written.add(shared_key)
                yield shared_key, shared
        yield key, own


def write_attachments(group: h5py.Group, attachments: Iterable[tuple[int, Attachment]]) -> None:
    keys: list[int] = []
    shapes: dict[str, dict[int, tuple[int, ...]]] = defaultdict(dict)
    waiting = _entries(attachments)
    while batch := list(itertools.islice(waiting, BATCH)):
        values = defaultdict(list)
        for key, attachment in batch:
            for name, array in attachment.items():
                shapes[name][len(keys)] = array.shape
                values[name].append(array.ravel())
            keys.append(key)
        for name, arrays in values.items():
            if name not in group:
                group.create_dataset(name, (0,), "f8", **_GROWING)
            dataset = group[name]
            end = len(dataset)
            dataset.resize((end + sum(map(len, arrays)),))
            dataset[end:] = np.concatenate(arrays)
    group["key"] = np.array(keys, "i8")
    for name, known in shapes.items():
        table = np.full((len(keys), AXES), -1, "i4")
        for place, shape in known.items():
            table[place, : len(shape)] = shape
        group.create_dataset(f"{name}_shape", data=table, compression="gzip")


def _array_names(group: Iterable[str]) -> list[str]:
    return [name.removesuffix("_shape") for name in group if name.endswith("_shape")]


def name_attachment_axes(group: h5py.Group) -> None:
    """For other programs, which read result files but not parts."""
    dimensions = Dimensions(group)
    dimensions.attach(group["key"], ["entry"])
    for name in _array_names(group):
        dimensions.attach(group[name], [f"{name}_index"])
        dimensions.attach(group[f"{name}_shape"], ["entry", "array_axis"])


class StoredAttachments(Mapping[int, Attachment]):
    """Read on demand, so the group must stay open."""

    def __init__(self, group: Mapping[str, Dataset]) -> None:
        self._places: dict[int, int] = {}
        self._layout: dict[str, tuple[Dataset, np.ndarray, np.ndarray]] = {}
        self._shared: dict[int, Attachment] = {}
        if not group:
            return
        self._places = {key: place for place, key in enumerate(group["key"][()].tolist())}
        for name in _array_names(group):
            shapes = group[f"{name}_shape"][()]
            sizes = np.where(shapes[:, 0] < 0, 0, abs(shapes).prod(axis=1, dtype=int))
            self._layout[name] = group[name], shapes, np.append(0, sizes.cumsum())

    def __len__(self) -> int:
        return len(self._places)

    @property
    def numbers(self) -> int:
        """How many they hold in all."""
        return sum(int(ends[-1]) for _, _, ends in self._layout.values())

    def __iter__(self) -> Iterator[int]:
        return iter(self._places)

    def __contains__(self, key: object) -> bool:
        return key in self._places

    def __getitem__(self, key: int) -> Attachment:
        attachment = self._entry(key)
        if REFERENCE not in attachment:
            return attachment
        (shared_key,) = links_of({LINKS: attachment.pop(REFERENCE)})
        shared = self._shared.get(shared_key) or self._entry(shared_key)
        if len(self._shared) >= KEPT_SHARED:
            self._shared = {}
        self._shared[shared_key] = shared
        return attachment | shared

    def _entry(self, key: int) -> Attachment:
        place = self._places[key]
        return {
            name: values[ends[place] : ends[place + 1]].reshape(shapes[place][shapes[place] >= 0])
            for name, (values, shapes, ends) in self._layout.items()
            if shapes[place, 0] >= 0
        }
