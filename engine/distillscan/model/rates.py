"""The evidence for bounds on a rate, and how it is kept as attachments."""

import enum
from typing import NamedTuple

import numpy as np

from ..states.sources.source import from_pairs, to_pairs
from .attachments import Attachment

DEFAULT_RATE_COPIES = 2
MOST_RAINS_LEVELS = 144  # for which a σ is sought
MOST_CLIMBED_LEVELS = 729  # of the copies together; with more, filters stay on the planes of the witness


def nominal_rate_seconds(order: int, copies: int) -> float:
    """For the descent to σ and the climbs of the filters. It counts operations, never time."""
    descent = 4e-6 * order**3 if order <= MOST_RAINS_LEVELS else 1e-8 * order**3
    climbed = [order**n for n in range(1, copies + 1) if order**n <= MOST_CLIMBED_LEVELS]
    return descent + 0.02 * copies + sum(5e-6 * levels**2 for levels in climbed)


class Scheme(enum.IntEnum):
    """The codes in result files; they never change."""

    HASH = 0
    FILTER_AND_HASH = 1
    FILTER_RECUR_AND_HASH = 2


class Recipe(NamedTuple):
    """A protocol. Its filters are these matrices, each divided by a proved bound on its largest singular value."""

    scheme: Scheme
    copies: int  # that the filters take at once
    a: np.ndarray  # (levels kept, D_A); empty for hashing alone
    b: np.ndarray

    def attachment(self) -> Attachment:
        arrays = {"scheme": np.array([self.scheme], float), "filter_copies": np.array([self.copies], float)}
        if self.scheme != Scheme.HASH:
            arrays |= {"filter_a": to_pairs(self.a), "filter_b": to_pairs(self.b)}
        return arrays

    @classmethod
    def from_attachment(cls, arrays: Attachment) -> "Recipe":
        scheme = Scheme(arrays["scheme"][0])
        if scheme == Scheme.HASH:
            return HASHING
        return cls(
            scheme, int(arrays["filter_copies"][0]), from_pairs(arrays["filter_a"]), from_pairs(arrays["filter_b"])
        )


HASHING = Recipe(Scheme.HASH, 1, np.empty((0, 0), complex), np.empty((0, 0), complex))


class Sigma(NamedTuple):
    """σ = U diag(weights) U†, for the unitary U nearest to `vectors`. So it is positive, and its logarithm is known."""

    weights: np.ndarray
    vectors: np.ndarray

    def attachment(self) -> Attachment:
        return {"sigma_weights": self.weights, "sigma_vectors": to_pairs(self.vectors)}

    @classmethod
    def from_attachment(cls, arrays: Attachment) -> "Sigma":
        return cls(arrays["sigma_weights"], from_pairs(arrays["sigma_vectors"]))
