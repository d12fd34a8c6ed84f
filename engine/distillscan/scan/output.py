"""Deciding what an output path holds for a scan: nothing yet, work to resume, or something else."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..model.questions import QUESTIONS
from ..model.scan import Scan, differences
from ..states.sources.earlier import compare
from ..store import hdf5
from ..store.contents import Contents
from ..store.definition import read_scan
from ..store.manifest import Manifest
from ..store.publish import remove_folder, remove_remains
from ..store.results import ResultFile, open_finished
from .plan import Plan


class PendingScan(NamedTuple):
    manifest: Manifest
    plan: Plan
    base: ResultFile | None  # the finished scan that is being extended


def _scan_in(output: Path) -> Scan:
    return read_scan(Contents(hdf5.open_ours(output), output))


def stored_scan(output: Path) -> Scan:
    """The scan that was last started at this path."""
    manifest = Manifest.find(output)
    return manifest.scan if manifest else _scan_in(output)


def is_finished(output: Path, scan: Scan) -> bool:
    finished = open_finished(output)
    return finished is not None and finished.scan.hash == scan.continuing(finished.scan).hash


def _refusal(output: Path, stored: Scan, wanted: Scan, advice: str = "") -> InputError:
    lines = [
        f"  {name}: {json.dumps(old)} there, {json.dumps(new)} here"
        for name, old, new in differences(stored.identity, wanted.identity)
    ]
    return InputError("\n".join([f"{output} holds a different scan; {advice}choose another output with -o", *lines]))


def _only_more_work(stored: Scan, wanted: Scan) -> bool:
    changed = {name for name, _, _ in differences(stored.identity, wanted.identity)}
    old = stored.search
    new = wanted.search
    if not all(question.is_extensible for question in old.questions):
        return False
    allowed = {f"search.{name}" for name in ("copies", "starts", "prove_up_to")}
    for question in QUESTIONS:
        if question.setting and question.may_extend(old.value_for(question), new.value_for(question)):
            allowed.add(f"search.{question.setting}")
    if new.stop_at_proof:  # a full search has done all that it asks
        allowed.add("search.stop_at_proof")
    if new.thorough:
        allowed.add("search.thorough")
    rounds_alike = not any(target.is_large(new.copies) for target in (*stored.targets, *wanted.targets))
    if new.proof_copies and new.memory_bytes > old.memory_bytes and rounds_alike:  # it then limits the proofs alone
        allowed.add("search.memory")
    return changed <= allowed and new.copies >= old.copies and new.proof_copies >= old.proof_copies


def _extension(output: Path, base: ResultFile, scan: Scan) -> Plan:
    stored = base.scan
    spent = base.budgets
    if not _only_more_work(stored, scan):
        raise _refusal(output, stored, scan)
    plan = Plan.of(scan, stored.hash, spent)
    if any(old > new for pair in zip(spent, plan.budgets, strict=True) for old, new in zip(*pair, strict=False)):
        raise _refusal(output, stored, scan, "copies and starts can only be raised; ")
    if stored.keep == "none":
        raise _refusal(output, stored, scan, "it kept no witnesses to build on; ")
    from ..questions import work_for  # loads the kernels, which `status` does without

    main, _ = work_for(scan.search)
    main.require_extensible(base, scan)
    return plan


def _continuing(output: Path, stored: Scan, scan: Scan) -> Scan:
    """The scan under the identity that an earlier release gave its states."""
    deltas = compare(stored.source, scan.source).other_precision
    if deltas:
        raise InputError(
            f"{output} holds a different scan: the matrices are the same, but their precision δ is {deltas[0]:.10g} "
            f"there and {deltas[1]:.10g} here. If you changed nothing, the release that began it derived δ otherwise, "
            "as for a matrix whose trace is not 1. Choose another output with -o, or keep the stored δ with "
            f"`distillscan run {output}`"
        )
    return scan.continuing(stored)


def inspect(output: Path, scan: Scan) -> tuple[Plan, Manifest | None, ResultFile | None] | None:
    """The plan, and what exists of the work; None if the scan is finished. Changes nothing."""
    manifest = Manifest.find(output)
    base = open_finished(output)
    begun = base or manifest
    if begun:
        scan = _continuing(output, begun.scan, scan)
    if base and base.scan.hash == scan.hash:
        return None
    if manifest and base and manifest.scan.hash == base.scan.hash:
        manifest = None  # left by a run that was killed while it tidied up
    if manifest is None:
        if not base and output.exists():  # an empty file too: only beside a manifest can it be ours
            stored = _scan_in(output)
            continued = _continuing(output, stored, scan)
            if stored.hash != continued.hash:
                raise _refusal(output, stored, continued)
        plan = _extension(output, base, scan) if base else Plan.of(scan)
        return plan, None, base
    if manifest.scan.hash != scan.hash:
        advice = "finish it before extending it, or " if _only_more_work(manifest.scan, scan) else ""
        raise _refusal(output, manifest.scan, scan, advice)
    plan = Plan.from_json(manifest.plan)
    if plan.base != (base.scan.hash if base else None):
        raise InputError(f"{output} was replaced or removed during this scan; restore it or delete {manifest.folder}")
    return plan, manifest, base


def _is_superseded(manifest: Manifest, finished: ResultFile) -> bool:
    """The file is this scan, or an extension of it that a late command did not see when it began the scan again."""
    if manifest.scan.hash == finished.scan.hash:
        return True
    if manifest.plan["base"] == finished.scan.hash or not _only_more_work(manifest.scan, finished.scan):
        return False
    cuts = zip(Plan.from_json(manifest.plan).budgets, finished.budgets, strict=True)
    return all(asked <= spent for cut in cuts for asked, spent in zip(*cut, strict=False))


def tidy(output: Path) -> None:
    """Remove parts that the finished file already holds."""
    finished = open_finished(output)
    manifest = Manifest.find(output)
    if finished and not manifest:
        remove_remains(output)
    elif finished and manifest and _is_superseded(manifest, finished):
        remove_folder(manifest, output)


def claim(output: Path, scan: Scan, checkpoint: Callable[[], None] = lambda: None) -> PendingScan | None:
    """The work that is left, with its manifest in place; None if the scan is finished."""
    while unfinished := inspect(output, scan):
        plan, manifest, base = unfinished
        if manifest:
            return PendingScan(manifest, plan, base)
        tidy(output)
        if base:  # its witnesses belong to its stored states, which a user's function might not give again
            scan = replace(scan, source=replace(base.scan.source, function_file=scan.source.function_file))
        try:
            Manifest.create(output, scan, plan.to_json(), checkpoint)  # then look again: another may have been first
        except FileNotFoundError:  # a late command tidied the new folder away
            Manifest.create(output, scan, plan.to_json(), checkpoint)
    tidy(output)
    return None
