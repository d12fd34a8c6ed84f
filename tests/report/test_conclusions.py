"""`check` and `show` end with what is proved, what is not, and what to try next."""

from pathlib import Path

import numpy as np
import pytest

import distillscan as ds
from distillscan.quantities import rounded_down, rounded_up

ENDINGS = {
    "werner:alpha=0.6": "Proved: one copy can be distilled. Nothing is left open. Next, `threshold",
    "werner:alpha=0.2": "Proved: the state is PPT, so no number of copies can be distilled. Not proved: that it is sep",
    "werner:alpha=0.4": "nothing yet. Not proved: whether one copy or more can be distilled. Next, try --prove",
    "werner:alpha=0.4 --prove": "one copy cannot be distilled. Not proved: whether 2 copies or more can be distilled.",
    "werner:alpha=0.34 --prove-up-to 5": "Proved: 5 copies or fewer cannot be distilled. Not proved: whether 6 copies",
    "werner:alpha=0.51 --precision 0.01": "Next, give a smaller --precision",
    "werner:alpha=0.3334 --precision 0.001": "Within the input's precision the state is PPT",
    "bc:b=0.187,c=0 --copies 2": "Proved: 2 copies can be distilled. Not proved: whether one copy can.",
    "bc:b=0.187,c=0 --copies 2 --prove": "2 copies can be distilled, and one copy cannot. Nothing is left open.",
    "bc:b=0.181,c=0 --copies 3 --prove --stop-at-proof": "Nothing is left open. Exactly three copies are needed.",
    "bc:b=0.191,c=0.016 --copies 3 --prove --stop-at-proof": "whether 2 copies can. Next, try more --starts.",
    "ghz:p=0.5": "Cuts 0|1,2, 1|0,2 and 2|0,1. Proved: one copy can be distilled.",
}


@pytest.mark.parametrize("arguments", ENDINGS)
def test_check_ends_with_a_conclusion(cli, arguments):
    assert ENDINGS[arguments] in cli("check", *arguments.split()).stdout.splitlines()[-1]


def test_a_stack_ends_with_its_counts(cli):
    np.save("stack.npy", [ds.family("werner", alpha=alpha).matrix for alpha in (0.1, 0.2, 0.4, 0.6)])
    assert cli("check", "stack.npy").stdout.splitlines()[-1] == (
        "Proved: of 4 states, 1 can be distilled from one copy and 2 are PPT. "
        "Not proved: 1 stays open for one copy. Next, try --prove, or more --starts or --copies."
    )


@pytest.mark.parametrize(
    ("search", "ending"),
    [
        ({}, "Not proved: 2 stay open for one copy. Next, try `prove = true`"),
        ({"prove": True}, "2 cannot be distilled from one copy and 1 is PPT. Not proved: whether more copies help."),
    ],
)
def test_show_ends_with_a_conclusion(here, threads, search, ending):
    scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.2, 0.4, 0.45, 0.6]}, "search": search}
    assert ending in ds.show(ds.run_scan(scan, "scan.h5", executor=threads).output).splitlines()[-1]


def test_an_unfinished_scan_says_to_finish_it(here):
    scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.4, 0.6]}, "search": {}}
    ds.run_scan(scan, "scan.h5", shard="0/1", workers=1)
    assert ds.show("scan.h5").endswith("Next, run the scan again to finish it.")


def test_ppt_states_get_no_advice():
    assert str(ds.check_many([ds.family("werner", alpha=0.2)])).endswith("1 is PPT. Nothing is left open.")


@pytest.mark.parametrize(
    "arguments", ["isotropic:d=2,alpha=0.33 --precision 0.05", "isotropic:d=3,alpha=0.250000002 --precision 1e-6"]
)
def test_a_ppt_that_does_not_cover_the_precision_says_so(cli, arguments):
    printed = cli("check", *arguments.split()).stdout
    assert "ppt: this rests on" in printed
    assert "Proved" not in printed


def test_a_negative_part_gives_no_impossible_figures():
    bell = ds.family("isotropic", d=2, alpha=1).matrix
    (result,) = ds.check(1.03 * bell - 0.01 * (np.eye(4) - bell), (2, 2), precision=0.05)
    assert result.verdict == "distillable"
    for figure in (result.fidelity, result.success_probability, result.rate_lower, result.rate_upper):
        assert 1 - 1e-12 < figure <= 1
    np.testing.assert_allclose(np.linalg.eigvalsh(result.two_qubit_state), [0, 0, 0, 1], atol=1e-12)


def test_the_rate_of_a_slightly_npt_state_is_not_said_to_be_zero():
    (result,) = ds.check(ds.family("isotropic", d=2, alpha=0.334), precision=0.01)
    assert result.verdict == "ppt"
    assert result.rate_upper == pytest.approx(np.log2(1.001))


def test_bounds_are_rounded_outwards(cli):
    printed = cli("check", "isotropic:d=2,alpha=0.99999").stdout
    assert "between 0.999 and 1 ebits" in printed
    assert "fidelity 1/2 + 0.49999." in printed


def test_rounding_never_crosses_the_value(rng):
    for value in 10.0 ** rng.uniform(-20, 3, 200):
        assert 0.9 * value < float(rounded_down(value, 2)) <= value <= float(rounded_up(value, 2)) < 1.1 * value
    assert rounded_down(0.05, 2) == rounded_up(0.05, 2) == "0.05"


def test_fewer_copies_that_stay_open_are_not_forgotten(here, threads):
    scan = {"state": {"family": "bc", "c": 0}, "grid": {"b": [0.187]}, "search": {"copies": 2}}
    shown = ds.show(ds.run_scan(scan, "scan.h5", executor=threads).output)
    for text in (shown, str(ds.check_many([ds.family("bc", b=0.187, c=0)], copies=2))):
        assert "Not proved: 1 of the distillable stays open for fewer copies" in text


def test_a_threshold_at_the_ppt_edge_is_settled(cli):
    printed = cli("threshold", "isotropic:d=2", "--vary", "alpha=0:1", "--prove").stdout
    assert "distillable at alpha" in printed
    assert "For one copy the threshold is settled to within 1.1e-10" in printed
    assert "Next" not in printed


def test_a_threshold_names_its_copies_and_values():
    first, second = edges = ds.threshold("bc", ("b", 0.16, 0.2), copies=2, c=0)
    *_, one, two, closing = (" ".join(line.split()) for line in str(edges).splitlines())
    assert f" {first.threshold} " in str(edges) and f" {second.threshold} " in str(edges)
    assert one == "0|1 1 0.190477 to 0.2 0.16 to 0.166666 0.166666 to 0.190477"
    assert two == "0|1 2 0.184263 to 0.2 0.16 to 0.166666 0.166666 to 0.184263"
    assert closing.startswith("Proved: ") and closing.endswith("Next, try prove=True.")
    edges.pop()
    assert "Proved" not in str(edges)


def test_a_level_that_is_barely_used_is_not_called_unused():
    both = np.kron(np.diag([1, 1, 1.2e-5]), np.eye(3))
    rho = both @ ds.family("werner", alpha=0.4).matrix @ both
    (result,) = ds.check(rho / rho.trace(), (3, 3), prove=True)
    assert "could not find a certificate" in result.reason
    assert "unused" not in result.reason


def test_show_does_not_repeat_an_unfounded_ppt():
    path = Path(__file__).parents[1] / "store/fixtures/v2-lax-ppt.h5"
    ending = ds.show(path).splitlines()[-1]
    assert "Proved: of 3 points, 1 is PPT." in ending
    assert "1 has a verdict that does not pass the check" in ending
    with ds.open_results(path) as results:
        assert "Nothing is proved" in str(results.point(alpha=0.25225))
