"""From one point of a result file to `theorem.tex`, `proof.json` and `check.py`."""

import contextlib
import hashlib
import io
import json
import os
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, ScanError, brief
from ..model.attachments import NO_KEY
from ..states.state import notify
from ..store.results import open_file
from . import credits
from .assembly import checker_for
from .checker.arithmetic import Json, Refusal
from .checker.main import statements
from .exact import exact_family, exact_state, family_through, simplest
from .findings import Place, PointFinding, RegionsFinding, finding_at
from .folder import BLANK_STAMP, publish, require_room, stamped
from .polynomial import witness_polynomial
from .proof_data import point_proof, regions_proof
from .short_witness import short_witness
from .tex import Article, theorem_tex

FILES = ("theorem.tex", "proof.json", "check.py")
QUICK_CHARACTERS = 300_000  # of a proof that is checked before it is written
MOST_FAMILY_TERMS = 200_000  # in working out a witness's polynomial


class Theorem(NamedTuple):
    folder: Path
    statements: list[str]  # as `check.py` prints them; empty if its check is too slow to have been run


class _Proved(NamedTuple):
    proof: Json
    parts: set[str]
    polynomial: dict[tuple[int, ...], int] | None = None


def _of_point(finding: PointFinding) -> _Proved:
    source, coordinates, target, *_ = finding.place
    state, delta = exact_state(source, coordinates, finding.matrix, finding.delta)
    state = state.regrouped(target.cut, target.parties)
    parts = credits.parts_of([finding.certificate] if finding.certificate else [])
    copies = finding.witness_copies
    witness = family = polynomial = None
    if finding.factors is not None:
        parts.add(credits.WITNESS)
        witness = short_witness(state, delta, target.dims, copies, finding.factors)
        family = family_through(source, coordinates)
    if witness and family and len(family.matrices) ** copies * len(witness["entries"]) <= MOST_FAMILY_TERMS:
        family = family.regrouped(target.cut, target.parties)
        polynomial = witness_polynomial(witness, family, target.dims)
    proof = point_proof(
        state,
        target.dims,
        delta,
        witness=witness,
        certificate=finding.certificate,
        is_ppt=finding.is_ppt,
        family=family if polynomial else None,
    )
    return _Proved(proof, parts, polynomial)


def _of_regions(finding: RegionsFinding) -> _Proved:
    source, coordinates, target, *_ = finding.place
    proofs = finding.proofs
    family = exact_family(source, coordinates, proofs.family).regrouped(target.cut, target.parties)
    proof = regions_proof(family, target.dims, proofs)
    if not proof["regions"]:
        raise InputError("there is no theorem: its regions are PPT only within their precision")
    left_out = len(proofs.cells) - len(proof["regions"])
    if left_out:
        notify(f"{left_out:,} piece(s) of the ppt region are left out, as they are PPT only within their precision")
    keys = {key for hull in proofs.hulls for key in hull.certificates} - {NO_KEY}
    parts = credits.parts_of(proofs.linked[key] for key in keys)
    if keys:
        parts.add(credits.REGIONS)
    if any(region["claim"] == "distillable" for region in proof["regions"]):
        parts.add(credits.WITNESS)
    return _Proved(proof, parts)


def _parts_of_family(proof: Json, place: Place) -> set[str]:
    if place.source.description.get("family") != credits.BC_FAMILY:
        return set()
    witnesses = [proof["witness"]] if "witness" in proof else proof.get("vectors", [])
    if any(witness["copies"] > 1 for witness in witnesses):
        return {credits.BC_FAMILY, credits.SECOND_COPY}
    return {credits.BC_FAMILY}


def _exactly(proof: Json) -> list[str]:
    try:
        with contextlib.redirect_stderr(io.StringIO()):  # its progress
            return statements(proof)
    except Refusal as refusal:
        if proof.get("ppt"):
            raise InputError(
                "there is no theorem: this point is ppt only within its precision, "
                "and the exact check cannot show that every matrix so near is PPT"
            ) from None
        raise ScanError(f"there is no theorem, as the check in exact arithmetic fails: {refusal}") from None


def _checked(proof: Json) -> list[str]:
    """Its statements, if it is quick to check. Otherwise only a state's witness is checked."""
    is_slow = "cores_for_all_copies" in proof or len(json.dumps(proof)) > QUICK_CHARACTERS
    if not is_slow or not proof.keys() & {"certificate", "regions"}:
        return _exactly(proof)
    if "witness" in proof:
        _exactly({key: value for key, value in proof.items() if key != "certificate"})
    return []


def _fixed_values(place: Place) -> dict[str, Fraction]:
    values = place.source.description.get("parameters", {}) | place.coordinates
    return {name: simplest(value) for name, value in values.items() if isinstance(value, int | float)}


def _json_text(proof: Json) -> str:
    """A line for each part."""
    entries = {"stamp": BLANK_STAMP, **proof}
    lines = [f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in entries.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def theorem(
    path: str | os.PathLike[str],
    folder: str | os.PathLike[str],
    point: Mapping[str, Any] | None = None,
    cut: str | None = None,
) -> Theorem:
    """Write a proof that a reviewer can check with Python alone: `theorem.tex`, `proof.json` and `check.py`.

    Parameters
    ----------
    path : str or Path
        A result file: of one state, a scan, a threshold or regions.
    folder : str or Path
        For the three files. Those of an earlier call are replaced, unless they were edited.
    point : dict
        In a scan with several grid points: the value of each axis, as in {"b": 0.187, "c": 0}.
    cut : str
        If the file has several cuts: one of them, such as "0|1,2".

    Returns
    -------
    Theorem
        With `folder`, and the `statements` that `check.py` prints.
        There are none if its check is too slow to run here.

    Examples
    --------
    >>> import distillscan as ds
    >>> scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.3, 0.4, 0.6]}, "search": {"prove": True}}
    >>> run = ds.run_scan(scan, "werner.h5", progress=False)
    >>> ds.theorem("werner.h5", "proof", point={"alpha": 0.6}).statements[1]
    '- n = 1 copies can be distilled.'
    """
    if not (point is None or (isinstance(point, Mapping) and all(isinstance(name, str) for name in point))):
        raise InputError(f'point must map each axis to its value, as in {{"b": 0.187}}, not {brief(point)}')
    folder = Path(folder)
    require_room(folder, FILES)
    with open_file(path) as results:
        finding = finding_at(results, point or {}, cut)
        proof, parts, polynomial = _of_point(finding) if isinstance(finding, PointFinding) else _of_regions(finding)
    place = finding.place
    proved = _checked(proof)
    proof_text = stamped(_json_text(proof))
    checksum = hashlib.sha256(proof_text.encode()).hexdigest()
    parts |= _parts_of_family(proof, place)
    article = Article(proof, place, _fixed_values(place), parts, polynomial, checksum, bool(proved))
    texts = stamped(theorem_tex(article)), proof_text, stamped(f"# {BLANK_STAMP}\n{checker_for(proof)}")
    publish(folder, dict(zip(FILES, texts, strict=True)))
    if place.is_repaired:
        notify("the theorem is about the repaired matrix; it proves nothing of the true state, whose error is unknown")
    if place.has_rates:
        notify("the bounds on the rate are left out of the theorem")
    return Theorem(folder, proved)
