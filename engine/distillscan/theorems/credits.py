"""Whom to cite for the parts that a proof uses, and how far each part has been checked by others."""

from collections.abc import Collection, Iterable

from ..model.attachments import Attachment
from ..referee.certificates import from_attachments, is_certificate

# A proof's *parts* are the names of its forms of certificate, and these.
WITNESS = "witness"
LEMMA = "lemma"
REGIONS = "regions"
BC_FAMILY = "bc"
SECOND_COPY = "second copy in bc"
ALL_COPIES_FORM = "all_copies"

_OURS = "Nobody outside that project has checked"
_ALWAYS = (
    "The criterion for distillability is that of M.~Horodecki, P.~Horodecki and R.~Horodecki,"
    " Phys.\\ Rev.\\ Lett.\\ \\textbf{80}, 5239 (1998), quant-ph/9801069."
)
_CREDITS = (
    (
        {WITNESS},
        "The search for witnesses follows C.~Spengler, M.~Huber and B.~C.~Hiesmayr,"
        " J.~Phys.~A \\textbf{43}, 385306 (2010), arXiv:1004.5252. The proof does not depend on the search.",
    ),
    ({BC_FAMILY}, "The family is that of DiVincenzo et al., quant-ph/9910026."),
    (
        {SECOND_COPY},
        "That a second copy helps in this family was found by Tabia, Chen and Hsieh, arXiv:2608.08836 (unrefereed).",
    ),
    ({"reduction"}, "The reduction form of certificate is attributed to Johnston and Kribs."),
    (
        {"normal_vector"},
        f"The normal-vector form of certificate is proved in the manual of distillscan. {_OURS} that proof.",
    ),
    (
        {"werner"},
        "That two copies of the Werner state with $\\alpha = 1/2$ cannot be distilled appeared in several unrefereed"
        " preprints of 2026, among them Fraser, Huber, Pozsgay and Vona, arXiv:2607.24309."
        " The manual of distillscan has a full proof.",
    ),
    (
        {"squares", "core"},
        f"The certificate by a sum of squares is proved in the manual of distillscan. {_OURS} that proof.",
    ),
    (
        {"werner", "core"},
        f"The step from a core to a state near it is proved in the manual of distillscan. {_OURS} that proof.",
    ),
    (
        {LEMMA},
        "The lemma that leads to more copies extends the ``budget theorem'' of Mishra and Senthilkumar,"
        " \\emph{From $m$ copies to $n$ copies} (2026, unrefereed; github.com/anshM123/werner-npt-research)."
        f" The extension is proved in the manual of distillscan. {_OURS} it.",
    ),
    (
        {ALL_COPIES_FORM},
        "The theorem for all copies is Faisal's, arXiv:2611.34921 (unrefereed). The larger inner spaces, the exact"
        f" check and the form for any state are proved in the manual of distillscan. {_OURS} them.",
    ),
    (
        {LEMMA, "werner", "core", ALL_COPIES_FORM},
        "That the matrices near the identity are separable is due to Gurvits and Barnum, quant-ph/0204159.",
    ),
    (
        {REGIONS},
        f"The step from the corners of a polytope to all of it is proved in the manual of distillscan. {_OURS} it.",
    ),
)


def parts_of(attachments: Iterable[Attachment]) -> set[str]:
    """Of the certificates among these."""
    one_of_each_kind = {frozenset(attachment): attachment for attachment in attachments}
    parts = set()
    for attachment in filter(is_certificate, one_of_each_kind.values()):
        certificate = from_attachments([attachment])
        parts.add(certificate.form.NAME)
        if certificate.separables:
            parts.add(LEMMA)
    return parts


def credits_for(parts: Collection[str]) -> list[str]:
    """In LaTeX."""
    return [_ALWAYS, *(credit for uses, credit in _CREDITS if not uses.isdisjoint(parts))]
