"""Intervals of an affine line, from the witnesses and certificates that a threshold search has found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.attachments import NO_KEY, Attachment
from ...model.fan import roots
from ...model.regions import NPT_SLAB, Hull, RegionProofs
from ...model.settings import Target
from ...prove.prover import prove_exactly
from ...referee.certificates import from_attachments
from ...referee.regions.mixing import Cone, cone_of
from ...states.affine import AffineFamily
from .box import Box
from .corners import Corners
from .cross_terms import CrossTerms
from .find import accepted_pieces
from .hulls import ppt_hulls
from .rays import Rays
from .slabs import cones_with_slabs


def _key_beside(corners: Corners, point: np.ndarray, known: Attachment) -> int:
    """Of a certificate for this point that may share a hull with the known one."""
    batch = from_attachments([known])
    copies = int(batch.copies[0])
    cone = Cone.LEMMA if copies == 1 else cone_of(batch)
    if cone != Cone.CORE:
        return int(corners.keys(cone, copies, point[None])[0])
    (key,) = corners.keys(Cone.SEPARABLE, 2, point[None])
    if key != NO_KEY:
        return int(key)
    context = corners.context(point[None], cone, copies)
    prove_exactly(context, copies, batch)
    batches = context.proofs.batches(np.arange(1))
    if not batches:
        return NO_KEY
    ((_, followed),) = batches
    return corners.keep(replace(followed, filter_a=batch.filter_a, filter_b=batch.filter_b).attachment(0))


def _with_own_core(corners: Corners, hull: Hull, point: np.ndarray) -> list[Hull]:
    """Where the core at this point proves no other state, as on a line of singular ones, the centre gets its own."""
    in_its_frame = Corners(corners.box, point, corners.linked)
    (at_centre,) = in_its_frame.keys(Cone.CORE, hull.copies, corners.box.centre[None]).tolist()
    if at_centre == NO_KEY:
        return []
    (joined,) = CrossTerms(in_its_frame).joined([hull._replace(certificates=(at_centre, hull.certificates[1]))])
    return [joined] if joined else []


def _hulls_to(rays: Rays, corners: Corners, value: float, certificate: Attachment) -> list[Hull]:
    """From the centre to this value; and the other way to the line's end, if that is no PPT state."""
    box = rays.box
    (name,) = box.family.names
    (point,) = box.family.points_of({name: value})
    (centre,) = box.centre
    side = int(point > centre)
    copies = int(certificate["copies"][0])
    at_centre = _key_beside(corners, box.centre, certificate)
    radius = min(1.0, (point - centre) / (side - centre))
    if not radius > 0:
        return []
    cells = roots(1)
    hulls = [Hull(cells[side], copies, np.array([radius]), (at_centre, corners.keep(certificate)))]
    if at_centre == NO_KEY:
        has_core = cone_of(from_attachments([certificate])) == Cone.CORE
        return _with_own_core(corners, hulls[0], np.array([point])) if has_core else []
    (behind,) = rays.places(np.array([[1.0 - side]]))
    top = rays.edges[min(copies, rays.kinds[-1])][behind, None]
    if top > rays.edges[NPT_SLAB][behind]:
        at_end = _key_beside(corners, box.points(rays.ends[behind, None], top)[0], certificate)
        if at_end != NO_KEY:
            hulls.append(Hull(cells[1 - side], copies, top, (at_centre, at_end)))
    return hulls


def prove_intervals(
    family: AffineFamily,
    target: Target,
    witnesses: Sequence[tuple[int, np.ndarray]],
    corners: Sequence[tuple[float, Attachment]],
    threads: int = 1,
) -> RegionProofs:
    """A witness comes with its copies, and a certificate with its value. The referee has accepted every piece."""
    counts = {copies for copies, _ in witnesses}
    given = {n: np.array([factors for copies, factors in witnesses if copies == n]) for n in counts}
    rays = Rays(Box(family, target, threads), given)
    cones = cones_with_slabs(rays, roots(1))
    hulls = ppt_hulls(rays, cones.cells)
    proved = Corners(rays.box)
    for value, certificate in corners:
        hulls += _hulls_to(rays, proved, value, certificate)
    return accepted_pieces(rays, hulls, [slab for slabs in cones.slabs for slab in slabs], proved.linked)
