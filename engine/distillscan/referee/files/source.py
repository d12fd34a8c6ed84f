"""Whether a file's definition names one set of states, so that its title and its claims are about the same matrices."""

from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ...model.scan import Scan
from ...states.families.members import settle_parameters
from ...states.sources.lines import NOISE

KINDS = ("family", "mixture", "function", "random", "matrix")  # with none of these keys, it is a stack


def _varied_names(scan: Scan) -> tuple[str, ...]:
    """Those that the formula gets from the grid, and from the line or the box."""
    names = [name for name, _, _ in scan.ranges]
    if "white_noise" in scan.source.description:
        names = [name for name in names if name != NOISE]
    return (*scan.grid.axes, *names)


def _family_faults(scan: Scan) -> Iterator[str]:
    description = scan.source.description
    try:
        _, dims = settle_parameters(description["family"], description["parameters"], _varied_names(scan))
    except InputError as error:
        yield str(error)
        return
    if dims != scan.source.dims:
        yield f"its dims are not those of {description['family']}"


def source_faults(scan: Scan) -> Iterator[str]:
    description = scan.source.description
    arrays = scan.source.arrays
    kinds = [kind for kind in KINDS if kind in description]
    if len(kinds) > 1 or (scan.calls_function and kinds != ["function"]):
        yield "it names states of several kinds"
    if ("matrix" in arrays) != ("matrix" in description):
        yield "its stored matrices are not of the kind that it names"
    if "white_noise" in description and all(name != NOISE for name, _, _ in scan.ranges):
        yield f"its lines add white noise, but it does not vary {NOISE}"
    names = _varied_names(scan)
    if len(set(names)) < len(names):
        yield "a parameter is varied twice"
    if "family" in description:
        yield from _family_faults(scan)
    if "mixture" in description and sorted([*description["parameters"], *names]) != sorted(description["mixture"]):
        yield "its parameters are not the weights of its mixture"
    precisions = [description.get("precision", 0.0)]
    if "mixture" in description:
        precisions += arrays["precisions"][()].tolist()
    if not all(0 <= precision < np.inf for precision in precisions):
        yield "its precision is negative or not finite"
