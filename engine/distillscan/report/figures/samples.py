"""Figures of states that have no order, such as random ones: shares and histograms."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ...model.records import Verdict
from ...store.results import ResultFile
from .palette import VERDICT_STYLES, copies_label, copies_line

FEWEST_STATES = 20  # in a stack, for it to count as a sample
BINS = 40
ORDER = (
    Verdict.PPT,
    Verdict.UNDISTILLABLE,
    Verdict.UNDECIDED,
    Verdict.DISTILLABLE,
    Verdict.UNPHYSICAL,
    Verdict.PENDING,
)


def _typical_distance(rhos: np.ndarray, step: int) -> np.floating:
    """Between states that lie `step` places apart."""
    return np.median(np.linalg.norm(rhos[step:] - rhos[:-step], axis=(1, 2)))


def is_sample(results: ResultFile) -> bool:
    """Random states, or a stack in which a state is no nearer to the next than to a distant one."""
    scan = results.scan
    if scan.is_sample:
        return True
    if list(scan.grid.axes) != ["index"] or scan.grid.size < FEWEST_STATES:
        return False
    if scan.source.has_formula or scan.calls_function:
        return False
    rhos = scan.source.states(scan.grid, np.arange(min(scan.grid.size, 64)))[0]
    near = _typical_distance(rhos, 1)
    far = _typical_distance(rhos, len(rhos) // 2)
    return bool(near > 0.6 * far)


def shares(panel: Axes, verdicts: np.ndarray) -> list[Artist]:
    """For (states, copies): a bar for each verdict that occurs and each copy number, with its standard error."""
    count, copies = verdicts.shape
    present = [verdict for verdict in ORDER if (verdicts == verdict).any()]
    for place, verdict in enumerate(present):
        share = (verdicts == verdict).mean(axis=0)
        error = np.sqrt(share * (1 - share) / count)
        width = 0.85 / len(present)
        centres = np.arange(1, copies + 1) + (place + 0.5) * width - 0.425
        bars = panel.bar(centres, share, width, yerr=error, **VERDICT_STYLES[verdict].outlined)
        panel.bar_label(bars, [f"{percent:.3g}" for percent in 100 * share], fontsize=7, padding=1)
    panel.set(xlabel="copies", ylabel=f"share of {count:,} states", xticks=range(1, copies + 1))
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    panel.margins(y=0.1)
    return [VERDICT_STYLES[verdict].swatch() for verdict in present]


def histogram(panel: Axes, values: np.ndarray, verdicts: np.ndarray, name: str, copies: int) -> list[Artist]:
    """Stacked by the verdict for that many copies."""
    known = np.isfinite(values)
    present = [verdict for verdict in ORDER if (verdicts[known] == verdict).any()]
    panel.set(xlabel=name, ylabel=f"states, by verdict for {copies_label(copies)}")
    if not present:
        return []
    bins = np.histogram_bin_edges(values[known], BINS)
    below = np.zeros(BINS)
    for verdict in present:
        above = below + np.histogram(values[known & (verdicts == verdict)], bins)[0]
        panel.stairs(above, bins, baseline=below, fill=True, **VERDICT_STYLES[verdict].outlined)
        below = above
    return [VERDICT_STYLES[verdict].swatch() for verdict in present]


def threshold_histogram(panel: Axes, thresholds: np.ndarray) -> list[Artist]:
    """For (states, copies): an outline for each copy number."""
    panel.set_ylabel("states with their threshold here")
    bins = np.histogram_bin_edges(thresholds[np.isfinite(thresholds)], BINS)
    handles: list[Artist] = []
    for n, column in enumerate(thresholds.T, start=1):
        counts, _ = np.histogram(column[np.isfinite(column)], bins)
        handles.append(panel.stairs(counts, bins, **copies_line(n)))
    return handles
