"""Whole scans: cores, overhead, grid size and many shards. Needs two idle cores."""

import cProfile
import pstats
import subprocess
import sys
import tempfile
import time
from concurrent.futures import Executor, Future
from pathlib import Path

import psutil

import distillscan
from common import duration, print_table, timed
from distillscan.scan.estimate import estimate
from distillscan.scan.plan import Plan
from distillscan.scan.scanfile import load_scan


class Inline(Executor):
    """Runs each call at once, so that one profile sees the driver and the work."""

    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


def bc_scan(points, **search):
    grid = {"b": {"start": 0.17, "stop": 0.2, "num": points // 10}, "c": {"start": 0, "stop": 0.02, "num": 10}}
    return {"state": {"family": "bc"}, "grid": grid, "search": search}


def npt_scan(points):
    grid = {
        "alpha": {"start": 0.3, "stop": 0.7, "num": points // 1000},
        "beta": {"start": 0, "stop": 0.29, "num": 1000},
    }
    return {"state": {"family": "two-bell"}, "grid": grid, "search": {"starts": 4}}


def watched(scan, output, workers):
    """Seconds from launch to exit, and the largest resident memory of any one process."""
    program = f"import distillscan; distillscan.run_scan({scan!r}, {str(output)!r}, workers={workers}, progress=False)"
    began, driver, peak = time.perf_counter(), psutil.Popen([sys.executable, "-c", program]), 0
    while True:
        try:
            peak = max(peak, *(process.memory_info().rss for process in [driver, *driver.children()]))
            if driver.wait(0.5):
                raise subprocess.CalledProcessError(driver.returncode, program)
            return time.perf_counter() - began, peak
        except (psutil.TimeoutExpired, psutil.NoSuchProcess):
            continue


def rows(folder):
    scan = bc_scan(900, copies=3, starts=256)
    forecast = estimate(definition := load_scan(scan), Plan.of(definition)).core_seconds  # also compiles
    profile = cProfile.Profile()
    one, _ = timed(profile.runcall, distillscan.run_scan, scan, folder / "inline.h5", executor=Inline(), progress=False)
    stats = pstats.Stats(profile).stats
    inside = sum(times[3] for (file, _, name), times in stats.items() if file.endswith("jit.py") and name == "__call__")
    yield "time outside the kernels, under the profiler", f"{1 - inside / one:.0%} of {duration(one)}"
    one, two = (watched(scan, folder / f"{workers}.h5", workers)[0] for workers in (1, 2))
    yield "one worker against two", f"{duration(one)} / {duration(two)} = {one / two:.2f}×"
    yield "`--dry-run` estimate of that scan", f"{duration(forecast)}, {forecast / one:.2f} of the truth"

    for points in (10**5, 10**6):
        seconds, peak = watched(npt_scan(points), output := folder / f"{points}.h5", 2)
        figures = f"{duration(seconds)}, {output.stat().st_size / 1e6:.0f} MB file, {peak / 1e6:.0f} MB a process"
        yield f"{points:,} NPT points, one copy, 4 starts, two workers", figures

    scan, output = bc_scan(6000, copies=2, starts=256), folder / "shards.h5"
    for index in range(1000):
        distillscan.run_scan(scan, output, shard=f"{index}/1000", executor=Inline(), progress=False)
    parts = len(list(folder.glob("shards.h5.parts/*.part.h5")))
    yield f"merging {parts:,} shards, spreading included", duration(timed(distillscan.merge, output, progress=False)[0])


def main():
    with tempfile.TemporaryDirectory() as folder:
        print_table("Scans", ["measure", "result"], rows(Path(folder)))
