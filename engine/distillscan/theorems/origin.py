"""Which formula a result file's states come from, so that a theorem can be about the exact matrices."""

import json
import re

import numpy as np

from ..model.scan import Scan
from ..model.scope import MERE_ROUNDING
from ..names import choice
from ..states.families.catalogue import FAMILIES
from ..states.families.members import WEIGHTS, plain_parameters
from ..states.sources.source import INPUT, Source, family_source
from ..states.state import rounding


def _typed_family(scan: Scan) -> Source:
    """`check -o` stores a matrix, and the text that named it. Raises ValueError if that is no family's member."""
    typed = json.loads(scan.text)["state"]
    name, _, rest = typed.partition(":")
    parameters: dict[str, int | str] = {}
    for pair in filter(str.strip, re.split(r",(?=[^,]*=)", rest.strip(", "))):
        key, value = map(str.strip, pair.split("="))
        if key.lower() == WEIGHTS and "," not in value:
            raise ValueError("the weights were read from a file, which may have changed")
        parameters[key] = int(value) if value.isdecimal() else value
    name = choice("family", name, FAMILIES)
    description = scan.source.description
    precision = description.get(INPUT, {}).get("precision")
    if description["precision"] > MERE_ROUNDING:
        precision = description["precision"]
    return family_source(name, plain_parameters(name, parameters)[0], precision=precision)


def source_of(scan: Scan) -> Source:
    """The scan's own, unless its one matrix is a named family's member."""
    if "matrix" not in scan.source.description or scan.ranges:
        return scan.source
    try:
        named = _typed_family(scan)
    except (ValueError, LookupError, TypeError, AttributeError):
        return scan.source
    if named.dims != scan.source.dims:
        return scan.source
    (stored,), _ = scan.source.states(scan.grid, np.array([0]))
    (member,), _ = named.by_formula({}, 1)
    return named if np.linalg.norm(stored - member) <= 2 * rounding(stored) else scan.source
