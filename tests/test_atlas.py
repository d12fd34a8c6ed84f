"""The reference results are what their scan files say, and are still proved."""

import re
from pathlib import Path

import pytest
from scipy.stats import binomtest

from distillscan import family, open_results, verify
from distillscan.scan.scanfile import load_scan

ROOT = Path(__file__).parents[1]
ENTRIES = sorted((ROOT / "results/atlas").glob("*.h5"))


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.stem)
def test_an_entry_is_whole_and_proved(entry):
    with open_results(entry) as results:
        assert results.complete and results.attrs["scan_hash"] == load_scan(ROOT / f"scans/{entry.stem}.toml").hash
    assert verify(entry) and entry.stem in (ROOT / "results/README.md").read_text()


def test_the_atlas_is_small():
    assert ENTRIES and sum(file.stat().st_size for file in (ROOT / "results/atlas").iterdir()) < 1.5e7


def rows_under(header):
    """The cells of the table whose header begins like this."""
    (text,) = re.findall(rf"^{re.escape(header)}.*\n.*\n((?:\|.*\n)+)", (ROOT / "results/README.md").read_text(), re.M)
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()]


def opened_line(d, c):
    """The file with this line, and the line's coordinates in it."""
    name, at = ("bc5-edges", {}) if d == "5" else (f"bc{d}-curves", {"c": c})
    return open_results(ROOT / f"results/atlas/{name}.h5"), at


@pytest.mark.parametrize("row", rows_under("| d | c |"), ids=lambda row: f"d={row[0]},c={row[1]}")
def test_each_edge_in_the_table_has_its_witness(row):
    d, c, *cells = row
    results, at = opened_line(d, c)
    with results:
        for copies, cell in enumerate(cells, start=1):
            if cell != "the same":
                b = float(cell)
            point = results.point(copies, **at)
            assert point.verdict == "distillable" and point.coordinates["b"] == pytest.approx(b, abs=5.1e-8)
            assert abs(point.state.matrix - family("bc", d=int(d), b=point.coordinates["b"], c=c).matrix).max() < 1e-15


@pytest.mark.parametrize("row", rows_under("| d | PPT up to |"), ids=lambda row: f"d={row[0]}")
def test_the_edges_of_the_certificates_are_the_files(row):
    results, at = opened_line(row[0], 0)
    with results:
        line = results.sel(**at)
    assert [line["ppt_at"], *line["undistillable_at"]] == pytest.approx([float(x) for x in row[1:] if x], abs=5.1e-7)


def test_five_copies_reach_the_closed_form():
    with open_results(ROOT / "results/atlas/bc5-edges.h5") as results:
        assert results["threshold"][3:] == pytest.approx([2 / 35, 2 / (5 * (10**0.5 + 4))], abs=1e-7)


@pytest.mark.parametrize("copies", [1, 2])
def test_the_census_is_its_files(copies):
    with open_results(ROOT / "results/atlas/census.h5") as results:
        verdicts = results.verdicts[:, copies - 1]
    shares = [(verdicts == word).mean() for word in ("ppt", "distillable", "undistillable", "undecided")]
    cells = [f"{100 * p:.1f} ± {100 * (p * (1 - p) / len(verdicts)) ** 0.5:.1f}" if p else "0" for p in shares]
    assert rows_under("| entry | states |")[copies - 1][1:] == [str(len(verdicts)), str(copies), *cells]


@pytest.mark.parametrize("row", rows_under("| α for d |"), ids=lambda row: f"d={row[0]}")
def test_the_werner_table_is_its_files_and_near_the_closed_form(row):
    d = int(row[0])
    with open_results(ROOT / f"results/atlas/werner{d}-copies.h5") as results:
        for copies, cell in zip((2, 3, 4, 5, 6, 8, 10), row[1:], strict=True):
            k = copies / 2 - 1
            assert results.point(alpha=float(cell)).undistillable_up_to == copies
            assert 0 < (d + 1 + 3 * k) / (2 * d + 2 + 3 * d * k) - float(cell) < 0.002


def test_the_bell_diagonal_counterexample_is_the_pages_and_holds_exactly():
    text = (ROOT / "results/README.md").read_text()
    weights = [int(digit) / 17 for row in re.findall(r"p\d3[ =]+(\d \d \d \d)", text) for digit in row.split()]
    path = ROOT / "results/atlas/bell4-example.h5"
    with open_results(path) as results:
        assert results.verdicts.tolist() == ["undistillable", "distillable"]
        assert abs(results.point().state.matrix - family("bell-diagonal", weights=weights).matrix).max() < 1e-15
    assert verify(path, exact=True)


def with_interval(count, total):
    low, high = binomtest(count, total).proportion_ci(method="wilson")
    return f"{count:,} = {100 * count / total:.3g}% ({100 * low:.3g} to {100 * high:.3g})"


def bell_cells(path):
    with open_results(path) as results:
        one, two = results.verdicts.T
    proved = one == "undistillable"
    classes = [one == "ppt", one == "distillable", proved, proved & (two == "distillable"), one == "undecided"]
    return [f"{len(one):,}", *(with_interval(int(members.sum()), len(one)) for members in classes)]


@pytest.mark.parametrize("name", ["bell4", "bell5"])
def test_the_bell_diagonal_counts_are_their_files(name):
    (row,) = [row for row in rows_under("| sample | d |") if row[0] == f"`{name}`"]
    assert row[2:] == bell_cells(ROOT / f"results/atlas/{name}.h5")


@pytest.mark.parametrize("row", rows_under("| rates of |"), ids=lambda row: row[0].strip("`") + row[1])
def test_the_rates_in_the_table_are_rounded_outwards_from_their_files(row):
    name, place, lower, upper = row
    axis, value = place.split(" = ")
    with open_results(ROOT / f"results/atlas/{name.strip('`')}.h5") as results:
        point = results.sel(**{axis: float(value)})
    assert 0 <= point["ebits_lower"] - float(lower) < 1e-4
    assert 0 <= float(upper) - point["ebits_upper"] < 1e-4
