"""A scan from top to bottom: work units → states → search → parts, and then parts → spreading → result file."""

from dataclasses import replace
from pathlib import Path

from ..cluster.shards import Shard
from ..model.attachments import Attachment
from ..model.records import adopted
from ..settle.batch import settle_unit
from ..settle.lines.edges import trace_lines
from ..states.sources.functions import function_of
from ..store.merging import empty_tables, fold
from ..store.parts import FinishedUnits
from ..store.publish import publish_result, publish_snapshot
from ..store.results import write_snapshot, writer_for
from ..store.writer import Provenance
from .cores import spend_on_cores
from .extending import earlier_lines
from .output import PendingScan
from .spread import spread_certificates, spread_edges, spread_protocols, spread_witnesses, work_on
from .workers.dispatch import Dispatcher, Job


def _job(pending: PendingScan, number: int, threads: int) -> Job:
    """It carries its states, so a worker needs no files."""
    scan = pending.manifest.scan
    unit = pending.plan.unit(number)
    target = replace(
        scan.targets[unit.cut_index], first_portfolio=pending.plan.first_portfolio, shares_cores=scan.shares_cores
    )
    if scan.search.vary:
        earlier = earlier_lines(pending.base, pending.plan, unit.cut_index, unit.rows)
        lines = work_on(scan, target, unit.rows, threads)
        arguments: tuple = (lines, target, (int(unit.rows[0]),), earlier)
        return Job((0, number), unit.cut_index, unit.rows, trace_lines, arguments)
    problem = work_on(scan, target, unit.rows, threads)
    known = None
    if pending.base is not None and unit.assignment.is_first:  # once, so that earlier starts are counted once
        known = adopted(target.dtype, pending.base.records(unit.cut_index, unit.rows))
    arguments = (problem, target, unit.assignment, (int(unit.rows[0]),), known)
    return Job((0, number), unit.cut_index, unit.rows, settle_unit, arguments)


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
            fold(tables, (0, number), saved.result((0, number)))
        if manifest.scan.search.vary:
            spread_edges(manifest.scan, pending.plan, tables, dispatcher, attachment)
        else:
            if pending.plan.searches:
                spread_witnesses(manifest.scan, pending.plan, tables, dispatcher)
            spread_certificates(manifest.scan, tables, dispatcher, attachment)
            if manifest.scan.shares_cores:
                spend_on_cores(manifest.scan, tables, dispatcher, attachment)
            spread_protocols(manifest.scan, tables, dispatcher, attachment)
        saved.save()
        earlier = pending.base.attrs["core_seconds"] if pending.base else 0
        seconds = earlier + saved.saved_seconds
        provenance = Provenance(True, manifest.created, seconds, pending.plan.budgets)
        write = writer_for(manifest.scan)
        stop = dispatcher.stop.check
        publish_result(
            manifest, output, lambda draft: write(draft, manifest.scan, tables, provenance, attachment, stop)
        )


def leave_snapshot(pending: PendingScan, saved: FinishedUnits, output: Path) -> None:
    """Leave what is done where other tools can read it."""
    if not pending.base:
        publish_snapshot(saved.manifest, output, lambda draft: write_snapshot(saved, draft))
