"""The last step of a search."""

import numpy as np
import pytest

from distillscan.search.polish import polish
from distillscan.search.problem import Problem
from distillscan.search.verdicts import judge


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("second", [0, 1e-90])
def test_an_end_that_is_a_product_vector_still_leads_to_the_witness(rng, second):
    """On a state of rank two the supremum can lie there."""
    bell = np.array([1, 0, 0, 1]) / np.sqrt(2)
    rho = 0.6 * np.outer(bell, bell) + np.diag([0, 0.4, 0, 0])
    problem = Problem(rho[None].astype(complex), np.zeros(1), (2, 2))
    end = np.array([[0, second], [1, 0], [1, 0], [0, -second]], complex)
    n_copy = judge(problem, polish(problem, end[None, None], rng))
    assert n_copy["margin"] == pytest.approx(0.6)
