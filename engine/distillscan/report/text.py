"""A result file's title, and the names and extents of its axes."""

from collections.abc import Mapping
from typing import Any

from ..model.questions.regions import REGIONS
from ..model.scan import Scan
from ..names import respelt_keys
from ..states.dims import format_dims
from ..states.sources.lines import NOISE
from ..store.results import ResultFile


def title(results: ResultFile) -> str:
    description = results.scan.source.description
    name = next((description[key] for key in ("family", "function", "random") if key in description), None)
    if not name:
        kind = "mixture" if "mixture" in description else "state"
        name = f"{format_dims(description['dims'])} {kind}"
    fixed = []
    for key, value in description.get("parameters", {}).items():
        text = value if isinstance(value, str) else f"{value:.6g}"
        fixed.append(f"{key} = {text}")
    if fixed:
        return f"{name} ({', '.join(fixed)})"
    return name


def headline(results: ResultFile) -> str:
    progress = "finished" if results.complete else "unfinished"
    return f"{title(results)}: {results.scan.grid.size:,} point(s), {progress}"


def extents(results: ResultFile) -> dict[str, str]:
    return {
        name: f"{len(values):,} values from {values[0]:.6g} to {values[-1]:.6g}"
        for name, values in results.scan.grid.axes.items()
    }


def region_parameters(scan: Scan) -> list[str]:
    """They can be held like axes. Other scans have none."""
    return [name for name, _, _ in scan.ranges] if REGIONS in scan.search.questions else []


def respelt_axes(scan: Scan, coordinates: Mapping[str, Any], others: tuple[str, ...] = ()) -> dict[str, Any]:
    """Axes that we named are taken in any spelling; a function's arguments and a mixture's weights are not."""
    description = scan.source.description
    names = [*scan.grid.axes, *region_parameters(scan)]
    ours = names
    if "function" in description or description.get("mixture", [NOISE]) != [NOISE]:
        ours = []
    return respelt_keys(coordinates, [*ours, *others], exact=names)
