"""How an array holds many channels or kets, where its kind is known and they do not look like density matrices."""

import numpy as np

from .arrays import Numbers
from .conversions import fits, is_channel_as
from .layouts import Layout

OWN_LAYOUTS = ("superoperator", "ptm", "kraus")  # the other kinds are positive matrices or kets, as states are


def channel_layout(values: np.ndarray, kind: str) -> Layout | None:
    """None for one channel. The grid's axes come first, unless only the other way gives a channel."""
    axes = 3 if kind == "kraus" else 2
    if values.ndim <= axes or not values.size:
        return None
    leading = Layout(values.shape[:-axes], values.shape[-axes:], False)
    trailing = Layout(values.shape[axes:], values.shape[:axes], True)
    fitting = [layout for layout in (leading, trailing) if fits(kind, layout.state_shape)]
    for layout in fitting:
        members = layout.on_grid(values)
        ends = [members[(end,) * len(layout.grid)] for end in (0, -1)]
        if all(is_channel_as(kind, Numbers(member)) for member in ends):
            return layout
    return (fitting or [leading])[0]


def kets_in_rows(values: np.ndarray) -> Layout:
    return Layout(values.shape[:-1], values.shape[-1:], False)
