"""What `rate` found, as text and as JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ..answers.rate_result import Rate, is_zero_up_to_rounding, printed_bounds
from ..display import table
from ..model.rates import MOST_RAINS_LEVELS
from ..states.sources.custom import index_names
from ..states.sources.source import to_pairs
from ..wording.phrases import UNKNOWN_ERROR

MOST_PRINTED_COLUMNS = 9  # of a filter
BEYOND_RAINS = f"With more than {MOST_RAINS_LEVELS} levels, the upper bound is the logarithmic negativity, not Rains'."


def _filter_lines(filters: tuple[np.ndarray, np.ndarray]) -> Iterator[str]:
    if max(matrix.shape[1] for matrix in filters) > MOST_PRINTED_COLUMNS:
        yield "--json gives the two filters."
        return
    for side, matrix in zip("AB", filters, strict=True):
        yield f"{side}'s filter, to four decimals (--json has all digits):"
        entries = matrix.round(4) + 0.0  # the sum turns −0 into 0
        if not entries.imag.any():
            entries = entries.real
        for row in entries:
            yield "  " + "  ".join(f"{entry: .4f}" for entry in row)


def _outline(rate: Rate) -> str:
    names = [step.name for step in rate.protocol if step.name != "twirl"]
    rounds = f"{names.count('recurrence')} × recurrence"
    return ", ".join(rounds if name == "recurrence" else name for name in dict.fromkeys(names)) or "none"


def as_text(rates: Sequence[Rate], shape: tuple[int, ...]) -> str:
    """The states lie on `shape`, which is empty for a single state."""
    if not shape:
        (rate,) = rates
        lines = [str(rate)]
        if rate.filters:
            lines += ["", *_filter_lines(rate.filters)]
        return "\n".join(lines)
    rows = []
    for index, rate in zip(np.ndindex(shape), rates, strict=True):
        rows.append([*index, *printed_bounds(rate.lower, rate.upper), _outline(rate)])
    lines = [table([*index_names(shape), "lower", "upper", "protocol"], rows), ""]
    first = ",".join("0" for _ in shape)
    lines.append(f"The bounds are in ebits a copy. Pick one state, as in FILE[{first}], to see its protocol in full.")
    if any(map(is_zero_up_to_rounding, rates)):
        lines.append("For a state on the edge of the PPT states, the upper bound is 0 only up to rounding.")
    if any(rate.state.error_is_unknown for rate in rates):
        lines.append(f"Where a matrix was repaired, its bounds are for the repaired one. {UNKNOWN_ERROR}.")
    if len(rates[0].state.matrix) > MOST_RAINS_LEVELS:
        lines.append(BEYOND_RAINS)
    return "\n".join(lines)


def _document(rate: Rate) -> dict[str, Any]:
    return {
        "precision": rate.state.precision,
        "lower": rate.lower,
        "upper": rate.upper,
        "protocol": [asdict(step) for step in rate.protocol],
        "filters": [to_pairs(matrix).tolist() for matrix in rate.filters] if rate.filters else None,
        "upper_method": rate.upper_method,
        "notes": rate.notes,
    }


def as_json(rates: Sequence[Rate], shape: tuple[int, ...]) -> dict[str, Any]:
    """For a stack or a grid, `results` has each state's findings, with its index."""
    first = rates[0]
    asked = {"dims": first.state.dims, "cut": first.cut, "copies": first.copies}
    if not shape:
        return asked | _document(first)
    results = []
    for index, rate in zip(np.ndindex(shape), rates, strict=True):
        results.append({"index": index[0] if len(shape) == 1 else list(index)} | _document(rate))
    return asked | {"results": results}
