"""Signals and time limits, turned into an exception at points where stopping is safe."""

import contextlib
import math
import re
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

from ..errors import InputError, brief

_SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1}


class Stopped(BaseException):
    """Like KeyboardInterrupt, it passes through handlers of ordinary errors."""


def parse_duration(name: str, given: Any) -> float:
    """Seconds, from a number of them or from text such as 90s, 45m, 1h30m or 08:00:00."""
    text, seconds = str(given).strip().lower().replace("min", "m"), math.nan
    with contextlib.suppress(ValueError):
        seconds = float(text)
    if re.fullmatch(r"(\d*\.?\d+\s*[dhms]\s*)+", text):
        seconds = sum(float(size) * _SECONDS[unit] for size, unit in re.findall(r"([\d.]+)\s*([dhms])", text))
    elif clock := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", text):
        seconds = sum(int(size or 0) * unit for size, unit in zip(clock.groups(), _SECONDS.values(), strict=True))
    if not 0 < seconds < math.inf:
        raise InputError(f"{name} must be a duration such as 90s, 45m, 1h30m or 08:00:00, not {brief(given)}")
    return seconds


class Stop:
    def __init__(self, seconds: float = math.inf) -> None:
        self._deadline = time.monotonic() + seconds
        self.signal: int | None = None

    def check(self) -> None:
        if self.signal or time.monotonic() > self._deadline:
            raise Stopped

    @contextlib.contextmanager
    def on_signals(self) -> Iterator[None]:
        def note(number: int, _: object) -> None:
            self.signal = self.signal or number

        with contextlib.ExitStack() as restore:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1):
                    restore.callback(signal.signal, number, signal.signal(number, note))
            yield


def deadline(max_time: float | str | None) -> Stop:
    return Stop() if max_time is None else Stop(parse_duration("max-time", max_time))
