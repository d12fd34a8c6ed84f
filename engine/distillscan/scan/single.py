"""One state as a scan with no axes, so that `check -o` is saved and resumed like any other."""

import json
from dataclasses import asdict
from typing import Any

from ..search.settings import Settings
from ..states.grid import Grid
from ..states.sources import single_source
from ..states.state import State
from ..store.definition import Scan


def single_scan(state: State, origin: Any, settings: Settings) -> Scan:
    return Scan(json.dumps({"state": origin, "search": asdict(settings)}), single_source(state), Grid({}), settings)
