"""Draws the atlas's figures from its result files: `python results/figures.py`."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

import distillscan as ds

ATLAS = Path(__file__).parent / "atlas"
AS_THEY_ARE = ["bc3-curves", "bc4-curves", "bc5-edges", "bell4", "bell5", "census", "figure1", "watrous"]
RATES = {
    "rates-isotropic2": "isotropic, d = 2",
    "rates-isotropic3": "isotropic, d = 3",
    "rates-werner": "werner, d = 3",
    "rates-damping": "amplitude damping",
}
WERNER_SHAPES = {3: "s", 4: "o", 5: "^"}
ORANGE = "#EE7B22"  # for what provably cannot be distilled, as in every other figure


def werner_copies():
    figure = Figure(figsize=(5.4, 3.6), layout="constrained")
    ax = figure.subplots()
    for d, shape in WERNER_SHAPES.items():
        with ds.open_results(ATLAS / f"werner{d}-copies.h5") as results:
            copies = results["undistillable_up_to"]
            alphas = results.axes["alpha"]
        ax.plot(copies, alphas, shape, color=ORANGE, markeredgecolor="black", label=f"d = {d}")
        ax.axhline(1 / d, color="0.6", linestyle=":")
        ax.annotate(f"PPT below, at d = {d}", (1.6, 1 / d), xytext=(0, -10), textcoords="offset points", fontsize=8)
    ax.set(xlabel="copies", ylabel="α", xlim=(1.5, 10.5), ylim=(0.17, 0.52), title="werner")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(title="proved undistillable", frameon=False)
    return figure


def rates():
    figure = Figure(figsize=(8, 5.6), layout="constrained")
    for ax, (name, title) in zip(figure.subplots(2, 2).flat, RATES.items(), strict=True):
        ds.plot(ATLAS / f"{name}.h5", ax=ax).set_title(title)
        handles, labels = ax.get_legend_handles_labels()
        ax.get_legend().remove()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False)
    return figure


def shrink(path):
    """A palette of colours takes a third of the room."""
    Image.open(path).convert("RGB").quantize(dither=Image.Dither.NONE).save(path, optimize=True)


if __name__ == "__main__":
    for name in AS_THEY_ARE:
        shrink(ds.plot(ATLAS / f"{name}.h5"))
    for name, draw in {"werner-copies": werner_copies, "rates": rates}.items():
        draw().savefig(ATLAS / f"{name}.png", dpi=200)
        shrink(ATLAS / f"{name}.png")
