"""The text of `theorem.tex`. Its theorems say what `check.py` derives from the proof, and nothing more."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from ..states.sources.lines import NOISE
from ..version import VERSION
from . import latex
from .credits import credits_for
from .findings import Place
from .folder import BLANK_STAMP
from .latex import Json

PLACES = 10  # to which the ends of intervals are rounded, inwards
PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,amssymb,amsthm}
\newtheorem{theorem}{Theorem}
\begin{document}
% From here on it can be pasted into a paper that has these packages and a theorem environment."""
TERMS = r"""Write $\Gamma$ for the partial transpose on side $B$. We say that $n$ copies of a state $\rho$
\emph{can be distilled} if some vector $\psi$ of Schmidt rank at most two has
$\langle\psi\rvert(\rho^\Gamma)^{\otimes n}\lvert\psi\rangle < 0$. Such a vector is a \emph{witness}.
Levels count from 0, and in $\lvert jk\rangle$ side $A$ has the level $j$."""
PROOF_FILE = r"\texttt{proof.json}"


class Article(NamedTuple):
    proof: Json
    place: Place
    values: Mapping[str, Fraction]  # of the parameters that are fixed
    parts: Collection[str]  # as `credits.py` names them
    polynomial: Mapping[tuple[int, ...], int] | None  # of the witness, if the proof has a family
    checksum: str  # of proof.json
    is_checked: bool


def _copies(count: int) -> str:
    return {1: "one copy", 2: "two copies", 3: "three copies"}.get(count, f"${count}$ copies")


def _undistillable(copies: int | str) -> str:
    if isinstance(copies, str):
        return "no number of copies can be distilled"
    return f"{_copies(copies)}{' or fewer' if copies > 1 else ''} cannot be distilled"


def _space(dims: list[int]) -> str:
    return rf"$\mathbb{{C}}^{{{dims[0]}}}\otimes\mathbb{{C}}^{{{dims[1]}}}$"


def _within(delta: Fraction, of: str) -> str:
    return rf"within ${latex.rounded_down(delta)}$ of {of} in the Frobenius norm"


def _origin(article: Article) -> Iterator[str]:
    """Where the matrices come from. It is no part of the theorem."""
    place = article.place
    description = place.source.description
    values = ", ".join(f"${latex.symbol(name)} = {latex.parameter(value)}$" for name, value in article.values.items())
    at_values = f" at {values}" if values else ""
    if "family" in description:
        yield f"It stands for the family {latex.text(description['family'])} of distillscan{at_values}."
    elif "function" in description:
        yield f"It stands for what the function {latex.text(description['function'])} gave{at_values}."
    elif values:
        yield f"It belongs to the point with {values}."
    if "white_noise" in description:
        yield f"White noise is mixed in, with the weight {latex.text(NOISE)}."
    if len(place.target.parties) > 2 or place.target.cut.a != (0,):
        a, b = (", ".join(map(str, side)) for side in (place.target.cut.a, place.target.cut.b))
        levels = ", ".join(map(str, place.target.parties))
        yield f"Its parties count from 0, and have {levels} levels. Side $A$ holds {a}, and side $B$ holds {b}."
        yield "Each side acts jointly, and its first party's level is the leading digit of its own."
    if place.is_repaired:
        yield "The input was no state, and its error is unknown. It was replaced by the nearest state."
        yield r"\textbf{The theorem is about this repaired matrix, and proves nothing of the true state.}"


def _state(state: Json) -> str:
    formula = latex.operator([state])
    if formula is None:
        return rf"Let $\rho$ be the matrix \texttt{{state}} of {PROOF_FILE}, on {_space(state['dims'])}."
    return f"On {_space(state['dims'])}, let\n" + latex.displayed(rf"\rho = {formula}.")


def _family_symbol(family: Json) -> str:
    return f"M({', '.join(map(latex.symbol, family['names']))})"


def _family(family: Json) -> str:
    formula = latex.operator(family["matrices"], family["names"])
    where = ""
    if formula is None:
        terms = [rf"{latex.symbol(name)}\,M_{{{k}}}" for k, name in enumerate(family["names"], start=1)]
        formula = " + ".join(["M_0", *terms])
        where = f"\nThe matrices $M_k$ are those of \\texttt{{family}} in {PROOF_FILE}."
    definition = latex.displayed(f"{_family_symbol(family)} = {formula}.")
    return f"On {_space(family['matrices'][0]['dims'])}, let\n{definition}{where}"


def _theorem(text: str) -> str:
    return f"\\begin{{theorem}}\n{text}\n\\end{{theorem}}"


def _listed(opening: str, claims: list[str]) -> str:
    if len(claims) == 1:
        return f"{opening}, {claims[0]}."
    items = ";\n".join(rf"\item {claim}" for claim in claims)
    return f"{opening}:\n\\begin{{enumerate}}\n{items}.\n\\end{{enumerate}}"


def _claims_on_state(proof: Json) -> Iterator[str]:
    if proof.get("ppt"):
        yield "the partial transpose is positive, so no number of copies can be distilled"
    if proof.get("npt"):
        yield "the partial transpose is not positive"
    if proof.get("certificate"):
        yield _undistillable(proof["certificate"]["copies"])
    if proof.get("witness"):
        yield f"{_copies(proof['witness']['copies'])} can be distilled"


def _witness(witness: Json, dims: list[int]) -> str:
    ket = latex.ket(witness, dims)
    if ket is None:
        return f"The witness has {len(witness['entries']):,} entries, which are listed in {PROOF_FILE}."
    order = "Each ket lists one side's level in each copy. " if witness["copies"] > 1 else ""
    return f"{order}The witness is\n" + latex.displayed(rf"\lvert\psi\rangle = {ket}.")


def _on_family(article: Article) -> Iterator[str]:
    family = article.proof["family"]
    formula = latex.polynomial(article.polynomial or {}, family["names"])
    condition = r"the polynomial that \texttt{check.py} prints is negative."
    if formula is not None:
        condition = "\n" + latex.displayed(f"{formula} < 0.")
    copies = _copies(article.proof["witness"]["copies"]).capitalize()
    yield "The same witness serves a whole family. " + _family(family)
    subject = f"a state that is a positive multiple of ${_family_symbol(family)}$"
    yield _theorem(f"{copies} of {subject} can be distilled wherever {condition}")
    yield "The polynomial is a positive multiple of the witness's value for $M$."


def _on_state(article: Article) -> Iterator[str]:
    proof = article.proof
    delta = Fraction(proof["delta"])
    yield "\n".join([_state(proof["state"]), *_origin(article)])
    subject = "every state " + _within(delta, r"$\rho$") if delta else r"the state $\rho$"
    yield _theorem(_listed(f"For {subject}", list(_claims_on_state(proof))))
    if proof.get("witness"):
        yield _witness(proof["witness"], proof["state"]["dims"])
    if proof.get("witness") and proof.get("family"):
        yield from _on_family(article)


def _claim_on_region(claim: str, copies: int | str) -> str:
    if claim == "undistillable":
        return _undistillable(copies)
    if claim == "distillable":
        return f"{_copies(int(copies))} can be distilled"
    return {"ppt": "the partial transpose is positive", "npt": "the partial transpose is not positive"}[claim]


def _intervals(regions: list[Json]) -> list[str]:
    """Those that touch are joined, and then their ends are rounded inwards."""
    spans = [sorted(Fraction(value) for (value,) in region["vertices"]) for region in regions]
    joined: list[list[Fraction]] = []
    for low, high in sorted((span[0], span[-1]) for span in spans):
        if joined and low <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], high)
        else:
            joined.append([low, high])
    written = []
    for low, high in joined:
        ends = [Fraction(math.ceil(low * 10**PLACES), 10**PLACES), Fraction(math.floor(high * 10**PLACES), 10**PLACES)]
        if ends[0] <= ends[1]:
            written.append(rf"[{latex.parameter(ends[0])},\ {latex.parameter(ends[1])}]")
    return written


def _extent(regions: list[Json], names: list[str]) -> str:
    intervals = _intervals(regions) if len(names) == 1 else []
    if intervals:
        return f"for ${latex.symbol(names[0])} \\in " + "\n\\cup ".join(intervals) + "$"
    which = f"each of the {len(regions):,} polytopes" if len(regions) > 1 else "the polytope"
    return f"on {which} with claim {latex.text(regions[0]['claim'])} and copies {latex.text(regions[0]['copies'])}"


def _on_regions(article: Article) -> Iterator[str]:
    proof = article.proof
    family = proof["family"]
    delta = Fraction(proof["delta"])
    by_claim = defaultdict(list)
    for region in proof["regions"]:
        by_claim[region["claim"], region["copies"]].append(region)
    unphysical = by_claim.pop(("unphysical", 1), [])
    claims = []
    for (claim, copies), regions in sorted(by_claim.items(), key=lambda item: (item[0][0], str(item[0][1]))):
        claims.append(f"{_claim_on_region(claim, copies)} {_extent(regions, family['names'])}")
    yield "\n".join([_family(family), *_origin(article)])
    yield (
        f"The list \\texttt{{regions}} of {PROOF_FILE} holds polytopes in the parameters."
        " Each is the convex hull of its \\texttt{vertices}, and has a claim and a number of copies."
    )
    normalised = r"$M/\operatorname{tr}M$"
    subject = _within(delta, normalised) if delta else f"of the form {normalised}"
    sentences = [_listed(f"For every state {subject}", claims)] if claims else []
    if unphysical:
        sentences.append(f"There is no state {subject} {_extent(unphysical, family['names'])}.")
    yield _theorem("\n".join(sentences))
    yield "Nothing is claimed outside the polytopes, or about the share of a volume that they fill."


def _checks(proof: Json) -> Iterator[str]:
    if "regions" in proof:
        yield "On each polytope it checks either that one vector's value is negative throughout, or a proof at each"
        yield "vertex, together with the conditions under which these extend to the convex hull."
        return
    yield r"It checks that $\rho$ is a state" + (", within the stated distance." if Fraction(proof["delta"]) else ".")
    if proof.get("ppt"):
        yield "It checks that the partial transpose is positive."
    if proof.get("npt"):
        yield "It checks that a stored vector has a negative value under the partial transpose."
    if proof.get("witness"):
        yield "It checks that the witness has Schmidt rank at most two, and that its value is negative."
    if proof.get("witness") and proof.get("family"):
        yield "It works out the polynomial."
    if proof.get("certificate"):
        yield "It checks the inequalities of a \\emph{certificate}, a way of writing $\\rho^\\Gamma$"
        yield "from which it follows that there is no witness."


def _proof(article: Article) -> Iterator[str]:
    proof = article.proof
    yield f"\\begin{{proof}}\nThe file {PROOF_FILE} holds the matrices and the proofs in whole numbers and fractions."
    yield r"The program \texttt{check.py} derives each theorem above from it, in exact arithmetic."
    yield from _checks(proof)
    if proof.get("certificate") or proof.get("certificates"):
        yield "That the inequalities of a certificate suffice is proved in the manual of distillscan;"
        yield "the program takes those theorems on trust."
    yield r"It needs only Python's standard library. To repeat the check, run"
    yield r"\begin{quote}\ttfamily python3 check.py proof.json\end{quote}"
    yield f"The SHA-256 checksum of {PROOF_FILE} is\\\\\n{{\\footnotesize\\ttfamily {article.checksum}}}."
    yield r"\end{proof}"


def _remarks(article: Article) -> Iterator[str]:
    if not article.is_checked:
        yield "The exact check of this proof is slow, and was not run when these files were written."
    if article.place.has_rates:
        yield "The bounds on the rate of distillation that were computed with it are left out."


def theorem_tex(article: Article) -> str:
    """With a blank stamp."""
    statement = _on_regions(article) if "regions" in article.proof else _on_state(article)
    found_by = f"The proof was found with distillscan {VERSION}, by the distillscan developers."
    paragraphs = [
        f"% {BLANK_STAMP}\n{PREAMBLE}",
        TERMS,
        *statement,
        "\n".join(_proof(article)),
        *_remarks(article),
        "\n".join([r"\paragraph{Sources.}", found_by, *credits_for(article.parts)]),
        "% Up to here.\n\\end{document}\n",
    ]
    return "\n\n".join(paragraphs)
