"""bc states just beside the boundaries that `distillscan threshold` finds; results/README.md gives the command."""

import distillscan

# For each d and c, the b above which one, two and three copies distil, to seven decimals.
EDGES = {
    (3, 0.0): (0.1904762, 0.1842621, 0.1786328),
    (3, 0.004): (0.1910476, 0.1858988, 0.1806871),
    (3, 0.008): (0.1916190, 0.1877153, 0.1832322),
    (3, 0.012): (0.1921905, 0.1897435, 0.1864824),
    (3, 0.016): (0.1927619, 0.1920239, 0.1908401),
    (3, 0.02): (0.1933333, 0.1933333, 0.1933333),
    (3, 0.024): (0.1939048, 0.1939048, 0.1939048),
    (4, 0.0): (0.1000000, 0.0964108, 0.0942902),
    (4, 0.004): (0.1008000, 0.0981199, 0.0971636),
    (4, 0.008): (0.1016000, 0.1001730, 0.0999644),
    (4, 0.012): (0.1024000, 0.1024000, 0.1024000),
}


def beside_edge(d, c, edge, offset):
    """`offset` in b from the boundary for `edge` copies."""
    return distillscan.family("bc", d=d, b=EDGES[d, c][int(edge) - 1] + offset, c=c)
