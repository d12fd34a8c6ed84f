"""From a state's spectrum and a climb's end to a proved verdict."""

import numpy as np

from ..kernels.paper.composite import subspaces, subspaces_angles
from ..kernels.spectra import exceeding, lane_spectra
from ..kernels.witnesses.schmidt import schmidt_forms
from ..kernels.witnesses.wootters import margins
from ..model.questions import record_type
from ..model.records import Verdict, blank, by_copies, copies_field, shows_witness
from ..model.scope import looks_ppt
from ..referee.hypotheses import is_well_formed
from ..referee.ppt import ppt_holds
from ..states.state import all_exceed, partial_transpose
from .problem import Problem

MANY = 512  # matrices, for which it pays to load a kernel instead of LAPACK
SMALL_ORDER = 36


def _suit_lanes(matrices: np.ndarray) -> bool:
    return len(matrices) >= MANY and matrices.shape[-1] <= SMALL_ORDER


def quickly_all_exceed(matrices: np.ndarray, floors: np.ndarray | float) -> bool:
    """`all_exceed`, in lanes where that pays."""
    if _suit_lanes(matrices):
        return bool(exceeding(matrices, np.broadcast_to(floors, len(matrices))).all())
    return all_exceed(matrices, floors)


def _spectra(matrices: np.ndarray) -> np.ndarray:
    if not matrices.imag.any():
        return np.linalg.eigvalsh(matrices.real)
    return lane_spectra(matrices) if _suit_lanes(matrices) else np.linalg.eigvalsh(matrices)


def _where(wanted: np.ndarray) -> np.ndarray | slice:
    """An index that copies nothing if all are wanted."""
    return slice(None) if wanted.all() else wanted


def _physical(problem: Problem) -> np.ndarray:
    physical = is_well_formed(problem.rhos, problem.deltas)
    finite = _where(physical)
    rhos = problem.rhos[finite]
    deltas = problem.deltas[finite]
    if not quickly_all_exceed(rhos, -0.5 * deltas):
        physical[finite] = np.linalg.eigvalsh(rhos if rhos.imag.any() else rhos.real)[:, 0] >= -deltas
    return physical


def _nearest_to_ppt(problem: Problem, points: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray]:
    """Of each state's candidates, the partial transpose whose lowest eigenvalue is highest, and its spectrum."""
    operators, *others = (candidate[points] for candidate in problem.ppt_candidates())
    spectra = _spectra(operators)
    for other in others:
        other_spectra = _spectra(other)
        higher = other_spectra[:, 0] > spectra[:, 0]
        operators = np.where(higher[:, None, None], other, operators)
        spectra[higher] = other_spectra[higher]
    return operators, spectra


def screen(problem: Problem, dtype: np.dtype) -> np.ndarray:
    """Records with what needs no search: unphysical and PPT verdicts. NPT states stay pending."""
    records = blank(dtype, len(problem))
    physical = _where(_physical(problem))
    operators, spectra = _nearest_to_ppt(problem, physical)
    deltas = problem.deltas[physical]
    ppt = looks_ppt(spectra, deltas)
    if ppt.any():
        ppt[ppt] = ppt_holds(operators[ppt], deltas[ppt], spectra[ppt, 0])
    records["min_pt_eigenvalue"][physical] = spectra[:, 0]
    records["negativity"][physical] = np.where(ppt, 0.0, -np.minimum(spectra, 0).sum(axis=1))
    for n_copy in by_copies(records):
        n_copy["verdict"] = Verdict.UNPHYSICAL
        n_copy["verdict"][physical] = np.where(ppt, Verdict.PPT, Verdict.PENDING)
    return records


def signed_x1212(problem: Problem, angles_a: np.ndarray, angles_b: np.ndarray) -> np.ndarray:
    """The paper's objective at U_CS angles (points, 2, 2, D − 2); a single state serves any number."""
    return margins(problem.blocks(np.concatenate([subspaces(angles_a), subspaces(angles_b)], axis=1)))


def lowest_witnesses(problem: Problem, planes: np.ndarray) -> np.ndarray:
    """On each pair of planes (V_A above V_B), the unit ψ of lowest ⟨ψ|H^⊗n|ψ⟩: the easiest to prove."""
    sigmas = problem.blocks(planes)
    cores = np.linalg.eigh(partial_transpose(sigmas, (2, 2)))[1][..., 0].reshape(-1, 2, 2)
    left, weights, right = np.linalg.svd(cores)
    a, b = np.split(planes, [problem.levels[0]], axis=1)
    sides = [a @ left, b.conj() @ right.swapaxes(1, 2)]
    return np.concatenate(sides, axis=1) * np.sqrt(np.maximum(weights, 1e-8))[:, None]


def judge(problem: Problem, factors: np.ndarray, inherited: np.ndarray | None = None) -> np.ndarray:
    """The n-copy result for one witness a point: its angles, X at those angles, and whether it is a proof.

    Every `distillable` begins here. `inherited` marks the points at which fewer copies are proved already.
    """
    if inherited is None:
        inherited = np.zeros(len(problem), bool)
    split = problem.levels[0]
    n_copy = blank(record_type(problem.dims, problem.copies)[copies_field(problem.copies)], len(problem))
    planes, coefficients = schmidt_forms(factors, split)
    n_copy["factors"] = planes * np.sqrt(coefficients)[:, None, :]
    planes[:, split:] = planes[:, split:].conj()
    n_copy["angles_a"] = subspaces_angles(planes[:, :split])
    n_copy["angles_b"] = subspaces_angles(planes[:, split:])
    n_copy["margin"] = signed_x1212(problem, n_copy["angles_a"], n_copy["angles_b"])
    positive = n_copy["margin"] > 0
    proved = positive.copy()
    candidates = problem if positive.all() else problem.select(positive)
    proved[positive] = candidates.proves(n_copy["factors"][positive], inherited[positive])
    doubtful = positive & ~proved & shows_witness(n_copy)
    if doubtful.any():  # a ψ close to a product has a good f, but a tiny value
        lowest = lowest_witnesses(problem.select(doubtful), planes[doubtful])
        proved[doubtful] = problem.select(doubtful).proves(lowest, inherited[doubtful])
        n_copy["factors"][doubtful & proved] = lowest[proved[doubtful]]
    n_copy["verdict"] = np.where(proved, Verdict.DISTILLABLE, Verdict.UNDECIDED)
    return n_copy
