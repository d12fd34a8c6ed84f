import json
import pickle
import random
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import io, sparse

import naive
import samples
from distillscan import InputError, check, family, read_state
from distillscan.states.admission import make_state
from distillscan.states.readers.formats import arrays_in_text
from distillscan.states.readers.shapes import as_complex, require_size

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")

SAMPLES = Path(__file__).parent / "samples"
REFERENCE = np.load(SAMPLES / "spellings/reference.npy")
SMALL = np.array([[4, 0, 0, 1 - 2j], [0, 1, 0, 0], [0, 0, 1, 0], [1 + 2j, 0, 0, 2]]) / 8


def read(here, content, dims="2x2", **options):
    (here / "state").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_state(here / "state", dims, **options)


@pytest.mark.parametrize("path", sorted((SAMPLES / "spellings").iterdir()), ids=lambda path: path.name)
def test_every_spelling_gives_the_same_state(cli, path):
    state, rough = read_state(path, "2x3"), path.name == "matlab-display.txt"
    assert np.linalg.norm(state.matrix - REFERENCE) <= 2 * state.precision < (2e-3 if rough else 2e-9)
    report = json.loads(cli("check", path, "--dims", "2x3", "--json").stdout)
    assert report["results"][0]["x"] == pytest.approx(0.35800776, abs=1e-3 if rough else 1e-8)
    assert "--dims" in cli("check", path, status=2).stderr


def test_exact_entries():
    state = read_state(SAMPLES / "mathematica-exact.m")
    assert check(state)[0].x == pytest.approx(0.5**0.5) and state.precision < 1e-13


@pytest.mark.parametrize("name", ["tiles-4-decimals.txt", "tiles-5-digits.csv"])
def test_a_rounded_ppt_state_is_never_distillable(here, name):
    state = read_state(SAMPLES / name)
    assert np.linalg.norm(state.matrix - family("tiles").matrix) < state.precision
    results = check(state, copies=2, skip_ppt=False)
    assert [r.verdict for r in results] == ["ppt", "ppt"] and results[0].starts
    assert np.linalg.eigvalsh(naive.partial_transpose(state.matrix, (3, 3)))[0] < -1e-6  # NPT, taken at its word


def test_rounded_numbers_in_a_binary_file_are_recognised(here):
    np.save("tiles.npy", np.loadtxt(SAMPLES / "tiles-4-decimals.txt"))
    assert check(read_state("tiles.npy"))[0].verdict == "ppt"


@pytest.mark.parametrize("style", ["%.3f", "%.4f", "%.6f", "%.3g", "%.5g", "%.4e"])
def test_printing_never_makes_a_false_claim(here, rng, style):
    for _ in range(15):
        rho = samples.filtered(rng, family("werner", alpha=0.5).matrix, (3, 3), 1)
        np.savetxt("rho.txt", rho, fmt=[f"{style}%+{style[1:]}j"] * 9)
        assert check(read_state("rho.txt"), starts=8)[0].verdict == "undecided"


@pytest.mark.parametrize(
    ("name", "dims", "message"),
    [
        ("nan.txt", "2x3", "line 3, entry 3 .*NaN"),
        ("not-hermitian.txt", "2x3", r"not Hermitian.* size 0\.0"),
        ("not-positive.txt", "3x3", r"not positive.* size 0\.27"),
        ("object-array.npy", "2x3", "pickled"),
        ("ragged.csv", "2x2", "line 3 has 3 entries"),
    ],
)
def test_refusals_name_the_cause(name, dims, message):
    with pytest.raises(InputError, match=message):
        read_state(SAMPLES / "refuse" / name, dims)


ROWS = ["0.5,0,0,0.125-0.25i", "0,0.125,0,0", "0,0,0.125,0", "0.125+0.25i,0,0,0.25"]
PLAIN = "\n".join(ROWS)
PAIRS = np.stack([SMALL.real, SMALL.imag], -1)
TEXTS = {
    "old Mac": PLAIN.replace("\n", "\r").encode(),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 unmarked": PLAIN.encode("utf-16-be"),
    "code page": f"Größe: 2×2, Lauf 3\n{PLAIN}".encode("cp1252"),
    "comments": f"# one\n% two\n\n{PLAIN} // three\n\nend of data\n",
    "sizes first": f"4 4\n{PLAIN}".replace(",", " "),
    "decimal commas": PLAIN.replace(",", "\t").replace(".", ","),
    "quoted commas": "\n".join(",".join(f'"{cell.replace(".", ",")}"' for cell in row.split(",")) for row in ROWS),
    "offset": ",,,,\n" + "\n".join(f",{row}," for row in ROWS),
    "pandas": ",0,1,2,3\n" + "\n".join(f"{i},{row}" for i, row in enumerate(ROWS)),
    "bits": "00,01,10,11\n" + PLAIN,
    "kets": "ρ,|00>,|01>,|10>,|11>\n" + "\n".join(f"<{i:02b}|,{row}" for i, row in enumerate(ROWS)),
    "markdown": "|a|b|c|d|\n|---|---|---|---|\n" + "\n".join(f"|{row.replace(',', '|')}|" for row in ROWS),
    "unicode minus": PLAIN.replace("-", "−"),
    "MATLAB": "rho = [4 0 0 1-2i; 0 1 0 0 % note\n 0 0 1 0; 1 + 2*1i 0 ...\n 0 2]/8;",
    "MATLAB blocks": "ans =\n\n 1.0e-01 *\n\n Columns 1 through 3\n\n 5.0000 0 0\n 0 1.2500 0\n 0 0 1.2500\n"
    " 1.2500 + 2.5000i 0 0\n\n Column 4\n\n 1.2500 - 2.5000i\n 0\n 0\n 2.5000\n",
    "Julia": "4×4 Matrix{ComplexF64}:\n" + PLAIN.replace(",", "  ").replace("i", "im"),
    "Julia literal": "ComplexF64[4 0 0 1 - 2im; 0 1 0 0; 0 0 1//1 0; 1 + 2im 0 0 2]",
    "Mathematica": "(* a\ncomment *) 1/8 {{4., 0, 0, Complex[1, -2]}, {0, 1`15., 0, 0},\n"
    "{0, 0, E^0, 0}, {1 + 2 I, 0, 0, Sqrt[4]}}",
    "NumPy print": str(SMALL),
    "NumPy repr": f"rho = np.{SMALL.astype(np.complex64)!r}",
    "Python list": repr(SMALL.tolist()),
    "rows in brackets": "\n".join(f"[{row}]," for row in ROWS),
    "C++": "\n".join(" ".join(f"({z.real},{z.imag})" for z in row) for row in SMALL),
    "side by side": "\n".join(" ".join(map(str, row)) for row in np.hstack([SMALL.real, SMALL.imag])),
    "JSON pairs": json.dumps(PAIRS.tolist()),
    "JSON parts": json.dumps({"dims": [2, 2], "rho": {"real": SMALL.real.tolist(), "imag": SMALL.imag.tolist()}}),
    "JSON cells": json.dumps([[{"re": z.real, "im": z.imag} for z in row] for row in SMALL]),
    "MatrixMarket": "%%MatrixMarket matrix coordinate complex hermitian\n"
    "4 4 5\n1 1 4 0\n2 2 1 0\n3 3 1 0\n4 4 2 0\n4 1 1 2",
    "Octave sparse": "# name: n\n# type: scalar\n2\n# name: r\n# type: sparse complex matrix\n# nnz: 6\n# rows: 4\n"
    "# columns: 4\n1 1 (4,0)\n4 1 (1,2)\n2 2 (1,0)\n3 3 (1,0)\n1 4 (1,-2)\n4 4 (2,0)\n",
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_as_people_save_it(here, name):
    state = read(here, TEXTS[name])
    assert np.allclose(state.matrix, SMALL, rtol=0, atol=1e-15)
    assert state.precision < (1e-4 if "blocks" in name else 1e-13)


@pytest.mark.parametrize(
    "text",
    [
        "1\n0\n0\n1i",
        "1/sqrt(2), 0, 0, i/√2",
        "{1, 0, 0, I}/Sqrt[2]",
        "0,5\n0\n0\n0,5i",
        "|00> 1\n|01> 0\n|10> 0\n|11> 1j",
    ],
)
def test_a_vector_is_a_pure_state(here, text):
    assert np.allclose(read(here, text).matrix, np.outer([1, 0, 0, 1j], [1, 0, 0, -1j]) / 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (1500 * (1500 * "0 " + "\n"), "the limit is 1,024"),
        (90 * "64" + "? [1 0 0 0; 0 1 0 0; 0 0 1 0; 0 0 0 1]", "cannot work out"),
        (PLAIN.replace("0,0.125,0,0", "0,0.125,(0.01),0"), "writes for a negative"),
        (json.dumps({"re": np.eye(4).tolist(), "im": 4 * [[None, 0, 0, 0]]}), "'None' is not a finite number"),
        ("no numbers here", "no table of numbers"),
        (PLAIN.replace("0.5", "0.5.1"), "line 1, entry 1 is '0.5.1'"),
        (PLAIN.replace("0,0.125,0,0", "0,,0,0"), "line 2, entry 2 is empty"),
        (PLAIN.replace("0,0,0.125,0", "oops"), "line 3"),
        (PLAIN.replace("0.5", "__import__('os')"), "line 1"),
        (PLAIN.replace("0.5", "9^9^9^9"), "line 1"),
        (PLAIN.replace("0.5", 200 * "(" + "1" + 200 * ")"), "line 1"),
        (f"{PLAIN}\n{ROWS[1]}", "5 × 4"),
        ("[1 0 0 0; 0 1 0 0; 0 0 1 0; 0 0 0 1] + ones(4)", "cannot work out"),
        ("[[1 0 ... 0 0]\n [0 0 ... 0 1]]", "shortened"),
        (10**5 * "[", "nested too deeply"),
        ("%%MatrixMarket matrix coordinate real general\n9999999 9999999 1\n1 1 1", "the limit is 1,024"),
        (pickle.dumps(SMALL), "pickle"),
        (b"\x93NUMPY\x01\x00junk", "damaged"),
        (bytes(range(256)), "neither text nor"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_files_are_explained(here, content, message):
    with pytest.raises(InputError, match=message):
        read(here, content)


def test_a_huge_array_is_refused_before_it_is_read(here):
    with h5py.File("huge.h5", "w") as file:
        file.create_dataset("rho", (10**6, 10**6), "c16", chunks=True)
    with pytest.raises(InputError, match="the limit is 1,024"):
        read_state("huge.h5")


def test_several_candidates_are_listed_and_picked(here):
    np.savez("two.npz", rho=SMALL, sigma=np.eye(4), dims=[2, 2], alpha=0.5)
    io.savemat("two.mat", {"run": {"rho": SMALL, "note": "x"}, "sigma": np.eye(4)})
    for file, name in [("two.npz", "rho"), ("two.mat", "run.rho")]:
        with pytest.raises(InputError, match=rf"{name} \(4×4\), sigma \(4×4\); pick one, as in {file}:{name}"):
            read_state(file)
        assert np.array_equal(read_state(f"{file}:{name}").matrix, SMALL)
    with pytest.raises(InputError, match="Did you mean 'rho'"):
        read_state("two.npz:rh")


def test_other_binary_layouts(here):
    sparse.save_npz("sparse.npz", sparse.csr_array(SMALL))
    np.save("fortran.npy", np.asfortranarray(SMALL).astype(">c16"))
    np.savez("parts.npz", rho_re=SMALL.real, rho_im=SMALL.imag)
    columns = sparse.csc_array(SMALL)
    with h5py.File("sparse.mat", "w", userblock_size=512) as file:
        file.create_group("rho").attrs["MATLAB_sparse"] = 4
        file["rho/data"] = columns.data.view([("real", "f8"), ("imag", "f8")])
        file["rho/ir"], file["rho/jc"] = columns.indices.astype("u8"), columns.indptr.astype("u8")
    for path in here.iterdir():
        assert np.array_equal(read_state(path).matrix, SMALL), path


def test_imaginary_parts_can_be_named_or_declined(here):
    for name, part in [
        ("a.txt", SMALL.real),
        ("b.txt", SMALL.imag),
        ("ReRho.txt", SMALL.real),
        ("ImRho.txt", SMALL.imag),
    ]:
        np.savetxt(name, part)
    assert np.array_equal(read_state("a.txt", imag="b.txt").matrix, SMALL)
    assert np.array_equal(read_state("ReRho.txt").matrix, SMALL)
    assert np.array_equal(read_state("ReRho.txt", imag="none").matrix, SMALL.real)


def test_trace_precision_and_projection(cli):
    np.save("twice.npy", 2 * family("werner", alpha=0.51).matrix)
    assert "trace 2: normalised" in (result := cli("check", "twice.npy")).stderr and "distillable" in result.stdout
    assert "distillable" not in cli("check", "twice.npy", "--precision", 0.01).stdout
    np.save("measured.npy", family("isotropic", d=2, alpha=1).matrix + np.diag([0, 1, -1, 0]) / 300)
    assert "--nearest" in cli("check", "measured.npy", status=2).stderr
    assert "distillable" in cli("check", "measured.npy", "--nearest").stdout
    nearest = read_state("measured.npy", nearest=True)
    assert (
        np.linalg.eigvalsh(nearest.matrix) == pytest.approx([0, 0, 1 / 600, 1 - 1 / 600])
        and nearest.precision > 1 / 300
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_text_gives_a_state_or_a_clean_error():
    chance, pieces = (
        random.Random(0),
        [*"0123456789.,;:+-*/^()[]{}eijI\"'#%|= \t\n", "1e999", "nan", "Sqrt[", "é", "*^"],
    )
    seeds = [text for text in TEXTS.values() if isinstance(text, str)]
    seeds += [(SAMPLES / "spellings" / name).read_text() for name in ("octave-text.mat", "matrix-market.mtx")]
    accepted = 0
    for _ in range(6000):
        text = chance.choice(seeds)
        for _ in range(chance.choice([1, 1, 2, 8])):
            at = chance.randrange(len(text) + 1)
            text = (
                text[:at] + chance.choice([*pieces, "", text[at // 2 : at]]) + text[at + chance.choice([0, 1, 1, 9]) :]
            )
        try:  # below the layer that turns any exception into a message
            for found in arrays_in_text(text.encode()):
                require_size(found.shape)
                accepted += np.trace(make_state(as_complex(found.load())).matrix) == pytest.approx(1)
        except InputError:
            continue
    assert accepted > 100
