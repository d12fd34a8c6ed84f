import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import naive
import samples
from distillscan import check, concurrence_bound, concurrence_terms, family, m_concurrence, open_results, run_scan


@pytest.mark.parametrize(
    ("alpha", "beta", "plain", "optimal"),
    [
        (1, 0, 1, 1),
        (0.5, 0.5, 0.7071068, 0.7071068),
        (0.5, 0.25, 0.3346380, 0.3496794),
        (0.25, 0.25, 0, 0.0833333),
        (0.3, 0.1, 0.0550510, 0.0645751),
        (0.1, 0.1, 0, 0),
    ],
)
def test_two_bell(alpha, beta, plain, optimal):
    for seed in range(5):
        bound = concurrence_bound(family("two-bell", alpha=alpha, beta=beta), seed=seed)
        assert np.array([bound.b_plain, bound.b_opt]) / (4 / 3) ** 0.5 == pytest.approx([plain, optimal], abs=5e-8)


@pytest.mark.parametrize(("d", "alpha"), [(2, 0.7), (3, 0.3), (4, 0.9)])
def test_isotropic(d, alpha):
    bound = concurrence_bound(family("isotropic", d=d, alpha=alpha))
    expected = (2 * d / (d - 1)) ** 0.5 * (alpha + (1 - alpha) / d**2 - 1 / d)
    assert (bound.b_plain, bound.b_opt) == pytest.approx((expected, expected), rel=1e-9)


@pytest.mark.parametrize("dims", [(2, 2), (3, 3), (2, 4)])
def test_pure_states(rng, dims):
    psi = samples.isometry(rng, dims[0] * dims[1], 1)[:, 0]
    bound, expected = concurrence_bound(np.outer(psi, psi.conj()), dims), naive.m_concurrence(psi, dims)
    assert [bound.b_plain, bound.b_opt, m_concurrence(3 * psi, dims)] == pytest.approx(3 * [expected], rel=1e-9)


@pytest.mark.parametrize(("dims", "rank"), [((2, 2), 4), ((2, 3), 6), ((3, 3), 9), ((4, 3), 5), ((3, 3), 2)])
def test_bounds_are_the_papers_at_a_local_maximum(rng, dims, rank):
    rho = (samples.state(rng, dims[0] * dims[1], rank) + samples.state(rng, dims[0] * dims[1], 1)) / 2
    bound, terms = concurrence_bound(rho, dims), concurrence_terms(rho, dims)
    noise = 1e-10 if rank > 3 else 1e-6  # the literal eigenvalues are that poor at a rank-deficient optimum
    for levels, x in naive.terms(rho, dims).items():
        assert terms[levels] == pytest.approx(x, abs=noise)
    assert bound.b_plain == pytest.approx(naive.bound(rho, dims), abs=noise)
    assert bound.b_opt == pytest.approx(naive.bound(rho, dims, bound.angles_a, bound.angles_b), abs=noise)
    assert bound.b_opt == pytest.approx(np.linalg.norm(concurrence_terms(rho, dims, bound.angles_a, bound.angles_b)))
    assert bound.b_opt >= max(bound.b_plain, check(rho, dims)[0].x) > 0
    for _ in range(5):
        nearby = [lam + 1e-3 * rng.normal(size=lam.shape) for lam in (bound.angles_a, bound.angles_b)]
        assert naive.bound(rho, dims, *nearby) <= bound.b_opt + noise


def test_rounding_alone_gives_no_bound(rng):
    for _ in range(10):
        assert (
            concurrence_bound(samples.filtered(rng, family("werner", alpha=0.5).matrix, (3, 3), 1), (3, 3)).b_opt == 0
        )


def test_cuts_add_in_squares(cli):
    report = json.loads(cli("bound", "ghz:p=1", "--json").stdout)
    assert [cut["b_opt"] for cut in report["cuts"]] == pytest.approx([1, 1, 1])
    assert report["b_plain"] == pytest.approx(3**0.5) == pytest.approx(m_concurrence([1, 0, 0, 0, 0, 0, 0, 1], "2x2x2"))
    assert concurrence_bound(family("w", p=1), cut=["0|1,2", "0,2|1"]).b_opt == pytest.approx(4 / 3)


def test_the_claims_of_figure_one(cli):
    scan = tomllib.loads((Path(__file__).parents[2] / "scans/figure1.toml").read_text())
    assert all(axis["num"] >= 101 for axis in scan["grid"].values())
    scan["grid"] = {name: axis | {"num": 29} for name, axis in scan["grid"].items()}
    with open_results(run_scan(scan, "figure.h5").output) as results:
        verdicts, plain, optimal = results.verdicts[..., 0], results["b_plain"], results["b_opt"]
        npt = (verdicts == "distillable") | (verdicts == "undecided")
        assert (plain[npt] == 0).any() and (optimal[npt] > 0).all() and (optimal[verdicts == "ppt"] == 0).all()
        assert (optimal[npt] >= np.maximum(plain, results["x"][..., 0])[npt]).all()
        assert np.array_equal(np.isnan(optimal), verdicts == "unphysical")
        alpha, beta = results["alpha"][15], results["beta"][9]
        angles = [results[f"bound/lambda_{side}"][15, 9] for side in "ab"]
        assert naive.bound(family("two-bell", alpha=alpha, beta=beta).matrix, (3, 3), *angles) == pytest.approx(
            optimal[15, 9]
        )
    cli("plot", "figure.h5")
