"""Arrays that are channels or in the Bell basis, against the libraries' own conversions."""

import json
import warnings

import numpy as np
import pytest
from click.testing import CliRunner

import distillscan as ds
from distillscan.cli.main import main
from distillscan.direct.reading import read_states
from distillscan.errors import InputError
from distillscan.scan.statetable import read_state_table
from distillscan.states.admission import as_state, make_state
from distillscan.states.arrays import Numbers
from distillscan.states.grid import Grid
from distillscan.states.kinds import Declaration

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
WEIGHTS = np.array([0.85, 0.05, 0.05, 0.05])
PAULI_KRAUS = np.sqrt(WEIGHTS)[:, None, None] * PAULIS
PTM = np.diag([1, 0.8, 0.8, 0.8])
SIZES = [(2, 2), (4, 4), (2, 3), (3, 2)]


def random_kraus(inputs, outputs, count=3):
    rng = np.random.default_rng(5)
    shape = count * outputs, inputs
    return np.linalg.qr(rng.normal(size=shape) + 1j * rng.normal(size=shape))[0].reshape(count, outputs, inputs)


def choi_state(kraus):
    kets = kraus.transpose(0, 2, 1).reshape(len(kraus), -1)
    return kets.T @ kets.conj() / kraus.shape[2]


def notices_of(call, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*arguments, **keywords)
    return result, " ".join(str(notice.message) for notice in caught)


def assert_reads(array, kind, kraus, conjugate=False):
    _, outputs, inputs = kraus.shape
    state, notices = notices_of(as_state, array, (inputs, outputs) if kind == "choi" else None, kind=kind)
    assert state.dims == (inputs, outputs)
    assert np.allclose(state.matrix, choi_state(kraus.conj() if conjugate else kraus), atol=1e-12)
    assert state.precision < 1e-11
    assert "trace" not in notices


@pytest.mark.parametrize("sizes", SIZES)
def test_arrays_of_qiskit(sizes):
    info = pytest.importorskip("qiskit.quantum_info")
    kraus = random_kraus(*sizes)
    channel = info.Kraus(list(kraus))
    assert_reads(channel.data, "kraus", kraus)
    assert_reads(np.moveaxis(kraus, 0, -1), "kraus", kraus)
    assert_reads(info.Choi(channel).data, "choi", kraus)
    assert_reads(info.Choi(channel).data / sizes[0], "choi", kraus)
    assert_reads(info.SuperOp(channel).data, "superoperator", kraus)
    if sizes[0] == sizes[1]:
        assert_reads(info.PTM(channel).data, "ptm", kraus)
        assert_reads(info.Chi(channel).data, "chi", kraus)
        assert_reads(info.Chi(channel).data / sizes[0], "chi", kraus)


@pytest.mark.parametrize("sizes", SIZES)
def test_arrays_of_qutip(sizes):
    qutip = pytest.importorskip("qutip")
    kraus = random_kraus(*sizes)
    operators = [qutip.Qobj(matrix, dims=[[2, 2], [2, 2]] if sizes == (4, 4) else None) for matrix in kraus]
    channel = qutip.kraus_to_super(operators)
    assert_reads(operators, "kraus", kraus)
    assert_reads(channel.full(), "superoperator", kraus)
    assert_reads(sum(qutip.sprepost(k, k.dag()) for k in operators).full(), "superoperator", kraus)
    assert_reads(qutip.kraus_to_choi(operators).full(), "choi", kraus)
    if sizes[0] == sizes[1]:
        assert_reads(qutip.to_chi(channel).full(), "chi", kraus)
        assert_reads(qutip.core.superop_reps.to_superpauli(channel).full(), "ptm", kraus, conjugate=True)


@pytest.mark.parametrize("sizes", SIZES)
def test_arrays_of_cirq(sizes):
    cirq = pytest.importorskip("cirq")
    kraus = random_kraus(*sizes)
    choi = cirq.kraus_to_choi(list(kraus))
    assert_reads(choi, "choi", kraus)
    assert np.allclose(as_state(choi, sizes[::-1], kind="choi").matrix, choi_state(kraus))
    assert_reads(cirq.kraus_to_superoperator(list(kraus)), "superoperator", kraus, conjugate=True)


def test_channels_of_cirq():
    cirq = pytest.importorskip("cirq")
    kraus = random_kraus(2, 2)
    assert_reads(cirq.KrausChannel(list(kraus)), None, kraus)
    for channel in (cirq.depolarize(0.15), cirq.depolarize(0.15).on(cirq.LineQubit(0))):
        assert ds.check(channel)[0].x == pytest.approx(0.7)
    assert ds.check(cirq.depolarize(0))[0].x == pytest.approx(1)
    assert ds.threshold(cirq.depolarize(0.15), ("noise", 0, 1))[0].threshold == pytest.approx(7 / 12, abs=1e-4)
    with pytest.raises(InputError, match='kind="kraus"'):
        ds.check(cirq.H)


def test_a_transfer_matrix_stays_a_state_until_it_is_named(tmp_path):
    np.savetxt(tmp_path / "ptm.txt", PTM, fmt="%g")
    state, notices = notices_of(ds.read_state, tmp_path / "ptm.txt")
    assert ds.check(state)[0].verdict == "ppt"
    assert "--as ptm" in notices
    assert ds.check(ds.read_state(tmp_path / "ptm.txt", kind="ptm"))[0].x == pytest.approx(0.7)


@pytest.mark.parametrize(
    "matrix", [np.diag([1.0, 0, 0, 0]), np.eye(4) / 4, choi_state(PAULIS[:1]), np.diag([2, 1, 1, 1])]
)
def test_ordinary_states_suggest_nothing(matrix):
    assert "--as" not in notices_of(as_state, matrix, (2, 2))[1]


def test_the_chi_matrix_of_a_controlled_z_yields_two_ebits():
    amplitudes = np.zeros(16)
    amplitudes[[0, 3, 12, 15]] = 0.5, 0.5, 0.5, -0.5
    assert ds.rate(np.outer(amplitudes, amplitudes), copies=1, kind="chi").lower == pytest.approx(2, abs=1e-4)


def test_complete_operators_are_a_channel(tmp_path):
    np.save(tmp_path / "pauli.npy", PAULI_KRAUS)
    state, notices = notices_of(ds.read_state, tmp_path / "pauli.npy")
    assert "Σ K†K = 1" in notices
    assert ds.check(state)[0].x == pytest.approx(0.7)
    damping = np.array([[[1, 0], [0, 0.7**0.5]], [[0, 0.3**0.5], [0, 0]]])
    np.save(tmp_path / "damping.npy", damping)
    assert np.allclose(ds.read_state(tmp_path / "damping.npy").matrix, choi_state(damping))


def test_projectors_stay_a_stack_of_states(tmp_path):
    np.save(tmp_path / "basis.npy", [np.diag(row) for row in np.eye(4)])
    assert read_states(tmp_path / "basis.npy").shape == (4,)


def test_counts_are_no_ket_unless_the_user_says_so(tmp_path):
    np.savetxt(tmp_path / "counts.txt", np.random.default_rng(0).poisson(120, 36), fmt="%d")
    with pytest.raises(InputError, match=r"--as ket.*counts are not read yet"):
        ds.read_state(tmp_path / "counts.txt")
    with pytest.raises(InputError, match="counts are not read yet"):
        ds.read_state(tmp_path / "counts.txt", kind="counts")
    assert ds.read_state(tmp_path / "counts.txt", kind="ket").dims == (6, 6)
    assert ds.check([3, 0, 0, 4])[0].verdict == "distillable"


def test_a_tiny_loss_of_trace_is_no_cut_off():
    assert "photon" not in notices_of(as_state, choi_state(random_kraus(2, 2)) * (1 - 8e-11), (2, 2))[1]


@pytest.mark.parametrize("kind", ["kraus", "choi", "superoperator", "bell-basis"])
def test_the_precision_covers_rounded_numbers(kind):
    kraus = random_kraus(2, 2, count=4)
    exact = {
        "kraus": kraus,
        "superoperator": sum(np.kron(k.conj(), k) for k in kraus),
        "choi": 2 * choi_state(kraus),
        "bell-basis": choi_state(kraus),
    }[kind]
    rounded = as_state(exact.round(4), kind=kind)
    assert np.linalg.norm(rounded.matrix - as_state(exact, kind=kind).matrix) <= rounded.precision < 2e-3


def test_the_user_beats_the_file_and_the_file_the_default():
    labelled = Numbers(np.diag(WEIGHTS[::-1]), declared=Declaration("of its labels", "bell-basis", order=(3, 2, 1, 0)))
    state, notices = notices_of(make_state, labelled)
    assert np.allclose(state.matrix, choi_state(PAULI_KRAUS))
    assert "because of its labels" in notices
    state, notices = notices_of(make_state, labelled, kind="state")
    assert np.allclose(state.matrix, labelled.values)
    assert "as you say" in notices


@pytest.mark.parametrize("matrix", [PTM, np.diag(WEIGHTS)])
def test_pauli_labels_mean_whichever_is_a_channel(matrix):
    state = make_state(Numbers(matrix, declared=Declaration("of its labels", "chi")))
    assert np.allclose(state.matrix, choi_state(PAULI_KRAUS))


@pytest.mark.parametrize(
    ("kind", "member"),
    [("ptm", PTM), ("chi", np.diag(WEIGHTS)), ("kraus", PAULI_KRAUS), ("choi", 2 * choi_state(PAULI_KRAUS))],
)
def test_stacks(kind, member, tmp_path):
    stack = np.array(4 * [member])
    for given in (stack, list(stack), stack.tolist(), np.moveaxis(stack, 0, -1)):
        assert ds.check_many(given, kind=kind).x.ravel() == pytest.approx(4 * [0.7])
    np.save(tmp_path / "stack.npy", stack)
    assert np.allclose(read_states(tmp_path / "stack.npy", kind=kind).states.matrices, choi_state(PAULI_KRAUS))


def test_a_scan_file_takes_a_kind_and_its_hash_tells_kinds_apart(tmp_path):
    np.save(tmp_path / "chi.npy", np.diag(WEIGHTS))
    tables = [{"file": "chi.npy"} | extra for extra in ({}, {"kind": "chi"}, {"kind": "bell-basis"})]
    descriptions = {str(read_state_table(table, Grid({}), tmp_path)[0].description) for table in tables}
    assert len(descriptions) == 3
    assert read_states(tmp_path / "chi.npy").given.kind.keys() == {"bits", "short", "single"}


def test_a_function_gives_arrays_of_a_kind_or_takes_kind_itself():
    def transfer(p):
        return np.diag([1, p, p, p])

    def own(p, kind):
        assert kind == "mine"
        return ds.family("isotropic", d=2, alpha=p)

    assert ds.threshold(transfer, ("p", 0, 1), kind="ptm")[0].threshold == pytest.approx(1 / 3, abs=1e-4)
    assert ds.threshold(own, ("p", 0, 1), kind="mine")[0].threshold == pytest.approx(1 / 3, abs=1e-4)


@pytest.mark.parametrize(
    ("given", "keywords", "message"),
    [
        (np.eye(9), {"kind": "ptm"}, "4ⁿ rows"),
        (np.eye(6), {"kind": "choi"}, "input x output"),
        (PTM, {"kind": "ptm", "dims": (2, 3)}, "maps 2 levels to 2"),
        (PTM, {"kind": "ket"}, "must be a vector"),
        (PTM, {"kind": "process"}, "superoperator"),
        (ds.family("isotropic", d=2, alpha=0.5), {"kind": "chi"}, "density matrix already"),
    ],
)
def test_refusals(given, keywords, message):
    with pytest.raises(InputError, match=message):
        ds.check(given, **keywords)


def test_the_command_line_takes_a_kind(tmp_path):
    np.savetxt(tmp_path / "link.txt", PTM)
    output = CliRunner().invoke(main, ["check", str(tmp_path / "link.txt"), "--as", "ptm", "--json"]).stdout
    (row,) = json.loads(output)["results"]
    assert row["verdict"] == "distillable" and row["x"] == pytest.approx(0.7)


def test_the_operators_of_amplitude_damping_have_its_yield(tmp_path):
    gamma = 0.3
    np.save(tmp_path / "damping.npy", [np.diag([1, np.sqrt(1 - gamma)]), np.sqrt(gamma) * np.eye(2, k=1)])
    assert ds.rate(ds.read_state(tmp_path / "damping.npy")).lower > 0.390
