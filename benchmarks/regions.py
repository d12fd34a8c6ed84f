"""Proved regions: what they leave open, their price beside a map, and whether `check` ever contradicts them.

Two cores, and warm kernels. TOLERANCE coarsens the regions, GRID=9x5 shrinks the map, POINTS sets how many points of
each kind go to `check`, and CASES names some of the cases, with commas between them.
"""

import os
import tempfile
import tomllib
from pathlib import Path

import numpy as np

import distillscan
from common import dense_state, duration, in_process, print_table, timed
from cores import readme_map
from distillscan.answers.regions import map_of
from distillscan.model.certificates import ALL_COPIES
from distillscan.model.records import Verdict
from verdicts import random_states

WITHOUT_REGIONS = "9955747"
TOLERANCE = float(os.environ.get("TOLERANCE", 1e-4))
POINTS = int(os.environ.get("POINTS", 200))
INSIDE = 1e-6  # of the way from a piece's corner to its middle
BOX = {"b": (0.16, 0.2), "c": (0, 0.024)}
SCAN = """
import json, os, common, distillscan
seconds, run = common.timed(distillscan.run_scan, {scan}, {output!r}, workers=2, progress=False)
verifying, verification = common.timed(distillscan.verify, run.output)
assert verification
print(json.dumps({{"seconds": seconds, "verifying": verifying, "bytes": os.path.getsize(run.output)}}))
"""


def readme_box(tolerance):
    scan = tomllib.loads((Path(__file__).parents[1] / "scans/bc-regions.toml").read_text())
    scan["regions"]["tolerance"] = tolerance
    return scan


def measured(small, scan, output, released):
    """After a small scan, which compiles the kernels."""
    in_process(SCAN.format(scan=small, output=f"{output}-small.h5"), released, WITHOUT_REGIONS)
    return in_process(SCAN.format(scan=scan, output=f"{output}.h5"), released, WITHOUT_REGIONS)


def price_rows(ours, theirs, regions):
    ratio = ours["seconds"] / theirs["seconds"]
    yield "time", duration(ours["seconds"]), duration(theirs["seconds"]), f"{ratio:.2f}", "0.5"
    sizes = (f"{figures['bytes'] / 1e6:.2f} MB" for figures in (ours, theirs))
    yield "file", *sizes, f"{ours['bytes'] / theirs['bytes']:.2f}", "2 MB"
    ratio = ours["verifying"] / theirs["verifying"]
    yield "`verify`", duration(ours["verifying"]), duration(theirs["verifying"]), f"{ratio:.2f}", ""
    rng = np.random.default_rng(0)
    values = {name: rng.uniform(*ends, 10**6) for name, ends in BOX.items()}
    asking, _ = timed(regions.verdicts, repeats=5, **values)
    baseline, _ = timed(np.linalg.eigvalsh, random_states(10**5, 9), repeats=5)
    beside = f"`eigvalsh` on 10⁵ matrices, {duration(baseline)}"
    yield "a million verdicts", duration(asking), beside, f"{asking / baseline:.2f}", "3"


def bc(d):
    return lambda b, c: distillscan.family("bc", d=d, b=b, c=c).matrix


def with_noise(*seeds):
    """Random states with the weights p, q and r, and white noise for the rest."""
    parts = np.array([dense_state(seed=seed) for seed in seeds]) - np.eye(9) / 9

    def state(p, q, r=0.0):
        return np.eye(9) / 9 + np.tensordot([p, q, r][: len(parts)], parts, 1)

    return state


def open_shares(regions):
    return ", ".join(f"{share:.4%}" for share in regions.shares["undecided"]) + " open"


def exactly_three(regions):
    return f"{map_of(regions).exactly[2]:.4%} needs exactly three; {open_shares(regions)}"


def bracket(regions):
    least = regions.shares["distillable"][0]
    return f"{open_shares(regions)}; {least:.3%} to {least + regions.shares['undecided'][0]:.3%} distils"


def never(regions):
    return f"{regions.share_for_all:.4%} is NPT and never distils"


def cases():
    """Each has its states, the arguments of `regions`, what is measured, and the target."""
    two = with_noise(1, 2)
    three = with_noise(1, 2, 3)
    qutrits = {"dims": (3, 3)}
    box4 = {"b": (0.08, 0.11), "c": (0, 0.02)}
    return {
        "three-copies": (bc(3), ("bc", BOX, 3), {"d": 3}, exactly_three, "some needs exactly three"),
        "two-states": (two, (two, dict.fromkeys("pq", (0, 1))), qutrits, open_shares, "0.1% open"),
        "three-states": (three, (three, dict.fromkeys("pqr", (0, 1))), qutrits, bracket, "2% open"),
        "all-copies": (bc(4), ("bc", box4), {"d": 4, "prove_up_to": "all"}, never, "some never distils"),
    }


def trial_points(regions, rng):
    """In the unit box: for each region, random points, and points just inside its pieces' corners."""
    proved = map_of(regions)
    kinds = [(Verdict.UNPHYSICAL, 1), (Verdict.PPT, 1), (Verdict.UNDISTILLABLE, ALL_COPIES)]
    for n in range(1, proved.copies + 1):
        kinds += [(Verdict.DISTILLABLE, n), (Verdict.UNDISTILLABLE, n)]
    for kind in kinds:
        pieces = proved.pieces(*kind)
        if len(pieces):
            chosen = pieces[rng.integers(len(pieces), size=POINTS)]
            yield np.einsum("pv,pvk->pk", rng.dirichlet(np.ones(pieces.shape[1]), POINTS), chosen)
            corners = chosen[np.arange(POINTS), rng.integers(pieces.shape[1], size=POINTS)]
            yield corners + INSIDE * (chosen.mean(axis=1) - corners)


def contradictions(state, regions):
    """How many of the regions' claims `check` refutes, and how many it was given."""
    family = map_of(regions).family
    points = np.concatenate(list(trial_points(regions, np.random.default_rng(0))))
    values = family.values_at(points)
    claims = regions.verdicts(**dict(zip(family.names, values.T, strict=True)))
    rhos = np.array([state(*row) for row in values])
    is_state = np.linalg.eigvalsh(rhos)[:, 0] > -1e-13
    d = round(len(rhos[0]) ** 0.5)
    options = {"stop_at_proof": True, "progress": False}
    checked = np.full(claims.shape, "unphysical", object)
    checked[is_state] = distillscan.check_many(rhos[is_state], (d, d), regions.copies, **options).verdicts
    # One copy's certificates are cheap, and they are what could refute a false witness.
    proved = distillscan.check_many(rhos[is_state], (d, d), prove=True, **options).verdicts[:, 0]
    checked[is_state, 0] = proved
    refuting = {
        "unphysical": ["ppt", "undistillable", "distillable", "undecided"],
        "ppt": ["unphysical", "undistillable", "distillable"],
        "undistillable": ["unphysical", "distillable"],
        "distillable": ["unphysical", "ppt", "undistillable"],
    }
    refuted = sum(((claims == claim) & np.isin(checked, others)).sum() for claim, others in refuting.items())
    return f"{refuted} of {(claims != 'undecided').sum():,}"


def case_rows(names):
    for name, (state, arguments, options, measure, target) in cases().items():
        if name in names:
            seconds, regions = timed(distillscan.regions, *arguments, tolerance=TOLERANCE, **options)
            yield name, duration(seconds), measure(regions), target, contradictions(state, regions)


def main():
    names = os.environ.get("CASES", ",".join(["box", *cases()])).split(",")
    header = ["case", "time", "result", "target", "claims that `check` refutes"]
    rows = []
    if "box" in names:
        with tempfile.TemporaryDirectory() as folder:
            ours = measured(readme_box(0.05), readme_box(TOLERANCE), f"{folder}/box", released=False)
            theirs = measured(readme_map("5x3"), readme_map(os.environ.get("GRID")), f"{folder}/map", released=True)
            with distillscan.open_results(f"{folder}/box.h5") as results:
                regions = results.regions()
                prices = list(price_rows(ours, theirs, regions))
                refuted = contradictions(bc(3), regions)
                rows.append(("box", duration(ours["seconds"]), open_shares(regions), "0.02%, 3.2% open", refuted))
        print_table(
            "The README's box", ["measure", "regions", f"the map at {WITHOUT_REGIONS}", "ratio", "target"], prices
        )
    print_table("What regions prove", header, [*rows, *case_rows(names)])
