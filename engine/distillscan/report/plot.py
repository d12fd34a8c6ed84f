"""Curves for one axis, a phase map for two."""

import os
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..errors import InputError, one_of
from ..search.records import Verdict
from ..store.results import open_results
from .summary import title

# Okabe and Ito's colour-blind safe palette, for 1, 2, 3, … copies.
COPY_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00", "#000000")
PHASES = [("pending", "#E8E8E8"), ("unphysical", "#FFFFFF"), ("PPT", "#A0A0A0"), ("undecided", "#F0E442")]


def _copies(n: int) -> tuple[str, str]:
    return f"{n} cop{'y' if n == 1 else 'ies'}", COPY_COLOURS[(n - 1) % len(COPY_COLOURS)]


def _phases(verdicts: np.ndarray) -> np.ndarray:
    """The verdict's code, or DISTILLABLE + n − 1 where n copies are the fewest that distil."""
    distils = verdicts == Verdict.DISTILLABLE
    return np.where(distils.any(axis=-1), Verdict.DISTILLABLE + distils.argmax(axis=-1), verdicts[..., -1])


def _phase_map(panel: Axes, x: np.ndarray, y: np.ndarray, verdicts: np.ndarray) -> None:
    legend = PHASES + [_copies(n + 1) for n in range(verdicts.shape[-1])]
    phases, colours = _phases(verdicts), ListedColormap([colour for _, colour in legend])
    panel.pcolormesh(x, y, phases.T, cmap=colours, vmin=-0.5, vmax=len(legend) - 0.5, rasterized=True)
    shown = [Patch(facecolor=legend[code][1], edgecolor="0.3", label=legend[code][0]) for code in np.unique(phases)]
    panel.legend(handles=shown, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)


def _curves(panel: Axes, x: np.ndarray, margins: np.ndarray) -> None:
    for n, margin in enumerate(margins.T, start=1):
        label, colour = _copies(n)
        panel.plot(x, margin, color=colour, label=label)
    panel.axhline(0, color="0.5", linewidth=0.6)
    panel.set_ylabel("margin")
    panel.legend(frameon=False)


def plot(path: str | os.PathLike[str], output: str | os.PathLike[str] | None = None) -> Path:
    """Draw a result file; returns the figure's path, by default beside it."""
    target = Path(path).with_suffix(".png") if output is None else Path(output)
    one_of("figure format", target.suffix.lower(), (".png", ".pdf", ".svg"))
    with open_results(path) as results:
        axes = {name: values for name, values in results.axes.items() if len(values) > 1}
        if len(axes) not in (1, 2):
            raise InputError(f"a plot needs one or two axes that vary, but {path} has {len(axes)}")
        order = np.ix_(*(np.argsort(values) for values in axes.values()))
        data = results["margin" if len(axes) == 1 else "verdict"].reshape(*map(len, axes.values()), -1)[order]
        figure = Figure(figsize=(6, 4), layout="constrained")
        panel = figure.subplots()
        ticks = [np.sort(values) for values in axes.values()]
        if len(axes) == 1:
            _curves(panel, ticks[0], data)
        else:
            _phase_map(panel, ticks[0], ticks[1], data)
        panel.set(title=title(results), **dict(zip(("xlabel", "ylabel"), axes, strict=False)))
    figure.savefig(target, dpi=200)
    return target
