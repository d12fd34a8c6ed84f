"""Certificates for the corners of hulls: of one convex cone at a time, and as far along each ray as they go."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...model.attachments import NO_KEY, Attachment, key_of
from ...model.journal import Arrays, packed, unpacked
from ...prove.context import ProverContext
from ...prove.forms.werner import prove_separable
from ...prove.proofs import Proofs
from ...prove.prover import prove_exactly
from ...prove.squares.solving import frame_filters
from ...referee.certificate import radii
from ...referee.certificates import from_attachments
from ...referee.forms import AllCopiesForm, CoreForm, NormalVectorForm, ReductionForm, SquaresForm, WernerForm
from ...referee.forms.form import Form
from ...referee.regions.mixing import Cone
from ..proving import prover_contexts
from .box import Box

FORMS_OF: dict[Cone, tuple[type[Form], ...]] = {
    Cone.LEMMA: (ReductionForm, NormalVectorForm),
    Cone.WERNER: (WernerForm,),
    Cone.CORE: (SquaresForm, CoreForm),
    Cone.ALL_COPIES: (AllCopiesForm,),
}
AT_A_TIME = 256  # corners in one step of the journal
COSTLY_AT_A_TIME = 4
RESOLVED = 0.07  # of what stays open on a ray, or of what is gained on it
MOST_PROBES = 16
RETREATS = (1.0, 0.99, 0.9, 0.5)  # of a radius that was taken to be provable


class Reach(NamedTuple):
    """Along some rays."""

    radii: np.ndarray  # 0 where nothing is proved
    keys: np.ndarray


@dataclass(eq=False)
class Corners:
    """It keeps all that it has proved. `reference` is the point whose filters and symmetry all cores share."""

    box: Box
    reference: np.ndarray | None = None
    linked: dict[int, Attachment] = field(default_factory=dict)
    _tried: dict[tuple[Cone, int, bytes], int] = field(default_factory=dict)

    def context(self, points: np.ndarray, cone: Cone, copies: int) -> ProverContext:
        problem = self.box.problem(points)
        members = np.arange(len(points))
        (context,) = prover_contexts(problem, self.box.target, Proofs(len(points)), members, cone == Cone.CORE)
        if cone == Cone.CORE and copies > 1 and self.reference is not None:
            context = replace(context, reference=self.box.states(self.reference[None])[0])
        return replace(context, maximises_radius=False)

    def _prove(self, cone: Cone, copies: int, points: np.ndarray) -> list[Attachment | None]:
        context = self.context(points, cone, copies)
        if cone == Cone.SEPARABLE:
            prove_separable(context)
        else:
            prove_exactly(context, copies, forms=FORMS_OF[cone])
        attachments = [context.proofs.attachment(point) for point in range(len(points))]
        if context.reference is None:
            return attachments
        return [self._in_one_frame(context, point, attachment) for point, attachment in enumerate(attachments)]

    def _in_one_frame(self, context: ProverContext, point: int, attachment: Attachment | None) -> Attachment | None:
        """The forms round their filters differently."""
        if attachment is None:
            return None
        filter_a, filter_b = frame_filters(context)
        batch = replace(from_attachments([attachment]), filter_a=filter_a[None], filter_b=filter_b[None])
        (radius,) = radii(context.rhos[point, None], context.dims, batch)
        return batch.attachment(0) if radius > context.deltas[point] else None

    def _packed_proofs(self, cone: Cone, copies: int, points: np.ndarray) -> Arrays:
        """Squares are solved in turn: side by side, the small solvers only wait for Python's lock."""
        if cone != Cone.CORE:
            return packed(self._prove(cone, copies, points))
        return packed([self._prove(cone, copies, point[None])[0] for point in points])

    def _keys_in(self, cone: Cone, copies: int, points: np.ndarray) -> np.ndarray:
        names = [(cone, copies, point.tobytes()) for point in points]
        new = list({name: place for place, name in enumerate(names) if name not in self._tried}.values())
        size = COSTLY_AT_A_TIME if cone == Cone.CORE else AT_A_TIME
        for first in range(0, len(new), size):
            places = new[first : first + size]
            step = partial(self._packed_proofs, cone, copies, points[places])
            attachments = unpacked(self.box.once(step, "corners", cone.name, copies, points[places]))
            for place, attachment in zip(places, attachments, strict=True):
                self._tried[names[place]] = self.keep(attachment)
        return np.array([self._tried[name] for name in names], np.int64)

    def keep(self, attachment: Attachment | None) -> int:
        if attachment is None:
            return NO_KEY
        key = key_of(attachment)
        self.linked[key] = attachment
        return key

    def keys(self, cone: Cone, copies: int, points: np.ndarray) -> np.ndarray:
        """Of each point's certificate in that cone, or NO_KEY. A separable point needs no more than that."""
        keys = np.full(len(points), NO_KEY, np.int64)
        if copies > 1:
            is_ppt = np.linalg.eigvalsh(self.box.transposes(points))[:, 0] > 0
            keys[is_ppt] = self._keys_in(Cone.SEPARABLE, 2, points[is_ppt])
        left = (keys == NO_KEY) & (cone != Cone.SEPARABLE)
        keys[left] = self._keys_in(cone, copies, points[left])
        return keys

    def reach(
        self, cone: Cone, copies: int, ends: np.ndarray, bracket: tuple[np.ndarray, ...], accuracy: np.ndarray
    ) -> Reach:
        """By bisection. `bracket` has the radii at which a gain would begin, at which it is sure, and its limit."""
        bases, lows, tops = bracket
        lows = np.minimum(lows, tops)
        highs = tops.copy()
        reach = Reach(np.zeros(len(ends)), np.full(len(ends), NO_KEY, np.int64))

        def probe(rays: np.ndarray, at: np.ndarray) -> np.ndarray:
            keys = self.keys(cone, copies, self.box.points(ends[rays], at))
            holds = keys != NO_KEY
            reach.radii[rays[holds]] = at[holds]
            reach.keys[rays[holds]] = keys[holds]
            return holds

        resolved = RESOLVED if self.box.axes > 1 else RESOLVED / 8  # a line has only two rays
        rays = np.arange(len(ends))
        at = tops.copy()
        for _ in range(MOST_PROBES):
            holds = probe(rays, at)
            lows[rays[holds]] = at[holds]
            highs[rays[~holds]] = at[~holds]
            wanted = np.maximum(8 * accuracy, resolved * np.minimum(tops - lows, (lows - bases).clip(0)))
            rays = np.flatnonzero(highs - lows > wanted)
            if not len(rays):
                break
            at = (lows + highs)[rays] / 2
            if copies == 1:  # certificates then mostly end very near the witnesses
                at = np.maximum(at, tops[rays] - np.sqrt((tops - lows) * np.maximum(tops - highs, accuracy))[rays] / 4)
        for retreat in RETREATS:
            rays = np.flatnonzero((reach.keys == NO_KEY) & (lows > 0))
            probe(rays, retreat * lows[rays])
        return reach
