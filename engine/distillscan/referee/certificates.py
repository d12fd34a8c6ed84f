"""Certificates of undistillability as typed batches, and as the named arrays that files and users see."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ..model.attachments import Attachment
from ..states.sources import from_pairs, to_pairs
from .forms import FORMS
from .forms.form import Form, NamedArrays
from .lemma import SEPARABLES_KEYS, Separables

COUNTS = ("copies", "moved")  # one whole number for each point

OfForm = TypeVar("OfForm", bound=Form)


@dataclass(frozen=True, eq=False)
class Certificates:
    """A batch along the first axis of every array, all of one form and one cut."""

    copies: np.ndarray  # n
    moved: np.ndarray  # for a pair: bit k is set if the k-th measuring party joins side A
    filter_a: np.ndarray
    filter_b: np.ndarray
    form: Form
    separables: Separables | None = None  # for the lemma

    def __len__(self) -> int:
        return len(self.copies)

    @classmethod
    def of(cls, arrays: NamedArrays) -> "Certificates":
        """The one place where keys tell a form. Keys that fit none raise LookupError."""
        rest = dict(arrays)
        copies, moved, filter_a, filter_b = (rest.pop(key) for key in (*COUNTS, "filter_a", "filter_b"))
        separables = None
        if any(key in rest for key in SEPARABLES_KEYS):
            separables = Separables(*(rest.pop(key) for key in SEPARABLES_KEYS))
        for kind in FORMS:
            form = kind.of(rest)
            if form is not None:
                return cls(copies, moved, filter_a, filter_b, form, separables)
        raise LookupError(f"no form of certificate has the arrays {sorted(rest)}")

    def form_as(self, kind: type[OfForm]) -> OfForm:
        if not isinstance(self.form, kind):
            raise TypeError(f"these certificates are of the {self.form.NAME} form")
        return self.form

    def arrays(self) -> NamedArrays:
        arrays = {"copies": self.copies, **self.form.arrays()}
        if self.separables:
            arrays |= self.separables.arrays()
        return arrays | {"moved": self.moved, "filter_a": self.filter_a, "filter_b": self.filter_b}

    def mapped(self, change: Callable[[np.ndarray], np.ndarray]) -> "Certificates":
        return Certificates.of({key: change(array) for key, array in self.arrays().items()})

    def select(self, points: np.ndarray) -> "Certificates":
        return self.mapped(lambda array: array[points])

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays().values())

    def as_dictionary(self, point: int) -> dict[str, Any]:
        return {key: int(array[point]) if key in COUNTS else array[point] for key, array in self.arrays().items()}

    def attachment(self, point: int) -> Attachment:
        attachment = {}
        for key, array in self.arrays().items():
            attachment[key] = array[point : point + 1].astype(float) if key in COUNTS else to_pairs(array[point])
        return attachment


def from_attachments(attachments: Sequence[Attachment]) -> Certificates:
    """They must be of one kind."""
    arrays = {}
    for key in attachments[0]:
        stacked = np.array([attachment[key] for attachment in attachments])
        arrays[key] = stacked[:, 0].astype(int) if key in COUNTS else from_pairs(stacked)
    return Certificates.of(arrays)


def _kind_of(attachment: Attachment) -> tuple:
    """Equal for certificates that can share a batch."""
    shapes = sorted((key, array.shape) for key, array in attachment.items())
    return attachment["moved"].tobytes(), *shapes


def by_kind(attachments: Sequence[Attachment]) -> list[tuple[np.ndarray, Certificates]]:
    """Batches, each with the positions of its members."""
    positions_of: dict[tuple, list[int]] = {}
    for position, attachment in enumerate(attachments):
        positions_of.setdefault(_kind_of(attachment), []).append(position)
    return [
        (np.array(positions), from_attachments([attachments[position] for position in positions]))
        for positions in positions_of.values()
    ]
