"""Reading a state from a file."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .state import State, make_state


def read_state(path: str | os.PathLike[str], dims: Any = None) -> State:
    """The density matrix in a `.npy` file."""
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path} is not a .npy file of numbers: {error}") from None
    return make_state(array, dims, Path(path).name)
