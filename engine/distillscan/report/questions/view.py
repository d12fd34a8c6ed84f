"""How a question's answers are shown: in `show`, in figures, and for one point."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, ClassVar

from ...answers.result import Result
from ...model.questions.question import Question
from ...store.results import ResultFile

if TYPE_CHECKING:
    from matplotlib.artist import Artist

    from ..figures.canvas import Canvas
    from ..figures.slices import Slice

Figures = dict[str, Callable[["Canvas", "Slice"], list["Artist"]]]  # by quantity; each returns its legend's entries


class QuestionView:
    """It overrides what it needs. Figures import matplotlib only when they are asked for."""

    question: ClassVar[Question]

    def introduce(self, results: ResultFile) -> Iterator[str]:
        """Lines of `show`, before those on each cut."""
        return iter(())

    def describe(self, results: ResultFile, cut_index: int, most: int) -> Iterator[str]:
        """Lines of `show` on one cut. No list has more than `most` points."""
        return iter(())

    def figures(self) -> Figures:
        """By default, a curve or a map of each variable."""
        from ..figures.points import quantity

        variables = [column for column in self.question.columns if column.is_variable]
        return {column.dataset: functools.partial(quantity, column=column) for column in variables}

    def usual_figure(self, view: "Slice") -> str:
        """The last question that names one has its way."""
        return ""


class MainView(QuestionView, ABC):
    MOST_AXES = 2  # of the grid, in one figure

    @abstractmethod
    def conclude(self, results: ResultFile) -> Iterator[str]:
        """The last lines of `show`. The very last says what is proved."""

    @abstractmethod
    def point(self, results: ResultFile, cut_index: int, row: int, copies: int | None) -> Result: ...
