"""Fitting a form that splits a state into a core and a separable rest."""

import functools
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ..kernels.certificates.cores import CoreShape
from ..referee.forms.form import Form
from ..referee.lemma import Separables
from .attempt import Attempt
from .separables import lemma_starts, random_products, separables_from, unknowns_from
from .table_attempt import PRODUCTS

CORE_SHARE = 0.7  # of the trace, at a cold start


@functools.cache
def _start(shape: CoreShape) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """The core's weight and terms, and the rest; and the product vectors of two operators near the identity."""
    rng = np.random.default_rng(0)
    dims = shape.dim_a, shape.dim_b
    weight = 0.0 if shape.terms else CORE_SHARE**0.5
    terms = (CORE_SHARE / (2 * shape.columns)) ** 0.25 * random_products(rng, shape.terms * shape.columns, dims)
    rest = (1 - CORE_SHARE) ** 0.25 * random_products(rng, shape.rest, dims)
    of_a = random_products(rng, shape.products, dims)
    of_s = random_products(rng, shape.products, dims)
    return np.concatenate([[weight], terms, rest]), (of_a, of_s)


@dataclass(frozen=True)
class SplitAttempt(Attempt):
    """The unknowns are those of `kernels/cores.py`."""

    POWER = 2

    @property
    @abstractmethod
    def shape(self) -> CoreShape: ...

    @abstractmethod
    def form_from(self, weights: np.ndarray, terms: np.ndarray, rest: list[np.ndarray]) -> Form:
        """`terms` has the axes (point, term, column, levels of A and then of B)."""

    @property
    def lemma_vectors(self) -> int:
        return PRODUCTS * self.context.order if self.with_lemma else 0

    def starts(self, copies: np.ndarray) -> np.ndarray:
        fixed, near_identity = _start(self.shape)
        return np.hstack([np.tile(fixed, (len(copies), 1)), lemma_starts(near_identity, copies / self.POWER)])

    def parts(self, unknowns: np.ndarray, copies: np.ndarray) -> tuple[Form, Separables | None]:
        shape = self.shape
        dims = self.context.dims
        pairs = unknowns[:, 1:].reshape(len(unknowns), -1, sum(dims))
        terms, rest, of_lemma = np.split(pairs, np.cumsum([shape.terms * shape.columns, shape.rest]), axis=1)
        terms = terms.reshape(len(unknowns), shape.terms, shape.columns, sum(dims))
        form = self.form_from(abs(unknowns[:, 0]) ** 2, terms, np.split(rest, [dims[0]], axis=2))
        if not self.with_lemma:
            return form, None
        return form, separables_from(of_lemma, copies / self.POWER - 1, dims)

    def warm_starts(
        self, core: np.ndarray, rest: list[np.ndarray], copies: np.ndarray, separables: Separables | None
    ) -> np.ndarray:
        """`core` has the unknowns of the core, with its weight's root first."""
        parts = [core, np.concatenate(rest, axis=2).reshape(len(copies), -1)]
        if separables:
            parts.append(unknowns_from(separables, copies / self.POWER - 1))
        return np.hstack(parts)
