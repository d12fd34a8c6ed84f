"""The proofs for whole regions of an affine family, and how they are kept as attachments. `fan.py` has the words."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..states.affine import AffineFamily, Ranges
from ..states.sources.source import from_pairs, to_pairs
from .attachments import LINKS, NO_KEY, Attachment, key_of, links_of, links_to
from .certificates import ALL_COPIES
from .fan import is_cell
from .records import MAX_COPIES

DEFAULT_TOLERANCE = 1e-4
PPT_HULL = 0  # in place of a hull's copies
NPT_SLAB = 0  # in place of a slab's
UNPHYSICAL_SLAB = -1
_VECTORS = "slab_vectors_"


class Hull(NamedTuple):
    """The simplex from the centre to these radii. Its corners are the centre, and then one on each ray."""

    cell: int
    copies: int  # that cannot be distilled anywhere in it, or PPT_HULL
    radii: np.ndarray
    certificates: tuple[int, ...] = ()  # each corner's key
    reserves: tuple[float, ...] = ()  # the most of its core's reserve that each corner uses, where cores meet
    cross_terms: tuple[int, ...] = ()  # a key or NO_KEY for each of the `corner_pairs`


class Slab(NamedTuple):
    """What lies between two planes in a cone. One vector has a negative value on all of it."""

    cell: int
    copies: int  # of its witness; or NPT_SLAB or UNPHYSICAL_SLAB
    inner: np.ndarray
    outer: np.ndarray
    vector: int  # its place among the vectors for these copies


def corner_pairs(axes: int) -> list[tuple[int, int]]:
    return list(itertools.combinations(range(axes + 1), 2))


def _padded(values: tuple, length: int) -> list:
    return [*values, *[0] * (length - len(values))]


def _whole(values: np.ndarray) -> list:
    if not (np.isfinite(values).all() and (values % 1 == 0).all() and (abs(values) < 2**53).all()):
        raise ValueError("a table of whole numbers holds something else")
    return values.astype(np.int64).tolist()


@dataclass(frozen=True, eq=False)
class RegionProofs:
    family: AffineFamily
    centre: np.ndarray
    hulls: list[Hull] = field(default_factory=list)
    slabs: list[Slab] = field(default_factory=list)
    vectors: dict[int, np.ndarray] = field(default_factory=dict)  # by copies: plain vectors, or factors A above B
    linked: Mapping[int, Attachment] = field(default_factory=dict)  # certificates and cross terms

    @property
    def cells(self) -> list[int]:
        return [hull.cell for hull in self.hulls] + [slab.cell for slab in self.slabs]

    def require_well_formed(self) -> None:
        """Raises ValueError unless all pieces lie in the box, and the family is one of Hermitian matrices there."""
        axes = len(self.family.ranges)
        matrices = self.family.matrices
        is_hermitian = len(matrices) == axes + 1 and np.array_equal(matrices, matrices.conj().swapaxes(1, 2))
        if not (is_hermitian and (abs(matrices) < 1e20).all() and self.family.least_trace > 1e-20):
            raise ValueError("its family is not Hermitian with a positive trace")
        if not 0 <= self.family.delta < np.inf:
            raise ValueError("its precision is negative or not finite")
        if self.centre.shape != (axes,) or not ((self.centre > 0) & (self.centre < 1)).all():
            raise ValueError("its centre is not inside the box")
        if not all(is_cell(cell, axes) for cell in self.cells):
            raise ValueError("a piece lies in no cone")
        outer = np.array([*(hull.radii for hull in self.hulls), *(slab.outer for slab in self.slabs)])
        is_ordered = all(((slab.inner >= 0) & (slab.inner <= slab.outer)).all() for slab in self.slabs)
        if not (is_ordered and ((outer > 0) & (outer <= 1)).all()):
            raise ValueError("a piece's radii are out of order")
        if not all(PPT_HULL <= hull.copies <= ALL_COPIES for hull in self.hulls):
            raise ValueError("a hull is for no number of copies")
        if not all(0 <= slab.vector < len(self.vectors.get(slab.copies, ())) for slab in self.slabs):
            raise ValueError("a slab has no vector")

    def attachments(self) -> tuple[int, dict[int, Attachment]]:
        """The key of the main one; and it, with all that it links to."""
        axes = len(self.centre)
        used = dict.fromkeys(key for hull in self.hulls for key in (*hull.certificates, *hull.cross_terms))
        keys = [key for key in used if key != NO_KEY]
        numbers = {NO_KEY: 0} | {key: number for number, key in enumerate(keys, start=1)}
        tables: dict[str, Any] = {
            "hull_cells": [(hull.cell, hull.copies) for hull in self.hulls],
            "hull_radii": [hull.radii for hull in self.hulls],
            "hull_corners": [[numbers[key] for key in _padded(hull.certificates, axes + 1)] for hull in self.hulls],
            "hull_reserves": [_padded(hull.reserves, axes + 1) for hull in self.hulls],
            "hull_cross_terms": [
                [numbers[key] for key in _padded(hull.cross_terms, len(corner_pairs(axes)))] for hull in self.hulls
            ],
            "slab_cells": [(slab.cell, slab.copies, slab.vector) for slab in self.slabs],
            "slab_radii": [(slab.inner, slab.outer) for slab in self.slabs],
            LINKS: links_to(keys),
        }
        main = {name: np.array(table, float) for name, table in tables.items() if len(table)}
        for copies, vectors in self.vectors.items():
            main[f"{_VECTORS}{copies - UNPHYSICAL_SLAB}"] = to_pairs(vectors.reshape(len(vectors), -1))
        main["family_matrices"] = to_pairs(self.family.matrices.reshape(axes + 1, -1))
        main["family_ends"] = self.family.ends
        main["family_precision"] = np.array([self.family.delta])
        main["fan_centre"] = self.centre
        key = key_of(main)
        return key, {key: main} | {link: self.linked[link] for link in keys}

    @classmethod
    def from_attachments(cls, key: int, attachments: Mapping[int, Attachment], ranges: Ranges) -> "RegionProofs":
        """Raises KeyError or ValueError for what is malformed. Certificates are read only when they are asked for."""
        main = attachments[key]
        if key_of(main) != key:
            raise ValueError("its regions were changed after the scan")
        flat = from_pairs(main["family_matrices"])
        order = round(flat.shape[-1] ** 0.5)
        (delta,) = main["family_precision"].ravel().tolist()
        family = AffineFamily(ranges, flat.reshape(len(ranges) + 1, order, order), delta)
        if not np.array_equal(main["family_ends"], family.ends):
            raise ValueError("its regions are for other ranges")
        proofs = cls(family, main["fan_centre"], _hulls_from(main), _slabs_from(main), _vectors_from(main), attachments)
        proofs.require_well_formed()
        return proofs


def _hulls_from(main: Attachment) -> list[Hull]:
    if "hull_cells" not in main:
        return []
    axes = len(main["fan_centre"])
    keys = dict(enumerate([NO_KEY, *links_of(main)]))
    tables = zip(
        _whole(main["hull_cells"].reshape(-1, 2)),
        main["hull_radii"].reshape(-1, axes),
        _whole(main["hull_corners"].reshape(-1, axes + 1)),
        main["hull_reserves"].reshape(-1, axes + 1).tolist(),
        _whole(main["hull_cross_terms"].reshape(-1, len(corner_pairs(axes)))),
        strict=True,
    )
    hulls = []
    for (cell, copies), radii, corners, reserves, crosses in tables:
        certificates = tuple(keys[number] for number in corners)
        hulls.append(Hull(cell, copies, radii, certificates, tuple(reserves), tuple(keys[n] for n in crosses)))
    return hulls


def _slabs_from(main: Attachment) -> list[Slab]:
    if "slab_cells" not in main:
        return []
    radii = main["slab_radii"].reshape(-1, 2, len(main["fan_centre"]))
    tables = zip(_whole(main["slab_cells"].reshape(-1, 3)), radii, strict=True)
    return [Slab(cell, copies, inner, outer, vector) for (cell, copies, vector), (inner, outer) in tables]


def _vectors_from(main: Attachment) -> dict[int, np.ndarray]:
    vectors = {}
    for copies in range(UNPHYSICAL_SLAB, MAX_COPIES + 1):
        pairs = main.get(f"{_VECTORS}{copies - UNPHYSICAL_SLAB}")
        if pairs is not None:
            flat = from_pairs(pairs.reshape(len(pairs), -1, 2))
            vectors[copies] = flat.reshape(len(flat), -1, 2) if copies > 0 else flat
    return vectors
