"""Result files from Python: arrays, selection by coordinate, and one point's physics."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..answers.rate_result import Rate, rate_of
from ..answers.regions import Regions
from ..answers.result import Result
from ..display import Displayed, View
from ..errors import InputError, one_of, whole_number
from ..model.questions.rates import RATES
from ..model.questions.regions import REGIONS
from ..model.records import VERDICT_WORDS, Verdict
from ..states.numbers import exact_number
from ..store.results import Closing, ResultFile, open_file
from .questions import main_view
from .questions.regions import accepted_at, only_regions
from .questions.verdicts import state_at
from .text import extents, headline, respelt_axes, title
from .tidy import as_dataset, as_frame

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes


class Results(Displayed, Closing):
    """An open result file. `results["margin"]` is that dataset as an array."""

    def __init__(self, file: ResultFile) -> None:
        self._file = file
        self._scan = file.scan

    def close(self) -> None:
        self._file.close()

    def _view(self) -> View:
        if not self._file.is_open:
            return View(f"{title(self._file)}: closed", [], [], "open_results opens it again.")
        rows = [[name, extent] for name, extent in extents(self._file).items()]
        if self._scan.has_cut_axis:
            rows.append(["cut", "  ".join(self.cuts)])
        rows.append(["copies", ", ".join(map(str, self["copies"]))])
        rows.append(["datasets", ", ".join(self._file.variables())])
        *_, conclusion = main_view(self._scan).conclude(self._file)
        return View(headline(self._file), [], rows, conclusion)

    def _require_no_regions(self, wanted: str) -> None:
        if REGIONS in self._scan.search.questions:
            raise only_regions(wanted)

    def __contains__(self, name: str) -> bool:
        return name in self._file

    def __getitem__(self, name: str) -> np.ndarray:
        return self._file[name]

    @property
    def attrs(self) -> dict[str, Any]:
        return self._file.attrs

    @property
    def complete(self) -> bool:
        return self._file.complete

    @property
    def axes(self) -> dict[str, np.ndarray]:
        """The grid's coordinates, in order."""
        return dict(self._scan.grid.axes)

    @property
    def cuts(self) -> list[str]:
        return [target.cut.label for target in self._scan.targets]

    @property
    def verdicts(self) -> np.ndarray:
        """The verdicts as words."""
        self._require_no_regions("verdicts at grid points")
        return VERDICT_WORDS[self["verdict"]]

    def to_xarray(self) -> "xarray.Dataset":
        """The findings as labelled arrays in memory, with verdicts as words. Needs xarray."""
        return as_dataset(self._file)

    def to_pandas(self) -> "pandas.DataFrame":
        """The table that `export` writes: a row for each point, cut and copy number. Needs pandas."""
        return as_frame(self._file)

    def plot(
        self,
        ax: "Axes | Iterable[Axes] | None" = None,
        *,
        quantity: str | None = None,
        at: Mapping[str, Any] | None = None,
        cut: str | None = None,
        copies: int | None = None,
    ) -> Any:
        """Draw on `ax`, or on a new pyplot figure; the keywords are those of `distillscan.plot`.

        Returns the Axes, to be adjusted, or a list of them if there are several panels. No file is written.
        """
        from .figures.canvas import Canvas, GivenAxes  # matplotlib takes a while to load
        from .plot import draw

        if ax is None:
            from matplotlib import pyplot

            canvas = Canvas(pyplot.figure(layout="constrained"))
        else:
            canvas = GivenAxes(ax)
        draw(self._file, canvas, quantity, at, cut, copies)
        return canvas.panels if len(canvas.panels) > 1 else canvas.panels[0]

    def _position(self, name: str, wanted: Any) -> int:
        if name == "cut":
            return self.cuts.index(one_of("cut", wanted, self.cuts))
        if name == "copies":
            return whole_number("copies", wanted, 1, self._scan.search.copies) - 1
        values = self.axes[one_of("axis", name, [*self.axes, "cut", "copies"])]
        value = float(exact_number(name, wanted))
        nearest = int(abs(values - value).argmin())
        spacing = abs(np.delete(values, nearest) - values[nearest]).min(initial=abs(values).max())
        # Rounding may move a value by a share of its size, or of the spacing there.
        if abs(values[nearest] - value) > 1e-9 * max(abs(values[nearest]), spacing):
            below = np.sort(values[values < value])[-1:]
            above = np.sort(values[values > value])[:1]
            beside = " and ".join(f"{neighbour:.12g}" for neighbour in [*below, *above])
            closest = f"the nearest value is {values[nearest]:.12g}"
            raise InputError(f"{name} = {wanted} is not on the grid; {closest} (its neighbours: {beside})")
        return nearest

    def sel(self, /, **coordinates: Any) -> dict[str, np.ndarray]:
        """Every variable at these values of axes, `cut` or `copies`; verdicts come as words."""
        coordinates = respelt_axes(self._scan, coordinates, ("cut", "copies"))
        positions = {name: self._position(name, value) for name, value in coordinates.items()}
        chosen = {}
        for name, axes in self._file.variables().items():
            chosen[name] = self[name][tuple(positions.get(axis, slice(None)) for axis in axes)]
        if "verdict" in chosen:
            chosen["verdict"] = VERDICT_WORDS[chosen["verdict"]]
        return chosen

    def _place(self, cut: str | None, coordinates: Mapping[str, Any]) -> tuple[int, int]:
        """The cut's index, and the point's row."""
        scan = self._scan
        positions = {name: self._position(name, value) for name, value in coordinates.items()}
        missing = [name for name, values in self.axes.items() if name not in positions and len(values) > 1]
        if cut is None and len(self.cuts) > 1:
            missing.append("cut")
        if missing:
            raise InputError(f"choose a value of {' and '.join(missing)} too")
        cut_index = 0 if cut is None else self._position("cut", cut)
        place = [positions.get(name, 0) for name in self.axes]
        row = np.ravel_multi_index([0, *place], (1, *scan.grid.shape))  # the extra axis serves a grid that has none
        return cut_index, int(row)

    def regions(self, /, **coordinates: Any) -> Regions:
        """In a scan with [regions]: those of one grid point, as `distillscan.regions` gives them.

        Their proofs are checked first, and a ScanError is raised if one fails.
        """
        scan = self._scan
        if REGIONS not in scan.search.questions:
            raise InputError("this scan has no regions; `distillscan regions`, or a [regions] table, proves them")
        for name, _, _ in scan.ranges:
            if name in coordinates:
                raise InputError(f"{name} is no axis of the grid; give its values to regions().verdicts(...)")
        _, row = self._place(None, respelt_axes(scan, coordinates))
        return accepted_at(self._file, row)

    def rate(self, /, cut: str | None = None, **coordinates: Any) -> Rate:
        """In a scan with [rate]: one point's bounds and protocol, as `distillscan.rate` gives them."""
        scan = self._scan
        self._require_no_regions("rates")
        if RATES not in scan.search.questions:
            raise InputError("this scan has no rates; add a [rate] table to its scan file, and run it again")
        cut_index, row = self._place(cut, respelt_axes(scan, coordinates))
        rows = np.array([row])
        record = self._file.records(cut_index, rows)
        if np.isnan(record["ebits_lower"][0]):
            raise InputError(f"this point has no rate, as it is {Verdict(record['n1']['verdict'][0]).word}")
        state = state_at(scan, row)
        return rate_of(state, scan.targets[cut_index], record, self._file.attachments)

    def point(self, /, copies: int | None = None, cut: str | None = None, **coordinates: Any) -> Result:
        """By default for the fewest copies that distil, or else the most that were searched.

        In a threshold scan it is the state at the threshold, by default that of the most copies.
        """
        scan = self._scan
        self._require_no_regions("single points")
        named = {name: value for name, value in [("copies", copies), ("cut", cut)] if value is not None}
        coordinates = respelt_axes(scan, named | coordinates, ("cut", "copies"))
        copies = coordinates.pop("copies", None)
        cut = coordinates.pop("cut", None)
        cut_index, row = self._place(cut, coordinates)
        if copies is not None:
            copies = self._position("copies", copies) + 1
        return main_view(scan).point(self._file, cut_index, row, copies)


def open_results(path: str | os.PathLike[str]) -> Results:
    """Open a result file. A running or stopped scan opens too, with its missing points pending.

    Parameters
    ----------
    path : str or Path
        The result file.

    Returns
    -------
    Results
        `results["margin"]` is a dataset, `sel` selects by coordinate, and `point` gives one point as `check` would.
        `rate` gives a point's protocol in a scan with [rate], and `regions` the regions in one with [regions].
        `plot`, `to_xarray` and `to_pandas` draw and convert it. Close it, or use it in a `with` block.

    Examples
    --------
    >>> import distillscan as ds
    >>> scan = {"state": {"family": "werner"}, "grid": {"alpha": [0.3, 0.4, 0.6]}, "search": {"prove": True}}
    >>> run = ds.run_scan(scan, "werner.h5", progress=False)
    >>> with ds.open_results("werner.h5") as results:
    ...     print(results.verdicts[:, 0].tolist(), round(results.point(alpha=0.6).x, 4))
    ['ppt', 'undistillable', 'distillable'] 0.0556
    """
    return Results(open_file(path))


def place_of(results: Results, cut: str | None, coordinates: Mapping[str, Any]) -> tuple[int, int]:
    """The cut's index and the point's row, matched as `point` does."""
    return results._place(cut, coordinates)
