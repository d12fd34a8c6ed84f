"""Names for the axes that have no coordinates. Without them netCDF readers guess, and can guess wrong."""

from collections.abc import Sequence

import h5py

_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable."  # netCDF's own mark, to the letter


class Dimensions:
    """Those of one group, whose datasets must all be there already, at their final size."""

    def __init__(self, group: h5py.Group) -> None:
        self._group = group
        self._scales: dict[tuple[str, int], h5py.Dataset] = {}

    def attach(self, dataset: h5py.Dataset, names: Sequence[str]) -> None:
        """Axes of equal name and length share one dimension."""
        for axis, name, length in zip(dataset.dims, names, dataset.shape, strict=True):
            if (name, length) not in self._scales:
                self._scales[name, length] = self._create(name, length)
            axis.attach_scale(self._scales[name, length])

    def _create(self, name: str, length: int) -> h5py.Dataset:
        # A group inherits the grid's axes, whose names are the user's.
        while name in self._group or name in self._group.file:
            name += "_"
        scale = self._group.create_dataset(name, (length,), "i1")  # never filled, so it takes no room
        scale.make_scale(f"{_NO_VARIABLE}{length:10d}")
        return scale
