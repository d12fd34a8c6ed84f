"""Channels, operators and restricted spaces, from the real libraries."""

import numpy as np
import pytest
import qiskit.quantum_info as qi
import qutip
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate

import distillscan as ds
from distillscan.errors import InputError
from distillscan.states.admission import as_state
from distillscan.states.faults import NotAState
from distillscan.states.sources.functions import Caller
from distillscan.states.state import Notice

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")
SIZES = [(2, 2), (3, 3), (4, 4), (2, 3), (3, 2), (2, 8), (4, 2)]


def random_kraus(inputs, outputs, count=3):
    rng = np.random.default_rng([inputs, outputs, count])
    isometry, _ = np.linalg.qr(rng.normal(size=(count * outputs, inputs, 2)) @ [1, 1j])
    return list(isometry.reshape(count, outputs, inputs))


def literal(kraus):
    inputs = kraus[0].shape[1]
    units = np.eye(inputs**2).reshape(-1, inputs, inputs)
    return sum(np.kron(unit, k @ unit @ k.conj().T) for unit in units for k in kraus) / inputs


def assert_choi_state(channel, kraus, dims=None):
    with pytest.warns(Notice, match="Choi state"):
        state = as_state(channel, dims)
    expected = literal(kraus)
    assert state.dims == kraus[0].shape[::-1]
    assert abs(state.matrix - expected / np.trace(expected)).max() < 1e-12
    assert state.precision < 1e-11


def depolarising(kept):
    return qi.PTM(np.diag([1, kept, kept, kept]))


def by_products(kraus):
    return sum(qutip.sprepost(qutip.Qobj(k), qutip.Qobj(k).dag()) for k in kraus)


@pytest.mark.parametrize("sizes", SIZES)
@pytest.mark.parametrize("scale", [1, 0.7])
def test_every_form_of_qiskit(sizes, scale):
    kraus = [scale * k for k in random_kraus(*sizes)]
    general = qi.Kraus(([2j * k for k in kraus], [0.5j * k for k in kraus]))
    forms = [qi.Kraus, qi.Choi, qi.SuperOp, qi.Stinespring]
    if sizes in [(2, 2), (4, 4)]:
        forms += [qi.PTM, qi.Chi]
    for form in forms:
        assert_choi_state(form(qi.Kraus(kraus)), kraus)
        assert_choi_state(form(general), kraus, sizes)


@pytest.mark.parametrize("sizes", SIZES)
def test_every_form_of_qutip(sizes):
    kraus = random_kraus(*sizes)
    parties = [[2, 2] if levels == 4 else [levels] for levels in sizes[::-1]]
    operators = [qutip.Qobj(k, parties) for k in kraus]
    plain = qutip.kraus_to_super(operators, sparse=True)
    channels = [operators, plain, qutip.to_choi(plain), qutip.to_super(qutip.to_choi(plain))]
    channels += [qutip.kraus_to_choi(operators), qutip.kraus_to_super(operators)]
    if sizes[0] == sizes[1]:
        channels += [qutip.to_kraus(plain), qutip.to_stinespring(plain)]
    if sizes in [(2, 2), (4, 4)]:
        channels += [qutip.to_chi(plain), qutip.to_superpauli(plain)]
    for channel in channels:
        assert_choi_state(channel, kraus)


def test_a_lossy_map_of_qutip_between_unequal_sizes_needs_dims():
    kraus = random_kraus(2, 8)[:2]
    for channel in (by_products(kraus), qutip.kraus_to_choi([qutip.Qobj(k) for k in kraus])):
        with pytest.raises(InputError, match=r"2x8 or 8x2|8x2 or 2x8"):
            as_state(channel)
        assert_choi_state(channel, kraus, (2, 8))


def test_noise_models():
    class QuantumError:
        def to_quantumchannel(self):
            return qi.SuperOp(qi.Kraus(random_kraus(2, 2)))

    assert_choi_state(QuantumError(), random_kraus(2, 2))
    flip = (1 - np.exp(-0.6)) / 2
    kraus = [np.sqrt(1 - flip) * np.eye(4), np.sqrt(flip) * qi.Pauli("XY").to_matrix()]
    assert_choi_state(qi.PauliLindbladMap.from_list([("XY", 0.3)]), kraus)


def test_known_answers():
    for form in (qi.SuperOp, qi.PTM, qi.Chi, qi.Kraus):
        assert ds.check(form(depolarising(0.2)))[0].verdict == "ppt"
        assert ds.check(form(depolarising(0.8)))[0].x == pytest.approx(0.7)
    isometry = qi.Choi(qi.Kraus(random_kraus(2, 8, 1)))
    assert ds.check(isometry)[0].x == pytest.approx(1)
    assert ds.m_concurrence(isometry) == pytest.approx(1)
    dephasing = 0.8 * qutip.to_super(qutip.qeye(2)) + 0.2 * qutip.to_super(qutip.sigmaz())
    for channel in (dephasing, qutip.to_choi(dephasing)):
        assert ds.check(channel)[0].x == pytest.approx(0.6)


@pytest.mark.parametrize("make", [lambda kraus: qi.SuperOp(qi.Kraus(kraus)), by_products])
@pytest.mark.parametrize("dims", [None, (2, 3)])
def test_every_function_takes_a_channel(make, dims):
    kraus = random_kraus(2, 3, 2)
    channel = make(kraus)
    answers = [
        lambda rho, dims: ds.check(rho, dims)[0].x,
        lambda rho, dims: ds.check_many([rho, rho], dims)[1][0].x,
        lambda rho, dims: ds.check(ds.State(rho, (2, 3), 1e-9), dims, nearest=True)[0].x,
        lambda rho, dims: ds.threshold(rho, ("noise", 0, 1), dims=dims)[0].threshold,
        lambda rho, dims: ds.concurrence_bound(rho, dims).b_plain,
        lambda rho, dims: ds.concurrence_terms(rho, dims),
        lambda rho, dims: Caller(lambda: rho, "mine", {}, {"dims": dims}, frozenset()).state_at({}).matrix,
    ]
    for answer in answers:
        assert answer(channel, dims) == pytest.approx(answer(literal(kraus), (2, 3)), abs=1e-6)
    with pytest.raises(InputError, match="not pure"):
        ds.m_concurrence(channel, dims)


@pytest.mark.parametrize("form", [qi.Choi, qi.SuperOp, qi.PTM, qi.Chi, qi.Kraus])
@pytest.mark.parametrize("spoil", [lambda data: data.round(4), lambda data: data.astype(np.complex64)])
def test_delta_covers_the_rounding_of_any_form(form, spoil):
    kraus = random_kraus(2, 2, 4)
    data = spoil(np.array(form(qi.Kraus(kraus)).data))
    state = as_state(form(list(data) if form is qi.Kraus else data))
    assert 1e-10 < np.linalg.norm(state.matrix - literal(kraus)) < state.precision < 2e-3


def test_a_typed_channel_is_exact():
    damping = np.array([[1, 0, 0, 0.9], [0, 0, 0, 0], [0, 0, 0.19, 0], [0.9, 0, 0, 0.81]])
    assert as_state(qi.Choi(damping)).precision < 1e-13


def test_a_map_that_is_not_completely_positive_is_no_state():
    with pytest.raises(NotAState, match="not completely positive"):
        as_state(qi.Kraus(qi.PTM(np.diag([1, 1, -1, 1]))))


@pytest.mark.parametrize(
    ("operator", "words"),
    [
        (qi.Operator(CXGate()), "Operator is here a unitary gate.*Choi"),
        (qi.Pauli("II"), "Pauli is no state"),
        (qi.SparsePauliOp(["XX", "ZI"]), "SparsePauliOp is here a Hamiltonian"),
        (CXGate(), "CXGate is no state"),
        (QuantumCircuit(2), "QuantumCircuit is no state"),
        (qi.Clifford(CXGate()), "Clifford is no state"),
        (qutip.gates.cnot(), "unitary gate.*to_super"),
        (qutip.Qobj(np.eye(3, 2)), "from 2 to 3 levels"),
        (2 * qutip.tensor(qutip.sigmax(), qutip.sigmaz()), "Hamiltonian"),
        (qutip.liouvillian(qutip.sigmax(), [qutip.sigmam()]), "Liouvillian.*expm"),
        (qutip.QobjEvo(qutip.qeye([2, 2])), "QobjEvo"),
        ([qutip.fock_dm(2, 0), qutip.fock_dm(2, 1)], "check_many.*kraus_to_super"),
    ],
)
def test_operators_are_refused_by_name(operator, words):
    with pytest.raises(InputError, match=words):
        as_state(operator, nearest=True)


def test_an_operator_that_is_a_state_is_read_as_one():
    rho = literal(random_kraus(4, 4))
    for operator in (qi.Operator(rho), qi.SparsePauliOp.from_operator(rho, atol=0, rtol=0), qutip.Qobj(rho)):
        state = as_state(operator)
        assert state.dims == (4, 4)
        assert np.allclose(state.matrix, rho)
    assert as_state(qi.Operator(rho, (8, 2), (8, 2))).dims == (2, 8)
    for identity in (qi.Operator(np.eye(4)), qutip.qeye([2, 2])):
        with pytest.warns(Notice, match="white noise; for the identity gate"):
            assert ds.check(identity)[0].verdict == "ppt"


def test_restricted_states_are_read_in_the_full_space():
    amplitudes = {(0, 0, 0): 0.5, (1, 0, 0): 0.5j, (0, 2, 0): -0.5, (0, 1, 1): 0.5}
    ket = sum(value * qutip.enr_fock([2, 3, 2], 2, levels) for levels, value in amplitudes.items())
    full = sum(value * qutip.basis([2, 3, 2], list(levels)) for levels, value in amplitudes.items())
    for restricted in (ket, ket.dag(), ket.proj(), qutip.operator_to_vector(ket.proj())):
        state = as_state(restricted)
        assert state.dims == (2, 3, 2)
        assert np.allclose(state.matrix, full.proj().full())
    spin = qutip.basis(2, 1)
    assert np.allclose(as_state(qutip.tensor(spin, ket)).matrix, qutip.tensor(spin, full).proj().full())
    product = qutip.enr_fock([2, 2, 2], 1, [0, 0, 0]) + qutip.enr_fock([2, 2, 2], 1, [1, 0, 0])
    assert {result.verdict for result in ds.check(product)} == {"ppt"}
    with pytest.raises(InputError, match="excitation-restricted"):
        as_state(qutip.to_super(product.proj()))


def test_dims_that_do_not_fit_are_never_replaced_by_a_guess():
    class Restricted:
        dims = (2, 2, 2)

        def __array__(self, dtype=None, copy=None):
            return np.eye(4) / 4

    with pytest.raises(InputError, match="do not fit"):
        as_state(Restricted())
    with pytest.raises(InputError, match="do not fit"):
        as_state(qutip.direct_sum([qutip.basis(2), qutip.basis(2)]))


def test_the_rows_of_one_channel_or_gate_are_no_kets():
    for single in (qi.SuperOp(depolarising(0.2)), qi.Operator(CXGate()), qutip.to_super(qutip.qeye(2))):
        with pytest.raises(InputError, match="not one"):
            ds.check_many(single, (2, 2))
