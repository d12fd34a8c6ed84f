"""Making the cores at the corners of a hull agree."""

from functools import cache, partial

import numpy as np

from ...kernels.runtime.threads import one_blas_thread
from ...model.attachments import NO_KEY, Attachment
from ...model.fan import ends_of
from ...model.journal import Arrays, packed, unpacked
from ...model.regions import Hull, corner_pairs
from ...prove.squares.solving import cross_terms
from ...referee.certificate import radii
from ...referee.certificates import from_attachments
from ...referee.regions.mixing import (
    Cone,
    cone_of,
    core_of,
    cross_floor,
    cross_term_attachment,
    needed_floor,
    with_reserve,
)
from .corners import COSTLY_AT_A_TIME, Corners

MOST_QUARTERINGS = 10
Pair = tuple[int, int]  # of certificates' keys


class CrossTerms:
    def __init__(self, corners: Corners) -> None:
        self._corners = corners
        self._box = corners.box
        self._certificate = cache(lambda key: from_attachments([corners.linked[key]]))
        self._reserves: dict[int, float] = {}
        self._keys: dict[Pair, int] = {}

    def _least_reserve(self, key: int, point: np.ndarray) -> float:
        """The less of its core's reserve a corner uses, the less its cross terms have to show."""
        certificate = self._certificate(key)
        dims = self._box.target.dims
        rho = self._box.states(point[None])
        reserve = core_of(certificate).reserve(dims, exact=False) * (1 - 1e-6)
        for _ in range(MOST_QUARTERINGS):
            if not radii(rho, dims, with_reserve(certificate, reserve / 4.2))[0] > self._box.family.reach:
                break
            reserve /= 4
        return reserve

    def _pairs(self, hull: Hull) -> list[Pair | None]:
        """For each of the `corner_pairs`; None where no cross term is needed."""
        ends = ends_of(hull.cell, self._box.axes)
        points = np.vstack([self._box.centre, self._box.points(ends, hull.radii)])
        for key, point in zip(hull.certificates, points, strict=True):
            if key not in self._reserves:
                has_core = cone_of(self._certificate(key)) == Cone.CORE
                self._reserves[key] = self._least_reserve(key, point) if has_core else 0.0
        pairs: list[Pair | None] = []
        for corners in corner_pairs(self._box.axes):
            first, second = sorted(hull.certificates[corner] for corner in corners)
            is_needed = self._reserves[first] and self._reserves[second] and first != second
            pairs.append((first, second) if is_needed else None)
        return pairs

    def _prove(self, pair: Pair) -> Attachment | None:
        first, second = pair
        cores = core_of(self._certificate(first)), core_of(self._certificate(second))
        needed = needed_floor(cores, (self._reserves[first], self._reserves[second]))
        context = self._corners.context(self._box.centre[None], Cone.CORE, 2)
        attachments = map(cross_term_attachment, cross_terms(context, cores, needed))
        return next((term for term in attachments if cross_floor(term, cores, context.dims, False) > needed), None)

    def _packed_proofs(self, pairs: list[Pair]) -> Arrays:
        with one_blas_thread():
            return packed(list(map(self._prove, pairs)))

    def joined(self, hulls: list[Hull]) -> list[Hull | None]:
        """Each hull with its cross terms; None where one is not found."""
        pairs_of_hulls = [self._pairs(hull) for hull in hulls]
        wanted = dict.fromkeys(pair for pairs in pairs_of_hulls for pair in pairs)
        new = [pair for pair in wanted if pair and pair not in self._keys]
        for first in range(0, len(new), COSTLY_AT_A_TIME):
            self._box.tell(f"cross terms of cores, {first} of {len(new)}")
            chosen = new[first : first + COSTLY_AT_A_TIME]
            attachments = unpacked(self._box.once(partial(self._packed_proofs, chosen), "cross terms", chosen))
            self._keys |= zip(chosen, map(self._corners.keep, attachments), strict=True)

        joined: list[Hull | None] = []
        for hull, pairs in zip(hulls, pairs_of_hulls, strict=True):
            keys = tuple(self._keys[pair] if pair else NO_KEY for pair in pairs)
            is_complete = all(key != NO_KEY for key, pair in zip(keys, pairs, strict=True) if pair)
            reserves = tuple(self._reserves[key] for key in hull.certificates)
            joined.append(hull._replace(reserves=reserves, cross_terms=keys) if is_complete else None)
        return joined
