"""Two writers of one file, with every pair of places at which they may stall."""

import itertools
import os
import shutil
from pathlib import Path

import pytest

import nodes
from distillscan.store.safety.guarded import Hidden, place
from nodes import Command

TARGET = Path("work/out.h5")


def read():
    with open(TARGET, "rb") as stream:
        return stream.read()


def writer(content):
    def work():
        if os.path.exists(TARGET):  # the node remembers what it sees
            read()
        try:
            return place(TARGET, lambda draft: draft.write_bytes(content), TARGET.parent, lambda: read() == b"old")
        except Hidden:
            return False

    return Command(work, stale=True)


@pytest.mark.parametrize("links", [True, False], ids=["links", "no links"])
@pytest.mark.parametrize("present", [None, b"", b"old"], ids=["free", "reserved", "replaceable"])
def test_no_writer_replaces_the_other(here, monkeypatch, links, present):
    nodes.install(monkeypatch, links)
    for early in itertools.count():
        for middle in itertools.count():
            shutil.rmtree("work", ignore_errors=True)
            os.mkdir("work")
            if present is not None:
                TARGET.write_bytes(present)
            first, second = writer(b"first"), writer(b"second")
            first.advance(early)
            alone = first.ended
            second.advance(middle)
            last = second.ended
            first.advance()
            second.advance()
            assert first.error is None and second.error is None, (early, middle)
            assert (first.value, second.value) == (read() == b"first", read() == b"second"), (early, middle)
            assert first.value or second.value, (early, middle)
            assert os.listdir("work") == ["out.h5"], (early, middle)
            if last:
                break
        if alone:
            break
    assert early > 2  # so the steps were seen
