"""An input's δ is neither blown up by short numbers nor too small for how its numbers were made."""

import json
import warnings

import numpy as np
import pytest
import qutip
from qiskit.quantum_info import DensityMatrix, Statevector

import distillscan as ds
import naive
import samples

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BELL = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2
SOLVED = BELL + np.diag([0, 3e-8, -3e-8, 0])


def verdict(rho, dims=None, **options):
    return ds.check(rho, dims, starts=8, **options)[0].verdict


def product_ket(rng, dims=(2, 2)):
    return np.kron(*(samples.isometry(rng, d, 1)[:, 0] for d in dims))


def barely_ppt(rng):
    rho = samples.state(rng, 4, 2)
    lowest = np.linalg.eigvalsh(naive.partial_transpose(rho, (2, 2)))[0]
    return (rho - lowest * np.eye(4)) / (1 - 4 * lowest)


@pytest.mark.parametrize(
    ("real", "imaginary", "most"),
    [
        ("0.5 0 0 0.312340\n0 0.123450 0 0\n0 0 0.0 0\n0.312340 0 0 0.376550", None, 1e-5),
        ("0.5 0 0 0.3\n0 3e-08 0 0\n0 0 0 0\n0.3 0 0 0.5", None, 1e-7),
        (
            "0.4123456789 0 0 0.3\n0 0 0 0\n0 0 0 0\n0.3 0 0 0.5876543211",
            "0.0 0.0 0.0 0.2\n" + 2 * "0.0 0.0 0.0 0.0\n" + "-0.2 0.0 0.0 0.0",
            1e-9,
        ),
    ],
)
def test_a_short_number_among_long_ones_is_as_good_as_they_are(here, real, imaginary, most):
    (here / "rho_re.txt").write_text(real)
    if imaginary:
        (here / "rho_im.txt").write_text(imaginary)
    assert ds.read_state("rho_re.txt").precision < most


@pytest.mark.parametrize(
    "wrap",
    [
        np.asarray,
        lambda v: v.astype(complex),
        Statevector,
        lambda v: qutip.Qobj(v, [[2, 2], [1]]),
        lambda v: ds.State(np.outer(v, v.conj()), (2, 2)),
        lambda v: DensityMatrix(np.outer(v, v.conj())),
    ],
)
def test_single_precision_stays_single_when_widened(rng, wrap):
    assert {verdict(wrap(product_ket(rng).astype(np.complex64))) for _ in range(10)} == {"ppt"}


@pytest.mark.parametrize("spell", ["{:.18e}".format, "{:.17g}".format, "{:.10g}".format, str])
def test_single_precision_stays_single_when_printed(here, rng, spell):
    for _ in range(10):
        rho = barely_ppt(rng).astype(np.complex64)
        rows = [" ".join(spell(part) for z in row for part in (z.real, z.imag)) for row in rho]
        (here / "rho.txt").write_text("\n".join(rows))
        assert verdict(ds.read_state("rho.txt")) == "ppt"


@pytest.mark.parametrize("distinct", [1, 500])
def test_five_hundred_local_gates_in_single_precision_entangle_nothing(rng, distinct):
    for _ in range(5):
        gates = [np.kron(samples.isometry(rng, 2, 2), samples.isometry(rng, 4, 4)) for _ in range(distinct)]
        ket = product_ket(rng, (2, 4)).astype(np.complex64)
        rho = np.outer(ket, ket.conj())
        for gate in np.array(500 // distinct * gates, np.complex64):
            ket, rho = gate @ ket, gate @ rho @ gate.conj().T
        assert verdict(ket, (2, 4)) == verdict(rho, (2, 4)) == "ppt"


@pytest.mark.parametrize("style", ["{:.3f}", "{:.4f}", "{:.8f}", "{:.4g}", "{:.7g}"])
def test_visibly_rounded_binary_numbers_count_as_printed(rng, style):
    rounded = np.vectorize(lambda x: float(style.format(x)))
    for _ in range(15):
        rho = barely_ppt(rng)
        assert verdict(rounded(rho.real) + 1j * rounded(rho.imag), (2, 2)) == "ppt"


@pytest.mark.parametrize(
    "rho",
    [
        [1, 0, 0, 1e-5],
        [0.6, 0, 0, 0.8],
        ds.family("isotropic", d=2, alpha=0.3334).matrix.round(5),
        np.diag([0.2, 0.1, 0.3, 0.4]) + 0.25 * np.fliplr(np.diag([1, 0, 0, 1])),
    ],
)
def test_short_exact_numbers_stay_exact(rho):
    (result,) = ds.check(rho, (2, 2))
    assert result.verdict == "distillable" and result.state.precision < 1e-13


def test_every_function_takes_a_precision_or_the_nearest_state():
    angles = np.zeros((2, 2, 0))
    calls = [
        lambda **options: ds.check(SOLVED, (2, 2), **options)[0].x,
        lambda **options: ds.check(ds.State(SOLVED, (2, 2)), **options)[0].x,
        lambda **options: ds.concurrence_bound(SOLVED, (2, 2), **options).b_opt,
        lambda **options: ds.concurrence_terms(SOLVED, (2, 2), **options).max(),
        lambda **options: ds.x1212(SOLVED, (2, 2), angles, angles, **options),
        lambda **options: 2 * ds.density_matrix(*ds.density_angles(SOLVED, **options))[0, 3].real,
    ]
    for call in calls:
        assert call(precision=1e-6) == pytest.approx(1, abs=1e-6) == call(nearest=True)
        with pytest.raises(ds.InputError, match="negative"):
            call(precision=1e-9)
    for call in calls[:-1]:  # angles carry no δ that could cover a solver's error
        assert call() == pytest.approx(1, abs=1e-6)


def test_a_witness_too_weak_for_the_precision_says_so(cli):
    arguments = "check", "werner:alpha=0.9", "--precision", 0.3
    assert "too coarse" in cli(*arguments).stdout
    report = json.loads(cli(*arguments, "--json").stdout)
    assert report["precision"] == pytest.approx(0.3) and report["results"][0]["verdict"] == "undecided"
    assert report["results"][0]["radius"] == pytest.approx(0.8 / 6.3 / 1.01)
    assert "no witness was found" in cli("check", "werner:alpha=0.45").stdout


@pytest.mark.parametrize("copies", [1, 2])
def test_the_radius_is_where_the_verdict_ends(rng, copies):
    rho = samples.filtered(rng, ds.family("bc", b=0.195 if copies == 1 else 0.187, c=0).matrix, (3, 3), 2)
    radius = ds.check(rho, (3, 3), copies)[-1].radius
    verdicts = [ds.check(rho, (3, 3), copies, precision=share * radius)[-1].verdict for share in (0.99, 1.01)]
    assert verdicts == ["distillable", "undecided"]


def test_a_proof_as_small_as_a_solvers_error_gets_a_notice(here, threads):
    ket = np.array([1, 0, 0, np.pi * 1e-7])
    with pytest.warns(UserWarning, match=r"right to within δ = 3.1e-07.*void the proof"):
        assert verdict(ket, (2, 2)) == "distillable"
    with warnings.catch_warnings(action="error"):
        ds.check(ket / np.linalg.norm(ket), (2, 2), precision=1e-9)
        ds.check(BELL, (2, 2))
        ds.check(ds.family("werner", alpha=0.5001))
    np.save("kets.npy", [BELL, np.outer(ket, ket)])
    ds.run_scan({"state": {"stack": "kets.npy"}, "search": {}}, "out.h5", executor=threads)
    caveat = "weakest witness or certificate, at index=1, holds only if the matrix is right to within δ = 3.1e-07"
    assert caveat in ds.show("out.h5")
