"""The paper's bound. The search raises it whenever it has a better plane, so here it only has a cost."""

from ..model.settings import Target
from ..search.local_bases import starts_for_bound
from .sample import Cost, Sample
from .work import Work


class BoundWork(Work):
    def seconds(self, target: Target) -> float:
        return 4e-5 * starts_for_bound(target) * (target.dims[0] * target.dims[1]) ** 2

    def estimate(self, sample: Sample) -> Cost:
        """The timed search includes it."""
        return Cost()
