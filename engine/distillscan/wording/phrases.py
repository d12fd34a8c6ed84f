"""Pieces of the sentences that close a report."""

from collections.abc import Sequence
from typing import NamedTuple


class Spelling(NamedTuple):
    """How the reader would ask for each thing."""

    prove: str
    copies: str
    starts: str
    precision: str
    noise: str
    thorough: str
    memory: str

    @property
    def finer_precision(self) -> str:
        return f"give a smaller {self.precision}, if the matrix is known that well"

    @property
    def state_precision(self) -> str:
        return f"give {self.precision}, the error of the measurement"


ON_COMMAND_LINE = Spelling(
    "--prove", "--copies", "--starts", "--precision", "`threshold --vary noise=0:1`", "--thorough", "--memory"
)
IN_PYTHON = Spelling(
    "prove=True", "copies", "starts", "precision", 'threshold(rho, ("noise", 0, 1))', "thorough=True", "memory"
)
IN_SCAN_FILE = Spelling(
    "`prove = true`", "`copies`", "`starts`", "`precision`", "a [threshold] table", "`thorough = true`", "`memory`"
)

WITHIN_PRECISION = "That holds for every matrix within the input's precision"
UNKNOWN_ERROR = "The input's error is unknown and may be larger, so this need not hold for the true state"
NUMERALS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


def numeral(count: int) -> str:
    return NUMERALS[count] if count < len(NUMERALS) else f"{count:,}"


def copies_in_words(count: int) -> str:
    return "one copy" if count == 1 else f"{count:,} copies"


def copies_or_fewer(count: int) -> str:
    return "one copy" if count == 1 else f"{count:,} copies or fewer"


def copies_span(span: range) -> str:
    if len(span) == 1:
        return copies_in_words(span[0])
    link = "or" if len(span) == 2 else "to"
    return f"{span[0]} {link} {span[-1]} copies"


def joined(parts: Sequence[str]) -> str:
    if len(parts) < 3:
        return " and ".join(parts)
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def counted(count: int, singular: str, plural: str) -> str:
    return f"{count:,} {singular if count == 1 else plural}"


def paragraph(sentences: Sequence[str], advice: str = "") -> str:
    if advice:
        sentences = [*sentences, f"Next, {advice}"]
    return " ".join(f"{sentence}." for sentence in sentences)


def by_cut(texts: dict[str, str], are_pairs: bool) -> str:
    """For more than two parties. Cuts that end alike share a line."""
    labels_of: dict[str, list[str]] = {}
    for label, text in texts.items():
        labels_of.setdefault(text, []).append(label)
    lines = []
    for text, labels in labels_of.items():
        kind = "Pair" if are_pairs else "Cut"
        if len(labels) > 1:
            kind += "s"
        lines.append(f"{kind} {joined(labels)}. {text}")
    return "\n".join(lines)
