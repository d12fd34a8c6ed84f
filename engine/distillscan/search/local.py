"""The search restricted to planes that local unitaries reach: two product vectors on each side.

Between a side's two vectors, each party either keeps its vector or takes an orthogonal one. Which parties
differ is the pattern. A climb's point is two vectors (u, w) for each party, and a 2 × 2 core.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ..kernels.numerics.lbfgs import EVALUATIONS, Rules
from ..kernels.numerics.stepper import Stepper
from ..kernels.witnesses.climb import Climbs, value_and_gradient
from ..kernels.witnesses.schmidt import schmidt_forms
from ..referee.witnesses.locality import Restriction
from ..states.products import by_party, leading_vectors, product, product_basis, unfold
from ..states.state import dagger
from .problem import Problem
from .starts import complex_draw


def _dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.vecdot(left, right)[:, None]


class _Side:
    """One side's two product vectors, and the way back from their gradient."""

    def __init__(self, vectors: list[np.ndarray], differs: np.ndarray, parties: tuple[int, ...], copies: int) -> None:
        self._differs = differs
        self._parties = parties
        self._copies = copies
        self._u = [pair[..., 0] for pair in vectors]
        self._shares = [_dot(pair[..., 0], pair[..., 1]) / _dot(pair[..., 0], pair[..., 0]) for pair in vectors]
        self._v = [
            np.where(differs[:, party, None], pair[..., 1] - self._shares[party] * pair[..., 0], pair[..., 0])
            for party, pair in enumerate(vectors)
        ]
        self.plane = np.stack([product(column, parties, copies) for column in (self._u, self._v)], axis=-1)

    def _of_party(self, gradient: np.ndarray, vectors: list[np.ndarray], party: int) -> np.ndarray:
        others = np.ones((len(gradient), 1))
        for vector in vectors[:party] + vectors[party + 1 :]:
            others = (others[:, :, None] * vector[:, None, :]).reshape(len(gradient), -1)
        return np.vecdot(others[:, None], unfold(by_party(gradient, self._parties, self._copies), party))

    def pull_back(self, gradient: np.ndarray) -> list[np.ndarray]:
        pairs = []
        for party, (u, v, share) in enumerate(zip(self._u, self._v, self._shares, strict=True)):
            of_u = self._of_party(gradient[..., 0], self._u, party)
            of_v = self._of_party(gradient[..., 1], self._v, party)
            along = _dot(u, of_v) / _dot(u, u)
            of_w = of_v - along * u
            differs = self._differs[:, party, None]
            through_v = np.where(differs, -share.conj() * of_w - along.conj() * v, of_v)
            pairs.append(np.stack([of_u + through_v, np.where(differs, of_w, 0)], axis=-1))
        return pairs


@dataclass(frozen=True, eq=False)
class LocalProblem(Problem):
    parties: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())  # the dimension of each, on either side
    measured: int = 0  # so many of B's last parties never differ

    def ppt_candidates(self) -> list[np.ndarray]:
        """A pair cannot distil if any cut between its two parties is PPT, wherever the others stand."""
        dims = self.local_dims
        operators = [self.transposed]
        for party in range(len(dims) - self.measured, len(dims)):
            before = int(np.prod(dims[:party]))
            after = int(np.prod(dims[party + 1 :]))
            shape = (-1, before, dims[party], after, before, dims[party], after)
            operators += [operator.reshape(shape).swapaxes(2, 5).reshape(operator.shape) for operator in operators]
        return operators

    @property
    def local_dims(self) -> tuple[int, ...]:
        return self.parties[0] + self.parties[1]

    @property
    def structure_slack(self) -> np.ndarray:
        return 1e-13 * np.linalg.norm(self.rhos, axis=(1, 2)) ** self.copies

    @property
    def restriction(self) -> Restriction:
        return Restriction(self.parties, self.measured)

    def patterns(self) -> np.ndarray:
        """(patterns, parties)."""
        free = len(self.parties[0]), len(self.parties[1]) - self.measured
        sides = [list(itertools.product([False, True], repeat=count))[1:] for count in free]
        return np.array([a + b + (False,) * self.measured for a, b in itertools.product(*sides)])

    def _sides(self, points: np.ndarray, differs: np.ndarray) -> tuple[_Side, _Side, np.ndarray]:
        edges = np.cumsum([d**self.copies for d in self.local_dims])
        split = len(self.parties[0])
        *vectors, core = np.split(points, edges, axis=1)
        a = _Side(vectors[:split], differs[:, :split], self.parties[0], self.copies)
        b = _Side(vectors[split:], differs[:, split:], self.parties[1], self.copies)
        return a, b, core

    def _factors(self, points: np.ndarray, differs: np.ndarray) -> np.ndarray:
        a, b, core = self._sides(points, differs)
        return np.concatenate([a.plane @ core, b.plane], axis=1)

    def _nearest(self, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The point and pattern of allowed factors; of others, some allowed ones nearby."""
        planes, _ = schmidt_forms(factors, self.levels[0])
        pairs = []
        differs: list[np.ndarray] = []
        for plane, parties in zip(np.split(planes, [self.levels[0]], axis=1), self.parties, strict=True):
            basis = product_basis(plane, parties, self.copies)
            u, v = (leading_vectors(basis[..., k], parties, self.copies) for k in range(2))
            overlaps = abs(np.concatenate([_dot(*both) for both in zip(u, v, strict=True)], axis=1))
            if differs:  # this is side B, whose measured parties never differ
                overlaps[:, len(parties) - self.measured :] = 2.0
            differs.append(overlaps <= np.maximum(0.5, overlaps.min(axis=1, keepdims=True)))
            pairs += [np.stack(both, axis=-1) for both in zip(u, v, strict=True)]
        points = np.concatenate([*pairs, np.zeros((len(factors), 2, 2))], axis=1)
        pattern = np.concatenate(differs, axis=1)
        a, b, _ = self._sides(points, pattern)
        given_a, given_b = np.split(factors, [self.levels[0]], axis=1)
        core = dagger(a.plane) @ given_a @ (dagger(b.plane) @ given_b).swapaxes(1, 2)
        points[:, -2:] = core / np.linalg.norm(core, axis=(1, 2), keepdims=True)
        return points, pattern

    def objective(
        self, operators: np.ndarray, owners: np.ndarray, points: np.ndarray, differs: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """f, and its gradient in the point."""
        a, b, core = self._sides(points, differs)
        factors = np.concatenate([a.plane @ core, b.plane], axis=1)
        values, gradients = value_and_gradient(operators, self.dims, self.copies, owners, factors)
        of_a, of_b = np.split(gradients, [self.levels[0]], axis=1)
        parts = [*a.pull_back(of_a @ dagger(core)), *b.pull_back(of_b), dagger(a.plane) @ of_a]
        return values, np.concatenate(parts, axis=1)

    def _climb_flat(self, operators: np.ndarray, owners: np.ndarray, starts: np.ndarray, rules: Rules) -> Climbs:
        ends = Climbs(starts.astype(complex), np.full(len(starts), -np.inf), np.zeros(len(starts), int))
        valid = np.flatnonzero(abs(starts).sum(axis=(1, 2)) > 0)  # neither zero nor NaN
        if not len(valid):
            return ends
        with np.errstate(all="ignore"):  # a degenerate trial gives NaN, and is rejected
            points, differs = self._nearest(starts[valid])
            stepper = Stepper(points.reshape(len(points), -1).view(float), rules)
            while len(stepper.active):
                active = stepper.active
                trials = stepper.ask().view(complex).reshape(len(active), -1, 2)
                values, gradients = self.objective(operators, owners[valid[active]], trials, differs[active])
                stepper.tell(-values, -gradients.reshape(len(active), -1).view(float))
            ends.factors[valid] = self._factors(stepper.points.view(complex).reshape(points.shape), differs)
        ends.values[valid] = np.nan_to_num(-stepper.scalar(), nan=-np.inf)
        ends.evaluations[valid] = stepper.scalar(EVALUATIONS)
        return ends

    def climb_patterns(self, share: range, rng: np.random.Generator) -> Climbs:
        """Each start is the best of one random climb in every pattern."""
        patterns = self.patterns()
        size = sum(d**self.copies for d in self.local_dims) + 2
        shape = (len(self), len(share), len(patterns))
        if not share:
            return self.climb(np.empty((len(self), 0, sum(self.levels), 2)))
        points = complex_draw(rng, self, *shape[1:], size, 2).reshape(-1, size, 2)
        points[:, -2:] = np.linalg.qr(points[:, -2:])[0]
        factors = self._factors(points, np.tile(patterns, (len(self) * len(share), 1)))
        factors = schmidt_forms(factors, self.levels[0])[0]
        ends = self.climb(factors.reshape(len(self), -1, *factors.shape[1:]))
        winners = len(patterns) * np.arange(len(share)) + ends.values.reshape(shape).argmax(axis=2)
        return Climbs(*(part[np.arange(len(self))[:, None], winners] for part in ends))
