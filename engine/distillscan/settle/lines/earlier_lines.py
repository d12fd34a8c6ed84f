"""What a finished threshold scan knows of its lines, and which work an extension of it still has to do."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...model.attachments import NO_KEY, Attachment
from ...model.certificates import ALL_COPIES
from ...model.settings import Settings, Target
from ...states.sources.lines import StateLine
from ...states.sources.source import from_pairs
from .edge_steps import NO_EDGE, Edge
from .line import Line


@dataclass(frozen=True, eq=False)
class EarlierLines:
    """Consecutive lines of the scan that is being extended."""

    settings: Settings
    spent: tuple[int, ...]  # the starts that it had, for each of its copy numbers
    records: np.ndarray
    attachments: Mapping[int, Attachment]  # all that the records refer to

    def certificate_edge(self, value: np.ndarray, key: np.ndarray) -> Edge:
        """From a record's two fields."""
        if key[0] == NO_KEY:
            return NO_EDGE
        return float(value[0]), self.attachments[int(key[0])]


def searched_copies(target: Target, spent: tuple[int, ...]) -> int:
    """Up to so many copies, an earlier scan with these starts has left nothing to search."""
    for n in range(1, target.settings.copies + 1):
        if n > len(spent) or target.budget(n) > spent[n - 1]:
            return n - 1
    return target.settings.copies


def copies_with_edges(settings: Settings) -> list[int]:
    """The copy numbers for which a line has an edge of certificates."""
    counts = list(range(1, settings.copies + 1))
    return [*counts, ALL_COPIES] if settings.seeks_all_copies else counts


def needs_prover(settings: Settings, earlier: Settings | None, copies: int) -> bool:
    """Whether the prover runs for this copy number. Where it runs again, it starts from the stored edge."""
    if not settings.proof_copies:
        return False
    if earlier is None or not earlier.proof_copies or copies not in copies_with_edges(earlier):
        return True
    return settings.effort != earlier.effort  # it can only be raised


@dataclass(frozen=True, eq=False)
class _PinnedLine:
    """A user's function need not give the same bits twice, and stored proofs belong to the stored states."""

    function: StateLine
    kept: Attachment

    def at(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        matrices, deltas = (array.copy() for array in self.function.at(values))
        asked, places = np.nonzero(values[:, None] == self.kept["values"])
        if len(asked):
            matrices = matrices.astype(complex)
            matrices[asked] = from_pairs(self.kept["matrices"][places]).reshape(-1, *matrices.shape[1:])
            deltas[asked] = self.kept["precisions"][places]
        return matrices, deltas


def pinned(line: Line, record: np.ndarray, attachments: Mapping[int, Attachment]) -> Line:
    """The line, with the record's stored states at their values if it has any."""
    key = int(record["states"][0])
    if key == NO_KEY:
        return line
    return replace(line, states=_PinnedLine(line.states, attachments[key]))
