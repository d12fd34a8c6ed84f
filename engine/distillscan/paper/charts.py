"""Each parameterisation as a minimal flat vector, with bounds, gradients and sampling, for `scipy.optimize`."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..errors import InputError, whole_number
from ..kernels.paper.composite import chain_gradient, chain_of, chain_pairs, flatten_batch, lam_of, leading_columns
from ..search.starts import gaussian
from ..states.state import dagger
from . import parameterisations as maps
from .validation import finite_array

QUARTER = (0.0, np.pi / 2)
FULL = (0.0, 2 * np.pi)


class _Chart(ABC):
    """A flat vector x holds the rotations, then the relative phases, then any further angles."""

    def __init__(self, d: int, k: int, first: int, further: list[tuple[float, float]]) -> None:
        self.d = d
        self.k = k
        self._pairs = chain_pairs(d, k, first)
        self.bounds = [QUARTER] * len(self._pairs) + [FULL] * len(self._pairs) + further
        self.size = len(self.bounds)

    def _shaped(self, name: str, value: Any, ending: tuple[int, ...], dtype: type = float) -> np.ndarray:
        array = finite_array(name, value, dtype)
        if array.shape[-len(ending) :] != ending:
            raise InputError(f"{name} must end in shape {ending}, not {array.shape}")
        return array

    def _split(self, x: Any) -> tuple[np.ndarray, np.ndarray]:
        """The chain's angles (batch, 2, pairs), and the further ones in x's own batch shape."""
        x = self._shaped("x", x, (self.size,))
        chain, further = np.split(x, [2 * len(self._pairs)], axis=-1)
        return chain.reshape(len(flatten_batch(x, 1)), 2, len(self._pairs)), further

    def _join(self, chain: np.ndarray, further: np.ndarray) -> np.ndarray:
        return np.concatenate([chain.reshape(*further.shape[:-1], 2 * len(self._pairs)), further], axis=-1)

    def _through_chain(self, x: Any, columns: np.ndarray, gradient: np.ndarray, further: np.ndarray) -> np.ndarray:
        flat_columns = flatten_batch(columns, 2)
        flat_gradient = flatten_batch(np.broadcast_to(gradient, columns.shape), 2)
        chain, _ = self._split(x)
        return self._join(chain_gradient(flat_columns, flat_gradient, self._pairs, chain), further)

    def _lam(self, chain: np.ndarray, further: np.ndarray) -> np.ndarray:
        return lam_of(chain, self.d, self.k).reshape(*further.shape[:-1], self.d, self.d)

    def _ginibre(self, count: int | None, seed: Any) -> np.ndarray:
        batch = () if count is None else (whole_number("count", count, 0),)
        return gaussian(np.random.default_rng(seed), (*batch, self.d, self.k))

    @abstractmethod
    def matrix(self, x: Any) -> np.ndarray:
        """The matrix M for a flat vector x. Leading axes are a batch."""

    @abstractmethod
    def gradient(self, x: Any, gradient: Any) -> np.ndarray:
        """∂L/∂x for a real function L, given its `gradient` ∂L/∂Re M + i ∂L/∂Im M at M = matrix(x)."""

    @abstractmethod
    def sample(self, count: int | None = None, seed: Any = None) -> np.ndarray:
        """One random x, or `count` of them, from NumPy's `seed`. Their matrices are unitarily invariant."""


class Unitaries(_Chart):
    """The unitaries U(d) as a flat vector x of d² angles, for an optimiser.

    Parameters
    ----------
    d : int
        The number of levels.

    Attributes
    ----------
    size : int
        The length of a flat vector x.
    bounds : list of (float, float)
        The range of each of its entries, as `scipy.optimize` takes them.

    Examples
    --------
    >>> import distillscan as ds
    >>> import numpy as np
    >>> chart = ds.Unitaries(3)
    >>> U = chart.matrix(chart.sample(seed=0))
    >>> chart.size, np.allclose(U @ U.conj().T, np.eye(3))
    (9, True)
    """

    def __init__(self, d: int) -> None:
        super().__init__(whole_number("d", d, 1), d, 0, [FULL] * d)

    def pack(self, lam: Any) -> np.ndarray:
        """The flat vector x for the `lam` that `unitary` takes."""
        lam = self._shaped("lam", lam, (self.d, self.d))
        return self._join(chain_of(lam, self.d)[1], np.diagonal(lam, axis1=-2, axis2=-1))

    def unpack(self, x: Any) -> np.ndarray:
        """The `lam` that `unitary` takes, for a flat vector x."""
        chain, phases = self._split(x)
        return self._lam(chain, phases) + phases[..., None] * np.eye(self.d)

    def matrix(self, x: Any) -> np.ndarray:
        return maps.unitary(self.unpack(x))

    def gradient(self, x: Any, gradient: Any) -> np.ndarray:
        columns = self.matrix(x)
        gradient = self._shaped("gradient", gradient, (self.d, self.d), complex)
        of_phases = -(gradient.conj() * columns).sum(axis=-2).imag
        return self._through_chain(x, columns, gradient, of_phases)

    def sample(self, count: int | None = None, seed: Any = None) -> np.ndarray:
        left, _, right = np.linalg.svd(self._ginibre(count, seed))
        return self.pack(maps.unitary_angles(left @ right))


class DensityMatrices(_Chart):
    """The states of rank at most k as a flat vector x of 2dk − k² − 1 angles, for an optimiser.

    Samples follow the induced measure: G G† normalised, for a complex Gaussian G of k columns.

    Parameters
    ----------
    d : int
        The number of levels.
    k : int
        The highest rank.

    Attributes
    ----------
    size : int
        The length of a flat vector x.
    bounds : list of (float, float)
        The range of each of its entries, as `scipy.optimize` takes them.

    Examples
    --------
    >>> import distillscan as ds
    >>> import numpy as np
    >>> chart = ds.DensityMatrices(3, 2)
    >>> chart.size, int(np.linalg.matrix_rank(chart.matrix(chart.sample(seed=0))))
    (7, 2)
    """

    def __init__(self, d: int, k: int) -> None:
        super().__init__(whole_number("d", d, 1), whole_number("k", k, 1, d), 0, [QUARTER] * (k - 1))

    def pack(self, theta: Any, lam: Any) -> np.ndarray:
        """The flat vector x for the `theta` and `lam` that `density_matrix` takes."""
        lam = self._shaped("lam", lam, (self.d, self.d))
        return self._join(chain_of(lam, self.k)[1], self._shaped("theta", theta, (*lam.shape[:-2], self.k - 1)))

    def unpack(self, x: Any) -> tuple[np.ndarray, np.ndarray]:
        """The `theta` and `lam` that `density_matrix` takes, for a flat vector x."""
        chain, theta = self._split(x)
        return theta, self._lam(chain, theta)

    def matrix(self, x: Any) -> np.ndarray:
        return maps.density_matrix(*self.unpack(x))

    def gradient(self, x: Any, gradient: Any) -> np.ndarray:
        theta, lam = self.unpack(x)
        gradient = self._shaped("gradient", gradient, (self.d, self.d), complex)
        vectors = leading_columns(lam, self.k)
        pushed = (gradient + dagger(gradient)) @ vectors
        of_weights = (vectors.conj() * pushed).sum(axis=-2).real / 2
        # Each weight has period π in each θ and one harmonic, so this shift gives the derivative exactly.
        shifts = np.pi / 4 * np.eye(self.k - 1)
        jacobian = maps.spectrum(theta[..., None, :] + shifts) - maps.spectrum(theta[..., None, :] - shifts)
        of_theta = np.vecdot(jacobian, of_weights[..., None, :])
        return self._through_chain(x, vectors, pushed * maps.spectrum(theta)[..., None, :], of_theta)

    def sample(self, count: int | None = None, seed: Any = None) -> np.ndarray:
        factors = self._ginibre(count, seed)
        factors /= np.linalg.norm(factors, axis=(-2, -1), keepdims=True)
        return self.pack(*maps.density_angles(factors @ dagger(factors), self.k))


class Subspaces(_Chart):
    """The k-dimensional subspaces as a flat vector x of 2k(d − k) angles, for an optimiser.

    Parameters
    ----------
    d : int
        The number of levels.
    k : int
        The dimension of the subspace.

    Attributes
    ----------
    size : int
        The length of a flat vector x.
    bounds : list of (float, float)
        The range of each of its entries, as `scipy.optimize` takes them.

    Examples
    --------
    >>> import distillscan as ds
    >>> chart = ds.Subspaces(5, 2)
    >>> chart.size, chart.matrix(chart.sample(seed=0)).shape
    (12, (5, 2))
    """

    def __init__(self, d: int, k: int) -> None:
        super().__init__(whole_number("d", d, 1), whole_number("k", k, 1, d), k, [])

    def pack(self, angles: Any) -> np.ndarray:
        """The flat vector x for the `angles` that `subspace` takes."""
        angles = self._shaped("angles", angles, (2, self.k, self.d - self.k))
        return angles.reshape(*angles.shape[:-3], self.size)

    def unpack(self, x: Any) -> np.ndarray:
        """The `angles` that `subspace` takes, for a flat vector x."""
        chain, further = self._split(x)
        return chain.reshape(*further.shape[:-1], 2, self.k, self.d - self.k)

    def matrix(self, x: Any) -> np.ndarray:
        return maps.subspace(self.unpack(x))

    def gradient(self, x: Any, gradient: Any) -> np.ndarray:
        gradient = self._shaped("gradient", gradient, (self.d, self.k), complex)
        return self._through_chain(x, self.matrix(x), gradient, self._split(x)[1])

    def sample(self, count: int | None = None, seed: Any = None) -> np.ndarray:
        return self.pack(maps.subspace_angles(np.linalg.qr(self._ginibre(count, seed))[0]))
