"""What results, states and opened files show in a terminal and in a notebook."""

import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter

import distillscan as ds


def shown(thing):
    """The text that IPython prints, and the text of the notebook's table."""
    forms, _ = DisplayFormatter().format(thing)
    return forms["text/plain"], " ".join(ElementTree.fromstring(forms["text/html"]).itertext())


def test_a_list_of_results_is_a_table_and_still_a_list():
    results = ds.check(ds.family("bc", b=0.187, c=0), copies=2, prove=True)
    for text in (*shown(results), repr(pickle.loads(pickle.dumps(results)))):
        assert "0.0010109722" in text and "2 copies can be distilled, and one copy cannot" in text
    assert isinstance(results, list) and results == list(results)
    assert "fidelity" in shown(results[1])[1] and "A certificate proves" in shown(results[0])[0]
    assert repr(results[0]).startswith("Result(cut='0|1', copies=1, verdict='undistillable'")
    results += ds.check(ds.family("werner", alpha=0.2))
    assert "ppt" in repr(results) and "Proved" not in repr(results)


@pytest.mark.parametrize(("alpha", "words"), [(0.2, "no number of copies"), (0.4, "no witness was found")])
def test_a_result_without_a_witness_displays(alpha, words):
    assert all(words in text for text in shown(ds.check(ds.family("werner", alpha=alpha))[0]))


def test_a_state_shows_its_entries_only_while_they_fit():
    assert all("-0.0833" in text for text in shown(ds.family("werner", alpha=0.6)))
    assert all("(81, 81)" in text and len(text) < 200 for text in shown(ds.family("watrous", epsilon=1)))
    assert "0.5" in str(ds.State([[0.5, 0, 0, 0]] * 4, [2, 2]))


def test_many_checks_and_thresholds_display():
    checks = ds.check_many([ds.family("werner", alpha=alpha) for alpha in (0.2, 0.6, 0.7)])
    assert all("of 3 states, 2 can be distilled" in text for text in shown(checks))
    found = ds.threshold("werner", ("alpha", 0.2, 0.7))
    assert all(repr(found[0].threshold) in text for text in shown(found))
    assert {type(value) for value in (found[0].threshold, found[0].other_end, found[0].ppt_at)} == {float}


def test_an_opened_file_shows_users_names_as_text(here, threads):
    np.save("bell.npy", np.array([1, 0, 0, 1]) / np.sqrt(2))
    scan = {"state": {"mixture": {"<i>&": "bell.npy"}, "dims": [2, 2]}, "grid": {"<i>&": [0.2, 0.5]}, "search": {}}
    with ds.open_results(ds.run_scan(scan, "scan.h5", executor=threads).output) as results:
        assert all("<i>&" in text and "1 is PPT" in text for text in shown(results))
        assert "<i>&" in shown(results.point(**{"<i>&": 0.5}))[1]
    assert "closed" in repr(results)


def test_a_results_certificate_proves_its_verdict_by_hand():
    state = ds.family("werner", d=4, alpha=0.4)
    proof = ds.check(state, prove=True)[0].certificate
    filters = np.kron(proof["filter_a"], proof["filter_b"])
    rest = (filters @ state.matrix @ filters.conj().T).reshape(4, 4, 4, 4).transpose(0, 3, 2, 1)
    q, r = (np.einsum("ki,kj->ij", proof[name], proof[name].conj()).reshape(4, 4, 4, 4) for name in "yz")
    rest = rest + q + r - 2 * np.einsum("abcb,de->adce", q, np.eye(4)) - 2 * np.einsum("abad,ce->cbed", r, np.eye(4))
    assert proof["copies"] == 1 and np.linalg.eigvalsh(rest.reshape(16, 16))[0] > 0


def test_only_a_proof_is_given_as_a_certificate():
    state = ds.family("werner", alpha=0.49)
    assert ds.check(state)[0].certificate is None
    (coarse,) = ds.check(state, prove=True, precision=0.01)
    assert coarse.verdict == "undecided" and coarse.radius and coarse.certificate is None
