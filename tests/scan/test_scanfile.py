import numpy as np
import pytest

import scans
from distillscan import InputError
from distillscan.scan.scanfile import load_scan

GOOD = """
[state]
family = "bc"
c = 0
[grid]
b = { start = 0.16, stop = "1/5", num = 81 }
[search]
copies = 2
"""


def load(here, text):
    (here / "scan.toml").write_text(text)
    return load_scan(here / "scan.toml")


def test_ranges_hold_the_doubles_that_a_user_would_type(here):
    assert load(here, GOOD).grid.axes["b"].tolist() == [float(f"{1600 + 5 * i}e-4") for i in range(81)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("copies", "copise", "'copise'. Did you mean 'copies'. Valid choices: copies, starts"),
        ("[search]", "[serach]", "'serach'. Did you mean 'search'"),
        ("family", "famly", "'famly'. Did you mean 'family'"),
        ('"bc"', '"wernr"', "Did you mean 'werner'. Valid choices: werner, isotropic"),
        ("[search]\ncopies = 2", "", "needs a .search. table, or else .threshold., .rate. or .bound."),
        ("c = 0", "", "bc needs a value for c"),
        ("c = 0", "c = 0\ne = 1", "parameter of bc: 'e'.* d, b, c"),
        ("c = 0", "c = 0\nb = 1", "b is both fixed and varied"),
        ("c = 0", "c = true", "c must be a finite number"),
        ("c = 0", "c = nan", "c must be a finite number"),
        ("c = 0", "c = 0\nd = 2.5", "d must be a whole number"),
        ("c = 0", "c = 0\nd = 99", "9,801 levels; the limit"),
        ("[grid]", "[grid]\nd = [3, 4]", "d sets the size"),
        ("copies = 2", 'copies = "two"', "copies must be a whole number, not 'two'"),
        ("copies = 2", "starts = 0", "starts must be at least 1"),
        ("copies = 2", 'keep = "some"', "all, distillable, none"),
        ("num = 81", "num = 0", "grid.b.num must be at least 1"),
        ("num = 81", "step = 0.1", "key in grid.b: 'step'.* start, stop, num"),
        ('"1/5"', "0.16", "range grid.b is empty"),
        ('"1/5"', '"1/0"', "grid.b.stop must be a finite number"),
        ('{ start = 0.16, stop = "1/5", num = 81 }', "[]", "grid.b is empty"),
        ('{ start = 0.16, stop = "1/5", num = 81 }', "0.2", "a fixed value goes in .state."),
        ('{ start = 0.16, stop = "1/5", num = 81 }', "[1, 2, 1]", "holds 1 more than once"),
        ("c = 0", "c = ", "not valid TOML.*line 4"),
    ],
)
def test_mistakes_are_named(here, old, new, message):
    with pytest.raises(InputError, match=message):
        load(here, GOOD.replace(old, new))


def test_state_files_are_found_beside_the_scan_file(tmp_path):
    np.save(tmp_path / "rho.npy", np.eye(6) / 6)
    path = scans.write(tmp_path / "scan.toml", {"state": {"file": "rho.npy", "dims": [2, 3]}, "search": {}})
    assert load_scan(path).source.dims == (2, 3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_scan_files_as_windows_saves_them(here, encoding):
    typed = ("# größer\n" + GOOD).replace('"1/5"', "1/5").replace("c = 0", "c = 0.0")
    (here / "saved.toml").write_bytes(typed.replace("\n", "\r\n").encode(encoding))
    assert load_scan(here / "saved.toml").hash == load(here, GOOD).hash
