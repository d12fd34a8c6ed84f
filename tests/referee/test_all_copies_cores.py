"""The exact check of a core for all copies: against a literal one, on forgeries, and on the cores that ship."""

import functools
import itertools
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from distillscan.prove.all_copies import find
from distillscan.referee.all_copies import blocks, parts
from distillscan.referee.all_copies.core import Core, check_core, choi_blocks, q_blocks
from distillscan.referee.all_copies.representation import Refusal
from distillscan.referee.all_copies.weights import dimension
from literal_core import Literal, spectrum

SHIPPED = sorted(Path(find.__file__).with_name("cores").glob("*.npz"))
LEAST_ALPHA = {3: 0.3344, 4: 0.2525, 5: 0.2135, 6: 0.190, 7: 0.174, 8: 0.164}
ONE_ROW = (2, 0, 0)
TWO_ROWS = (2, 1, 0)
SMALLEST_NPT = (2, 0, 0, 0, 0)

literal = functools.cache(Literal)
found = functools.cache(find.find_core)


def is_accepted(core):
    try:
        check_core(core)
    except Refusal:
        return False
    return True


def changed(core, name, place, by):
    array = getattr(core, name).copy()
    array[place] += by
    return core._replace(**{name: array})


def spectrum_of_blocks(space, boxes, matrices):
    values = []
    for weight, rows in space.rows[boxes].items():
        lengths = np.sqrt([float(space.squared_norm(row)) for row in rows])
        block = matrices[weight].astype(float) * np.outer(lengths, lengths)
        values.append(np.repeat(np.linalg.eigvalsh(block), dimension(weight)))
    return np.sort(np.concatenate(values))


@pytest.mark.parametrize(
    "highest", [(3, 0), ONE_ROW, TWO_ROWS, (3, 1, 0), (4, 2, 0), (1, 1, -1), (1, 1, 0, 0)], ids=str
)
def test_the_blocks_have_the_spectra_of_the_whole_matrices(highest):
    whole = literal(highest)
    space = whole.space
    rng = np.random.default_rng(0)
    left_map, right_map = rng.random((2, len(blocks.contents_of(highest))))
    q_entries = rng.normal(size=len(list(space.free_entries())))
    choi = choi_blocks(space, left_map, right_map)
    q = q_blocks(space, choi, q_entries)
    whole_choi = whole.choi(left_map, right_map)
    whole_q = whole.q(whole_choi, q_entries)
    for boxes, matrices, matrix in [
        (1, choi, whole_choi),
        (1, q, whole_q),
        (1, {weight: choi[weight] - q[weight] for weight in q}, whole_choi - whole_q),
        (-1, space.partial_transpose(q), whole.transposed(whole_q)),
    ]:
        np.testing.assert_allclose(spectrum_of_blocks(space, boxes, matrices), spectrum(matrix), rtol=0, atol=1e-9)


@pytest.mark.parametrize("highest", [ONE_ROW, TWO_ROWS, (3, 1, 0)], ids=str)
def test_both_checks_accept_and_refuse_the_same_cores(highest):
    core = found(highest)
    places = np.random.default_rng(1).choice(len(core.q_entries), 3, replace=False)
    cores = [core, *(changed(core, "q_entries", place, by) for place in places for by in (1e-9, 1e-3, -0.3))]
    verdicts = list(map(is_accepted, cores))
    assert verdicts == list(map(literal(highest).accepts, cores))
    assert verdicts[0] and not all(verdicts)


def test_an_npt_core_holds_entry_by_entry():
    core = found(SMALLEST_NPT)
    assert core.alpha[0] > 1 / 5
    assert is_accepted(core) and Literal(SMALLEST_NPT).accepts(core)


def test_the_smallest_inner_space_gives_the_published_value():
    core = found((1, 0, 0, 0, 0, 0, 0, 0))
    assert core.alpha[0] == pytest.approx(0.13259, abs=1.5e-5)
    check_core(core)


@pytest.mark.parametrize("width", [1, 2, 4, 8])
def test_no_core_of_two_qubits_is_npt(width):
    core = found((width, 0))
    assert 0 < core.alpha[0] <= 0.5
    check_core(core)


@pytest.mark.parametrize("width", [2, 8])
def test_maps_that_give_two_npt_qubits_are_refused_with_the_best_q(width):
    program = find.Program(blocks.InnerSpace((width, 0)))
    best = program.solve(np.array([0.01, 1.0]), np.ones(2), step=0.0, alpha=0.502)
    core = Core(np.array([width, 0]), np.array([0.501]), best.left_map, best.right_map, program.q_entries(best.q))
    assert best.slack < 0
    with pytest.raises(Refusal, match="is not positive"):
        check_core(core)


@pytest.mark.parametrize("name", ["left_map", "right_map", "q_entries"])
def test_every_coefficient_matters(name):
    core = found(ONE_ROW)
    for place, by in itertools.product(range(len(getattr(core, name))), (3, -3)):
        assert not is_accepted(changed(core, name, place, by))


@pytest.mark.parametrize("condition", ["J + Q", "J − Q", "Q^Γ"])
def test_each_condition_refuses_a_core_that_meets_the_other_two(condition):
    whole = literal(ONE_ROW)
    core = found(ONE_ROW)
    choi = whole.choi(core.left_map, core.right_map)
    for place, by in itertools.product(range(len(core.q_entries)), (1e-4, -1e-4, 1e-5, -1e-5)):
        forged = changed(core, "q_entries", place, by)
        q = whole.q(choi, forged.q_entries)
        matrices = {"J + Q": choi + q, "J − Q": choi - q, "Q^Γ": whole.transposed(q)}
        if spectrum(matrices.pop(condition))[0] < -1e-9 and all(spectrum(one)[0] > -1e-11 for one in matrices.values()):
            break
    else:
        pytest.fail("no change breaks this condition alone")
    with pytest.raises(Refusal) as refusal:
        check_core(forged)
    assert str(refusal.value) == f"{condition} is not positive"


def test_alpha_may_be_lowered_but_not_raised():
    core = found(TWO_ROWS)
    check_core(changed(core, "alpha", 0, -0.1))
    with pytest.raises(Refusal, match="smaller α"):
        check_core(changed(core, "alpha", 0, 1e-6))


def test_a_block_left_out_of_the_file_is_noticed():
    core = found(ONE_ROW)
    weights = [weight for weight, _, _ in literal(ONE_ROW).space.free_entries()]
    for left_out in set(weights):
        kept = [weight != left_out for weight in weights]
        with pytest.raises(Refusal, match="entries of Q"):
            check_core(core._replace(q_entries=core.q_entries[kept]))


@pytest.mark.parametrize(
    ("module", "lost", "message"),
    [
        (blocks, (4, 0, -2), "a block is missing"),
        (blocks, (2, 0, -4), "a block is missing"),
        (parts, (2, 0, -1), "add up"),
    ],
    ids=["of Q", "of its transpose", "of the inner space"],
)
def test_the_count_of_dimensions_notices_what_the_referee_leaves_out(monkeypatch, module, lost, message):
    core = found(ONE_ROW)
    complete = module.neighbours

    def incomplete(weight, boxes):
        return {row: other for row, other in complete(weight, boxes).items() if other != lost}

    monkeypatch.setattr(module, "neighbours", incomplete)
    with pytest.raises(Refusal, match=message):
        check_core(core)


def test_positivity_is_decided_below_a_doubles_rounding():
    def nearly_singular(corner):
        return np.array([[Fraction(1, 9), Fraction(1, 3)], [Fraction(1, 3), 1 + corner]])

    assert blocks.is_positive_definite(nearly_singular(Fraction(1, 10**17)))
    assert not blocks.is_positive_definite(nearly_singular(Fraction(-1, 10**40)))
    assert not blocks.is_positive_definite(np.array([[1, 0], [5, 1]], object))


@pytest.mark.parametrize("name", Core._fields)
@pytest.mark.parametrize(
    "spoil",
    [
        lambda array: array.astype(complex),
        lambda array: array.astype(str),
        lambda array: array.astype(object),
        lambda array: array.astype(bool),
        lambda array: array.astype(int).astype("m8[s]"),
        lambda array: np.ma.masked_array(array, True),
        lambda array: array.tolist(),
        lambda array: array[None],
        lambda array: array[:0],
        lambda array: np.append(array, 1),
        lambda array: array * np.nan,
        lambda array: array + np.inf,
        lambda array: -array,
        lambda array: array * 1e300,
    ],
)
def test_malformed_arrays_are_refused(name, spoil):
    core = found(ONE_ROW)
    assert not is_accepted(core._replace(**{name: spoil(getattr(core, name))}))


@pytest.mark.parametrize(("dtype", "alpha", "accepted"), [("f4", 0.2, True), (">f8", 0.2, True), ("i8", 1, False)])
def test_other_types_of_number_are_read_exactly(dtype, alpha, accepted):
    assert is_accepted(found(ONE_ROW)._replace(alpha=np.array([alpha], dtype))) == accepted


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        ([2.5, 0, 0], "whole numbers"),
        ([1, 1, 1], "that fall"),
        ([1] + 16 * [0], "2 to 16"),
        ([3999, 0], "between"),
        ([0, -(2**63)], "between"),
        ([60, 30, 0], "more than 4,000 levels"),
    ],
)
def test_weights_that_are_wrong_or_would_take_too_long_are_refused(weight, message):
    with pytest.raises(Refusal, match=message):
        check_core(found(ONE_ROW)._replace(inner_weight=np.array(weight)))


def test_too_many_parts_are_refused(monkeypatch):
    core = found(TWO_ROWS)
    monkeypatch.setattr(parts, "MOST_PARTS", 5)  # 8 ⊗ 8 has six
    with pytest.raises(Refusal, match="more than 5"):
        check_core(core)


def test_cores_ship_for_three_to_ten_levels():
    assert {int(path.stem.partition("-")[0]) for path in SHIPPED} >= set(range(3, 11))


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.name)
def test_a_shipped_core_is_accepted_and_npt(path):
    core = Core(**np.load(path))
    shares = []
    check_core(core, shares.append)
    assert core.levels == int(path.stem.partition("-")[0])
    assert core.alpha[0] > 1 / core.levels and core.alpha[0] >= LEAST_ALPHA.get(core.levels, 0)
    assert shares == sorted(shares) and 0 <= shares[0] < shares[-1] <= 1


def test_the_documented_command_saves_a_core(tmp_path):
    command = [sys.executable, "-m", "distillscan.prove.all_copies.find", "2,0,0,0,0", tmp_path / "core.npz"]
    assert "this NPT state" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
    core = Core(**np.load(tmp_path / "core.npz"))
    check_core(core)
    assert core.alpha[0] == pytest.approx(0.2015, abs=1e-4)


@pytest.mark.parametrize(
    ("weight", "output", "message"),
    [
        ("two,0", "core.npz", "no list of whole numbers"),
        ("inf,0", "core.npz", "between"),
        ("0,2", "core.npz", "that fall"),
        ("2,0", "missing/core.npz", "cannot write"),
    ],
)
def test_the_command_names_what_is_wrong(tmp_path, weight, output, message):
    done = CliRunner().invoke(find.main, [weight, str(tmp_path / output)])
    assert done.exit_code == 1 and message in done.output
    assert not (tmp_path / output).exists()
