"""Text files that say what they hold, by labels or by a heading."""

import json

import numpy as np
import pytest
import qutip
from qiskit import quantum_info

import samples
from distillscan import InputError, check, read_state

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RHO = samples.state(np.random.default_rng(3), 4, 3)
QUBIT_QUTRIT = samples.state(np.random.default_rng(4), 6, 3)
BELL_KETS = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]) / np.sqrt(2)
SHUFFLED = [0, 3, 1, 2]
DEPOLARISING = np.diag([0.85, 0.05, 0.05, 0.05])


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / "saved.txt"
        path.write_text(text, encoding="utf-8")
        return path

    return save


def table(matrix, labels, rows=SHUFFLED, columns=SHUFFLED, sides="both", separator=","):
    labels = labels.split()
    lines = [[labels[i], *(str(matrix[i, j]) for j in columns)] for i in rows]
    lines.insert(0, ["", *(labels[j] for j in columns)])
    if sides == "rows":
        lines = lines[1:]
    if sides == "columns":
        lines = [line[1:] for line in lines]
    return "\n".join(separator.join(line) for line in lines)


@pytest.mark.parametrize("sides", ["both", "rows", "columns"])
@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize(
    "labels",
    [
        "HH HV VH VV",
        "00 01 10 11",
        "0 1 10 11",
        "|00> |01> |10> |11>",
        "|0⟩|0⟩ |0⟩|1⟩ |1⟩|0⟩ |1⟩|1⟩",
        "↑↑ ↑↓ ↓↑ ↓↓",
        "up-up up-down down-up down-down",
        "gg ge eg ee",
        "H1H2 H1V2 V1H2 V1V2",
        "|0> |1> |2> |3>",
    ],
)
def test_labels_give_the_order(saved, labels, separator, sides):
    assert np.allclose(read_state(saved(table(RHO, labels, sides=sides, separator=separator))).matrix, RHO)


def test_rows_and_columns_may_differ_in_order_and_give_the_dims(saved):
    state = read_state(saved(table(QUBIT_QUTRIT, "00 01 02 10 11 12", [5, 0, 3, 1, 2, 4], [0, 3, 1, 4, 2, 5])))
    assert state.dims == (2, 3)
    assert np.allclose(state.matrix, QUBIT_QUTRIT)


def test_a_notice_names_the_labels(saved):
    with pytest.warns(UserWarning, match="labelled HH, VV, HV, VH"):
        read_state(saved(table(RHO, "HH HV VH VV")))


@pytest.mark.parametrize("labels", ["a b c d", "V1 V2 V3 V4", "x y z w", "col_0 col_1 col_2 col_3"])
def test_names_of_columns_change_nothing(saved, labels):
    text = table(RHO, labels, range(4), range(4))
    assert np.allclose(read_state(saved(text)).matrix, RHO)


@pytest.mark.parametrize(
    "text",
    [
        "# HH VV HV VH\n0.45 0.4 0 0\n0.4 0.45 0 0\n0 0 0.05 0\n0 0 0 0.05",
        "basis (signal first): |00>, |11>, |01>, |10>\n[0.45 0.4 0 0; 0.4 0.45 0 0; 0 0 0.05 0; 0 0 0 0.05]",
        json.dumps(
            {
                "basis": ["HH", "VV", "HV", "VH"],
                "rho": [[0.45, 0.4, 0, 0], [0.4, 0.45, 0, 0], [0, 0, 0.05, 0], [0, 0, 0, 0.05]],
            },
            indent=1,
        ),
        "Re(HH),Im(HH),Re(VV),Im(VV),Re(HV),Im(HV),Re(VH),Im(VH)\n"
        "0.45,0,0,0.4,0,0,0,0\n0,-0.4,0.45,0,0,0,0,0\n0,0,0,0,0.05,0,0,0\n0,0,0,0,0,0,0.05,0",
        "Bell basis\n0.85 0 0 0\n0 0.05 0 0\n0 0 0.05 0\n0 0 0 0.05",
        table(DEPOLARISING, "I X Y Z"),
        table(DEPOLARISING, "σ0 σx σy σz", separator="\t"),
        table(np.diag([1, 0.8, 0.8, 0.8]), "I X Y Z"),
    ],
)
def test_a_fidelity_of_85_percent_however_it_is_labelled(saved, text):
    assert check(read_state(saved(text)))[0].x == pytest.approx(0.7)


def test_a_labelled_ket(saved):
    state = read_state(saved("|00> 0.6\n|11> 0.8\n|01> 0\n|10> 0"))
    assert np.allclose(state.matrix, np.outer([0.6, 0, 0, 0.8], [0.6, 0, 0, 0.8]))


@pytest.mark.parametrize(
    "labels",
    [
        "Phi+ Phi- Psi+ Psi-",
        "|Φ⁺⟩ |Φ⁻⟩ |Ψ⁺⟩ |Ψ⁻⟩",
        "phi_plus phi_minus psi_plus psi_minus",
        r"$\Phi^+$ $\Phi^-$ $\Psi^{+}$ $\Psi^{-}$",
        "β00 β10 β01 β11",
    ],
)
def test_bell_labels(saved, labels):
    text = table(BELL_KETS @ RHO @ BELL_KETS.T, labels, columns=[2, 1, 0, 3])
    assert np.allclose(read_state(saved(text)).matrix, RHO)


@pytest.mark.parametrize(
    "labels", ["HH HV VH VH", "HH HV VH VX", "000 011 101 110", "Phi+ Phi- Psi+ Psi", "I X -iY Z", "S T0 T+ T-"]
)
def test_labels_that_are_not_understood_are_refused(saved, labels):
    with pytest.raises(InputError, match="not a whole basis"):
        read_state(saved(table(DEPOLARISING, labels)))


@pytest.mark.parametrize("columns", ["Phi+,Phi-,Psi+,Psi-", "DD,DA,AD,AA"])
def test_rows_and_columns_in_different_bases_are_refused(saved, columns):
    with pytest.raises(InputError, match="both need the same basis"):
        read_state(saved(f",{columns}\n" + table(DEPOLARISING, "HH HV VH VV", sides="rows")))


def choi_state(channel):
    return quantum_info.Choi(channel).data / channel.dim[0]


@pytest.mark.parametrize("form", ["Choi", "SuperOp", "PTM", "Chi", "Kraus", "Stinespring"])
def test_printed_channels_of_qiskit(saved, form):
    for outputs in (2,) if form in ("PTM", "Chi") else (2, 3):
        channel = quantum_info.random_quantum_channel(2, outputs, rank=3, seed=1)
        state = read_state(saved(repr(getattr(quantum_info, form)(channel))))
        assert state.dims == (2, outputs)
        assert np.allclose(state.matrix, choi_state(channel), atol=1e-6)


@pytest.mark.parametrize("convert", [qutip.to_super, qutip.to_choi, qutip.to_chi])
def test_printed_channels_of_qutip(saved, convert):
    channel = quantum_info.random_quantum_channel(2, 2, seed=2)
    printed = str(convert(qutip.kraus_to_super([qutip.Qobj(k) for k in quantum_info.Kraus(channel).data])))
    assert np.allclose(read_state(saved(printed)).matrix, choi_state(channel), atol=1e-6)


@pytest.mark.parametrize("dims", [None, "3x2", "2x3"])
def test_quantum_optics_puts_its_first_subsystem_last(saved, dims):
    ket = np.kron([0.6, 0.8], [0.6, 0, 0.8])
    rows = "\n".join(" ".join(f"{entry:.4f}+0.0im" for entry in row) for row in np.outer(ket, ket))
    state = read_state(saved(f"Operator(dim=6x6)\n  basis: [NLevel(N=3) ⊗ Spin(1/2)]\n{rows}"), dims)
    assert state.dims == ((2, 3) if dims == "2x3" else (3, 2))
    assert check(state)[0].verdict == "ppt"


def link(weight, coherence, write):
    imaginary = np.zeros((4, 4))
    imaginary[3, 0] = coherence
    real = np.diag([weight, 0.5 - weight, 0.5 - weight, weight]).round(2)
    return f"link {weight}\nREAL\n{write(real)}\nIMAGINARY\n{write(imaginary - imaginary.T)}\n"


def bare(matrix):
    return "\n".join(" ".join(map(str, row)) for row in matrix)


@pytest.mark.parametrize("write", [bare, str])
def test_titled_pairs_of_parts_make_a_stack(saved, write):
    path = saved(link(0.45, 0.4, write) + link(0.4, 0.3, write))
    assert [check(read_state(f"{path}[{i}]"))[0].x for i in range(2)] == pytest.approx([0.7, 0.4])


def test_a_real_part_without_its_imaginary_part_is_refused(saved):
    with pytest.raises(InputError, match="do not pair up"):
        read_state(saved(link(0.45, 0.4, bare) + link(0.4, 0.3, bare).partition("IMAG")[0]))


@pytest.mark.parametrize("line", ["{}{},250", "{};{};250"])
def test_counts_get_a_hint(saved, line):
    with pytest.raises(InputError, match="counts are not read yet"):
        read_state(saved("\n".join(line.format(a, b) for a in "HVDARL" for b in "HVDARL")))


def test_advice_never_picks_a_real_part_alone(saved):
    path = saved(f"{RHO.real.tolist()}\n{RHO.imag.tolist()}")
    with pytest.raises(InputError, match=r"give saved\.txt:1 --imag saved\.txt:2"):
        read_state(path)
    assert np.allclose(read_state(f"{path}:1", imag=f"{path}:2").matrix, RHO)


@pytest.mark.parametrize("remark", ["# settings: HH HV VV VH", "# HH HV VV VH RH RV DV DH", "# 0 11 1 10"])
def test_other_lists_are_no_basis(saved, remark):
    assert np.allclose(read_state(saved(f"{remark}\n{bare(RHO)}")).matrix, RHO)


def test_names_of_four_states_are_no_basis(saved):
    states = [np.outer(ket, ket).tolist() for ket in BELL_KETS]
    path = saved(json.dumps({"labels": ["Phi+", "Phi-", "Psi+", "Psi-"], "states": states}))
    assert np.allclose(read_state(f"{path}[1]").matrix, states[1])


def test_damaged_labels_in_a_comment_are_refused(saved):
    with pytest.raises(InputError, match="not a whole basis"):
        read_state(saved(f"# HH VV HV V\n{bare(RHO)}"))


def test_labels_on_the_right(saved):
    text = "HH,HV,VH,VV\n0,0,0.05,0,VH\n0.4,0,0,0.45,VV\n0.45,0,0,0.4,HH\n0,0.05,0,0,HV"
    assert check(read_state(saved(text)))[0].x == pytest.approx(0.7)


def test_pauli_labels_on_a_lossy_transfer_matrix_ask_for_the_kind(here):
    rows = np.diag([0.9, 0.7, 0.7, 0.7])
    lines = [",I,X,Y,Z", *(",".join([label, *map(str, row)]) for label, row in zip("IXYZ", rows, strict=True))]
    (here / "lossy.csv").write_text("\n".join(lines))
    with pytest.raises(InputError, match="neither a process matrix nor a transfer matrix"):
        read_state("lossy.csv")
