"""A scan from top to bottom: work units → states → search → parts, and then parts → spreading → result file."""

from dataclasses import replace
from pathlib import Path

from ..cluster.shards import Shard
from ..model.attachments import Attachment
from ..model.slicing import Stage
from ..questions import solve_unit, work_for
from ..questions.work import ScanSoFar
from ..states.sources.functions import function_of
from ..store.merging import empty_tables, fold
from ..store.parts import FinishedUnits
from ..store.publish import publish_result, publish_snapshot
from ..store.results import write_snapshot
from ..store.writer import Provenance, write_results
from .output import PendingScan
from .rounds import run_rounds
from .workers.dispatch import Dispatcher, Job


def _job(pending: PendingScan, number: int, threads: int) -> Job:
    """It carries its states, so a worker needs no files."""
    scan = pending.manifest.scan
    unit = pending.plan.unit(number)
    target = replace(
        scan.targets[unit.cut_index], first_portfolio=pending.plan.first_portfolio, shares_cores=scan.shares_cores
    )
    main, _ = work_for(scan.search)
    known = None
    if pending.base is not None and unit.assignment.is_first:  # once, so that earlier starts are counted once
        known = main.known(pending.base, unit.cut_index, unit.rows, target, pending.plan.cuts[unit.cut_index])
    arguments = (main.batch(scan, target, unit.rows, threads), target, unit.assignment, int(unit.rows[0]), known)
    return Job((Stage.UNITS, number), unit.cut_index, unit.rows, solve_unit, arguments)


def run_units(pending: PendingScan, dispatcher: Dispatcher, shard: Shard) -> None:
    """Search what this shard still lacks, and save it in parts."""
    if pending.manifest.scan.calls_function:
        function_of(pending.manifest.scan.source)  # refuses a file that was changed, before any worker meets it
    missing = pending.plan.missing(dispatcher.saved, shard)
    total = len(list(shard.units(len(pending.plan))))
    dispatcher.progress.begin("search", total, total - len(missing))
    dispatcher.run(_job(pending, number, dispatcher.threads) for number in missing)
    dispatcher.saved.save()


def finish(pending: PendingScan, dispatcher: Dispatcher, output: Path) -> None:
    """Fold the units together, spread, and write the result file."""
    saved = dispatcher.saved
    manifest = pending.manifest

    def attachment(key: int) -> Attachment:
        if pending.base and key in pending.base.attachments:
            return pending.base.attachments[key]
        return saved.attachment(key)

    with empty_tables(manifest) as tables:
        for number in range(len(pending.plan)):
            dispatcher.stop.check()
            fold(manifest.scan, tables, (Stage.UNITS, number), saved.result((Stage.UNITS, number)))
        run_rounds(ScanSoFar(manifest.scan, tables, pending.plan.cuts, pending.plan.searches, attachment), dispatcher)
        saved.save()
        earlier = pending.base.attrs["core_seconds"] if pending.base else 0
        seconds = earlier + saved.saved_seconds
        provenance = Provenance(True, manifest.created, seconds, pending.plan.budgets)
        stop = dispatcher.stop.check
        publish_result(
            manifest, output, lambda draft: write_results(draft, manifest.scan, tables, provenance, attachment, stop)
        )


def leave_snapshot(pending: PendingScan, saved: FinishedUnits, output: Path) -> None:
    """Leave what is done where other tools can read it."""
    if not pending.base:
        publish_snapshot(saved.manifest, output, lambda draft: write_snapshot(saved, draft))
