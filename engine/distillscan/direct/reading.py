"""Reading states from files, within the memory that this process may use."""

import functools

from ..cluster.allocation import require_memory
from ..states.readers.files import PathLike, states_in_file
from ..states.state import Dims, State

read_states = functools.partial(states_in_file, require_memory=require_memory)


def read_state(
    path: PathLike,
    dims: Dims | None = None,
    *,
    imag: PathLike | None = None,
    precision: float | None = None,
    nearest: bool = False,
    kind: str | None = None,
) -> State:
    """Read a density matrix or a state vector from a NumPy, MATLAB, HDF5, JSON or text file.

    Parameters
    ----------
    path : str or Path
        The file. "FILE:NAME" picks one of several arrays, "FILE[3]" one state of a stack, and "FILE[2, 3]"
        one of a grid.
    dims : sequence of int, or str, optional
        The number of levels of each party, such as (2, 3) or "2x3". By default the state's own, or else d × d.
    imag : str or Path, optional
        A second file with the imaginary parts, or "none" to ignore one that lies beside the first.
    precision : float, optional
        δ, how far the matrix may be from the true state, in the Frobenius norm. Give it for a measured state;
        by default it is the rounding error of the numbers.
    nearest : bool
        Replace a matrix that is not quite a state by the nearest state, instead of refusing it. Without `precision`
        its error is then unknown, and results are about the repaired matrix, not the true state.
    kind : str, optional
        What the numbers are: "state", "ket", "bell-basis", or a channel's "choi", "superoperator", "ptm", "chi" or
        "kraus". By default what a file declares, or else a density matrix or a ket.

    Returns
    -------
    State
        With `matrix`, `dims` and `precision`.

    Examples
    --------
    >>> import distillscan as ds
    >>> import numpy as np
    >>> np.savetxt("rho.csv", np.eye(6) / 6, delimiter=",")
    >>> ds.read_state("rho.csv", dims=(2, 3), precision=0.01)
    State(dims=(2, 3), precision=0.01)
    """
    return read_states(path, dims, imag=imag, precision=precision, nearest=nearest, kind=kind).only(path)
