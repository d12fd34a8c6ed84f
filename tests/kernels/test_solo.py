"""The descent of one state across all lanes, beside that of a state in each lane."""

import numpy as np
import pytest

from distillscan.kernels.certificates.certificate import point_length
from distillscan.kernels.certificates.descent import descend
from distillscan.kernels.certificates.solo import SoloForm
from distillscan.prove.forms import normal_vector, reduction
from distillscan.search.starts import gaussian
from distillscan.states.state import dagger


def posed(rng, table, count=5):
    order = table.shape.dim_a * table.shape.dim_b
    factors = gaussian(rng, (count, order, 6 * order))
    rhos = factors @ dagger(factors) / (12 * order)
    starts = gaussian(rng, (count, point_length(table.shape))) / order
    return rhos, np.tile([0, 0.01, 1e-8], (count, 1)), starts


TABLES = [reduction._table((3, 3), False), reduction._table((4, 5), False), normal_vector._table(3, False)]


@pytest.mark.parametrize("table", TABLES)
def test_both_kernels_take_the_same_steps(rng, table):
    rhos, aims, starts = posed(rng, table)
    aims[0, 2] = np.inf  # a slack that cannot be reached
    for limit in (1, 6, 30):
        ours = SoloForm(table).descend(rhos, aims, starts, limit)
        for own, expected in zip(ours, descend(table, rhos, aims, starts, limit), strict=True):
            assert own == pytest.approx(expected, rel=1e-6, abs=1e-7)
    assert ours.passed.any() and not ours.passed[0]


def test_an_end_depends_on_neither_threads_nor_the_descents_before(rng):
    form = SoloForm(TABLES[2])
    rhos, aims, starts = posed(rng, TABLES[2])
    together = form.descend(rhos, aims, starts, 12, threads=2)
    alone = form.descend(rhos[4:], aims[4:], starts[4:], 12)
    assert np.array_equal(together.points[4:], alone.points)


def test_what_does_not_fit_is_refused(rng):
    rhos, aims, starts = posed(rng, TABLES[0])
    with pytest.raises(ValueError, match="do not fit"):
        SoloForm(TABLES[0]).descend(rhos, aims, starts[:, 1:], 5)
    with pytest.raises(ValueError, match="lemma"):
        SoloForm(reduction._table((3, 3), True))
