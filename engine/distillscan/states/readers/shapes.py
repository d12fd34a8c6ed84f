"""From the array in a file to a complex matrix or vector, however its parts are laid out."""

import itertools
import math

import numpy as np

from ...errors import InputError
from ..arrays import Numbers
from ..dims import MAX_ORDER, require_order
from ..folding import folded
from ..precision import SOLVER_ERROR, is_narrow
from ..state import dagger

SMALLEST = 4  # two qubits


def long_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(size for size in shape if size != 1)


def is_tensor(shape: tuple[int, ...]) -> bool:
    """Whether a density matrix with two axes for each party could have this shape."""
    half = len(shape) // 2
    return half > 1 and (shape[:half] == shape[half:] or shape[::2] == shape[1::2])


def is_vector(shape: tuple[int, ...]) -> bool:
    """Perhaps with its two parts side by side."""
    return len(long_axes(shape)) < 2 or (len(shape) == 2 and 2 in shape)


def could_be_state(shape: tuple[int, ...]) -> bool:
    if is_tensor(long_axes(shape)):
        return True
    sizes = sorted(long_axes(shape))
    if len(sizes) == 3:
        return sizes[0] == 2 and sizes[1] == sizes[2] >= SMALLEST
    return 0 < len(sizes) < 3 and sizes[-1] >= SMALLEST and (sizes[0] in (2, sizes[-1], sizes[-1] / 2))


def require_size(shape: tuple[int, ...]) -> None:
    size = math.prod(shape)
    if size > 2 * MAX_ORDER**2:
        require_order(max(*shape, math.isqrt(size)), f"an array of shape {shape}")


def _readings(values: np.ndarray) -> list[np.ndarray]:
    """The square matrices whose real and imaginary parts a real array could hold."""
    if values.ndim == 3:
        pairs = [np.moveaxis(values, values.shape.index(2), 0)]
    elif values.shape[1] == 2 * len(values):
        pairs = [np.array([values[:, ::2], values[:, 1::2]]), np.array(np.hsplit(values, 2))]
    else:
        pairs = [np.array([values[::2], values[1::2]]), np.array(np.vsplit(values, 2))]
    return [real + 1j * imaginary for real, imaginary in pairs]


def _is_hermitian(matrix: np.ndarray, slack: float) -> bool:
    """To within the slack, or as nearly as a solver leaves it."""
    asymmetry = matrix - dagger(matrix)
    return bool(np.linalg.norm(asymmetry) <= slack or abs(asymmetry).max() <= SOLVER_ERROR * matrix.trace().real)


def _name_basis_states(labels: np.ndarray) -> bool:
    """Whether these are all the kets of some parties, such as 00, 01, 10 and 11."""
    if not (labels[0] == 0 and 10 < labels[-1] < 1e10):
        return False
    levels = [range(int(digit) + 1) for digit in str(int(labels[-1]))]
    if min(map(len, levels)) < 2 or math.prod(map(len, levels)) != len(labels):
        return False
    return labels.tolist() == [int("".join(map(str, digits))) for digits in itertools.product(*levels)]


def _listed_entries(table: np.ndarray) -> np.ndarray | None:
    """The matrix of a table whose lines are row, column, value and perhaps an imaginary part."""
    if table.ndim != 2 or table.shape[1] not in (3, 4) or not len(table) or not np.isfinite(table).all():
        return None
    places = table[:, :2].real
    if table[:, :2].imag.any() or (places % 1).any() or len(np.unique(places, axis=0)) < len(table):
        return None
    labels, ranks = np.unique(places, return_inverse=True)
    if len(table) == len(labels) ** 2 and _name_basis_states(labels):
        places = ranks.reshape(places.shape)
    elif labels[0] in (0, 1):
        places = places - labels[0]
    if not (places.min() == 0 and SMALLEST <= places.max() + 1 <= MAX_ORDER):
        return None
    rows, columns = places.astype(int).T
    matrix = np.zeros(2 * (int(places.max()) + 1,), np.result_type(table, np.complex64))
    matrix[rows, columns] = table[:, 2] + (1j * table[:, 3] if table.shape[1] == 4 else 0)
    if (rows <= columns).all() or (rows >= columns).all():  # one triangle stands for both
        matrix += dagger(matrix - np.diag(matrix.diagonal()))
    return matrix


def _paired(values: np.ndarray, shape: str, slack: float) -> np.ndarray:
    """From real numbers that hold both parts."""
    if not could_be_state(values.shape) or values.dtype.kind == "c":
        raise InputError(f"its array is {shape}, which is neither a square matrix nor a vector, nor kets of length 1")
    if values.ndim == 2 and 2 in values.shape:
        real, imaginary = np.moveaxis(values, values.shape.index(2), 0)
        if not abs(np.linalg.norm(values) - 1) <= slack and folded(real + 1j * imaginary) is None:
            raise InputError(f"its array is {shape}: as real and imaginary parts of a vector, its length is not 1")
        return real + 1j * imaginary
    fitting = [matrix for matrix in _readings(values) if _is_hermitian(matrix, slack)]
    if not fitting:
        raise InputError(f"its array is {shape}, and no way of pairing real and imaginary parts makes it Hermitian")
    if not np.array_equal(fitting[0], fitting[-1]):
        raise InputError(
            f"its array is {shape}, and its parts could be interleaved or side by side; save it as complex"
        )
    return fitting[0]


def as_complex(numbers: Numbers) -> Numbers:
    values = np.squeeze(numbers.values)
    if is_tensor(values.shape) or (values.ndim == 1 and len(values) >= SMALLEST):
        return numbers._replace(values=values)
    with np.errstate(all="ignore"):
        slack = 2 * numbers.error + (1e-4 if is_narrow(values) else 1e-6) * float(np.linalg.norm(values))
        square = values.ndim == 2 and values.shape[0] == values.shape[1]
        listed = None
        if not (square and _is_hermitian(values, slack)):
            listed = _listed_entries(values)
        if listed is not None and _is_hermitian(listed, slack) and listed.trace().real > 0:
            has_few_values = len(np.unique(abs(listed))) <= 2 * len(listed)
            short = numbers.short and (has_few_values or not numbers.error)
            return numbers._replace(values=listed, short=short, digits=None)
        shape = " × ".join(map(str, numbers.values.shape)) or "a single number"
        return numbers._replace(values=values if square else _paired(values, shape, slack))
