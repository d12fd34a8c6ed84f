"""`verify` notices a change to any dataset or attribute of any kind of result file."""

import json
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import samples
import scans
from distillscan import InputError, ScanError, family, open_results, run_scan, show, verify
from distillscan.store import checksums
from trees import assert_same_tree

FUNCTION = """
import distillscan
def rho(alpha, k=0):
    return distillscan.family("werner", alpha=alpha) if alpha <= 1 else None
"""
ALPHAS = {"alpha": [0.3, 0.4, 0.6, 2]}
SCANS = {
    "family": {
        "state": {"family": "bc"},
        "grid": {"b": [0.16, 0.17, 0.187], "c": [-0.01, 0]},
        "search": {"prove": True},
        "bound": {},
    },
    "stack": {"state": {"file": "stack.npy", "dims": [3, 3]}, "search": {"copies": 2}},
    "mixture": {"state": {"mixture": {"p": "rho.npy"}, "dims": [3, 3]}, "grid": {"p": [0.1, 1]}},
    "function": {"state": {"function": "mine.py:rho"}, "grid": ALPHAS},
    "function-proved": {"state": {"function": "mine.py:rho"}, "grid": ALPHAS, "search": {"prove": True}},
    "random": {"state": {"family": "random", "d": 2}, "grid": {"sample": [0, 1, 2]}},
    "pair": {"state": {"file": "three.npy", "dims": [2, 2, 2]}, "search": {"pair": ["0,1", "0,2"]}},
    "family-thresholds": {"state": {"family": "werner"}, "threshold": {"alpha": [0, 1]}, "search": {"prove": True}},
    "function-thresholds": {"state": {"function": "mine.py:rho"}, "grid": {"k": [0]}, "threshold": {"alpha": [0, 1]}},
}
COMMANDS = {
    "check": ["check", "rho.npy", "--dims", "3x3"],
    "threshold": ["threshold", "werner:d=3", "--vary", "alpha=0.4:1"],
}


@pytest.fixture
def make(cli, rng, threads):
    """Writes a result file of one kind."""
    Path("mine.py").write_text(FUNCTION)
    np.save("rho.npy", family("werner", alpha=0.9).matrix)
    np.save("stack.npy", [samples.state(rng, 9) for _ in range(3)])
    np.save("three.npy", samples.state(rng, 8, 2))

    def write(kind):
        if kind in COMMANDS:
            cli(*COMMANDS[kind], "-o", "out.h5")
        elif kind == "snapshot":
            run_scan(scans.bc_map(40, copies=1, starts=2000), "out.h5", shard="0/2", executor=threads)
            cli("merge", "out.h5", status=75)
            shutil.rmtree("out.h5.parts")
            assert {"pending", "ppt"} < set(open_results("out.h5").verdicts.flat)
        else:
            run_scan({"search": {}} | SCANS[kind], "out.h5", executor=threads)
        assert verify("out.h5")
        return "out.h5"

    return write


def claimless():
    """The attributes that the manual lists."""
    manual = (Path(__file__).parents[2] / "docs/results.md").read_text()
    table = manual.split("| Carries no claim |")[1].split("\n\n")[0]
    return set(re.findall(r"`(\w+)`", table))


def changed(value):
    """By as little as can be."""
    if isinstance(value, str | bytes):
        return value + (" " if isinstance(value, str) else b" ")
    values = np.array(value)
    last = values.flat[-1]
    if values.dtype.kind == "f":
        values.flat[-1] = np.nextafter(last, np.inf) if np.isfinite(last) else 0.0
    elif values.dtype.kind == "O":
        values.flat[-1] = changed(last)
    else:
        values.flat[-1] = last ^ 1
    return values


def change_dataset(file, path):
    if file[path].size:
        file[path][...] = changed(file[path][()])
    else:
        del file[path]
        file[path] = [0.0]


def change_attribute(attrs, name):
    if name == "checksums":
        attrs[name] = json.dumps(dict(list(json.loads(attrs[name]).items())[:-1]))
    elif name.endswith("_LIST"):
        attrs[name] = 0
    else:
        attrs[name] = changed(attrs[name])


def delete(owner, name):
    del owner[name]


def edited(original):
    return h5py.File(shutil.copy(original, "copy.h5"), "r+")


def complaints(path="copy.h5"):
    try:
        return verify(path).failures
    except (InputError, ScanError) as error:
        return [str(error)]


@pytest.mark.parametrize("kind", [*SCANS, *COMMANDS, "snapshot"])
def test_every_change_and_deletion_fails_or_carries_no_claim(make, kind):
    original = make(kind)
    free = claimless()
    with h5py.File(original) as file:
        paths = ["/"]
        file.visit(paths.append)
        datasets = [path for path in paths if isinstance(file[path], h5py.Dataset)]
        counters = [path for path in datasets if "/" in path and file[path].is_scale]  # of levels, rows and so on
        attributes = [(path, name) for path in paths for name in file[path].attrs]
    assert free <= {name for _, name in attributes}
    for edit_dataset, edit_attribute in [(change_dataset, change_attribute), (delete, delete)]:
        for path in sorted(set(datasets) - set(counters)):
            with edited(original) as file:
                edit_dataset(file, path)
            assert any(path in complaint for complaint in complaints()), path
        for path, name in attributes:
            if path == "/" and name not in free:
                with edited(original) as file:
                    edit_attribute(file.attrs, name)
                assert complaints(), name
        # The counters and the datasets' attributes are many, so they are edited together, and each must be named.
        with edited(original) as file:
            for path in counters:
                edit_dataset(file, path)
        assert set(re.findall(r"the dataset (\S+)", "\n".join(complaints()))) == set(counters)
        inner = [(path, name) for path, name in attributes if path != "/" and name not in free]
        with edited(original) as file:
            for path, name in inner:
                edit_attribute(file[path].attrs, name)
        assert {complaint.split(" was ")[0].split(" is ")[0] for complaint in complaints()} == {
            f"the attribute {name} of {path}" for path, name in inner
        }
        with edited(original) as file:
            for path, name in attributes:
                if name in free:
                    edit_attribute(file[path].attrs, name)
        assert not complaints()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("kind", [*SCANS, *COMMANDS, "snapshot"])
def test_xarray_opens_the_whole_tree(make, kind):
    assert_same_tree(make(kind))


def as_format_2(file):
    del file.attrs["checksums"]
    file.attrs["format_version"] = 2


@pytest.mark.parametrize(
    ("kind", "path", "index", "value", "message"),
    [
        ("function", "negativity", 2, 0.0, "alpha=0.6, copies=1: its negativity is not that of its state"),
        ("function", "negativity", 0, 1e-6, "alpha=0.3, copies=1: its negativity"),
        ("function", "negativity", 3, 0.5, "alpha=2, copies=1: its negativity"),
        ("function", "state/precisions", 2, 0.0, "alpha=0.6, copies=1: its precision"),
        ("function", "state/precisions", 1, np.inf, "alpha=0.4, copies=1: its precision"),
        ("function", "copies", 0, 2, "the dataset copies was changed"),
        ("pair", "cut", 0, "1|2", "the dataset cut was changed"),
        ("pair", "negativity", 1, 0.0, "its negativity"),
        ("function-thresholds", "certificate/data/precisions", 0, 0.0, "k=0: its precision"),
    ],
)
def test_these_changes_are_noticed_without_checksums(make, kind, path, index, value, message):
    with edited(make(kind)) as file:
        as_format_2(file)
        file[path][index] = value
    assert message in complaints()[0]


def test_the_layout_is_checked_without_checksums(make):
    with edited(make("family")) as file:
        as_format_2(file)
        file["verdict"].attrs["flag_values"] = file["verdict"].attrs["flag_values"][::-1]
        del file["b_opt"], file["b_plain"]
        file["b_plain"] = [0.0]
    assert complaints() == [
        "the dataset b_opt is missing",
        "the dataset b_plain has shape (1,), but its scan calls for (3, 2)",
        "the attribute flag_values of verdict was changed after the scan",
    ]


def test_garbage_in_an_attribute_gets_a_message(make):
    original = make("function")
    with h5py.File(original) as file:
        names = set(file.attrs) - claimless()
        definition = json.loads(file.attrs["scan_definition"])
    cases = [(name, garbage) for name in sorted(names) for garbage in ("text", "[1]", -7, np.nan, [1, 2])]
    for garbage in (None, "text", 7, [[]]):
        cases += [("scan_definition", json.dumps(definition | {key: garbage})) for key in definition]
        for table, key in [("state", "dims"), ("state", "parameters"), ("state", "function"), ("search", "copies")]:
            cases.append(("scan_definition", json.dumps(definition | {table: definition[table] | {key: garbage}})))
    for name, garbage in cases:
        with edited(original) as file:
            file.attrs[name] = garbage
        assert complaints(), (name, garbage)
        try:
            with open_results("copy.h5") as results:
                assert "point(s)" in repr(results) and "point(s)" in show("copy.h5")
        except (InputError, ScanError) as error:
            assert "copy.h5" in str(error)


def test_a_snapshot_is_checked_beside_its_parts(cli, threads):
    run_scan(scans.bc_map(40, copies=1, starts=2000), "out.h5", shard="0/2", executor=threads)
    cli("merge", "out.h5", status=75)
    with h5py.File("out.h5", "r+") as file:
        change_dataset(file, "x")
    assert complaints("out.h5") == ["the dataset x was changed after the scan"]


def test_what_a_user_adds_is_ignored(make):
    with edited(make("function-proved")) as file:
        file["mine/fit"] = file["state/note"] = file["certificate/data/note"] = [1.0]
        file.attrs["author"] = file["x"].attrs["units"] = "mine"
    assert not complaints()


def test_equal_results_have_equal_checksums_in_any_slabs(here, monkeypatch, threads):
    run_scan(scans.bc_map(), "first.h5", executor=threads)
    monkeypatch.setattr(checksums, "SLAB_NUMBERS", 50)
    run_scan(scans.bc_map(), "second.h5", executor=threads)
    with open_results("first.h5") as first, open_results("second.h5") as second:
        assert first.attrs["checksums"] == second.attrs["checksums"]


@pytest.mark.parametrize(
    ("name", "shape"), [("moved", (1, 1, -1)), ("moved", (-1, -1, -1)), ("copies", (1, 1, 1)), ("filter_a", (9, 2, -1))]
)
def test_a_malformed_certificate_fails_its_own_point_alone(here, threads, name, shape):
    scan = {"state": {"family": "random", "d": 3, "rank": 18}, "grid": {"sample": list(range(32))}}
    whole = verify(run_scan(scan | {"search": {"prove": True}}, "out.h5", executor=threads).output)
    with edited("out.h5") as file:
        file[f"certificate/data/{name}_shape"][-1] = shape
        (sample,) = np.flatnonzero(file["certificate/best"][()] == file["certificate/data/key"][-1])
    checked = verify("copy.h5")
    assert checked.undistillable == whole.undistillable - 1 > 0
    assert checked.failures[0].startswith(f"sample={sample}, copies=1: its certificate")
    assert checked.failures[1:] == [f"the dataset certificate/data/{name}_shape was changed after the scan"]
