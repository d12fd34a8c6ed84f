"""Rounds of recurrence on Bell weights, in whole numbers that are rounded outwards. See docs/rate-proofs.md."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .entropy import continuity, entropy_rounding, gamma, shannon

MOST_ROUNDS = 600
SPARE_BITS = 96
LEAST_RATE = 1e-280  # below it, underflow could spoil a relative error
HALF = Fraction(1, 2)

Interval = tuple[Fraction, Fraction]
Weights = tuple[float, ...]


class Round(NamedTuple):
    probability: float  # at least
    weights: Weights  # that it leaves, falling


class Recurrence(NamedTuple):
    """The yield of a pair, the rounds that reach it, and the ebits that hashing then takes from each pair."""

    rate: float
    rounds: list[Round]
    hashed: float


def _share_range(own: Interval, rest: Interval) -> Interval:
    """Of x/(x + y). It is monotone in each while x + y is positive, so the corners decide."""
    corners = [x / (x + y) for x in own for y in rest]
    return min(corners), max(corners)


def _mixed_target(ranges: Sequence[Interval]) -> list[Fraction]:
    """Each Bell-diagonal state within these ranges becomes this one when mixed with some separable one."""
    (least, _), *others = ranges
    widths = [high - low for low, high in ranges]
    surplus = least + sum(high for _, high in others) - 1
    noise = max(surplus, widths[0], (3 * max(widths[1:]) - surplus) / 2)
    weights = [least + noise, *(high + (noise - surplus) / 3 for _, high in others)]
    return [weight / (1 + 2 * noise) for weight in weights]


def common_targets(overlaps: Sequence[Interval]) -> list[list[Fraction]]:
    """Bell weights into which noise can turn every state whose weights are 1/2 − v_k/Σv, with v in these ranges."""
    low = sum(overlap[0] for overlap in overlaps)
    high = sum(overlap[1] for overlap in overlaps)
    if not overlaps[0][1] < 0 < high:
        return []
    least = min(Fraction(1), HALF - overlaps[0][1] / high)
    targets = [[least, *3 * [(1 - least) / 3]]]
    if low > 0:
        shares = [_share_range(own, (low - own[0], high - own[1])) for own in overlaps]
        mixed = _mixed_target([(HALF - most, HALF - fewest) for fewest, most in shares])
        if min(mixed) >= 0:  # otherwise no state lies within the ranges
            targets.insert(0, mixed)
    return targets


def _squared(weights: Sequence[int]) -> list[int]:
    a, b, c, d = weights
    return [a * a + d * d, 2 * a * d, b * b + c * c, 2 * b * c]


def _hashed(lows: Sequence[int], highs: Sequence[int]) -> float:
    """At most 1 − H, for all weights between these."""
    total = sum(lows)
    distance = (sum(highs) - total) / total + gamma(1)
    entropy = shannon(np.array([low / total for low in lows]))
    return 1 - entropy - continuity(distance, 4) - entropy_rounding(4)


def best_recurrence(start: Sequence[Fraction]) -> Recurrence:
    """The best number of rounds from these exact weights, of which the first exceeds 1/2."""
    # The excess over 1/2 grows by a fifth or more in a round, and a round costs two bits at most.
    excess = start[0] - HALF
    smallness = excess.denominator.bit_length() - excess.numerator.bit_length()
    bits = SPARE_BITS + 10 * smallness
    lows = sorted((math.floor(weight * 2**bits) for weight in start), reverse=True)
    highs = sorted((math.ceil(weight * 2**bits) for weight in start), reverse=True)
    best = Recurrence(0.0, [], 0.0)
    rounds: list[Round] = []
    survivors = 1.0
    while len(rounds) <= MOST_ROUNDS and survivors > max(best.rate, LEAST_RATE):
        if 4 * lows[0] > 3 * sum(lows) or lows[2] < lows[1] // 2:  # otherwise hashing is not worth a look
            hashed = _hashed(lows, highs)
            if survivors * hashed > best.rate:
                best = Recurrence(survivors * hashed * (1 - gamma(1)), list(rounds), hashed)
        new_lows = _squared(lows)
        new_highs = _squared(highs)
        probability = sum(new_lows) / sum(highs) ** 2
        survivors *= probability / 2 * (1 - gamma(1))
        shift = sum(new_lows).bit_length() - bits
        lows = sorted((low >> shift for low in new_lows), reverse=True)
        highs = sorted((-(-high >> shift) for high in new_highs), reverse=True)
        total = sum(lows)
        rounds.append(Round(probability, tuple(low / total for low in lows)))
    return best
