"""One state as a scan with no axes, so that `check -o` is saved and resumed like any other."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ..search.check import Result, results_of
from ..search.settings import Settings
from ..states.grid import Grid
from ..states.sources import single_source
from ..states.state import State
from ..store.definition import Scan
from ..store.results import open_file


def single_scan(state: State, origin: Any, settings: Settings) -> Scan:
    return Scan(
        json.dumps({"state": origin, "search": asdict(settings)}, default=str), single_source(state), Grid({}), settings
    )


def single_results(output: Path) -> list[Result]:
    with open_file(output) as stored:
        sheets = enumerate(stored.scan.sheets)
        return [one for i, sheet in sheets for one in results_of(sheet, stored.records(i, np.zeros(1, int)))]
