"""Comparing what xarray sees in a file with what h5py sees."""

import h5py
import numpy as np
import xarray


def is_variable(item):
    return isinstance(item, h5py.Dataset) and b"not a netCDF variable" not in item.attrs.get("NAME", b"")


def assert_same_tree(path):
    """Under both engines every dataset has its own values, and every axis a name from the file."""
    with h5py.File(path) as file:
        items = {}
        file.visititems(items.__setitem__)
        stored = {
            name: item.asstr()[()] if item.dtype.kind == "O" else item[()]
            for name, item in items.items()
            if is_variable(item)
        }
    for engine in ("h5netcdf", "netcdf4"):
        with xarray.open_datatree(path, engine=engine) as tree:
            for name, values in stored.items():
                group, _, own_name = name.rpartition("/")
                # An inherited coordinate would hide a variable of the same name.
                variable = tree[f"/{group}"].to_dataset(inherit=False)[own_name]
                assert variable.shape == values.shape
                np.testing.assert_array_equal(variable.values, values, err_msg=f"{engine}: {name}")
                assert not any(axis.startswith("phony") for axis in variable.dims)
