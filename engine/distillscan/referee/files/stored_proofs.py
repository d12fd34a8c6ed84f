"""Taking a result file's proofs to the referee, and comparing its claims with the file's."""

import contextlib
from typing import NamedTuple

import numpy as np

from ...model.attachments import NO_KEY, Attachment, key_of
from ...states.sources.source import from_pairs
from ...store.results import ResultFile
from ..claims import Referee
from ..verification import NOT_KEPT, Fault
from ..witnesses.large import evaluator
from ..witnesses.witness import margins, planes

ON_PLANE = 1e-9


class Attached(NamedTuple):
    """What some keys refer to."""

    attachments: list[Attachment]  # empty where there is none
    missing: np.ndarray
    changed: np.ndarray

    @classmethod
    def of(cls, results: ResultFile, keys: np.ndarray) -> "Attached":
        readable = {}
        for key in set(keys.tolist()) - {NO_KEY}:
            with contextlib.suppress(KeyError, ValueError):
                readable[key] = results.attachments[key]
        changed_keys = [key for key, attachment in readable.items() if key_of(attachment) != key]
        attachments = [readable.get(key, {}) for key in keys.tolist()]
        return cls(attachments, ~np.isin(keys, list(readable)), np.isin(keys, changed_keys))


def certificate_faults(results: ResultFile, referee: Referee, up_to: np.ndarray, keys: np.ndarray) -> list[Fault]:
    """Of the claims that `up_to` copies cannot be distilled."""
    claimed = up_to > 0
    if results.scan.keep == "none":
        return [(claimed, NOT_KEPT.format("certificate"))]
    certificates, missing, changed = Attached.of(results, keys)
    refusals = referee.on_certificates(claimed & ~missing, certificates)
    return [
        (claimed & missing, "its certificate is missing"),
        *refusals,
        (referee.claims.undistillable_up_to < up_to, "its certificate does not hold for this many copies"),
        (changed, "its certificate was changed after the scan"),
    ]


def witness_faults(
    referee: Referee, claimed: np.ndarray, copies: int, rhos: np.ndarray, x: np.ndarray, witness: list[np.ndarray]
) -> list[Fault]:
    """Of the claims that so many copies can be distilled. `witness` is as a file keeps it, and `rhos` regrouped."""
    if not witness:
        return [(claimed, NOT_KEPT.format("witness"))]
    complete = np.ones(len(claimed), bool)
    for part in witness:
        complete &= np.isfinite(part).reshape(len(part), -1).all(axis=1)
    # A missing or absurd number becomes zero, so that the other points can still be checked.
    angles_a, angles_b, pairs_a, pairs_b = (np.where(abs(part) < 1e100, part, 0.0) for part in witness)
    a = from_pairs(pairs_a)
    b = from_pairs(pairs_b)
    refusals = referee.on_witnesses(claimed & complete, copies, a, b)

    off_plane = np.zeros(len(claimed), bool)
    wrong_x = np.zeros(len(claimed), bool)
    points = np.flatnonzero(claimed & referee.hypotheses.hold)
    if len(points):
        plane_a = planes(angles_a[points])
        plane_b = planes(angles_b[points])
        off_plane[points] = _is_off_plane(a[points], plane_a) | _is_off_plane(b[points].conj(), plane_b)
        wrong_x[points] = ~_has_x(rhos[points], referee.target.dims, copies, (plane_a, plane_b), x[points])
    return [
        *((claimed & is_faulty, reason) for is_faulty, reason in referee.hypotheses.faults),
        (claimed & ~complete, "its witness is missing"),
        *refusals,
        (off_plane, "its angles do not span its witness"),
        (wrong_x, "x is not X_1212 at its angles"),
    ]


def _is_off_plane(factor: np.ndarray, plane: np.ndarray) -> np.ndarray:
    projection = plane @ (plane.conj().swapaxes(1, 2) @ factor)
    distances = np.linalg.norm(factor - projection, axis=(1, 2))
    return distances > ON_PLANE * np.linalg.norm(factor, axis=(1, 2))


def _has_x(
    rhos: np.ndarray, dims: tuple[int, int], copies: int, both_planes: tuple[np.ndarray, np.ndarray], x: np.ndarray
) -> np.ndarray:
    sigmas = evaluator(dims, copies).blocks(rhos, dims, copies, *both_planes)
    # At low rank a rounding error ε in σ moves the margin by √ε.
    sizes = np.linalg.norm(sigmas, axis=(1, 2)) * np.linalg.norm(rhos, 2, axis=(1, 2)) ** copies
    slack = 1e-7 * abs(x) + 3e-7 * np.sqrt(sizes)
    return abs(margins(sigmas).clip(0) - x) <= slack
