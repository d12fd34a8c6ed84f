"""Inside other people's programs: pools, threads, and systems without POSIX."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import distillscan as ds

POOLS = """
import json, multiprocessing, os
from concurrent.futures import ThreadPoolExecutor
import joblib, numba, distillscan as ds

def margin(b):
    return ds.check(ds.family("bc", b=b, c=0), copies=2, starts=32, threads=2)[-1].margin

if __name__ == "__main__":
    values = [0.18, 0.186, 0.187, 0.195]
    found = {"alone": list(map(margin, values))}
    for method in ("fork", "spawn"):
        with multiprocessing.get_context(method).Pool(2) as pool:
            found[method] = pool.map_async(margin, values).get(100)
    found["joblib"] = joblib.Parallel(2)(joblib.delayed(margin)(b) for b in values)
    with ThreadPoolExecutor(4) as threads:
        others = threads.map(margin, values)
        found["beside threads"], found["threads"] = list(map(margin, values)), list(others)
    if not (child := os.fork()):
        os._exit(margin(values[0]) != found["alone"][0])
    assert os.waitpid(child, 0)[1] == 0
    print(json.dumps([numba.threading_layer(), found]))
"""

WITHOUT_POSIX = """
import os, signal, sys
import matplotlib.figure, numba, psutil, scipy.linalg, subprocess, tqdm  # they choose by the platform's name
for name in ("fcntl", "resource", "pwd", "grp", "termios"):
    sys.modules[name] = None
del os.getuid, os.fork, os.register_at_fork, os.sched_getaffinity, signal.SIGUSR1, signal.SIGKILL

import distillscan as ds
from distillscan.cli.main import main

state = ds.family("werner", alpha=0.6)
assert ds.check(state)[0].verdict == ds.check_many([state]).verdicts[0, 0] == "distillable"
assert abs(ds.threshold("werner", ("alpha", 0.4, 0.6))[0].threshold - 0.5) < 1e-6
assert abs(ds.rate(ds.family("isotropic", d=2, alpha=0.6), copies=1).lower - 0.02355) < 1e-6
assert ds.subspace([[[0.0]], [[0.0]]])[0, 0] == 1 and ds.concurrence_bound(state).b_opt > 0
for path in sys.argv[1:]:
    assert ds.verify(path) and ds.show(path) and ds.status(path).points == ds.open_results(path).verdicts[..., 0].size
    assert ds.export(path, "table.csv").exists()
main(["check", "werner:alpha=0.3334", "--precision", "0.001"], standalone_mode=False)
main(["init", "werner"], standalone_mode=False)
main(["run", "werner.toml"])
"""


def python(*arguments, **variables):
    command, environment = [sys.executable, *map(str, arguments)], os.environ | variables
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize("layer", ["omp", "workqueue", "tbb"])
def test_pools_and_threads_give_the_same_answers(here, layer):
    libraries = os.pathsep.join([str(Path(sys.prefix, "lib")), os.environ.get("LD_LIBRARY_PATH", "")])  # pip's TBB
    if layer == "tbb" and not list(Path(sys.prefix, "lib").glob("libtbb.*")):
        pytest.skip("TBB is not installed")
    (here / "pools.py").write_text(POOLS)
    reply = python("pools.py", NUMBA_THREADING_LAYER=layer, LD_LIBRARY_PATH=libraries)
    assert reply.returncode == 0, reply.stderr
    used, found = json.loads(reply.stdout)
    assert used == layer and found["alone"][2] == pytest.approx(1.0109722e-3, rel=1e-6)
    assert found == dict.fromkeys(found, found["alone"])


def test_without_posix_only_scans_are_refused(here):
    fixtures = Path(__file__).parent / "store/fixtures"
    reply = python(
        "-c", WITHOUT_POSIX, fixtures / "v1-finished.h5", fixtures / "v1-unfinished.h5", PYTHONIOENCODING="ascii"
    )
    assert "need a POSIX system" in reply.stderr and "Traceback" not in reply.stderr, reply.stderr
    assert "ppt" in reply.stdout and not (here / "results").exists()


def test_a_disabled_compiler_is_named():
    reply = python("-m", ds.__name__, "check", "werner:alpha=0.6", NUMBA_DISABLE_JIT="1")
    assert reply.returncode == 2 and "unset NUMBA_DISABLE_JIT" in reply.stderr and "Traceback" not in reply.stderr
