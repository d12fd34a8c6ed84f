"""Keeping NumPy's matrix products on one thread, so that their rounding does not depend on the machine's cores."""

import contextlib
import functools
from collections.abc import Iterator

from threadpoolctl import ThreadpoolController

from .jit import fork_safe_lock

_lock = fork_safe_lock()
_limits = contextlib.ExitStack()
_users = 0


@functools.cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (Numba calls SciPy's BLAS, which must be loaded to be found)

    return ThreadpoolController()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the process's, so the first thread to enter sets it and the last to leave lifts it."""
    global _users
    with _lock:
        if not _users:
            _limits.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limits.close()
