"""What a scan is, apart from how it is run."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..caching import cached_property
from ..states.affine import Ranges
from ..states.grid import Grid
from ..states.sources.custom import mixture_source
from ..states.sources.earlier import compare
from ..states.sources.functions import FunctionLine
from ..states.sources.lines import NOISE, FormulaLine, NoiseLine, StateLine
from ..states.sources.source import COMPUTED, INPUT, UNKNOWN_ERRORS, Source, checksum, identifying
from ..states.state import State, white_noise
from .settings import Settings, Target

KEEP = ("all", "distillable", "none")
RESERVED_NAMES = (
    *("copies", "cut", "verdict", "x", "margin", "starts", "hits", "min_pt_eigenvalue", "negativity"),
    *("b_plain", "b_opt", "seal", "witness", "state", "bound"),
    *("angle_kind", "plane_column", "complex_part"),
    *(f"{name}_{side}" for name in ("level", "target", "row", "column", "angles", "factor", "lambda") for side in "ab"),
)


def defaults() -> dict[str, Any]:
    return Settings().by_name() | {"keep": "all"}


def reserved_names(settings: Settings) -> set[str]:
    """Those that no axis may have."""
    names = {*RESERVED_NAMES, *(column.dataset.partition("/")[0] for column in settings.columns)}
    if any(column.is_key for column in settings.columns):
        names.add("certificate")
    return names


# Format 1 hashed these even at their defaults. Hashing them as constants keeps its scans' hashes valid.
_HASH_PADDING = {
    "copies": 1,
    "starts": "auto",
    "seed": 0,
    "skip_ppt": True,
    "method": "lbfgs",
    "memory": 1_400_000_000,
    "restrict": None,
    "cut": None,
    "pair": None,
    "bound_starts": None,
    "keep": "all",
}


def _non_default(search: Mapping[str, Any]) -> dict[str, Any]:
    usual = defaults()
    return {key: value for key, value in search.items() if key not in usual or value != usual[key]}


def hash_of(identity: Mapping[str, Any]) -> str:
    padded = {**identity, "state": identifying(identity["state"]), "search": _HASH_PADDING | identity["search"]}
    return hashlib.sha256(json.dumps(padded, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class Scan:
    text: str
    source: Source
    grid: Grid
    search: Settings
    keep: str = "all"

    @cached_property
    def targets(self) -> list[Target]:
        """One for each cut."""
        return self.search.targets(self.source.dims)

    @property
    def has_cut_axis(self) -> bool:
        return len(self.source.dims) > 2

    def line(self, row: int) -> StateLine:
        """In a threshold scan: the states along the varied parameter at one grid point."""
        if "white_noise" in self.source.description:
            (matrix,), (delta,) = self.source.states(self.grid, np.array([row]))
            return NoiseLine(matrix, delta)
        source = replace(self.source, arrays={name: array[()] for name, array in self.source.arrays.items()})
        if source.has_formula:
            return FormulaLine(source, self.grid.point(row), self.varied)
        return FunctionLine(source, self.grid.point(row), self.varied)

    def box(self, row: int) -> tuple[Source, dict[str, float]]:
        """In a scan of regions: where the states of one grid point come from, and the values that it fixes."""
        if self.source.has_formula or self.calls_function:
            return self.source, self.grid.point(row)
        (matrix,), (delta,) = self.source.states(self.grid, np.array([row]))
        state = State(matrix, self.source.dims, float(delta), error_is_unknown=self.source.error_is_unknown_at(row))
        return mixture_source({NOISE: white_noise(state.dims)}, state, {}, Grid({NOISE: np.zeros(1)})), {}

    @property
    def ranges(self) -> Ranges:
        """Of the parameters that vary within one grid point."""
        return self.search.varied_ranges

    @property
    def span(self) -> tuple[str, float, float]:
        """In a threshold scan: the varied parameter, and its two ends."""
        return self.search.vary or ("", 0.0, 0.0)

    @property
    def varied(self) -> str:
        return self.span[0]

    @property
    def calls_function(self) -> bool:
        """Whether its states exist only while the user's function can be called."""
        return "integers" in self.source.description

    @property
    def is_sample(self) -> bool:
        """Whether its states are drawn at random, so that neighbours have nothing in common."""
        return "random" in self.source.description

    @property
    def shares_cores(self) -> bool:
        """Whether it proves more than one copy on a grid whose neighbours are alike, as a stack's need not be."""
        has_parameters = self.source.has_formula or "function" in self.source.description
        return has_parameters and self.grid.size > 1 and self.search.proof_copies > 1 and not self.ranges

    @cached_property
    def identity(self) -> dict[str, Any]:
        """Everything that decides the numbers, as JSON. Comments, key order and default settings are not in it."""
        axes = {
            name: f"{len(values)} values from {values[0]:.10g} to {values[-1]:.10g} ({checksum(values)[:16]})"
            for name, values in self.grid.axes.items()
        }
        search = self.search.by_name() | {"keep": self.keep}
        if self.search.vary:
            search["vary"] = list(self.search.vary)
        if self.search.ranges:
            search["ranges"] = list(map(list, self.search.ranges))
        # One spelling, whichever the user chose.
        if search["cut"] is not None:
            search["cut"] = [target.cut.label for target in self.targets]
        if search["pair"] is not None:
            search["pair"] = [target.cut.label.replace("|", ",") for target in self.targets]
        return {"state": self.source.description, "axes": list(axes), "grid": axes, "search": _non_default(search)}

    @cached_property
    def hash(self) -> str:
        """The same on every CPU: it leaves out what was computed from the user's numbers."""
        return hash_of(self.identity)

    def continuing(self, stored: "Scan") -> "Scan":
        """With the stored states, and so their share of the hash, if they are ours as format 1 or 2 kept them."""
        if not compare(stored.source, self.source).same_states:
            return self
        description = {key: value for key, value in self.source.description.items() if key not in (INPUT, *COMPUTED)}
        description |= {key: value for key, value in stored.source.description.items() if key in COMPUTED}
        marks = {name: array for name, array in self.source.arrays.items() if name == UNKNOWN_ERRORS}
        return replace(self, source=Source(description, {**stored.source.arrays, **marks}))


def _differences(stored: Any, wanted: Any, name: str = "") -> Iterator[tuple[str, Any, Any]]:
    if isinstance(stored, dict) and isinstance(wanted, dict):
        for key in stored | wanted:
            yield from _differences(stored.get(key), wanted.get(key), f"{name}.{key}".lstrip("."))
    elif stored != wanted:
        yield name, stored, wanted


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    """Each key whose values differ between two identities."""
    both_have_input = INPUT in stored["state"] and INPUT in wanted["state"]
    ignored = COMPUTED if both_have_input else (INPUT,)

    def comparable(identity: Mapping[str, Any]) -> dict[str, Any]:
        state = {key: value for key, value in identity["state"].items() if key not in ignored}
        return {**identity, "state": state, "search": defaults() | identity["search"]}

    return _differences(comparable(stored), comparable(wanted))
