"""Results in words and small tables."""

import os

from ..errors import whole_number
from ..store.results import open_file
from .questions import main_view, views_of
from .text import extents, headline


def show(path: str | os.PathLike[str], most: int = 5) -> str:
    """Summarise a result file, as `distillscan show` does.

    Parameters
    ----------
    path : str or Path
        A result file. That of a running or stopped scan will do.
    most : int
        How many points each list may name.

    Returns
    -------
    str
        Counts of the verdicts, the points of most interest, and what is proved.

    Examples
    --------
    >>> import distillscan as ds
    >>> scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.3, 0.4, 0.6]}, "search": {"prove": True}}
    >>> run = ds.run_scan(scan, "werner.h5", progress=False)
    >>> print(ds.show("werner.h5").splitlines()[0])
    werner (d = 3): 3 point(s), finished
    """
    with open_file(path) as results:
        scan = results.scan
        most = whole_number("most", most, 1)
        lines = [headline(results), *(f"  {name}: {extent}" for name, extent in extents(results).items())]
        for view in views_of(scan):
            lines += view.introduce(results)
        for cut_index, target in enumerate(scan.targets):
            lines.append("")
            if scan.has_cut_axis:
                lines.append(f"cut {target.cut.label}")
            for view in views_of(scan):
                lines += view.describe(results, cut_index, most)
        return "\n".join([*lines, "", *main_view(scan).conclude(results)])
