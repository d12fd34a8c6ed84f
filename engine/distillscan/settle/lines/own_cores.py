"""Intervals up to a sum of squares, where its core proves no other state, as on a line of singular states."""

from dataclasses import replace

import numpy as np

from ...model.attachments import NO_KEY, Attachment, key_of
from ...model.fan import roots
from ...model.regions import Hull, RegionProofs
from ...referee.certificates import from_attachments
from ...referee.regions.check import check_regions
from ...referee.regions.mixing import Cone, cone_of
from ..regions.box import Box
from ..regions.corners import Corners
from ..regions.cross_terms import CrossTerms
from .line import Line


def with_hull_to(line: Line, proofs: RegionProofs, value: float, certificate: Attachment) -> RegionProofs:
    """If no hull ends at this certificate, the centre gets a core of its own, and the two a cross term."""
    known = from_attachments([certificate])
    is_used = any(key_of(certificate) in hull.certificates for hull in proofs.hulls)
    point = proofs.family.points_of({proofs.family.names[0]: value})
    if is_used or cone_of(known) != Cone.CORE or np.array_equal(point, proofs.centre):
        return proofs
    copies = int(known.copies[0])
    corners = Corners(Box(proofs.family, line.target, line.threads), point, dict(proofs.linked))
    (at_centre,) = corners.keys(Cone.CORE, copies, proofs.centre[None]).tolist()
    if at_centre == NO_KEY:
        return proofs
    side = int(point[0] > proofs.centre[0])
    radii = np.minimum(1.0, (point - proofs.centre) / (side - proofs.centre))
    (hull,) = CrossTerms(corners).joined([Hull(roots(1)[side], copies, radii, (at_centre, corners.keep(certificate)))])
    if (
        hull is None
        or check_regions(line.target, replace(proofs, hulls=[hull], slabs=[], linked=corners.linked)).faults
    ):
        return proofs
    return replace(proofs, hulls=[*proofs.hulls, hull], linked=corners.linked)
