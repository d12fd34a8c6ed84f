"""A variable that cannot be read never loses silently to one that can."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import io

import samples
from distillscan import InputError, read_state
from distillscan.states.state import Notice

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")

FILES = Path(__file__).parent / "samples/misread"
RHO = np.diag([0.4, 0.3, 0.2, 0.1])


def assert_both_are_named(path, other):
    with pytest.raises(InputError, match="several candidates") as refusal:
        read_state(path)
    assert "rho (4×4)" in str(refusal.value) and other in str(refusal.value)
    assert np.allclose(read_state(f"{path}:rho").matrix, RHO)


def test_projectors_beside_a_grid():
    for picked in ("", "[0]"):
        with pytest.raises(InputError, match=r"measurements \(16×4×4\), fitted \(3×5×4×4\); pick one"):
            read_state(f"{FILES}/projectors-and-grid.mat{picked}")


def test_states_in_other_layouts(here, rng):
    rhos = np.array([samples.state(rng, 4) for _ in range(15)])
    records = np.zeros((4, 4), [("re", float), ("im", float)])
    for fitted in [
        rhos.reshape(15, 16),
        rhos.reshape(15, 2, 2, 2, 2),
        rhos.reshape(3, 5, 4, 4).transpose(0, 2, 3, 1),
        rhos.swapaxes(0, 1),
        np.array([rhos.real, rhos.imag]),
        np.linalg.eigh(rhos)[1][:, :, 0],
        np.array({"best": rhos[0]}),
        np.array([rhos[0], np.eye(6) / 6, None], object),
        records,
    ]:
        np.savez("run.npz", rho=RHO, fitted=fitted)
        assert_both_are_named("run.npz", "fitted")


def test_what_holds_no_states_is_named_in_the_notice(here, rng):
    np.savez("run.npz", rho=RHO, counts=rng.poisson(50, (36, 4)), ones=np.ones((3, 16)), options={"seed": 1, "p": 0.5})
    with pytest.warns(Notice, match=r"reading rho .* passing over counts \(36×4\), ones \(3×16\), options \(pickled"):
        assert np.allclose(read_state("run.npz").matrix, RHO)
    with pytest.warns(Notice, match=r"passing over label \(a MATLAB object of class string\)"):
        read_state(FILES / "with-object.mat")


def test_matlab_containers(here, rng):
    runs = np.array([(np.eye(4) / 4,), (RHO,)], [("fit", object)])
    io.savemat("runs.mat", {"rho": RHO, "runs": runs})
    assert_both_are_named("runs.mat", "runs.2.fit")
    samples_taken = rng.random((100_000, 3))
    io.savemat("large.mat", {"rho": RHO, "run": {"fit": RHO, "raw": samples_taken}})
    assert_both_are_named("large.mat", "run (a MATLAB struct that is too large to be searched)")
    with pytest.raises(InputError, match="run holds a MATLAB struct"):
        read_state("large.mat:run")
    io.savemat("beside.mat", {"raw": samples_taken, "rho": RHO, "run": {"fit": RHO}})
    assert_both_are_named("beside.mat", "run.fit")
    io.savemat("options.mat", {"raw": samples_taken, "rho": RHO, "options": {"seed": 1}})
    assert np.allclose(read_state("options.mat").matrix, RHO)


@pytest.mark.parametrize("kind", ["huge", "link", "ragged"])
def test_hdf5_that_is_not_loaded(here, kind):
    with h5py.File("run.h5", "w") as file:
        file["rho"] = RHO
        if kind == "huge":
            file.create_dataset("fitted", (10**4, 10**4, 4, 4), "c16", chunks=True)
        elif kind == "link":
            file["fitted"] = h5py.ExternalLink("other.h5", "rho")
        else:
            file.create_dataset("fitted", (3,), h5py.vlen_dtype(float))
    assert_both_are_named("run.h5", "fitted")


def test_a_matrix_after_its_label_in_json(here):
    Path("run.json").write_text(json.dumps({"rho": RHO.tolist(), "fits": [["mle", RHO.tolist()]]}))
    assert_both_are_named("run.json", "fits/0/1")


def test_dims_of_one_group_do_not_reach_another_whose_name_begins_alike(here):
    with h5py.File("runs.h5", "w") as file:
        file["run1/dims"] = [2, 8]
        file["run1/rho"] = file["run10/rho"] = np.eye(16) / 16
    assert read_state("runs.h5:run1/rho").dims == (2, 8)
    assert read_state("runs.h5:run10/rho").dims == (4, 4)
