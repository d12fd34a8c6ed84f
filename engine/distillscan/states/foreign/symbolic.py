"""A SymPy matrix with free symbols, as a function of their names."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import InputError


def symbol_names(state: Any) -> list[str]:
    """Empty for all but a SymPy matrix with free symbols."""
    if not getattr(state, "is_Matrix", False):
        return []
    return sorted({str(symbol) for symbol in state.free_symbols})


def as_function(matrix: Any) -> Callable[..., np.ndarray]:
    """SymPy writes code for it, which no name of the user's enters."""
    import sympy
    from sympy.core.function import AppliedUndef

    matrix = sympy.Matrix(matrix).doit()
    for undefined in matrix.atoms(AppliedUndef):
        raise InputError(f"the SymPy matrix holds {undefined}, a function that has no definition")
    stand_ins = {name: sympy.Dummy(real=True) for name in symbol_names(matrix)}
    replacements = {symbol: stand_ins[str(symbol)] for symbol in matrix.free_symbols}
    replacements |= {number: sympy.Rational(number) for number in matrix.atoms(sympy.Float)}  # or digits are lost
    try:
        compiled = sympy.lambdify(list(stand_ins.values()), matrix.xreplace(replacements), ["scipy", "numpy"])
    except (NotImplementedError, TypeError, ValueError) as error:
        raise InputError(f"the SymPy matrix cannot be turned into numbers: {str(error).splitlines()[0]}") from None

    def sympy_matrix(**values: float) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.array(compiled(*(np.float64(values[name]) for name in stand_ins)), complex)

    return sympy_matrix
