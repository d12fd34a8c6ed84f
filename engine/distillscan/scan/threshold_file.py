"""The values that a threshold search visited, kept as a result file with one axis."""

import contextlib
import json
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from ..direct.bisection import Visits
from ..errors import InputError
from ..model.attachments import key_of
from ..model.records import Verdict, adopted, blank, by_copies
from ..model.scan import Scan
from ..model.settings import Settings
from ..states.grid import Grid
from ..states.sources.source import Source
from ..store.guarded import Hidden, is_vacant, place
from ..store.writer import Provenance, write_results


def require_new(output: Path) -> None:
    """Spares a search whose file would be refused."""
    if not is_vacant(output):
        raise InputError(f"{output} exists already; choose another output with -o")
    output.parent.mkdir(parents=True, exist_ok=True)


def _records(visits: Visits, dtype: np.dtype, values: list[float]) -> np.ndarray:
    records = blank(dtype, len(values))
    for row, value in enumerate(values):
        if value in visits.records:
            records[row : row + 1] = adopted(dtype, visits.records[value])
        certificate = visits.certificates.get(value)
        if certificate:
            copies = int(certificate["copies"][0])
            records["undistillable_up_to"][row] = copies
            records["certificate"][row] = key_of(certificate)
            for n_copy in by_copies(records)[:copies]:
                n_copy["verdict"][row] = Verdict.UNDECIDED
    return records


def write_visits(output: Path, source: Source, axis: str, settings: Settings, visited: list[Visits]) -> None:
    """Each cut is pending at the values that only the others visited."""
    values = sorted({value for visits in visited for value in visits.records})
    text = json.dumps({"threshold": axis, "state": source.description})
    scan = Scan(text, source, Grid({axis: np.array(values)}), settings)
    cuts = zip(visited, scan.targets, strict=True)
    tables = [SimpleNamespace(read=_records(visits, target.dtype, values).__getitem__) for visits, target in cuts]
    certificates = {}
    for visits in visited:
        for certificate in visits.certificates.values():
            certificates[key_of(certificate)] = certificate
    provenance = Provenance(True, time.time(), time.process_time(), [[1] * settings.copies] * len(visited))

    def write(draft: Path) -> None:
        write_results(draft, scan, tables, provenance, certificates.__getitem__)

    with contextlib.suppress(Hidden):
        if place(output, write, output.parent):
            return
    raise InputError(f"another command has written {output} meanwhile; choose another output with -o")
