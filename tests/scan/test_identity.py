"""Which scans are the same: on any CPU, and when an earlier release began them."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy._core._multiarray_umath import __cpu_dispatch__, __cpu_features__

from distillscan import InputError, open_results, run_scan, status, verify
from distillscan.scan.scanfile import load_scan
from distillscan.states.given import coarsened

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")

FIXTURES = Path(__file__).parents[1] / "store/fixtures"
CPUS = {  # the feature that each needs, and how to imitate it
    "Nehalem": ("SSE42", {"OPENBLAS_CORETYPE": "Nehalem", "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__)}),
    "Haswell": ("AVX2", {"OPENBLAS_CORETYPE": "Haswell"}),
    "SkylakeX": ("AVX512_SKX", {"OPENBLAS_CORETYPE": "SkylakeX"}),
}
MIXTURE = {  # v2-mixture.h5 is half of it, done by the release of format 2 on Haswell
    "state": {"mixture": {"p": "rank-two.npy"}, "dims": [3, 3]},
    "grid": {"p": {"start": 0.1, "stop": 1, "num": 10}},
    "search": {"starts": 20000},
}
QUICK = MIXTURE | {"search": {"starts": 8}}

HASHES = """
import json, sys
from distillscan.cli.options import reads_state
from distillscan.model.settings import Settings
from distillscan.scan.check_file import single_scan
from distillscan.scan.scanfile import load_scan

scans = [load_scan(scan) for scan in json.loads(sys.argv[1])]
check = reads_state(lambda read, state: scans.append(single_scan(read, state, Settings())))
check("bell-diagonal:d=3,p00=0.4,p12=0.3,p21=0.3", None, None, None, False)
print(json.dumps([(scan.hash, scan.source.description) for scan in scans]))
"""
RUN = """
import json, sys
from concurrent.futures import ThreadPoolExecutor
from distillscan import run_scan

print(run_scan(json.loads(sys.argv[1]), sys.argv[2], executor=ThreadPoolExecutor(1), **json.loads(sys.argv[3])).units)
"""


def available(cpu):
    return __cpu_features__.get(CPUS[cpu][0], False)


def on(cpu, code, *arguments):
    if not available(cpu):
        pytest.skip(f"this CPU cannot imitate {cpu}")
    texts = [argument if isinstance(argument, str) else json.dumps(argument) for argument in arguments]
    command = [sys.executable, "-c", code, *texts]
    done = subprocess.run(command, env=os.environ | CPUS[cpu][1], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def with_state(scan, **changes):
    return scan | {"state": scan["state"] | changes}


@pytest.fixture(autouse=True)
def rho(here):
    shutil.copytree(FIXTURES / "v2-mixture.h5.parts", "v2-mixture.h5.parts")
    return np.load(shutil.copy(FIXTURES / "rank-two.npy", here))


def test_the_hash_is_the_same_on_every_cpu(rho, rng):
    kets = rng.normal(size=(5, 18)).view(complex)
    kets /= np.linalg.norm(kets, axis=1, keepdims=True)
    np.save("ket.npy", kets[0])
    np.save("kets.npy", kets)
    np.save("stack.npy", kets[:, :, None] * kets[:, None, :].conj())
    np.save("measured.npy", 0.9 * rho + 0.01 * rng.normal(size=(9, 9)))
    np.save("solved.npy", rho + 1e-8 * rng.normal(size=(9, 9)))
    np.savetxt("printed.txt", rho.real, fmt="%.5g")
    np.savetxt("weights.txt", rng.dirichlet(np.ones(9)), fmt="%.4g")
    states = [
        *({"file": name} for name in ("ket.npy", "kets.npy", "solved.npy", "printed.txt", "stack.npy[2]")),
        {"file": "measured.npy", "nearest": True},
        {"stack": "stack.npy"},
        {"stack": ["rank-two.npy", "ket.npy"]},
        {"family": "bell-diagonal", "weights": "weights.txt"},
    ]
    scans = [MIXTURE, *({"state": state, "search": {}} for state in states)]
    scans.append({"state": {"file": "printed.txt"}, "threshold": {"noise": [0, 1]}})
    if not available("Haswell"):
        pytest.skip("this CPU can imitate no other")
    first, *others = (on(cpu, HASHES, scans) for cpu in CPUS if available(cpu))
    assert len({digest for digest, _ in first}) == len(scans) + 1
    for other in others:
        assert [digest for digest, _ in other] == [digest for digest, _ in first]


def test_shards_on_two_cpus_make_one_scan(threads):
    done = on("Haswell", RUN, MIXTURE, "mixed.h5", {"shard": "0/2"})
    done += on("SkylakeX", RUN, MIXTURE, "mixed.h5", {"shard": "1/2"})
    assert done == status("mixed.h5").units
    assert run_scan(MIXTURE, "mixed.h5", executor=threads).finished and verify("mixed.h5")


@pytest.mark.parametrize("cpu", ["Haswell", "SkylakeX"])
def test_a_scan_of_format_2_resumes_and_extends_on_any_cpu(cpu, threads):
    with h5py.File("v2-mixture.h5.parts/scan.h5") as manifest:
        begun = manifest.attrs["scan_hash"]
        deltas = manifest["state/precisions"][()]
    assert on(cpu, RUN, MIXTURE, "v2-mixture.h5", {"shard": "0/1"}) == 5
    assert run_scan(MIXTURE, "v2-mixture.h5", executor=threads).finished
    with open_results("v2-mixture.h5") as results:
        assert results.attrs["scan_hash"] == begun
    more = MIXTURE | {"search": {"starts": 20008}}
    assert on(cpu, RUN, more, "v2-mixture.h5", {}) > 0
    assert run_scan(more, "v2-mixture.h5").units == 0 and verify("v2-mixture.h5")
    with h5py.File("v2-mixture.h5") as file:
        assert np.array_equal(file["state/precisions"], deltas) and file["starts"][()].max() == 20008


def test_a_scan_of_format_2_refuses_real_changes(rho):
    with pytest.raises(InputError, match=r"with -o\n  search.seed: 0 there, 1 here$"):
        run_scan(MIXTURE | {"search": {"starts": 20000, "seed": 1}}, "v2-mixture.h5")
    with pytest.raises(InputError, match="the matrices are the same, but their precision δ is"):
        run_scan(with_state(MIXTURE, precision=1e-13), "v2-mixture.h5")
    np.save("rank-two.npy", rho + 1e-13 * (np.eye(9) / 9 - rho))
    with pytest.raises(InputError, match=r"state\.matrices"):
        run_scan(MIXTURE, "v2-mixture.h5")


def test_a_precision_that_format_2_derived_otherwise_is_named(cli):
    shutil.copy(FIXTURES / "v2-short-trace.h5", "old.h5")
    np.save("short.npy", 0.8 * np.eye(4) / 4)
    refusal = cli("check", "short.npy", "--precision", 0.01, "-o", "old.h5", status=2)
    assert "δ is 0.01 there and 0.0125 here" in refusal.output
    assert run_scan("old.h5").finished


@pytest.mark.parametrize(
    ("change", "named"),
    [({"precision": 1e-16}, "precision: null there, 1e-16 here"), ({"nearest": True}, "nearest: false there, true")],
)
def test_other_options_make_another_scan(threads, change, named):
    run_scan(QUICK, "new.h5", executor=threads)
    with pytest.raises(InputError, match=f"state.input.{named}"):
        run_scan(with_state(QUICK, **change), "new.h5")


def test_the_numbers_decide_and_not_the_file(rho):
    def digest(**state):
        return load_scan({"state": state, "search": {}}).hash

    np.savez("copy.npz", rho=np.asfortranarray(rho))
    assert digest(file="copy.npz") == digest(file="rank-two.npy")
    np.save("stack.npy", [rho, rho.conj()])
    assert digest(file="stack.npy[0]") == digest(file="rank-two.npy") != digest(file="stack.npy[1]")
    rho[0, 0] = np.nextafter(rho[0, 0].real, 1)
    np.save("changed.npy", rho)
    assert digest(file="changed.npy") != digest(file="rank-two.npy")
    assert digest(stack=["changed.npy", "copy.npz"]) != digest(stack=["copy.npz", "changed.npy"])


def test_a_mixture_knows_which_file_has_which_weight(rho):
    def digest(**parts):
        return load_scan({"state": {"mixture": parts, "p": 0.1, "q": 0.2}, "search": {}}).hash

    np.save("other.npy", rho.conj())
    assert digest(p="rank-two.npy", q="other.npy") == digest(q="other.npy", p="rank-two.npy")
    assert digest(p="rank-two.npy", q="other.npy") != digest(q="rank-two.npy", p="other.npy")


def test_a_changed_stored_state_fails_verification(threads):
    run_scan(QUICK, "new.h5", shard="0/1", executor=threads)
    assert verify("new.h5")
    with h5py.File("new.h5.parts/scan.h5", "r+") as manifest:
        manifest["state/precisions"][0] = 0
    assert not verify("new.h5")


def test_a_coarsened_error_is_no_smaller_and_ignores_the_last_bits(rng):
    errors = np.append(10 ** rng.uniform(-20, 0, 1000), [0.5, 4.5e-4, 2.0**-15])
    assert (errors <= coarsened(errors)).all() and (coarsened(errors) < errors * (1 + 1e-6)).all()
    assert np.array_equal(coarsened(errors * (1 - 1e-15)), coarsened(errors * (1 + 1e-15)))
