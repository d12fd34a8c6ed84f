"""One line at a time."""

import itertools
import json
import math

import numpy as np
import pytest

import distillscan as ds


def test_how_much_noise_a_file_survives(cli):
    np.savetxt("rho.txt", rho := ds.family("werner", alpha=0.9).matrix.real)
    reply = cli("threshold", "rho.txt", "--vary", "noise=0:1", "--prove", "--json", "-o", "visited.h5")
    (result,) = json.loads(reply.stdout)["results"]
    # The mixture is a Werner state again: it distils above α = 1/2 and is PPT below 1/3.
    distils, ppt = (1 - (9 - 3 * 0.9) / 0.9 * alpha / (9 - 3 * alpha) for alpha in (1 / 2, 1 / 3))
    assert [result["threshold"], result["ppt_at"]] == pytest.approx([distils, ppt], abs=2e-7)
    assert distils < result["undistillable_at"] < distils + 1e-5
    assert ds.verify("visited.h5", exact=True).undistillable
    for state in (rho, "rho.txt", ds.family("werner", alpha=0.9)):
        (found,) = ds.threshold(state, ("noise", 0, 1))
        assert found.threshold == pytest.approx(distils, abs=2e-7) and found.undistillable_at is None


@pytest.mark.parametrize(
    ("state", "vary", "options"),
    [("bc:c=0", "b=0.16:0.2", ["--copies", 2, "--starts", 32]), ("w", "p=0:1", ["--precision", 1e-3, "--prove"])],
)
def test_the_file_has_a_witness_at_each_threshold_and_none_at_its_other_end(cli, state, vary, options):
    results = json.loads(cli("threshold", state, "--vary", vary, *options, "--json", "-o", "line.h5").stdout)["results"]
    assert not ds.verify("line.h5", exact=True).failures
    name, _ = vary.split("=")
    with ds.open_results("line.h5") as stored:
        for result in results:
            inside, outside = (
                stored.point(**{name: result[end]}, copies=result["copies"], cut=result["cut"])
                for end in ("threshold", "other_end")
            )
            assert (inside.coordinates[name], inside.verdict) == (result["threshold"], "distillable")
            assert (outside.coordinates[name], outside.verdict) == (result["other_end"], "undecided")
            assert outside.starts >= 32
            assert 0 < result["threshold"] - result["other_end"] < 1e-7


def test_a_range_without_edges_gives_none():
    (found,) = ds.threshold("werner", ("alpha", 0.6, 0.9), prove=True)
    assert (found.threshold, found.undistillable_at, found.ppt_at) == (None, None, None)


def test_only_noise_varies_for_a_matrix():
    with pytest.raises(ds.InputError, match="only noise"):
        ds.threshold(np.eye(4) / 4, ("p", 0, 1))


def closed_form_witness(sizes):
    """|e⟩|e⟩ − |o⟩|o⟩, for the sums of the even and the odd permutations of the groups' uniform superpositions."""
    groups = np.repeat(np.arange(len(sizes)), sizes) == np.arange(len(sizes))[:, None]
    sums = [0, 0]
    for order in itertools.permutations(range(len(sizes))):
        product = np.ones(1)
        for group in groups[list(order)]:
            product = np.kron(product, group / np.sqrt(group.sum()))
        sums[sum(a > b for a, b in itertools.combinations(order, 2)) % 2] += product
    return np.outer(sums[0], sums[0]) - np.outer(sums[1], sums[1])


def closed_form_edge(sizes):
    d, gamma = sum(sizes), np.sqrt(sum(a * b for a, b in itertools.combinations(sizes, 2)))
    return 2 / (d * (gamma + d - 1))


def form_value(sizes, b):
    d, n = sum(sizes), len(sizes)
    form = ds.family("bc", d=d, b=b, c=0).matrix.reshape(d, d, d, d).transpose(0, 3, 2, 1)
    psi = image = closed_form_witness(sizes).reshape([d] * 2 * n)
    for copy in range(n):
        image = np.moveaxis(np.tensordot(form, image, ([2, 3], [copy, n + copy])), [0, 1], [copy, n + copy])
    return np.vdot(psi, image).real


@pytest.mark.parametrize("sizes", [(1, 2), (2, 2), (1, 1, 1), (1, 1, 2), (1, 2, 3), (1, 1, 1, 1), (1, 1, 1, 2)])
def test_the_closed_form_is_its_witness_s_value(sizes):
    d, n, pairs = sum(sizes), len(sizes), sum(a * b for a, b in itertools.combinations(sizes, 2))
    for gamma in (0.8 * pairs**0.5, 1.1 * pairs**0.5):
        b = 2 / (d * (gamma + d - 1))
        value = math.factorial(n) * gamma ** (n - 2) * (gamma**2 - pairs) / math.prod(sizes)
        assert form_value(sizes, b) == pytest.approx((b / 2) ** n * value, rel=1e-9, abs=0)


@pytest.mark.parametrize("sizes", [(1, 1, 1), (1, 1, 1, 1)])
def test_the_engine_reaches_the_closed_form(sizes):
    state = ds.family("bc", d=len(sizes), b=closed_form_edge(sizes) + 1e-7, c=0)
    *fewer, last = ds.check(state, copies=len(sizes), starts=32)
    assert last.verdict == "distillable" and {one.verdict for one in fewer} == {"undecided"}
