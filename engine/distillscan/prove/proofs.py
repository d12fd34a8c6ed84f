"""The best certificate that the referee has accepted for each state of a batch."""

from collections.abc import Callable

import numpy as np

from ..model.attachments import Attachment
from ..model.certificates import Certificates, to_attachment
from ..model.journal import Arrays, Journal


class Proofs:
    """Certificates stay in the batches in which they were found, which costs nothing until one is asked for."""

    def __init__(self, count: int) -> None:
        self.copies, self.radii = np.zeros(count, int), np.zeros(count)
        self._batches: list[Certificates] = []
        self._places = np.full((count, 2), -1)

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for batch in self._batches for array in batch.values())

    def offer(self, points: np.ndarray, batch: Certificates, radii: np.ndarray, deltas: np.ndarray) -> np.ndarray:
        """Keep those that hold within δ and are better than the last; returns which hold. No point may repeat."""
        holds, more = radii > deltas, batch["copies"] - self.copies[points]
        if (better := holds & ((more > 0) | ((more == 0) & (radii > self.radii[points])))).any():
            self._keep(points[better], {name: arrays[better] for name, arrays in batch.items()}, radii[better])
        return holds

    def _keep(self, points: np.ndarray, batch: Certificates, radii: np.ndarray) -> None:
        self.copies[points] = batch["copies"]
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
                arrays += [points, self.radii[points], np.array(list(batch)), *batch.values()]
            return tuple(arrays)

        size, *saved = journal.once(with_gains, mark)
        del self._batches[first:]
        gains = saved[int(size) :]
        while gains:
            points, radii, names, *gains = gains
            self._keep(points, dict(zip(names.tolist(), gains, strict=False)), radii)
            gains = gains[len(names) :]
        return tuple(saved[: int(size)])

    def batches(self, points: np.ndarray) -> list[tuple[np.ndarray, Certificates]]:
        """The certificates of these points, each batch with its positions among them."""
        numbers, indices = self._places[points].T
        groups = [
            (np.flatnonzero(numbers == number), self._batches[number]) for number in np.unique(numbers[numbers >= 0])
        ]
        return [(some, {name: arrays[indices[some]] for name, arrays in batch.items()}) for some, batch in groups]

    def attachment(self, point: int) -> Attachment | None:
        number, index = self._places[point]
        return to_attachment(self._batches[number], index) if number >= 0 else None
