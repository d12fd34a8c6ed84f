"""Files that hold many states, in any layout."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import io

import samples
from distillscan import InputError, family, read_state
from distillscan.direct.reading import read_states

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")

FILES = Path(__file__).parent / "samples/misread"


def states_on(rng, grid, order=4):
    return np.array([samples.state(rng, order) for _ in np.ndindex(grid)]).reshape(*grid, order, order)


def kets_on(rng, grid, order=4):
    kets = samples.gaussian(rng, *grid, order)
    return kets / np.linalg.norm(kets, axis=-1, keepdims=True)


def save_every_way(values):
    pairs = np.stack([values.real, values.imag], axis=-1)
    np.save("plain.npy", values)
    np.save("pairs.npy", pairs)
    np.savez("twins.npz", rho=values.real, rho_img=values.imag)
    io.savemat("plain.mat", {"rho": values})
    Path("pairs.json").write_text(json.dumps(pairs.tolist()))


@pytest.mark.parametrize("grid", [(3, 5), (2, 2), (3, 2), (2, 3), (5, 4), (1, 3), (2, 3, 2)])
@pytest.mark.parametrize("is_trailing", [False, True])
def test_grids_of_matrices(here, rng, grid, is_trailing):
    rhos = states_on(rng, grid)
    save_every_way(np.moveaxis(rhos, (-2, -1), (0, 1)) if is_trailing else rhos)
    last = [size - 1 for size in grid]
    for path in here.iterdir():
        read = read_states(path)
        assert read.shape == grid, path
        assert np.allclose(read.states.matrices, rhos.reshape(-1, 4, 4)), path
        assert np.allclose(read_state(f"{path}{last}").matrix, rhos[tuple(last)]), path


@pytest.mark.parametrize("grid", [(7,), (2,), (8,), (3,), (3, 5), (3, 4)])
@pytest.mark.parametrize("is_trailing", [False, True])
def test_kets(here, rng, grid, is_trailing):
    kets = kets_on(rng, grid)
    save_every_way(np.moveaxis(kets, -1, 0) if is_trailing else kets)
    rhos = np.einsum("...i,...j->...ij", kets, kets.conj()).reshape(-1, 4, 4)
    for path in here.iterdir():
        read = read_states(path)
        assert read.shape == grid, path
        assert np.allclose(read.states.matrices, rhos), path


def test_rounded_product_kets_are_never_distillable(cli, rng):
    kets = [np.kron(a, b) for a, b in zip(kets_on(rng, (9,), 2), kets_on(rng, (9,), 2), strict=True)]
    np.savetxt("kets.txt", kets, fmt=["%.4f%+.4fj"] * 4)
    results = json.loads(cli("check", "kets.txt", "--json").stdout)["results"]
    assert [(row["index"], row["verdict"]) for row in results] == [(index, "ppt") for index in range(9)]


def test_other_tables_are_no_kets(here, rng):
    almost = kets_on(rng, (7,))
    almost[3] *= 1.01
    gates = np.array([samples.isometry(rng, 4, 4) for _ in range(3)])
    for table in (rng.random((7, 4)), almost, gates, gates[0], np.eye(4)[[0, 2, 1, 3]]):
        np.save("table.npy", table)
        with pytest.raises(InputError, match=r"kets of length 1|not Hermitian|not positive|not a state"):
            read_states("table.npy", "2x2")


def test_a_shape_with_two_readings(here, rng):
    rho = samples.state(rng, 16)
    np.save("tensor.npy", rho.reshape(4, 4, 4, 4))
    assert np.allclose(read_state("tensor.npy").matrix, rho)
    np.save("grid.npy", states_on(rng, (4, 4)))
    assert read_states("grid.npy").shape == (4, 4)
    np.save("both.npy", np.hstack([np.eye(4), np.zeros((4, 4))]))
    with pytest.raises(InputError, match=r"4 kets of 8 levels.*, or one state, as real and imaginary parts"):
        read_states("both.npy")


def test_a_grid_has_its_own_dims_and_labels(here, rng):
    axes = {"p": np.linspace(0, 1, 6), "q": np.linspace(0, 1, 6), "purity": rng.random((6, 6))}
    np.savez("grid.npz", rhos=states_on(rng, (6, 6), 16), dims=[2, 8], **axes)
    np.savez("kets.npz", kets=kets_on(rng, (6,), 16), dims=[2, 8], p=axes["p"])
    assert read_state("grid.npz[5,0]").dims == read_states("grid.npz").states.dims == (2, 8)
    assert read_states("kets.npz").states.dims == (2, 8)


def test_picking_one_state(here):
    path = FILES / "grid.npy"
    for picked in ("[2, 3]", "[2,3]", "[2][3]", "[-1, -2]"):
        assert np.allclose(read_state(f"{path}{picked}").matrix, np.load(path)[2, 3])
    for picked in ("[3, 0]", "[2]", "[0, 0, 0]"):
        with pytest.raises(InputError, match=r"numbered from \[0, 0\] to \[2, 4\]"):
            read_state(f"{path}{picked}")
    with pytest.raises(InputError, match=r"grid of 3 × 5 states; pick one, as in grid.npy\[0,0\]"):
        read_state(path)


def test_a_faulty_state_is_named_by_its_place(here, rng):
    rhos = states_on(rng, (3, 5))
    rhos[1, 2] = np.diag([1, 1, 1, -1]) / 2
    np.save("grid.npy", rhos)
    with pytest.raises(InputError, match=r"grid.npy\[1, 2\] is not positive"):
        read_states("grid.npy")


@pytest.mark.parametrize("name", ["grid.npy", "projectors-and-grid.mat:fitted"])
def test_check_keeps_the_grid(cli, name):
    results = json.loads(cli("check", FILES / name, "--json").stdout)["results"]
    assert [row["index"] for row in results] == [list(index) for index in np.ndindex(3, 5)]
    distillable = [row["verdict"] == "distillable" for row in results]
    assert sum(distillable) == 5
    text = cli("check", FILES / name, "-o", "out.h5").stdout
    assert text.split()[:2] == ["index_0", "index_1"] and "of 15 states, 10 ppt, 5 distillable" in text
    with h5py.File("out.h5") as file:
        assert np.array_equal(file["x"][..., 0] > 1e-9, np.reshape(distillable, (3, 5)))
    assert "5 distillable" in cli("verify", "out.h5").stdout


@pytest.mark.parametrize("key", ["stack", "file"])
def test_a_scan_selects_along_the_axes(cli, key):
    alphas = np.linspace(0.4, 1, 12).reshape(3, 4)
    np.save("grid.npy", [[family("isotropic", d=2, alpha=alpha).matrix for alpha in row] for row in alphas])
    head = f'[state]\n{key} = "grid.npy"\n'
    Path("scan.toml").write_text(head + "[grid]\nindex_1 = [1, 3]\n[threshold]\nnoise = [0, 1]\n")
    cli("run", "scan.toml", "-o", "out.h5")
    with h5py.File("out.h5") as file:
        assert np.allclose(file["threshold"][..., 0], 1 - 1 / (3 * alphas[:, [1, 3]]), atol=1e-4)
    cli("verify", "out.h5")
    for axis, message in [("index = [0]", "has the axes index_0, index_1"), ("index_0 = [3]", "from 0 to 2")]:
        Path("scan.toml").write_text(f"{head}[grid]\n{axis}\n[search]\n")
        assert message in cli("run", "scan.toml", "-o", "other.h5", status=2).stderr
