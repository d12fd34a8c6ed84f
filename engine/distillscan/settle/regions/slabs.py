"""Slabs from the vectors of a cone's rays, and halving the cones in which they fall short of the rays' edges."""

from typing import NamedTuple

import numpy as np

from ...model.fan import MOST_DEPTH, depth_of, ends_of, halves_of, middle_of, roots, volume_of
from ...model.regions import NPT_SLAB, UNPHYSICAL_SLAB, Slab
from .box import furthest_radii
from .rays import Rays

RETREATS = (0.0, 1e-7, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 0.7)  # of a slab's thickness
MOST_LAYERS = 4  # of one kind in a cone
WORTHWHILE = 1e-7  # of a cone's volume
GAP_SHARE = 1 / 16  # of the tolerance, that one cone may leave; an edge runs through many
MOST_CONES = 12_000
FIRST_HALVINGS = 2  # for several copies, whose edges may bulge between two rays


class Cones(NamedTuple):
    """Some cones with their slabs."""

    cells: list[int]
    slabs: list[list[Slab]]
    gaps: np.ndarray  # roughly the share of the box that halving each could gain


def _deepest_slabs(rays: Rays, kind: int, ends: np.ndarray, outer: np.ndarray, offers: np.ndarray) -> np.ndarray:
    """The inner radii for each cone and offered vector; the outer ones where it gives no slab."""
    box = rays.box
    inner = outer.copy()
    polynomials = rays.polynomials(kind).select(offers)
    places = np.flatnonzero(polynomials.are_negative(box.points(ends, outer)) & (outer.min(axis=1) > 0))
    owners = places.repeat(box.axes)
    flat_ends = ends[places].reshape(-1, box.axes)

    def holds(chosen: np.ndarray, radii: np.ndarray) -> np.ndarray:
        return polynomials.select(owners[chosen]).are_negative(box.points(flat_ends[chosen], radii)[:, None])

    zeros = furthest_radii(holds, outer[places].ravel(), np.zeros(len(owners))).reshape(-1, box.axes)
    for retreat in RETREATS:
        radii = np.minimum(outer[places], zeros + retreat * (outer[places] - zeros))
        corners = np.concatenate([box.points(ends[places], side) for side in (radii, outer[places])], axis=1)
        is_proved = polynomials.select(places).are_negative(corners)
        inner[places[is_proved]] = radii[is_proved]
        places = places[~is_proved]
        zeros = zeros[~is_proved]
    return inner


def _add_layers(rays: Rays, kind: int, cones: Cones, lenders: np.ndarray, outer: np.ndarray) -> np.ndarray:
    """Inwards from `outer`, each time with the vector that gets furthest. Returns the radii that are reached."""
    outer = outer.copy()
    ends = rays.ends[lenders[:, :-1]]
    active = list(range(len(outer)))
    for _ in range(1 if kind == NPT_SLAB else MOST_LAYERS):
        pairs = {(cone, vector) for cone in active for ray in lenders[cone] for vector in rays.vectors_of(kind, ray)}
        if not pairs:
            break
        owners, offers = np.array(sorted(pairs)).T
        inner = _deepest_slabs(rays, kind, ends[owners], outer[owners], offers)
        left = inner.prod(axis=1)
        order = np.lexsort((inner.sum(axis=1), left, owners))
        winners = order[np.diff(owners[order], prepend=-1) > 0]
        winners = winners[outer[owners[winners]].prod(axis=1) - left[winners] > WORTHWHILE]
        for winner in winners:
            cone = owners[winner]
            slab = Slab(cones.cells[cone], kind, inner[winner], outer[cone].copy(), int(offers[winner]))
            cones.slabs[cone].append(slab)
            outer[cone] = inner[winner]
        active = owners[winners].tolist()
    return outer


def cones_with_slabs(rays: Rays, cells: list[int]) -> Cones:
    axes = rays.box.axes
    lenders = rays.places(np.array([np.vstack([ends_of(cell, axes), middle_of(cell, axes)]) for cell in cells]))
    cones = Cones(cells, [[] for _ in cells], np.zeros(len(cells)))
    edges = {kind: rays.edges[kind][lenders[:, :-1]] for kind in rays.kinds}
    states = edges[UNPHYSICAL_SLAB]
    reached = np.ones_like(states)
    for kind in rays.kinds:
        reached = _add_layers(rays, kind, cones, lenders, states if kind in (NPT_SLAB, 1) else reached)
        shortfall = reached.prod(axis=1) - rays.onsets[kind][lenders[:, :-1]].prod(axis=1)
        if kind > 1:  # the edge may bulge inwards between the rays
            bulges = reached.min(axis=1) - rays.edges[kind][lenders[:, -1]]
            shortfall = np.maximum(shortfall, bulges * reached.max(axis=1) ** (axes - 1))
        if kind != NPT_SLAB or edges[kind].any():
            np.maximum(cones.gaps, shortfall, out=cones.gaps)
    cones.gaps[:] *= [volume_of(cell, rays.box.centre) for cell in cells]
    return cones


def refined_cones(rays: Rays, tolerance: float) -> Cones:
    """They tile the box. The widest gaps are narrowed first."""
    axes = rays.box.axes
    cells = roots(axes)
    for _ in range(FIRST_HALVINGS if axes > 1 and rays.box.target.settings.copies > 1 else 0):
        cells = [half for cell in cells for half in halves_of(cell)]
    cones = cones_with_slabs(rays, cells)
    while axes > 1 and cones.gaps.sum() > tolerance / 4:
        widest = np.argsort(-cones.gaps, kind="stable")[: MOST_CONES - len(cones.cells)]
        least = max(GAP_SHARE * tolerance, cones.gaps.max() / 8)
        chosen = {int(cone) for cone in widest if cones.gaps[cone] > least and depth_of(cones.cells[cone]) < MOST_DEPTH}
        if not chosen:
            break
        new = cones_with_slabs(rays, [half for cone in sorted(chosen) for half in halves_of(cones.cells[cone])])
        kept = [cone for cone in range(len(cones.cells)) if cone not in chosen]
        cones = Cones(
            [cones.cells[cone] for cone in kept] + new.cells,
            [cones.slabs[cone] for cone in kept] + new.slabs,
            np.append(cones.gaps[kept], new.gaps),
        )
    return cones
