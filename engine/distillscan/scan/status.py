"""How far a running or stopped scan has come."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

from ..cluster.shards import Shard
from ..model.slicing import Stage
from ..store.checkpoints import units_underway
from ..store.manifest import Manifest
from ..store.parts import FinishedUnits, Part
from ..store.results import open_finished
from .output import stored_scan
from .plan import Plan

RECENT_SECONDS = 1800.0  # the stretch, up to the last save, over which the rate is taken


@dataclass(frozen=True)
class Status:
    finished: bool
    points: int
    core_seconds: float
    units: int = 0  # of the search; these and the rest describe unfinished scans
    units_done: int = 0
    spreading_done: int = 0
    rate: float | None = None  # units a second while it ran
    eta: float | None = None  # seconds for the rest of the search at that rate
    idle: float | None = None  # seconds since the last save
    shards: int | None = None
    missing_shards: tuple[int, ...] = ()
    damaged_parts: int = 0
    underway: tuple[str, ...] = ()  # where each long unit has got to


def _rate(parts: list[Part]) -> float | None:
    """Units for each second in which any process was working."""
    latest = max((part.ended for part in parts), default=0.0)
    units = 0
    busy = 0.0
    covered = 0.0
    for part in sorted(parts, key=lambda part: part.began):
        if part.ended > latest - RECENT_SECONDS:
            units += sum(stage == Stage.UNITS for stage, _ in part.keys)
            busy += max(0.0, part.ended - max(part.began, covered))
            covered = max(covered, part.ended)
    return units / busy if units and busy else None


def missing_shards(plan: Plan, saved: FinishedUnits, count: int) -> list[int]:
    return [index for index in range(count) if plan.missing(saved, Shard(index, count))]


def _unfinished(manifest: Manifest) -> Status:
    plan = Plan.from_json(manifest.plan)
    saved = FinishedUnits(manifest)
    list(saved.load())
    done = sum(stage == Stage.UNITS for stage, _ in saved.done())
    rate = _rate(saved.parts)
    last = max(saved.parts, key=lambda part: part.ended, default=None)
    shard = Shard.from_tag(last.tag) if last else None
    underway = units_underway(saved)
    saves = [part.ended for part in saved.parts] + [unit.saved for unit in underway]
    return Status(
        finished=False,
        points=plan.points,
        core_seconds=saved.saved_seconds + sum(unit.seconds for unit in underway),
        units=len(plan),
        units_done=done,
        spreading_done=len(saved.done()) - done,
        rate=rate,
        eta=rate and (len(plan) - done) / rate,
        idle=max(0.0, time.time() - max(saves)) if saves else None,
        shards=shard.count if shard else None,
        missing_shards=tuple(missing_shards(plan, saved, shard.count)) if shard else (),
        damaged_parts=len(saved.damaged),
        underway=tuple(f"unit {unit.key[1]}: {unit.note}" for unit in underway),
    )


def status(output: str | os.PathLike[str]) -> Status:
    """How far a scan has come, whether it is running, stopped or finished.

    Parameters
    ----------
    output : str or Path
        The scan's result file, which need not have been written yet.

    Returns
    -------
    Status
        `finished`, `points` and `core_seconds`. While unfinished, also `units`, `units_done` and `spreading_done`
        (work units), `rate` (units a second), `eta` and `idle` (seconds to go, and since the last save), `shards`,
        `missing_shards`, `damaged_parts`, and `underway`, a line for each long unit.

    Examples
    --------
    >>> import distillscan as ds
    >>> scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.3, 0.4, 0.6]}, "search": {"prove": True}}
    >>> run = ds.run_scan(scan, "werner.h5", progress=False)
    >>> status = ds.status("werner.h5")
    >>> status.finished, status.points
    (True, 3)
    """
    path = Path(output)
    manifest = Manifest.find(path)
    finished = open_finished(path)
    try:
        if manifest and not (finished and finished.scan.hash == manifest.scan.hash):
            return _unfinished(manifest)
    except FileNotFoundError:  # it finished meanwhile
        finished = open_finished(path)
    if finished:
        return Status(True, finished.scan.grid.size, float(finished.attrs["core_seconds"]))
    return Status(False, stored_scan(path).grid.size, 0.0)
