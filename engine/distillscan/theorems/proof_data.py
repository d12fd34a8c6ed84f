"""The contents of `proof.json`: stored proofs, in whole numbers and fractions."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from ..model.attachments import NO_KEY, Attachment
from ..model.certificates import ALL_COPIES
from ..model.fan import ends_of, points_on
from ..model.regions import NPT_SLAB, PPT_HULL, UNPHYSICAL_SLAB, Hull, RegionProofs, Slab, corner_pairs
from ..referee.certificates import Certificates, from_attachments
from ..referee.forms import AllCopiesForm, CoreForm, NormalVectorForm, ReductionForm, SquaresForm, WernerForm
from ..referee.forms.squares import ProvedOperator
from ..referee.regions.mixing import cross_term_of
from ..referee.squares.bound import SumOfSquares
from ..states.state import partial_transpose
from .checker.arithmetic import combine, hermitian_of, identity, is_positive, transposed
from .core_data import core_json
from .exact_matrix import ExactFamily, ExactMatrix

Json = dict[str, Any]

FORMAT = "distillscan proof 1"
BITS = 64  # below an array's largest entry; a certificate has far more to spare than that
VECTOR_BITS = 48
ABOVE = 1 + 1e-12  # of a norm that is worked out in doubles
SLAB_CLAIMS = {UNPHYSICAL_SLAB: "unphysical", NPT_SLAB: "npt"}


def _whole(values: np.ndarray, shift: int) -> list[int]:
    return [round(math.ldexp(value, shift)) for value in values.ravel().tolist()]


def _shift_for(array: np.ndarray, bits: int = BITS) -> int:
    """The fewest binary places that lose nothing, or else as many as leave the largest entry so many bits."""
    most = max(0, bits - math.frexp(float(abs(array).max(initial=0)))[1])
    common = math.gcd(*_whole(array.real, most), *_whole(array.imag, most), 2**most)
    return most - common.bit_length() + 1


def _array(array: np.ndarray, shift: int | None = None) -> Json:
    shift = _shift_for(array) if shift is None else shift
    stored = {"scale": 2**shift, "re": _whole(array.real, shift)}
    return stored | {"im": _whole(array.imag, shift)} if array.imag.any() else stored


def _norm_bound(matrix: np.ndarray) -> str:
    return str(Fraction(ABOVE * float(np.linalg.norm(matrix, 2))))


def _squares(proof: SumOfSquares, copies: int, exchanged: bool, dims: tuple[int, int]) -> Json:
    """The multipliers have the square of the factors' scale, as GG† has."""
    shift = max(_shift_for(proof.squares), -(-_shift_for(proof.multipliers) // 2))
    rows = np.split(proof.block_rows, proof.blocks[:-1, 1].cumsum())
    blocks = [
        [cone, own.tolist(), columns] for (cone, _, columns), own in zip(proof.blocks.tolist(), rows, strict=True)
    ]
    levels_a = dims[exchanged] ** copies
    steps = np.split(proof.permutations, proof.steps[:-1].cumsum())
    return {
        "copies": copies,
        "exchanged": exchanged,
        "floor": str(Fraction(float(proof.floor))),
        "blocks": blocks,
        "factors": _array(proof.squares, shift),
        "relations": proof.relations.tolist(),
        "multipliers": _array(proof.multipliers, 2 * shift),
        "permutations": [[[row[:levels_a], row[levels_a:]] for row in step.tolist()] for step in steps],
    }


def vector_json(factors: np.ndarray, dims: tuple[int, int], copies: int) -> Json:
    """Of ψ = A Bᵀ with both factors rounded, so that its rank stays; or of a plain vector for one copy."""

    def whole(part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shift = _shift_for(part, VECTOR_BITS)
        re, im = (np.array(_whole(side, shift), object).reshape(len(part), -1) for side in (part.real, part.imag))
        return re, im

    if factors.ndim == 1:
        re, im = whole(factors.reshape(dims))
    else:
        (a_re, a_im), (b_re, b_im) = map(whole, np.split(factors, [dims[0] ** copies]))
        re = a_re @ b_re.T - a_im @ b_im.T
        im = a_re @ b_im.T + a_im @ b_re.T
    entries = []
    for place in zip(*np.nonzero((re != 0) | (im != 0)), strict=True):
        a, b = (list(map(int, np.unravel_index(row, copies * [d]))) for row, d in zip(place, dims, strict=True))
        entries.append({"a": a, "b": b, "re": str(re[place]), "im": str(im[place])})
    return {"copies": copies, "entries": entries}


@dataclass
class _Shelves:
    """What many certificates share is listed once, and they give its number."""

    dims: tuple[int, int]
    lists: dict[str, list[Json]] = field(default_factory=dict)
    _numbers: dict[tuple[str, Any], int] = field(default_factory=dict)

    def number(self, shelf: str, key: Any, make: Any) -> int:
        if (shelf, key) not in self._numbers:
            entry = make()
            self._numbers[shelf, key] = len(self.lists.setdefault(shelf, []))
            self.lists[shelf].append(entry)
        return self._numbers[shelf, key]

    def _of_core(self, core: ProvedOperator, most_reserve: float) -> Json:
        def entry() -> Json:
            squares = _squares(core.proof, core.power, core.exchanged, self.dims)
            return {"operator": _array(core.operator), "norm": _norm_bound(core.operator), "squares": squares}

        number = self.number("cores", (core.operator.tobytes(), core.proof.squares.tobytes()), entry)
        reserve = min(core.reserve(self.dims, exact=False), most_reserve)
        return {"core": number, "reserve": str(Fraction(reserve))}

    def _of_werner(self, form: WernerForm) -> Json:
        pairs = zip(form.werner_left[0], form.werner_right[0], strict=True)
        terms = [[_array(left), _array(right)] for left, right in pairs if left.any()]
        shared = {"terms": terms, "rest": [_array(form.rest_left), _array(form.rest_right)]}
        if not isinstance(form, AllCopiesForm):
            return {"form": "werner", "columns": form.werner_left.shape[-1] // self.dims[0], **shared}
        key = b"".join(array.tobytes() for array in form.core)
        number = self.number("cores_for_all_copies", key, lambda: core_json(form.core))
        return {"form": "all copies", "core": number, **shared}

    def _of_form(self, batch: Certificates, most_reserve: float) -> Json:
        form = batch.form
        if isinstance(form, ReductionForm):
            return {"form": "reduction", "y": _array(form.y), "z": _array(form.z)}
        if isinstance(form, NormalVectorForm):
            return {"form": "normal vector", "side": form.side, "y": _array(form.vectors)}
        if isinstance(form, WernerForm):
            return self._of_werner(form)
        if isinstance(form, SquaresForm):
            name = "squares" if form.power == 2 else "squares for one copy"
            return {"form": name, **self._of_core(form.proved, most_reserve)}
        core = batch.form_as(CoreForm)
        own = {"weight": str(Fraction(core.core_weight[0])), "rest": [_array(core.rest_left), _array(core.rest_right)]}
        return {"form": "core", **self._of_core(core.proved, most_reserve), **own}

    def certificate(self, attachment: Attachment, most_reserve: float = math.inf) -> Json:
        batch = from_attachments([attachment])
        filters = batch.filter_a[0], batch.filter_b[0]
        copies = int(batch.copies[0])
        certificate = self._of_form(batch, most_reserve)
        certificate["copies"] = "all" if copies >= ALL_COPIES else copies
        certificate["filters"] = list(map(_array, filters))
        certificate["filter_norms"] = list(map(_norm_bound, filters))
        if batch.separables:
            certificate["a"] = [_array(batch.separables.a_left), _array(batch.separables.a_right)]
            certificate["s"] = [_array(batch.separables.s_left), _array(batch.separables.s_right)]
        return certificate


def point_proof(
    state: ExactMatrix,
    dims: tuple[int, int],
    delta: Fraction,
    *,
    witness: Json | None = None,
    certificate: Attachment | None = None,
    is_ppt: bool = False,
    family: ExactFamily | None = None,
) -> Json:
    """For a state whose side A comes first. Beside a certificate for all copies, a vector shows NPT if one can."""
    proof: Json = {"format": FORMAT, "state": state.as_json(dims), "delta": str(delta)}
    shelves = _Shelves(dims)
    if is_ppt:
        proof["ppt"] = True
    if witness:
        proof["witness"] = witness
    if witness and family:
        proof["family"] = family.as_json(dims)
    if certificate:
        proof["certificate"] = shelves.certificate(certificate)
    if certificate and proof["certificate"]["copies"] == "all":
        eigenvalues, vectors = np.linalg.eigh(partial_transpose(state.rounded(), dims))
        if eigenvalues[0] < -1.001 * delta - 1e-13:
            proof["npt"] = vector_json(vectors[:, 0], dims, 1)
    return proof | shelves.lists


class _Regions:
    def __init__(self, family: ExactFamily, dims: tuple[int, int], proofs: RegionProofs) -> None:
        self._family = family
        self._proofs = proofs
        self._matrices = [hermitian_of(matrix.as_json(dims)) for matrix in family.matrices]
        self.shelves = _Shelves(dims)

    def _vertices(self, cell: int, *planes: np.ndarray) -> list[list[str]]:
        """In the parameters' own values. A plane of zeros is the centre."""
        ends = ends_of(cell, len(self._proofs.centre))
        vertices = []
        for point in np.concatenate([points_on(self._proofs.centre, ends, radii) for radii in planes]).tolist():
            shares = zip(point, self._family.ranges, strict=True)
            vertices.append([str(low + Fraction(share) * (high - low)) for share, (low, high) in shares])
        return vertices

    def of_slab(self, slab: Slab) -> Json:
        copies = max(slab.copies, 1)
        vector = self._proofs.vectors[slab.copies][slab.vector]
        key = slab.copies, slab.vector
        return {
            "claim": SLAB_CLAIMS.get(slab.copies, "distillable"),
            "copies": copies,
            "vertices": self._vertices(slab.cell, slab.inner, slab.outer),
            "vector": self.shelves.number("vectors", key, lambda: vector_json(vector, self.shelves.dims, copies)),
        }

    def is_ppt_exactly(self, vertex: list[str]) -> bool:
        """The referee also takes corners that are so only up to rounding."""
        matrix = combine(*zip([1, *map(Fraction, vertex)], self._matrices, strict=True))
        margin = self._family.delta * sum(entry.re for (row, column), entry in matrix.items() if row == column)
        return is_positive(combine((1, transposed(matrix)), (-margin, identity(*self.shelves.dims))))

    def _certificate_number(self, key: int, reserve: float) -> int:
        attachment = self._proofs.linked[key]
        return self.shelves.number(
            "certificates", (key, reserve), lambda: self.shelves.certificate(attachment, reserve)
        )

    def of_hull(self, hull: Hull) -> Json:
        vertices = self._vertices(hull.cell, np.zeros_like(hull.radii), hull.radii)[len(hull.radii) - 1 :]
        if hull.copies == PPT_HULL:
            return {"claim": "ppt", "copies": "all", "vertices": vertices}
        reserves = [math.inf] * len(vertices)
        cross_terms = {}
        for (first, second), key in zip(corner_pairs(len(hull.radii)), hull.cross_terms, strict=False):
            if key != NO_KEY:
                reserves[first] = hull.reserves[first]
                reserves[second] = hull.reserves[second]
                is_exchanged = bool(self._proofs.linked[hull.certificates[first]]["shared_exchanged"][0])
                squares = cross_term_of(self._proofs.linked[key])
                cross_terms[f"{first},{second}"] = _squares(squares, 2, is_exchanged, self.shelves.dims)
        return {
            "claim": "undistillable",
            "copies": "all" if hull.copies >= ALL_COPIES else hull.copies,
            "vertices": vertices,
            "certificates": list(map(self._certificate_number, hull.certificates, reserves)),
            "cross_terms": cross_terms,
        }


def regions_proof(family: ExactFamily, dims: tuple[int, int], proofs: RegionProofs) -> Json:
    """For a family whose side A comes first. A `ppt` piece that holds only up to rounding is left out."""
    writer = _Regions(family, dims, proofs)
    regions = [*map(writer.of_slab, proofs.slabs), *map(writer.of_hull, proofs.hulls)]
    corners = {tuple(vertex) for region in regions if region["claim"] == "ppt" for vertex in region["vertices"]}
    inexact = {corner for corner in corners if not writer.is_ppt_exactly(list(corner))}
    kept = [
        region for region in regions if region["claim"] != "ppt" or inexact.isdisjoint(map(tuple, region["vertices"]))
    ]
    proof = {"format": FORMAT, "family": family.as_json(dims), "delta": str(family.delta), "regions": kept}
    return proof | writer.shelves.lists
