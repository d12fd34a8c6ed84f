"""Certificates for every number of copies, in scans and in result files."""

import re
import shutil

import h5py
import pytest

import forger
from distillscan import export, open_results, plot, run_scan, show, verify
from distillscan.referee.all_copies import acceptance

# Seven levels have the core that is quickest to check.
ALPHAS = [0.14, 0.15, 0.2, 0.3, 0.6]
STATE = {"family": "werner", "d": 7}
SEARCH = {"starts": 8, "prove_up_to": "all"}


@pytest.fixture(scope="module")
def proved(tmp_path_factory):
    scan = {"state": STATE, "grid": {"alpha": ALPHAS}, "search": SEARCH}
    return run_scan(scan, tmp_path_factory.mktemp("scan") / "werner.h5").output


def test_the_file_holds_flags_and_one_core(here, proved, monkeypatch):
    with open_results(proved) as results:
        assert results["undistillable_for_all"].tolist() == [False, True, True, False, False]
        assert results["undistillable_up_to"].tolist() == [0, 10**6, 10**6, 1, 0]
        assert results.point(alpha=0.2).undistillable_for_all
    with h5py.File(proved) as file:
        assert file["certificate/data/shared_inner_weight"].shape == (7,)
    assert "2 cannot be distilled from any number of copies" in show(proved)
    export(proved, "werner.csv")
    assert "undistillable_for_all" in (here / "werner.csv").read_text().splitlines()[0]
    assert "any number" in (plot(proved, "werner.svg") and (here / "werner.svg").read_text())

    checked = []
    check_core = acceptance.check_core
    monkeypatch.setattr(acceptance, "check_core", lambda *arguments: checked.append(check_core(*arguments)))
    assert verify(proved, exact=True).undistillable == 3
    assert len(checked) == 1


@pytest.mark.parametrize(
    ("dataset", "place", "value"),
    [
        ("undistillable_for_all", 0, 1),
        ("undistillable_for_all", 3, 1),
        ("certificate/data/shared_alpha", 0, 0.21),
        ("certificate/data/shared_q_entries", 0, 9.0),
    ],
)
def test_a_forged_claim_is_refused(here, proved, dataset, place, value):
    shutil.copy(proved, "forged.h5")
    with h5py.File("forged.h5", "r+") as file:
        file[dataset][place] = value
    forger.rewrite_checksums(here / "forged.h5")
    assert not verify("forged.h5")
    assert "3 cannot be distilled from any" not in show("forged.h5")


def test_a_scan_is_extended_to_all_copies(here, threads):
    scan = {"state": STATE, "grid": {"alpha": [0.15, 0.3]}}
    run_scan(scan | {"search": {"starts": 8}}, "out.h5", executor=threads)
    run_scan(scan | {"search": SEARCH}, "out.h5", executor=threads)
    with open_results("out.h5") as results:
        assert results["undistillable_for_all"].tolist() == [True, False]


@pytest.mark.parametrize("search", [{"starts": 8}, SEARCH])
def test_rates_are_zero(here, threads, search):
    scan = {"state": STATE, "grid": {"alpha": [0.15, 0.3]}, "search": search, "rate": {"copies": 1}}
    with open_results(run_scan(scan, "out.h5", executor=threads).output) as results:
        assert (results["ebits_upper"] == 0).tolist() == [True, False]
        assert results.rate(alpha=0.15).upper_method == "all copies"
    outcome = verify("out.h5")
    assert outcome and (outcome.rates, outcome.rates_up_to_rounding) == (2, 0)


def test_lines_keep_their_edge_for_all_copies(here, threads):
    scan = {"state": {"family": "bc", "d": 4}, "grid": {"c": [0.03, 0.05]}, "threshold": {"b": [0.08, 0.115]}}
    run_scan(scan | {"search": {"starts": 8, "prove": True}}, "lines.h5", executor=threads)
    with open_results(run_scan(scan | {"search": SEARCH}, "lines.h5", executor=threads).output) as results:
        edges = results["undistillable_for_all_at"]
        assert ((results["ppt_at"] < edges) & (edges < results["undistillable_at"][:, 0])).all()
    assert re.search(r"c=0.05 +any .* 0.08 to 0.08[4-9]", show("lines.h5"))
    assert verify("lines.h5").undistillable == 4
    with h5py.File("lines.h5", "r+") as file:
        file["undistillable_for_all_at"][0] += 0.005
    forger.rewrite_checksums(here / "lines.h5")
    assert "undistillable_for_all_at" in verify("lines.h5").failures[0]
