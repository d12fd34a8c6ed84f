"""check.py accepts what the referee accepts, in every form, and nothing that is false."""

import ast
import copy
import functools
import json
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

import samples
from affine_samples import target_for, two_copy_strip, werner_line
from distillscan import check, family
from distillscan.model.certificates import ALL_COPIES
from distillscan.model.effort import Effort
from distillscan.prove.context import ProverContext
from distillscan.prove.proofs import Proofs
from distillscan.prove.prover import prove_exactly
from distillscan.referee.forms import FORMS
from distillscan.settle.regions.find import find_regions
from distillscan.theorems.assembly import checker_for
from distillscan.theorems.checker.arithmetic import Refusal, hermitian_of, is_positive
from distillscan.theorems.checker.main import statements
from distillscan.theorems.exact_matrix import ExactFamily, ExactMatrix
from distillscan.theorems.proof_data import point_proof, regions_proof, vector_json

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")

DELTA = Fraction(1, 10**14)
FORM_NAMED = {form.NAME: form for form in FORMS}
# The form, its copies, the dims, and Werner's α for a state near the form's limit.
CASES = [
    ("reduction", 1, (3, 3), 0.48),
    ("reduction", 1, (3, 4), 0.45),
    ("reduction", 3, (3, 3), 0.38),
    ("normal_vector", 1, (3, 3), 0.48),
    ("normal_vector", 1, (4, 3), 0.45),
    ("normal_vector", 2, (3, 3), 0.4),
    ("werner", 2, (3, 3), 0.48),
    ("werner", 2, (3, 4), 0.42),
    ("werner", 3, (3, 3), 0.42),
    ("squares", 1, (3, 3), 0.48),
    ("squares", 2, (3, 3), 0.48),
    ("core", 3, (3, 3), 0.42),
    ("all_copies", ALL_COPIES, (7, 7), 0.19),
]


def exact(rho):
    return ExactMatrix.of((rho + rho.conj().T) / 2)


def disguised(seed, dims, alpha, is_symmetric):
    """Werner's state behind the seed's filters, and with its noise unless the form needs symmetry."""
    rng = np.random.default_rng(seed)
    d = min(dims)
    rho = family("werner", d=d, alpha=alpha).matrix
    if d > 4:  # a dense matrix of this size takes check.py several seconds
        return rho
    embedding = np.kron(*(samples.isometry(rng, side, d) for side in dims))
    rho = embedding @ rho @ embedding.conj().T
    if not is_symmetric:
        rho = 0.99 * rho + 0.01 * samples.state(rng, len(rho))
    return samples.filtered(rng, rho, dims, 3)


@functools.cache
def certified(name, copies, dims, alpha, seed=0):
    form = FORM_NAMED[name]
    rho = disguised(seed, dims, alpha, form.IS_COSTLY)
    proofs = Proofs(1)
    costly = {"is_costly": form.IS_COSTLY, "effort": Effort(memory=1e9)}
    context = ProverContext(rho[None] + 0j, np.full(1, 2e-14), dims, proofs, np.arange(1), **costly)
    prove_exactly(context, copies, forms=(form,))
    assert proofs.copies[0] == copies
    return point_proof(exact(rho), dims, DELTA, certificate=proofs.attachment(0))


def is_proved(proof):
    try:
        statements(proof)
    except Refusal:
        return False
    return True


def run_alone(folder, proof):
    text = checker_for(proof)
    (folder / "check.py").write_text(text, encoding="utf-8")
    (folder / "proof.json").write_text(json.dumps(proof))
    assert len(text.splitlines()) <= (700 if "cores_for_all_copies" in proof else 500)
    for node in ast.walk(ast.parse(text)):
        assert not isinstance(getattr(node, "value", None), float | complex) and getattr(node, "id", "") != "float"
    command = [sys.executable, "-I", "-S", "check.py", "proof.json"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_each_form_is_accepted_and_refused_for_a_state_that_distils(tmp_path, case):
    name, copies, dims, _ = case
    proof = certified(*case)
    outcome = run_alone(tmp_path, proof)
    claim = "no number of copies can be" if copies == ALL_COPIES else f"n <= {copies} copies cannot be"
    assert outcome.returncode == 0 and claim in outcome.stdout
    assert ("not positive" in outcome.stdout) == (copies == ALL_COPIES)

    distils = disguised(0, dims, 0.53, FORM_NAMED[name].IS_COSTLY)
    assert check(distils, dims, starts=8)[0].verdict == "distillable"
    outcome = run_alone(tmp_path, proof | {"state": exact(distils).as_json(dims)})
    assert outcome.returncode == 1 and outcome.stdout.startswith("NOT PROVED") and "Proved" not in outcome.stdout


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("case", [case for case in CASES if case[2] == (3, 3)], ids=str)
def test_random_cases_are_accepted(case, seed):
    assert is_proved(certified(*case, seed))


def arrays_in(data):
    if isinstance(data, dict) and "scale" in data:
        yield data
    elif isinstance(data, dict | list):
        for part in data.values() if isinstance(data, dict) else data:
            yield from arrays_in(part)


@pytest.mark.parametrize("case", [case for case in CASES if case[2] == (3, 3)], ids=str)
def test_a_large_change_to_any_array_is_refused(case):
    proof = certified(*case)
    for part in set(proof) & {"certificate", "cores"}:
        for place, array in enumerate(arrays_in(proof[part])):
            changed = copy.deepcopy(proof[part])
            list(arrays_in(changed))[place]["re"][0] += 30 * max(array["scale"], *map(abs, array["re"]))
            assert not is_proved(proof | {part: changed})


@pytest.mark.parametrize("case", [CASES[0], CASES[2], CASES[6], CASES[10]], ids=str)
def test_larger_claims_are_refused(case):
    proof = certified(*case)
    certificate = proof["certificate"]
    assert not is_proved(proof | {"delta": "1/50"})
    assert not is_proved(proof | {"delta": "-1"})
    assert not is_proved(proof | {"ppt": True})
    assert not is_proved(proof | {"certificate": certificate | {"copies": "all"}})
    assert not is_proved(proof | {"certificate": certificate | {"filter_norms": ["1/100", "1/100"]}})
    if "a" in certificate:
        assert not is_proved(proof | {"certificate": certificate | {"copies": 30}})
    if "reserve" in certificate:
        assert not is_proved(proof | {"certificate": certificate | {"reserve": "1"}})


@pytest.mark.parametrize(("b", "copies", "delta"), [(0.195, 1, 1e-3), (0.187, 2, 1e-5), (0.18, 3, 1e-6)])
def test_witnesses(rng, b, copies, delta):
    rho = samples.filtered(rng, samples.bc(b).matrix, (3, 3), 1)
    result = check(rho, (3, 3), copies, precision=delta)[-1]
    assert result.verdict == "distillable"
    witness = vector_json(np.vstack(result.factors), (3, 3), copies)
    proof = point_proof(exact(rho), (3, 3), Fraction(delta), witness=witness)
    assert f"- n = {copies} copies can be distilled." in statements(proof)
    assert not is_proved(proof | {"delta": str(Fraction(3 * result.radius))})
    assert not is_proved(proof | {"state": exact(np.eye(9) / 9).as_json((3, 3))})


def test_a_witness_must_have_schmidt_rank_two_and_a_state():
    def proof_with(levels, rho):
        entries = [{"a": [level], "b": [level], "re": "1", "im": "0"} for level in range(levels)]
        return point_proof(exact(rho), (3, 3), DELTA, witness={"copies": 1, "entries": entries})

    distils = family("werner", alpha=0.6).matrix
    assert is_proved(proof_with(2, distils))
    for proof, failure in [(proof_with(3, distils), "Schmidt rank"), (proof_with(2, -distils), "not a state")]:
        with pytest.raises(Refusal, match=failure):
            statements(proof)
    assert not is_proved(proof_with(2, 1e-9 * distils))


def test_positivity_is_exact_on_the_edge(rng):
    factor = rng.integers(-3, 4, (9, 4)) + 1j * rng.integers(-3, 4, (9, 4))
    singular = ExactMatrix.of(factor @ factor.conj().T)
    for shift, expected in [(0, True), (Fraction(1, 10**40), True), (Fraction(-1, 10**40), False), (-1, False)]:
        shifted = singular._replace(re=singular.re + shift * np.eye(9, dtype=int).astype(object))
        assert is_positive(hermitian_of(shifted.as_json((3, 3)))) == expected


def proof_of_regions(proofs, dims=(3, 3)):
    axes = len(proofs.centre)
    matrices = tuple(map(ExactMatrix.of, proofs.family.matrices))
    exact_family = ExactFamily(proofs.family.names, matrices, DELTA / 10, axes * ((Fraction(0), Fraction(1)),))
    return regions_proof(exact_family, dims, proofs)


@pytest.fixture(scope="module")
def strip():
    return proof_of_regions(two_copy_strip()[0])


def only(proof, claim, copies):
    """With the one region of this kind that lies nearest to the edges."""
    regions = [region for region in proof["regions"] if (region["claim"], region["copies"]) == (claim, copies)]
    region = max(regions, key=lambda region: (bool(region.get("cross_terms")), Fraction(region["vertices"][-1][0])))
    return copy.deepcopy(proof | {"regions": [region]})


@pytest.mark.parametrize(
    ("claim", "copies", "shift"),
    [
        ("ppt", "all", 1),
        ("undistillable", 1, 1),
        ("undistillable", 2, 1),
        ("distillable", 1, -1),
        ("distillable", 2, -1),
    ],
)
def test_a_region_holds_until_it_is_moved(tmp_path, strip, claim, copies, shift):
    proof = only(strip, claim, copies)
    assert run_alone(tmp_path, proof).returncode == 0
    for vertex in proof["regions"][0]["vertices"]:
        vertex[0] = str(Fraction(vertex[0]) + Fraction(shift, 10))
    assert not is_proved(proof)


def test_cores_need_their_cross_term_and_corners_enough_copies(strip):
    proof = only(strip, "undistillable", 2)
    (region,) = proof["regions"]
    own_square = proof["cores"][proof["certificates"][region["certificates"][1]]["core"]]["squares"]
    changes = {
        "lack their cross term": {"cross_terms": {}},
        "cross term of two cores does not hold": {"cross_terms": {"1,2": own_square}},
        "too few copies": {"copies": 3},
    }
    for failure, change in changes.items():
        with pytest.raises(Refusal, match=failure):
            statements(proof | {"regions": [region | change]})


def test_certificates_of_different_sets_do_not_mix():
    lemma, werner = certified(*CASES[2]), certified(*CASES[6])
    region = {"claim": "undistillable", "copies": 2, "vertices": [["0"], ["1"]], "certificates": [0, 1]}
    first, second = (disguised(0, (3, 3), alpha, False) for alpha in (CASES[2][3], CASES[6][3]))
    line = ExactFamily(("t",), (exact(first), exact(second - first)), DELTA / 10).as_json((3, 3))
    proof = {"family": line, "delta": "0", "certificates": [lemma["certificate"], werner["certificate"]]}
    assert is_proved(proof | {"regions": [region | {"copies": 1}]})
    with pytest.raises(Refusal, match="mixes certificates"):
        statements(proof | {"regions": [region]})


def test_a_line_with_every_claim(tmp_path):
    proofs = find_regions(werner_line(0.1, 1.2, d=7), target_for((7, 7), prove_up_to="all"), 1e-2)
    outcome = run_alone(tmp_path, proof_of_regions(proofs, (7, 7)))
    for claim in ("there is no state", "is not positive", "no number of copies can be distilled", "n = 1 copies can"):
        assert claim in outcome.stdout
