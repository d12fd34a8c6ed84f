"""One box of parameters, as a piece of work."""

from dataclasses import dataclass

from ...model.journal import Journal
from ...model.regions import RegionProofs
from ...model.settings import Target
from ...states.affine import AffineFamily
from .find import find_regions


@dataclass(frozen=True, eq=False)
class BoxTask:
    family: AffineFamily
    threads: int = 1
    journal: Journal | None = None


def prove_box(box: BoxTask, target: Target) -> RegionProofs:
    return find_regions(box.family, target.for_points, target.settings.tolerance, box.threads, box.journal)
