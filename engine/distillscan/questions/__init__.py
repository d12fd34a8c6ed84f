"""How each question of a scan is answered, one to a file. `model/questions/` says what each asks."""

from typing import Any, cast

from ..model.attachments import Findings
from ..model.settings import Settings, Target
from ..model.slicing import Assignment
from .bound import BoundWork
from .proofs import ProofsWork
from .rates import RatesWork
from .regions import RegionsWork
from .thresholds import ThresholdsWork
from .verdicts import VerdictsWork
from .work import MainWork, Work

WORK: dict[str, Work] = {
    "verdicts": VerdictsWork(),
    "bound": BoundWork(),
    "proofs": ProofsWork(),
    "rates": RatesWork(),
    "thresholds": ThresholdsWork(),
    "regions": RegionsWork(),
}


def work_for(settings: Settings) -> tuple[MainWork, list[Work]]:
    main, *others = (WORK[question.name] for question in settings.questions)
    return cast(MainWork, main), others


def solve_unit(batch: Any, target: Target, assignment: Assignment, first_row: int, known: Any) -> Findings:
    """What a scan's worker runs."""
    main, others = work_for(target.settings)
    records, found_attachments, _ = main.solve(batch, target, assignment, first_row, known)
    attachments = dict(found_attachments)
    if assignment.is_first:
        for work in others:
            attachments |= work.add(batch, target, records, first_row)
    return Findings(records, attachments)
