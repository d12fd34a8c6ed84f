"""Reading a file's datasets, each compared with its checksum when it is first used."""

from pathlib import Path
from typing import Any, TypeAlias

import h5py
import numpy as np

from ..errors import InputError
from .checksums import CHECKSUMS, change_of, stored_table
from .hdf5 import damaged, reading


class CheckedDataset:
    """Indexed like a dataset. Not even its shape is told before all of it has been checked."""

    def __init__(self, contents: "Contents", name: str) -> None:
        self._contents = contents
        self._name = name

    @property
    def _dataset(self) -> h5py.Dataset:
        return self._contents.checked_dataset(self._name)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._dataset.shape

    @property
    def size(self) -> int:
        return self._dataset.size

    def __len__(self) -> int:
        return len(self._dataset)

    def __getitem__(self, index: Any) -> Any:
        with reading(self._contents.path):
            return self._dataset[index]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[()], dtype)


Dataset: TypeAlias = CheckedDataset | h5py.Dataset


class Contents:
    """The root's attributes are checked at once. What has no checksum, such as a user's addition, is read as it is.

    Unless `checked`, the datasets are HDF5's own, with its own errors.
    """

    def __init__(self, file: h5py.File, path: Path, checked: bool = True) -> None:
        self.file = file
        self.path = path
        self._checked = checked
        self._checksums: dict[str, str] = {}
        self._passed: dict[str, h5py.Dataset] = {}
        with reading(path):
            if checked and CHECKSUMS in file.attrs:
                table = stored_table(file)
                if table is None:
                    raise damaged(path, f"the attribute {CHECKSUMS} was changed after the scan")
                self._checksums = table
        for entry in self._checksums:
            if entry.startswith("@"):
                self._require_unchanged(entry)

    @property
    def has_checksums(self) -> bool:
        return bool(self._checksums)

    def require_open(self) -> None:
        """A closed file is no damaged one."""
        if not self.file:
            raise InputError(f"{self.path} is closed; open_results opens it again")

    def checked_dataset(self, name: str) -> h5py.Dataset:
        self.require_open()
        if name not in self._passed:
            self._require_unchanged(name)
            with reading(self.path):
                dataset = self.file[name]
            if not isinstance(dataset, h5py.Dataset):
                raise damaged(self.path, f"{name} is no dataset")
            self._passed[name] = dataset
        return self._passed[name]

    def _require_unchanged(self, entry: str) -> None:
        if entry in self._checksums:
            change = change_of(self.file.get, entry, self._checksums[entry])
            if change:
                raise damaged(self.path, change)

    def _find(self, name: str) -> h5py.HLObject | None:
        """HDF5's own `get` takes what it cannot open for absent."""
        if self._checked and self.file.get(name, getlink=True) is not None:
            return self.file[name]
        return self.file.get(name)

    def __contains__(self, name: str) -> bool:
        """A dataset that was lost still counts, so that reading it reports the loss."""
        if name in self._checksums and "@" not in name:
            return True
        with reading(self.path):
            return isinstance(self._find(name), h5py.Dataset)

    def __getitem__(self, name: str) -> Dataset:
        if not self._checked:
            return self.file[name]
        name = "/".join(part for part in name.split("/") if part not in ("", "."))  # as its checksum is listed
        return CheckedDataset(self, name)

    def group(self, path: str) -> dict[str, Dataset]:
        """The datasets in a group, without its scales. None is read yet."""
        return {name: self[f"{path}/{name}"] for name in self._names_in(path)}

    def _names_in(self, path: str) -> list[str]:
        if self._checksums:  # the group's own list has no checksum
            entries = [entry for entry in self._checksums if entry.startswith(f"{path}/") and "@" not in entry]
            return [entry.removeprefix(f"{path}/") for entry in entries if f"{entry}@CLASS" not in self._checksums]
        with reading(self.path):
            group = self._find(path)
            names = list(group) if isinstance(group, h5py.Group) else []
            items = [(name, self._find(f"{path}/{name}")) for name in names]
            return [name for name, item in items if isinstance(item, h5py.Dataset) and not item.is_scale]
