"""Which matrix is meant, and with which dims."""

import gc
import json
import warnings
from fractions import Fraction
from pathlib import Path

import h5py
import numpy as np
import pytest
import qutip
import sympy
from qiskit.quantum_info import Statevector
from scipy import io

import samples
from distillscan import InputError, check, family, read_state

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FILES = Path(__file__).parent / "samples/misread"
BELL = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2
RHO = samples.state(np.random.default_rng(1), 4, 2)


@pytest.mark.parametrize(
    ("name", "dims", "verdicts", "x"),
    [
        ("zero-imag.json", "3x3", ["distillable"], 2 / 15),
        ("zeros_re.txt", "2x2", ["distillable"], 0.325),
        ("numpy-print.txt", "2x2", ["distillable"], 0.2019),
        ("two-decimals.txt", "3x3", ["undecided"], 0),
        ("rho_real.csv", "2x2", ["distillable"], 0.69887),
        ("rho_img.csv", "2x2", ["distillable"], 0.69887),
        ("twin-variables.mat:rhoreal", "2x2", ["distillable"], 0.69887),
        ("stack-and-labels.mat", None, 16 * ["ppt"], 0),
        ("hidden-stack.npz", None, 16 * ["ppt"], 0),
        ("flattened.csv", None, ["ppt"], 0),
        ("own-dims.npz", None, ["ppt"], 0),
        ("octave-single.txt", "2x2", ["ppt"], 0),
        ("rounded.npy", "2x2", ["ppt"], 0),
        ("stack-first-axis.mat", "2x2", ["ppt", "distillable", "distillable"], 0.7),
        ("stack-first-axis.mat:states[2]", "2x2", ["distillable"], 0.7),
        ("stack.npy", "2x2", 17 * ["ppt"] + 33 * ["distillable"], 1),
        ("with-object.mat:rho", "2x2", ["distillable"], 0.325),
        ("complex64.npy", "2x4", ["distillable"], 0.9016),
        ("re-im-blocks.txt", "2x2", ["distillable"], 0.69887),
        ("long-form.csv", "2x2", ["distillable"], 0.69887),
        ("tensor.npy", "2x2", ["distillable"], 0.69887),
        ("v4.mat", "2x2", ["distillable"], 0.69887),
        ("octave-sparse.h5", "2x3", ["distillable"], 0.68758057),
    ],
)
def test_files_that_are_easy_to_misread(cli, name, dims, verdicts, x):
    reply = cli("check", FILES / name, *["--dims", dims] * bool(dims), "--json")
    results = json.loads(reply.stdout)["results"]
    assert [result["verdict"] for result in results] == verdicts and results[-1]["x"] == pytest.approx(x, abs=5e-5)
    assert reply.stderr.count("normalised") <= 1 and reply.stderr.count("no dims") <= 1


def test_the_variable_is_always_named(cli):
    assert "reading states from" in cli("check", FILES / "stack-and-labels.mat").stderr
    assert "reading rho from" in cli("check", FILES / "v4.mat").stderr


@pytest.mark.parametrize(
    "names",
    [
        ("rhoRe", "rhoIm"),
        ("realrho", "imagrho"),
        ("rho_re", "rho_imag"),
        ("RHOR", "RHOI"),
        ("rho", "rho_im"),
        ("Re_rho", "im_rho"),
        ("real_part", "imaginary_part"),
    ],
)
def test_parts_are_joined_under_any_common_naming(here, names):
    for name, part in zip(names, (RHO.real, RHO.imag), strict=True):
        np.savetxt(f"{name}.txt", part)
        (here / name).mkdir()
        np.save(f"{name}/x.npy", part)
    np.savez("both.npz", **dict(zip(names, (RHO.real, RHO.imag), strict=True)))
    for path in ["both.npz", *(form.format(name) for name in names for form in ("{}.txt", "both.npz:{}", "{}/x.npy"))]:
        assert np.allclose(read_state(path).matrix, RHO), path
    assert np.allclose(read_state(f"both.npz:{names[0]}", imag="none").matrix, RHO.real)


def test_two_states_with_similar_names_are_not_joined(here):
    np.savez("two.npz", rho=BELL, rho_i=np.eye(4) / 4, a=RHO.real, b=RHO.imag)
    assert np.array_equal(read_state("two.npz:rho").matrix, BELL)
    with pytest.warns(UserWarning, match="b looks like an imaginary part"):
        read_state("two.npz:a")
    assert np.allclose(read_state("two.npz:a", imag="two.npz:b").matrix, RHO)


def test_a_files_own_dims_win_over_a_guess(here, rng):
    rho = samples.state(rng, 16)
    io.savemat("list.mat", {"rho": rho, "dim": [2.0, 8.0]})
    np.savez("each.npz", rho=rho, dA=2, dB=8)
    np.save("tensor.npy", rho.reshape(2, 8, 2, 8))
    np.save("paired.npy", rho.reshape(2, 8, 2, 8).transpose(0, 2, 1, 3))
    np.savetxt("header.txt", rho, header="dims = 2x8")
    (here / "qutip.json").write_text(json.dumps({"dims": [[2, 8], [2, 8]], "rho": rho.astype(str).tolist()}))
    (here / "printed.txt").write_text(
        f"Quantum object: dims=[[2, 8], [1]], shape=(16, 1)\nQobj data =\n{np.eye(16, 1)}"
    )
    with h5py.File("attribute.h5", "w") as file:
        file.create_dataset("run/rho", data=rho).attrs["dims"] = [2, 8]
    for path in here.iterdir():
        assert read_state(path).dims == (2, 8), path
        with pytest.warns(UserWarning, match="given dims 4x4, which contradict the 2x8"):
            assert read_state(path, "4x4").dims == (4, 4)
    np.savez("vague.npz", rho=rho, dim=2)
    with pytest.raises(InputError, match="does not settle the dims"):
        read_state("vague.npz")


def test_an_objects_dims():
    ket = Statevector([0, 1]).tensor(Statevector([0.6, 0, 0.8]))
    with pytest.warns(UserWarning, match="contradict"):
        check(ket, ket.dims())
    with warnings.catch_warnings(action="error"):
        assert check(Statevector.from_label("0+1-"), (4, 4))[0].verdict == "ppt"
    with pytest.warns(UserWarning, match="party 0 is its last qubit"):
        check(Statevector.from_label("0+1"), pair=(0, 1))
    with pytest.raises(InputError, match="2x4 or 4x2 or 2x2x2"):
        check(np.eye(8))
    with pytest.raises(InputError, match="fewer than two parties"):
        check(qutip.Qobj(BELL, [[4, 1], [4, 1]]))


@pytest.mark.parametrize(
    "bell",
    [
        sympy.Matrix([1, 0, 0, sympy.I]) / sympy.sqrt(2),
        sympy.Matrix(2 * BELL.astype(float)).applyfunc(sympy.Rational) / 2,
        [[Fraction(entry) for entry in row] for row in BELL],
        qutip.Qobj(BELL, [[2, 2, 1], [2, 2, 1]]),
        qutip.operator_to_vector(qutip.Qobj(BELL, [[2, 2], [2, 2]])),
        BELL.reshape(2, 2, 2, 2),
    ],
)
def test_other_ways_to_write_a_bell_state(bell):
    assert check(bell)[0].x == pytest.approx(1)


def test_symbols_are_refused():
    with pytest.raises(InputError, match="give its symbols values"):
        check(sympy.diag(sympy.Symbol("p"), 1, 1, 1))


def test_a_flattened_matrix_is_never_a_ket_and_a_ket_stays_one():
    for flat in (np.eye(4).ravel() / 4, qutip.operator_to_vector(qutip.qeye(4) / 4)):
        assert check(flat)[0].verdict == check(flat, (2, 2))[0].verdict == "ppt"
        with pytest.raises(InputError, match=r"ket of 16 levels.* or a flattened 4 × 4|need 16 levels"):
            check(flat, (4, 4))
    assert check(BELL.ravel(), (2, 2))[0].x == pytest.approx(1)
    for ket in (np.eye(4).ravel(), np.eye(4).ravel() / 2, [1, 0, 0, 1]):
        assert check(ket)[0].verdict == "distillable"


@pytest.mark.parametrize("count", [2, 4, 5])
@pytest.mark.parametrize("axis", [0, 2])
def test_stacks_along_either_axis_beside_labels(here, rng, count, axis):
    rhos = np.array([samples.state(rng, 4) for _ in range(count)])
    content = {"rhos": np.moveaxis(rhos, 0, axis), "label": np.eye(count)[0], "noise": np.linspace(0, 1, 7)}
    np.save("a.npy", content["rhos"])
    np.savez("b.npz", **content)
    io.savemat("c.mat", content)
    np.savez("d.npz", re=content["rhos"].real, im=content["rhos"].imag)
    with h5py.File("e.h5", "w") as plain, h5py.File("f.mat", "w") as matlab:
        plain.update(content)
        matlab.create_dataset("rhos", data=content["rhos"].T).attrs["MATLAB_class"] = b"double"
    for path in here.iterdir():
        assert np.allclose([read_state(f"{path}[{i}]").matrix for i in range(count)], rhos), path
        with pytest.raises(InputError, match=f"stack of {count} states; pick one"):
            read_state(path)
    with pytest.raises(InputError, match=f"from 0 to {count - 1}"):
        read_state("a.npy[5]")


def test_a_stack_is_checked_alike_with_an_output(cli):
    text = cli("check", FILES / "stack-first-axis.mat", "-o", "out.h5").stdout
    assert "of 3 states, 2 distillable, 1 ppt" in text and "2 distillable; 1 ppt" in cli("verify", "out.h5").stdout


@pytest.mark.parametrize(
    "text",
    [
        "im,re,col,row,note\n0,0.5,0,0,ok\n0,0.5,3,0\n0,0.5,0,3\n0,0.5,3,3,checked",
        "1,0,0,1,first row\n0,0,0,0\n0,0,0,0\n1,0,0,1,last row",
        "1,1,0.5\n1,4,0.5\n4,4,0.5",
        "i j re im\n0 0 0.5 0\n0 3 0.5 0\n3 0 0.5 0\n3 3 0.5 0",
        "\n".join(f"{i:02b};{j:02b};{BELL[i, j]}" for i in range(4) for j in range(4)),
        "Im:\n" + 4 * "0 0 0 0\n" + "Re:\n1 0 0 1\n0 0 0 0\n0 0 0 0\n1 0 0 1",
    ],
)
def test_lists_of_entries_and_titled_blocks(here, text):
    (here / "state").write_text(text)
    assert np.array_equal(read_state("state").matrix, BELL)


@pytest.mark.parametrize("name", ["octave-sparse.h5", "own-dims.npz", "with-object.mat"])
def test_no_file_is_left_open(name):
    gc.collect()  # what earlier tests left behind is not ours
    with warnings.catch_warnings(record=True, action="always", category=ResourceWarning) as caught:
        read_state(FILES / name, "2x3" if "sparse" in name else None)
        gc.collect()
    assert not [one for one in caught if one.category is ResourceWarning]


@pytest.mark.parametrize("option", ["--nearest", "--imag none", "--restrict local", "--pair 0,1", "--memory 9GB"])
def test_an_option_with_no_effect_gives_a_warning(cli, option):
    assert "has no effect" in cli("check", "werner:alpha=0.6", *option.split()).stderr
    assert not cli("check", "werner:alpha=0.6").stderr


def test_dims_that_contradict_a_family_get_a_notice():
    with pytest.warns(UserWarning, match="contradict the 4x4"):
        check(family("werner", d=4, alpha=0), (2, 8))


def test_a_damaged_first_entry_is_no_label(here):
    (here / "state").write_text("n/a,1,0,0,1")
    with pytest.raises(InputError, match="entry 1 is 'n/a'"):
        read_state("state")
