"""A later release can add a field, a setting or an attachment without a new format."""

import hashlib
import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import scans
from distillscan import InputError, open_results, run_scan, status
from distillscan.model.attachments import key_of
from distillscan.model.questions import record_type
from distillscan.model.questions.bound import BOUND
from distillscan.model.questions.verdicts import VERDICTS
from distillscan.model.records import blank
from distillscan.questions import verdicts
from distillscan.scan import plan
from distillscan.scan.scanfile import load_scan
from distillscan.store.checksums import write_checksums
from distillscan.store.fields import from_tables, to_tables
from distillscan.store.hdf5 import FORMAT_VERSION
from distillscan.store.manifest import Manifest
from distillscan.store.parts import FinishedUnits, UnitResult


def test_fields_are_matched_by_name(rng):
    records = blank(record_type((2, 3), 2, (VERDICTS, BOUND)), 3)
    records["n1"]["factors"][1], records["n1"]["verdict"], records["b_opt"] = 1j, [1, 4, 2], 0.5
    tables = to_tables(np.array([5, 6, 9]), records)
    assert {name: len(table) for name, table in tables.items()} == {"points": 3, "n1": 1}
    assert from_tables(records.dtype, tables)[1].tobytes() == records.tobytes()
    rows, other = from_tables(record_type((2, 3), 3), tables)
    assert rows.tolist() == [5, 6, 9] and other["n1"].tobytes() == records["n1"].tobytes()
    assert np.isnan(other["n3"]["margin"]).all()


def test_attachments_of_any_size_travel_in_parts(here, rng, threads):
    run_scan(scans.bc_map(), "out.h5", shard="0/9", executor=threads)
    attachments = [{"y": rng.normal(size=(3, 4, 2)), "n": np.ones(1)}, {"y": np.empty((3, 0, 2))}, {"z": np.eye(70)}]
    writer, reader = (FinishedUnits(Manifest.find(Path("out.h5"))) for _ in range(2))
    nothing = blank(writer.manifest.scan.targets[0].dtype, 0)
    writer.add((9, 0), UnitResult(0, np.empty(0, int), nothing, 1.0, {key_of(one): one for one in attachments}))
    writer.save()
    list(reader.load())
    assert not len(reader.result((9, 0)).records)
    for one in attachments:
        np.testing.assert_equal(reader.attachment(key_of(one)), one)


def test_a_default_is_no_part_of_a_scan(here, threads):
    scan = scans.bc_map(seed=0, method="lbfgs", keep="all")
    assert load_scan(scan).hash == load_scan(scans.bc_map()).hash != load_scan(scans.bc_map(seed=1)).hash
    definition = open_results(run_scan(scan, "out.h5", executor=threads).output).attrs["scan_definition"]
    assert json.loads(definition)["search"] == {"copies": 2, "starts": 64}
    with h5py.File("out.h5", "r+") as file:
        file.attrs["scan_definition"] = definition.replace('"starts"', '"warp"')
        write_checksums(file, lambda: None)
    with pytest.raises(InputError, match="'warp' of a later release; upgrade"):
        open_results("out.h5")


@pytest.mark.parametrize("pattern", ["scan.h5", "*.part.h5"])
def test_newer_parts_are_refused_and_kept(here, threads, pattern):
    run_scan(scans.bc_map(), "out.h5", shard="0/1", executor=threads)
    with h5py.File(path := next(here.glob(f"out.h5.parts/{pattern}")), "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    if "part" in pattern:
        digest = hashlib.sha256(path.read_bytes()).hexdigest()[:24]
        path = path.rename(path.with_name(path.name.replace(path.name.split(".")[2], digest)))
    with pytest.raises(InputError, match=r"upgrade distillscan to read it$"):
        run_scan(scans.bc_map(), "out.h5", executor=threads)
    assert path.exists()


def test_the_parts_of_a_cluster_night_stay_under_a_gigabyte():
    scan = load_scan(Path(__file__).parents[2] / "scans/cluster-night.toml")
    assert plan.Plan.of(scan).part_bytes(scan) < 1e9


def test_slices_taken_together_give_the_same_numbers_in_less_room(here, monkeypatch, threads):
    monkeypatch.setattr("distillscan.model.slicing.SLICE_SECONDS", 0.0)
    monkeypatch.setattr(verdicts, "FEWEST_UNITS", 2)
    scan, sizes = {"state": {"family": "bc", "b": 0.19, "c": 0}, "search": {"copies": 4, "starts": 64}}, []
    for most in (1, 4):
        monkeypatch.setattr(verdicts, "MOST_SLICES", most)
        run_scan(scan, f"{most}.h5", shard="0/1", executor=threads)
        sizes.append(sum(part.stat().st_size for part in here.glob(f"{most}.h5.parts/*.part.h5")))
        assert status(f"{most}.h5").units == 8 // most
        run_scan(scan, f"{most}.h5", executor=threads)
    scans.assert_same_numbers("1.h5", "4.h5")
    assert sizes[1] < sizes[0] / 2
