"""Change anything in a result file and rewrite its checksums: either `verify` fails, or every claim is still true."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import claim_oracle as oracle
import distillscan as ds
import samples
from distillscan.model.certificates import enclosing_cut
from distillscan.model.records import Verdict
from distillscan.model.scope import Scope
from distillscan.report import review as reviewing
from distillscan.report.review import by_point, review
from distillscan.store.results import open_file
from forger import rewrite_checksums

FORGED = Path(__file__).parent / "forged"
FUNCTION = """
import distillscan
def rho(alpha):
    return distillscan.family("werner", alpha=alpha)
"""
PROVE = {"prove": True}
SCANS = {
    "family": {"state": {"family": "werner"}, "grid": {"alpha": [0.3, 0.4, 0.6, 2]}, "search": PROVE},
    "unequal sides": {"state": {"family": "horodecki-2x4"}, "grid": {"b": [0.5]}, "search": {}},
    "mixture": {"state": {"mixture": {"p": "rho.npy"}}, "grid": {"p": [0.1, 0.45, 1]}, "search": PROVE},
    "rates": {"state": {"file": "stack.npy"}, "rate": {"copies": 1}},
    "pair": {"state": {"file": "three.npy", "dims": [2, 2, 2]}, "search": {"pair": ["0,1", "0,2"]}},
    "family thresholds": {"state": {"family": "werner"}, "threshold": {"alpha": [0, 1]}, "search": PROVE},
    "noise thresholds": {"state": {"file": "rho.npy", "precision": 1e-3}, "threshold": {"noise": [0, 1]}},
    "function thresholds": {"state": {"function": "mine.py:rho"}, "threshold": {"alpha": [0, 1]}},
}


def other_values(values, rng):
    """Changes that are large enough to matter."""
    if values.dtype.kind == "O":
        return [values[::-1]]
    shuffled = rng.permutation(values.ravel()).reshape(values.shape)
    if values.dtype.kind == "f":
        return [shuffled, np.nan_to_num(values, nan=0.4) * rng.choice([-1, 1e-15, 0.5, 1.3])]
    return [shuffled, values + 1, np.maximum(values, 1) - 1]


def other_definitions(definition):
    state, search = definition["state"], definition["search"]
    states = [{"precision": value} for value in (-7e-15, -1e-3, 0, 0.3)]
    states += [{"dims": state["dims"][::-1]}, {"white_noise": True}, {"family": "isotropic"}, {"integers": []}]
    states.append({"parameters": state.get("parameters", {}) | {"alpha": 0.9, "p": 1.0}})
    searches = [{"prove": not search.get("prove")}, {"pair": ["1,2", "0,1"]}, {"keep": "none"}]
    if "vary" in search:
        searches.append({"vary": ["noise" if search["vary"][0] != "noise" else "alpha", 0, 1]})
    yield from (definition | {"state": state | change} for change in states)
    yield from (definition | {"search": search | change} for change in searches)


def forgeries(original, rng):
    """Writes each in turn to forged.h5, and yields what was changed."""
    with h5py.File(original) as file:
        paths = []
        file.visit(paths.append)
        stored = {path: file[path] for path in paths if isinstance(file[path], h5py.Dataset) and file[path].size}
        datasets = {path: item[()] for path, item in stored.items() if not (item.is_scale and "/" in path)}
        definition = json.loads(file.attrs["scan_definition"])
    changes = [("@scan_definition", json.dumps(other)) for other in other_definitions(definition)]
    changes += [("@complete", 0), ("@scan_text", "another scan"), ("@budgets", "[[1]]")]
    for path, values in datasets.items():
        others = other_values(np.asarray(values), rng)
        others = [other for other in others if other.tobytes() != np.asarray(values).tobytes()]
        if others and path.count("/") > 1:  # the arrays of proofs are many, and their own tests change each
            others = [others[rng.integers(len(others))]]
        changes += [(path, other) for other in others]
    for name, values in changes:
        with h5py.File(shutil.copy(original, "forged.h5"), "r+") as file:
            if name.startswith("@"):
                file.attrs[name[1:]] = values
            else:
                file[name][...] = values
        rewrite_checksums("forged.h5", name)
        yield name, values


def meant_state(results, row, varied=None, states_key=0):
    """A family's is built anew from what the file's title and axes say."""
    scan = results.scan
    description = scan.source.description
    if varied is None:
        (matrix,), (delta,) = scan.source.states(scan.grid, np.array([row]))
    else:
        (matrix,), (delta,) = results.line(row, states_key).at(np.array([varied]))
    if "family" in description:
        values = description["parameters"] | scan.grid.point(row) | ({} if varied is None else {scan.varied: varied})
        noise = values.pop("noise", 0)
        member = ds.family(description["family"], **values)
        assert member.dims == scan.source.dims
        assert matrix == pytest.approx((1 - noise) * member.matrix + noise * np.eye(len(matrix)) / len(matrix))
    assert delta >= 0 and np.trace(matrix) == pytest.approx(1) and np.linalg.eigvalsh(matrix)[0] > -delta - 1e-14
    return matrix, delta


def balls(target, matrix, delta):
    """For a pair, one for each cut between its two parties."""
    cuts = [enclosing_cut(target.cut, moved) for moved in range(2 ** len(target.cut.measured))]
    return [oracle.Ball(cut.regroup(matrix, target.parties), delta, cut.dims(target.parties)) for cut in cuts]


def assert_true(verdict, target, state, rng, scope=Scope.SOME_MATRIX):
    refute = {
        Verdict.DISTILLABLE: lambda ball: oracle.refute_distillable(ball, 1),
        Verdict.UNDISTILLABLE: lambda ball: oracle.refute_undistillable(ball, 1, rng),
        Verdict.PPT: oracle.refute_all_ppt if scope == Scope.EVERY_MATRIX else oracle.refute_some_ppt,
    }[verdict]
    refutations = list(map(refute, balls(target, *state)))
    assert not (any(refutations) if verdict == Verdict.DISTILLABLE else all(refutations)), refutations


def assert_points_are_true(results, cut, target, rng):
    for row, (verdict,) in enumerate(by_point(results, "verdict")[:, cut].tolist()):
        if verdict in (Verdict.DISTILLABLE, Verdict.UNDISTILLABLE, Verdict.PPT):
            assert_true(verdict, target, meant_state(results, row), rng, review(results).ppt_scopes[row, cut])
        if results.scan.search.prove and by_point(results, "undistillable_up_to")[row, cut, 0] > 0:
            assert_true(Verdict.UNDISTILLABLE, target, meant_state(results, row), rng)
        if results.scan.search.rate_copies and np.isfinite(by_point(results, "ebits_lower")[row, cut, 0]):
            hashing, negativity = oracle.rate_bounds(meant_state(results, row)[0], target.dims)
            assert by_point(results, "ebits_lower")[row, cut, 0] <= negativity + 1e-14
            assert by_point(results, "ebits_upper")[row, cut, 0] >= hashing


def assert_lines_are_true(results, cut, target, rng):
    names = {"threshold": Verdict.DISTILLABLE, "undistillable_at": Verdict.UNDISTILLABLE, "ppt_at": Verdict.PPT}
    for name, verdict in names.items():
        value = by_point(results, name)[0, cut, 0]
        if np.isfinite(value):
            matrix, delta = meant_state(results, 0, value, int(results["certificate/states"].flat[0]))
            assert_true(verdict, target, (matrix, 1e-12 if verdict == Verdict.PPT else delta), rng)


def verifies(path):
    try:
        return bool(ds.verify(path))
    except (ds.InputError, ds.ScanError):
        return False


@pytest.mark.parametrize("kind", SCANS)
def test_a_forgery_fails_or_says_nothing_false(here, rng, threads, kind):
    Path("mine.py").write_text(FUNCTION)
    np.save("rho.npy", ds.family("werner", alpha=0.9).matrix)
    np.save("stack.npy", [oracle.isotropic(2, alpha) for alpha in (0.2, 0.6, 0.95)])
    np.save("three.npy", samples.state(rng, 8, 2))
    ds.run_scan(SCANS[kind], "honest.h5", executor=threads)
    rewrite_checksums(shutil.copy("honest.h5", "rewritten.h5"))
    assert ds.verify("rewritten.h5") == ds.verify("honest.h5") and verifies("honest.h5")

    outcomes = set()
    for change in forgeries("honest.h5", rng):
        passes = verifies("forged.h5")
        outcomes.add(passes)
        if passes:
            print("passes:", *change)
            with open_file("forged.h5") as results:
                assert_all_true = assert_lines_are_true if results.scan.search.vary else assert_points_are_true
                for cut, target in enumerate(results.scan.targets):
                    assert_all_true(results, cut, target, rng)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("name", "complaint"),
    [("negative-delta", "its precision"), ("tiny-trace", "its trace is not 1"), ("no-state", "it is not a state")],
)
def test_known_forgeries_are_refused(cli, name, complaint):
    path = FORGED / f"{name}.h5"
    assert complaint in cli("verify", path, "--exact", status=1).stdout
    try:
        text = ds.show(path)
    except ds.ScanError as error:
        assert "is damaged" in str(error)
    else:
        assert "Proved" not in text and "does not pass the check" in text and "ebits" not in text


def test_a_line_without_a_stored_witness_is_not_called_proved():
    assert ds.verify(FORGED / "no-witness.h5", exact=True)
    text = ds.show(FORGED / "no-witness.h5")
    assert "Proved" not in text and "the file keeps none" in text


def test_a_plot_leaves_out_what_is_refused(here, threads):
    scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.2, 0.3]}, "search": {}}
    ds.run_scan(scan, "ppt.h5", executor=threads)
    with h5py.File("ppt.h5", "r+") as file:
        file["verdict"][0] = Verdict.DISTILLABLE
    rewrite_checksums("ppt.h5")
    with pytest.warns(UserWarning, match="1 point.* do not pass the check"), ds.open_results("ppt.h5") as results:
        labels = [text.get_text() for text in results.plot().figure.legends[0].texts]
    assert not any(label.startswith("distillable") for label in labels)


def test_a_file_too_large_to_check_at_once_is_not_called_proved(here, threads, monkeypatch):
    ds.run_scan(SCANS["family"], "honest.h5", executor=threads)
    facts = "of 4 points, 1 can be distilled from one copy, 1 cannot be distilled from one copy and 1 is PPT"
    assert f"Proved: {facts}" in ds.show("honest.h5")
    monkeypatch.setattr(reviewing, "PATIENCE", 0)
    assert f"The file holds proofs that {facts}" in ds.show("honest.h5")


def test_the_weakest_proof_may_be_a_certificate(here, threads):
    np.save("stack.npy", [oracle.werner(3, alpha) for alpha in (0.51, 0.4999, 0.4)])
    ds.run_scan({"state": {"file": "stack.npy"}, "search": PROVE}, "out.h5", executor=threads)
    with ds.open_results("out.h5") as results:
        radii = [results.point(index=index).radius for index in range(3)]
    assert radii[1] < radii[0] < 5e-3
    assert "the weakest witness or certificate, at index=1," in ds.show("out.h5")


def test_a_rate_is_zero_only_where_the_precision_allows(cli):
    beyond_edge = ds.family("isotropic", d=2, alpha=0.333333333344)
    assert 0 < ds.rate(beyond_edge, precision=9e-12).upper < 1e-9
    cli("rate", "isotropic:d=2,alpha=1/3", "-o", "edge.h5")
    assert "1 of the upper bounds are 0 only up to rounding" in cli("verify", "edge.h5").stdout
    assert "zero only up to rounding" in ds.show("edge.h5")
