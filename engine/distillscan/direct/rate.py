"""How many Bell pairs a copy of one state yields, bounded from both sides in this process."""

from collections.abc import Sequence

from ..answers.fragility import warn_if_fragile
from ..answers.rate_result import Rate, rate_of
from ..answers.result import results_of
from ..errors import InputError
from ..model.rates import DEFAULT_RATE_COPIES
from ..model.settings import Settings, Target
from ..settle.rating import rate_points
from ..states.admission import as_state
from ..states.cuts import all_cuts
from ..states.state import Dims, State, StateLike
from .check import Report, problem_of_state, settle_state


def rate_target(parties: tuple[int, ...], copies: int, seed: int, cut: str | Sequence[str] | None) -> Target:
    settings = Settings(copies, seed=seed, cut=cut, rate_copies=copies)
    targets = settings.targets(parties)
    if len(targets) > 1:
        example = all_cuts(len(parties))[0].label
        raise InputError(
            f"a rate is between two sides, so with {len(parties)} parties give one cut, such as {example!r}"
        )
    return targets[0]


def rate_state(state: State, target: Target, threads: int | None, report: Report | None = None) -> Rate:
    record = settle_state(state, target, threads, report).records
    warn_if_fragile(results_of(state, target, record, {}))
    attachments = rate_points(problem_of_state(state, target, threads), target, record, (0,))
    return rate_of(state, target, record, attachments)


def rate(
    rho: StateLike,
    dims: Dims | None = None,
    copies: int = DEFAULT_RATE_COPIES,
    seed: int = 0,
    *,
    cut: str | None = None,
    precision: float | None = None,
    nearest: bool = False,
    kind: str | None = None,
    threads: int | None = None,
) -> Rate:
    """Bound from both sides how many Bell pairs (ebits) each copy of a state yields, when there are many copies.

    Both bounds are proved for every state within δ. The lower one comes with the protocol that reaches it.

    Parameters
    ----------
    rho : array_like, State, or an object of QuTiP, Qiskit or SymPy
        A density matrix, a state vector, or a channel, which stands for its Choi state.
    dims : sequence of int, or str, optional
        The number of levels of each party, such as (2, 3) or "2x3". By default the state's own, or else d × d.
    copies : int
        The most copies that a local filter takes at once.
    seed : int
        Of the random starts. The same seed gives the same answer.
    cut : str, optional
        Needed for more than two parties: how to split them into two sides, such as "0|1,2".
    precision : float, optional
        δ, how far the matrix may be from the true state, in the Frobenius norm. Give it for a measured state;
        by default it is the rounding error of the numbers.
    nearest : bool
        Replace a matrix that is not quite a state by the nearest state, instead of refusing it. Without `precision`
        its error is then unknown, and results are about the repaired matrix, not the true state.
    kind : str, optional
        What the numbers are: "state", "ket", "bell-basis", or a channel's "choi", "superoperator", "ptm", "chi" or
        "kraus". By default what a file declares, or else a density matrix or a ket.
    threads : int, optional
        For the search for witnesses. By default, one for each core that this process may use.

    Returns
    -------
    Rate
        `lower` and `upper` are in ebits a copy. `protocol` lists the steps that reach `lower`, `filters` has the
        arrays of its first step, and `sigma` is the matrix behind `upper`.

    Examples
    --------
    >>> import distillscan as ds
    >>> noisy = ds.rate(ds.family("isotropic", d=2, alpha=11 / 15))  # a Bell pair of fidelity 0.8
    >>> round(noisy.lower, 4), round(noisy.upper, 4)
    (0.0932, 0.2781)
    >>> [step.name for step in noisy.protocol]
    ['filter', 'twirl', 'recurrence', 'hashing']
    """
    state = as_state(rho, dims, precision, nearest, kind=kind)
    return rate_state(state, rate_target(state.dims, copies, seed, cut), threads)
