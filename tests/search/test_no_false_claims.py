"""10⁵ searches, with PPT skipping off, on states that are known not to be distillable."""

import numpy as np
import pytest

import samples
from distillscan import check, family
from distillscan.model.records import Verdict, by_copies
from distillscan.model.settings import Settings
from distillscan.search.engine import search
from distillscan.search.problem import Problem
from distillscan.states.state import dagger, rounding


def kron(a, b):
    return np.einsum("pik,pjl->pijkl", a, b).reshape(len(a), 9, 9)


def mixed(rng, count):
    factors = samples.gaussian(rng, count, 3, 3) * (np.arange(3) < rng.integers(1, 4, (count, 1, 1)))
    return factors @ dagger(factors)


def product(rng, count):
    return kron(mixed(rng, count), mixed(rng, count))


def separable(rng, count):
    vectors = np.einsum("pik,pjk->pijk", *samples.gaussian(rng, 2, count, 3, 9)).reshape(count, 9, 9)
    vectors *= np.arange(9) < rng.integers(1, 10, (count, 1, 1))
    return vectors @ dagger(vectors)


def disguised(rng, rhos, condition):
    unitaries = np.linalg.qr(samples.gaussian(rng, 4, len(rhos), 3, 3))[0]
    both = kron(*(unitaries[:2] * rng.uniform(1, condition, (2, len(rhos), 1, 3)) @ unitaries[2:]))
    return both @ rhos @ dagger(both)


def ppt_entangled(rng, count):
    edge = np.array([family("horodecki", alpha=alpha).matrix for alpha in (1, 1.5, 3.5, 4)])
    return disguised(rng, edge[rng.integers(4, size=count)], 3)


def werner_rotated(rng, count):
    return disguised(rng, np.tile(family("werner", alpha=0.5).matrix, (count, 1, 1)), 1)


def werner_filtered(rng, count):
    return disguised(rng, np.tile(family("werner", alpha=0.5).matrix, (count, 1, 1)), 10)


KINDS = [product, separable, ppt_entangled, werner_rotated, werner_filtered]


@pytest.mark.parametrize(("copies", "count"), [(1, 19_000), (2, 1_000), (3, 40)])
@pytest.mark.parametrize("kind", KINDS)
def test_no_proof_is_ever_claimed(rng, kind, copies, count):
    rhos = kind(rng, count)
    rhos = (rhos + dagger(rhos)) / (2 * np.trace(rhos, axis1=1, axis2=2).real[:, None, None])
    problem, settings = Problem(rhos, rounding(rhos), (3, 3), copies, threads=2), Settings(copies, skip_ppt=False)
    levels = by_copies(search(problem, settings.targets((3, 3))[0], (range(2),) * copies, (0,)))
    expected = Verdict.UNDECIDED if "werner" in kind.__name__ else Verdict.PPT
    assert all((n_copy["verdict"] == expected).all() and np.isfinite(n_copy["margin"]).all() for n_copy in levels)
    if kind is werner_rotated:
        assert (levels[0]["margin"] > 0).any()  # rounding does tempt the search


@pytest.mark.filterwarnings("ignore:.*normalised")
@pytest.mark.parametrize("kind", KINDS)
def test_scale_changes_nothing(rng, kind):
    for rho in kind(rng, 20):
        assert all(r.verdict != "distillable" and r.starts for r in check(1e-9 * rho, (3, 3), 2, 4, skip_ppt=False))
    assert check(1e-9 * family("werner", alpha=0.501).matrix, (3, 3))[0].verdict == "distillable"


def test_single_precision_input_is_not_taken_at_its_word(rng):
    results = [check(rho.astype(np.complex64), (3, 3))[0] for rho in werner_rotated(rng, 50)]
    assert max(r.margin for r in results) > 1e-10 and all(r.verdict == "undecided" for r in results)
