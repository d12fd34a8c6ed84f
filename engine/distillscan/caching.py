"""A cached property that is safe across a fork."""

import contextlib
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """Without a lock, as from Python 3.12 on. Two threads may then both work out the same value.

        In 3.11 all instances share one lock. A child that is forked while another thread holds it waits for ever.
        """

        def __init__(self, function: Callable[[Any], Any]) -> None:
            super().__init__(function)
            self.lock = contextlib.nullcontext()
