"""What xarray and MATLAB find in our files, whatever the arrays and the axes are called."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import scans
from distillscan import export, open_results, run_scan, verify
from distillscan.model.attachments import key_of
from distillscan.store.attachments import StoredAttachments, name_attachment_axes, write_attachments
from trees import assert_same_tree

FUNCTION = """
import distillscan
def rho(**coordinates):
    return distillscan.family("werner", alpha=sum(coordinates.values()))
"""


def test_arrays_of_any_name_and_size_open_in_a_tree(here, rng):
    attachments = [
        {"copies": np.ones(1), "new_form": rng.random((2, 3, 2)), "empty": np.ones((0, 4))},
        {"copies": np.ones(1), "entry": rng.random(5), "new_form_index": rng.random((1, 7))},
        {"array_axis": rng.random(9000)},
    ]
    keyed = {key_of(attachment): attachment for attachment in attachments}
    with h5py.File("tree.h5", "w", track_order=True) as file:
        file.create_dataset("copies", data=[1, 2, 3, 4]).make_scale("copies")
        group = file.create_group("certificate/data")
        write_attachments(group, keyed.items())
        name_attachment_axes(group)
        assert [key_of(attachment) for attachment in StoredAttachments(group).values()] == list(keyed)
    assert_same_tree("tree.h5")


@pytest.mark.parametrize("names", [("y", "z"), ("key", "entry"), ("row", "y_index"), ("matrices", "precisions")])
def test_axes_may_be_named_like_stored_arrays(here, threads, names):
    Path("mine.py").write_text(FUNCTION)
    grid = dict(zip(names, ([0.3, 0.4, 0.6], [0, 0.01]), strict=True))
    run_scan(
        {"state": {"function": "mine.py:rho"}, "grid": grid, "search": {"prove": True}}, "out.h5", executor=threads
    )
    assert verify("out.h5").undistillable == 2
    assert_same_tree("out.h5")


def test_an_exported_mat_file_keeps_the_order_of_axes(here, threads):
    run_scan(scans.bc_map(), "out.h5", executor=threads)
    exported = scipy.io.loadmat(export("out.h5", "out.mat"))
    assert {name: shape for name, shape, _ in scipy.io.whosmat("out.mat")}["margin"] == (5, 3, 2)
    assert exported["b"].shape == (5, 1)
    with open_results("out.h5") as results:
        np.testing.assert_array_equal(exported["margin"], results["margin"])
