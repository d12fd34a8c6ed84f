"""How the answers to each question of a scan are shown, one to a file."""

from typing import cast

from ...model.scan import Scan
from .bound import BoundView
from .proofs import ProofsView
from .rates import RatesView
from .regions import RegionsView
from .thresholds import ThresholdsView
from .verdicts import VerdictsView
from .view import MainView, QuestionView

VIEWS: list[QuestionView] = [VerdictsView(), BoundView(), ProofsView(), RatesView(), ThresholdsView(), RegionsView()]


def views_of(scan: Scan) -> list[QuestionView]:
    return [view for view in VIEWS if view.question in scan.search.questions]


def main_view(scan: Scan) -> MainView:
    return cast(MainView, views_of(scan)[0])
