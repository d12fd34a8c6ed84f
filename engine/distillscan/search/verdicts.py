"""From a state's spectrum and a climb's end to a proved verdict."""

import numpy as np

from ..kernels.composite import subspaces_angles
from ..kernels.power import bounded_values
from ..kernels.schmidt import schmidt_forms
from ..kernels.x1212 import signed_x1212
from .problem import Problem
from .records import Verdict, blank, levels_of, record_type


def _spectra(matrices: np.ndarray) -> np.ndarray:
    return np.linalg.eigvalsh(matrices if matrices.imag.any() else matrices.real)


def screen(problem: Problem) -> np.ndarray:
    """Records with what needs no search: unphysical and PPT verdicts. NPT states stay pending."""
    records = blank(record_type(problem.dims, problem.copies), len(problem))
    physical = np.isfinite(problem.deltas) & np.isfinite(problem.rhos).all(axis=(1, 2))
    physical[physical] = _spectra(problem.rhos[physical])[:, 0] >= -problem.deltas[physical]
    spectra = _spectra(problem.transposed[physical])
    ppt = spectra[:, 0] >= -problem.deltas[physical]
    records["min_pt_eigenvalue"][physical] = spectra[:, 0]
    records["negativity"][physical] = np.where(ppt, 0.0, -np.minimum(spectra, 0).sum(axis=1))
    for level in levels_of(records):
        level["verdict"] = Verdict.UNPHYSICAL
        level["verdict"][physical] = np.where(ppt, Verdict.PPT, Verdict.PENDING)
    return records


def judge(problem: Problem, factors: np.ndarray) -> np.ndarray:
    """A level for one witness a point: its angles, X at those angles, and whether it is a proof."""
    split = problem.levels[0]
    level = levels_of(blank(record_type(problem.dims, problem.copies), len(problem)))[-1].copy()
    vectors, coefficients = schmidt_forms(factors, split)
    level["factors"] = vectors * np.sqrt(coefficients)[:, None, :]
    level["angles_a"] = subspaces_angles(vectors[:, :split])
    level["angles_b"] = subspaces_angles(vectors[:, split:].conj())
    level["margin"] = signed_x1212(
        problem.rhos, problem.dims, problem.copies, level["angles_a"], level["angles_b"], problem.threads
    )
    proved = level["margin"] > 0
    values, bounds = bounded_values(
        problem.transposed[proved],
        problem.deltas[proved],
        problem.dims,
        problem.copies,
        level["factors"][proved],
    )
    proved[proved] = values < -bounds
    level["verdict"] = np.where(proved, Verdict.DISTILLABLE, Verdict.UNDECIDED)
    return level
