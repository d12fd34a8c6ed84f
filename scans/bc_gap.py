"""Qutrit bc states in the open region between the PPT line and the best known boundary."""

import distillscan

PPT_LINE = 1 / 6
# The lowest b that three copies are certified to distil, for each c; results/README.md gives the command.
BOUNDARY = {
    0.0: 0.1786328,
    0.004: 0.1806871,
    0.008: 0.1832322,
    0.012: 0.1864824,
    0.016: 0.1908401,
    0.02: 0.1933333,
    0.024: 0.1939048,
}


def in_gap(c, depth):
    """Depth 0 is on the boundary, and depth 1 on the PPT line."""
    return distillscan.family("bc", d=3, b=BOUNDARY[c] - depth * (BOUNDARY[c] - PPT_LINE), c=c)
