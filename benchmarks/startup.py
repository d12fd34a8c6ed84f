"""Starting up, with and without compiled code, beside the last release. Each command is a process of its own."""

import os
import tempfile

from common import RELEASED, duration, in_process, print_table, timed

COMMAND = "from distillscan.cli.main import main; main({!r}, standalone_mode=False)"
CHECK = ["check", "werner:alpha=0.6", "--copies", "2"]
IN_PYTHON = "import common, distillscan; distillscan.check(common.dense_state(), (3, 3), copies=2)"
REPORT = "\nimport os; print(sum(os.times()[:4]))"  # processor time, with that of side processes

# Work, its program, whether it starts from the cache of the row above, and the target for the ratio.
CASES = [
    ("a first `check`", COMMAND.format(CHECK), False, 0.6),
    ("a second `check`", COMMAND.format(CHECK), True, 1),
    ("`distillscan --help`", COMMAND.format(["--help"]), True, ""),
    ("a first `check` in Python, dense", IN_PYTHON, False, 0.6),
    ("a first `check --threads 1`", COMMAND.format([*CHECK, "--threads", "1"]), False, ""),
]


def rows(folder):
    for work, program, is_warm, target in CASES:
        if not is_warm:
            cache = tempfile.mkdtemp(dir=folder)  # the two versions keep apart within it
        runs = [
            timed(in_process, program + REPORT, released, repeats=5 if is_warm else 1, DISTILLSCAN_CACHE=cache)
            for released in (False, True)
        ]
        cells = [f"{duration(wall)} ({duration(processor)})" for wall, processor in runs]
        yield work, *cells, f"{runs[0][0] / runs[1][0]:.2f}", target


def main():
    in_process("print(0)", released=True)  # unpacking the release is not timed
    with tempfile.TemporaryDirectory() as folder:
        title = f"Starting up on {len(os.sched_getaffinity(0))} cores: wall time (processor time)"
        print_table(title, ["work", "distillscan", RELEASED, "ratio", "target"], rows(folder))
