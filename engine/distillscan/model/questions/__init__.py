"""The questions that a scan can ask, one to a file, and the record that holds their answers."""

import functools

import numpy as np

from ..records import copies_field, witness_fields
from .bound import BOUND
from .proofs import PROOFS
from .question import Column, Question
from .rates import RATES
from .regions import REGIONS
from .thresholds import THRESHOLDS
from .verdicts import VERDICTS

# In the order of their fields in a record, and of their rounds. A new one goes last.
QUESTIONS: list[Question] = [VERDICTS, BOUND, PROOFS, RATES, THRESHOLDS, REGIONS]


def _fields(columns: tuple[Column, ...], dims: tuple[int, int], per_copy: bool) -> list[tuple]:
    fields: list[tuple] = []
    for column in columns:
        if column.field and column.per_copy == per_copy:
            shape = () if column.side is None else (dims[column.side], dims[column.side])
            fields.append((column.field, f"<{column.dtype[0]}8", shape))
    return fields


@functools.cache
def record_type(dims: tuple[int, int], copies: int, questions: tuple[Question, ...] = (VERDICTS,)) -> np.dtype:
    """All that is known about one grid point and cut, with a nested `n1`, `n2`, … for each copy number."""
    main, *others = questions
    of_copies = [field for question in questions for field in _fields(question.columns, dims, per_copy=True)]
    fields = _fields(main.columns, dims, per_copy=False)
    fields += [(copies_field(n), of_copies + witness) for n, witness in enumerate(witness_fields(dims, copies), 1)]
    for question in others:
        fields += _fields(question.columns, dims, per_copy=False)
    return np.dtype(fields)


def combine(known: np.ndarray, fresh: np.ndarray, questions: tuple[Question, ...] = (VERDICTS,)) -> None:
    """Fold whole records into `known`, in place."""
    for question in questions:
        question.merge(known, fresh)
