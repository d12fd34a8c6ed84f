"""What a search knows about each state, as NumPy records, and how two searches' findings combine."""

import enum
import functools

import numpy as np

from ..errors import InputError
from ..quantities import format_bytes

MAX_COPIES = 24
CLEARLY_POSITIVE = 1e-12  # relative to a typical margin
MAX_LEVELS = 2**21  # of one party's copies together


class Verdict(enum.IntEnum):
    """The codes in result files; they never change."""

    PENDING = 0
    UNPHYSICAL = 1
    PPT = 2
    UNDECIDED = 3
    DISTILLABLE = 4
    UNDISTILLABLE = 5  # reported only: a record keeps its search's verdict, beside `undistillable_up_to`

    @property
    def word(self) -> str:
        return self.name.lower()


VERDICT_WORDS = np.array([verdict.word for verdict in Verdict])  # indexed by code


def possible_verdicts(prove: bool) -> list[Verdict]:
    if prove:
        return list(Verdict)
    return [verdict for verdict in Verdict if verdict != Verdict.UNDISTILLABLE]


def copies_field(copies: int) -> str:
    return f"n{copies}"


def witness_fields(dims: tuple[int, int], copies: int) -> list[list[tuple]]:
    """For each copy number."""
    if max(dims) ** copies > MAX_LEVELS:
        size = format_bytes(32.0 * max(dims) ** copies)
        raise InputError(
            f"{copies} copies give a party {max(dims) ** copies:,} levels, and each vector {size} of memory; "
            f"the limit is {MAX_LEVELS:,} levels"
        )
    return [
        [
            ("angles_a", "<f8", (2, 2, dims[0] ** n - 2)),
            ("angles_b", "<f8", (2, 2, dims[1] ** n - 2)),
            ("factors", "<c16", (dims[0] ** n + dims[1] ** n, 2)),  # A above B, for the witness ψ = A Bᵀ
        ]
        for n in range(1, copies + 1)
    ]


def blank(dtype: np.dtype, count: int) -> np.ndarray:
    """Records that know nothing yet: pending, with NaN for every real number."""
    return np.repeat(_blank_bytes(dtype), count, axis=0).view(dtype).reshape(count)


@functools.lru_cache(64)
def _blank_bytes(dtype: np.dtype) -> np.ndarray:
    records = np.zeros(1, dtype)
    for name in dtype.names or ():
        if dtype[name].names:
            records[name] = blank(dtype[name], 1)
        elif dtype[name].base.kind == "c":
            records[name] = complex(np.nan, np.nan)
        elif dtype[name].base.kind == "f":
            records[name] = np.nan
    return records.view(np.uint8)[None]


def adopted(dtype: np.dtype, records: np.ndarray) -> np.ndarray:
    """As another type of record: fields go by name, and those that are new stay blank."""
    if records.dtype == dtype:
        return records
    wider = blank(dtype, len(records))
    for name in set(dtype.names or ()) & set(records.dtype.names or ()):
        if dtype[name].names:
            wider[name] = adopted(dtype[name], records[name])
        else:
            wider[name] = records[name]
    return wider


def by_copies(records: np.ndarray) -> list[np.ndarray]:
    """Views of the results for each copy number, from one upwards."""
    return [records[name] for name in records.dtype.names or () if records.dtype[name].names]


def same_optimum(first: np.ndarray, second: np.ndarray, unit: float = 1.0) -> np.ndarray:
    """Whether two values agree as well as converged climbs do; `unit` is a typical value's size."""
    with np.errstate(invalid="ignore"):
        return abs(first - second) <= 1e-5 * np.minimum(abs(first), abs(second)) + 1e-7 * unit


def typical_margin(n_copy: np.ndarray) -> float:
    """(dA·dB)⁻ⁿ, the size of the entries of a projected block."""
    return 1 / ((n_copy["angles_a"].shape[-1] + 2) * (n_copy["angles_b"].shape[-1] + 2))


def shows_witness(n_copy: np.ndarray) -> np.ndarray:
    """Where the margin is positive by more than rounding, proved or not."""
    return n_copy["margin"] > CLEARLY_POSITIVE * typical_margin(n_copy)


def is_clearly_positive(margins: np.ndarray, order: int) -> np.ndarray:
    """Likewise, for margins whose last axis is the copies."""
    return margins * float(order) ** np.arange(1, margins.shape[-1] + 1) > CLEARLY_POSITIVE


def _has_field(records: np.ndarray, name: str) -> bool:
    return name in (records.dtype.names or ())


def combine_n_copy(known: np.ndarray, fresh: np.ndarray) -> np.ndarray:
    """For one copy number: fold `fresh` into `known`, in place. Returns where it is not the same optimum again."""
    rise = fresh["verdict"] - known["verdict"]
    higher = np.nan_to_num(fresh["margin"], nan=-np.inf) > np.nan_to_num(known["margin"], nan=-np.inf)
    better = (rise > 0) | ((rise == 0) & higher)
    same = same_optimum(known["margin"], fresh["margin"], typical_margin(known))
    starts = known["starts"] + fresh["starts"]
    hits_of_better = np.where(better, fresh["hits"], known["hits"])
    hits = np.where(same, known["hits"] + fresh["hits"], hits_of_better)
    known[better] = fresh[better]
    known["starts"] = starts
    known["hits"] = hits
    return (rise > 0) | (better & ~same)


def proved_copies(records: np.ndarray) -> np.ndarray:
    """The most copies that are proved undistillable."""
    if _has_field(records, "certificate"):
        return records["undistillable_up_to"]
    return np.zeros(len(records), int)


def provable_copies(records: np.ndarray, most: int) -> np.ndarray:
    """The most copies that could be: none unless the state is NPT, and fewer than any witness needs."""
    ceilings = np.where(records["n1"]["verdict"] == Verdict.UNDECIDED, most, 0)
    for n, n_copy in enumerate(by_copies(records), start=1):
        witnessed = (n_copy["verdict"] == Verdict.DISTILLABLE) | shows_witness(n_copy)
        ceilings[witnessed] = ceilings[witnessed].clip(max=n - 1)
    return ceilings


def open_copies(records: np.ndarray) -> np.ndarray:
    """The most copies for which nothing is proved either way; 0 if there are none."""
    most = np.zeros(len(records), int)
    for n, n_copy in enumerate(by_copies(records), start=1):
        most[n_copy["verdict"] == Verdict.UNDECIDED] = n
    return np.where(most > proved_copies(records), most, 0)


def reported_verdicts(records: np.ndarray, copies: int) -> np.ndarray:
    verdicts = records[copies_field(copies)]["verdict"]
    if not _has_field(records, "certificate"):
        return verdicts
    certified = (verdicts == Verdict.UNDECIDED) & (proved_copies(records) >= copies)
    return np.where(certified, Verdict.UNDISTILLABLE, verdicts)


def reported_x(n_copy: np.ndarray) -> np.ndarray:
    """The margin where distillable, NaN where there is no state or no result, else 0."""
    x = np.where(n_copy["verdict"] == Verdict.DISTILLABLE, np.maximum(n_copy["margin"], 0.0), 0.0)
    return np.where(n_copy["verdict"] <= Verdict.UNPHYSICAL, np.nan, x)


def reported_hits(n_copy: np.ndarray) -> np.ndarray:
    """Records count random starts alone; an optimum that only a carried witness reached has one hit."""
    return np.maximum(n_copy["hits"], n_copy["starts"] > 0)
