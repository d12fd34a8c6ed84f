"""Certificates show among the verdicts. Beyond that, they have a figure of their own."""

from ...model.questions.proofs import PROOFS
from .view import QuestionView


class ProofsView(QuestionView):
    question = PROOFS
