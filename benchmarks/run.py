"""Print the tables of docs/benchmarks.md: all of them, or those named. Use a quiet machine."""

import importlib
import os
import sys

TABLES = ["small", "detection", "scaling", "paper", "large", "reach", "startup"]

if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads
    for name in sys.argv[1:] or TABLES:
        if name not in TABLES:
            sys.exit(f"unknown table {name!r}; choose from {', '.join(TABLES)}")
        importlib.import_module(name).main()
