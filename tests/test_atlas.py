"""The reference results are what their scan files say, and are still proved."""

from pathlib import Path

import pytest

from distillscan import open_results, verify
from distillscan.scan.scanfile import load_scan

ROOT = Path(__file__).parents[1]
ENTRIES = sorted((ROOT / "results/atlas").glob("*.h5"))


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.stem)
def test_an_entry_is_whole_and_proved(entry):
    with open_results(entry) as results:
        assert results.complete and results.attrs["scan_hash"] == load_scan(ROOT / f"scans/{entry.stem}.toml").hash
    assert verify(entry) and entry.stem in (ROOT / "results/README.md").read_text()


def test_the_atlas_is_small():
    assert ENTRIES and sum(file.stat().st_size for file in (ROOT / "results/atlas").iterdir()) < 10**7
