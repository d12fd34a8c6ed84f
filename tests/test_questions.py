"""A new question is four small classes and their lines in the registries. This one asks for each state's purity."""

import csv
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure

import distillscan as ds
from distillscan.model.questions import QUESTIONS
from distillscan.model.questions.question import Column, Question, if_unknown
from distillscan.questions import WORK
from distillscan.questions.work import Work
from distillscan.referee.files.verify import CHECKS
from distillscan.report.questions import VIEWS
from distillscan.report.questions.view import QuestionView
from forger import rewrite_checksums


class Purity(Question):  # model/questions/purity.py
    name = table = "purity"
    setting = "purity_power"
    keys = ("power",)
    columns = (Column("purity", "purity", "trace of a power", is_variable=True, merge=if_unknown("purity")),)

    def parse(self, table, is_alone):
        return {"purity_power": table.get("power", 2)}

    def may_extend(self, old, new):
        return old in (None, new)


PURITY = Purity()


class PurityWork(Work):  # questions/purity.py
    def add(self, problem, target, records, first_row):
        records["purity"] = (np.linalg.eigvalsh(problem.rhos) ** target.settings.value_for(PURITY)).sum(axis=1)
        return {}


def check(batch):  # referee/files/purity.py
    matrices, _ = batch.states
    traces = np.linalg.matrix_power(matrices, batch.scan.search.value_for(PURITY)).trace(axis1=1, axis2=2)
    batch.fail("purity", [(abs(traces - batch.values("purity")) > 1e-12, "it is not that of the state")])


class PurityView(QuestionView):  # report/questions/purity.py
    question = PURITY

    def introduce(self, results):
        yield f"  purest: {results['purity'].max():.4f}"


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(WORK, "purity", PurityWork())
    monkeypatch.setitem(CHECKS, "purity", SimpleNamespace(check=check, seconds=lambda scan: 1e-5))
    QUESTIONS.append(PURITY)
    VIEWS.append(PurityView())
    yield
    QUESTIONS.pop()
    VIEWS.pop()


ALPHAS = np.array([0, 0.5, 1])
PLAIN = {"state": {"family": "isotropic", "d": 2}, "grid": {"alpha": ALPHAS.tolist()}, "search": {}}
SCAN = PLAIN | {"purity": {}}
PURITIES = (1 + 3 * ALPHAS**2) / 4


def test_it_is_sharded_stored_shown_exported_and_drawn(here, threads):
    for shard in ("0/2", "1/2", None):
        ds.run_scan(SCAN, "out.h5", shard=shard, executor=threads)
    with ds.open_results("out.h5") as results:
        assert results["purity"] == pytest.approx(PURITIES)
        assert results.to_xarray().purity.dims == ("alpha",)
    assert "  purest: 1.0000" in ds.show("out.h5")
    rows = csv.DictReader(ds.export("out.h5").read_text().splitlines())
    assert [float(row["purity"]) for row in rows] == pytest.approx(PURITIES)
    (curve,) = ds.plot("out.h5", quantity="purity", ax=Figure().subplots()).lines
    assert curve.get_ydata() == pytest.approx(PURITIES)


def test_it_extends_a_scan_and_is_verified(here, threads):
    ds.run_scan(PLAIN, "out.h5", executor=threads)
    ds.run_scan(SCAN, "out.h5", executor=threads)
    assert ds.verify("out.h5")
    with pytest.raises(ds.InputError, match="purity_power: 2 there, 3 here"):
        ds.run_scan(PLAIN | {"purity": {"power": 3}}, "out.h5", executor=threads)
    with h5py.File("out.h5", "r+") as file:
        file["purity"][1] = 0.9
    rewrite_checksums("out.h5")
    assert ds.verify("out.h5").failures == ["alpha=0.5, purity: it is not that of the state"]


def test_its_keys_and_its_names_are_guarded(here):
    with pytest.raises(ds.InputError, match="power"):
        ds.run_scan(PLAIN | {"purity": {"powr": 2}}, "out.h5")
    with pytest.raises(ds.InputError, match="clashes with a dataset"):
        ds.run_scan(SCAN | {"grid": {"purity": [0]}}, "out.h5")
