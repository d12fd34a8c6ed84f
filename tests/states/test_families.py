import numpy as np
import pytest
import qutip
from qiskit.quantum_info import DensityMatrix, Statevector
from scipy import io

import naive
import samples
import scans
from distillscan import InputError, check, family, open_results, run_scan, verify


@pytest.mark.parametrize(
    ("name", "parameters", "rank"),
    [("tiles", {}, 4), ("horodecki-3x3", {"a": 0.3}, 7), ("horodecki-2x4", {"b": 0.4}, 5)],
)
def test_controls_are_ppt_with_their_known_ranks(name, parameters, rank):
    state = family(name, **parameters)
    assert check(state)[0].verdict == "ppt" and np.linalg.matrix_rank(state.matrix) == rank
    if state.dims == (3, 3):  # realignment shows that these are entangled
        assert np.linalg.norm(state.matrix.reshape(3, 3, 3, 3).swapaxes(1, 2).reshape(9, 9), "nuc") > 1.001


def test_bell_diagonal():
    assert np.allclose(family("bell-diagonal", p00=0.5, p01=0.25), family("two-bell", alpha=0.5, beta=0.25))
    assert np.linalg.eigvalsh(family("bell-diagonal", p12=0.7, p21=0.3))[-2:] == pytest.approx([0.3, 0.7])
    assert check(family("bell-diagonal", d=2, p11=0.8, p10=0.2))[0].x == pytest.approx(0.6)


def test_dur_cirac_is_distillable_across_a_cut_when_delta_exceeds_twice_its_weight():
    results = check(family("dur-cirac", delta=0.3, l1=0.16, l2=0.1, l3=0.05))
    assert {r.cut: r.x for r in results} == pytest.approx({"0|1,2": 0.1, "1|0,2": 0, "2|0,1": 0.2})


def test_qutip_and_qiskit_bring_their_dims(rng):
    rho, psi = samples.state(rng, 6), samples.isometry(rng, 6, 1)
    for objects, plain in [
        ([qutip.Qobj(rho, dims=[[2, 3], [2, 3]]), DensityMatrix(rho, dims=(3, 2))], rho),
        ([qutip.Qobj(psi, dims=[[2, 3], [1, 1]]), Statevector(psi[:, 0], dims=(3, 2))], psi),
    ]:
        assert [check(one)[0].x for one in objects] == pytest.approx(2 * [check(plain, (2, 3))[0].x])
    product = DensityMatrix(samples.state(rng, 2)).tensor(DensityMatrix(samples.state(rng, 3)))
    assert check(product)[0].verdict == "ppt"


@pytest.fixture
def run(here, threads):
    def call(state, grid):
        run_scan(
            scans.write(here / "own.toml", {"state": state, "grid": grid, "search": {}}), "own.h5", executor=threads
        )
        for path in [*here.glob("*.npy"), *here.glob("*.py"), *here.glob("*.mat")]:
            path.unlink()  # the result file must stand alone
        assert verify("own.h5", exact=True)
        return open_results("own.h5")

    return call


def test_a_mixture(run):
    np.save("first.npy", family("two-bell", alpha=1, beta=0))
    np.save("second.npy", family("two-bell", alpha=0, beta=1))
    state = {"mixture": {"p": "first.npy", "q": "second.npy"}, "dims": [3, 3], "q": "1/4"}
    results = run(state, {"p": [0.5, 0.9, -0.02]})
    assert results.verdicts[:, 0].tolist() == ["distillable", "unphysical", "distillable"]
    assert results["x"][0, 0] == pytest.approx(0.23311958)


@pytest.mark.parametrize("file", ["stack.npy", "stack.mat"])
def test_a_stack(run, rng, file):
    rhos = np.array([samples.state(rng, 4) for _ in range(4)])
    np.save("stack.npy", rhos)
    io.savemat("stack.mat", {"rhos": np.moveaxis(rhos, 0, 2)})
    results = run({"stack": file, "dims": [2, 2]}, {})
    assert np.allclose([results.point(index=i).state.matrix for i in range(4)], rhos)


FUNCTION = """
import numpy as np
def noisy(p, d):
    if p == 0.123:
        raise RuntimeError("bad luck")
    return p * np.outer(np.eye(d), np.eye(d)) / d + (1 - p) * np.eye(d * d) / d**2
"""


@pytest.mark.filterwarnings("ignore:no dims")
def test_a_function(run, here):
    (here / "mine.py").write_text(FUNCTION)
    with pytest.raises(InputError, match=r"noisy\(d=3, p=0.123\) raised RuntimeError: bad luck"):
        run({"function": "mine.py:noisy", "d": 3}, {"p": [0.5, 0.123]})
    results = run({"function": "mine.py:noisy", "d": 3}, {"p": [2, 0.1, 1]})
    assert results.verdicts[:, 0].tolist() == ["unphysical", "ppt", "distillable"]
    assert results["x"][2, 0] == pytest.approx(2 / 3)


def test_random_states_depend_on_seed_and_sample_alone(run, here):
    state = {"family": "random", "dims": [2, 3], "rank": 2, "seed": 7}
    many = run(state, {"sample": {"start": 0, "stop": 19, "num": 20}})
    (here / "own.h5").unlink()
    rho = run(state, {"sample": [13]}).point().state.matrix
    assert np.array_equal(rho, many.point(sample=13).state.matrix) and np.linalg.matrix_rank(rho) == 2
    assert many["min_pt_eigenvalue"][13] == pytest.approx(np.linalg.eigvalsh(naive.partial_transpose(rho, (2, 3)))[0])
    assert len(set(many["negativity"])) == 20


@pytest.mark.parametrize(
    ("state", "grid", "message"),
    [
        ({"mixture": {"x": "rho.npy"}}, {"x": [0.5]}, "'x' clashes with a dataset"),
        ({"mixture": {"p": "rho.npy"}}, {"q": [0.5]}, "weight of the mixture: 'q'"),
        ({"mixture": {"p": "rho.npy"}}, {}, "either an axis"),
        ({"stack": ["rho.npy"]}, {"index": [1]}, "from 0 to 0"),
        ({"stack": "rho.npy"}, {}, "three axes"),
        ({"family": "random"}, {}, "named sample"),
        ({"function": "mine.py"}, {}, "file.py:name"),
        ({"family": "bc", "file": "rho.npy"}, {}, "exactly one of"),
    ],
)
def test_mistakes_are_named(run, state, grid, message):
    np.save("rho.npy", np.eye(4) / 4)
    with pytest.raises(InputError, match=message):
        run(state | {"dims": [2, 2]}, grid)


@pytest.mark.filterwarnings("ignore:.*normalised")
def test_an_extension_keeps_the_states_that_its_witnesses_belong_to(here, threads):
    (here / "mine.py").write_text("import numpy\ndef drawn(k):\n    return numpy.random.default_rng().normal(size=4)")
    scan = {"state": {"function": "mine.py:drawn", "dims": [2, 2]}, "grid": {"k": [1, 2, 3]}}
    for copies in (1, 2):
        run_scan(scan | {"search": {"copies": copies}}, "own.h5", executor=threads)
    assert verify("own.h5").distillable == 6
