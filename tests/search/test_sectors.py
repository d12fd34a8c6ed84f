import math

import numpy as np
import pytest

import naive
import samples
import scans
from distillscan import check, family, run_scan, verify
from distillscan.kernels.witnesses.climb import value_and_gradient
from distillscan.report.undecided import KINDS, how_thorough
from distillscan.search import irreps, portfolio
from distillscan.search.problem import EVALUATE, POLISH
from distillscan.search.sector_climbs import SectorOperators
from distillscan.search.sectors import leading_sector, random_sector

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(("d", "sign"), [(3, 1), (3, -1), (4, 1), (4, -1)])
def test_the_symmetric_and_antisymmetric_bases(d, sign):
    tableau = (0, sign, 2 * sign)
    size = irreps.dimension(d, tableau)
    basis = irreps.expand(np.eye(size), d, tableau)
    assert size == math.comb(d + 2 * (sign > 0), 3) and np.allclose(basis @ basis.T, np.eye(size))
    tensors = basis.reshape(-1, d, d, d)
    assert np.allclose(tensors.swapaxes(1, 2), sign * tensors) and np.allclose(tensors.swapaxes(2, 3), sign * tensors)
    assert (irreps.dimension(3, (0, 1, -1)), irreps.dimension(3, (0, -1, 1, 0)), irreps.dimension(2, (0, -1, -2))) == (
        8,
        6,
        0,
    )


@pytest.mark.parametrize(("dims", "copies"), [((2, 3), 4), ((3, 3), 3), ((4, 3), 3)])
@pytest.mark.parametrize("real", [False, True])
def test_own_coordinates_give_the_full_objective_and_end_where_it_is_flat(rng, monkeypatch, dims, copies, real):
    monkeypatch.setattr(irreps, "PIECE", 500)
    rho = samples.state(rng, math.prod(dims))
    operator = naive.partial_transpose(rho.real + 0j if real else rho, dims) * len(rho)
    for choose in [leading_sector, *5 * [random_sector]]:
        sector = choose(dims, copies, rng)
        start, operators = samples.gaussian(rng, 1, sum(sector.lengths)), SectorOperators(operator, dims)
        for rules in (EVALUATE, POLISH) if choose is leading_sector else (EVALUATE,):
            end, value, _ = operators.climb(sector, start, rules)
            expected, gradient = value_and_gradient(operator[None], dims, copies, np.zeros(1, int), sector.factors(end))
            assert value == pytest.approx(expected, rel=1e-9)
            assert rules is EVALUATE or abs(gradient).max() < 1e-5


def test_five_copies_of_five_levels_have_127_coordinates_a_side(rng):
    assert leading_sector((5, 5), 5, rng).lengths == [126, 1, 1, 126]


@pytest.mark.parametrize(
    ("d", "b", "copies", "x", "condition"),
    [(3, 0.1787, 3, None, condition) for condition in (None, 1, 3)]
    + [(4, 0.0942, 4, 2.9436232e-6, condition) for condition in (None, 1)]
    + [(4, 0.0919, 4, 1.9032563e-7, condition) for condition in (None, 1)],
)
def test_the_witnesses_that_symmetry_hides(rng, d, b, copies, x, condition):
    rho = family("bc", d=d, b=b, c=0).matrix
    for seed in range(1 if d > 3 and condition else 2):
        hidden = samples.filtered(rng, rho, (d, d), condition) if condition else rho
        *fewer, last = check(hidden, (d, d), copies, 4, seed)
        assert {result.verdict for result in fewer} == {"undecided"} and last.verdict == "distillable"
        assert not x or last.x == pytest.approx(x, rel=1e-6)


def test_sector_starts_alone_reach_many_copies_and_are_verified(here, threads):
    scan = {"state": {"family": "bc", "b": 0.179, "c": 0}, "search": {"copies": 5, "starts": 16, "method": "sectors"}}
    assert verify(run_scan(scan, "out.h5", executor=threads).output, exact=True).distillable == 3
    scans.assert_same_numbers(run_scan(scan, "two.h5", executor=threads, threads=2).output, "out.h5")


def test_the_sentence_on_missed_witnesses_counts_each_kind():
    assert len(portfolio.CYCLE) == len(portfolio.SECTOR_CYCLE) == KINDS
    assert "6.9% of random starts lead to it (68%, if only one of the 16 kinds" in how_thorough(64, 9)
    assert "not tried at all" in how_thorough(8, 8)
