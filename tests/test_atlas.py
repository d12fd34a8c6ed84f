"""The reference results are what their scan files say, and are still proved."""

from pathlib import Path

import pytest

from distillscan import family, open_results, verify
from distillscan.scan.scanfile import load_scan

ROOT = Path(__file__).parents[1]
ENTRIES = sorted((ROOT / "results/atlas").glob("*.h5"))


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.stem)
def test_an_entry_is_whole_and_proved(entry):
    with open_results(entry) as results:
        assert results.complete and results.attrs["scan_hash"] == load_scan(ROOT / f"scans/{entry.stem}.toml").hash
    assert verify(entry) and entry.stem in (ROOT / "results/README.md").read_text()


def test_the_atlas_is_small():
    assert (
        ENTRIES and boundary_rows() and sum(file.stat().st_size for file in (ROOT / "results/atlas").iterdir()) < 10**7
    )


def boundary_rows():
    rows = [line.strip("| ").split(" | ") for line in (ROOT / "results/README.md").read_text().splitlines()]
    return [row for row in rows if len(row) == 6 and row[0].isdecimal()]


@pytest.mark.parametrize("row", boundary_rows(), ids=lambda row: f"d={row[0]},c={row[1]}")
def test_each_boundary_in_the_table_has_a_witness_just_above_and_none_just_below(row):
    d, c, *cells = row
    with open_results(ROOT / f"results/atlas/bc{d}-edges.h5") as results:
        for copies, cell in enumerate(cells[: len(results["copies"])], start=1):
            if cell != "the same":
                b = float(cell)
            for offset, verdict in [(-1e-7, "undecided"), (1e-7, "distillable")]:
                point = results.point(copies, c=c, edge=min(copies, 3), offset=offset)
                assert point.verdict == verdict
                assert abs(point.state.matrix - family("bc", d=int(d), b=b + offset, c=c).matrix).max() < 1e-15
