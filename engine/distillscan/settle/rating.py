"""The rates' turn, after the search: each point gets a protocol and a σ, and the bounds that the referee proves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..kernels.runtime.threads import one_blas_thread
from ..model.attachments import NO_KEY, Attachment, Findings, key_of
from ..model.certificates import ALL_COPIES
from ..model.rates import HASHING, MOST_RAINS_LEVELS, Recipe, Scheme
from ..model.records import Verdict, adopted, by_copies, proved_copies, shows_witness
from ..model.settings import Target
from ..prove.proofs import Proofs
from ..rates.filters import Filters
from ..rates.lower import Candidate, candidates
from ..rates.upper import Descent, minimise_rains, with_noise
from ..referee.rates.claims import is_ppt_up_to_rounding, reported_performance, reported_upper
from ..search.engine import search
from ..search.problem import Problem
from ..states.entropies import positive_part
from ..states.state import dagger
from .proving import prove_for_all

SIMPLER = 1e-8  # relative gain for which a simpler protocol is given up
MET = 1e-6  # ebits between the bounds, below which no better protocol is sought
WORTH_SPREADING = 1e-3  # relative gain from a neighbour's protocol


@dataclass
class Best:
    """One state's best proved protocol so far."""

    rho: np.ndarray
    delta: float
    dims: tuple[int, int]
    rate: float = 0.0
    recipe: Recipe | None = None

    def offer(self, recipe: Recipe) -> None:
        rate = reported_performance(self.rho, self.delta, self.dims, recipe).rate
        if rate > self.rate * (1 + SIMPLER):
            self.rate = rate
            self.recipe = recipe

    def offer_each(self, offers: Sequence[Candidate]) -> None:
        """δ can only lower an estimate, so the referee is spared those that cannot win."""
        top = max((offer.estimate for offer in offers), default=0.0)

        def rank(offer: Candidate) -> tuple[float, int]:
            return -min(offer.estimate, top * (1 - SIMPLER)), offer.recipe.scheme

        for offer in sorted(offers, key=rank):
            if offer.estimate > self.rate * (1 + SIMPLER):
                self.offer(offer.recipe)

    def climb(
        self, witnesses: Mapping[int, Filters], carried: Sequence[Recipe], upper: float, rng: np.random.Generator | None
    ) -> None:
        """From a witness for each number of copies that has one, and from other states' protocols."""
        physical = positive_part(self.rho)
        starts = {count: [witness] for count, witness in witnesses.items()}
        for other in carried:
            if other.scheme != Scheme.HASH:
                starts.setdefault(other.copies, []).append((other.a, other.b))
        for count in sorted(starts):
            if self.rate > max(0.0, upper - MET):
                return
            self.offer_each(list(candidates(physical, self.dims, count, starts[count], self.rate, rng)))
            if not self.rate and count in witnesses:  # as it stands, it gives a positive rate whenever it is a proof
                self.offer(Recipe(Scheme.FILTER_RECUR_AND_HASH, count, *witnesses[count]))


def _witnesses(record: np.ndarray, target: Target) -> dict[int, Filters]:
    """For a record in an array of length one. Filters that give any yield show a witness, so none needs more."""
    filters = {}
    for count, n_copy in enumerate(by_copies(record)[: target.settings.rate_copies], start=1):
        is_witness = shows_witness(n_copy)[0] or n_copy["verdict"][0] == Verdict.DISTILLABLE
        if is_witness and np.isfinite(n_copy["factors"]).all():
            a, b = np.split(n_copy["factors"][0], [target.dims[0] ** count])
            filters[count] = dagger(a), b.T
    return filters


def _searched_far_enough(problem: Problem, target: Target, records: np.ndarray, key: tuple[int]) -> np.ndarray:
    """With witnesses for as many copies as the filters may take, if the scan's own search stops short of that."""
    searched = target.settings.copies
    wider = target.for_rates
    if wider.settings.copies <= searched:
        return records
    shares = tuple(range(wider.budget(n) if n > searched else 0) for n in range(1, wider.settings.copies + 1))
    part = replace(problem, copies=wider.settings.copies, journal=None)
    return search(part, wider, shares, key, adopted(wider.dtype, records))


def _attach(attachments: dict[int, Attachment], attachment: Attachment) -> int:
    key = key_of(attachment)
    attachments[key] = attachment
    return key


def _bound_by_zero(problem: Problem, target: Target, records: np.ndarray, attachments: dict[int, Attachment]) -> None:
    """Where no number of copies can be distilled. The certificate takes the place of σ."""
    if target.settings.proof_copies:
        is_proved = proved_copies(records) >= ALL_COPIES
        records["sigma"][is_proved] = records["certificate"][is_proved]
        records["ebits_upper"][is_proved] = 0.0
        return
    proofs = Proofs(len(records))
    prove_for_all(replace(problem, journal=None), target, records, proofs)
    for point in np.flatnonzero(proofs.copies).tolist():
        records["sigma"][point] = _attach(attachments, proofs.attachment(point) or {})
        records["ebits_upper"][point] = 0.0


def _bound_from_above(problem: Problem, records: np.ndarray, attachments: dict[int, Attachment]) -> None:
    neighbour: Descent | None = None
    for point in np.flatnonzero(np.isnan(records["ebits_upper"]) & (records["n1"]["verdict"] >= Verdict.PPT)):
        rho = problem.rhos[point]
        delta = float(problem.deltas[point])
        upper = 0.0
        if not is_ppt_up_to_rounding(records["n1"]["verdict"][point], delta, problem.order):
            upper = reported_upper(rho, delta, problem.dims, None)
        if upper and problem.order <= MOST_RAINS_LEVELS:
            neighbour = minimise_rains(positive_part(rho), problem.dims, neighbour)
            sigma = with_noise(neighbour, problem.dims, delta)
            rains = reported_upper(rho, delta, problem.dims, sigma)
            if rains < upper:
                upper = rains
                records["sigma"][point] = _attach(attachments, sigma.attachment())
        records["ebits_upper"][point] = upper


def rate_points(problem: Problem, target: Target, records: np.ndarray, key: tuple[int]) -> dict[int, Attachment]:
    """Fill in the searched records' bounds, in place; returns their evidence. Each point starts from the last."""
    attachments: dict[int, Attachment] = {}
    searched = _searched_far_enough(problem, target, records, key)
    with one_blas_thread():
        _bound_by_zero(problem, target, records, attachments)
        _bound_from_above(problem, records, attachments)
        carried: list[Recipe] = []
        for point in np.flatnonzero(~np.isnan(records["ebits_upper"])).tolist():
            known = float(np.nan_to_num(records["ebits_lower"][point]))
            best = Best(problem.rhos[point], float(problem.deltas[point]), problem.dims, known)
            if records["n1"]["verdict"][point] != Verdict.PPT and records["ebits_upper"][point]:
                rng = np.random.default_rng([target.settings.seed, key[0] + point])
                best.offer(HASHING)
                best.climb(_witnesses(searched[point : point + 1], target), carried, records["ebits_upper"][point], rng)
            records["ebits_lower"][point] = best.rate
            if best.recipe:
                records["protocol"][point] = _attach(attachments, best.recipe.attachment())
                carried = [best.recipe]
    return attachments


def follow_protocols(
    problem: Problem, target: Target, records: np.ndarray, keys: np.ndarray, known: Mapping[int, Attachment]
) -> Findings:
    """Climb from each point's latest witnesses, and from the protocols with these keys. Returns those that gained."""
    records = records.copy()
    attachments: dict[int, Attachment] = {}
    gained = np.zeros(len(records), bool)
    with one_blas_thread():
        for point, offered in enumerate(keys.tolist()):
            carried = [Recipe.from_attachment(known[key]) for key in dict.fromkeys(offered) if key != NO_KEY]
            witnesses = {}
            if not records["ebits_lower"][point]:  # otherwise its own have had their turn
                witnesses = _witnesses(records[point : point + 1], target)
            bar = float(records["ebits_lower"][point]) * (1 + WORTH_SPREADING)
            best = Best(problem.rhos[point], float(problem.deltas[point]), problem.dims, bar)
            best.climb(witnesses, carried, records["ebits_upper"][point], None)
            if best.recipe:
                gained[point] = True
                records["ebits_lower"][point] = best.rate
                records["protocol"][point] = _attach(attachments, best.recipe.attachment())
    return Findings(records[gained], attachments, gained)
