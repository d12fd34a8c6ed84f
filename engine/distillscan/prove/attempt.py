"""One form of certificate, tried on a batch of filtered states: starts, a schedule for τ, and when to give up."""

import functools
from dataclasses import dataclass

import numpy as np

from ..kernels.descent import Descents, Form, descend
from ..model.certificates import Certificates
from ..model.journal import Arrays, Journal, mark_of
from ..referee.certificate import tested_matrices
from ..states.state import partial_transpose
from .forms import normal_vector_form, reduction_form

# Slacks are in units of the filtered state's mean eigenvalue.
FIRST_TAU = 0.04
STAGES = (40, 40, 60, 90, 130, 200, 300, 450, 700, 1000, 1500, 2000, 3000)  # evaluations
LARGE_ORDER = 36  # above it, an evaluation is slow, and the last stages are left out
HOPE = 4.0  # a descent goes on while this many more stages like its last could close the gap


@dataclass(frozen=True)
class Attempt:
    """`side` is "a" or "b" for the normal-vector form on that side, and empty for the reduction form."""

    dims: tuple[int, int]
    many: bool  # more than one copy
    side: str = ""
    threads: int = 1
    journal: Journal | None = None

    @property
    def _order(self) -> int:
        return self.dims[0] * self.dims[1]

    @property
    def _turn(self) -> slice:
        """The kernel has the normal vector's side first."""
        return slice(None, None, -1 if self.side == "b" else 1)

    @property
    def form(self) -> Form:
        return (normal_vector_form if self.side else reduction_form)(self.dims[self._turn], self.many)

    def _for_kernel(self, rhos: np.ndarray) -> np.ndarray:
        """Exchanging the sides and transposing both gives the same H with its sides exchanged."""
        if self.side != "b":
            return rhos
        return rhos.reshape(-1, *self.dims, *self.dims).transpose(0, 4, 3, 2, 1).reshape(rhos.shape)

    def starts(self, copies: np.ndarray) -> np.ndarray:
        """The same for every state, so that no state's certificate depends on its batch."""
        fixed, a, s = _start(self.form.shape, bool(self.side))
        sizes = (copies[:, None] - 0.9) ** 0.25
        return np.hstack([np.tile(fixed, (len(copies), 1)), np.tile(0.1**0.25 * a, (len(copies), 1)), sizes * s])

    def certificates(self, points: np.ndarray, copies: np.ndarray) -> Certificates:
        """Without the filters."""
        shape, count = self.form.shape, len(points)
        factors = points[:, : (shape.y_rank + shape.z_rank) * shape.y_size].reshape(count, -1, shape.y_size)
        y, z = np.split(factors, [shape.y_rank], axis=1)
        found = {"copies": copies} | ({f"normal_{self.side}": y} if self.side else {"y": y, "z": z})
        if self.many:
            pairs = points[:, -2 * shape.products * sum(self.dims) :].reshape(count, 2, shape.products, -1)
            pairs = pairs / (copies[:, None, None, None] - 1) ** 0.25
            left, right = np.split(pairs.conj() if self.side == "b" else pairs, [shape.dim_a], axis=3)[self._turn]
            found |= {"a_left": left[:, 0], "a_right": right[:, 0], "s_left": left[:, 1], "s_right": right[:, 1]}
        return found

    def points(self, rhos: np.ndarray, known: Certificates) -> np.ndarray:
        """Starts from other states' certificates of this form."""
        factors = [known[name] for name in ([f"normal_{self.side}"] if self.side else ["y", "z"])]
        products, more = [], known["copies"][:, None, None] - 1.0
        for name in "as" * self.many:
            pairs = np.concatenate([known[f"{name}_left"], known[f"{name}_right"]][self._turn], axis=2)
            products.append((pairs.conj() if self.side == "b" else pairs) * more**0.25)
        if self.many:
            vectors = (known["a_left"][..., None] * known["a_right"][:, :, None]).reshape(len(rhos), -1, self._order)
            rhos = rhos - more * (vectors.swapaxes(1, 2) @ vectors.conj())
        tested, metric = tested_matrices(partial_transpose(rhos, self.dims), self.dims, known)
        weights, vectors = np.linalg.eigh(tested / np.sqrt(np.outer(metric, metric)))
        p = (vectors * np.sqrt(weights.clip(1e-4))[:, None]).swapaxes(1, 2)  # a zero vector could never grow
        return np.hstack([part.reshape(len(rhos), -1) for part in (*factors, p, *products)])

    def descend(
        self, rhos: np.ndarray, copies: np.ndarray, taus: np.ndarray, wanted: np.ndarray, points: np.ndarray, limit: int
    ) -> tuple[Descents, np.ndarray]:
        """Also an estimate of the best slack, which is exact once a descent has converged."""
        aims = np.stack([copies - 1, taus, wanted], axis=1)
        ends = descend(self.form, self._for_kernel(rhos), aims, points, limit, self.threads)
        with np.errstate(all="ignore"):
            return ends, np.nan_to_num(taus - ends.loss / abs(ends.trace), nan=-1.0).clip(-10.0)

    @property
    def _stages(self) -> tuple[int, ...]:
        is_slow = self.form.shape.size > 2 * LARGE_ORDER or self._order > LARGE_ORDER
        return STAGES[:8] if is_slow else STAGES

    def tell(self, copies: np.ndarray, doing: str) -> None:
        """Note for people what the prover is doing."""
        if self.journal:
            form = "normal-vector" if self.side else "reduction"
            self.journal.note = f"proving n = {copies.max()} in the {form} form, {doing}"

    def _stage(self, rhos: np.ndarray, copies: np.ndarray, wanted: np.ndarray, state: Arrays) -> Arrays:
        """Take the active descents through their next stage."""
        done, active, doubts, points, passed, best, taus = state
        ends, estimate = self.descend(
            rhos[active], copies[active], taus[active], wanted[active], points[active], self._stages[int(done)]
        )
        room = estimate - wanted[active]
        change = abs(estimate - best[active])
        doubts[active] = np.where(room + HOPE * change < 0, doubts[active] + 1, 0)
        points[active] = ends.points
        passed[active] = ends.passed
        best[active] = estimate
        aims = wanted[active] + np.minimum(np.maximum(room, -0.3 * room), FIRST_TAU)
        taus[active] = np.where(ends.passed, taus[active], aims)
        self.tell(copies, f"stage {done + 1} of at most {len(self._stages)}")
        return np.array(done + 1), active[~ends.passed & (doubts[active] < 2)], doubts, points, passed, best, taus

    def _has_ended(self, state: Arrays) -> bool:
        done, active, *_ = state
        return int(done) == len(self._stages) or not len(active)

    def run(self, rhos: np.ndarray, copies: np.ndarray, wanted: np.ndarray, points: np.ndarray | None = None) -> Arrays:
        """Where each descent ended, whether it has the wanted slack, the estimate of its best slack, and its τ."""
        count = len(rhos)
        taus = wanted + FIRST_TAU / (8 if self.side or points is not None else 1)
        points = self.starts(copies) if points is None else points.copy()
        doubts = np.zeros(count, int)
        passed = np.zeros(count, bool)
        best = np.full(count, -np.inf)
        state: Arrays = (np.array(0), np.arange(count), doubts, points, passed, best, taus)
        stage = functools.partial(self._stage, rhos, copies, wanted)
        if self.journal:
            state = self.journal.iterate(stage, state, self._has_ended, mark_of("descent", self.side, copies))
        else:
            while not self._has_ended(state):
                state = stage(state)
        return state[3:]


@functools.cache
def _start(shape: tuple, normal_vector: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Y, Z and P; and the product vectors of two operators near the identity."""
    da, db, size, y_size, y_rank, z_rank, products, _ = shape
    rng = np.random.default_rng(0)

    def units(count: int, length: int) -> np.ndarray:
        vectors = rng.standard_normal((count, 2 * length)).view(complex)
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    factors = units(y_rank + z_rank, y_size) * (2.0 if normal_vector else 0.6) / np.sqrt(y_rank)
    scale = (da * db / max(1, products)) ** 0.25
    a, s = (scale * np.hstack([units(products, da), units(products, db)]).ravel() for _ in range(2))
    return np.append(factors, 0.8 * np.eye(size)), a, s
