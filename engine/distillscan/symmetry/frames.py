"""Local bases in which a matrix shows its symmetry, however it was turned."""

from dataclasses import dataclass

import numpy as np

from ..caching import cached_property
from .charges import Charges, find_charges, transfers
from .permutations import Steps, averaged, find_steps, group_order

ROUNDING = 1e-13
TRIALS = 8  # random generators, of which the one with the widest gaps gives the most accurate bases


@dataclass(frozen=True, eq=False)
class Frame:
    """H after local unitaries U_A ⊗ U_B, with the symmetry that it has there to within the tolerance."""

    turn_a: np.ndarray
    turn_b: np.ndarray
    given: np.ndarray  # H before that
    tolerance: float

    @property
    def dims(self) -> tuple[int, int]:
        return len(self.turn_a), len(self.turn_b)

    @cached_property
    def _whole(self) -> np.ndarray:
        both = np.kron(self.turn_a, self.turn_b)
        return both @ self.given @ both.conj().T

    @cached_property
    def turned(self) -> np.ndarray:
        """Without the entries, or imaginary parts, that are too small to count."""
        matrix = (self._whole + self._whole.conj().T) / 2
        matrix[abs(matrix) <= self.tolerance] = 0
        return matrix if abs(matrix.imag).max() > self.tolerance else matrix.real

    @cached_property
    def charges(self) -> Charges:
        return find_charges(self.turned != 0, self.dims)

    @cached_property
    def steps(self) -> Steps:
        # An entry that was dropped must not be matched with one that was kept, or charges would not be permuted.
        marked = self.turned + 4 * self.tolerance * np.sign(self.turned)
        return find_steps(marked, self.dims, self.tolerance)

    @cached_property
    def operator(self) -> np.ndarray:
        """The nearest matrix that has the symmetry exactly."""
        return averaged(self.turned, self.dims, self.steps)

    def symmetric_part(self, matrix: np.ndarray) -> np.ndarray:
        """Of another Hermitian matrix in the bases as given: turned, and with all the symmetry of `operator`."""
        both = np.kron(self.turn_a, self.turn_b)
        turned = both @ matrix @ both.conj().T
        labels = self.charges.labels(1)
        conserving = np.where(labels[:, None] == labels, (turned + turned.conj().T) / 2, 0)
        return averaged(conserving if np.iscomplexobj(self.turned) else conserving.real, self.dims, self.steps)

    @property
    def misfit(self) -> float:
        return float(np.linalg.norm(self._whole - self.operator))

    @cached_property
    def allowed_entries(self) -> int:
        return int((np.bincount(self.charges.labels(1)) ** 2).sum())

    @property
    def freedom(self) -> float:
        """Roughly how many real numbers the symmetry leaves free."""
        return self.allowed_entries * (2 if np.iscomplexobj(self.turned) else 1) / group_order(self.steps)

    def exchanged(self) -> "Frame":
        """With the sides exchanged."""
        order = len(self.given)
        given = self.given.reshape(2 * self.dims).transpose(1, 0, 3, 2).reshape(order, order)
        return Frame(self.turn_b, self.turn_a, given, self.tolerance)


def _generators(operator: np.ndarray, dims: tuple[int, int], tolerance: float) -> np.ndarray:
    """A basis of the pairs K, L with [K ⊗ 1 + 1 ⊗ L, H] = 0, each flattened into a row."""
    da, db = dims
    on_a = np.kron(np.eye(da * da).reshape(-1, da, da), np.eye(db))
    on_b = np.kron(np.eye(da), np.eye(db * db).reshape(-1, db, db))
    local = np.concatenate([on_a, on_b])
    commutators = (local @ operator - operator @ local).reshape(len(local), -1)
    squares, directions = np.linalg.eigh(commutators.conj() @ commutators.T)
    return directions[:, squares <= (len(operator) * tolerance) ** 2].T


def _eigenbases(generators: np.ndarray, dims: tuple[int, int]) -> list[np.ndarray]:
    """Of a random Hermitian generator. Levels that every generator leaves degenerate do not count as close."""
    rng = np.random.default_rng(0)
    trials = []
    for _ in range(TRIALS):
        mixture = rng.standard_normal(2 * len(generators)).view(complex) @ generators
        sides = np.split(mixture, [dims[0] ** 2])
        matrices = [side.reshape(levels, levels) for side, levels in zip(sides, dims, strict=True)]
        spectra = [np.linalg.eigh(matrix + matrix.conj().T) for matrix in matrices]
        gaps = np.concatenate([np.diff(spectrum.eigenvalues) for spectrum in spectra])
        trials.append((np.log(gaps + 1e-3).sum(), [spectrum.eigenvectors.conj().T for spectrum in spectra]))
    return max(trials, key=lambda trial: trial[0])[1]


def _rephased(frame: Frame, sign: float) -> Frame:
    """With the levels' phases chosen so that as many large entries as can be have this sign."""
    rows, columns = np.nonzero(np.triu(frame.turned, 1))
    order = np.argsort(-abs(frame.turned[rows, columns]), kind="stable")
    rows = rows[order]
    columns = columns[order]
    equations = transfers(rows, columns, frame.dims)
    independent = []
    remainders = equations.astype(float)
    while abs(remainders).max(initial=0) > 1e-6:
        first = int((abs(remainders).max(axis=1) > 1e-6).argmax())
        independent.append(first)
        direction = remainders[first] / np.linalg.norm(remainders[first])
        remainders -= np.outer(remainders @ direction, direction)
    angles = np.angle(sign * frame.turned[rows[independent], columns[independent]])
    phases = np.exp(1j * np.linalg.lstsq(equations[independent], -angles)[0])
    on_a, on_b = np.split(phases[:, None], [frame.dims[0]])
    return Frame(on_a * frame.turn_a, on_b * frame.turn_b, frame.given, frame.tolerance)


def phase_frames(operator: np.ndarray, dims: tuple[int, int], tolerance: float) -> list[Frame]:
    """Those in which it conserves some charge, if there are any."""
    given = Frame(np.eye(dims[0]), np.eye(dims[1]), operator, tolerance)
    unphased = []
    if not given.turned.all() and given.allowed_entries < operator.size:
        unphased.append(given)
    generators = _generators(operator, dims, tolerance)
    if len(generators) > 2:  # the two identities always commute
        turn_a, turn_b = _eigenbases(generators, dims)
        unphased.append(Frame(turn_a, turn_b, operator, tolerance))
    return [_rephased(frame, sign) for frame in unphased for sign in (-1.0, 1.0)]


def best_frame(operator: np.ndarray, dims: tuple[int, int], tolerance: float) -> Frame:
    """The one that leaves least to be solved for. The bases as given win a tie."""
    given = Frame(np.eye(dims[0]), np.eye(dims[1]), operator, tolerance)
    rephased = phase_frames(operator, dims, tolerance)
    if not rephased:
        return given
    distinct = [given]
    for frame in rephased:
        if all(abs(frame.turned - other.turned).max() > ROUNDING for other in distinct):
            distinct.append(frame)
    return min(distinct, key=lambda frame: frame.freedom)
