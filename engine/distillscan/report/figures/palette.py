"""The one scheme of every figure. Blue distils, orange provably does not, grey is PPT, and white is open.

Blue and orange stay apart for the colour-blind. In grey, hatching tells the kinds apart, and lightness the copies.
"""

from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch

from ...model.certificates import ALL_COPIES
from ...model.records import Verdict

COPY_COLOURS = ("#0B3672", "#2A6FB3", "#5DA5D4", "#94C4E2", "#BFDBEE")  # lighter for more copies
PROVED_COLOURS = ("#FEE9D1", "#FDCB9B", "#FBA45C", "#EE7B22")  # darker for more copies
PROVED_HATCHES = ("#DDB287", "#D99A5B", "#C4722A", "#A34E0C")
LINE_STYLES = ("solid", (0, (5, 1.5)), (0, (2.5, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (1, 1)), (0, (8, 1.5)))
SIGNED_COLOURS = {
    "margin": LinearSegmentedColormap.from_list("margin", [PROVED_COLOURS[-1], "white", COPY_COLOURS[0]]),
    "min_pt_eigenvalue": LinearSegmentedColormap.from_list("eigenvalue", ["#00503A", "white", "0.55"]),
}


class Style(NamedTuple):
    label: str
    colour: str
    hatch: str = ""
    hatch_colour: str = "0.55"

    @property
    def fill(self) -> dict[str, Any]:
        """For matplotlib. A hatch has the colour of the edge, which itself is not drawn."""
        return {"facecolor": self.colour, "hatch": self.hatch, "edgecolor": self.hatch_colour, "linewidth": 0}

    @property
    def outlined(self) -> dict[str, Any]:
        return self.fill | {"linewidth": 0.5}

    def swatch(self) -> Artist:
        """An entry of a legend."""
        return Patch(label=self.label, **self.outlined)


VERDICT_STYLES = {
    Verdict.PENDING: Style("pending", "white", "++", "0.8"),
    Verdict.UNPHYSICAL: Style("unphysical", "white", "xx", "0.6"),
    Verdict.PPT: Style("PPT", "0.85", "--", "0.7"),
    Verdict.UNDECIDED: Style("undecided", "white"),
    Verdict.DISTILLABLE: Style("distillable", COPY_COLOURS[1]),
    Verdict.UNDISTILLABLE: Style("undistillable", PROVED_COLOURS[2], "///", "#B5651D"),
}
NEVER_DISTILLABLE = Style("undistillable with any number", "#A34E0C", "//////", "#5E2B05")


def copies_label(n: int) -> str:
    return "1 copy" if n == 1 else f"{n} copies"


def _copies_colour(n: int) -> str:
    return COPY_COLOURS[min(n, len(COPY_COLOURS)) - 1]


def distillable(n: int) -> Style:
    return Style(f"distillable with {copies_label(n)}", _copies_colour(n), hatch_colour="0.3")


def needs_exactly(n: int) -> Style:
    return distillable(n)._replace(label=f"needs exactly {copies_label(n)}")


def distillable_with_fewer_open(n: int) -> Style:
    return Style(f"distillable with {copies_label(n)}, open for {n - 1}", _copies_colour(n), "\\\\\\\\", "white")


def undistillable(n: int, shade: int, searched: int) -> Style:
    """`shade` counts from 0, for the fewest proved copies in the figure."""
    if n >= ALL_COPIES:
        return NEVER_DISTILLABLE
    shade = min(shade, len(PROVED_COLOURS) - 1)
    label = f"undistillable with {copies_label(n)}"
    if n < searched:
        label += f", open for {n + 1}"
    return Style(label, PROVED_COLOURS[shade], "/" * (2 + shade), PROVED_HATCHES[shade])


def copies_line(n: int) -> dict[str, Any]:
    """A curve that is about so many copies."""
    return {"label": copies_label(n), "color": _copies_colour(n), "linestyle": LINE_STYLES[(n - 1) % len(LINE_STYLES)]}
