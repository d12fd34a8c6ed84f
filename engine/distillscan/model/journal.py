"""Pausing a long search or proof, and taking it up again exactly where it stopped.

The work is deterministic, so it resumes by running again from the top with each finished step looked up
instead of computed. A finished step replaces the steps within it, which keeps the journal short.

The steps of a long search are known by their order alone. All others also bear a mark of their inputs. Another CPU
can round its way to other inputs, and must then do the step again, not take a proof that was for something else.
"""

import hashlib
import math
import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .attachments import Attachment

Arrays = tuple[np.ndarray, ...]

STEPS = 1  # raise it whenever a stored plan would take other steps, since its journals could not be replayed
UNMARKED = 0


def mark_of(*inputs: ArrayLike) -> int:
    """A fingerprint of numbers, texts and plain arrays. It is never UNMARKED."""
    digest = hashlib.blake2b(digest_size=7)
    for array in map(np.asarray, inputs):
        digest.update(str(array.shape).encode())
        digest.update(array.tobytes())
    return 1 + int.from_bytes(digest.digest(), "little")


def packed(attachments: Sequence[Attachment | None]) -> Arrays:
    """For a step's result: each one's names, and then its arrays."""
    parts = ((np.array(list(attachment or {}), str), *(attachment or {}).values()) for attachment in attachments)
    return tuple(array for part in parts for array in part)


def unpacked(arrays: Arrays) -> list[Attachment | None]:
    attachments = []
    stream = iter(arrays)
    for names in stream:
        attachments.append({name: next(stream) for name in names.tolist()} or None)
    return attachments


def _copied(arrays: Sequence[np.ndarray]) -> Arrays:
    return tuple(array.copy() for array in arrays)


class Paused(Exception):
    """The journal holds everything done so far."""


class Journal:
    def __init__(self) -> None:
        self.steps: list[Arrays | None] = []  # None: begun, not finished
        self.marks: list[int] = []  # one for each step
        self.climb: Arrays = ()  # the optimiser's state within the innermost step that is not finished
        self.keeps_climbs = True  # False where only proofs are long: unmarked steps are then run without a trace
        self.note = "started"  # for people
        self.findings: np.ndarray | None = None  # the records so far, also for people; a replay does not read them
        self.seconds = 0.0  # of core time so far
        self._cursor = 0  # the place of the next step
        self._allowed = math.inf  # seconds for each run
        self._deadline = math.inf
        self._worked = False  # whether this run has finished a step of its own

    def allow(self, seconds: float) -> None:
        """Each run pauses at the first chance after this long."""
        self._allowed = seconds

    def rewind(self) -> None:
        """Begin a run."""
        self._cursor = 0
        self._deadline = time.monotonic() + self._allowed
        self._worked = False

    def pause_if_due(self, climb: Arrays = ()) -> None:
        if (self._worked or climb) and time.monotonic() > self._deadline:
            self.climb = climb
            raise Paused

    @property
    def is_before_climb(self) -> bool:
        """Whether the next step to be replayed is one of a long search."""
        return self._cursor < len(self.steps) and self.marks[self._cursor] == UNMARKED

    def _forget_from(self, place: int) -> None:
        del self.steps[place:]
        del self.marks[place:]
        self.climb = ()

    def _write(self, place: int, arrays: Arrays, mark: int) -> None:
        self._forget_from(place)
        self.steps.append(arrays)
        self.marks.append(mark)

    def once(self, step: Callable[[], Arrays], mark: int = UNMARKED) -> Arrays:
        """What `step` returns, now or in an earlier run. `mark` is the `mark_of` what decides that."""
        if mark == UNMARKED and not self.keeps_climbs:
            return step()
        place = self._cursor
        if place < len(self.steps) and self.marks[place] != mark:
            self._forget_from(place)
        if place == len(self.steps):
            self.pause_if_due()
            self.steps.append(None)
            self.marks.append(mark)
        result = self.steps[place]
        if result is None:
            self._cursor += 1
            result = tuple(step())
            self._write(place, result, mark)
            self._worked = True
        self._cursor = place + 1
        return _copied(result)

    def iterate(
        self, advance: Callable[[Arrays], Arrays], start: Arrays, is_done: Callable[[Arrays], bool], mark: int
    ) -> Arrays:
        """One step that advances a state until it is done. It can pause between stretches, and keeps the latest state.

        `advance` may change the arrays that it is given, and may take steps of its own.
        """

        def loop() -> Arrays:
            place = self._cursor
            if place == len(self.steps):
                self._write(place, _copied(start), mark)
            state = self.steps[place] or ()
            while not is_done(state):
                self.pause_if_due()
                self._cursor = place + 1
                state = tuple(advance(_copied(state)))
                self._write(place, state, mark)
                self._worked = True
            return state

        return self.once(loop, mark)

    def to_arrays(self) -> dict[str, np.ndarray]:
        groups = [*self.steps, self.climb]
        arrays = {}
        sizes = []
        for i, group in enumerate(groups):
            if group is None:
                sizes.append(-1)
                continue
            sizes.append(len(group))
            for k, array in enumerate(group):
                arrays[f"{i}.{k}"] = array
        arrays["sizes"] = np.array(sizes)
        arrays["marks"] = np.array(self.marks, np.int64)
        arrays["seconds"] = np.array(self.seconds)
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Journal":
        groups: list[Arrays | None] = []
        for i, size in enumerate(arrays["sizes"]):
            if size < 0:
                groups.append(None)
            else:
                groups.append(tuple(arrays[f"{i}.{k}"] for k in range(size)))
        journal = cls()
        journal.steps = groups[:-1]
        journal.climb = groups[-1] or ()
        journal.note = "resumed"
        if "marks" in arrays:
            journal.marks = arrays["marks"].tolist()
        else:
            journal.marks = [UNMARKED] * len(journal.steps)
        journal.seconds = float(arrays["seconds"])
        return journal
