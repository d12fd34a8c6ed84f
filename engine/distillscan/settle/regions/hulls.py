"""The hulls of a fan. PPT and one copy take the cones of the slabs, and each further number of copies its own."""

from dataclasses import dataclass, field

import numpy as np

from ...model.attachments import NO_KEY
from ...model.certificates import ALL_COPIES
from ...model.fan import MOST_DEPTH, depth_of, ends_of, halved_radii, halves_of, roots, volume_of
from ...model.regions import NPT_SLAB, PPT_HULL, UNPHYSICAL_SLAB, Hull
from ...prove.squares.solving import affordable_tasks
from ...referee.regions.mixing import Cone
from .corners import Corners
from .cross_terms import CrossTerms
from .rays import Rays

RAY_SHARE = 1 / 200  # of the tolerance, that one corner may give away
LEAST_STEP = 1e-7  # of a ray
LARGEST_STEP = 1e-2
WORTH_HALVING = 0.025  # of what stays open, or of what is gained
RACING_ORDER = (Cone.ALL_COPIES, Cone.WERNER, Cone.CORE, Cone.LEMMA)  # the last is slow near its own limit
CLOSED = 0.02  # of a cone's room; where less stays open, no further kind of certificate is tried
CLOSED_ON_LINE = 5e-4  # there that costs few proofs, and makes up for a descent that has given up too soon
RIVAL = 0.5  # a cone of certificates stays in the race while it gains this share of what the best does
RETREATS = (0.004, 0.02, 0.15)  # of a corner's gain, where cores do not agree


def ppt_hulls(rays: Rays, cells: list[int]) -> list[Hull]:
    edges = rays.edges[NPT_SLAB][_rays_of(rays, cells)]
    return [Hull(cell, PPT_HULL, radii) for cell, radii in zip(cells, edges, strict=True) if radii.all()]


def _rays_of(rays: Rays, cells: list[int]) -> np.ndarray:
    axes = rays.box.axes
    return rays.places(np.array([ends_of(cell, axes) for cell in cells]).reshape(len(cells), axes, axes))


@dataclass(eq=False)
class HullSearch:
    """For one number of copies. It remembers how far each cone of certificates reaches on each ray."""

    rays: Rays
    corners: Corners
    copies: int
    tolerance: float
    _reached: dict[tuple[Cone, int], tuple[float, int]] = field(default_factory=dict)

    @property
    def _tops(self) -> np.ndarray:
        return self.rays.edges[min(self.copies, self.rays.kinds[-1])]

    @property
    def _negligible(self) -> float:
        """The room for which a cone is left alone. On a line, even the shortest ray is an interval's end."""
        return RAY_SHARE * self.tolerance if self.rays.box.axes > 1 else 0.0

    def _volume(self, cell: int) -> float:
        return volume_of(cell, self.rays.box.centre)

    def _inside(self, cells: list[int], edges: np.ndarray) -> np.ndarray:
        """The volume of each cone up to these radii of the rays."""
        return np.array([self._volume(cell) for cell in cells]) * edges[_rays_of(self.rays, cells)].prod(axis=1)

    def room(self, cells: list[int]) -> np.ndarray:
        """The volume of each cone between the PPT states and the witnesses."""
        _rays_of(self.rays, cells)  # it may add rays, so the edges are read afterwards
        return self._inside(cells, self._tops) - self._inside(cells, self.rays.edges[NPT_SLAB])

    def gain(self, hull: Hull | None) -> float:
        """Beyond the PPT states."""
        if hull is None:
            return 0.0
        (ppt,) = self._inside([hull.cell], self.rays.edges[NPT_SLAB])
        return max(0.0, self._volume(hull.cell) * hull.radii.prod() - ppt)

    def _trace(self, cone: Cone, cells: list[int], sure: np.ndarray) -> None:
        """Along the rays of these cones. `sure` has radii for each that are taken to be provable."""
        places = _rays_of(self.rays, cells)
        weights = np.zeros(len(self._tops))
        np.add.at(weights, places, self._inside(cells, self._tops)[:, None] / self._tops[places])
        lows = np.zeros(len(weights))
        np.maximum.at(lows, places, sure)
        new = np.array([ray for ray in np.unique(places).tolist() if (cone, ray) not in self._reached], int)
        if not len(new):
            return
        accuracy = (RAY_SHARE * self.tolerance / weights[new]).clip(LEAST_STEP, LARGEST_STEP)
        tops = self._tops[new]
        has_edge = tops < self.rays.edges[UNPHYSICAL_SLAB][new]
        tops = np.where(has_edge, tops - np.minimum(accuracy, tops / 2), tops)
        bases = self.rays.edges[NPT_SLAB][new]
        bracket = bases, np.maximum(lows[new], bases), tops
        reach = self.corners.reach(cone, self.copies, self.rays.ends[new], bracket, accuracy)
        for ray, radius, key in zip(new.tolist(), reach.radii.tolist(), reach.keys.tolist(), strict=True):
            self._reached[cone, ray] = radius, key

    def _centre_key(self, cone: Cone) -> int:
        return int(self.corners.keys(cone, self.copies, self.rays.box.centre[None])[0])

    def hulls(self, cone: Cone, cells: list[int], sure: np.ndarray) -> list[Hull | None]:
        """Without their cross terms."""
        if not cells or self._centre_key(cone) == NO_KEY:
            return [None] * len(cells)
        self._trace(cone, cells, sure)
        centre = self._centre_key(cone)
        hulls: list[Hull | None] = []
        for cell, places in zip(cells, _rays_of(self.rays, cells).tolist(), strict=True):
            radii, keys = zip(*(self._reached[cone, ray] for ray in places), strict=True)
            hulls.append(Hull(cell, self.copies, np.array(radii), (centre, *keys)) if all(radii) else None)
        return hulls

    def can_afford_squares(self) -> bool:
        if self.corners.reference is None:
            return False
        context = self.corners.context(self.corners.reference[None], Cone.CORE, self.copies)
        return bool(np.isfinite(context.widened[0]) and affordable_tasks(context, 0, min(self.copies, 2)))

    def for_one_copy(self, cells: list[int]) -> list[Hull]:
        """Any certificates may meet in a hull. Squares get their turn on the rays where the others fall short."""
        cells = [cell for cell, room in zip(cells, self.room(cells), strict=True) if room > self._negligible]
        self.rays.box.tell("certificates for one copy")
        nothing = np.zeros((len(cells), self.rays.box.axes))
        hulls = self.hulls(Cone.LEMMA, cells, nothing)
        gaps = self.room(cells) - np.array([self.gain(hull) for hull in hulls])
        short = np.flatnonzero(gaps > max(self.tolerance / 4, WORTH_HALVING * gaps.sum()))
        if len(short) and self.can_afford_squares():
            sure = np.array([hull.radii if (hull := hulls[place]) else nothing[place] for place in short])
            for place, hull in zip(short, self.hulls(Cone.CORE, [cells[place] for place in short], sure), strict=True):
                hulls[place] = max(hulls[place], hull, key=self.gain)
        return [hull for hull in hulls if hull and self.gain(hull)]

    def _may_beat(self, cone: Cone, hulls: list[Hull | None]) -> np.ndarray:
        """A cone of certificates is convex, so it has to hold in the middle of a hull's outer face."""
        box = self.rays.box
        may_beat = np.array([not self.gain(hull) for hull in hulls], bool)
        faces = [box.points(ends_of(hull.cell, box.axes), hull.radii) for hull in hulls if hull and self.gain(hull)]
        if faces:
            may_beat[~may_beat] = self.corners.keys(cone, self.copies, np.mean(faces, axis=1)) != NO_KEY
        return may_beat

    def _race(self, cells: list[int], rivals: list[dict[Cone, np.ndarray]]) -> list[dict[Cone, Hull]]:
        """For each cone of the fan, the hull of each rival. Each comes with the radii that are sure for it."""
        room = self.room(cells)
        results: list[dict[Cone, Hull]] = [{} for _ in cells]
        closed = CLOSED if self.rays.box.axes > 1 else CLOSED_ON_LINE
        for cone in RACING_ORDER:
            leaders = [max(result.values(), key=self.gain, default=None) for result in results]
            is_open = room - np.array(list(map(self.gain, leaders))) > self._negligible + closed * room
            places = np.array([place for place in np.flatnonzero(is_open) if cone in rivals[place]], int)
            places = places[self._may_beat(cone, [leaders[place] for place in places])]
            sure = np.array([rivals[place][cone] for place in places])
            for place, hull in zip(places, self.hulls(cone, [cells[place] for place in places], sure), strict=True):
                if hull:
                    results[place][cone] = hull
        return results

    def _heirs(self, cell: int, result: dict[Cone, Hull], rivals: dict[Cone, np.ndarray]) -> list[dict]:
        """The rivals of each half."""
        best = max(map(self.gain, result.values()), default=0.0)
        heirs: list[dict[Cone, np.ndarray]] = [{}, {}]
        for cone, sure in rivals.items():
            if self.gain(result.get(cone)) >= RIVAL * best:
                radii = result[cone].radii if cone in result else sure
                for heir, of_half in zip(heirs, halved_radii(radii, depth_of(cell)), strict=True):
                    heir[cone] = of_half
        return heirs

    def _best_volume(self, cell: int, result: dict[Cone, Hull]) -> float:
        of_hulls = [self._volume(cell) * hull.radii.prod() for hull in result.values()]
        return max([*self._inside([cell], self.rays.edges[NPT_SLAB]), *of_hulls])

    def _refined(self, cones: list[Cone]) -> list[dict[Cone, Hull]]:
        """A cone is halved for as long as that has paid. The prover may fall short however fine the cones are."""
        axes = self.rays.box.axes
        cells = roots(axes)
        rivals = [dict.fromkeys(cones, np.zeros(axes)) for _ in cells]
        results = self._race(cells, rivals)
        final: list[dict[Cone, Hull]] = []
        gains = np.array([max(map(self.gain, result.values()), default=0.0) for result in results])
        gained = gains.sum()
        left_open = self.room(cells).sum() - gained
        while cells and axes > 1:
            least = max(self.tolerance / 4, WORTH_HALVING * min(left_open, gained))
            self.rays.box.tell(f"certificates for {self._copies_in_words}, in {len(final) + len(cells)} cones")
            halves = [half for cell in cells for half in halves_of(cell)]
            volumes = np.array([self._best_volume(*pair) for pair in zip(cells, results, strict=True)])
            self.room(halves)
            hopes = self._inside(halves, self._tops).reshape(-1, 2).sum(axis=1) - volumes
            chosen = [place for place, cell in enumerate(cells) if hopes[place] > least and depth_of(cell) < MOST_DEPTH]
            final += [result for place, result in enumerate(results) if place not in chosen]
            halves = [half for place in chosen for half in halves_of(cells[place])]
            heirs = [heir for place in chosen for heir in self._heirs(cells[place], results[place], rivals[place])]
            of_halves = self._race(halves, heirs)
            new_volumes = np.array([self._best_volume(*pair) for pair in zip(halves, of_halves, strict=True)])
            profits = new_volumes.reshape(-1, 2).sum(axis=1) - volumes[chosen]
            going_on = []
            for number, (place, profit) in enumerate(zip(chosen, profits, strict=True)):
                both = [2 * number, 2 * number + 1]
                if profit > least:
                    going_on += both
                elif profit > least / 4:
                    final += [of_halves[half] for half in both]
                else:
                    final.append(results[place])
            cells = [halves[half] for half in going_on]
            rivals = [heirs[half] for half in going_on]
            results = [of_halves[half] for half in going_on]
            gains = np.array([max(map(self.gain, result.values()), default=0.0) for result in (*final, *results)])
            left_open += gained - gains.sum()
            gained = gains.sum()
        return final + results

    @property
    def _copies_in_words(self) -> str:
        return "all copies" if self.copies == ALL_COPIES else f"{self.copies} copies"

    def _retreated(self, hull: Hull, share: float) -> Hull | None:
        (places,) = _rays_of(self.rays, [hull.cell])
        radii = hull.radii - share * (hull.radii - self.rays.edges[NPT_SLAB][places]).clip(0)
        keys = self.corners.keys(Cone.CORE, self.copies, self.rays.box.points(self.rays.ends[places], radii))
        certificates = (hull.certificates[0], *keys.tolist())
        return hull._replace(radii=radii, certificates=certificates) if keys.all() else None

    def _with_cross_terms(self, hulls: list[Hull]) -> list[Hull | None]:
        cross_terms = CrossTerms(self.corners)
        joined = cross_terms.joined(hulls)
        for share in RETREATS:
            nearer = {place: self._retreated(hulls[place], share) for place, hull in enumerate(joined) if not hull}
            proved = {place: hull for place, hull in nearer.items() if hull}
            for place, hull in zip(proved, cross_terms.joined(list(proved.values())), strict=True):
                joined[place] = hull
        return joined

    def for_more_copies(self) -> list[Hull]:
        cones = [Cone.LEMMA, Cone.WERNER]
        if self.copies == ALL_COPIES:
            cones = [Cone.ALL_COPIES]
        elif self.can_afford_squares():
            cones.append(Cone.CORE)
        hulls: list[Hull | None] = []
        with_cores = {}
        for result in self._refined(cones):
            with_core = result.pop(Cone.CORE, None)
            cheap = max(result.values(), key=self.gain, default=None)
            if with_core and self.gain(with_core) > self.gain(cheap):
                with_cores[len(hulls)] = with_core
            hulls.append(cheap)
        for place, hull in zip(with_cores, self._with_cross_terms(list(with_cores.values())), strict=True):
            hulls[place] = max(hulls[place], hull, key=self.gain)
        return [hull for hull in hulls if hull and self.gain(hull)]
