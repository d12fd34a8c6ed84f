"""The verb `theorem`, from result files to what a reviewer runs and compiles."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import distillscan as ds
from distillscan.theorems import latex

STORE = Path(__file__).parents[1] / "store"
FILES = ["check.py", "proof.json", "theorem.tex"]
WERNER = {"state": {"family": "werner"}, "grid": {"alpha": [0.3, 0.4, 0.6, 3.0]}, "search": {"prove": True}}
AWKWARD = "a_$\\input{x}%#&~^^M é量!`"
CURVED = """
import numpy as np
def state(t):
    return t**2 * np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2 + (1 - t**2) * np.eye(4) / 4
"""


def reviewed(folder="out"):
    """What check.py prints, with nothing but the standard library and its data."""
    empty = Path("reviewer")
    shutil.rmtree(empty, ignore_errors=True)
    shutil.copytree(folder, empty, ignore=shutil.ignore_patterns("theorem.*"))
    command = [sys.executable, "-I", "-S", "check.py", "proof.json"]
    done = subprocess.run(command, cwd=empty, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def proof(folder="out"):
    return json.loads(Path(folder, "proof.json").read_text())


def tex(folder="out"):
    return " ".join(Path(folder, "theorem.tex").read_text(encoding="ascii").split())


def compile_tex(folder="out", name="theorem.tex"):
    if not shutil.which("pdflatex"):
        (pytest.fail if os.environ.get("DISTILLSCAN_REQUIRE_LATEX") else pytest.skip)("pdflatex is not installed")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", name]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Missing character" not in Path(folder, name).with_suffix(".log").read_text(errors="replace")


def refusal(cli, *arguments, status=2):
    (line,) = cli("theorem", *arguments, "-o", "out", status=status).output.splitlines()
    assert not Path("out").exists()
    return line


@pytest.fixture
def werner(here, threads):
    ds.run_scan(WERNER, "werner.h5", executor=threads, progress=False)
    return "werner.h5"


def test_a_named_state_gives_an_exact_theorem_and_one_for_its_family(cli):
    cli("check", "bc:d=3,b=0.187,c=0", "--copies", 2, "--prove", "-o", "bc.h5")
    printed = cli("theorem", "bc.h5", "-o", "out").stdout
    assert sorted(os.listdir("out")) == FILES
    said = reviewed()
    assert "n <= 1 copies cannot be distilled" in said
    assert "n = 2 copies can be distilled" in said
    assert all(line in said for line in printed.splitlines()[:-1])
    assert proof()["delta"] == "0"
    assert proof()["state"]["re"][1][1] == "187/2000"
    assert len(proof()["witness"]["entries"]) <= 12
    assert len(Path("out/check.py").read_text().splitlines()) <= 500
    text = tex()
    assert "$b = 0.187$" in text
    assert text.count(r"\rangle_A") == len(proof()["witness"]["entries"])
    assert hashlib.sha256(Path("out/proof.json").read_bytes()).hexdigest() in text
    assert "Tabia" in text
    assert "Faisal" not in text
    in_paper = re.search(r"distilled wherever .*?\$(.*?) < 0", text)[1]
    in_checker = re.search(r"wherever\s+(.*) < 0", said)[1]
    as_printed = re.sub(r"(?<![\d.])1\*", "", in_checker.lstrip("+"))
    assert re.sub(r"\\,|[ {}]", "", in_paper) == re.sub(r"[ *]", "", as_printed)
    compile_tex()


def test_the_body_can_be_pasted_into_another_paper(werner):
    ds.theorem(werner, "out", {"alpha": 0.6})
    body = Path("out/theorem.tex").read_text().split("\\begin{document}")[1]
    preamble = r"\documentclass[twocolumn]{amsart}\usepackage{amssymb}\newtheorem{theorem}{Theorem}\begin{document}"
    Path("out/paper.tex").write_text(preamble + body)
    compile_tex(name="paper.tex")


@pytest.mark.parametrize(
    ("alpha", "printed", "written"),
    [
        ("0.3", "the partial transpose is positive", "the partial transpose is positive"),
        ("2/5", "n <= 1 copies cannot be distilled", "one copy cannot be distilled"),
        ("0.6", "n = 1 copies can be distilled", "one copy can be distilled"),
    ],
)
def test_a_point_of_a_scan(cli, werner, alpha, printed, written):
    cli("theorem", werner, "--point", f"α={alpha}", "-o", "out")
    assert printed in reviewed()
    assert written in tex()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "has 4 points; choose one, as in --point alpha=0.3"),
        (("--point", "alpha=0.5"), "is not on the grid"),
        (("--point", "alpha=3"), "the state is unphysical"),
        (("--point", "copies=1"), "is no axis"),
        (("--point", "alpha"), "names each axis once"),
        (("--point", "alpha=0.3,alpha=0.4"), "names each axis once"),
        (("--point", "alpha=0.3", "--cut", "0|2"), "unknown cut"),
    ],
)
def test_a_point_without_a_theorem_gets_one_message(cli, werner, arguments, message):
    assert message in refusal(cli, werner, *arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("werner:alpha=0.45",), "the state is undecided"),
        (("werner:alpha=0.333", "--precision", 0.001), "ppt only within its precision"),
        (("ghz:p=0.9", "--pair", "0,1"), "not a pair"),
    ],
)
def test_a_state_without_a_theorem_gets_one_message(cli, arguments, message):
    cli("check", *arguments, "-o", "state.h5")
    assert message in refusal(cli, "state.h5")


def test_a_scan_that_kept_no_proofs(cli, threads):
    ds.run_scan(WERNER | {"search": {"keep": "none"}}, "bare.h5", executor=threads, progress=False)
    assert "kept no proofs" in refusal(cli, "bare.h5", "--point", "alpha=0.6")


@pytest.mark.parametrize("path", sorted(STORE.glob("forged/*.h5")), ids=lambda path: path.stem)
def test_a_forged_file_gives_no_theorem(here, path):
    with pytest.raises((ds.ScanError, ds.InputError), match=r"gives no theorem|is damaged"):
        ds.theorem(path, "out")
    assert not Path("out").exists()


def test_a_measured_matrix_keeps_its_precision(cli, rng):
    ket = rng.normal(size=6) + 1j * rng.normal(size=6)
    np.save("rho.npy", 0.8 * np.outer(ket, ket.conj()) / np.vdot(ket, ket) + 0.2 * np.eye(6) / 6)
    cli("check", "rho.npy", "--dims", "2x3", "--precision", 0.002, "-o", "rho.h5")
    ds.theorem("rho.h5", "out")
    assert "n = 1 copies can be distilled" in reviewed()
    assert 0.002 <= Fraction(proof()["delta"]) < 0.00201
    assert r"within $2\cdot 10^{-3}$" in tex()
    compile_tex()


def test_a_file_named_like_a_family_is_not_taken_for_it(cli):
    np.savetxt("werner:alpha=0.6", ds.family("werner", alpha=0.9).matrix.real)
    cli("check", "werner:alpha=0.6", "--precision", 0.05, "-o", "rho.h5")
    ds.theorem("rho.h5", "out")
    assert float(Fraction(proof()["state"]["re"][0][0])) == pytest.approx(0.1 / 6.3)
    assert "werner" not in tex()


def test_a_repaired_matrix_is_named_as_such(cli):
    np.save("rho.npy", ds.family("isotropic", d=2, alpha=1).matrix + np.diag([0.01, -0.02, 0, 0.01]))
    cli("check", "rho.npy", "--nearest", "-o", "rho.h5")
    assert "repaired matrix" in cli("theorem", "rho.h5", "-o", "out").stderr
    assert "about this repaired matrix" in tex()


def test_a_cut_of_three_parties(cli):
    pair = ds.family("isotropic", d=2, alpha=0.9).matrix
    np.save("rho.npy", np.kron(np.eye(3) / 3, pair))
    cli("check", "rho.npy", "--dims", "3x2x2", "--precision", 1e-9, "-o", "rho.h5")
    assert "choose a value of cut" in refusal(cli, "rho.h5")
    ds.theorem("rho.h5", "out", cut="1|0,2")
    assert "on 2 x 6 levels:\n- n = 1 copies can be distilled" in reviewed()
    assert "Side $A$ holds 1, and side $B$ holds 0, 2" in tex()
    ds.theorem("rho.h5", "out", cut="0|1,2")
    assert "on 3 x 4 levels:\n- the partial transpose is positive" in reviewed()


def test_rates_are_said_to_be_left_out(cli):
    cli("rate", "isotropic:d=2,alpha=0.8", "--copies", 1, "-o", "rate.h5")
    assert "rate are left out" in cli("theorem", "rate.h5", "-o", "out").stderr
    assert "rate of distillation that were computed with it are left out" in tex()


def test_the_file_of_a_threshold_gives_the_state_at_it(cli):
    cli("threshold", "werner", "--vary", "alpha=0.3:0.9", "-o", "edge.h5")
    ds.theorem("edge.h5", "out")
    assert "n = 1 copies can be distilled" in reviewed()
    assert 0.5 < float(re.search(r"alpha\} = ([\d.]+)", tex())[1]) < 0.500001


def test_a_threshold_scan_gives_its_intervals(here, threads):
    scan = {"state": {"family": "bc"}, "grid": {"c": [0, 0.01]}, "threshold": {"b": [0.15, 0.25]}}
    ds.run_scan(scan | {"search": {"prove": True}}, "lines.h5", executor=threads, progress=False)
    ds.theorem("lines.h5", "out", {"c": 0})
    assert "n = 1 copies can be distilled on" in reviewed()
    low, high = re.search(r"one copy can be distilled for \$b \\in \[([\d.]+),\\ ([\d.]+)\]", tex()).groups()
    assert 4 / 21 < float(low) < 4 / 21 + 1e-5
    assert high == "0.25"
    compile_tex()


def test_a_line_that_is_not_affine_gives_the_state_at_its_threshold(here, threads):
    Path("mine.py").write_text(CURVED)
    scan = {"state": {"function": "mine.py:state", "dims": [2, 2]}, "threshold": {"t": [0.1, 1]}}
    ds.run_scan(scan, "line.h5", executor=threads, progress=False)
    Path("mine.py").unlink()
    ds.theorem("line.h5", "out")
    assert "n = 1 copies can be distilled." in reviewed()
    assert float(re.search(r"gave at \$t = ([\d.]+)", tex())[1]) == pytest.approx(3**-0.5, abs=1e-5)


def test_regions_say_where_there_is_no_state(cli):
    cli("regions", "isotropic:d=2", "--vary", "alpha=0:1.2", "-o", "box.h5")
    ds.theorem("box.h5", "out")
    assert "there is no state on" in reviewed()
    low, high = re.search(r"There is no state .*? \\in \[([\d.]+),\\ ([\d.]+)\]", tex()).groups()
    assert 1 < float(low) < 1.001
    assert high == "1.2"


def test_regions_with_awkward_names(here, threads):
    states = {AWKWARD: ds.family("isotropic", d=2, alpha=1).matrix, "delta": np.diag([1.0, 0, 0, 0])}
    for number, matrix in enumerate(states.values()):
        np.save(f"{number}.npy", matrix)
    mixture = {name: f"{number}.npy" for number, name in enumerate(states)}
    scan = {
        "state": {"mixture": mixture, "dims": [2, 2]},
        "regions": {AWKWARD: [0.1, 0.6], "delta": [0, 0.3], "tolerance": 0.05},
    }
    ds.run_scan(scan, "box.h5", executor=threads, progress=False)
    ds.theorem("box.h5", "out")
    assert "n = 1 copies can be distilled on" in reviewed()
    assert r"\input" not in tex()
    assert "<U+91CF>" in tex()
    compile_tex()


@pytest.mark.filterwarnings("ignore:the bounds on the rate")
@pytest.mark.parametrize("name", ["v1-finished", "v2-finished", "v2-thresholds", "v3-finished"])
def test_files_of_earlier_formats(here, name):
    path = STORE / f"fixtures/{name}.h5"
    with ds.open_results(path) as results:
        *place, _ = np.argwhere(results.verdicts == "distillable")[0]
        point = {axis: values[index] for (axis, values), index in zip(results.axes.items(), place, strict=True)}
    ds.theorem(path, "out", point)
    assert "copies can be distilled" in reviewed()


@pytest.mark.parametrize("asked", [("check", "--prove-up-to", "all"), ("rate", "--copies", 1)], ids=["check", "rate"])
def test_a_slow_proof_is_written_unchecked_and_says_so(cli, asked):
    cli(*asked, "werner:d=8,alpha=0.1255", "-o", "all.h5")
    assert "was not run" in cli("theorem", "all.h5", "-o", "out").stdout
    text = tex()
    assert "was not run" in text
    assert "no number of copies can be distilled" in text
    assert "the partial transpose is not positive" in text
    assert "Faisal's, arXiv:2611.34921 (unrefereed)" in text
    compile_tex()


@pytest.mark.parametrize("name", FILES)
def test_only_its_own_unedited_files_are_replaced(werner, name):
    ds.theorem(werner, "out", {"alpha": 0.3})
    Path("out/notes.txt").write_text("mine")
    ds.theorem(werner, "out", {"alpha": 0.6})
    assert "witness" in proof()
    for text in [Path("out", name).read_text() + "\n", "mine"]:
        Path("out", name).write_text(text)
        before = {path: path.read_bytes() for path in Path("out").iterdir()}
        with pytest.raises(ds.InputError, match=f"{name} exists"):
            ds.theorem(werner, "out", {"alpha": 0.4})
        assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
    assert Path("out/notes.txt").read_text() == "mine"


def test_a_file_is_not_taken_for_the_folder(werner):
    with pytest.raises(ds.InputError, match="is not a folder"):
        ds.theorem(werner, werner, {"alpha": 0.6})


def test_operators_and_kets_are_written_with_their_signs_and_phases():
    constant = {"dims": [1, 2], "re": [["1/2", "0"], ["0", "1/2"]], "im": [["0", "-1"], ["1", "0"]]}
    slope = {"dims": [1, 2], "re": [["0", "3"], ["3", "0"]], "im": [["0", "0"], ["0", "0"]]}

    def plain(formula):
        for command, sign in [(r"\\[lr]vert", "|"), (r"\\rangle", ">"), (r"\\langle", "<"), (r"\\big.|\\,|\s", "")]:
            formula = re.sub(command, sign, formula)
        return formula

    expected = r"\tfrac{1}{2}(|00><00|+|01><01|)+(-i+3b)|00><01|+(i+3b)|01><00|"
    assert plain(latex.operator([constant, slope], ["b"])) == expected
    entries = [{"a": [0, 11], "b": [1, 0], "re": "-1", "im": "0"}, {"a": [1, 1], "b": [0, 2], "re": "2", "im": "-1"}]
    assert plain(latex.ket({"entries": entries}, [12, 3])) == "-|0,11>_A|1,0>_B+(2-i)|1,1>_A|0,2>_B"


@pytest.mark.parametrize(("value", "written"), [("0.0019999", "1.99"), ("1/1000", "1"), ("1/101", "9.9")])
def test_a_precision_is_never_overstated(value, written):
    assert latex.rounded_down(Fraction(value)) == written + r"\cdot 10^{-3}"
