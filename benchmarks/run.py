"""Print the tables of docs/benchmarks.md: the usual ones, `all`, or those named. Use a quiet machine."""

import importlib
import os
import sys
import warnings

USUAL = ["verdicts", "small", "contenders", "large", "reach", "paper", "squares", "startup"]
SLOW = ["detection", "sectors", "curves", "scaling", "cores", "regions", "rates"]

if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the notices about fragile proofs would break up the tables
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads
    names = USUAL + SLOW if sys.argv[1:] == ["all"] else sys.argv[1:] or USUAL
    if wrong := set(names) - {*USUAL, *SLOW}:
        sys.exit(f"unknown table {wrong.pop()!r}; choose from all, {', '.join(USUAL + SLOW)}")
    for name in names:
        importlib.import_module(name).main()
