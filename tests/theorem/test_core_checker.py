"""The stand-alone check of a core for all copies: on true cores, on forgeries, and beside the referee."""

import functools
import json
from fractions import Fraction

import numpy as np
import pytest

from distillscan.prove.all_copies.find import find_core
from distillscan.prove.all_copies.shipped import shipped_cores
from distillscan.referee.all_copies import representation
from distillscan.referee.all_copies.blocks import InnerSpace
from distillscan.referee.all_copies.core import check_core, choi_blocks, werner_eigenvalues
from distillscan.theorems.checker import all_copies_core
from distillscan.theorems.checker.all_copies_core import is_definite_block, proved_alpha
from distillscan.theorems.checker.arithmetic import Refusal
from distillscan.theorems.core_data import core_json

QUBITS = (3, 0)
ONE_ROW = (2, 0, 0)
TWO_ROWS = (2, 1, 0)
SMALLEST_NPT = (2, 0, 0, 0, 0)

core_of = functools.cache(find_core)


@functools.cache
def data_of(highest):
    return core_json(core_of(highest))


def changed(data, name, place, by):
    entries = list(data[name])
    entries[place] = str(Fraction(entries[place]) + by)
    return data | {name: entries}


def own_alpha(core):
    """That of the Werner state which the maps give, by the referee."""
    space = InnerSpace(tuple(map(int, core.inner_weight)))
    antisymmetric, symmetric = werner_eigenvalues(space, choi_blocks(space, core.left_map, core.right_map))
    return (antisymmetric - symmetric) / (antisymmetric + symmetric)


def objection(check, core):
    try:
        check(core)
    except (Refusal, representation.Refusal) as refusal:
        return str(refusal)
    return None


@pytest.mark.parametrize(("levels", "alpha"), [(5, "0.23434"), (7, "0.20244")])
def test_a_shipped_core_proves_its_alpha_from_data_without_floats(levels, alpha):
    text = json.dumps(core_json(shipped_cores(levels)[0]))
    data = json.loads(text, parse_float=pytest.fail)
    assert len(data["inner_weight"]) == levels
    assert proved_alpha(data) == Fraction(alpha)


@pytest.mark.parametrize("highest", [QUBITS, ONE_ROW, TWO_ROWS, SMALLEST_NPT, (1, 1, -1)], ids=str)
def test_a_new_core_proves_the_alpha_of_its_maps_and_no_more(highest):
    data = data_of(highest)
    assert float(proved_alpha(data)) == core_of(highest).alpha[0]
    most = own_alpha(core_of(highest))
    assert proved_alpha(data | {"alpha": str(most)}) == most
    with pytest.raises(Refusal, match="Werner state with this α"):
        proved_alpha(data | {"alpha": str(most + Fraction(1, 10**40))})


def test_alpha_is_the_double_itself_where_its_decimal_is_not_proved():
    rng = np.random.default_rng(0)
    kept_doubles = 0
    for _ in range(20):
        core = core_of(ONE_ROW)
        core = core._replace(left_map=core.left_map * (1 + 1e-12 * rng.random(2)))
        most = own_alpha(core)
        double = float(most)
        if double <= most < Fraction(repr(double)):
            assert proved_alpha(core_json(core._replace(alpha=np.array([double])))) == Fraction(double)
            kept_doubles += 1
    assert kept_doubles


@pytest.mark.parametrize("name", ["left_map", "right_map", "q_entries"])
def test_every_coefficient_matters(name):
    data = data_of(ONE_ROW)
    for place in range(len(data[name])):
        for by in (-1000, 1000):
            assert objection(proved_alpha, changed(data, name, place, by))


def test_the_least_change_of_a_hint_is_refused():
    data = data_of(TWO_ROWS)
    for name in ("coupling", "part_norms"):
        for place in range(len(data[name])):
            with pytest.raises(Refusal, match="do not commute"):
                proved_alpha(changed(data, name, place, Fraction(1, 10**30)))


def test_it_rules_as_the_referee_does_on_small_changes_of_q():
    rng = np.random.default_rng(1)
    core = core_of(ONE_ROW)
    rulings = set()
    for _ in range(40):
        entries = core.q_entries.copy()
        entries[rng.integers(len(entries))] += rng.choice([-1, 1]) * 10 ** rng.uniform(-7, 1)
        near = core._replace(q_entries=entries)
        ruling = objection(proved_alpha, data_of(ONE_ROW) | {"q_entries": [str(Fraction(x)) for x in entries]})
        assert (ruling is None) == (objection(check_core, near) is None)
        rulings.add(ruling)
    assert rulings == {None, "J + Q is not positive", "J − Q is not positive", "Q^Γ is not positive"}


def test_no_part_can_be_left_out():
    data = data_of(TWO_ROWS)
    for place in range(len(data["part_weights"])):
        fewer = {name: data[name][:place] + data[name][place + 1 :] for name in ("part_weights", "part_norms")}
        with pytest.raises(Refusal, match=r"is missing|first part"):
            proved_alpha(data | fewer)


@pytest.mark.parametrize("lost", [(3, 1, -2), (2, -1, -3)], ids=["of Q", "of its transpose"])
def test_a_block_that_is_left_out_is_noticed(lost, monkeypatch):
    with_box = all_copies_core.with_box
    monkeypatch.setattr(all_copies_core, "with_box", lambda *given: [s for s in with_box(*given) if s[-1] != lost])
    with pytest.raises(Refusal, match="is missing"):
        proved_alpha(data_of(TWO_ROWS))


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("q_entries", lambda entries: entries[:-1], "entries of Q"),
        ("coupling", lambda entries: entries[:-1], "entries of the coupling"),
        ("coupling", lambda entries: ["0"] * len(entries), "Werner state"),  # commutes, but Alice then does nothing
        ("left_map", lambda entries: entries[:-1], "do not fit"),
        ("right_map", lambda entries: ["-1/1000000", *entries[1:]], "completely positive"),
        ("left_map", lambda entries: ["0"] * len(entries), "Werner state"),
        ("part_norms", lambda norms: ["-" + norm for norm in norms], "positive norm"),
        ("part_weights", lambda weights: [*weights[:-1], [0, 1, -1]], "no highest weight"),
        ("inner_weight", lambda weight: [*weight, 0], "no highest weight"),
        ("inner_weight", lambda weight: weight[::-1], "no highest weight"),
        ("inner_weight", lambda weight: [3, 1, 0], "is missing"),
        ("alpha", lambda alpha: "-2", "Werner state"),
    ],
)
def test_data_of_the_wrong_form_are_refused(name, change, message):
    data = data_of(TWO_ROWS)
    with pytest.raises(Refusal, match=message):
        proved_alpha(data | {name: change(data[name])})


def test_two_qubits_are_refused_beyond_one_half():
    """Those distil, so no Q can fit maps that give such a state."""
    core = core_of(QUBITS)
    assert proved_alpha(data_of(QUBITS)) <= Fraction(1, 2)
    entangling = core._replace(left_map=np.array([0.0, 1.0]), right_map=np.array([0.0, 1.0]), alpha=np.array([0.501]))
    assert own_alpha(entangling) > Fraction(501, 1000)
    for scale in (0, 0.1, 1, -1):
        with pytest.raises(Refusal, match="is not positive"):
            proved_alpha(core_json(entangling._replace(q_entries=scale * core.q_entries)))


@pytest.mark.parametrize(
    ("excess", "is_definite"), [(Fraction(1, 10**15), True), (0, False), (Fraction(-1, 10**60), False)]
)
def test_rounding_never_makes_a_block_definite(excess, is_definite):
    rng = np.random.default_rng(2)
    for _ in range(20):
        factor = np.array([[Fraction(int(x), 7) for x in row] for row in rng.integers(1, 99, (4, 3))])
        scales = np.array([Fraction(10) ** int(power) for power in rng.integers(-30, 30, 4)])
        block = (factor @ factor.T + excess * np.eye(4, dtype=int).astype(object)) * np.outer(scales, scales)
        table = {s: dict(enumerate(row)) for s, row in enumerate(block)}
        assert is_definite_block(table, list(table)) == is_definite
