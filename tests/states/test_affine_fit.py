"""Affine families are found from the matrices alone, and what is not affine is refused."""

import re
from dataclasses import replace

import numpy as np
import pytest

import distillscan as ds
from distillscan.direct.varied import source_of
from distillscan.errors import InputError
from distillscan.states.grid import Grid
from distillscan.states.sources.affine_fit import NotAffine, affine_family, family_faults
from distillscan.states.sources.custom import mixture_source

BELL = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2
OTHER = np.outer([0, 1, 1j, 0], [0, 1, -1j, 0]) / 2
WHITE = np.eye(4) / 4
T = (("t", 0.0, 1.0),)
ST = (("s", 0.0, 1.0), ("t", 0.0, 1.0))

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")


def mixed(t, s=0.0):
    return t * BELL + s * OTHER + (1 - s - t) * WHITE


def fitted(state, ranges, fixed=None, **reading):
    source, ranges = source_of(state, ranges, fixed or {}, **reading)
    return affine_family(source, {}, ranges)


def matrix_at(family, **values):
    return family.at(family.points_of(values)[None])[0][0]


@pytest.mark.parametrize(
    ("name", "ranges", "fixed"),
    [
        ("bc", (("b", 0.16, 0.2), ("c", 0.0, 0.024)), {}),
        ("bc", (("b", 0.18, 0.18 + 1e-9),), {"c": 0}),
        ("werner", (("alpha", -1.0, 1.0),), {"d": 2}),
        ("isotropic", (("alpha", 0.0, 1.0),), {"d": 4}),
        ("watrous", (("epsilon", -1.0, 3.0),), {"d": 2}),
        ("horodecki", (("alpha", 0.0, 5.0),), {}),
        ("bell-diagonal", tuple((name, 0.0, 0.2) for name in ("p00", "p01", "p10", "p22")), {}),
    ],
)
def test_a_named_family_is_fitted_to_rounding(name, ranges, fixed):
    family = fitted(name, ranges, fixed)
    values = {key: low + 0.37 * (high - low) for key, low, high in ranges}
    assert np.linalg.norm(matrix_at(family, **values) - ds.family(name, **fixed, **values).matrix) < family.delta
    assert family.delta < 3e-14
    assert family.least_trace > 0
    assert np.array_equal(family.matrices, family.matrices.conj().swapaxes(1, 2))


@pytest.mark.parametrize(
    "function",
    [
        mixed,
        lambda s, t: (1 + np.exp(s * t)) * mixed(t, s),
        lambda s, t: mixed(t, s) if np.linalg.eigvalsh(mixed(t, s))[0] >= 0 else None,
        lambda s, t: ds.State(mixed(t, s), (2, 2)),
    ],
    ids=["plain", "unnormalised", "None", "State"],
)
def test_a_function_may_leave_the_states(function):
    family = fitted(function, ST)
    assert np.linalg.norm(matrix_at(family, s=0.9, t=0.8) - mixed(0.8, 0.9)) < family.delta < 3e-14


def test_round_corners_and_barely_negative_matrices_do_not_coarsen_the_precision():
    assert fitted(mixed, (("s", 0.111, 0.313), ("t", 0.123, 0.457))).delta < 3e-14
    assert fitted(mixed, (("t", 1 - 1e-6, 1 + 1e-6),)).delta < 3e-14


def test_a_parameter_without_effect_keeps_the_factor_constant():
    assert abs(fitted(lambda t: mixed(0.3), T).matrices[1]).max() < 1e-15


@pytest.mark.parametrize(
    ("state", "ranges"),
    [
        (lambda t: mixed(abs(t - 0.3)), T),
        (lambda t: mixed(t / 2, 1e-7 * t**2), T),
        (lambda t: [np.cos(t), 0, 0, np.sin(t)], T),
        (lambda t: None if 0.5 < t < 0.51 else mixed(t), T),
        (lambda s, t: mixed(s * t), ST),
        ("amplitude-damping", (("gamma", 0.1, 0.2),)),
        ("horodecki-3x3", (("a", 0.1, 0.9),)),
        ("werner", (("alpha", 0.0, 4.0),)),
        ("isotropic", (("alpha", 0.0, 1.0), ("noise", 0.0, 1.0))),
    ],
)
def test_what_is_not_affine_is_refused(state, ranges):
    with pytest.raises(NotAffine, match=rf"at {ranges[0][0]} = .* grid"):
        fitted(state, ranges)


def test_the_refusal_points_into_a_small_corner():
    with pytest.raises(NotAffine) as refusal:
        fitted(lambda s, t: mixed(t / 2, s / 2 - max(0, 0.002 - s - t)), ST)
    s, t = map(float, re.search(r"at s = (\S+), t = (\S+) ", str(refusal.value)).groups())
    assert s + t < 0.002


def test_a_function_that_raises_is_quoted():
    with pytest.raises(InputError, match=r"t=0\.\d+\) raised ZeroDivisionError"):
        fitted(lambda t: mixed(t) if t < 0.5 else 1 / 0, T)


def test_the_precision_of_the_inputs_allows_a_misfit_and_grows_by_it():
    assert 2**-15 < fitted(lambda t: mixed(t).astype(np.complex64), T).delta < 1.1 * 2**-15

    def bent(t):
        return mixed(t / 2, 1e-4 * t**2)

    family = fitted(bent, T, precision=1e-3)
    assert 1e-3 + np.linalg.norm(matrix_at(family, t=1) - bent(1)) < family.delta < 1.2e-3
    with pytest.raises(NotAffine):
        fitted(bent, T, precision=1e-6)


def test_weights_beyond_one_magnify_the_precision_of_a_mixture():
    part, rest = (ds.State(matrix, (2, 2), 0.01) for matrix in (BELL, WHITE))
    source = mixture_source({"t": part}, rest, {}, Grid({"t": np.zeros(1)}))
    assert 0.05 <= affine_family(source, {}, (("t", -2.0, 1.0),)).delta < 0.0501


def test_a_sympy_matrix_takes_fixed_symbols_and_any_names():
    sympy = pytest.importorskip("sympy")
    alpha, odd = sympy.Symbol("α"), sympy.Symbol("1/0; x")
    matrix = sympy.eye(4) + alpha * sympy.Matrix(BELL) + odd * sympy.Matrix(OTHER) / 3.0
    family = fitted(matrix, (("alpha", 0.0, 2.0),), {"1/0; x": "3/2"})
    assert np.linalg.norm(matrix_at(family, α=1) - (np.eye(4) + BELL + OTHER / 2) / 5.5) < family.delta < 3e-14
    with pytest.raises(InputError, match="needs a value for 1/0; x"):
        fitted(matrix, (("alpha", 0.0, 2.0),))
    with pytest.raises(InputError, match="no definition"):
        fitted(sympy.eye(4) * sympy.Function("f")(alpha), (("alpha", 0.0, 2.0),))


def test_a_function_in_a_file_can_be_mixed_with_noise(tmp_path):
    (tmp_path / "mine.py").write_text("def ket(x):\n    return [1, 0, 0, x]\n")
    family = fitted(f"{tmp_path}/mine.py:ket", (("Noise", 0.0, 1.0),), {"x": 1})
    assert np.linalg.norm(matrix_at(family, noise=0.25) - mixed(0.75)) < family.delta < 3e-14


def test_a_stored_family_must_cover_the_named_one():
    source, ranges = source_of("bc", (("b", 0.16, 0.2),), {"c": 0}, precision=1e-6)
    family = affine_family(source, {}, ranges)
    assert family_faults(source, {}, family) == []
    assert family_faults(source, {"c": 1e-9}, family)
    assert family_faults(source, {}, replace(family, delta=0.9e-6))
    assert family_faults(source, {}, replace(family, delta=np.nan))
    assert family_faults(source, {}, replace(family, matrices=-family.matrices))
