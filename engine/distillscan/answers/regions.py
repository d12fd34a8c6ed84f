"""The proved regions of a box of parameters, as users see them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..display import Displayed, View
from ..errors import InputError, brief, unknown
from ..model.questions.regions import SHARES
from ..model.records import VERDICT_WORDS
from ..model.scope import Scope
from ..model.settings import Target
from ..names import respelt_keys
from ..referee.regions.map import RegionMap
from ..wording.phrases import IN_PYTHON, joined
from ..wording.region_table import RegionClaims, heading, of_regions, share_table


def _real_values(name: str, given: ArrayLike) -> np.ndarray:
    try:
        if given is not None and not np.iscomplexobj(given):
            return np.asarray(given, float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a real number or an array of them, not {brief(given)}")


class Regions(Displayed):
    """What is proved at every point of a box of parameters. It displays as a table of shares.

    Attributes
    ----------
    ranges
        Each parameter's lower and upper end, by name.
    cut, copies
        What was asked.
    precision
        δ: the verdicts hold for every state this near to the affine family, in the Frobenius norm.
    shares
        For each verdict, an array over the copies: the share of the box that is proved to have it.
        That of "undecided" is the rest.
    share_needing_exactly
        Likewise, where n copies can be distilled and fewer cannot.
    share_for_all
        The share that is proved to be NPT, and undistillable for every number of copies.
    """

    spelling = IN_PYTHON

    def __init__(self, region_map: RegionMap, target: Target, ppt_scope: Scope, error_is_unknown: bool) -> None:
        self._map = region_map
        self._target = target
        self._ppt_scope = ppt_scope
        self._error_is_unknown = error_is_unknown

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return {name: (low, high) for name, low, high in self._map.family.ranges}

    @property
    def cut(self) -> str:
        return self._target.cut.label

    @property
    def copies(self) -> int:
        return self._map.copies

    @property
    def precision(self) -> float:
        return float(self._map.family.delta)

    @property
    def shares(self) -> dict[str, np.ndarray]:
        return {verdict.word: self._map.shares[verdict].copy() for verdict in SHARES}

    @property
    def share_needing_exactly(self) -> np.ndarray:
        return self._map.exactly.copy()

    @property
    def share_for_all(self) -> float:
        return float(self._map.share_for_all)

    def _points(self, coordinates: dict[str, ArrayLike]) -> np.ndarray:
        names = self._map.family.names
        coordinates = respelt_keys(coordinates, names)
        for name in coordinates:
            if name not in names:
                raise unknown("parameter of these regions", name, names)
        missing = [name for name in names if name not in coordinates]
        if missing:
            raise InputError(f"give a value of {joined(missing)} too")
        values = {name: _real_values(name, given) for name, given in coordinates.items()}
        try:
            np.broadcast_shapes(*(array.shape for array in values.values()))
        except ValueError:
            shapes = joined([f"{array.shape} for {name}" for name, array in values.items()])
            raise InputError(f"the shapes {shapes} cannot be broadcast together") from None
        return self._map.family.points_of(values)

    def verdicts(self, /, **coordinates: ArrayLike) -> np.ndarray:
        """The verdicts as words. The coordinates are broadcast, and a last axis is added for 1 to `copies` copies.

        Everything outside the ranges is "undecided".
        """
        return VERDICT_WORDS[self._map.verdicts(self._points(coordinates))]

    def undistillable_for_all(self, /, **coordinates: ArrayLike) -> np.ndarray:
        """Where a certificate proves that no number of copies can be distilled. It is false where "ppt"."""
        return self._map.for_all(self._points(coordinates))

    def _view(self) -> View:
        claims = claims_of(self)
        header, (rows,) = share_table([claims])
        title = heading(self._map.family.ranges)
        if len(self._target.parties) > 2:
            title += f", for the cut {self.cut}"
        return View(title, header, rows, of_regions([claims], self.spelling))


def map_of(regions: Regions) -> RegionMap:
    return regions._map


def claims_of(regions: Regions) -> RegionClaims:
    return RegionClaims(
        shares=regions._map.shares,
        exactly=regions._map.exactly,
        share_for_all=regions.share_for_all,
        delta=regions.precision,
        ppt_scope=regions._ppt_scope,
        error_is_unknown=regions._error_is_unknown,
    )


def as_json(regions: Regions) -> dict[str, Any]:
    claims = claims_of(regions)
    attributes = ("cut", "precision", "ranges", "copies", "shares", "share_needing_exactly", "share_for_all")
    return {
        "dims": regions._target.parties,
        **{name: getattr(regions, name) for name in attributes},
        "ppt_up_to_rounding": claims.ppt_is_up_to_rounding,
        "error_is_unknown": claims.error_is_unknown,
    }
