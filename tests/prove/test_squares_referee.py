"""The referee of the squares form: against literal code, and on certificates that were changed."""

import itertools
import math
import shutil
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

import samples
from distillscan import check, family, run_scan, verify
from distillscan.referee.certificate import radii
from distillscan.referee.certificates import Certificates
from distillscan.referee.squares.bound import SumOfSquares, proved_floor
from distillscan.referee.squares.moments import CONES, RELATIONS, Moments

STATE = family("bc", d=3, b=0.183, c=0)


def random_proof(rng, moments):
    """It proves nothing, but uses every cone and relation. Rows repeat, and the permutations are no group."""
    permutations = [np.concatenate([rng.permutation(levels) for levels in moments]) for _ in range(5)]
    return SumOfSquares(
        floor=0.3,
        blocks=np.array([(cone, 5, 2) for cone in range(6)]),
        block_rows=np.concatenate([rng.choice(moments.rows * len(cone.parts), 4)[[0, 1, 2, 3, 0]] for cone in CONES]),
        squares=samples.gaussian(rng, 60) / 5,
        relations=np.column_stack([np.arange(18) % 6, rng.integers(moments.rows, size=(18, 2))]),
        multipliers=samples.gaussian(rng, 18) / 5,
        permutations=np.array(permutations),
        steps=np.array([2, 3]),
    )


def literal_residual(proof, operator, levels):
    """r, as a dense array with the axes (moment, i, j, b, I, J, B)."""
    da, db = levels
    shape = da, da, db
    size = math.prod(shape)
    sums = np.zeros((2, *shape, *shape), complex)

    def add(terms, row, column, coefficient):
        entry = (*np.unravel_index(row, shape), *np.unravel_index(column, shape))
        for weight, moment, letters in terms:
            for k in range(da if "k" in letters else 1):
                index = dict(zip("ijbIJBk", (*entry, k), strict=True))
                sums[(moment, *map(index.get, letters))] += weight * coefficient

    factors = proof.squares.reshape(6, 5, 2)
    for cone, rows, factor in zip(CONES, proof.block_rows.reshape(6, 5), factors, strict=True):
        for (row, left), (column, right) in itertools.product(zip(rows, factor, strict=True), repeat=2):
            add(cone.parts[row // size][column // size], row % size, column % size, np.vdot(right, left))
    for (relation, row, column), multiplier in zip(proof.relations, proof.multipliers, strict=True):
        add(RELATIONS[relation], row, column, multiplier)
    for step in (proof.permutations[:2], proof.permutations[2:]):
        images = np.zeros_like(sums)
        for permutation in step:
            images[np.ix_([0, 1], *2 * [permutation[:da], permutation[:da], permutation[da:]])] += sums
        sums = images
    shifted = operator - proof.floor * np.eye(da * db)
    sums[0] -= np.kron(np.eye(da), shifted / 2).reshape(2 * shape)
    return -sums


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(("dims", "power"), [((3, 4), 1), ((4, 2), 1), ((2, 3), 2)])
def test_the_bound_is_the_literal_one(rng, dims, power, exact):
    operator = samples.state(rng, math.prod(dims))
    moments = Moments(dims[0] ** power, dims[1] ** power)
    whole = operator
    if power == 2:
        whole = np.kron(operator, operator).reshape(4 * dims).transpose(0, 2, 1, 3, 4, 6, 5, 7).reshape(36, 36)
    proof = random_proof(rng, moments)
    literal = proof.floor - 6**0.5 * np.linalg.norm(literal_residual(proof, whole, moments))
    assert literal * (1 + 1e-8) < proved_floor(proof, operator, dims, power, exact) < literal


def test_rounding_that_hides_a_residual_is_counted(rng):
    proof = random_proof(rng, Moments(3, 3))
    entry = [[2, 1, 2]]
    hiding = proof._replace(relations=np.array(3 * entry), multipliers=np.array([1e19, 100, -1e19]))
    plain = proof._replace(relations=np.array(entry), multipliers=np.array([100.0]))
    truth = proved_floor(plain, np.eye(9), (3, 3), 1, True)
    assert proved_floor(hiding, np.eye(9), (3, 3), 1, True) == pytest.approx(truth)
    assert proved_floor(hiding, np.eye(9), (3, 3), 1, False) < truth


def test_a_side_of_one_level_proves_nothing(rng):
    assert proved_floor(random_proof(rng, Moments(1, 3)), np.eye(3), (1, 3), 1, False) == -np.inf


@pytest.fixture(scope="module")
def certificate():
    arrays = check(STATE, copies=2, starts=4, prove=True)[1].certificate
    assert "shared_squares" in arrays
    return {key: np.asarray(value) for key, value in arrays.items()}


def radius_of(arrays, rho=STATE.matrix, exact=False):
    return radii(rho[None], (3, 3), Certificates.of({key: np.asarray(arrays[key])[None] for key in arrays}), exact)[0]


def test_exact_arithmetic_agrees_with_doubles(certificate):
    assert 0 < radius_of(certificate) == pytest.approx(radius_of(certificate, exact=True), abs=1e-9)


def test_the_radius_ends_before_the_distillable_states(certificate):
    distillable = family("bc", d=3, b=0.18427, c=0).matrix
    assert radius_of(certificate) < np.linalg.norm(distillable - STATE.matrix)
    assert radius_of(certificate, distillable) <= 0


def with_entry(index, value):
    def change(array):
        array = array.copy()
        array[index] = value
        return array

    return change


WRONG = [
    ("squares", with_entry(0, 1.0)),
    ("multipliers", with_entry(0, 1.0)),
    ("permutations", with_entry((0, slice(2)), [1, 0])),
    ("operator", with_entry((1, 1), 2.0)),
    ("floor", lambda floor: floor + 0.1),
]
MALFORMED = [
    ("operator", np.negative),
    ("operator", with_entry((0, 1), 1e-9)),
    ("operator", lambda operator: operator[:8, :8]),
    ("operator", lambda operator: operator.real.astype(np.float32)),
    ("power", lambda power: power + 1),
    ("power", lambda power: power - 1),
    ("floor", lambda floor: floor + 0j),
    ("floor", lambda floor: floor * np.nan),
    ("floor", lambda floor: np.full(81, floor)),
    ("floor", np.float32),
    ("squares", with_entry(0, np.nan)),
    ("squares", with_entry(0, 1e200)),
    ("squares", lambda squares: squares[1:]),
    ("squares", lambda squares: squares.real.astype(np.float32)),
    ("multipliers", with_entry(0, np.inf)),
    ("multipliers", lambda multipliers: multipliers[None]),
    ("blocks", with_entry((0, 0), 6)),
    ("blocks", with_entry((0, 0), -1)),
    ("blocks", lambda blocks: blocks[:0]),
    ("blocks", lambda blocks: np.vstack([blocks, 4 * [[0, 2**62, 4]]])),  # the sums wrap around to what they were
    ("block_rows", with_entry(0, -1)),
    ("block_rows", with_entry(0, 2**62)),
    ("block_rows", lambda rows: rows + 0.5),
    ("relations", with_entry((0, 0), 6)),
    ("relations", with_entry((0, 1), -1)),
    ("relations", with_entry((0, 2), 729)),
    ("permutations", with_entry((0, slice(2)), 0)),
    ("permutations", lambda permutations: permutations[:, 1:]),
    ("steps", lambda steps: np.append(steps, 0)),
    ("steps", lambda steps: np.append(steps, [-1, 1])),
    ("steps", lambda steps: steps[:0]),
]


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(("name", "change"), WRONG + MALFORMED)
def test_a_changed_certificate_proves_nothing(certificate, name, change, exact):
    key = f"shared_{name}"
    assert radius_of(certificate | {key: change(certificate[key])}, exact=exact) <= 0


def test_the_negative_of_a_proved_operator_proves_nothing(certificate):
    assert radius_of(certificate | {"shared_operator": -certificate["shared_operator"]}, -STATE.matrix) <= 0


@pytest.mark.parametrize("copies", [1, 3, 4])
def test_it_proves_no_other_number_of_copies(certificate, copies):
    assert radius_of(certificate | {"copies": copies}) <= 0


def test_a_singular_filter_proves_nothing(certificate):
    assert radius_of(certificate | {"filter_a": with_entry(2, 0)(certificate["filter_a"])}) <= 0


@pytest.fixture(scope="module")
def result_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("squares")
    (folder / "mine.py").write_text("import distillscan\ndef rho(b):\n    return distillscan.family('bc', b=b, c=0)")
    search = {"copies": 2, "starts": 4, "prove": True}
    scan = {"state": {"function": f"{folder}/mine.py:rho"}, "grid": {"b": [0.183]}, "search": search}
    with ThreadPoolExecutor(1) as executor:
        return run_scan(scan, folder / "out.h5", executor=executor).output


def test_a_file_is_verified_exactly(result_file):
    verification = verify(result_file, exact=True)
    assert verification and verification.undistillable == 2


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("certificate/data/shared_squares", with_entry(0, 1.0)),
        ("certificate/data/shared_multipliers", with_entry(0, 1.0)),
        ("certificate/data/shared_permutations", with_entry(slice(2), [1, 0])),
        ("certificate/data/shared_operator", lambda operator: 1.01 * operator),
        ("certificate/data/shared_floor", lambda floor: floor + 0.1),
        ("certificate/data/shared_block_rows", with_entry(0, np.nan)),
        ("certificate/data/shared_blocks", with_entry(1, 1e18)),
        ("state/precisions", lambda precisions: precisions + 1e-3),
    ],
)
def test_a_change_in_a_file_is_caught(here, result_file, name, change):
    with h5py.File(shutil.copy(result_file, "copy.h5"), "r+") as file:
        file[name][...] = change(file[name][()])
    assert any("does not hold" in failure for failure in verify("copy.h5").failures)
