"""Writing a result file from tables, a slab of the grid at a time. docs/results.md gives the layout."""

import json
import platform
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import h5py
import numpy as np

from ..model.attachments import NO_KEY, Attachment
from ..model.records import (
    PROOF_FIELDS,
    RATE_FIELDS,
    Verdict,
    by_copies,
    copies_field,
    possible_verdicts,
    reported_hits,
    reported_verdicts,
    reported_x,
)
from ..model.scan import Scan
from ..states.sources.source import to_pairs
from ..version import VERSION
from . import hdf5
from .attachments import name_attachment_axes, write_attachments
from .checksums import write_checksums
from .definition import write_scan
from .seal import seal

_NO_ATTACHMENTS: dict[int, Attachment] = {}
BLOCK_BYTES = 2**23  # of records handled at a time
CHUNK_BYTES = 2**19
PACKED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}

DESCRIPTIONS = {
    "verdict": "what is proved about this many copies",
    "x": "X_1212 of the stored planes where distillable, else 0",
    "margin": "best signed X_1212 found",
    "starts": "random starts climbed",
    "hits": "starts that reached the best margin",
    "seal": "checksum of the point's coordinates, verdict, numbers and witness",
    "min_pt_eigenvalue": "smallest eigenvalue of one copy's partial transpose",
    "negativity": "sum of the negative eigenvalues of one copy's partial transpose, in magnitude",
    "angles_a": "U_CS angles of A's plane",
    "angles_b": "U_CS angles of B's plane",
    "factor_a": "A of the witness psi = A B^T",
    "factor_b": "B of the witness psi = A B^T",
    "undistillable_up_to": "most copies proved undistillable by a certificate",
    "best": "key of the point's certificate, or 0",
    "weak": "key of a certificate for more copies that does not cover the state's uncertainty, or 0",
    "threshold": "value of the varied parameter at the edge of proved distillability",
    "side": "+1 if the values above the threshold distil, -1 if those below do, 0 without a threshold",
    "crossings": "edges of distillability seen in the range; the threshold is the lowest",
    "undistillable_at": "value nearest to the threshold that is proved undistillable",
    "ppt_at": "last PPT value beside NPT ones",
    "ppt_side": "+1 if the values above ppt_at are PPT, -1 if those below are; without an edge, +1 if all are",
    "states": "key of the states that the function gave at the reported values, or 0",
    "b_plain": "lower bound B on the m-concurrence, in the given basis",
    "b_opt": "lower bound B_opt on the m-concurrence, in the best local bases found",
    "lambda_a": "U_C angles of A's best basis",
    "lambda_b": "U_C angles of B's best basis",
    "ebits_lower": "ebits a copy that the stored protocol yields at least",
    "ebits_upper": "ebits a copy that no protocol exceeds",
    "protocol": "key of the protocol behind ebits_lower, or 0",
    "sigma": "key of the sigma of Rains' bound behind ebits_upper, or 0",
}
BOUND_NAMES = {
    "b_plain": "bound/b_plain",
    "b_opt": "bound/b_opt",
    "bound_a": "bound/lambda_a",
    "bound_b": "bound/lambda_b",
}
PROOF_DATASETS = dict(zip(PROOF_FIELDS, ("undistillable_up_to", "certificate/best", "certificate/weak"), strict=True))
RATE_DATASETS = dict(zip(RATE_FIELDS, ("ebits_lower", "ebits_upper", "rate/protocol", "rate/sigma"), strict=True))
LEVEL_TYPES = {"verdict": "i1", "x": "f8", "margin": "f8", "starts": "i8", "hits": "i8", "seal": "u4"}
POINT_NAMES = ("min_pt_eigenvalue", "negativity")
WITNESS_NAMES = ("angles_a", "angles_b", "factor_a", "factor_b")
SEALED_NAMES = ("verdict", "x", "margin", "starts", "hits")


class Records(Protocol):
    def read(self, rows: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Provenance:
    complete: bool
    created: float
    core_seconds: float
    budgets: list[list[int]]  # starts for each cut and copy number


def _processor() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    return next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())


def _stamp(file: h5py.File, provenance: Provenance) -> None:
    versions = {"distillscan": VERSION, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in ("numba", "numpy", "h5py")}
    for name, moment in [("started", provenance.created), ("finished", time.time())]:
        file.attrs[name] = datetime.fromtimestamp(moment, UTC).isoformat(timespec="seconds")
    file.attrs.update(versions=json.dumps(versions), cpu=_processor(), core_seconds=provenance.core_seconds)
    file.attrs.update(complete=int(provenance.complete), budgets=json.dumps(provenance.budgets))


def _packing(count: int) -> dict[str, Any]:
    """For a scale that counts levels: in long chunks it shrinks to almost nothing."""
    if count <= 1000:
        return {}
    return PACKED | {"compression_opts": 4, "chunks": (min(count, CHUNK_BYTES // 8),)}


def _scale(group: h5py.Group, name: str, values: Any, description: str) -> h5py.Dataset:
    scale = group.create_dataset(name, data=values, **_packing(len(values)))
    scale.make_scale(name)
    scale.attrs["long_name"] = description
    return scale


def add_variable(scan: Scan, group: h5py.Group, name: str, dtype: str, trailing: list[h5py.Dataset]) -> None:
    scales = [group.file[axis] for axis in scan.grid.axes] + trailing
    shape = tuple(len(scale) for scale in scales)
    rest = tuple(len(scale) for scale in trailing)
    options: dict[str, Any] = {}
    if all(shape) and (scan.grid.axes or np.prod(shape) > 1000):
        box = scan.grid.slab_shape(max(1, CHUNK_BYTES // (8 * int(np.prod(rest)))))
        options = {"chunks": box + rest, "fletcher32": True}
        if group.name == "/" or scan.keep != "all":  # angles do not compress, but gaps between them do
            options |= PACKED
        if name in WITNESS_NAMES:
            options["fillvalue"] = np.nan
    dataset = group.create_dataset(name, shape, dtype, **options)
    dataset.attrs["long_name"] = DESCRIPTIONS[name]
    for axis, scale in enumerate(scales):
        dataset.dims[axis].attach_scale(scale)


def declare_witnesses(file: h5py.File, scan: Scan, cuts: list[h5py.Dataset], copies: int) -> None:
    group = file.create_group(f"witness/{copies_field(copies)}")
    kind = _scale(group, "angle_kind", [0, 1], "0: rotation, 1: phase")
    column = _scale(group, "plane_column", [0, 1], "basis vector of the plane")
    part = _scale(group, "complex_part", [0, 1], "0: real, 1: imaginary")
    for side, d in zip("ab", _widest(scan), strict=True):
        levels = _scale(group, f"level_{side}", np.arange(d**copies), "basis state, first copy most significant")
        targets = _scale(group, f"target_{side}", np.arange(2, d**copies), "basis state rotated towards")
        add_variable(scan, group, f"angles_{side}", "f8", [*cuts, kind, column, targets])
        add_variable(scan, group, f"factor_{side}", "f8", [*cuts, levels, column, part])


def _declare_bounds(file: h5py.File, scan: Scan, cuts: list[h5py.Dataset]) -> None:
    group = file.create_group("bound")
    for name in ("b_plain", "b_opt"):
        add_variable(scan, file, name, "f8", [])
        add_variable(scan, group, name, "f8", cuts)
    for side, d in zip("ab", _widest(scan), strict=True):
        matrix = [_scale(group, f"{way}_{side}", np.arange(d), f"{way} of lambda") for way in ("row", "column")]
        add_variable(scan, group, f"lambda_{side}", "f8", cuts + matrix)


def _widest(scan: Scan) -> list[int]:
    return [max(target.dims[side] for target in scan.targets) for side in range(2)]


def declare_axes(file: h5py.File, scan: Scan) -> tuple[list[h5py.Dataset], h5py.Dataset]:
    """That of the cuts, if there is one, and that of the copies."""
    labels = np.array([target.cut.label for target in scan.targets], h5py.string_dtype())
    cuts = []
    if scan.has_cut_axis:
        cuts.append(_scale(file, "cut", labels, "parties on either side"))
    return cuts, _scale(file, "copies", np.arange(1, scan.search.copies + 1), "copies of the state")


def name_verdicts(dataset: h5py.Dataset, prove: bool) -> None:
    verdicts = possible_verdicts(prove)
    dataset.attrs["flag_values"] = np.array(verdicts, "i1")
    dataset.attrs["flag_meanings"] = " ".join(verdict.word for verdict in verdicts)


def _declare(file: h5py.File, scan: Scan) -> None:
    cuts, copies = declare_axes(file, scan)
    for name, dtype in LEVEL_TYPES.items():
        add_variable(scan, file, name, dtype, [*cuts, copies])
    name_verdicts(file["verdict"], scan.search.prove)
    for name in POINT_NAMES:
        add_variable(scan, file, name, "f8", cuts)
    if scan.keep != "none":
        for n in range(1, scan.search.copies + 1):
            declare_witnesses(file, scan, cuts, n)
    if scan.search.bound_starts:
        _declare_bounds(file, scan, cuts)
    if scan.search.prove:
        for path in PROOF_DATASETS.values():
            group, _, name = path.rpartition("/")
            add_variable(scan, file.require_group(group or "/"), name, "i8", cuts)
    if scan.search.rate_copies:
        for path in RATE_DATASETS.values():
            group, _, name = path.rpartition("/")
            add_variable(scan, file.require_group(group or "/"), name, "i8" if group else "f8", cuts)


def witness_columns(n_copy: np.ndarray, keep: str) -> dict[str, np.ndarray]:
    if keep == "none":
        return {}
    split = n_copy["angles_a"].shape[-1] + 2
    factors = to_pairs(n_copy["factors"])
    arrays = n_copy["angles_a"].copy(), n_copy["angles_b"].copy(), factors[:, :split], factors[:, split:]
    if keep == "distillable":
        for array in arrays:
            array[n_copy["verdict"] != Verdict.DISTILLABLE] = np.nan
    return dict(zip(WITNESS_NAMES, arrays, strict=True))


def sealed_with_proofs(scan: Scan, rows: np.ndarray, proof_numbers: list[np.ndarray]) -> list[np.ndarray]:
    """A certificate also holds for states nearby, so where only the file knows the state and its δ, they are sealed."""
    if "function" not in scan.source.description and not scan.is_sample:
        return proof_numbers
    matrices, deltas = scan.source.states(scan.grid, rows)
    return [*proof_numbers, to_pairs(matrices), deltas]


def _columns(scan: Scan, rows: np.ndarray, records: np.ndarray) -> dict[str, np.ndarray]:
    """Each dataset's values for these rows of one cut."""
    columns = {name: records[name] for name in POINT_NAMES}
    if scan.search.bound_starts:
        columns |= {name: records[field] for field, name in BOUND_NAMES.items()}
    if scan.search.rate_copies:
        columns |= {name: records[field] for field, name in RATE_DATASETS.items()}
    per_copy_number = []
    place = list(scan.grid.coordinates(rows).values())
    if scan.search.prove:
        columns |= {name: records[field] for field, name in PROOF_DATASETS.items()}
        place += sealed_with_proofs(scan, rows, [records[field] for field in PROOF_DATASETS])
    for n, n_copy in enumerate(by_copies(records), start=1):
        numbers = {name: n_copy[name] for name in ("margin", "starts")}
        numbers |= {"verdict": reported_verdicts(records, n), "x": reported_x(n_copy), "hits": reported_hits(n_copy)}
        witness = witness_columns(n_copy, scan.keep)
        numbers["seal"] = seal(len(rows), [*place, *(numbers[name] for name in SEALED_NAMES), *witness.values()])
        per_copy_number.append(numbers)
        columns |= {f"witness/{copies_field(n)}/{name}": values for name, values in witness.items()}
    return columns | {name: np.stack([numbers[name] for numbers in per_copy_number], -1) for name in LEVEL_TYPES}


def _side_by_side(arrays: list[np.ndarray]) -> np.ndarray:
    """Stacked on an axis of cuts, with NaN filling out those of smaller dims."""
    shape = np.max([array.shape for array in arrays], axis=0)
    whole = arrays[0].dtype.kind in "iu"  # a key does not fit into a double
    stacked = np.full((shape[0], len(arrays), *shape[1:]), 0 if whole else np.nan)
    for cut, array in enumerate(arrays):
        stacked[:, cut][tuple(map(slice, array.shape))] = array
    return stacked


class Layout(NamedTuple):
    """The datasets of one kind of scan."""

    declare: Callable[[h5py.File, Scan], None]
    columns: Callable[[Scan, np.ndarray, np.ndarray], dict[str, np.ndarray]]  # their values, for some rows of one cut
    key_names: tuple[str, ...]  # those that hold keys of attachments


POINTS = Layout(_declare, _columns, ("certificate/best", "certificate/weak", "rate/protocol", "rate/sigma"))


def write_results(
    path: Path,
    scan: Scan,
    tables: Sequence[Records],
    provenance: Provenance,
    attachment: Callable[[int], Attachment] = _NO_ATTACHMENTS.__getitem__,
    checkpoint: Callable[[], None] = lambda: None,
    layout: Layout = POINTS,
) -> None:
    """Create `path`. `checkpoint` is called between slabs, and may raise to stop."""
    with hdf5.create(path, finish=lambda written: write_checksums(written, checkpoint)) as file:
        write_scan(file, scan, checkpoint)
        _stamp(file, provenance)
        layout.declare(file, scan)
        keys: dict[int, None] = {}  # in the order of their first use
        point_bytes = sum(target.dtype.itemsize for target in scan.targets)
        for index, rows in scan.grid.slabs(max(1, BLOCK_BYTES // point_bytes)):
            checkpoint()
            cuts = [layout.columns(scan, rows.ravel(), table.read(rows.ravel())) for table in tables]
            columns = {name: _side_by_side([cut[name] for cut in cuts]) for name in cuts[0]}
            if scan.search.bound_starts:
                for name in ("b_plain", "b_opt"):
                    columns[name] = np.linalg.norm(columns[f"bound/{name}"], axis=1)
            for name in layout.key_names:
                if name in columns:
                    keys |= dict.fromkeys(columns[name][columns[name] != NO_KEY].tolist())
            for name, values in columns.items():
                dataset = file[name]
                if values.size and not (np.isnan(dataset.fillvalue) and np.isnan(values).all()):  # gaps take no room
                    dataset[index] = values.reshape(rows.shape + dataset.shape[rows.ndim :]).astype(dataset.dtype)

        def kept() -> Iterator[tuple[int, Attachment]]:
            for key in keys:
                checkpoint()
                yield key, attachment(key)

        if keys and scan.keep != "none":
            write_attachments(file.create_group("certificate/data"), kept())
            name_attachment_axes(file["certificate/data"])
