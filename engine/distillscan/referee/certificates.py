"""Certificates of undistillability as typed batches, and as the named arrays that files and users see."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ..model.attachments import SHARED_PREFIX, Attachment, key_of
from ..states.sources.source import from_pairs, to_pairs
from .forms import FORMS
from .forms.form import Form, NamedArrays
from .lemma import SEPARABLES_KEYS, Separables

COUNTS = ("copies", "moved")  # one whole number for each point
WHOLE_KEYS = frozenset(COUNTS).union(*(kind.WHOLE_KEYS for kind in FORMS))

OfForm = TypeVar("OfForm", bound=Form)


def is_shared(key: str) -> bool:
    return key.startswith(SHARED_PREFIX)


def is_certificate(attachment: Attachment) -> bool:
    return all(count in attachment for count in COUNTS)


@dataclass(frozen=True, eq=False)
class Certificates:
    """A batch along the first axis of every array, all of one form and one cut.

    The arrays that its points share have a first axis of length one.
    """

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
        """The shared arrays stay as they are."""
        arrays = self.arrays()
        return Certificates.of(arrays | {key: change(arrays[key]) for key in arrays if not is_shared(key)})

    def select(self, points: np.ndarray) -> "Certificates":
        return self.mapped(lambda array: array[points])

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays().values())

    def _arrays_of(self, point: int) -> dict[str, np.ndarray]:
        return {key: np.asarray(array[0 if is_shared(key) else point]) for key, array in self.arrays().items()}

    def as_dictionary(self, point: int) -> dict[str, Any]:
        return {key: array if array.ndim else array.item() for key, array in self._arrays_of(point).items()}

    def attachment(self, point: int) -> Attachment:
        return {key: to_stored(array) for key, array in self._arrays_of(point).items()}


def to_stored(array: np.ndarray) -> np.ndarray:
    """It gets a last axis: of length two for complex numbers, and of length one for others."""
    return to_pairs(array) if np.iscomplexobj(array) else array[..., None].astype(float, copy=False)


def from_stored(array: np.ndarray, is_whole: bool) -> np.ndarray:
    if is_whole:
        return array[..., 0].astype(int)
    return array[..., 0] if array.shape[-1] == 1 else from_pairs(array)


def from_attachments(attachments: Sequence[Attachment]) -> Certificates:
    """They must be of one kind."""
    arrays = {}
    for key in attachments[0]:
        owners = attachments[:1] if is_shared(key) else attachments
        arrays[key] = from_stored(np.array([attachment[key] for attachment in owners]), key in WHOLE_KEYS)
    return Certificates.of(arrays)


def _kind_of(attachment: Attachment) -> tuple:
    """Equal for certificates that can share a batch."""
    shapes = sorted((key, array.shape) for key, array in attachment.items())
    shared = {key: array for key, array in attachment.items() if is_shared(key)}
    return attachment["moved"].tobytes(), key_of(shared), *shapes


def by_kind(attachments: Sequence[Attachment]) -> list[tuple[np.ndarray, Certificates]]:
    """Batches, each with the positions of its members."""
    positions_of: dict[tuple, list[int]] = {}
    for position, attachment in enumerate(attachments):
        positions_of.setdefault(_kind_of(attachment), []).append(position)
    return [
        (np.array(positions), from_attachments([attachments[position] for position in positions]))
        for positions in positions_of.values()
    ]
