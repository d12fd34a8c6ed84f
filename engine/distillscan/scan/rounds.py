"""The last stage of a scan: the rounds in which each question's findings spread, until nothing improves.

A round reads only what earlier rounds left, and its jobs are saved like any other work unit. So the result does not
depend on workers, shards or interruptions.
"""

from collections.abc import Iterator

import numpy as np

from ..questions import work_for
from ..questions.work import MainWork, Round, ScanSoFar
from ..store.merging import fold
from .workers.dispatch import Dispatcher, Job


def _run(main: MainWork, round_: Round, so_far: ScanSoFar, dispatcher: Dispatcher) -> None:
    """Improve the tables in place, replaying what is saved already."""
    scan = so_far.scan
    keys: list[tuple[int, int]] = []

    def missing() -> Iterator[Job]:
        for cut_index, target in enumerate(scan.targets):
            for rows, arguments in round_.jobs(cut_index):
                dispatcher.stop.check()
                key = (round_.number, cut_index * scan.grid.size + int(rows[0]))
                keys.append(key)
                if key not in dispatcher.saved:
                    batch = main.batch(scan, target, rows, dispatcher.threads)
                    yield Job(key, cut_index, rows, round_.function, (batch, target, *arguments))

    dispatcher.run(missing())
    so_far.changed = [np.zeros(scan.grid.size, bool) for _ in so_far.tables]
    for key in keys:
        dispatcher.stop.check()
        result = dispatcher.saved.result(key)
        fold(scan, so_far.tables, key, result)
        so_far.changed[result.cut_index][result.rows] = True


def run_rounds(so_far: ScanSoFar, dispatcher: Dispatcher) -> None:
    main, others = work_for(so_far.scan.search)
    label = ""
    for work in (main, *others):
        for round_ in work.rounds(so_far):
            if round_.label != label:
                label = round_.label
                dispatcher.progress.begin(label, None)
            _run(main, round_, so_far, dispatcher)
