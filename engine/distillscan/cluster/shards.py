"""Which share of a scan a job does. Shares need no coordinator, and any count can finish any other."""

import itertools
import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ..errors import InputError, brief

# Variables for a task's number and its array's first, last and step; a missing first means 1.
ARRAYS = [
    ("SLURM_ARRAY_TASK_ID", "SLURM_ARRAY_TASK_MIN", "SLURM_ARRAY_TASK_MAX", "SLURM_ARRAY_TASK_STEP"),
    ("SGE_TASK_ID", "SGE_TASK_FIRST", "SGE_TASK_LAST", "SGE_TASK_STEPSIZE"),
    ("LSB_JOBINDEX", "", "LSB_JOBINDEX_END", "LSB_JOBINDEX_STEP"),
    ("PBS_ARRAY_INDEX", "", "", ""),
    ("PBS_ARRAYID", "", "", ""),
]
RANKS = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
]
SHARD_VARIABLES = (*filter(None, itertools.chain(*ARRAYS, *RANKS)), "SLURM_ARRAY_TASK_COUNT", "SLURM_NTASKS")


def scattered(count: int, positions: range) -> Iterator[int]:
    """A stretch of the numbers below `count`, ordered by golden-ratio steps.

    Any stretch samples cheap and costly regions alike, which balances shards and steadies the ETA.
    """
    stride = max(1, round(count * (math.sqrt(5) - 1) / 2))
    while math.gcd(stride, count) != 1:
        stride += 1
    return (position * stride % count for position in positions)


@dataclass(frozen=True)
class Shard:
    index: int = 0
    count: int = 1
    ranks: int = 0  # if they share another number of shards: each then takes every so-many-th, and perhaps none

    def each(self) -> "list[Shard]":
        return [Shard(index, self.count) for index in range(self.index, self.count, self.ranks or self.count)]

    @property
    def tag(self) -> str:
        return f"{self.index}of{self.count}"

    @classmethod
    def from_tag(cls, tag: str) -> "Shard | None":
        if not re.fullmatch(r"\d+of\d+", tag):
            return None
        index, count = tag.split("of")
        return cls(int(index), int(count))

    def may_share_work_with(self, tag: str) -> bool:
        other = Shard.from_tag(tag)
        return other is None or other == self or other.count != self.count

    def units(self, total: int) -> Iterator[int]:
        return scattered(total, range(self.index * total // self.count, (self.index + 1) * total // self.count))


def format_ranges(numbers: list[int]) -> str:
    """Such as 0-3,7, which is also Slurm's way."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _array_task(numbers: Mapping[str, int], count: int | None) -> Shard | None:
    for name, first_name, last_name, step_name in ARRAYS:
        if name not in numbers or (name == "LSB_JOBINDEX" and not numbers[name]):
            continue
        slurm = name.startswith("SLURM")
        first = numbers.get(first_name, 0 if slurm else 1)
        step = numbers.get(step_name) or 1
        if count:  # whether an array counts from 0 or from 1, this gives each shard once
            last = numbers.get(last_name, numbers[name])
            # Numbers that fit the count name shards themselves, as when some are submitted again.
            if last <= count and last - first < count:
                step = 1
            lowest = 1 if name.startswith(("SGE", "LSB")) else 0
            return Shard((numbers[name] - lowest) // step % count, count)
        size = numbers.get("SLURM_ARRAY_TASK_COUNT") if slurm else None
        if last_name not in numbers and not size:
            cause = f"{last_name} is not" if last_name else "PBS does not tell a task its array's size"
            raise InputError(f"{name} is set, but {cause}; give the number of shards as --shard auto/N")
        last = numbers.get(last_name, first + step * ((size or 1) - 1))
        tasks = range(first, last + 1, step)
        if numbers[name] not in tasks or size not in (None, len(tasks)):
            raise InputError(f"the array of {name} has gaps; give the full number of shards as --shard auto/N")
        return Shard(tasks.index(numbers[name]), len(tasks))
    return None


def _detect(environment: Mapping[str, str], count: int | None) -> Shard:
    numbers = {name: int(value) for name, value in environment.items() if re.fullmatch(r"[0-9]{1,18}", value)}
    task = _array_task(numbers, count)
    rank_variables = list(RANKS)
    if not task:  # a batch script has these two as well, so inside an array they prove no srun
        rank_variables.append(("SLURM_PROCID", "SLURM_NTASKS"))
    for name, size_name in rank_variables:
        if name in numbers and numbers[name] < numbers.get(size_name, 0):
            size = numbers[size_name]
            if not task and count not in (None, size):
                return Shard(numbers[name], count or size, ranks=size)
            task = task or Shard()
            return Shard(task.index * size + numbers[name], task.count * size)
    if task:
        return task
    for name, size_name in RANKS:
        if name in numbers:
            raise InputError(f"{name} is set, but {size_name} is not; use --shard I/N")
    names = ", ".join(variables[0] for variables in [*ARRAYS, *RANKS])
    raise InputError(f"--shard auto found no array task or rank: none of {names} is set; use --shard I/N")


def parse_shard(text: str, environment: Mapping[str, str] = os.environ) -> Shard:
    parts = re.fullmatch(r"(auto|[0-9]{1,9})(?:/([1-9][0-9]{0,8}))?", str(text).strip().lower())
    if parts and parts[1] == "auto":
        return _detect(environment, int(parts[2]) if parts[2] else None)
    if not parts or not parts[2] or int(parts[1]) >= int(parts[2]):
        raise InputError(f"shard must be I/N with I from 0 to N − 1, auto or auto/N, not {brief(text)}")
    return Shard(int(parts[1]), int(parts[2]))
