"""One state, a stack or a grid as a scan, so that `check -o` is saved and resumed like any other."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..answers.fragility import warn_if_fragile
from ..answers.rate_result import Rate, rate_of
from ..answers.result import Result, results_of
from ..model.scan import Scan
from ..model.settings import Settings
from ..states.batches import StateBatch
from ..states.grid import Grid
from ..states.readers.files import FileStates
from ..states.sources.custom import stack_source
from ..states.sources.source import Source, single_source
from ..store.results import open_file

ONE_POINT = Grid({})


def scan_of(source: Source, origin: Any, settings: Settings, grid: Grid = ONE_POINT) -> Scan:
    """Without a scan file. `origin` is the state as it was typed."""
    settings.warn_if_idle(source.dims)
    return Scan(json.dumps({"state": origin, "search": settings.by_name()}, default=str), source, grid, settings)


def single_scan(read: FileStates, origin: Any, settings: Settings) -> Scan:
    if read.is_stack:
        source, grid = stack_source(read.states, [read.given], read.shape, ONE_POINT)
        return scan_of(source, origin, settings, grid)
    return scan_of(single_source(read.states[0], read.given), origin, settings)


def single_rates(states: StateBatch, output: Path) -> list[Rate]:
    """For each state."""
    with open_file(output) as stored:
        (target,) = stored.scan.targets
        records = stored.records(0, np.arange(len(states)))
        rates = []
        for row, state in enumerate(states):
            warn_if_fragile(results_of(state, target, records[row : row + 1], {}))
            rates.append(rate_of(state, target, records[row : row + 1], stored.attachments))
    return rates


def single_results(states: StateBatch, output: Path) -> list[list[Result]]:
    """For each state."""
    with open_file(output) as stored:
        cuts = [(target, stored.records(i, np.arange(len(states)))) for i, target in enumerate(stored.scan.targets)]
        attachments = dict(stored.attachments)
    results = []
    for row, state in enumerate(states):
        state_results: list[Result] = []
        for target, records in cuts:
            state_results.extend(results_of(state, target, records[row : row + 1], attachments))
        warn_if_fragile(state_results)
        results.append(state_results)
    return results
