"""A core for all copies: a Werner state 1 − αF that no number of copies distils."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

from .arithmetic import progress, require

# Faisal's theorem (arXiv:2611.34921): let J be the Choi matrix of C = L ⊗ M, with L and M completely positive.
# If J + Q ⪰ 0, J − Q ⪰ 0, Q^Γ ⪰ 0 and (J − Q)(u ⊗ 1) = 0, then no number of copies of C(uu†) can be distilled.
#
# Here J and Q act on W ⊗ V ⊗ V and commute with U(d). V is C^d, and W, both parties' inner space, is a sum of
# irreducible parts. A row s is a part's number, its highest weight, and the weights after each further box.
# It stands for an embedding x_s = ψψ. Rows that end at one weight form a block, and Σ q_st x_s x_t† is positive
# exactly if each block of q is. Taken from textbooks: Pieri's rule, Weyl's formula, Young's form, and the norm of ψ.
Weight = tuple[int, ...]
Row = tuple  # (part, weight, weight with one box more or less, ...)
Table = dict[Row, dict[Row, Fraction]]  # a sparse real matrix


def moved(weight: Weight, line: int, boxes: int) -> Weight:
    return (*weight[:line], weight[line] + boxes, *weight[line + 1 :])


def is_diagram(weight: Weight) -> bool:
    return list(weight) == sorted(weight, reverse=True)


@functools.cache
def pieri(weight: Weight, boxes: int) -> list[Weight]:
    """The parts of κ ⊗ V for one box, and of κ ⊗ conj V for −1."""
    return list(filter(is_diagram, (moved(weight, line, boxes) for line in range(len(weight)))))


def line_of_box(smaller: Weight, larger: Weight) -> int:
    return next(line for line, length in enumerate(smaller) if length != larger[line])


def content(smaller: Weight, larger: Weight) -> int:
    """l_a = κ_a − a, the eigenvalue of the coupling Ω on the part κ + e_a of κ ⊗ V."""
    line = line_of_box(smaller, larger)
    return smaller[line] - line


@functools.cache
def weyl_dimension(weight: Weight) -> Fraction:
    pairs = itertools.combinations(range(len(weight)), 2)
    return math.prod((Fraction(weight[a] - weight[b] + b - a, b - a) for a, b in pairs), start=Fraction(1))


def step_norm(smaller: Weight, larger: Weight) -> Fraction:
    """n_a = ψ†ψ, for the embedding ψ of κ + e_a in κ ⊗ V."""
    gaps = [smaller[b] - b - content(smaller, larger) for b in range(line_of_box(smaller, larger))]
    return Fraction(math.prod(gaps), math.prod(gap - 1 for gap in gaps))


def with_box(rows: Iterable[Row], boxes: int) -> list[Row]:
    return [(*row, weight) for row in rows for weight in pieri(row[-1], boxes)]


def blocks_of(rows: list[Row]) -> list[list[Row]]:
    by_end = itertools.groupby(sorted(rows, key=lambda row: row[-1]), key=lambda row: row[-1])
    return [list(block) for _, block in by_end]


def table_of(entries: Iterable[tuple[Row, Row, Fraction | int]]) -> Table:
    """Entries at one place add up."""
    table: Table = defaultdict(lambda: defaultdict(Fraction))
    for s, t, entry in entries:
        table[s][t] += entry
    return {s: {t: entry for t, entry in line.items() if entry} for s, line in table.items() if any(line.values())}


def entries_of(table: Table, factor: Fraction | int = 1) -> list[tuple[Row, Row, Fraction]]:
    return [(s, t, factor * entry) for s, line in table.items() for t, entry in line.items()]


def times(left: Table, right: Table) -> Table:
    return table_of((s, t, x * y) for s, k, x in entries_of(left) for t, y in right.get(k, {}).items())


def symmetric_table(rows: list[Row], triangles: list[str], name: str) -> Table:
    """From the upper triangle of each block. It stands for a Hermitian operator that commutes with U(d)."""
    places = [pair for block in blocks_of(rows) for pair in itertools.combinations_with_replacement(block, 2)]
    require(len(places) == len(triangles), f"the core has the wrong number of entries of {name}")
    upper = [(s, t, Fraction(entry)) for (s, t), entry in zip(places, triangles, strict=True)]
    return table_of(upper + [(t, s, entry) for s, t, entry in upper if s != t])


def choi_of_party(coupling: Table, rows: list[Row], weight: Weight, eigenvalues: list[str]) -> Table:
    """Σ eigenvalue · p(coupling)², over Lagrange's polynomials p. It is positive, since the coupling is Hermitian."""
    contents = [content(weight, larger) for larger in pieri(weight, 1)]
    require(len(eigenvalues) == len(contents), "the core's maps do not fit its inner space")
    terms = []
    for own, eigenvalue in zip(contents, map(Fraction, eigenvalues), strict=True):
        require(eigenvalue >= 0, "the core's maps are not completely positive")
        projector = table_of((s, s, 1) for s in rows)
        for other in set(contents) - {own}:
            shifted = table_of(entries_of(coupling) + [(s, s, -other) for s in rows])
            projector = times(projector, table_of(entries_of(shifted, Fraction(1, own - other))))
        terms += entries_of(times(projector, projector), eigenvalue)
    return table_of(terms)


def on_first_v(table: Table) -> Table:
    """From W ⊗ V to W ⊗ V ⊗ V."""
    return table_of(((*s, end), (*t, end), entry) for s, t, entry in entries_of(table) for end in pieri(s[-1], 1))


def on_second_v(table: Table, rows: list[Row]) -> Table:
    """The two V are swapped before and after, by Young's seminormal form."""
    entries: list[tuple[Row, Row, Fraction | int]] = []
    for row in rows:
        part, start, middle, end = row
        gap = content(middle, end) - content(start, middle)
        entries.append((row, row, Fraction(1, gap)))
        if abs(gap) > 1:
            other = (part, start, moved(start, line_of_box(middle, end), 1), end)
            entries.append((other, row, 1 if gap > 0 else 1 - Fraction(1, gap * gap)))
    swap = table_of(entries)
    return times(swap, times(on_first_v(table), swap))


@functools.cache
def exchanged(left: Weight, peak: Weight, right: Weight) -> list[tuple[Weight, Fraction]]:
    """ψ_i ψ_k†, through the weight `peak`, as a sum of ψ_k† ψ_i through weights of two boxes less."""
    if left != right:
        return [(moved(left, line_of_box(right, peak), -1), Fraction(1))]
    terms = []
    for low in pieri(left, -1):
        dimensions = weyl_dimension(peak) * weyl_dimension(low) / weyl_dimension(left) ** 2
        norms = step_norm(left, peak) / step_norm(low, left)
        terms.append((low, dimensions * norms / (content(left, peak) - content(low, left))))
    return terms


def with_both_v_transposed(q: Table) -> Table:
    """Four exchanges take x_s x_t† = ψψψ†ψ† to the order ψ†ψ†ψψ, whose rows remove two boxes."""
    for_each_entry = (
        ((s[0], s[1], left, bottom), (t[0], t[1], right, bottom), entry * (a * b * c * d))
        for s, t, entry in entries_of(q)
        for middle, a in exchanged(s[2], s[3], t[2])
        for left, b in exchanged(s[1], s[2], middle)
        for right, c in exchanged(middle, t[2], t[1])
        for bottom, d in exchanged(left, middle, right)
    )
    return table_of(for_each_entry)


def is_definite_block(table: Table, block: list[Row]) -> bool:
    """Scaled and rounded down, a symmetric block moves by less than its order, which is taken off its diagonal."""
    rows = [table.get(s, {}) for s in block]
    diagonal = [row.get(s, Fraction(0)) for s, row in zip(block, rows, strict=True)]
    scales = [Fraction(2) ** (40 + (x.denominator.bit_length() - x.numerator.bit_length()) // 2) for x in diagonal]
    whole = [
        [math.floor(row.get(t, 0) * scales[i] * scales[j]) - len(block) * (i == j) for j, t in enumerate(block)]
        for i, row in enumerate(rows)
    ]
    minor = 1
    while whole and whole[0][0] > 0:  # Bareiss' elimination: each pivot is a leading minor
        top = whole.pop(0)
        whole = [[(top[0] * row[j] - row[0] * top[j]) // minor for j in range(1, len(top))] for row in whole]
        minor = top[0]
    return not whole


def proved_alpha(core: dict) -> Fraction:
    """The α of the Werner state 1 − αF, on len(core["inner_weight"]) levels, that no number of copies distils."""
    highest = tuple(map(int, core["inner_weight"]))
    d = len(highest)
    parts: list[Row] = [(number, tuple(map(int, weight))) for number, weight in enumerate(core["part_weights"])]
    part_norms = [Fraction(entry) for entry in core["part_norms"]]
    require(d >= 2 and is_diagram(highest), "the core's inner weight is no highest weight")
    require(all(len(weight) == d and is_diagram(weight) for _, weight in parts), "a part has no highest weight")
    require(parts[:1] == [(0, (0,) * d)], "the core's first part is not the invariant vector u")
    require(len(part_norms) == len(parts) and min(part_norms) > 0, "a part has no positive norm")
    short_rows = with_box(parts, 1)
    rows = with_box(short_rows, 1)
    transposed_rows = with_box(with_box(parts, -1), -1)
    for listed in (rows, transposed_rows):  # their ranges are orthogonal, and must fill R ⊗ conj R ⊗ V ⊗ V
        covered = sum(weyl_dimension(row[-1]) for row in listed)
        require(covered == (weyl_dimension(highest) * d) ** 2, "a block of the core is missing")

    # The data propose Alice's coupling A on W ⊗ V, and Bob's is B = Ω − A. If A on one V commutes with B on the other,
    # their entries generate commuting *-algebras on W. Then W = ⊕ H_k ⊗ K_k, with A on the H_k and B on the K_k.
    # So J belongs to a product L ⊗ M on (⊕ H_k) ⊗ (⊕ K_k), where we take Q = 0 outside W.
    progress(f"core for {d} levels, step 1 of 5: the two parties' couplings commute")
    norms = {s: part_norms[s[0]] * step_norm(s[1], s[2]) for s in short_rows}  # x†x
    proposed = symmetric_table(short_rows, core["coupling"], "the coupling")
    alice = table_of((s, t, entry * norms[t]) for s, t, entry in entries_of(proposed))  # A x_t = Σ alice_st x_s
    bob = table_of(entries_of(alice, -1) + [(s, s, content(s[1], s[2])) for s in short_rows])
    first, second = on_first_v(alice), on_second_v(bob, rows)
    require(times(first, second) == times(second, first), "the core's couplings do not commute")

    progress(f"core for {d} levels, step 2 of 5: J and its Werner state")
    conjugate = tuple(-length for length in reversed(highest))
    left = on_first_v(choi_of_party(alice, short_rows, highest, core["left_map"]))
    right = on_second_v(choi_of_party(bob, short_rows, conjugate, core["right_map"]), rows)
    acting = times(left, right)
    symmetric, antisymmetric = (acting.get(s, {}).get(s, 0) for s in rows if s[0] == 0)  # the eigenvalues of u†Ju
    alpha = Fraction(core["alpha"])
    is_reached = antisymmetric - symmetric >= alpha * (antisymmetric + symmetric)  # a smaller α only adds white noise
    require(alpha > 0 and symmetric > 0 and is_reached, "the core's maps do not give a Werner state with this α")

    # J − Q is zero in the rows and columns of u, which is the fourth condition.
    choi = [(s, t, entry / (norms[t[:3]] * step_norm(t[2], t[3]))) for s, t, entry in entries_of(acting)]
    rows_off_u = [s for s in rows if s[0] != 0]
    given = symmetric_table(rows_off_u, core["q_entries"], "Q")
    q = table_of(entries_of(given) + [(s, t, entry) for s, t, entry in choi if 0 in (s[0], t[0])])
    conditions = [
        ("J + Q", table_of(choi + entries_of(q)), rows),
        ("J − Q", table_of(choi + entries_of(q, -1)), rows_off_u),
        ("Q^Γ", with_both_v_transposed(q), transposed_rows),
    ]
    for step, (name, table, listed) in enumerate(conditions, start=3):
        progress(f"core for {d} levels, step {step} of 5: {name} is positive")
        require(all(is_definite_block(table, block) for block in blocks_of(listed)), f"{name} is not positive")
    return alpha
