"""What a step of the pipeline is, and what its jobs ask a cluster for."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coralcast.results.tables import TABLES
from coralcast.shipped import ROOT
from coralcast.steps.handover import WORK, Result
from coralcast.steps.plan import Plan, Size

Arguments = dict[str, Any]
Jobs = Callable[[Plan], Mapping[Any, str]]
"""For each job of a step, what it is for and its name in paths."""
Needs = Callable[[Size], tuple[float, float]]
"""The megabytes and minutes that a job asks a cluster for, over the base."""

# Python and its libraries, and starting them from a shared disk.
_BASE_MB, _BASE_MINUTES = 800, 10


@dataclass(frozen=True, eq=False)
class Step:
    arguments: Callable[[Plan, Any], Arguments]
    each: Jobs | None = None
    """By default there is one job for the study."""
    when: Callable[[Plan], object] = lambda _: True
    """Whether a study has the step."""
    files: str = ""
    """The users' files that it reads, as a field of `StudyFiles`."""
    suffix: str = ""
    """That of its result, if it is one file and not a folder."""
    needs: Needs = lambda _: (0, 0)
    on_cluster: bool = False
    """The other steps take less time than their wait in the queue would."""
    is_checkpoint: bool = False
    """Whether its result decides which jobs follow."""

    @property
    def name(self) -> str:
        return self.arguments.__name__

    @property
    def script(self) -> Path:
        return ROOT / "scripts" / f"{self.name}.py"

    @property
    def tables(self) -> Iterable[str]:
        return TABLES.get(self.name, ())

    def output(self, folder: Path, job: str) -> Path:
        """Where a job's result goes, in a study's folder."""
        return Path(f"{folder / WORK / self.name / job}{self.suffix}")

    def jobs(self, plan: Plan) -> dict[Any, Result]:
        """The result of each of the study's jobs, by what the job is for."""
        if self.name not in plan.jobs:
            names = {} if not self.when(plan) else self.each(plan) if self.each else {None: ""}
            plan.jobs[self.name] = {
                key: Result(self.name, key, self.output(plan.folder, name))
                for key, name in names.items()
            }
        return plan.jobs[self.name]

    def of(self, plan: Plan, key: Hashable = None) -> Result | None:
        return self.jobs(plan).get(key)

    def every(self, plan: Plan) -> list[Result]:
        return list(self.jobs(plan).values())

    def asks_for(self, size: Size, attempt: int) -> tuple[int, int]:
        """Megabytes and minutes: generous, and doubled at each retry."""
        mb, minutes = self.needs(size)
        times = 2 ** (attempt - 1)
        return times * math.ceil(_BASE_MB + mb), times * math.ceil(_BASE_MINUTES + minutes)


def per_mb(mb: float, minutes: float) -> Needs:
    """For each megabyte that a job reads."""
    return lambda size: (mb * size.input_mb, minutes * size.input_mb)


def resampling(times: float = 1) -> Needs:
    return lambda size: (
        200 * size.input_mb + 20 * size.resamples,
        times * size.resamples * (size.fit + 3 * size.kernel),
    )


def eigen_analysis(size: Size) -> tuple[float, float]:
    return (
        20 * size.kernel + 50 * size.resamples * size.bins + 5 * size.input_mb,
        3 * size.resamples * size.kernel + size.input_mb,
    )


def projecting(memory: float = 1, times: float = 1) -> Needs:
    return lambda size: (
        memory * (size.members * (150 * size.trajectories + 20 * size.kernel) + 5 * size.input_mb),
        times * 3 * size.members * size.trajectories * size.kernel * size.kinds_of_year,
    )
