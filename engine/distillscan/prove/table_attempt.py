"""Fitting a form whose slack is the lowest eigenvalue of a matrix, which the kernel gets as a table."""

import functools
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import sparse

from ..kernels.certificates.certificate import Shape
from ..kernels.certificates.descent import Descents, TabledForm, descend
from ..kernels.certificates.solo import SoloForm
from ..referee.forms.form import Form
from ..referee.lemma import Separables
from ..states.state import partial_transpose
from .attempt import STAGES, Attempt
from .separables import exchanged, lemma_starts, random_products, random_units, separables_from, unknowns_from

PRODUCTS = 2  # product vectors in each separable operator, for each level
LARGE_ORDER = 36  # above it, an evaluation is slow, and the last stages are left out
SOLO_SIZE = 16  # rows of a matrix from which one state fills the lanes as well as eight do
SOLO_LIMIT = 60  # evaluations of a stage that too few states reach to fill a lane each

_solo_forms: dict[tuple[type[Form], Shape], SoloForm] = {}


def axes_moved(shape: tuple[int, ...], axes: tuple[int, ...]) -> sparse.csr_array:
    """The map that transposes a tensor's axes."""
    places = np.arange(np.prod(shape)).reshape(shape).transpose(axes).ravel()
    return sparse.eye_array(len(places), format="csr")[places]


def table_of(maps: list[sparse.sparray], dims: tuple[int, int], sizes: tuple[int, ...], with_lemma: bool) -> TabledForm:
    """From the maps of W, YY† and ZZ†. `sizes` are those of `Shape`, from `size` to `z_rank`."""
    entries = sparse.hstack(maps).tocsr()
    entries.eliminate_zeros()
    entries = entries.tocoo()
    order = np.argsort(entries.col, kind="stable")
    products = PRODUCTS * dims[0] * dims[1] if with_lemma else 0
    size, y_size, y_rank, z_rank = sizes
    shape = Shape(*dims, size, y_size, y_rank, z_rank, products, entries.nnz)
    return TabledForm(shape, entries.row[order], entries.col[order], entries.data[order])


@functools.cache
def _start(shape: Shape, factor_size: float) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Y, Z and P; and the product vectors of two operators near the identity."""
    rng = np.random.default_rng(0)
    dims = shape.dim_a, shape.dim_b
    factors = random_units(rng, shape.y_rank + shape.z_rank, shape.y_size) * factor_size / np.sqrt(shape.y_rank)
    of_a = random_products(rng, shape.products, dims)
    of_s = random_products(rng, shape.products, dims)
    return np.append(factors, 0.8 * np.eye(shape.size)), (of_a, of_s)


@dataclass(frozen=True)
class TableAttempt(Attempt):
    """The unknowns are Y, Z and P, and then those of the lemma."""

    FACTOR_SIZE: ClassVar[float]  # of Y at a cold start

    @property
    @abstractmethod
    def table(self) -> TabledForm: ...

    @abstractmethod
    def form_from(self, y: np.ndarray, z: np.ndarray) -> Form: ...

    @property
    def exchanges_sides(self) -> bool:
        """Whether the kernel has B first."""
        return False

    @property
    def stages(self) -> tuple[int, ...]:
        is_slow = self.table.shape.size > 2 * LARGE_ORDER or self.context.order > LARGE_ORDER
        return STAGES[:8] if is_slow else STAGES

    def starts(self, copies: np.ndarray) -> np.ndarray:
        fixed, near_identity = _start(self.table.shape, self.FACTOR_SIZE)
        return np.hstack([np.tile(fixed, (len(copies), 1)), lemma_starts(near_identity, copies)])

    def fit(self, points: np.ndarray, aims: np.ndarray, unknowns: np.ndarray, limit: int) -> Descents:
        rhos = self.context.filtered[points]
        if self.exchanges_sides:  # and transposing both gives the same H with its sides exchanged
            dims = self.context.dims
            rhos = rhos.reshape(-1, *dims, *dims).transpose(0, 4, 3, 2, 1).reshape(rhos.shape)
        # The kernels round differently, so the choice must not depend on how many states there are.
        if not self.with_lemma and (self.table.shape.size >= SOLO_SIZE or limit >= SOLO_LIMIT):
            return self._solo_form.descend(rhos, aims, unknowns, limit, self.context.threads)
        return descend(self.table, rhos, aims, unknowns, limit, self.context.threads)

    @property
    def _solo_form(self) -> SoloForm:
        key = self.FORM, self.table.shape
        if key not in _solo_forms:
            _solo_forms[key] = SoloForm(self.table)
        return _solo_forms[key]

    def parts(self, unknowns: np.ndarray, copies: np.ndarray) -> tuple[Form, Separables | None]:
        shape = self.table.shape
        factors = unknowns[:, : (shape.y_rank + shape.z_rank) * shape.y_size].reshape(len(unknowns), -1, shape.y_size)
        form = self.form_from(*np.split(factors, [shape.y_rank], axis=1))
        if not self.with_lemma:
            return form, None
        dims = shape.dim_a, shape.dim_b
        separables = separables_from(unknowns[:, -2 * shape.products * sum(dims) :], copies - 1, dims)
        return form, exchanged(separables) if self.exchanges_sides else separables

    def transposed_rests(self, points: np.ndarray, copies: np.ndarray, separables: Separables | None) -> np.ndarray:
        """(ρ̃ − kA)^Γ with another state's A."""
        rhos = self.context.filtered[points]
        if separables:
            a, _ = separables.matrices(exact=False)
            rhos = rhos - (copies[:, None, None] - 1.0) * a
        return partial_transpose(rhos, self.context.dims)

    def warm_starts(
        self,
        factors: list[np.ndarray],
        tested: tuple[np.ndarray, np.ndarray],
        copies: np.ndarray,
        separables: Separables | None,
    ) -> np.ndarray:
        """From other states' factors and separables, and the matrices that those leave to be tested here."""
        matrices, metric = tested
        weights, vectors = np.linalg.eigh(matrices / np.sqrt(np.outer(metric, metric)))
        p = (vectors * np.sqrt(weights.clip(1e-4))[:, None]).swapaxes(1, 2)  # a zero vector could never grow
        parts = [*factors, p]
        if separables:
            parts.append(unknowns_from(exchanged(separables) if self.exchanges_sides else separables, copies - 1.0))
        return np.hstack([part.reshape(len(copies), -1) for part in parts])
