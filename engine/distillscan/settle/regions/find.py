"""All the regions of an affine family."""

from dataclasses import replace

import numpy as np

from ...model.attachments import Attachment
from ...model.certificates import ALL_COPIES
from ...model.journal import Journal
from ...model.regions import NPT_SLAB, UNPHYSICAL_SLAB, Hull, RegionProofs, Slab
from ...model.settings import Target
from ...referee.regions.check import RegionReferee
from ...states.affine import AffineFamily
from .box import Box
from .corners import Corners
from .hulls import HullSearch, ppt_hulls
from .rays import Rays
from .slabs import refined_cones


def accepted_pieces(rays: Rays, hulls: list[Hull], slabs: list[Slab], linked: dict[int, Attachment]) -> RegionProofs:
    """Those that the referee accepts, with the vectors that they use. NPT counts only beside all copies."""
    if not any(hull.copies == ALL_COPIES for hull in hulls):
        slabs = [slab for slab in slabs if slab.copies != NPT_SLAB]
    used: dict[int, dict[int, int]] = {}
    for slab in slabs:
        places = used.setdefault(slab.copies, {})
        places.setdefault(slab.vector, len(places))
    vectors = {kind: np.array([rays.vectors[kind][vector] for vector in places]) for kind, places in used.items()}
    slabs = [slab._replace(vector=used[slab.copies][slab.vector]) for slab in slabs]
    proofs = RegionProofs(rays.box.family, rays.box.centre, hulls, slabs, vectors, linked)
    proofs.require_well_formed()
    referee = RegionReferee(rays.box.target, proofs)
    return replace(
        proofs,
        hulls=[hull for hull, fault in zip(hulls, referee.hull_faults(), strict=True) if not fault],
        slabs=[slab for slab, fault in zip(slabs, referee.slab_faults(), strict=True) if not fault],
    )


def _typical_open_point(rays: Rays) -> np.ndarray | None:
    """A random mixture of states near the witnesses, which has no more symmetry than the whole family."""
    tops = rays.edges[rays.kinds[-1]]
    is_open = tops > rays.edges[NPT_SLAB]
    if not is_open.any():
        return None
    points = rays.box.points(rays.ends[is_open], 0.8 * tops[is_open])
    return np.random.default_rng(0).dirichlet(np.ones(len(points))) @ points


def find_regions(
    family: AffineFamily, target: Target, tolerance: float, threads: int = 1, journal: Journal | None = None
) -> RegionProofs:
    """The referee has accepted every piece."""
    rays = Rays(Box(family, target, threads, journal))
    cones = refined_cones(rays, tolerance)
    hulls = ppt_hulls(rays, cones.cells)
    corners = Corners(rays.box, _typical_open_point(rays))
    if min(target.dims) > 2 and rays.edges[UNPHYSICAL_SLAB].any():  # with a qubit on one side, NPT states distil
        hulls += HullSearch(rays, corners, 1, tolerance).for_one_copy(cones.cells)
        counts = list(range(2, target.settings.copies + 1))
        if target.settings.seeks_all_copies:
            counts.append(ALL_COPIES)
        for copies in counts:
            hulls += HullSearch(rays, corners, copies, tolerance).for_more_copies()
    rays.box.tell("checking every piece")
    return accepted_pieces(rays, hulls, [slab for slabs in cones.slabs for slab in slabs], corners.linked)
