"""Which points a set of proved pieces covers, and what share of the box. It is geometry alone, and checks no proof.

Within a cone, the simplex with the smaller of two radii on each ray lies in both simplices. That bounds every
intersection from below. A difference is at least the one volume less the other.
"""

import numpy as np

from ...model.certificates import ALL_COPIES
from ...model.fan import Fan, points_on
from ...model.records import Verdict
from ...model.regions import NPT_SLAB, PPT_HULL, UNPHYSICAL_SLAB, RegionProofs
from ...states.affine import AffineFamily

ON_PLANE = 4e-15  # a point so near to a piece counts as in it, which the family's `reach` allows for
SHORT_OF = 1 - 1e-11  # covers the rounding of a sum of volumes
AT_A_TIME = 2**15  # points
NO_SLAB = ALL_COPIES  # more copies than any witness has
JOINED = 1e-14  # intervals that come so near to each other meet


def _inverses(radii: np.ndarray) -> np.ndarray:
    return 1 / radii.clip(1e-300)


class RegionMap:
    """Its arrays have a first axis of leaves. A radius of zero marks a piece that is missing."""

    def __init__(self, proofs: RegionProofs, copies: int) -> None:
        self.family = proofs.family
        self.copies = copies
        self._fan = Fan(proofs.centre, proofs.cells)
        self._hulls = {n: self._widest_hulls(proofs, n) for n in (PPT_HULL, *range(1, copies + 1), ALL_COPIES)}
        self._enter_slabs(proofs)
        self._add_up_shares()

    @classmethod
    def empty(cls, family: AffineFamily, copies: int) -> "RegionMap":
        return cls(RegionProofs(family, np.full(len(family.ranges), 0.5)), copies)

    def _widest_hulls(self, proofs: RegionProofs, copies: int) -> np.ndarray:
        widest = np.zeros(self._fan.ends.shape[:2])
        for hull in proofs.hulls:
            if hull.copies == copies or hull.copies > copies > PPT_HULL:
                for leaf, radii in self._fan.spread(hull.cell, hull.radii):
                    if radii.prod() > widest[leaf].prod():
                        widest[leaf] = radii
        return widest

    def _enter_slabs(self, proofs: RegionProofs) -> None:
        """A slab that overlaps one further out is left out, so that no volume counts twice."""
        leaves, axes, _ = self._fan.ends.shape
        self._npt = np.zeros((leaves, 2, axes))
        of_leaves: list[list[tuple[int, np.ndarray]]] = [[] for _ in range(leaves)]
        for slab in proofs.slabs:
            for leaf, radii in self._fan.spread(slab.cell, np.stack([slab.inner, slab.outer], axis=1)):
                if slab.copies == NPT_SLAB:
                    self._npt[leaf] = radii.T
                elif slab.copies <= self.copies:
                    of_leaves[leaf].append((slab.copies, radii.T))
        most = max(map(len, of_leaves))
        self._slab_copies = np.full((leaves, most), NO_SLAB)
        self._slabs = np.zeros((leaves, most, 2, axes))
        for leaf, slabs in enumerate(of_leaves):
            limit = np.ones(axes)
            for place, (copies, (inner, outer)) in enumerate(sorted(slabs, key=lambda slab: -slab[1].sum())):
                if (outer <= limit * (1 + ON_PLANE)).all():
                    self._slab_copies[leaf, place] = copies
                    self._slabs[leaf, place] = inner, outer
                    limit = inner

    def _distils(self, copies: int) -> np.ndarray:
        return (self._slab_copies > 0) & (self._slab_copies <= copies)

    def _share(self, outer: np.ndarray, inner: np.ndarray, counts: np.ndarray | bool = True) -> float:
        """Between two planes in each leaf; there may be several such pairs."""
        parts = counts * (outer.prod(axis=-1) - inner.prod(axis=-1)).clip(0)
        return SHORT_OF * float(self._fan.volumes @ parts.reshape(len(parts), -1).sum(axis=1))

    def _add_up_shares(self) -> None:
        counts = range(1, self.copies + 1)
        ppt = self._hulls[PPT_HULL]
        inner = self._slabs[:, :, 0]
        outer = self._slabs[:, :, 1]
        self.shares = {
            Verdict.UNPHYSICAL: np.full(self.copies, self._share(outer, inner, self._slab_copies == UNPHYSICAL_SLAB)),
            Verdict.PPT: np.full(self.copies, self._share(ppt, np.zeros_like(ppt))),
            Verdict.DISTILLABLE: np.array([self._share(outer, inner, self._distils(n)) for n in counts]),
            Verdict.UNDISTILLABLE: np.array([self._share(self._hulls[n], ppt) for n in counts]),
        }
        self.shares[Verdict.UNDECIDED] = 1 - np.sum(list(self.shares.values()), axis=0)
        self.share_for_all = self._share(np.minimum(self._hulls[ALL_COPIES], self._npt[:, 1]), self._npt[:, 0])
        self.exactly = self.shares[Verdict.DISTILLABLE].copy()
        for n in counts[1:]:
            both = np.minimum(self._hulls[n - 1][:, None], outer)
            self.exactly[n - 1] = self._share(both, inner, self._distils(n))

    def _is_in_hull(self, copies: int, leaves: np.ndarray, weights: np.ndarray) -> np.ndarray:
        hulls = self._hulls[copies]
        return (hulls.min(axis=1) > 0)[leaves] & (np.vecdot(_inverses(hulls)[leaves], weights) <= 1 + ON_PLANE)

    def _verdicts_in_box(self, points: np.ndarray) -> np.ndarray:
        """With a further column for all copies."""
        leaves, weights = self._fan.locate(points)
        counts = [*range(1, self.copies + 1), ALL_COPIES]
        verdicts = np.full((len(points), len(counts)), Verdict.UNDECIDED, np.int8)
        for column, copies in enumerate(counts):
            if self._hulls[copies].any():
                verdicts[self._is_in_hull(copies, leaves, weights), : column + 1] = Verdict.UNDISTILLABLE
        verdicts[self._is_in_hull(PPT_HULL, leaves, weights)] = Verdict.PPT
        for slabs, copies_of_leaves in zip(self._slabs.swapaxes(0, 1), self._slab_copies.T, strict=True):
            beyond_inner, beyond_outer = np.vecdot(_inverses(slabs)[leaves], weights[:, None]).T
            is_from_centre = slabs[:, 0].min(axis=1) == 0
            is_inside = (is_from_centre[leaves] | (beyond_inner >= 1 - ON_PLANE)) & (beyond_outer <= 1 + ON_PLANE)
            fewest = np.where(is_inside, copies_of_leaves[leaves], NO_SLAB)
            verdicts[fewest == UNPHYSICAL_SLAB] = Verdict.UNPHYSICAL
            for copies in counts[:-1]:
                verdicts[fewest == copies, copies - 1 :] = Verdict.DISTILLABLE
        return verdicts

    def _all_verdicts(self, points: np.ndarray) -> np.ndarray:
        flat = points.reshape(-1, self._fan.axes)
        verdicts = np.full((len(flat), self.copies + 1), Verdict.UNDECIDED, np.int8)
        inside = np.flatnonzero(((flat >= 0) & (flat <= 1)).all(axis=1))
        for first in range(0, len(inside), AT_A_TIME):
            rows = inside[first : first + AT_A_TIME]
            verdicts[rows] = self._verdicts_in_box(flat[rows])
        return verdicts.reshape(*points.shape[:-1], self.copies + 1)

    def verdicts(self, points: np.ndarray) -> np.ndarray:
        """The last axis of the coordinates gives way to one for 1 to `copies`."""
        return self._all_verdicts(points)[..., :-1]

    def for_all(self, points: np.ndarray) -> np.ndarray:
        """Where a certificate for all copies holds, but not where the verdict is `ppt`."""
        return self._all_verdicts(points)[..., -1] == Verdict.UNDISTILLABLE

    def pieces(self, verdict: Verdict, copies: int) -> np.ndarray:
        """Convex polytopes, each by k inner and then k outer vertices. Undistillable ones include the `ppt` part."""
        if verdict in (Verdict.PPT, Verdict.UNDISTILLABLE):
            outer = self._hulls[PPT_HULL if verdict == Verdict.PPT else copies]
            leaves = np.flatnonzero(outer.all(axis=1))
            radii = np.stack([np.zeros_like(outer), outer], axis=1)[leaves]
        else:
            is_wanted = self._distils(copies) if verdict == Verdict.DISTILLABLE else self._slab_copies < 0
            leaves, _ = np.nonzero(is_wanted)
            radii = self._slabs[is_wanted]
        axes = self._fan.axes
        return points_on(self._fan.centre, self._fan.ends[leaves, None], radii).reshape(len(leaves), 2 * axes, axes)

    def intervals(self, verdict: Verdict, copies: int) -> list[tuple[float, float]]:
        """For one parameter, in its own values. Undistillable ones include the `ppt` part."""
        pieces = self.pieces(verdict, copies)
        if verdict == Verdict.UNDISTILLABLE:
            pieces = np.concatenate([pieces, self.pieces(Verdict.PPT, copies)])
        joined: list[list[float]] = []
        for low, high in sorted(np.sort(pieces[..., 0]).tolist()):
            if joined and low <= joined[-1][1] + JOINED:
                joined[-1][1] = max(joined[-1][1], high)
            else:
                joined.append([low, high])
        return [self._values_within(low, high) for low, high in joined]

    def _values_within(self, low: float, high: float) -> tuple[float, float]:
        """Where a range lies far from zero, a value's last bit is worth more than `reach` allows for."""
        points = np.array([[low], [high]])
        values = self.family.values_at(points)[:, 0]
        is_end = np.isin(points[:, 0], (0, 1))
        first, last = np.where(is_end, values, np.nextafter(values, values[::-1])).tolist()
        return first, last
