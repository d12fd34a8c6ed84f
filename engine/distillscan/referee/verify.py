"""Proving a result file's verdicts again, from the file alone and without the search kernels."""

import json
import os
from collections.abc import Iterator

import numpy as np

from ..errors import InputError, ScanError
from ..model.records import Verdict
from ..model.scan import differences
from ..states.sources import checksum
from ..store.checksums import changes
from ..store.definition import text_checksum
from ..store.hdf5 import open_ours
from ..store.results import ResultFile, open_file
from ..store.seal import seal
from ..store.writer import PROOF_DATASETS, SEALED_NAMES, sealed_with_proofs
from .claims import (
    Claims,
    Fault,
    Verification,
    add_failure,
    certificate_faults,
    first_reason,
    ppt_faults,
    spectra,
    witness_faults,
)
from .edges import check_lines
from .exact import MAX_AMPLITUDES
from .stored_numbers import IMPOSSIBLE_PRECISION, SAME_EIGENVALUE, impossible_precisions, is_negativity

BATCH_NUMBERS = 2**19  # amplitudes and matrix entries handled at a time
_MALFORMED = (OSError, LookupError, ValueError, TypeError, AttributeError)  # what reading a damaged file raises


def _spectrum_faults(
    results: ResultFile,
    cut_index: int,
    rows: np.ndarray,
    matrices: np.ndarray,
    lowest: np.ndarray,
    verdicts: np.ndarray,
) -> tuple[Fault, Fault]:
    """A point that is unphysical or pending may leave these numbers blank, and one marked ppt has no negativity."""
    judged = (verdicts >= Verdict.PPT).any(axis=1)

    stored_lowest = results.rows("min_pt_eigenvalue", cut_index, rows)
    lowest_agrees = abs(lowest - stored_lowest) <= SAME_EIGENVALUE
    wrong_lowest = ~lowest_agrees & (judged | ~np.isnan(stored_lowest))

    negativity = results.rows("negativity", cut_index, rows)
    negativity_agrees = is_negativity(results.scan.targets[cut_index], matrices, negativity)
    negativity_agrees |= (negativity == 0) & (verdicts == Verdict.PPT).any(axis=1)
    wrong_negativity = ~negativity_agrees & (judged | ~np.isnan(negativity))
    return (
        (wrong_lowest, "its state is not the one that was searched"),
        (wrong_negativity, "its negativity is not that of its state"),
    )


def check_points(results: ResultFile, cut_index: int, rows: np.ndarray, exact: bool, outcome: Verification) -> None:
    """A point that fails is reported once for each copy number, with the first of its faults."""
    scan = results.scan
    target = scan.targets[cut_index]
    cut_suffix = f", cut={target.cut.label}" if scan.has_cut_axis else ""

    # What does not depend on the number of copies.
    states = scan.source.states(scan.grid, rows)
    matrices, deltas, lowest, physical = spectra(target, *states)
    rhos = target.cut.regroup(matrices, target.parties)
    numbers = {name: results.rows(name, cut_index, rows) for name in (*SEALED_NAMES, "seal")}
    wrong_state, wrong_negativity = _spectrum_faults(results, cut_index, rows, matrices, lowest, numbers["verdict"])
    imprecise = np.zeros(len(rows), bool)
    if not scan.source.has_formula:
        imprecise = impossible_precisions(*states)
    sealed_for_point = list(scan.grid.coordinates(rows).values())
    certified_up_to = np.zeros(len(rows), int)
    faults_of_certificates: list[Fault] = []
    if scan.search.prove:
        stored = [results.rows(name, cut_index, rows) for name in PROOF_DATASETS.values()]
        certified_up_to, _, _ = stored
        sealed_for_point += sealed_with_proofs(scan, rows, stored)
        faults_of_certificates += certificate_faults(results, target, matrices, deltas, stored, exact)
    ever_ppt = (numbers["verdict"] == Verdict.PPT).any(axis=1)
    (not_ppt, why_not_ppt), rests_on_precision = ppt_faults(target, matrices, deltas, ever_ppt, exact)

    proved_distillable = np.zeros(len(rows), bool)  # for one copy fewer
    for n in range(1, scan.search.copies + 1):
        level = {name: values[:, n - 1] for name, values in numbers.items()}
        witness = results.witness(cut_index, rows, n)
        distillable = level["verdict"] == Verdict.DISTILLABLE
        undistillable = level["verdict"] == Verdict.UNDISTILLABLE
        ppt = level["verdict"] == Verdict.PPT

        faults = [
            (imprecise, IMPOSSIBLE_PRECISION),
            ((distillable | ppt | undistillable) & ~physical, "it is not a state"),
            (ppt & not_ppt, why_not_ppt),
        ]
        if not witness:
            faults.append((distillable, 'the scan kept no witness (keep = "none")'))
        faults.append((undistillable & (certified_up_to < n), "no certificate covers this many copies"))
        for is_faulty, reason in faults_of_certificates:
            if n == 1:  # here it is reported whatever the verdict
                faults.append((is_faulty, reason))
            else:
                faults.append((is_faulty & undistillable, reason))
        if witness and distillable.any():
            claims = Claims(
                rhos=rhos[distillable],
                deltas=deltas[distillable],
                target=target,
                copies=n,
                x=level["x"][distillable],
                witness=[part[distillable] for part in witness],
                inherited=proved_distillable[distillable],
            )
            for is_faulty, reason in witness_faults(claims, exact):
                faulty_rows = rows[distillable][is_faulty]
                faults.append((np.isin(rows, faulty_rows), reason))
        faults.append(wrong_state)
        sealed = [*sealed_for_point, *(level[name] for name in SEALED_NAMES), *witness]
        faults.append((seal(len(rows), sealed) != level["seal"], "its numbers were changed after the scan"))
        faults.append(wrong_negativity)

        failed = np.any([is_faulty for is_faulty, _ in faults], axis=0)
        for point in np.flatnonzero(failed).tolist():
            where = f"{scan.grid.describe(rows[point])}{cut_suffix}, copies={n}"
            add_failure(outcome, f"{where}: {first_reason(faults, point)}")
        proved_distillable = distillable & ~failed
        outcome.distillable += int(proved_distillable.sum())
        outcome.undistillable += int((undistillable & ~failed).sum())
        outcome.ppt += int((ppt & ~failed).sum())
        outcome.ppt_within_precision += int((ppt & ~failed & rests_on_precision).sum())


def _check_verdicts(results: ResultFile, exact: bool, outcome: Verification) -> None:
    scan = results.scan
    amplitudes = scan.source.order**scan.search.copies
    matrices_per_point = 9 if scan.search.prove else 1
    entries = matrices_per_point * scan.source.order**2
    batch_size = max(1, BATCH_NUMBERS // (amplitudes + entries))
    check = check_lines if scan.search.vary else check_points
    for _, rows in scan.grid.slabs(batch_size):
        for cut_index in range(len(scan.targets)):
            check(results, cut_index, rows.ravel(), exact, outcome)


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

    Examples
    --------
    >>> import distillscan as ds
    >>> scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.3, 0.4, 0.6]}, "search": {"prove": True}}
    >>> run = ds.run_scan(scan, "werner.h5", progress=False)
    >>> checked = ds.verify("werner.h5", exact=True)
    >>> bool(checked), checked.distillable, checked.undistillable, checked.ppt
    (True, 1, 1, 1)
    """
    outcome = Verification()
    with open_file(path) as results:
        scan = results.scan
        amplitudes = scan.source.order**scan.search.copies
        if exact and amplitudes > MAX_AMPLITUDES and (results["verdict"] == Verdict.DISTILLABLE).any():
            raise InputError(f"exact proofs go up to {MAX_AMPLITUDES:,} amplitudes, and this scan has {amplitudes:,}")
        file_faults: dict[str, None] = {}  # in order, and each once
        try:
            with np.errstate(all="ignore"):  # a changed number may be any number
                file_faults = dict.fromkeys(_file_faults(results))
                _check_verdicts(results, exact, outcome)
        except _MALFORMED as error:
            if not file_faults:
                raise ScanError(f"{path} is damaged: {error}") from error
            file_faults["the file is too damaged for all its verdicts to be checked"] = None
    for fault in file_faults:
        add_failure(outcome, fault)
    return outcome
