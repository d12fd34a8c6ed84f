"""Many states, checked in this process, a chunk at a time on every core."""

import functools
import math
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, SupportsIndex, overload

import numpy as np
from tqdm import tqdm

from ..answers.cost_estimates import estimates_for_states
from ..answers.fragility import warn_if_fragile
from ..answers.result import Result, results_of
from ..answers.result_list import ResultList
from ..caching import cached_property
from ..display import Displayed, View
from ..model.certificates import ALL_COPIES, reported_up_to
from ..model.records import VERDICT_WORDS, Verdict, by_copies, reported_x
from ..model.settings import DEFAULT_MEMORY, DEFAULT_METHOD, Settings
from ..search.verdicts import quickly_all_exceed
from ..settle.running import Runner, at_once
from ..states.batches import StateBatch
from ..states.collection import StateCollection
from ..states.layouts import format_grid, format_place
from ..states.state import Cuts, Dims, Pairs, StateLike
from ..wording.claims import CostEstimate, Summary, blank_outcomes
from ..wording.conclusion import of_states
from ..wording.phrases import IN_PYTHON
from .chunks import Chunk, Watch, chunk_rows, settle_cut, share_cores

KEPT_BYTES = 2**25  # of witnesses and certificates; beyond that, they are found again when asked for
PATIENCE = 2.0  # seconds before a progress bar appears

Admit = Callable[[int, int], StateBatch]  # the states from one index up to another


class Checks(Displayed, Sequence[list[Result]]):
    """What `check_many` found. `checks[i]` is what `check` returns for state i.

    `verdicts` (words), `x` and `margin` have shape (states, copies), or (states, cuts, copies) for more than two
    parties. `undistillable_up_to` and `undistillable_for_all` have the same without the copies.

    For a grid, its axes take the place of the states', and indices work as in NumPy: `checks[i, j]` is what `check`
    returns for that state, `checks[i]` is a list for row i, and `len(checks)` counts the rows.
    """

    def __init__(
        self,
        admit: Admit,
        count: int,
        settings: Settings,
        threads: int | None,
        progress: bool,
        grid: tuple[int, ...] | None = None,
    ) -> None:
        self._grid = grid or (count,)
        self._admit = admit
        self._count = count
        self.dims = admit(0, 1).dims
        settings.warn_if_idle(self.dims)
        self._targets = settings.targets(self.dims)
        self.cuts = [target.cut.label for target in self._targets]
        self._rows = chunk_rows(self._targets, count)
        self._kept: dict[int, Chunk] = {}
        self._latest: dict[int, Chunk] = {}

        chunks = range(math.ceil(count / self._rows))
        workers, self._threads = share_cores(self._targets, len(chunks), threads)
        is_quick = settings.stop_at_proof and settings.copies == 1
        if len(chunks) > 1 and not is_quick:
            for number in chunks:
                self._states(number)  # a bad state must be refused now, not after hours

        self._outcomes = blank_outcomes((count, len(self.cuts)), settings.copies)
        self._codes = self._outcomes["verdicts"]
        self._x = np.empty(self._codes.shape)
        self._margins = np.empty(self._codes.shape)
        self._coarsest = 0.0
        self._error_is_unknown = False
        self._spare_bytes = KEPT_BYTES
        self._weakest = (math.inf, 0)  # the least X that first proves a state distillable, and that state
        self._check_all(chunks, workers, progress)
        self._warn_if_fragile()

        per_cut = self._grid if len(self.dims) == 2 else (*self._grid, len(self.cuts))
        proved_copies = self._outcomes["undistillable_up_to"].reshape(per_cut)
        self.undistillable_up_to = reported_up_to(proved_copies)
        self.undistillable_for_all = proved_copies >= ALL_COPIES
        self.x = self._x.reshape(*per_cut, -1)
        self.margin = self._margins.reshape(*per_cut, -1)
        self.verdicts = VERDICT_WORDS[self._codes.reshape(*per_cut, -1)]

    def _check_all(self, chunks: range, workers: int, progress: bool) -> None:
        watch = Watch(progress)
        run = watch.run if any(target.has_long_proofs for target in self._targets) else at_once
        noting = threading.Lock()

        def work(number: int) -> int:
            chunk = self._settle(number, run)
            self._enter(number, chunk)
            weakest = self._weakest_in(number)
            with noting:
                self._note(number, chunk, weakest)
            return len(chunk.states)

        with ThreadPoolExecutor(workers) as pool:
            try:
                finished = pool.map(work, chunks) if workers > 1 else map(work, chunks)
                _follow(finished, self._count, progress)
            finally:
                watch.cancelled.set()
                pool.shutdown(cancel_futures=True)

    def _states(self, number: int) -> StateBatch:
        return self._admit(number * self._rows, min((number + 1) * self._rows, self._count))

    def _settle(self, number: int, run: Runner = at_once) -> Chunk:
        states = self._states(number)
        return Chunk(states, [settle_cut(states, target, self._threads, run) for target in self._targets])

    def _enter(self, number: int, chunk: Chunk) -> None:
        """Into the chunk's own rows, so it needs no lock."""
        for cut, groups in enumerate(chunk.cuts):
            for group in groups:
                rows = number * self._rows + group.points
                outcomes = group.outcomes(chunk.states, self._targets[cut])
                for name in outcomes.dtype.names or ():  # NumPy copies whole records far more slowly
                    self._outcomes[name][rows, cut] = outcomes[name]
                for n, n_copy in enumerate(by_copies(group.records)):
                    self._x[rows, cut, n] = reported_x(n_copy)
                    self._margins[rows, cut, n] = n_copy["margin"]

    def _weakest_in(self, number: int) -> tuple[float, int]:
        rows = slice(number * self._rows, (number + 1) * self._rows)
        distils = self._codes[rows] == Verdict.DISTILLABLE
        first = distils & (distils.cumsum(axis=2, dtype=np.int8) == 1)
        least = np.where(first, self._x[rows], np.inf).min(axis=(1, 2))
        return float(least.min()), rows.start + int(least.argmin())

    def _note(self, number: int, chunk: Chunk, weakest: tuple[float, int]) -> None:
        """What all chunks share."""
        self._coarsest = max(self._coarsest, float(chunk.states.precisions.max()))
        self._error_is_unknown |= bool(chunk.states.unknown_errors.any())
        self._spare_bytes -= chunk.nbytes
        if self._spare_bytes > 0:
            self._kept[number] = chunk
        if weakest < self._weakest:  # the warning must not have to settle it again
            self._weakest = weakest
            self._latest = {number: chunk}

    def _warn_if_fragile(self) -> None:
        least_x, index = self._weakest
        if least_x < math.inf:
            distillable = [result for result in self._results(index) if result.verdict == "distillable"]
            warn_if_fragile(distillable, f" for state {format_place(index, self._grid)}")

    def __len__(self) -> int:
        return self._grid[0]

    def _summary(self) -> Summary:
        return Summary.of(self._outcomes, self._coarsest, self._error_is_unknown)

    @cached_property
    def _cost_estimates(self) -> list[CostEstimate]:
        def state_at(index: int) -> tuple[np.ndarray, float]:
            state = self._admit(index, index + 1)[0]
            return state.matrix, state.precision

        return estimates_for_states(self._targets, self._outcomes, self._margins, state_at)

    def _view(self) -> View:
        settings = self._targets[0].settings
        present = [verdict for verdict in reversed(Verdict) if (self._codes == verdict).any()]
        rows = []
        for place, cut in enumerate(self.cuts):
            for n in range(settings.copies):
                counts = [np.count_nonzero(self._codes[:, place, n] == verdict) for verdict in present]
                rows.append([cut, n + 1, *(f"{count:,}" for count in counts)])
        header = ["cut", "copies", *(verdict.word for verdict in present)]
        note = of_states(self._summary(), "state", self._targets, IN_PYTHON, estimates=self._cost_estimates)
        heading = f"{self._count:,} state(s) with dims {self.dims}"
        if len(self._grid) > 1:
            heading += f", on a {format_grid(self._grid)} grid"
        return View(heading, header, rows, note)

    @overload
    def __getitem__(self, index: SupportsIndex) -> list[Result]: ...

    @overload
    def __getitem__(self, index: slice) -> list[list[Result]]: ...

    @overload
    def __getitem__(self, index: tuple[Any, ...] | list[int] | np.ndarray) -> list[Any]: ...

    def __getitem__(self, index: Any) -> Any:
        # Broadcast coordinates take NumPy's indices without an array as large as the grid.
        coordinates = tuple(np.broadcast_to(axis, self._grid)[index] for axis in self._axes)
        return self._nested_results(np.ravel_multi_index(coordinates, self._grid))

    @cached_property
    def _axes(self) -> tuple[np.ndarray, ...]:
        return np.indices(self._grid, sparse=True)

    def _nested_results(self, indices: Any) -> list[Any]:
        if np.ndim(indices) == 0:
            return self._results(int(indices))
        return [self._nested_results(row) for row in indices]

    def _results(self, index: int) -> list[Result]:
        number, point = divmod(index, self._rows)
        chunk = self._kept.get(number) or self._latest.get(number)
        if chunk is None:
            chunk = self._settle(number)
            self._latest = {number: chunk}
        results = []
        for target, groups in zip(self._targets, chunk.cuts, strict=True):
            for points, records, certified in groups:
                place = np.flatnonzero(points == point)
                if len(place):
                    record = records[place]
                    attachments = certified.attach(record, place) if certified else {}
                    results += results_of(chunk.states[point], target, record, attachments)
        return ResultList(results)


def _follow(finished: Iterable[int], count: int, progress: bool) -> None:
    """The first chunk may have had to compile, so the bar's clock starts after it."""
    sizes: Iterator[int] = iter(finished)
    done = next(sizes)
    pace = 0.1 if sys.stderr.isatty() else 30.0
    with tqdm(
        total=count, initial=done, unit=" states", delay=PATIENCE, mininterval=pace, leave=False, disable=not progress
    ) as bar:
        for size in sizes:
            bar.update(size)


def check_many(
    rhos: np.ndarray | Iterable[StateLike],
    dims: Dims | None = None,
    copies: int = 1,
    starts: int | str = "auto",
    seed: int = 0,
    *,
    method: str = DEFAULT_METHOD,
    cut: Cuts | None = None,
    restrict: str | None = None,
    pair: Pairs | None = None,
    skip_ppt: bool = True,
    memory: int | str = DEFAULT_MEMORY,
    threads: int | None = None,
    precision: float | None = None,
    nearest: bool = False,
    kind: str | None = None,
    prove: bool = False,
    prove_up_to: int | str | None = None,
    stop_at_proof: bool = False,
    progress: bool = True,
    thorough: bool = False,
) -> Checks:
    """`check` for many states at once, which is far faster than a loop.

    Parameters
    ----------
    rhos : array, or a sequence of states
        An array of matrices, of shape (…, m, m) or (m, m, …), or of kets, of shape (…, m), (…, m, 1) or (m, …). The
        dots are one axis of states, or the axes of a grid; nested lists are a grid too. Where a shape has two readings,
        the one that gives states wins. All have the same dims. Leave them unchanged while you use the result.
    dims : sequence of int, or str, optional
        The number of levels of each party, such as (2, 3) or "2x3". By default the state's own, or else d × d.
    copies : int
        Ask about 1 to this many copies.
    starts : int or "auto"
        How many random starting points the search tries for each copy number. More find rarer witnesses.
    seed : int
        Of the random starts. The same seed gives the same answer.
    method : str
        "lbfgs"; "sectors" for symmetric starts only; or one of the paper's optimisers, "nelder-mead", "annealing",
        "differential-evolution" and "ucs-lbfgs".
    cut : str or list of str, optional
        For more than two parties: how to split them into two sides, such as "0|1,2". By default every way.
    restrict : "local", optional
        Search only what unitaries of single parties reach, as the paper does.
    pair : pair of int, or a list of pairs, optional
        Ask whether these two parties can distil while the others only measure.
    skip_ppt : bool
        False searches PPT states too, which cannot be distilled.
    memory : int or str
        The most that a large search or one proof may hold at a time, in bytes or as in "1.4GB".
    threads : int, optional
        By default, one for each core that this process may use.
    precision : float, optional
        δ, how far the matrix may be from the true state, in the Frobenius norm. Give it for a measured state;
        by default it is the rounding error of the numbers.
    nearest : bool
        Replace a matrix that is not quite a state by the nearest state, instead of refusing it. Without `precision`
        its error is then unknown, and results are about the repaired matrix, not the true state.
    kind : str, optional
        What the numbers are: "state", "ket", "bell-basis", or a channel's "choi", "superoperator", "ptm", "chi" or
        "kraus". By default what a file declares, or else a density matrix or a ket.
    prove : bool
        Where no witness is found, seek a certificate: a proof that this many copies cannot be distilled.
    prove_up_to : int or "all", optional
        Seek certificates for up to this many copies, which may be more than are searched. Implies `prove`.
        "all" seeks one for every number of copies at once, and failing that for as many as can be had.
    stop_at_proof : bool
        Stop as soon as a verdict is proved. Much faster, but `x` is then only a lower bound on the best value.
    progress : bool
        Report progress on stderr.
    thorough : bool
        Also seek certificates that take more than a few seconds, as far as `memory` allows. Implies `prove`.

    Returns
    -------
    Checks
        `verdicts` (words), `x` and `margin` are arrays of shape (states, copies), or (states, cuts, copies) for more
        than two parties; `undistillable_up_to` has no axis of copies. `checks[i]` is what `check` gives for state i.
        For a grid the arrays begin with its shape, and `checks[i, j]` is for one state.

    Examples
    --------
    >>> import distillscan as ds
    >>> states = [ds.family("werner", alpha=alpha) for alpha in (0.3, 0.4, 0.6)]
    >>> ds.check_many(states, prove=True, stop_at_proof=True).verdicts[:, 0].tolist()
    ['ppt', 'undistillable', 'distillable']
    """
    settings = Settings(
        copies,
        starts,
        seed,
        skip_ppt,
        method,
        restrict,
        cut,
        pair,
        None,
        memory,
        prove,
        prove_up_to,
        stop_at_proof,
        thorough=thorough,
    )
    states = StateCollection(rhos, dims, precision, nearest, kind=kind)
    admit = functools.partial(states.admit, exceed=quickly_all_exceed)
    return Checks(admit, len(states), settings, threads, progress, states.grid)
