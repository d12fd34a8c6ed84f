"""Named families of states. Each builder takes its real parameters as arrays of shape (points, 1, 1)."""

import functools
import itertools
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

Values = np.ndarray


@dataclass(frozen=True)
class Family:
    build: Callable[..., np.ndarray]
    dims: Callable[..., tuple[int, ...]]  # from the sizes
    formula: str
    ranges: str
    parameters: tuple[str, ...]  # real numbers; any can be an axis
    sizes: dict[str, int] = field(default_factory=dict)  # whole numbers that fix the dims, with defaults
    optional: Callable[..., Sequence[str]] = lambda **_: ()  # further parameters, from the sizes
    takes_weights: bool = False  # whether `weights` may give all the optional parameters as one list
    alternative: "Family | None" = None  # the same states by other parameters, which are given in place of these

    def written_in(self, names: Collection[str]) -> "Family":
        """The alternative, if one of its parameters is named."""
        if self.alternative and any(name in names for name in self.alternative.parameters):
            return self.alternative
        return self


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


def _weighted(projector: np.ndarray, weight: Values) -> np.ndarray:
    """Uniform on a subspace, which has this weight, and uniform on its complement."""
    complement = np.eye(len(projector)) - projector
    return weight * projector / projector.trace() + (1 - weight) * complement / complement.trace()


def _werner_by_fidelity(d: int, fidelity: Values) -> np.ndarray:
    _, antisymmetric = _exchange_projectors(d)
    return _weighted(antisymmetric, fidelity)


def _isotropic_by_fidelity(d: int, fidelity: Values) -> np.ndarray:
    return _weighted(_bell(d), fidelity)


def _two_bell(alpha: Values, beta: Values) -> np.ndarray:
    return alpha * _bell(3) + beta * _bell(3, 1) + (1 - alpha - beta) * np.eye(9) / 9


def _bc(d: int, b: Values, c: Values) -> np.ndarray:
    symmetric, antisymmetric = _exchange_projectors(d)
    equal = np.diag(_shifted(d, 0))
    return (1 / d - (b + c) * (d - 1) / 2) * equal + b * antisymmetric + c * (symmetric - equal)


def _watrous(d: int, epsilon: Values) -> np.ndarray:
    def twice(projector: np.ndarray) -> np.ndarray:
        pairs = np.kron(projector, projector).reshape(8 * [d])
        return pairs.transpose(0, 2, 1, 3, 4, 6, 5, 7).reshape(d**4, d**4)

    symmetric, antisymmetric = map(twice, _exchange_projectors(d))
    weight = (d + 1 + epsilon) / (d - 1)
    return (weight * antisymmetric + symmetric) / (weight * antisymmetric.trace() + symmetric.trace())


def _horodecki(alpha: Values) -> np.ndarray:
    up = np.diag(_shifted(3, 1)) / 3
    down = np.diag(_shifted(3, -1)) / 3
    return (2 * _bell(3) + alpha * up + (5 - alpha) * down) / 7


def _noisy(state: np.ndarray, p: Values | float) -> np.ndarray:
    return p * state / state.trace() + (1 - p) * np.eye(len(state)) / len(state)


def _superposition(levels: list[int], parties: int) -> np.ndarray:
    vector = np.isin(np.arange(2**parties), levels).astype(float)
    return np.outer(vector, vector)


def _ghz(parties: int, p: Values) -> np.ndarray:
    return _noisy(_superposition([0, 2**parties - 1], parties), p)


def _w(parties: int, p: Values) -> np.ndarray:
    return _noisy(_superposition([2**party for party in range(parties)], parties), p)


def _smolin(p: Values) -> np.ndarray:
    fourth_powers = [functools.reduce(np.kron, 4 * [pauli]).real for pauli in _PAULIS]
    return _noisy(sum(fourth_powers, np.zeros((16, 16))), p)


def _bell_names(d: int) -> list[str]:
    separator = "_" if d > 10 else ""
    return [f"p{k}{separator}{shift}" for k, shift in itertools.product(range(d), repeat=2)]


def _bell_diagonal(d: int, **weights: Values) -> np.ndarray:
    total = np.eye(d * d) / d**2
    for name, (k, shift) in zip(_bell_names(d), itertools.product(range(d), repeat=2), strict=True):
        if name in weights:
            vector = np.repeat(np.exp(2j * np.pi * k * np.arange(d) / d), d) * _shifted(d, shift)
            projector = np.real_if_close(np.outer(vector, vector.conj()) / d)
            total = total + weights[name] * ((projector + projector.conj().T) / 2 - np.eye(d * d) / d**2)
    return total


def _dur_cirac(parties: int, delta: Values, **weights: Values) -> np.ndarray:
    last = 2**parties - 1
    ends = _superposition([0, last], parties)
    total = np.diag(ends.diagonal()) / 2 + delta * (ends - np.diag(ends.diagonal())) / 2
    for name, weight in weights.items():
        level = 2 * int(name[1:])
        total = total + weight * np.diag(_superposition([level, last - level], parties).diagonal() - ends.diagonal())
    return total


def _tiles(p: Values | float = 1.0) -> np.ndarray:
    ket0, ket1, ket2 = np.eye(3)
    uniform = ket0 + ket1 + ket2
    basis = [(ket0, ket0 - ket1), (ket0 - ket1, ket2), (ket2, ket1 - ket2), (ket1 - ket2, ket0), (uniform, uniform)]
    vectors = [np.kron(*pair) for pair in basis]
    return _noisy(np.eye(9) - sum(np.outer(vector, vector) / (vector @ vector) for vector in vectors), p)


def _edge_state(weight: Values, coupled: np.ndarray, first: int, second: int) -> np.ndarray:
    """P. Horodecki's two PPT entangled families share this formula."""
    ends = np.isin(np.arange(len(coupled)), [first, second]).astype(float)
    rho = weight * coupled + (1 - weight) / 2 * np.diag(ends)
    rho = rho + np.sqrt(1 - weight**2) / 2 * (np.outer(ends, ends) - np.diag(ends))
    return rho / np.trace(rho, axis1=1, axis2=2)[:, None, None]


def _horodecki_3x3(a: Values) -> np.ndarray:
    return _edge_state(a, np.maximum(np.eye(9), 3 * _bell(3)), 6, 8)


def _horodecki_2x4(b: Values) -> np.ndarray:
    return _edge_state(b, np.eye(8) + np.eye(8, k=5) + np.eye(8, k=-5), 4, 7)


def _amplitude_damping(gamma: Values) -> np.ndarray:
    ground, decayed, excited = (np.diag(np.eye(4)[level]) for level in (0, 2, 3))
    coherence = 2 * _bell(2) - ground - excited
    return (ground + gamma * decayed + (1 - gamma) * excited + np.sqrt(1 - gamma) * coherence) / 2


def _qubits(parties: int) -> tuple[int, ...]:
    return (2,) * parties


def _by_fidelity(build: Callable[..., np.ndarray], formula: str) -> Family:
    return Family(build, lambda d: (d, d), formula, "0 ≤ fidelity ≤ 1", ("fidelity",), {"d": 3})


_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_NOISE_RANGE = "−1/(2^parties − 1) ≤ p ≤ 1"

NOTATION = "F is the swap, P the projector on Σ|ii⟩/√d, and S, R = (1 ± F)/2."

FAMILIES = {
    "werner": Family(
        _werner,
        lambda d: (d, d),
        "(1 − αF)/(d² − dα)",
        "−1 ≤ alpha ≤ 1",
        ("alpha",),
        {"d": 3},
        alternative=_by_fidelity(
            _werner_by_fidelity, "f R/tr R + (1 − f) S/tr S, with f the fidelity; for qubits R is the singlet"
        ),
    ),
    "isotropic": Family(
        _isotropic,
        lambda d: (d, d),
        "αP + (1 − α)/d²",
        "−1/(d² − 1) ≤ alpha ≤ 1",
        ("alpha",),
        {"d": 3},
        alternative=_by_fidelity(_isotropic_by_fidelity, "fP + (1 − f)(1 − P)/(d² − 1), with f the fidelity"),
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
    "bell-diagonal": Family(
        _bell_diagonal,
        lambda d: (d, d),
        "Σ pkl Pkl plus white noise, with Pkl the projector on Σ exp(2πi jk/d) |j, j+l⟩/√d",
        "any of p00, p01, … (0 if not given) with each pkl ≥ (Σp − 1)/d²",
        (),
        {"d": 3},
        _bell_names,
        takes_weights=True,
    ),
    "dur-cirac": Family(
        _dur_cirac,
        _qubits,
        "GHZ-diagonal: delta = λ₀⁺ − λ₀⁻, and lj weighs each of (|j, 0⟩ ± |not j, 1⟩)/√2",
        "any of l1, l2, … ≥ 0 (0 if not given) and |delta| ≤ 1 − 2Σl",
        ("delta",),
        {"parties": 3},
        lambda parties: [f"l{j}" for j in range(1, 2 ** (parties - 1))],
    ),
    "amplitude-damping": Family(
        _amplitude_damping,
        lambda: (2, 2),
        "P for two qubits, after the second has decayed from |1⟩ to |0⟩ with probability γ",
        "0 ≤ gamma ≤ 1",
        ("gamma",),
    ),
    "tiles": Family(
        _tiles,
        lambda: (3, 3),
        "p (1 − Σ|Tiles⟩⟨Tiles|)/4 plus white noise; PPT",
        "−4/5 ≤ p ≤ 1 (1 if not given)",
        (),
        {},
        lambda: ["p"],
    ),
    "horodecki-3x3": Family(
        _horodecki_3x3, lambda: (3, 3), "P. Horodecki's PPT entangled qutrits", "0 ≤ a ≤ 1", ("a",)
    ),
    "horodecki-2x4": Family(
        _horodecki_2x4, lambda: (2, 4), "P. Horodecki's PPT entangled 2 × 4 state", "0 ≤ b ≤ 1", ("b",)
    ),
}
