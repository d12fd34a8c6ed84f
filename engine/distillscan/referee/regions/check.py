"""The check of every piece of a set of regions."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.attachments import NO_KEY, Attachment, key_of
from ...model.fan import ends_of, points_on
from ...model.regions import PPT_HULL, Hull, RegionProofs, corner_pairs
from ...model.scope import MERE_ROUNDING, Scope
from ...model.settings import Target
from ..certificate import radii_for
from ..certificates import Certificates, from_attachments
from ..claims import Referee
from ..hypotheses import Hypotheses
from .mixing import Cone, cone_of, core_of, cross_floor, have_one_frame, needed_floor, with_reserve
from .polynomials import Polynomials

BATCH_NUMBERS = 2**20  # matrix entries or coefficients at a time
MALFORMED = (LookupError, ValueError, TypeError, OverflowError)


class RegionRuling(NamedTuple):
    faults: list[str]  # empty if every piece holds
    ppt_scope: Scope = Scope.EVERY_MATRIX  # the narrowest of any corner
    witnesses: int = 0
    corners: int = 0
    cross_terms: int = 0


def _in_batches(count: int, numbers_each: int) -> Iterator[slice]:
    step = max(1, BATCH_NUMBERS // numbers_each)
    return (slice(first, first + step) for first in range(0, count, step))


class RegionReferee:
    """It works out each corner and each cross term once. A fault is a sentence, and is empty if there is none."""

    def __init__(self, target: Target, proofs: RegionProofs, exact: bool = False) -> None:
        self._target = target
        self._proofs = proofs
        self._family = proofs.family
        self._exact = exact
        self._axes = len(proofs.centre)
        self._entries = self._family.matrices[0].size
        self._linked = functools.cache(self._unchanged)
        self._certificate = functools.cache(lambda key: from_attachments([self._linked(key)]))
        self._cross_floor = functools.cache(self._floor_of)
        self.ppt_scope = Scope.EVERY_MATRIX
        self.corners = 0

    def _unchanged(self, key: int) -> Attachment:
        attachment = self._proofs.linked[key]
        if key_of(attachment) != key:
            raise ValueError("a proof was changed after the scan")
        return attachment

    def _points(self, cell: int, radii: np.ndarray) -> np.ndarray:
        return points_on(self._proofs.centre, ends_of(cell, self._axes), radii).reshape(-1, self._axes)

    def _corners(self, hull: Hull) -> np.ndarray:
        return np.vstack([self._proofs.centre, self._points(hull.cell, hull.radii)])

    def _are_states(self, points: np.ndarray) -> np.ndarray:
        distinct, places = np.unique(points, axis=0, return_inverse=True)
        batches = _in_batches(len(distinct), self._entries)
        return np.concatenate([Hypotheses(*self._family.at(distinct[rows])).hold for rows in batches])[places.ravel()]

    def slab_faults(self) -> list[str]:
        slabs = self._proofs.slabs
        faults = np.full(len(slabs), "", object)
        for copies in sorted({slab.copies for slab in slabs}):
            places = np.flatnonzero([slab.copies == copies for slab in slabs])
            chosen = [slabs[place] for place in places]
            corners = np.array([self._points(slab.cell, np.array([slab.inner, slab.outer])) for slab in chosen])
            polynomials = Polynomials.of(self._family, self._target, copies, self._proofs.vectors[copies], self._exact)
            vectors = np.array([slab.vector for slab in chosen])
            for rows in _in_batches(len(places), (2 * self._axes) ** polynomials.degree):
                is_negative = polynomials.select(vectors[rows]).are_negative(corners[rows])
                faults[places[rows][~is_negative]] = "a witness's polynomial is not below zero on all of its region"
            if copies > 0:
                are_states = self._are_states(corners.reshape(-1, self._axes)).reshape(len(places), -1)
                faults[places[~are_states.all(axis=1)]] = "a distillable region has a corner that is no state"
        return faults.tolist()

    def _ruled(self, points: np.ndarray, keys: list[int]) -> np.ndarray:
        """For each corner: the copies that its certificate proves, or without one the scope of its `ppt`."""
        rulings = np.zeros(len(points), int)
        for rows in _in_batches(len(points), 16 * self._entries):
            referee = Referee(self._target, *self._family.at(points[rows]), self._exact)
            is_ppt = np.array(keys[rows]) == NO_KEY
            referee.on_ppt(is_ppt)
            referee.on_certificates(~is_ppt, [self._linked(key) if key != NO_KEY else {} for key in keys[rows]])
            rulings[rows] = np.where(is_ppt, referee.claims.ppt_scopes, referee.claims.undistillable_up_to)
        return rulings

    def hull_faults(self) -> list[str]:
        hulls = self._proofs.hulls
        distinct: dict[tuple[bytes, int], int] = {}
        places = []
        for hull in hulls:
            keys = [NO_KEY] * (self._axes + 1) if hull.copies == PPT_HULL else hull.certificates
            corners = zip(self._corners(hull), keys, strict=True)
            places.append([distinct.setdefault((point.tobytes(), key), len(distinct)) for point, key in corners])
        self.corners = len(distinct)
        points = np.array([np.frombuffer(point) for point, _ in distinct])
        rulings = self._ruled(points, [key for _, key in distinct])
        return [self._hull_fault(hull, rulings[corners]) for hull, corners in zip(hulls, places, strict=True)]

    def _hull_fault(self, hull: Hull, rulings: np.ndarray) -> str:
        if hull.copies == PPT_HULL:
            needed = Scope.UP_TO_ROUNDING if self._family.reach < MERE_ROUNDING else Scope.EVERY_MATRIX
            if (rulings < needed).any():
                return "a ppt region has a corner that is not ppt within its precision"
            if (rulings < Scope.EVERY_MATRIX).any():
                self.ppt_scope = Scope.UP_TO_ROUNDING
            return ""
        if NO_KEY in hull.certificates or not rulings.all():
            return "an undistillable region has a corner whose certificate does not hold"
        if hull.copies == 1:
            return ""
        cones = [cone_of(self._certificate(key)) for key in hull.certificates]
        if any(cone != Cone.SEPARABLE and copies < hull.copies for cone, copies in zip(cones, rulings, strict=True)):
            return "an undistillable region has a corner whose certificate is for too few copies"
        if len(set(cones) - {Cone.SEPARABLE}) > 1:
            return "an undistillable region mixes certificates whose mixtures are not proved"
        return self._cores_fault(hull, [corner for corner, cone in enumerate(cones) if cone == Cone.CORE])

    def _floor_of(self, cross_term: int, first: int, second: int) -> float:
        cores = core_of(self._certificate(first)), core_of(self._certificate(second))
        return cross_floor(self._linked(cross_term), cores, self._target.dims, self._exact)

    def _holds_with_reserve(self, certificate: Certificates, point: np.ndarray, reserve: float) -> bool:
        matrices, deltas = self._family.at(point[None])
        limited = with_reserve(certificate, reserve)
        return bool(reserve > 0 and radii_for(self._target, matrices, limited, self._exact)[0] > deltas[0])

    def _cores_fault(self, hull: Hull, corners: list[int]) -> str:
        """For the corners that have cores."""
        cross_terms = dict(zip(corner_pairs(self._axes), hull.cross_terms, strict=False))
        points = self._corners(hull)
        for pair in corner_pairs(self._axes):
            if not set(pair) <= set(corners):
                continue
            keys = [hull.certificates[corner] for corner in pair]
            first, second = map(self._certificate, keys)
            if not have_one_frame(first, second):
                return "a region's cores are not in one frame"
            cores = core_of(first), core_of(second)
            if np.array_equal(cores[0].operator, cores[1].operator):
                continue
            if cross_terms.get(pair, NO_KEY) == NO_KEY:
                return "a region has two cores without their cross term"
            reserves = hull.reserves[pair[0]], hull.reserves[pair[1]]
            if not all(map(self._holds_with_reserve, (first, second), points[list(pair)], reserves)):
                return "a region has a corner that needs more of its core than the cross term allows"
            if not self._cross_floor(cross_terms[pair], *keys) > needed_floor(cores, reserves):
                return "the cross term of two cores does not hold"
        return ""


def check_regions(target: Target, proofs: RegionProofs, exact: bool = False) -> RegionRuling:
    """A witness that is not local, or a pair, is nothing that regions prove."""
    if target.settings.is_local:
        return RegionRuling(["regions are between the two sides of a cut, without restrictions"])
    try:
        with np.errstate(all="ignore"):
            proofs.require_well_formed()
            if proofs.family.matrices.shape[-1] != target.dims[0] * target.dims[1]:
                raise ValueError("its family does not fit its dims")
            referee = RegionReferee(target, proofs, exact)
            faults = [*referee.slab_faults(), *referee.hull_faults()]
    except MALFORMED as error:
        cause = error if isinstance(error, ValueError) else "a proof is missing or of no known form"
        return RegionRuling([f"its regions are malformed: {cause}"])
    return RegionRuling(
        faults=[fault for fault in dict.fromkeys(faults) if fault],
        ppt_scope=referee.ppt_scope,
        witnesses=len({(slab.copies, slab.vector) for slab in proofs.slabs if slab.copies > 0}),
        corners=referee.corners,
        cross_terms=len({key for hull in proofs.hulls for key in hull.cross_terms} - {NO_KEY}),
    )
