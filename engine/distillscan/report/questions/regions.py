"""Regions in words and tables."""

from collections.abc import Iterator

import numpy as np

from ...answers.regions import Regions, claims_of
from ...answers.result import Result
from ...display import table
from ...errors import InputError, ScanError
from ...model.questions.regions import REGIONS
from ...model.records import Verdict
from ...model.scope import Scope
from ...store.results import ResultFile
from ...wording.phrases import IN_SCAN_FILE, counted
from ...wording.region_table import box_in_words, of_regions, share_table
from ..review import accepted_regions, reviewed_box
from .view import Figures, MainView

REFUSED = "do not pass the check, so nothing is proved there (`verify` says why)"
UNFINISHED = "Only a finished box has regions. Next, run the scan again to finish it."
OF_A_GRID = (
    "Each grid point has regions of its own. `show` checks those that it lists, and `verify` all. "
    "In Python, `regions` gives any of them."
)


def only_regions(missing: str) -> InputError:
    return InputError(
        f"this file holds regions, so it has no {missing}; regions().verdicts(...) gives the verdicts anywhere in them"
    )


def _finished_rows(results: ResultFile) -> np.ndarray:
    return np.flatnonzero(results["verdict"].reshape(results.scan.grid.size, -1)[:, 0] != Verdict.PENDING)


def regions_at(results: ResultFile, row: int) -> Regions:
    """With nothing proved, if the box is pending or the referee refuses it."""
    scan = results.scan
    ruling = reviewed_box(results, row).ruling
    ppt_scope = ruling.ppt_scope if ruling else Scope.NONE
    return Regions(accepted_regions(results, row), scan.targets[0], ppt_scope, scan.source.error_is_unknown_at(row))


def accepted_at(results: ResultFile, row: int) -> Regions:
    """For a user who asks for this box, and must hear why it has no regions."""
    faults, region_map, _ = reviewed_box(results, row)
    place = f" at {results.scan.grid.describe(row)}" if results.scan.grid.axes else ""
    if faults:
        raise ScanError(f"the regions{place} in {results.path} do not pass the check: {faults[0]}")
    if region_map is None:
        raise InputError(f"the regions{place} are pending; run the scan again to finish them")
    return regions_at(results, row)


def _listing(results: ResultFile, rows: list[int]) -> Iterator[str]:
    """Of a grid: the table of these boxes, and what it claims."""
    grid = results.scan.grid
    refused = [row for row in rows if reviewed_box(results, row).faults]
    listed = [row for row in rows if row not in refused]
    if listed:
        boxes = [claims_of(regions_at(results, row)) for row in listed]
        header, tables = share_table(boxes)
        lines = [[grid.describe(row), *line] for row, own in zip(listed, tables, strict=True) for line in own]
        yield table(["grid point", *header], lines)
        yield of_regions(boxes, IN_SCAN_FILE)
    for row in refused:
        yield f"The regions at {grid.describe(row)} {REFUSED}."


class RegionsView(MainView):
    question = REGIONS
    MOST_AXES = 0

    def introduce(self, results: ResultFile) -> Iterator[str]:
        yield f"  regions of {box_in_words(results.scan.ranges)}"

    def describe(self, results: ResultFile, cut_index: int, most: int) -> Iterator[str]:
        """The shares of a few boxes, evenly spread."""
        rows = _finished_rows(results)
        if results.scan.grid.size > 1:
            yield f"{counted(len(rows), 'box', 'boxes')} finished, of {results.scan.grid.size:,}"
            places = np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)
            yield from _listing(results, rows[places].tolist())
        elif reviewed_box(results, 0).ruling:
            header, (lines,) = share_table([claims_of(regions_at(results, 0))])
            yield table(header, lines)

    def conclude(self, results: ResultFile) -> Iterator[str]:
        if results.scan.grid.size > 1:
            yield OF_A_GRID if results.complete else UNFINISHED
        elif reviewed_box(results, 0).faults:
            yield f"The regions {REFUSED}."
        elif reviewed_box(results, 0).ruling:
            yield of_regions([claims_of(regions_at(results, 0))], IN_SCAN_FILE)
        else:
            yield UNFINISHED

    def figures(self) -> Figures:
        from ..figures.regions import regions

        return {"verdict": regions}

    def point(self, results: ResultFile, cut_index: int, row: int, copies: int | None) -> Result:
        raise only_regions("single points")
