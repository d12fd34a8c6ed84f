"""Reports say no more than is known: of repaired matrices, of rounded bounds, and of margins that are only noise."""

import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

import distillscan as ds
from claim_oracle import isotropic, transposed, werner
from distillscan.quantities import rounded_down, rounded_up
from distillscan.states.sources.source import UNKNOWN_ERRORS
from distillscan.store.results import open_file

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")


def skewed(state, size):
    """No state, since it is not Hermitian. Its repair is the given one, at this distance."""
    matrix = state.astype(complex)
    matrix[0, 1] += size / 2**0.5
    matrix[1, 0] -= size / 2**0.5
    return matrix


ENTANGLED = skewed(isotropic(2, 0.7123456789123), 0.01)


def claims_no_proof(text):
    return not re.search(r"Proved|proves|proofs hold", text) and "error is unknown" in text


def survived(text):
    return float(re.search(r"survives an error of up to ([-.e\d]*\d)", text)[1])


@pytest.mark.parametrize(
    ("state", "size", "verdict", "fact"),
    [
        (isotropic(2, 0.7123456789123), 0.01, "distillable", "one copy can be distilled"),
        (isotropic(2, 0.3523456789123), 0.03, "undecided", "one copy can be distilled"),
        (isotropic(2, 0.1123456789123), 0.01, "ppt", "the partial transpose is positive"),
        (werner(3, 0.4123456789123), 1e-3, "undistillable", "one copy cannot be distilled"),
        (werner(3, 0.4923456789123), 1e-2, "undecided", "one copy cannot be distilled"),
    ],
)
def test_a_repaired_matrix_gets_a_radius_and_no_proof(cli, state, size, verdict, fact):
    np.save("rho.npy", skewed(state, size))
    results = ds.check(ds.read_state("rho.npy", nearest=True), prove=True)
    (result,) = results
    assert result.verdict == verdict
    radius = result.radius or np.linalg.eigvalsh(transposed(state, (2, 2)))[0]
    printed = cli("check", "rho.npy", "--nearest", "--prove").stdout
    for text in (str(results), str(result), printed):
        assert claims_no_proof(text)
        assert f"the repaired matrix, {fact}" in text
        assert 0.9 * radius < survived(text) <= radius
    assert "give --precision" in printed


def test_every_way_of_asking_knows_of_the_repair():
    assert claims_no_proof(str(ds.check_many(np.array([isotropic(2, 0.9), ENTANGLED]), nearest=True)))
    assert claims_no_proof(str(ds.threshold(ENTANGLED, ("noise", 0, 1), nearest=True)))
    rate = str(ds.rate(ENTANGLED, copies=1, nearest=True))
    assert claims_no_proof(rate)
    assert rate.startswith("Each copy of the repaired matrix")


def test_a_stated_precision_or_a_needless_repair_still_gives_a_proof():
    repaired = ds.check(ENTANGLED, nearest=True)[0].state
    for results in (
        ds.check(ENTANGLED, nearest=True, precision=0.005),
        ds.check(repaired, precision=0.02),
        ds.check(isotropic(2, 0.7), nearest=True),
    ):
        assert not results[0].state.error_is_unknown
        assert "Proved: one copy can be distilled" in str(results)


def test_the_refusal_does_not_sell_the_repair_as_a_proof():
    with pytest.raises(ValueError, match=r"--nearest.*error is unknown"):
        ds.check(ENTANGLED)


@pytest.mark.parametrize("is_repaired", [True, False])
def test_a_file_records_the_repair_and_an_older_one_shows_it(cli, is_repaired):
    np.save(
        "stack.npy", [isotropic(2, 0.9123456789123456), ENTANGLED if is_repaired else ENTANGLED.T / 2 + ENTANGLED / 2]
    )
    printed = cli("check", "stack.npy", "--nearest", "-o", "out.h5").stdout
    assert claims_no_proof(printed) == is_repaired
    with open_file("out.h5") as stored:
        source = stored.scan.source
        assert source.error_is_unknown == is_repaired
        assert [source.error_is_unknown_at(row) for row in range(2)] == [False, is_repaired]
        older = replace(source, arrays={name: array for name, array in source.arrays.items() if name != UNKNOWN_ERRORS})
        assert older.error_is_unknown == is_repaired


def test_a_function_is_marked_where_it_was_repaired(here):
    (here / "own.py").write_text("import numpy as np\ndef rho(p):\n    return np.diag([0.5, 0.25, 0.25 - p, p])\n")
    scan = {"state": {"function": "own.py:rho", "nearest": True}, "grid": {"p": [0.125, -0.125]}, "search": {}}
    ds.run_scan(scan, "out.h5")
    with open_file("out.h5") as stored:
        source = stored.scan.source
        assert source.error_is_unknown
        marks = [source.error_is_unknown_at(row) for row in range(2)]
        assert marks == (stored.scan.grid.axes["p"] < 0).tolist()


def test_a_precision_is_rounded_to_the_side_on_which_its_sentence_is_true():
    rate = ds.rate(isotropic(2, 0.3477), precision=0.01051, copies=1)
    assert "Both bounds hold for every state within δ = 0.01." in rate.notes
    assert "a PPT matrix lies within δ = 0.00105 " in str(ds.check(isotropic(2, 0.3347), precision=0.001041))


@pytest.mark.parametrize("value", [0.0, 0.0995, 9.9999, 99.5, -0.0104, 1 - 2**-53, 1 + 2**-52, 1.23e-300, 123456.0])
@pytest.mark.parametrize("digits", [2, 3, 8])
def test_rounding_encloses_awkward_values_tightly(value, digits):
    low = Decimal(rounded_down(value, digits))
    high = Decimal(rounded_up(value, digits))
    assert float(low) <= value <= float(high)
    assert high - low <= abs(Decimal(value)) * Decimal(10) ** (1 - digits)


def test_the_heading_of_a_rate_says_when_its_zero_is_up_to_rounding():
    assert "at most 0 ebits, up to rounding." in str(ds.rate(isotropic(2, 1 / 3), copies=1))
    assert "at most 0 ebits." in str(ds.rate(isotropic(2, 0.3), copies=1))


def test_a_margin_that_is_only_noise_is_no_witness():
    both = np.kron(np.diag([1, 1, 2.0**-17]), np.diag([1, 2.0**-10, 1]))
    rho = both @ ds.family("bc", b=0.187, c=0).matrix @ both
    rho /= rho.trace()
    results = ds.check(rho, prove=True, precision=0)
    assert results[0].fidelity is None
    for report in (results, results[0], ds.check_many([rho], precision=0), ds.rate(rho, copies=1, precision=0)):
        assert "a witness was found" not in str(report)
        assert "smaller precision" not in str(report)


@pytest.mark.parametrize(("negative_part", "helps"), [(0.0, True), (0.02, False)])
def test_a_smaller_precision_is_advised_only_if_the_matrix_allows_it(negative_part, helps):
    rho = np.diag([0.5, 0, 0, 0.5 + negative_part, 0, -negative_part])
    rho[0, 3] = rho[3, 0] = 0.01  # the witness's radius
    results = ds.check(rho, (3, 2), precision=0.05)
    assert ("smaller precision" in str(results)) == helps
    assert ("smaller precision" in str(ds.check_many([rho], (3, 2), precision=0.05))) == helps
