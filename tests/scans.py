"""Small scans, and ways to run and compare them."""

import json
import subprocess
import sys
import time

import h5py
import numpy as np
import psutil

COMMAND = [sys.executable, "-m", "distillscan"]
PRINT_CORES = [sys.executable, "-c", "from distillscan.cluster.allocation import usable_cores as n; print(n())"]
WITH_CONSTANTS = """
import json, pkgutil, runpy, sys
for name, value in json.loads(sys.argv.pop(1)).items():
    pkgutil.resolve_name(name)  # fails if there is no such constant
    module, _, constant = name.rpartition(".")
    setattr(sys.modules[module], constant, value)
runpy.run_module("distillscan", run_name="__main__")
"""


def bc_map(points=5, **search):
    """It has unphysical, PPT, undecided, one-copy and two-copy points."""
    return {
        "state": {"family": "bc", "d": 3},
        "grid": {"b": {"start": 0.16, "stop": 0.196, "num": points}, "c": [-0.01, 0, 0.002]},
        "search": {"copies": 2, "starts": 64} | search,
    }


def toml_value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml_value(item)}" for key, item in value.items()) + " }"
    return str(value).lower() if isinstance(value, bool) else repr(value)


def write(path, tables):
    blocks = [
        f"[{name}]\n" + "".join(f"{key} = {toml_value(value)}\n" for key, value in table.items())
        for name, table in tables.items()
    ]
    path.write_text("\n".join(blocks))
    return path


def start(*arguments, constants=None, **options):
    """The command, in a process of its own. `constants` replaces some of the package's, by their full names."""
    command = [sys.executable, "-c", WITH_CONSTANTS, json.dumps(constants)] if constants else COMMAND
    return subprocess.Popen(
        [*command, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def saving_every(seconds):
    """Constants for `start`, so that a test need not wait long for something to be saved."""
    return {"distillscan.scan.workers.dispatch.SAVE_SECONDS": (seconds, seconds)}


def wait_until(condition, seconds=120, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(pause)
    return value


def datasets(path):
    found = {}
    with h5py.File(path, "r") as file:
        file.visititems(lambda name, item: found.update({name: item[()]} if isinstance(item, h5py.Dataset) else {}))
    return found


def assert_same_numbers(first, second):
    first, second = datasets(first), datasets(second)
    assert first.keys() == second.keys()
    for name in first:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
