"""Files of regions that were changed, with every checksum rewritten to match."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

import distillscan as ds
from distillscan.model.records import Verdict
from distillscan.report.review import accepted_regions
from distillscan.store.results import open_file
from forger import rewrite_checksums

BOX = {"state": {"family": "bc", "d": 3}, "regions": {"b": [0.16, 0.2], "c": [0, 0.024], "tolerance": 0.01}}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    with ThreadPoolExecutor(1) as executor:
        return ds.run_scan(BOX, tmp_path_factory.mktemp("regions") / "box.h5", executor=executor, progress=False).output


def adding(dataset, amount):
    def change(file):
        file[dataset][...] = file[dataset][()] + amount

    return change


def scaling(dataset, factor):
    def change(file):
        file[dataset][...] = (file[dataset][()] * factor).clip(max=1)

    return change


def redefining(part, key, value):
    def change(file):
        definition = json.loads(file.attrs["scan_definition"])
        definition[part][key] = value
        file.attrs["scan_definition"] = json.dumps(definition)

    return change


def other_ranges(file):
    """The family is then a sound one, but of other states than the file names."""
    redefining("search", "ranges", [["b", 0.15, 0.2], ["c", 0.0, 0.024]])(file)
    file["certificate/data/family_ends"][0] = 0.15


def without_proofs(file):
    del file["certificate/data"]


FORGERIES = {
    "raised share": (adding("share_distillable", 1e-6), "share_distillable is not within"),
    "share for all copies": (adding("share_for_all", 1e-6), "share_for_all is not within"),
    "share that is no number": (adding("share_ppt", np.nan), "share_ppt is not within"),
    "lowered open share": (scaling("share_undecided", 0.5), "share_undecided is not what"),
    "raised open share": (adding("share_undecided", 1e-6), "share_undecided is not what"),
    "verdict for the whole box": (adding("verdict", 1), "its verdict is none"),
    "pending with shares": (scaling("verdict", 0), "marked pending"),
    "longer hulls": (scaling("certificate/data/hull_radii", 1.05), "has a corner"),
    "deeper slabs": (scaling("certificate/data/slab_radii", 0.95), "not below zero"),
    "changed family": (scaling("certificate/data/family_matrices", np.float64(-1)), "malformed"),
    "stated precision": (redefining("state", "precision", 1e-3), "not the stated one"),
    "other ranges": (other_ranges, "not the stated one"),
    "ranges in the definition alone": (
        redefining("search", "ranges", [["b", 0.15, 0.2], ["c", 0.0, 0.024]]),
        "for other ranges",
    ),
    "no proofs": (without_proofs, "missing"),
}


def test_rewriting_the_checksums_alone_changes_nothing(original, here):
    rewrite_checksums(shutil.copy(original, "box.h5"))
    checked = ds.verify("box.h5", exact=True)
    assert checked and checked.boxes == 1 and checked.witnesses and checked.corners
    assert "Proved:" in ds.show("box.h5")


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_is_refused_and_never_called_proved(original, here, name):
    change, reason = FORGERIES[name]
    with h5py.File(shutil.copy(original, "box.h5"), "r+") as file:
        change(file)
    rewrite_checksums("box.h5")
    checked = ds.verify("box.h5")
    assert not checked.boxes and reason in checked.failures[0]
    shown = ds.show("box.h5")
    assert "do not pass the check" in shown and "Proved" not in shown and "%" not in shown
    with ds.open_results("box.h5") as results, pytest.raises(ds.ScanError, match="do not pass the check"):
        results.regions()
    with open_file("box.h5") as results:
        assert accepted_regions(results, 0).shares[Verdict.UNDECIDED].tolist() == [1]
