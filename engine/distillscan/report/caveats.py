"""What a reader of a scan's verdicts should know about its inputs."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..answers.fragility import USUAL_ERROR, fragility
from ..model.certificates import ALL_COPIES
from ..model.records import Verdict
from ..model.scope import Scope
from ..store.results import ResultFile
from ..wording.obstacles import size_obstacle
from .radii import stored_witness_radii, too_coarse_for_witness
from .review import certified_copies, review

MOST_FAULTS = 1000  # unphysical points that are asked for their reason
SAMPLED = 16  # proofs of a large file whose radius is worked out


def _unphysical(results: ResultFile, rows: np.ndarray) -> str:
    scan = results.scan
    faults = {row: scan.source.fault(scan.grid, row) for row in rows[:: 1 + len(rows) // MOST_FAULTS]}
    ((commonest, count),) = Counter(fault for fault, _ in faults.values()).most_common(1)
    row = next(row for row in faults if faults[row][0] == commonest)
    share = "all" if count == len(faults) else f"{count / len(faults):.0%}"
    return f"unphysical, {share} of them as at {scan.grid.describe(row)}: {commonest.describe(faults[row][1])}"


def _weakest_proof(results: ResultFile, cut_index: int, verdicts: np.ndarray, margins: np.ndarray) -> Iterator[str]:
    """Of a file that is too large to go through, it names a weak one."""
    distils = verdicts == Verdict.DISTILLABLE
    rows = np.flatnonzero(distils.any(axis=1))
    fewest = distils.argmax(axis=1)
    certificate_radii = review(results).certificate_radii
    if certificate_radii is None:
        which = "a weak proof"
        radii = np.full(len(verdicts), np.nan)
        rows = np.sort(rows[np.argsort(margins[rows, fewest[rows]])[:SAMPLED]])
    else:
        which = "the weakest witness or certificate"
        radii = certificate_radii[:, cut_index].copy()
    radii[rows] = np.fmin(radii[rows], stored_witness_radii(results, cut_index, rows, fewest[rows] + 1))
    if (radii < USUAL_ERROR).any():
        weakest = int(np.nanargmin(radii))
        yield f"{which}, at {results.scan.grid.describe(weakest)}, {fragility(radii[weakest])}"


def _certificates(results: ResultFile, cut_index: int, verdicts: np.ndarray) -> Iterator[str]:
    scan = results.scan
    up_to = certified_copies(results)[:, cut_index]
    up_to = up_to[up_to < ALL_COPIES]  # the closing words count the others
    weak = results["certificate/weak"].reshape(scan.grid.size, -1)[:, cut_index]
    most = up_to.max(initial=0)
    if most > scan.search.copies:
        beyond = np.count_nonzero(up_to > scan.search.copies)
        at_most = np.count_nonzero(up_to == most)
        yield f"{beyond:,} point(s) are undistillable for more copies than were searched; {at_most:,} for {most:,}"
    count = np.count_nonzero(weak)
    if count:
        yield f"at {count:,} point(s) a further certificate was found, but the input's precision is too coarse for it"
    limits = [size_obstacle(scan.targets[cut_index], n) for n in (1, min(2, scan.search.proof_copies))]
    if any(limits) and (verdicts == Verdict.UNDECIDED).any():
        yield limits[0] or limits[1]


def caveats(results: ResultFile, cut_index: int, verdicts: np.ndarray, margins: np.ndarray) -> Iterator[str]:
    """For one cut's verdicts and margins, each of shape (points, copies)."""
    scan = results.scan
    rows = np.flatnonzero(verdicts[:, 0] == Verdict.UNPHYSICAL)
    if len(rows):
        yield _unphysical(results, rows)
    scopes = review(results).ppt_scopes[:, cut_index]
    count = np.count_nonzero((scopes == Scope.SOME_MATRIX) | (scopes == Scope.AS_GIVEN))
    if count:
        yield f"at {count:,} point(s), ppt rests on the input's precision: NPT matrices lie within it too"
    count = np.count_nonzero(too_coarse_for_witness(results, cut_index))
    if count:
        yield f"at {count:,} undecided point(s) a witness was found, but the input's precision is too coarse for it"
    if scan.search.proof_copies:
        yield from _certificates(results, cut_index, verdicts)
    if scan.source.precision_assumed and not scan.source.error_is_unknown:
        yield from _weakest_proof(results, cut_index, verdicts, margins)
