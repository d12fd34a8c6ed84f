"""Each of Numba's private parts is removed or changed in turn, in a forked copy of one process."""

import importlib
import json
import os
import pkgutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import distillscan

ADAPTER = "distillscan.kernels.runtime.internals"
NAMES = [
    "caching:FunctionCache",
    "codegen:JITCodeLibrary",
    "codegen:CPUCodeLibrary._get_module_for_linking",
    "compiler:Compiler",
    "compiler_lock:global_compiler_lock",
    "cpu:CPUTargetOptions.no_cfunc_wrapper",
    "cpu:CPUTargetOptions.no_cpython_wrapper",
    "runtime:rtsys",
    "sigutils:normalize_signature",
]
CALLS = [
    "caching:Cache.__init__",
    "caching:Cache._load_overload",
    "caching:Cache.flush",
    "caching:Cache.save_overload",
    "codegen:CPUCodeLibrary.__init__",
    "codegen:CPUCodeLibrary._ensure_finalized",
    "base:BaseContext.insert_user_function",
    "dispatcher:_DispatcherBase.add_overload",
    "runtime:rtsys.initialize",
    "sigutils:normalize_signature",
]
IDLE = ["caching:Cache._load_overload", "caching:Cache.save_overload", "dispatcher:_DispatcherBase.add_overload"]
CASES = [
    *(f"removed {name}" for name in NAMES),
    *(f"changed {name}" for name in CALLS),
    *(f"idle {name}" for name in IDLE),
]


def spoil(how, name):
    """Only for the adapter: a new Numba would agree with itself."""
    module, _, path = name.partition(":")
    inside, _, attribute = path.rpartition(".")
    owner = pkgutil.resolve_name(f"numba.core.{module}:{inside}")
    original = getattr(owner, attribute)

    def changed(*arguments, **named):
        if sys._getframe(1).f_globals["__name__"] != ADAPTER:
            return original(*arguments, **named)
        if how == "changed":
            raise TypeError(f"{attribute} takes other arguments")

    if how == "removed":
        delattr(next(kind for kind in getattr(owner, "__mro__", [owner]) if attribute in vars(kind)), attribute)
        importlib.import_module(ADAPTER)
    setattr(owner, attribute, original if how == "removed" else changed)


def run_two_kernels(may_use_pool):
    from distillscan.kernels.runtime import jit, threads

    @jit.helper
    def square(x):
        return x * x

    @jit.kernel("(f8[::1], i8)")
    def share(values, thread):
        values[thread] = square(values[thread])

    if not may_use_pool:  # a parallel loop takes seconds to compile
        numba.config.NUMBA_NUM_THREADS = 1
    values = np.array([2.0, 3.0])
    threads.Threaded(share, lambda: None)(2, values)
    return [*values, jit.kernel("f8()")(lambda: 1.0)()]


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("internals")
    settings = {"DISTILLSCAN_CACHE": str(folder / "cache"), "NUMBA_NUM_THREADS": "2"}
    environment = {key: value for key, value in os.environ.items() if key != "DISTILLSCAN_QUIET_WORKER"} | settings
    subprocess.run([sys.executable, __file__, folder], env=environment, check=True)
    return lambda case: (folder / case).read_text().splitlines()


@pytest.mark.parametrize("case", CASES)
def test_plain_njit_serves_with_one_notice(outcomes, case):
    notice, values = outcomes(case)
    assert notice.startswith(f"Numba {numba.__version__} has changed")
    assert json.loads(values) == [4, 9, 1]


def test_the_installed_numba_needs_no_fallback(outcomes):
    notice, values = outcomes("intact")
    assert notice.startswith("compiling the kernels for this machine")
    assert json.loads(values) == [4, 9, 1]


def test_only_the_adapter_names_private_parts():
    sources = Path(distillscan.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "numba.core" in path.read_text()] == ["internals.py"]


if __name__ == "__main__":
    numba.njit(lambda x: x[0] * x[0])(np.ones(1))  # the compiler's imports, once for all
    for case in [*CASES, "intact"]:
        if not os.fork():
            with open(Path(sys.argv[1], case), "w") as sys.stderr:
                if case != "intact":
                    spoil(*case.split())
                print(json.dumps(run_two_kernels("normalize_signature" in case)), file=sys.stderr)
            os._exit(0)
        os.wait()
