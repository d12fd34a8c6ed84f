"""Our names in any letter case and with Greek letters; the user's own names exactly."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import distillscan as ds
from distillscan.cli.main import main
from distillscan.scan.scanfile import load_scan

BELL = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    with open(name, "w", encoding="utf-8") as stream:
        stream.write(text)
    return name


def as_json(*words):
    outcome = CliRunner().invoke(main, [*words, "--json"])
    assert outcome.exit_code == 0, outcome.output
    return json.loads(outcome.stdout)


@pytest.mark.parametrize(
    ("name", "typed", "ours"),
    [
        ("Werner", {"D": 2, "\u0391": 0.6}, {"d": 2, "alpha": 0.6}),
        ("TWO-BELL", {"α": 0.3, "β": 0.1}, {"alpha": 0.3, "beta": 0.1}),
        ("Watrous", {"d": 2, "\u03f5": 0.1}, {"d": 2, "epsilon": 0.1}),
        ("Dur-Cirac", {"Δ": 0.3, "L1": 0.1}, {"delta": 0.3, "l1": 0.1}),
    ],
)
def test_families_in_any_spelling(name, typed, ours):
    assert np.array_equal(ds.family(name, **typed).matrix, ds.family(name.lower(), **ours).matrix)


def test_one_name_in_two_spellings_is_refused():
    with pytest.raises(ds.InputError, match="alpha is given twice"):
        ds.family("werner", alpha=0.6, α=0.5)
    with pytest.raises(ds.InputError, match="search is given twice"):
        load_scan({"state": {"family": "tiles"}, "search": {}, "Search": {}})


def test_the_command_line():
    assert as_json("check", "Werner:α=0.6", "--starts", "AUTO")["results"][0]["x"] == pytest.approx(1 / 18)
    edges = as_json("threshold", "WERNER:D=2", "--vary", "α=0:1")
    assert edges["parameter"] == "alpha"
    assert edges["results"][0]["threshold"] == pytest.approx(0.5, abs=1e-6)


def test_a_file_wins_and_a_folder_does_not(tmp_path):
    np.savetxt("Werner", BELL)
    assert as_json("check", "Werner", "--imag", "None")["results"][0]["x"] == pytest.approx(1)
    assert ds.threshold("Werner", ("Noise", 0, 1))[0].threshold == pytest.approx(2 / 3, abs=1e-6)
    (tmp_path / "GHZ").mkdir()
    assert as_json("check", "GHZ:p=0.6")["dims"] == [2, 2, 2]


def test_a_scan_is_the_same_and_resumes_under_the_other_spelling():
    plain = """[state]\nfamily = "werner"\nd = 2\n[grid]\nalpha = { start = "1/4", stop = 0.75, num = 3 }
        [search]\ncopies = 2\nprove = true\nskip_ppt = true\nkeep = "distillable"\n"""
    typed = """[State]\nFamily = "Werner" # it's α = 1/2\nD = "2"\n[GRID]\nα = { Start = 1/4, stop = 0.75, NUM = "3" }
        [Search]\nCopies = "2"\nprove = "True"\nskip_ppt = True\nkeep = "Distillable"\nmethod = "LBFGS"\n"""
    assert load_scan(write("typed.toml", typed)).hash == load_scan(write("plain.toml", plain)).hash
    ds.run_scan("typed.toml", "out.h5", workers=1, progress=False)
    assert ds.run_scan("plain.toml", "out.h5", workers=1, progress=False).finished
    with ds.open_results("out.h5") as results:
        assert list(results.axes) == ["alpha"]
        assert results.sel(α=0.75, Copies=1)["verdict"] == "distillable"
        assert results.point(Alpha=0.25, COPIES=2).verdict == "ppt"
    assert ds.plot("out.h5", quantity="Verdict", at={"α": 0.75}).exists()


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        (
            {"state": {"family": "Random", "Dims": ["2", "3"], "Rank": "2"}, "grid": {"Sample": [0, 1]}},
            {"state": {"family": "random", "dims": [2, 3], "rank": 2}, "grid": {"sample": [0, 1]}},
        ),
        (
            {"state": {"File": "bell.npy", "Imag": "NONE", "nearest": "false"}, "Threshold": {"Noise": [0, 1]}},
            {"state": {"file": "bell.npy"}, "threshold": {"noise": [0, 1]}},
        ),
        (
            {"state": {"Mixture": {"P": "bell.npy"}, "Rest": "Noise"}, "grid": {"P": [0.5]}},
            {"state": {"mixture": {"P": "bell.npy"}}, "grid": {"P": [0.5]}},
        ),
        (
            {"state": {"family": "BC", "C": 0}, "threshold": {"B": [0.16, 0.2]}},
            {"state": {"family": "bc", "c": 0}, "threshold": {"b": [0.16, 0.2]}},
        ),
    ],
)
def test_every_kind_of_scan_has_one_hash(typed, plain):
    np.save("bell.npy", BELL)
    assert load_scan(typed | {"search": {}}).hash == load_scan(plain | {"search": {}}).hash


def test_a_function_keeps_its_names_and_values():
    write(
        "mine.py",
        "def rho(α, Alpha, Dims, File, nearest):\n"
        "    assert (Dims, File, nearest) == ('mine', 'x', 'true')\n"
        "    return [α, 0, 0, Alpha]\n",
    )
    state = {"Function": "mine.py:rho", "Dims": "mine", "File": "x", "nearest": "true"}
    scan = {"state": state, "grid": {"α": [0.6], "Alpha": [0.8]}, "search": {}}
    ds.run_scan(scan, "out.h5", workers=1, progress=False)
    with ds.open_results("out.h5") as results:
        assert results.point(α=0.6, Alpha=0.8).verdict == "distillable"
        with pytest.raises(ds.InputError, match="unknown axis"):
            results.sel(ALPHA=0.8)


@pytest.mark.parametrize(
    ("label", "encoding"), [("状態の表", "shift_jis"), ("測定能力", "cp932"), ("乗", "gbk"), ("成功", "big5")]
)
def test_json_with_a_label_in_a_double_byte_code_page(label, encoding, tmp_path):
    data = json.dumps({"label": label, "rho": BELL.tolist()}, ensure_ascii=False).encode(encoding)
    assert b"\\" in data
    (tmp_path / "rho.json").write_bytes(data)
    with pytest.warns(UserWarning, match="reading rho"):
        assert np.array_equal(ds.read_state("rho.json").matrix, BELL)
