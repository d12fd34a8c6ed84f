"""One cut and copy number of one state, as users see it."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from .records import Verdict, reported_hits, reported_x


@dataclass(frozen=True, eq=False)
class Finding:
    """Where no search ran, `margin` is NaN."""

    cut: str
    copies: int
    verdict: str
    x: float
    margin: float
    starts: int
    hits: int

    @classmethod
    def _of(cls, cut: str, copies: int, level: np.ndarray, **further: Any) -> Self:
        """From a level of length one, and the fields that a subclass adds."""
        return cls(
            cut,
            copies,
            Verdict(level["verdict"][0]).word,
            float(reported_x(level)[0]),
            float(level["margin"][0]),
            int(level["starts"][0]),
            int(reported_hits(level)[0]),
            **further,
        )


FIELDS = tuple(field.name for field in fields(Finding))
