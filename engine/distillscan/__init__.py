"""Can entanglement be distilled from n copies of a state? Only the names in `__all__` are public.

Start with `check` for one state, `threshold` for the edge along one parameter, `regions` for proofs on whole
ranges, and `run_scan` for a map of points.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .version import VERSION as __version__

__all__ = [
    "DensityMatrices",
    "InputError",
    "ScanError",
    "State",
    "Subspaces",
    "Unitaries",
    "__version__",
    "check",
    "check_many",
    "concurrence_bound",
    "concurrence_terms",
    "density_angles",
    "density_matrix",
    "export",
    "family",
    "m_concurrence",
    "merge",
    "open_results",
    "plot",
    "rate",
    "read_state",
    "regions",
    "run_scan",
    "show",
    "status",
    "subspace",
    "subspace_angles",
    "theorem",
    "threshold",
    "unitary",
    "unitary_angles",
    "verify",
    "x1212",
]

# Imported on first use, so that the command line starts without NumPy or Numba.
_HOMES = {
    "errors": ["InputError", "ScanError"],
    "states.state": ["State"],
    "states.families.members": ["family"],
    "direct.reading": ["read_state"],
    "paper.parameterisations": [
        "unitary",
        "unitary_angles",
        "density_matrix",
        "density_angles",
        "subspace",
        "subspace_angles",
    ],
    "paper.charts": ["Unitaries", "DensityMatrices", "Subspaces"],
    "paper.objective": ["x1212"],
    "paper.concurrence": ["concurrence_bound", "concurrence_terms", "m_concurrence"],
    "direct.check": ["check"],
    "direct.many": ["check_many"],
    "direct.rate": ["rate"],
    "direct.regions": ["regions"],
    "direct.threshold": ["threshold"],
    "referee.files.verify": ["verify"],
    "report.analysis": ["open_results"],
    "report.export": ["export"],
    "scan.run": ["run_scan", "merge"],
    "scan.status": ["status"],
    "report.summary": ["show"],
    "report.plot": ["plot"],
    "theorems.write": ["theorem"],
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names}

if TYPE_CHECKING:  # what editors and mypy see
    from .direct.check import check
    from .direct.many import check_many
    from .direct.rate import rate
    from .direct.reading import read_state
    from .direct.regions import regions
    from .direct.threshold import threshold
    from .errors import InputError, ScanError
    from .paper.charts import DensityMatrices, Subspaces, Unitaries
    from .paper.concurrence import concurrence_bound, concurrence_terms, m_concurrence
    from .paper.objective import x1212
    from .paper.parameterisations import (
        density_angles,
        density_matrix,
        subspace,
        subspace_angles,
        unitary,
        unitary_angles,
    )
    from .referee.files.verify import verify
    from .report.analysis import open_results
    from .report.export import export
    from .report.plot import plot
    from .report.summary import show
    from .scan.run import merge, run_scan
    from .scan.status import status
    from .states.families.members import family
    from .states.state import State
    from .theorems.write import theorem
else:

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
