"""What exists only on POSIX systems. Scans need it; everything else does without."""

import os
import signal
import sys
from typing import IO

from .errors import ScanError

try:
    import fcntl
except ImportError:
    fcntl = None  # type: ignore[assignment]

HAS_LOCKS = fcntl is not None

# Before a time limit, our Slurm scripts ask for SIGUSR1, and LSF sends SIGUSR2.
WARNING_SIGNALS = tuple(getattr(signal, name) for name in ("SIGUSR1", "SIGUSR2") if hasattr(signal, name))
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, *WARNING_SIGNALS)


def try_lock(file: IO[str]) -> bool:
    """False if another process holds the file's lock. Where there are no locks, nobody does."""
    try:
        if fcntl:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        pass
    return True


def require_posix() -> None:
    if sys.platform == "win32" or not (fcntl and WARNING_SIGNALS and hasattr(os, "getuid")):
        raise ScanError(
            "scans, and `check -o`, need a POSIX system: Linux, macOS, or WSL on Windows. "
            "check, check_many, threshold and reading result files work here"
        )
