"""Named families of states. Each builder takes its real parameters as arrays of shape (points, 1, 1)."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError, one_of, unknown, whole_number
from .numbers import exact_number
from .state import MAX_ORDER, State, require_order, rounding

Values = np.ndarray


@dataclass(frozen=True)
class Family:
    build: Callable[..., np.ndarray]
    dims: Callable[..., tuple[int, ...]]  # from the sizes
    formula: str
    ranges: str
    parameters: tuple[str, ...]  # real numbers; any can be an axis
    sizes: dict[str, int] = field(default_factory=dict)  # whole numbers that fix the dims, with defaults


def _swap(d: int) -> np.ndarray:
    return np.eye(d * d).reshape(d, d, d, d).transpose(0, 1, 3, 2).reshape(d * d, d * d)


def _shifted(d: int, shift: int) -> np.ndarray:
    """Σ|i, i + shift⟩."""
    return np.roll(np.eye(d), shift, axis=1).ravel()


def _bell(d: int, shift: int = 0) -> np.ndarray:
    return np.outer(_shifted(d, shift), _shifted(d, shift)) / d


def _exchange_projectors(d: int) -> tuple[np.ndarray, np.ndarray]:
    """Onto the symmetric and the antisymmetric subspace."""
    return (np.eye(d * d) + _swap(d)) / 2, (np.eye(d * d) - _swap(d)) / 2


def _werner(d: int, alpha: Values) -> np.ndarray:
    return (np.eye(d * d) - alpha * _swap(d)) / (d * d - d * alpha)


def _isotropic(d: int, alpha: Values) -> np.ndarray:
    return alpha * _bell(d) + (1 - alpha) * np.eye(d * d) / d**2


def _two_bell(alpha: Values, beta: Values) -> np.ndarray:
    return alpha * _bell(3) + beta * _bell(3, 1) + (1 - alpha - beta) * np.eye(9) / 9


def _bc(d: int, b: Values, c: Values) -> np.ndarray:
    (symmetric, antisymmetric), equal = _exchange_projectors(d), np.diag(_shifted(d, 0))
    return (1 / d - (b + c) * (d - 1) / 2) * equal + b * antisymmetric + c * (symmetric - equal)


def _watrous(d: int, epsilon: Values) -> np.ndarray:
    def twice(projector: np.ndarray) -> np.ndarray:
        pairs = np.kron(projector, projector).reshape(8 * [d])
        return pairs.transpose(0, 2, 1, 3, 4, 6, 5, 7).reshape(d**4, d**4)

    symmetric, antisymmetric = map(twice, _exchange_projectors(d))
    weight = (d + 1 + epsilon) / (d - 1)
    return (weight * antisymmetric + symmetric) / (weight * antisymmetric.trace() + symmetric.trace())


def _horodecki(alpha: Values) -> np.ndarray:
    up, down = np.diag(_shifted(3, 1)) / 3, np.diag(_shifted(3, -1)) / 3
    return (2 * _bell(3) + alpha * up + (5 - alpha) * down) / 7


def _noisy(state: np.ndarray, p: Values) -> np.ndarray:
    return p * state / state.trace() + (1 - p) * np.eye(len(state)) / len(state)


def _superposition(levels: list[int], parties: int) -> np.ndarray:
    vector = np.isin(np.arange(2**parties), levels).astype(float)
    return np.outer(vector, vector)


def _ghz(parties: int, p: Values) -> np.ndarray:
    return _noisy(_superposition([0, 2**parties - 1], parties), p)


def _w(parties: int, p: Values) -> np.ndarray:
    return _noisy(_superposition([2**party for party in range(parties)], parties), p)


def _smolin(p: Values) -> np.ndarray:
    return _noisy(sum((functools.reduce(np.kron, 4 * [pauli]).real for pauli in _PAULIS), np.zeros((16, 16))), p)


def _qubits(parties: int) -> tuple[int, ...]:
    return (2,) * parties


_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_NOISE_RANGE = "−1/(2^parties − 1) ≤ p ≤ 1"

NOTATION = "F is the swap, P the projector on Σ|ii⟩/√d, and S, R = (1 ± F)/2."

FAMILIES = {
    "werner": Family(_werner, lambda d: (d, d), "(1 − αF)/(d² − dα)", "−1 ≤ alpha ≤ 1", ("alpha",), {"d": 3}),
    "isotropic": Family(
        _isotropic, lambda d: (d, d), "αP + (1 − α)/d²", "−1/(d² − 1) ≤ alpha ≤ 1", ("alpha",), {"d": 3}
    ),
    "two-bell": Family(
        _two_bell,
        lambda: (3, 3),
        "αP + βP′ + (1 − α − β)/9, with P′ the projector on Σ|i, i+1⟩/√3",
        "the triangle (1, 0), (0, 1), (−1/7, −1/7)",
        ("alpha", "beta"),
    ),
    "bc": Family(
        _bc,
        lambda d: (d, d),
        "a Σ|ii⟩⟨ii| + bR + c(S − Σ|ii⟩⟨ii|), a = 1/d − (b + c)(d − 1)/2",
        "b, c ≥ 0 and b + c ≤ 2/(d² − d)",
        ("b", "c"),
        {"d": 3},
    ),
    "watrous": Family(
        _watrous,
        lambda d: (d * d, d * d),
        "∝ (d + 1 + ε)/(d − 1) R ⊗ R + S ⊗ S, regrouped as A₁A₂ | B₁B₂",
        "epsilon ≥ −(d + 1)",
        ("epsilon",),
        {"d": 3},
    ),
    "horodecki": Family(
        _horodecki,
        lambda: (3, 3),
        "(2P + α s₊ + (5 − α) s₋)/7, s± = Σ|i, i±1⟩⟨i, i±1|/3",
        "0 ≤ alpha ≤ 5",
        ("alpha",),
    ),
    "ghz": Family(_ghz, _qubits, "p |GHZ⟩⟨GHZ| plus white noise", _NOISE_RANGE, ("p",), {"parties": 3}),
    "w": Family(_w, _qubits, "p |W⟩⟨W| plus white noise", _NOISE_RANGE, ("p",), {"parties": 3}),
    "smolin": Family(_smolin, lambda: _qubits(4), "p (1 + X⁴ + Y⁴ + Z⁴)/16 plus white noise", "−1/3 ≤ p ≤ 1", ("p",)),
}


def settle_parameters(
    name: Any, given: Mapping[str, Any], axes: tuple[str, ...] = ()
) -> tuple[dict[str, Any], tuple[int, ...]]:
    """Check a family's fixed parameters and the names of its axes; returns the fixed values and the dims."""
    chosen = FAMILIES[one_of("family", name, FAMILIES)]
    for key in [*given, *axes]:
        if key not in chosen.sizes and key not in chosen.parameters:
            raise unknown(f"parameter of {name}", key, [*chosen.sizes, *chosen.parameters])
    for key in axes:
        if key in chosen.sizes:
            raise InputError(f"{key} sets the size of the state, so it cannot vary; run one scan for each {key}")
        if key in given:
            raise InputError(f"{key} is both fixed and varied; keep one of the two")
    if missing := [key for key in chosen.parameters if key not in given and key not in axes]:
        raise InputError(f"{name} needs a value for {' and '.join(missing)} ({chosen.ranges})")
    sizes = {key: whole_number(key, given.get(key, usual), 2, MAX_ORDER) for key, usual in chosen.sizes.items()}
    dims = chosen.dims(**sizes)
    require_order(math.prod(dims), f"this {name} state")
    return sizes | {key: float(exact_number(key, given[key])) for key in chosen.parameters if key in given}, dims


def family_matrices(name: str, values: Mapping[str, Any], count: int) -> np.ndarray:
    """`count` matrices; a real parameter is one number or an array of that many. They may be unphysical."""
    chosen = FAMILIES[name]
    arrays = {key: np.broadcast_to(values[key], count)[:, None, None] for key in chosen.parameters}
    with np.errstate(all="ignore"):
        matrices = chosen.build(**{key: values[key] for key in chosen.sizes}, **arrays)
    return np.broadcast_to(matrices, (count, *matrices.shape[-2:])).astype(complex)


def family(name: str, /, **parameters: Any) -> State:
    """A member of a named family, such as `family("werner", d=3, alpha=0.6)`."""
    values, dims = settle_parameters(name, parameters)
    (matrix,) = family_matrices(name, values, 1)
    if not np.isfinite(matrix).all() or np.linalg.eigvalsh(matrix)[0] < -rounding(matrix):
        place = ", ".join(f"{key}={value:.10g}" for key, value in values.items())
        raise InputError(f"{name} at {place} is not a state; it needs {FAMILIES[name].ranges}")
    return State(matrix, dims, float(rounding(matrix)))
