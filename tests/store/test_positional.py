"""Reads and writes by position, with and without the system's calls for them."""

import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from distillscan.model.records import blank
from distillscan.model.settings import Settings
from distillscan.store.record_table import RecordTable
from distillscan.store.safety import positional


@pytest.fixture(params=["pread", "seek"])
def either_way(request, monkeypatch):
    if request.param == "seek":
        monkeypatch.delattr(os, "pread")
        monkeypatch.delattr(os, "pwrite")


def test_a_reader_behaves_as_a_file(either_way, here, rng, monkeypatch):
    monkeypatch.setattr(positional, "PIECE_BYTES", 7)
    content = rng.bytes(100)
    with open("bytes", "wb", buffering=0) as file:
        positional.write_at(file, content[40:], 40)
        positional.write_at(file, content[:40], 0)
    with positional.PositionalReader.open(here / "bytes") as reader:
        assert reader.read(30) == content[:30]
        assert reader.seek(5, os.SEEK_CUR) == 35
        assert reader.read(10) == content[35:45]
        assert reader.seek(-20, os.SEEK_END) == 80
        assert reader.read(50) == content[80:]
        assert reader.tell() == 100


@pytest.fixture
def table(here):
    """Each record's negativity is its row."""
    (target,) = Settings().targets((3, 3))
    records = blank(target.dtype, 3000)
    records["negativity"] = np.arange(3000)
    table = RecordTable(target.dtype, 3000, here)
    table.write(np.arange(3000), records)
    yield table
    table.close()


def read_scattered(table, first):
    rows = np.arange(first, 3000, 29)
    for _ in range(100):
        assert np.array_equal(table.read(rows)["negativity"], rows)


def test_threads_share_a_scratch_table(either_way, table):
    with ThreadPoolExecutor(4) as executor:
        for reading in [executor.submit(read_scattered, table, first) for first in range(4)]:
            reading.result()


def test_forked_children_share_a_scratch_table(table):
    context = multiprocessing.get_context("fork")
    children = [context.Process(target=read_scattered, args=(table, first)) for first in range(4)]
    for child in children:
        child.start()
    for child in children:
        child.join()
    assert [child.exitcode for child in children] == [0] * 4
