"""The outlines of proved regions: their geometry, their figures and their tables."""

import csv
import itertools
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure
from scipy.io import loadmat

import distillscan as ds
from distillscan.model.certificates import ALL_COPIES
from distillscan.model.records import Verdict
from distillscan.report.figures.regions import bars, outlines
from distillscan.report.outlines import Section

PPT, UNDISTILLABLE, DISTILLABLE = Verdict.PPT, Verdict.UNDISTILLABLE, Verdict.DISTILLABLE
SHELLS = {  # radii about the centre, with 1 on the box's faces
    (PPT, 1): (0, 0.2),
    (UNDISTILLABLE, ALL_COPIES): (0, 0.3),
    (UNDISTILLABLE, 2): (0, 0.4),
    (UNDISTILLABLE, 1): (0, 0.6),
    (DISTILLABLE, 2): (0.5, 0.9),
    (DISTILLABLE, 1): (0.8, 0.9),
    (Verdict.UNPHYSICAL, 1): (0.95, 1),
}


def face_simplices(k, bisections):
    """A triangulation of the unit box's faces, in which neighbours need not share their vertices."""
    simplices = []
    for axis, side in itertools.product(range(k), (0, 1)):
        for order in itertools.permutations(np.delete(np.eye(k), axis, axis=0)):
            simplices.append(np.cumsum([side * np.eye(k)[axis], *order], axis=0))
    rng = np.random.default_rng(k)
    for _ in range(bisections if k > 1 else 0):
        simplex = simplices.pop(rng.integers(len(simplices)))
        ends = rng.choice(k, 2, replace=False)
        for end in ends:
            simplices.append(simplex.copy())
            simplices[-1][end] = simplex[ends].mean(axis=0)
    return np.array(simplices)


def nested_boxes(k, centre=0.37, bisections=60):
    """Pieces like a map's. Each shell lies between two smaller copies of the box."""
    rays = face_simplices(k, bisections) - centre

    def pieces(verdict, copies):
        inner, outer = SHELLS[verdict, copies if verdict in (DISTILLABLE, UNDISTILLABLE) else 1]
        return centre + np.concatenate([inner * rays, outer * rays], axis=1)

    ranges = tuple((name, 1.0, 3.0) for name in "pqrs"[:k])
    return SimpleNamespace(family=SimpleNamespace(ranges=ranges), pieces=pieces)


@pytest.mark.parametrize("centre", [0.37, 0.5])
@pytest.mark.parametrize("k", [2, 3, 4])
def test_pieces_join_into_one_polygon_without_seams(k, centre):
    section = Section(nested_boxes(k, centre), dict.fromkeys("rs"[: k - 2], 1 + 2 * centre))
    (polygon,) = section.shape(DISTILLABLE, 2).geoms
    outer, hole = section.rings(polygon)
    for ring, radius in [(outer, 0.9), (hole, 0.5)]:
        ends = 1 + 2 * (centre + radius * (np.array([0, 1]) - centre))
        assert len(ring) == 5 and np.sort(ring[:-1], axis=0) == pytest.approx(np.tile(ends.repeat(2), (2, 1)).T)
    assert shapely.LinearRing(outer).is_ccw and not shapely.LinearRing(hole).is_ccw
    areas = [section.shape(verdict, 2).area for verdict in list(Verdict)[1:]]
    assert areas == pytest.approx([1 - 0.95**2, 0.04, 0.09 + 0.95**2 - 0.81, 0.81 - 0.25, 0.16 - 0.04], abs=1e-8)


@pytest.mark.parametrize("k", [3, 4])
def test_a_slice_has_only_the_regions_that_reach_it(k):
    centre = 0.37
    held = dict.fromkeys("rs"[: k - 2], 1 + 2 * (centre + 0.55 * (1 - centre)))
    section = Section(nested_boxes(k, centre), held)
    assert section.shape(PPT).is_empty and section.shape(UNDISTILLABLE, 2).is_empty
    assert section.shape(UNDISTILLABLE, 1).area == pytest.approx(0.36)
    assert section.shape(DISTILLABLE, 2).area == pytest.approx(0.81)
    assert Section(nested_boxes(k), dict.fromkeys(held, 3.0)).shape(Verdict.UNPHYSICAL).area == pytest.approx(1)


def areas_drawn(panel):
    """Of each class. Holes run clockwise, so they count as negative."""
    areas = {}
    for patch in filter(lambda patch: patch.get_fill(), panel.patches):
        for ring in patch.get_patch_transform().transform_path(patch.get_path()).to_polygons():
            area = np.linalg.det(np.stack([ring[:-1], ring[1:]], axis=1)).sum() / 2
            areas[patch.get_label()] = areas.get(patch.get_label(), 0) + area
    return areas


def test_each_class_is_drawn_where_it_is_proved():
    panel = Figure().subplots()
    legend = outlines(panel, Section(nested_boxes(2), {}), 2)
    shares = {
        "unphysical": 1 - 0.95**2,
        "PPT": 0.2**2,
        "undistillable with any number": 0.3**2 - 0.2**2,
        "undistillable with 2 copies": 0.4**2 - 0.3**2,
        "undistillable with 1 copy, open for 2": 0.5**2 - 0.4**2,
        "needs exactly 2 copies": 0.6**2 - 0.5**2,
        "distillable with 2 copies, open for 1": 0.8**2 - 0.6**2,
        "distillable with 1 copy": 0.9**2 - 0.8**2,
        "open": 0.95**2 - 0.9**2,
    }
    assert areas_drawn(panel) == pytest.approx({label: 4 * share for label, share in shares.items()})
    assert [handle.get_label() for handle in legend] == list(shares) and legend[-1].get_hatch()
    places = {text.get_text(): text.get_position() for text in panel.texts}
    assert places["PPT"] == pytest.approx((1.792, 1.792), abs=0.02)


@pytest.mark.parametrize("held", [{}, {"q": 1.74}])
def test_one_free_parameter_gives_a_bar_for_each_number_of_copies(held):
    panel = Figure().subplots()
    bars(panel, Section(nested_boxes(1 + len(held)), held), 2)
    lengths = {label: area / 1.6 for label, area in areas_drawn(panel).items()}
    assert lengths["distillable"] == pytest.approx(0.1 + 0.4) and lengths["open"] == pytest.approx(0.25 + 0.15)
    assert sum(lengths.values()) == pytest.approx(2)


BOX = {"b": [0.16, 0.2], "c": [0, 0.024]}
ODD_NAME = "=$^$"  # no valid formula, and one that a spreadsheet would run


def stored(folder, name, scan):
    with ThreadPoolExecutor(1) as executor:
        return ds.run_scan(scan, folder / f"{name}.h5", executor=executor, progress=False).output


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    scan = {"state": {"family": "bc", "d": 3}, "regions": BOX | {"tolerance": 0.01}}
    return stored(tmp_path_factory.mktemp("box"), "box", scan)


@pytest.fixture(scope="module")
def bells(tmp_path_factory):
    """Four Bell states with white noise. They distil where one of them has more than half of the whole weight."""
    folder = tmp_path_factory.mktemp("bells")
    kets = {"p": [1, 0, 0, 1], ODD_NAME: [1, 0, 0, -1], "r": [0, 1, 1, 0], "s": [0, 1, -1, 0]}
    for place, ket in enumerate(kets.values()):
        np.save(folder / f"{place}.npy", np.outer(ket, ket) / 2)
    state = {"mixture": {name: str(folder / f"{place}.npy") for place, name in enumerate(kets)}, "dims": [2, 2]}
    ranges = {"p": [0, 0.6], ODD_NAME: [0, 0.1], "r": [0, 0.1], "tolerance": 0.02}
    return stored(folder, "bells", {"state": state, "grid": {"s": [0, 0.1]}, "regions": ranges})


def rows_of(path):
    with open(path, encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def polygons_of(rows, verdict, names):
    rings = {}
    for row in rows:
        if row["verdict"] == verdict:
            vertex = [float(row[name]) for name in names]
            rings.setdefault(row["polygon"], {}).setdefault(row["ring"], []).append(vertex)
    return shapely.MultiPolygon([(own.pop("0"), list(own.values())) for own in rings.values()])


def test_exported_outlines_have_the_proved_shares_and_verdicts(box, here):
    with pytest.warns(UserWarning, match="outlines are rounded"):
        rows = rows_of(ds.export(box, "outlines.csv"))
        table = loadmat(ds.export(box, "outlines.mat"), squeeze_me=True)
    with ds.open_results(box) as results:
        proved = results.regions()
    b, c = np.random.default_rng(0).uniform(*np.transpose(list(BOX.values())), (2000, 2)).T
    for verdict, (share,) in proved.shares.items():
        shape = polygons_of(rows, verdict, BOX)
        assert shape.area / (0.04 * 0.024) == pytest.approx(share, abs=1e-7)
        assert np.array_equal(shapely.contains_xy(shape, b, c), proved.verdicts(b=b, c=c)[:, 0] == verdict)
    assert len(polygons_of(rows, "distillable", BOX).geoms) == 1
    assert table["b"].tolist() == [float(row["b"]) for row in rows] and table["b"].max() == 0.2
    assert table["verdict_names"][table["verdict"].astype(int)].tolist() == [row["verdict"] for row in rows]


def test_a_grid_of_verdicts_is_the_same_in_slabs_and_in_both_formats(box, cli, monkeypatch):
    monkeypatch.setattr("distillscan.report.region_tables.ROWS_AT_A_TIME", 20)
    cli("export", str(box), "-o", "grid.csv", "--grid", "c=7,B=30")
    rows = rows_of("grid.csv")
    table = loadmat(ds.export(box, "grid.mat", grid={"b": 30, "c": 7}), squeeze_me=True)
    with ds.open_results(box) as results:
        verdicts = results.regions().verdicts(b=table["b"][:, None], c=table["c"])[..., 0]
    assert verdicts.shape == (30, 7) and {"ppt", "undistillable", "distillable"} <= set(verdicts.flat)
    assert np.array_equal(table["verdict_names"][table["verdict"]], verdicts)
    assert [row["verdict"] for row in rows] == verdicts.ravel().tolist()
    assert [(float(row["b"]), float(row["c"])) for row in rows] == list(itertools.product(table["b"], table["c"]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": 1}, "at least 2"),
        ({"grid": 2.5}, "whole number"),
        ({"grid": {"b": 5}}, "values for c too"),
        ({"grid": {"b": 5, "c": 5}, "at": {"c": 0}}, "unknown free parameter"),
        ({"grid": 10**5}, "do not fit into a .mat file"),
        ({"at": {"c": 1}}, "outside its range"),
        ({"at": {"d": 1}}, "unknown axis"),
        ({"at": {"b": 0.17, "c": 0}}, "every parameter is held"),
    ],
)
def test_a_bad_export_names_its_cause_and_writes_nothing(box, here, options, message):
    with pytest.raises(ds.InputError, match=message):
        ds.export(box, "bad.mat", **options)
    assert not list(here.iterdir())


@pytest.mark.parametrize(("text", "message"), [("b=3,c=x", "whole numbers"), ("b=3,c=3,b=4", "each parameter once")])
def test_a_mistyped_grid_is_refused(box, cli, text, message):
    assert message in cli("export", box, "--grid", text, status=2).output


def test_only_regions_are_exported_on_a_new_grid(here):
    with pytest.raises(ds.InputError, match="for a file of regions"):
        ds.export(Path(__file__).parents[2] / "results/atlas/watrous.h5", "no.csv", grid=5)


def test_a_plot_of_regions_is_vector_graphics(box, here):
    assert "<image" not in ds.plot(box, "box.svg").read_text()
    areas = areas_drawn(ds.plot(box, ax=Figure().subplots()))
    assert areas["distillable with 1 copy"] / sum(areas.values()) == pytest.approx(0.19524, abs=0.01)
    line = ds.plot(box, ax=Figure().subplots(), at={"c": 0})
    assert line.get_title().endswith("c = 0") and line.get_ylabel() == "copies"


def distillable_in_slice(path, s, r):
    """Random points, and which of them `verdicts` calls distillable."""
    p, q = np.random.default_rng(0).uniform(0, [0.6, 0.1], (10**5, 2)).T
    with ds.open_results(path) as results:
        distils = results.regions(s=s).verdicts(p=p, r=r, **{ODD_NAME: q})[:, 0] == "distillable"
    assert distils.mean() > 0.1
    return p, q, distils


def test_a_slice_is_of_the_chosen_box_and_names_stay_text(bells, here):
    with pytest.warns(UserWarning, match="slice at r = 0.05"):
        panel = ds.plot(bells, "slice.png", ax=Figure().subplots(), at={"s": 0.1})
    assert panel.get_title().endswith("s = 0.1, r = 0.05")
    distils = distillable_in_slice(bells, s=0.1, r=0.05)[-1]
    assert areas_drawn(panel)["distillable with 1 copy"] == pytest.approx(0.06 * distils.mean(), rel=0.02)


@pytest.mark.filterwarnings("ignore:the outlines are rounded")
def test_three_parameters_are_exported_as_pieces_or_as_a_slice(bells, here):
    names = ["p", f"'{ODD_NAME}", "r"]
    pieces = {}
    for row in rows_of(ds.export(bells, "pieces.csv")):
        if row["verdict"] == "distillable":
            pieces.setdefault((float(row["s"]), row["piece"]), []).append([float(row[name]) for name in names])
    assert {s for s, _ in pieces} == {0, 0.1}
    for (s, _), vertices in pieces.items():
        assert len(vertices) == 6 and (np.dot(vertices, [3, -1, -1]) > 1 + s).all()
    rows = rows_of(ds.export(bells, "slice.csv", at={"s": 0, "r": 0.1}))
    assert {(row["s"], row["r"]) for row in rows} == {("0.0", "0.1")}
    p, q, distils = distillable_in_slice(bells, s=0, r=0.1)
    assert np.array_equal(shapely.contains_xy(polygons_of(rows, "distillable", names[:2]), p, q), distils)


def test_the_legend_leaves_a_journal_column_to_the_regions(box):
    figure = Figure(figsize=(3.4, 3.4), layout="constrained")
    panel = ds.plot(box, ax=figure.subplots())
    figure.draw_without_rendering()
    legend = panel.get_legend().get_window_extent()
    assert panel.get_position().width > 0.7 and 0 <= legend.y0 < legend.y1 <= panel.xaxis.label.get_window_extent().y0
