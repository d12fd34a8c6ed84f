"""The best certificate that the referee has accepted for each state of a batch."""

from collections.abc import Callable

import numpy as np

from ..model.attachments import Attachment
from ..model.journal import Arrays, Journal
from ..referee.certificates import Certificates


class Proofs:
    """Certificates stay in the batches in which they were found, which costs nothing until one is asked for."""

    def __init__(self, count: int) -> None:
        self.copies = np.zeros(count, int)
        self.radii = np.zeros(count)
        self._batches: list[Certificates] = []
        self._places = np.full((count, 2), -1)  # of each state: its batch, and its position there

    @property
    def nbytes(self) -> int:
        return sum(batch.nbytes for batch in self._batches)

    def offer(self, points: np.ndarray, batch: Certificates, radii: np.ndarray, deltas: np.ndarray) -> np.ndarray:
        """Keep those that hold within δ and are better than the last; returns which hold. No point may repeat."""
        holds = radii > deltas
        more = batch.copies - self.copies[points]
        better = holds & ((more > 0) | ((more == 0) & (radii > self.radii[points])))
        if better.any():
            self._keep(points[better], batch.select(better), radii[better])
        return holds

    def _keep(self, points: np.ndarray, batch: Certificates, radii: np.ndarray) -> None:
        self.copies[points] = batch.copies
        self.radii[points] = radii
        self._places[points, 0] = len(self._batches)
        self._places[points, 1] = np.arange(len(points))
        self._batches.append(batch)

    def once(self, journal: Journal, step: Callable[[], Arrays], mark: int) -> Arrays:
        """A journal's step that offers certificates. Those that are still the best at its end are saved with it."""
        first = len(self._batches)

        def with_gains() -> Arrays:
            outcome = step()
            arrays = [np.array(len(outcome)), *outcome]
            gainers = np.flatnonzero(self._places[:, 0] >= first)
            for positions, batch in self.batches(gainers):
                points = gainers[positions]
                named = batch.arrays()
                arrays += [points, self.radii[points], np.array(list(named)), *named.values()]
            return tuple(arrays)

        size, *saved = journal.once(with_gains, mark)
        del self._batches[first:]
        gains = saved[int(size) :]
        while gains:
            points, radii, names, *gains = gains
            self._keep(points, Certificates.of(dict(zip(names.tolist(), gains, strict=False))), radii)
            gains = gains[len(names) :]
        return tuple(saved[: int(size)])

    def batches(self, points: np.ndarray) -> list[tuple[np.ndarray, Certificates]]:
        """The certificates of these points, each batch with its positions among them."""
        numbers, indices = self._places[points].T
        batches = []
        for number in np.unique(numbers[numbers >= 0]):
            positions = np.flatnonzero(numbers == number)
            batches.append((positions, self._batches[number].select(indices[positions])))
        return batches

    def attachment(self, point: int) -> Attachment | None:
        number, index = self._places[point]
        return self._batches[number].attachment(index) if number >= 0 else None
