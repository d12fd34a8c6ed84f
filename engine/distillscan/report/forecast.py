"""A scan's cost and progress, in words."""

import shutil
from pathlib import Path

from ..cluster.shards import format_ranges
from ..model.scan import Scan
from ..quantities import format_bytes, format_seconds
from ..scan.status import Status

QUIET_SECONDS = 300.0
LISTED_UNITS = 8


def forecast(scan: Scan, output: Path, workers: int | None, threads: int | None) -> str:
    from ..scan.estimate import estimate  # loads the kernels, which `status` does without
    from ..scan.output import inspect
    from ..scan.workers.resources import choose_workers, worker_memory

    unfinished = inspect(output, scan)
    if not unfinished:
        return f"{output} is finished; nothing to do"
    plan, _, base = unfinished
    counts = choose_workers(scan, len(plan), workers, threads)
    cost = estimate(scan, plan, base)
    # At the end a record exists in the parts, in the table, and in the result file.
    scratch = plan.part_bytes(scan) + 2 * plan.points * sum(target.dtype.itemsize for target in scan.targets)
    scratch += 2 * scan.source.stored_bytes
    nearest_folder = next(folder for folder in output.absolute().parents if folder.is_dir())
    free = shutil.disk_usage(nearest_folder).free
    here = format_seconds(cost.core_seconds / (counts.workers * counts.threads))
    if cost.squares_seconds:
        squares = f"; {cost.squares_seconds / cost.core_seconds:.0%} of that for squares certificates"
    else:
        squares = ""
    return "\n".join(
        [
            f"points:      {plan.points:,}, about {cost.searched_share:.0%} of them need a search",
            f"work units:  {len(plan):,}",
            f"memory:      {format_bytes(worker_memory(scan, counts.threads))} for each of {counts.workers} worker(s)",
            f"file size:   at most {format_bytes(cost.file_bytes)}; "
            f"{format_bytes(scratch)} of disk while merging, {format_bytes(free)} free",
            f"core-hours:  {cost.core_seconds / 3600:.3g}, about {here} here{squares}",
        ]
    )


def _missing_shards(missing: list[int], shards: int) -> str:
    numbers = format_ranges(missing)
    which = f"shard number {numbers} is" if len(missing) == 1 else f"the shards numbered {numbers} are"
    return f"{which} missing (numbers start at 0); shards done: {shards - len(missing)} of {shards}"


def describe_status(status: Status) -> str:
    spent = f"{status.points:,} point(s), {format_seconds(status.core_seconds)} of core time"
    if status.finished:
        return f"finished: {spent}"
    share = status.units_done / max(1, status.units)
    lines = [f"unfinished: {status.units_done:,} of {status.units:,} work units ({share:.0%}); {spent}"]
    if status.units and status.units_done == status.units:
        lines.append(f"the search is done; `merge` spreads and finishes ({status.spreading_done:,} units so far)")
    elif status.rate and status.eta:
        lines.append(f"rate: {60 * status.rate:,.1f} units a minute; ETA {format_seconds(status.eta)} at that rate")
    lines += status.underway[:LISTED_UNITS]
    more = len(status.underway) - LISTED_UNITS
    if more > 0:
        lines.append(f"and {more:,} more long unit(s) under way")
    if status.idle is not None:
        hint = "; it may have stopped" if status.idle > QUIET_SECONDS else ""
        lines.append(f"last saved {format_seconds(status.idle)} ago{hint}")
    if status.shards and status.missing_shards:
        lines.append(_missing_shards(list(status.missing_shards), status.shards))
    if status.damaged_parts:
        lines.append(f"damaged parts: {status.damaged_parts}; running the scan again recomputes them")
    return "\n".join(lines)
