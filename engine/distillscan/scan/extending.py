"""Reading a finished threshold scan in order to extend it."""

import numpy as np

from ..errors import InputError
from ..model.attachments import NO_KEY
from ..model.records import by_copies
from ..model.scan import Scan
from ..settle.lines.earlier_lines import EarlierLines
from ..store.results import ResultFile
from .plan import Plan

SAME_STATE = 1e-9  # beyond δ, for an entry; a function's last bits may depend on the machine


def earlier_lines(base: ResultFile | None, plan: Plan, cut_index: int, rows: np.ndarray) -> EarlierLines | None:
    """What a worker needs of these lines; None if no scan is being extended."""
    if base is None:
        return None
    records = base.records(cut_index, rows)
    keys = np.concatenate([records["states"], *(n_copy["certificate"] for n_copy in by_copies(records))])
    attachments = {key: base.attachments[key] for key in keys[keys != NO_KEY].tolist()}
    spent = plan.cuts[cut_index].slicing.first[: base.scan.search.copies]
    return EarlierLines(base.scan.search, spent, records, attachments)


def require_same_function(base: ResultFile, scan: Scan) -> None:
    """A scan's hash covers the function's file, but not what that imports or reads. One line shows such a change."""
    keys = base.rows("certificate/states", 0, np.arange(scan.grid.size))
    for row in np.flatnonzero(keys != NO_KEY)[:1].tolist():
        values = base.attachments[int(keys[row])]["values"]
        stored, deltas = base.line(row, int(keys[row])).at(values)
        present, _ = scan.line(row).at(values)
        same = abs(present - stored).max(axis=(1, 2)) <= deltas + SAME_STATE
        if not same.all():
            raise InputError(
                f"{base.path} cannot be extended: at {scan.varied} = {values[same.argmin()]:.10g} the function no "
                "longer gives the stored state; restore what it imports or reads, or choose another output with -o"
            )
