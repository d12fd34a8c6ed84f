"""The values that a threshold search visited, kept as a result file with one axis."""

import contextlib
import json
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from ..direct.threshold import TracedLine
from ..errors import InputError
from ..model.attachments import key_of
from ..model.records import blank
from ..model.scan import Scan
from ..model.settings import Settings
from ..states.grid import Grid
from ..states.sources.functions import source_on_grid
from ..states.sources.source import Source
from ..store.safety.guarded import Hidden, is_vacant, place
from ..store.writer import Provenance, write_results


def require_new(output: Path) -> None:
    """Spares a search whose file would be refused."""
    if not is_vacant(output):
        raise InputError(f"{output} exists already; choose another output with -o")
    output.parent.mkdir(parents=True, exist_ok=True)


def write_visits(output: Path, source: Source, axis: str, settings: Settings, lines: list[TracedLine]) -> None:
    """Each cut is pending at the values that only the others visited."""
    cuts = []
    for line, target in zip(lines, settings.targets(source.dims), strict=True):
        points = line.branches.points(target.dtype, float(line.record["ppt_at"][0]), line.certificates)
        cuts.append((points, blank(target.dtype, 1)))
    values = sorted({value for points, _ in cuts for value in points})
    grid = Grid({axis: np.array(values)})
    if not source.has_formula:
        source = source_on_grid(source, grid)
    text = json.dumps({"threshold": axis, "state": source.description})
    scan = Scan(text, source, grid, settings)
    tables = []
    for points, pending in cuts:
        records = np.concatenate([points.get(value, pending) for value in values])
        tables.append(SimpleNamespace(read=records.__getitem__))
    certificates = {key_of(certificate): certificate for line in lines for certificate in line.certificates.values()}
    provenance = Provenance(True, time.time(), time.process_time(), [[1] * settings.copies] * len(lines))

    def write(draft: Path) -> None:
        write_results(draft, scan, tables, provenance, certificates.__getitem__)

    with contextlib.suppress(Hidden):
        if place(output, write, output.parent):
            return
    raise InputError(f"another command has written {output} meanwhile; choose another output with -o")
