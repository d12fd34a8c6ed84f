"""Progress on stderr: a bar on a terminal, a plain line now and then in a log."""

import sys
import time

from tqdm import tqdm

from ...quantities import format_seconds

LOG_SECONDS = (5.0, 60.0)  # lines come often at first, then once a minute


class Progress:
    def __init__(self, shown: bool = True) -> None:
        self._shown = shown
        self._bar: tqdm | None = None
        self._logged = self._began = time.monotonic()
        self._label = ""
        self._done = 0
        self._fresh = 0
        self._total: int | None = None
        self._detail = ""

    def announce(self, message: str) -> None:
        if self._shown:
            tqdm.write(message, file=sys.stderr)
            sys.stderr.flush()

    def begin(self, label: str, total: int | None, done: int = 0) -> None:
        self.end()
        self._label = label
        self._total = total
        self._done = done
        self._fresh = 0
        self._began = time.monotonic()
        if self._shown and sys.stderr.isatty():
            self._bar = tqdm(desc=label, total=total, initial=done, unit="unit", smoothing=0, leave=False, delay=0.5)

    def restart_clock(self) -> None:
        """After compiling, which says nothing about the time to come. Nor do the units that land with it."""
        self._began = time.monotonic()
        self._fresh = -1
        self._logged = time.monotonic()
        if self._bar is not None:
            self._bar.initial = self._done + 1
            self._bar.start_t = time.time()

    def detail(self, text: str) -> None:
        """News from within a long unit."""
        self._detail = text
        if self._bar is not None:
            self._bar.set_postfix_str(text, refresh=False)

    def advance(self, units: int) -> None:
        """Also called with 0, so that a long unit does not look like a hang."""
        self._done += units
        self._fresh += units
        now = time.monotonic()
        if self._bar is not None:
            self._bar.miniters = 0
            self._bar.update(units)
        elif now - self._logged >= min(LOG_SECONDS[0] + (now - self._began) / 2, LOG_SECONDS[1]):
            line = f"{self._label}: {self._done:,}"
            if self._total:
                line += f" of {self._total:,}"
            line += " work units"
            if self._fresh > 0 and self._total:
                line += f", ETA {format_seconds((now - self._began) * (self._total - self._done) / self._fresh)}"
            if self._detail:
                line += f"; {self._detail}"
            self.announce(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {line}")
            self._logged = now

    def end(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
