"""How each form of certificate is found. A file has the name of its form in `referee/forms/`, and is a `Finder`."""

import importlib
from typing import Protocol, cast

import numpy as np

from ...referee.certificates import Certificates
from ...referee.forms.form import Form
from ..attempt import Outcome
from ..context import ProverContext


class Finder(Protocol):
    def seek(self, context: ProverContext, points: np.ndarray, copies: np.ndarray, lacking: np.ndarray) -> Outcome:
        """Either all points have one copy, or all have more. `lacking` is what the form before this one left."""

    def follow(self, context: ProverContext, points: np.ndarray, known: Certificates) -> None:
        """Start from other states' certificates of this form, one for each point."""


def finder_of(form: type[Form]) -> Finder:
    """It is imported on first use, so that no call pays for a form that it does without."""
    return cast(Finder, importlib.import_module(f"{__name__}.{form.NAME}"))
