"""Choosing a member of a named family."""

import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, one_of, unknown, whole_number
from ...names import choice, respelt, respelt_keys
from ..dims import MAX_ORDER, require_order
from ..numbers import exact_number
from ..state import State, rounding
from .catalogue import FAMILIES, Family
from .weights import read_weights

WEIGHTS = "weights"


def _sizes(name: str, given: Mapping[str, Any]) -> dict[str, int]:
    chosen = FAMILIES[name]
    sizes = {key: whole_number(key, given.get(key, usual), 2, MAX_ORDER) for key, usual in chosen.sizes.items()}
    require_order(math.prod(chosen.dims(**sizes)), f"this {name} state")
    return sizes


def _required_names(chosen: Family) -> list[str]:
    """Its own, and those that may take their place."""
    return [*chosen.parameters, *(chosen.alternative.parameters if chosen.alternative else ())]


def _require_one_alternative(name: str, named: Collection[str]) -> None:
    chosen = FAMILIES[name]
    if not chosen.alternative:
        return
    options = [chosen, chosen.alternative]
    used = [option for option in options if any(key in named for key in option.parameters)]
    either = " or ".join(f"{' and '.join(option.parameters)} ({option.ranges})" for option in options)
    if not used:
        raise InputError(f"{name} needs a value for {either}")
    if len(used) > 1:
        raise InputError(f"{name} takes either {either}, not both: each fixes the other")


def parameter_names(name: str, given: Mapping[str, Any]) -> list[str]:
    """All those of a family, at the sizes that are given."""
    chosen = FAMILIES[name]
    return [*chosen.sizes, *_required_names(chosen), *chosen.optional(**_sizes(name, given))]


def plain_parameters(
    name: Any,
    given: Mapping[str, Any],
    precision: float | None = None,
    axes: tuple[str, ...] = (),
    folder: Path = Path(),
) -> tuple[dict[str, Any], float | None]:
    """The parameters in our spelling, with `weights` written out singly; and δ, to which rounded weights can add."""
    chosen = FAMILIES[one_of("family", name, FAMILIES)]
    given = respelt_keys(given, [*chosen.sizes, WEIGHTS])
    if not chosen.takes_weights or WEIGHTS not in given:
        return respelt_keys(given, parameter_names(name, given)), precision
    weights = read_weights(given.pop(WEIGHTS), precision, folder)
    d = weights.levels
    if whole_number("d", given.get("d", d), 2) != d:
        raise InputError(f"{d * d} weights mean d = {d}, not d = {given['d']}; leave d out")
    names = chosen.optional(d=d)
    for key in [*given, *axes]:
        if respelt(key, names) in names:
            raise InputError(f"weights gives all of {names[0]}, {names[1]}, …, so {key} cannot be given or varied too")
    return given | {"d": d} | dict(zip(names, weights.values, strict=True)), weights.precision


def settle_parameters(
    name: Any, given: Mapping[str, Any], axes: tuple[str, ...] = ()
) -> tuple[dict[str, Any], tuple[int, ...]]:
    """Check a family's fixed parameters and the names of its axes; returns the fixed values and the dims."""
    chosen = FAMILIES[one_of("family", name, FAMILIES)]
    sizes = _sizes(name, given)
    dims = chosen.dims(**sizes)
    valid = [*_required_names(chosen), *chosen.optional(**sizes)]
    for key in [*given, *axes]:
        if key not in sizes and key not in valid:
            raise unknown(f"parameter of {name}", key, [*sizes, *valid])
    for key in axes:
        if key in sizes:
            raise InputError(f"{key} sets the size of the state, so it cannot vary; run one scan for each {key}")
        if key in given:
            raise InputError(f"{key} is both fixed and varied; keep one of the two")
    named = [*given, *axes]
    _require_one_alternative(name, named)
    missing = [key for key in chosen.written_in(named).parameters if key not in named]
    if missing:
        raise InputError(f"{name} needs a value for {' and '.join(missing)} ({chosen.ranges})")
    return sizes | {key: float(exact_number(key, given[key])) for key in valid if key in given}, dims


def family_matrices(name: str, values: Mapping[str, Any], count: int) -> np.ndarray:
    """`count` matrices; a real parameter is one number or an array of that many. They may be unphysical."""
    chosen = FAMILIES[name].written_in(values)
    arrays = {key: np.broadcast_to(values[key], count)[:, None, None] for key in values if key not in chosen.sizes}
    with np.errstate(all="ignore"):
        matrices = chosen.build(**{key: values[key] for key in chosen.sizes}, **arrays)
    return np.broadcast_to(matrices, (count, *matrices.shape[-2:])).astype(complex)


def family(name: str, /, **parameters: Any) -> State:
    """A member of a named family of states.

    Parameters
    ----------
    name : str
        Such as "werner", "isotropic", "bc" or "ghz". The command `distillscan families` lists all, with formulas.
    **parameters : float or str
        The family's parameters. A fraction may be given as text, as in b="4/21". `d` and `parties` default to 3.
        Names may be in any letter case, and α stands for alpha. "bell-diagonal" also takes `weights`: d² numbers,
        flat or d × d, in the order p00, p01, …, or the path of a file that holds them. "isotropic" and "werner"
        take `fidelity` in place of `alpha`: the weight of the maximally entangled state, and of the antisymmetric
        subspace, which for qubits is the singlet.

    Returns
    -------
    State
        With `matrix`, `dims` and `precision`.

    Examples
    --------
    >>> import distillscan as ds
    >>> state = ds.family("werner", d=3, alpha=0.6)
    >>> state.dims, state.matrix.shape
    ((3, 3), (9, 9))
    """
    name = choice("family", name, FAMILIES)
    parameters, precision = plain_parameters(name, parameters)
    values, dims = settle_parameters(name, parameters)
    (matrix,) = family_matrices(name, values, 1)
    if not np.isfinite(matrix).all() or np.linalg.eigvalsh(matrix)[0] < -rounding(matrix):
        place = ", ".join(f"{key}={value:.10g}" for key, value in values.items())
        raise InputError(f"{name} at {place} is not a state; it needs {FAMILIES[name].written_in(values).ranges}")
    return State(matrix, dims, float(rounding(matrix)) + (precision or 0.0))
