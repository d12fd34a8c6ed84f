import csv
import re

import h5py
import numpy as np
import pytest
from scipy import io

import naive
import scans
from distillscan import InputError, export, family, open_results, plot, run_scan, show
from distillscan.store.checksums import write_checksums


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run_scan(scans.bc_map(), tmp_path_factory.mktemp("scan") / "bc.h5").output


def test_selection_by_coordinate(result):
    with open_results(result) as results:
        line = results.sel(c=0, copies=2)
        assert line["verdict"].tolist() == ["ppt", "undecided", "undecided", "distillable", "distillable"]
        assert np.array_equal(line["negativity"], results["negativity"][:, 1])
        with pytest.raises(InputError, match=r"nearest value is 0\.187"):
            results.sel(b=0.186)
        with pytest.raises(InputError, match="choose a value of c"):
            results.point(b=0.187)
        with pytest.raises(InputError, match="no witness"):
            _ = results.point(b=0.16, c=0).planes


def test_a_point_hands_back_its_protocol(result):
    point = open_results(result).point(b=0.187, c=0)
    assert (point.copies, point.verdict) == (2, "distillable")
    assert np.array_equal(point.state.matrix, family("bc", b=0.187, c=0).matrix)
    power, filters, planes = naive.power(point.state.matrix, (3, 3), 2), np.kron(*point.filters), np.kron(*point.planes)
    assert (point.witness.conj() @ naive.partial_transpose(power, (9, 9)) @ point.witness).real < 0
    assert naive.bound(planes.conj().T @ power @ planes, (2, 2)) == pytest.approx(point.x, rel=1e-5)
    assert np.allclose(filters @ power @ filters.conj().T, point.success_probability * point.two_qubit_state)
    assert np.linalg.norm(filters, 2) == pytest.approx(1) and 0 < point.success_probability < 1
    singlet = np.array([0, 1, -1, 0]) / 2**0.5
    assert (singlet @ point.two_qubit_state @ singlet).real > 0.5


def test_show_lists_the_points_worth_a_look(result):
    needing, nearest = show(result, most=1).split("\n\n")[2:4]
    assert "more than one copy, most first: 2" in needing and "b=0.187, c=0 " in needing
    assert "nearest to zero first: 4" in nearest and "b=0.178" in nearest


def test_a_unit_that_stopped_between_copy_numbers_is_read_as_far_as_it_got(result, here):
    (here / "partial.h5").write_bytes(result.read_bytes())
    with h5py.File("partial.h5", "r+") as file:
        file["verdict"][2:, 1, 1] = 0  # pending, after undecided, undecided and distillable
        write_checksums(file, lambda: None)
    needing, nearest = show("partial.h5").split("\n\n")[2:4]
    assert "most first: 1" in needing and "nearest to zero first: 5" in nearest
    assert open_results("partial.h5").point(b=0.187, c=0).copies == 1


def test_export(result, here):
    rows = list(csv.DictReader(export(result, "out.csv").read_text().splitlines()))
    stored, matlab = scans.datasets(result), io.loadmat(export(result, "out.mat"), squeeze_me=True)
    assert [float(row["margin"] or "nan") for row in rows] == pytest.approx(stored["margin"].ravel(), nan_ok=True)
    assert [rows[21][key] for key in ("b", "c", "copies", "verdict")] == ["0.187", "0.0", "2", "distillable"]
    assert np.array_equal(matlab["x"], stored["x"], equal_nan=True) and matlab["b"][3] == 0.187
    assert matlab["verdict_names"][matlab["verdict"][3, 1, 1]] == "distillable"


@pytest.mark.parametrize("quantity", ["verdict", "margin", "hits", "negativity"])
@pytest.mark.parametrize("at", [{}, {"c": 0}])
def test_each_quantity_is_drawn_in_each_format(result, here, quantity, at):
    for suffix, magic in [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]:
        assert plot(result, f"figure.{suffix}", quantity=quantity, at=at).read_bytes().startswith(magic)
    assert ("c = 0" in (here / "figure.svg").read_text()) == bool(at)


def test_odd_names_stay_text_and_further_axes_are_sliced(cli, here, threads):
    np.save("rho.npy", family("isotropic", d=2, alpha=1))
    names = ["=1+1", r"$\oops{$", "a,b"]
    scan = {"state": {"mixture": dict.fromkeys(names, "rho.npy"), "dims": "2x2"}, "search": {}}
    run_scan(scan | {"grid": {name: [0, 0.1, 0.2] for name in names}}, "odd.h5", executor=threads)
    assert "slice at a,b = 0.1" in cli("plot", "odd.h5", "-o", "odd.svg").stderr
    assert names[1] in (here / "odd.svg").read_text()
    assert next(csv.reader(export("odd.h5").read_text().splitlines()))[:3] == ["'=1+1", *names[1:]]
    assert io.loadmat(export("odd.h5", "odd.mat"))["axis1"].size == 3


def test_the_figure_of_one_state_names_its_verdicts_and_does_not_magnify_rounding(cli, here):
    def labels(state):
        cli("check", state, "--copies", 2, "--starts", 64, "-o", name := f"{state[:2]}.h5")
        return set(re.findall(r"<!-- (.*?) -->", plot(name, "one.svg").read_text()))

    edge = labels("werner:alpha=1/2")
    assert {"undecided", "0.0100"} <= edge and "distillable" not in edge
    assert {"undecided", "distillable"} <= labels("bc:b=0.187,c=0")
