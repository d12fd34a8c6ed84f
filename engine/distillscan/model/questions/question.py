"""What a scan can ask, as data: how it is asked, and the columns that hold the answer."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

Choice = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of known and fresh records: where the fresh value wins


class Column(NamedTuple):
    """One number for each grid point and cut. It is a field of the record, a dataset of the result file, or both."""

    field: str
    dataset: str
    description: str
    dtype: str = "f8"  # in the file; a record holds eight bytes
    per_copy: bool = False
    is_variable: bool = False  # a finding, which is exported
    is_key: bool = False  # of an attachment
    is_sealed: bool = False
    merge: Choice | None = None
    stored: Callable[[np.ndarray, int], np.ndarray] | None = None  # from records and copies, if not the field itself
    restore: Callable[[np.ndarray, np.ndarray], None] | None = None  # puts its values back into records, likewise
    is_flag: bool = False  # true or false, kept as 1 or 0
    since: int = 1  # the first format that has it; in an earlier file it is blank
    side: int | None = None  # it is a square matrix on this side's levels instead
    norm_of: str = ""  # it has no axis of cuts, but is the norm over them of this dataset


class Question:
    """A main question decides what a grid point stands for. The others add to the verdicts at each point."""

    name: ClassVar[str]
    setting: ClassVar[str] = ""  # it is asked if this has a value
    table: ClassVar[str] = ""  # of a scan file
    keys: ClassVar[tuple[str, ...] | None] = ()  # of that table; None if they are the user's own names
    columns: ClassVar[tuple[Column, ...]]
    is_main: ClassVar[bool] = False
    is_extensible: ClassVar[bool] = True  # whether a finished scan can be built upon at all
    why_proofs_stay: ClassVar[str] = ""  # if `keep` cannot be "none"

    def parse(self, table: dict[str, Any], is_alone: bool) -> dict[str, Any]:
        """The settings that its table gives. `is_alone` if the scan file has no other question's table."""
        return table

    def may_extend(self, old: Any, new: Any) -> bool:
        """Whether a finished scan can be built upon, for these two values of its setting."""
        return bool(old == new)

    def merge(self, known: np.ndarray, fresh: np.ndarray) -> None:
        """Fold fresh records into known ones, in place. A point never gets worse."""
        wins = {column.field: column.merge(known, fresh) for column in self.columns if column.merge}
        for field, is_better in wins.items():
            known[field][is_better] = fresh[field][is_better]


def if_unknown(field: str) -> Choice:
    return lambda known, fresh: np.isnan(known[field])


def if_higher(field: str) -> Choice:
    return lambda known, fresh: np.isnan(known[field]) | (fresh[field] > known[field])


def if_lower(field: str) -> Choice:
    return lambda known, fresh: np.isnan(known[field]) | (fresh[field] < known[field])
