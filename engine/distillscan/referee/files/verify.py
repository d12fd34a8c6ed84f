"""Proving a result file's verdicts again, from the file alone and without the search kernels."""

import json
import os
from collections.abc import Iterator
from types import ModuleType

import numpy as np

from ...errors import InputError, ScanError
from ...model.records import Verdict
from ...model.scan import Scan, differences
from ...states.sources.source import checksum
from ...store.checksums import changes
from ...store.definition import text_checksum
from ...store.hdf5 import READ_ERRORS, damaged, open_ours
from ...store.results import ResultFile, open_file
from ..all_copies.acceptance import checking_anew
from ..verification import Audit, Verification, add_failure
from ..witnesses.ruling import MAX_AMPLITUDES
from . import proofs, rates, regions, thresholds, verdicts
from .batch import StoredBatch
from .source import source_faults

BATCH_NUMBERS = 2**19  # amplitudes and matrix entries handled at a time


# Each has `check(batch)`, and its nominal `seconds(scan)` for one point. The paper's bound has no stored proof.
CHECKS: dict[str, ModuleType] = {
    "verdicts": verdicts,
    "proofs": proofs,
    "rates": rates,
    "thresholds": thresholds,
    "regions": regions,
}


def _checks_of(scan: Scan) -> list[ModuleType]:
    return [CHECKS[question.name] for question in scan.search.questions if question.name in CHECKS]


def nominal_seconds(results: ResultFile) -> float:
    """Of checking every claim. It counts operations, so a file reads the same on every machine."""
    scan = results.scan
    of_point = sum(module.seconds(scan) for module in _checks_of(scan))
    return scan.grid.size * len(scan.targets) * of_point + 1e-6 * results.attachments.numbers


def check_claims(results: ResultFile, exact: bool, audit: Audit) -> None:
    scan = results.scan
    amplitudes = scan.source.order**scan.search.copies
    matrices_per_point = 9 if scan.search.proof_copies else 1
    entries = matrices_per_point * scan.source.order**2
    batch_size = max(1, BATCH_NUMBERS // (amplitudes + entries))
    for _, rows in scan.grid.slabs(batch_size):
        for cut_index in range(len(scan.targets)):
            batch = StoredBatch(results, cut_index, rows.ravel(), exact, audit)
            for module in _checks_of(scan):
                module.check(batch)
            batch.close()


def _definition_changes(results: ResultFile) -> list[str]:
    """The names of what differs from the scan that ran."""
    scan = results.scan
    attrs = results.attrs
    changed = [name for name, _, _ in differences(json.loads(attrs["scan_definition"]), scan.identity)]
    for name, array in scan.source.arrays.items():
        if name in scan.source.description and checksum(array[()]) != scan.source.description[name]:
            changed.append(f"state/{name}")
    if text_checksum(scan.text) != str(attrs.get("scan_text_sha256")):
        changed.append("scan_text")
    if not changed and scan.hash != str(attrs.get("scan_hash")):
        changed.append("scan_definition")
    return changed


def _file_faults(results: ResultFile) -> Iterator[str]:
    """What is wrong with the file as a whole."""
    changed = _definition_changes(results)
    if changed:
        yield f"the scan's definition was changed after it ran: {', '.join(changed)}"
    else:  # only a sound definition says what the layout should be
        yield from results.departures()
    if results.path.exists():  # an unfinished scan is read from its parts, but other tools read this file
        with open_ours(results.path) as file:
            yield from changes(file)
    if not changed:
        for fault in source_faults(results.scan):
            yield f"the scan's definition makes no sense: {fault}"


def verify(path: str | os.PathLike[str], exact: bool = False) -> Verification:
    """Prove every verdict in a result file again, with code that shares nothing with the search.

    It also fails if any dataset or attribute that carries a claim was changed since the file was written.

    Parameters
    ----------
    path : str or Path
        A result file. That of a running or stopped scan will do.
    exact : bool
        Also prove each witness, certificate and `ppt` in integer arithmetic, which has no rounding.

    Returns
    -------
    Verification
        True if nothing failed. `distillable`, `undistillable` and `ppt` count the verdicts that were proved again,
        `failed` counts the others, and `failures` describes the first thousand of those.
        `ppt_within_precision` counts the `ppt` verdicts that do not hold for every matrix within δ.
        `rates` counts the points whose two bounds on the rate were proved again, and `rates_up_to_rounding`
        those of them whose upper bound is 0 only because they are PPT up to rounding.
        For regions, `boxes` counts the grid points whose regions and shares were proved again,
        and `witnesses`, `corners` and `cross_terms` count their proofs.

    Examples
    --------
    >>> import distillscan as ds
    >>> scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.3, 0.4, 0.6]}, "search": {"prove": True}}
    >>> run = ds.run_scan(scan, "werner.h5", progress=False)
    >>> checked = ds.verify("werner.h5", exact=True)
    >>> bool(checked), checked.distillable, checked.undistillable, checked.ppt
    (True, 1, 1, 1)
    """
    with open_file(path, checked=False) as results:
        scan = results.scan
        amplitudes = scan.source.order**scan.search.copies
        if exact and amplitudes > MAX_AMPLITUDES and (results["verdict"] == Verdict.DISTILLABLE).any():
            raise InputError(f"exact proofs go up to {MAX_AMPLITUDES:,} amplitudes, and this scan has {amplitudes:,}")
        audit = Audit(scan, keeps_claims=False)
        file_faults: dict[str, None] = {}  # in order, and each once
        try:
            with checking_anew(), np.errstate(all="ignore"):  # a changed number may be any number
                for fault in _file_faults(results):
                    file_faults[fault] = None
                check_claims(results, exact, audit)
        except READ_ERRORS as error:
            if not file_faults:
                raise error if isinstance(error, ScanError) else damaged(results.path, error) from None
            file_faults["the file is too damaged for all its verdicts to be checked"] = None
    for fault in file_faults:
        add_failure(audit.outcome, fault)
    return audit.outcome
