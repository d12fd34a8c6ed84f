"""The squares form, for one copy or two, in any dims. docs/squares.md has the proof.

A sum of squares shows that a stored K has ⟨ψ|K^⊗p|ψ⟩ ≥ t′ for every unit ψ of Schmidt rank two. K then has a reserve r:

    r = t′  for p = 1        r = t′/(κ + √(κ² + t′))  for p = 2, with κ ≥ ‖K‖₂        t(H) = r − ‖H − K‖
"""

import hashlib
import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...caching import cached_property
from ...model.attachments import SHARED_PREFIX
from ..spectrum import UP, Array, norms, squared_norm_bound
from ..squares.bound import SumOfSquares, proved_floor
from ..tensors import exchange_sides
from .form import Form, NamedArrays, Slack

FIELDS = ("operator", "power", "exchanged", *SumOfSquares._fields)
WHOLE_FIELDS = ("power", "exchanged", "blocks", "block_rows", "relations", "permutations", "steps")
KEYS = tuple(SHARED_PREFIX + name for name in FIELDS)
REMEMBERED = 2**16  # sums of squares

_known_reserves: dict[tuple[bytes, tuple[int, int], bool], float] = {}


@dataclass(frozen=True, eq=False)
class ProvedOperator:
    """K with its sum of squares. All the points of a batch share it."""

    operator: np.ndarray  # K
    power: int  # p
    exchanged: bool  # the sum is for K with its sides exchanged
    proof: SumOfSquares
    most_reserve: float = math.inf  # where it has to agree with other cores; it is not stored with it

    @classmethod
    def of(cls, arrays: NamedArrays) -> "ProvedOperator":
        operator, power, exchanged, *proof = (arrays[key][0] for key in KEYS)
        return cls(operator, int(power), bool(exchanged), SumOfSquares(*proof))

    @cached_property
    def arrays(self) -> NamedArrays:
        values = self.operator, self.power, int(self.exchanged), *self.proof
        return {key: np.asarray(value)[None] for key, value in zip(KEYS, values, strict=True)}

    def fits(self, dims: tuple[int, int]) -> bool:
        order = dims[0] * dims[1]
        return self.operator.shape == (order, order) and self.power in (1, 2) and np.isrealobj(self.proof.floor)

    @cached_property
    def _checksum(self) -> bytes:
        """Of all that is stored."""
        digest = hashlib.sha256()
        for array in self.arrays.values():
            digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
        return digest.digest()

    def reserve(self, dims: tuple[int, int], exact: bool) -> float:
        """How far K may move, in the operator norm; −∞ if it proves nothing. Each sum is checked once."""
        question = self._checksum, dims, exact
        reserve = _known_reserves.get(question)
        if reserve is None:
            reserve = self._checked_reserve(dims, exact)
            if len(_known_reserves) >= REMEMBERED:
                _known_reserves.clear()
            _known_reserves[question] = reserve
        return min(reserve, self.most_reserve)

    def _checked_reserve(self, dims: tuple[int, int], exact: bool) -> float:
        is_hermitian = np.array_equal(self.operator, self.operator.conj().T)
        has_positive_trace = (self.operator.diagonal().real > 0).all()  # with two copies, −K would pass as K does
        if not (is_hermitian and has_positive_trace):
            return -math.inf
        operator = self.operator[None]
        if self.exchanged:
            operator = exchange_sides(operator, dims)
            dims = dims[1], dims[0]
        floor = proved_floor(self.proof, operator[0], dims, self.power, exact)
        if not floor > 0:
            return -math.inf
        if self.power == 1:
            return floor
        squared_norm = float(squared_norm_bound(operator)[0])
        return floor / (UP * (math.sqrt(squared_norm) + math.sqrt(squared_norm + floor)))


@dataclass(frozen=True, eq=False)
class SquaresForm(Form):
    NAME = "squares"
    WHOLE_KEYS = tuple(SHARED_PREFIX + name for name in WHOLE_FIELDS)
    IS_COSTLY = True

    proved: ProvedOperator

    @classmethod
    def of(cls, arrays: NamedArrays) -> Self | None:
        return cls(ProvedOperator.of(arrays)) if set(arrays) == set(KEYS) else None

    def arrays(self) -> NamedArrays:
        return self.proved.arrays

    @property
    def power(self) -> int:
        return self.proved.power

    def fits(self, dims: tuple[int, int]) -> bool:
        return self.proved.fits(dims)

    def slack(self, transposed: Array, dims: tuple[int, int], exact: bool) -> Slack:
        misfit = norms(transposed - self.proved.operator)
        return Slack(self.proved.reserve(dims, exact) - UP * misfit, np.zeros(len(misfit)), 0)
