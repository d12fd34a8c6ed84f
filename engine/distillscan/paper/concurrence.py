"""The m-concurrence of a pure state, and its lower bounds for a mixed one (section 5.1 of the paper)."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..direct.check import settle_state
from ..errors import InputError
from ..kernels.witnesses.wootters import margins
from ..model.settings import Settings
from ..states.admission import as_state, checked_nearest, checked_precision
from ..states.cuts import choose_cuts
from ..states.dims import settle_dims
from ..states.foreign.channels import pure_choi_state
from ..states.foreign.libraries import is_channel
from ..states.foreign.objects import numbers_of_kind
from ..states.kinds import CHANNELS, checked_kind
from ..states.readings import interpret
from ..states.state import Cuts, Dims, StateLike, notify
from .parameterisations import unitary
from .validation import finite_array


@dataclass(frozen=True, eq=False)
class Bound:
    """B and B_opt, unnormalised. The optimal bases are the columns of U_C(angles_a) and U_C(angles_b).

    Over several cuts the squares add up, and `cuts` holds each one's own bound and angles.
    """

    b_plain: float
    b_opt: float
    angles_a: np.ndarray | None = field(default=None, repr=False)
    angles_b: np.ndarray | None = field(default=None, repr=False)
    cuts: "dict[str, Bound]" = field(default_factory=dict, repr=False)


def concurrence_bound(
    rho: StateLike,
    dims: Dims | None = None,
    starts: int | str = "auto",
    seed: int = 0,
    *,
    cut: Cuts | None = None,
    threads: int | None = None,
    precision: float | None = None,
    nearest: bool = False,
    kind: str | None = None,
) -> Bound:
    """Lower bounds on the m-concurrence of a mixed state, a measure of its entanglement.

    B is the paper's bound in the given basis, and B_opt the best found over local bases. Neither is normalised.

    Parameters
    ----------
    rho : array_like, State, or an object of QuTiP, Qiskit or SymPy
        A density matrix, or a state vector.
    dims : sequence of int, or str, optional
        The number of levels of each party, such as (2, 3) or "2x3". By default the state's own, or else d × d.
    starts : int or "auto"
        How many starting bases the search for B_opt tries; "auto" is 24.
    seed : int
        Of the random starts.
    cut : str or list of str, optional
        For more than two parties: how to split them into two sides, such as "0|1,2". By default every way.
    threads : int, optional
        By default, one for each core that this process may use.
    precision : float, optional
        δ, how far the matrix may be from the true state, in the Frobenius norm. Give it for a measured state;
        by default it is the rounding error of the numbers.
    nearest : bool
        Replace a matrix that is not quite a state by the nearest state, instead of refusing it.
    kind : str, optional
        What the numbers are: "state", "ket", "bell-basis", or a channel's "choi", "superoperator", "ptm", "chi" or
        "kraus". By default what a file declares, or else a density matrix or a ket.

    Returns
    -------
    Bound
        `b_plain` and `b_opt` are B and B_opt. `angles_a` and `angles_b` give the best bases through `unitary`.
        Over several cuts the squares add up, and `cuts` has each one's own bound and angles.

    Examples
    --------
    >>> import distillscan as ds
    >>> bound = ds.concurrence_bound(ds.family("two-bell", alpha=0.25, beta=0.25))
    >>> round(bound.b_plain, 4), round(bound.b_opt, 4)
    (0.0, 0.0962)
    """
    state = as_state(rho, dims, precision, nearest, kind=kind)
    cuts = {}
    for target in Settings(seed=seed, cut=cut, bound_starts=starts).targets(state.dims):
        (record,) = settle_state(state, target, threads).records
        angles_a = record["bound_a"].copy()
        angles_b = record["bound_b"].copy()
        cuts[target.cut.label] = Bound(float(record["b_plain"]), float(record["b_opt"]), angles_a, angles_b)
    b_plain = math.hypot(*(bound.b_plain for bound in cuts.values()))
    b_opt = math.hypot(*(bound.b_opt for bound in cuts.values()))
    if len(cuts) == 1:
        return Bound(b_plain, b_opt, angles_a, angles_b, cuts)
    return Bound(b_plain, b_opt, cuts=cuts)


def concurrence_terms(
    rho: StateLike,
    dims: Dims | None = None,
    angles_a: ArrayLike | None = None,
    angles_b: ArrayLike | None = None,
    *,
    cut: Cuts | None = None,
    precision: float | None = None,
    nearest: bool = False,
    kind: str | None = None,
) -> np.ndarray:
    """The terms of the bound B: the concurrence in each pair of two-level subspaces. Their squares add up to B².

    Parameters
    ----------
    rho : array_like, State, or an object of QuTiP, Qiskit or SymPy
        A density matrix, or a state vector.
    dims : sequence of int, or str, optional
        The number of levels of each party, such as (2, 3) or "2x3". By default the state's own, or else d × d.
    angles_a, angles_b : array_like, shape (d, d), optional
        Each side's basis, as `unitary` takes it. By default the given basis.
    cut : str, optional
        For more than two parties, the one cut, such as "0|1,2".
    precision : float, optional
        δ, how far the matrix may be from the true state, in the Frobenius norm. Give it for a measured state;
        by default it is the rounding error of the numbers.
    nearest : bool
        Replace a matrix that is not quite a state by the nearest state, instead of refusing it.
    kind : str, optional
        What the numbers are: "state", "ket", "bell-basis", or a channel's "choi", "superoperator", "ptm", "chi" or
        "kraus". By default what a file declares, or else a density matrix or a ket.

    Returns
    -------
    ndarray, shape (dA, dA, dB, dB)
        X[k, l, k′, l′] for A's levels k < l and B's levels k′ < l′, and 0 elsewhere.

    Examples
    --------
    >>> import distillscan as ds
    >>> terms = ds.concurrence_terms(ds.family("isotropic", d=3, alpha=1))
    >>> print(terms[0, 1, 0, 1].round(4))
    0.6667
    """
    state = as_state(rho, dims, precision, nearest, kind=kind)
    chosen, *others = choose_cuts(len(state.dims), cut)
    if others:
        raise InputError(f"the terms belong to one cut; choose it, as in cut={chosen.label!r}")
    da, db = chosen.dims(state.dims)
    basis_a = np.eye(da) if angles_a is None else unitary(angles_a)
    basis_b = np.eye(db) if angles_b is None else unitary(angles_b)
    if basis_a.shape != (da, da) or basis_b.shape != (db, db):
        raise InputError(f"the angles must have shapes {(da, da)} and {(db, db)}")
    basis = np.kron(basis_a, basis_b)
    turned = basis.conj().T @ chosen.regroup(state.matrix, state.dims) @ basis
    pairs_a = itertools.combinations(range(da), 2)
    pairs_b = itertools.combinations(range(db), 2)
    pairs = np.array([a + b for a, b in itertools.product(pairs_a, pairs_b)])  # rows of k, l, k′, l′
    levels = (db * pairs[:, :2, None] + pairs[:, None, 2:]).reshape(-1, 4)
    terms = np.zeros((da, da, db, db))
    terms[tuple(pairs.T)] = margins(turned[levels[:, :, None], levels[:, None, :]]).clip(0)
    return terms


def m_concurrence(
    psi: StateLike,
    dims: Dims | None = None,
    *,
    cut: Cuts | None = None,
    precision: float | None = None,
    nearest: bool = False,
    kind: str | None = None,
) -> float:
    """The m-concurrence of a pure state: the root of 2(1 − tr ρ_A²), summed over the cuts.

    Parameters
    ----------
    psi : array_like, or a ket or a noiseless channel of QuTiP or Qiskit
        A state vector. It need not be normalised.
    dims : sequence of int, or str, optional
        The number of levels of each party, such as (2, 3) or "2x3". By default the state's own, or else d × d.
    cut : str or list of str, optional
        For more than two parties: how to split them into two sides, such as "0|1,2". By default every way.
    precision : float, optional
        Has no effect, since every nonzero vector is a state.
    nearest : bool
        Likewise.
    kind : str, optional
        What the numbers are: "state", "ket", "bell-basis", or a channel's "choi", "superoperator", "ptm", "chi" or
        "kraus". By default what a file declares, or else a density matrix or a ket.

    Returns
    -------
    float
        0 for a product state, and 1 for a Bell pair.

    Examples
    --------
    >>> import distillscan as ds
    >>> round(ds.m_concurrence([1, 0, 0, 1], dims=(2, 2)), 6)
    1.0
    """
    numbers, kind = numbers_of_kind(psi, "psi", dims, checked_kind(kind))
    if kind:
        numbers, _ = interpret(numbers, kind, dims, "psi")
    if kind in CHANNELS:
        dims = None  # the Choi state has its own
    if is_channel(psi) or kind in CHANNELS:
        numbers = pure_choi_state(numbers)
    if checked_precision(precision) is not None or checked_nearest(nearest):
        notify("precision and nearest have no effect on m_concurrence: every nonzero vector is a state")
    vector = np.squeeze(finite_array("psi", numbers.values, complex))
    if vector.ndim != 1 or not vector.any():
        raise InputError(f"psi must be a nonzero vector, not of shape {vector.shape}; see concurrence_bound for ρ")
    dims = settle_dims(len(vector), dims, "psi", numbers.dims)
    total = 0.0
    for chosen in choose_cuts(len(dims), cut):
        regrouped = vector.reshape(dims).transpose(chosen.a + chosen.b)
        matrix = regrouped.reshape(chosen.dims(dims)) / np.linalg.norm(vector)
        weights = np.linalg.svd(matrix, compute_uv=False) ** 2
        total += 4 * np.triu(np.outer(weights, weights), 1).sum()  # free of the cancellation in 1 − tr ρ²
    return math.sqrt(total)
