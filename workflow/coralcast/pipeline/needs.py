"""The memory and time that each job asks a cluster for: generous, and doubled on a retry."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from coralcast.pipeline.plan import Plan
from coralcast.projection.sweep_blocks import usual_seconds
from coralcast.study.schema import StudySettings

# Python and its libraries, and starting them from a shared disk.
_BASE_MB = 800
_BASE_MINUTES = 10
_USUAL_BINS = 200
_MIXED_MODEL_COST = 10


@dataclass(frozen=True)
class Size:
    """Of one job. The counts are in thousands."""

    plan: Plan
    inputs: Iterable[str]
    block: str | None = None

    @property
    def settings(self) -> StudySettings:
        return self.plan.study.settings

    @property
    def input_mb(self) -> float:
        """A file that is not yet made counts for nothing. Snakemake asks again when it is."""
        paths = (path for each in self.inputs for path in [Path(each), *Path(each).glob("**/*")])
        return sum(path.stat().st_size for path in paths if path.is_file()) / 1e6

    @property
    def resamples(self) -> float:
        return self.settings.uncertainty.resamples / 1000

    @property
    def trajectories(self) -> float:
        return self.settings.projection.trajectories / 1000

    @property
    def members(self) -> int:
        """The populations that a projection reads. Not in thousands."""
        return max(sum(path.endswith(".start.json") for path in map(str, self.inputs)), 1)

    @property
    def kinds_of_year(self) -> float:
        """Against the usual two."""
        return 20 if self.settings.projection.by_degree else 1

    @property
    def bins(self) -> float:
        return self.settings.most_bins / _USUAL_BINS

    @property
    def kernel(self) -> float:
        return self.bins**2

    @property
    def fit(self) -> float:
        """The cost of one, where a small census with no random effects has 1."""
        mixed = _MIXED_MODEL_COST if self.settings.effect_columns else 1
        return mixed * (1 + 20 * self.input_mb)

    @property
    def block_minutes(self) -> float:
        sweep = self.plan.study.sweep_inputs
        if not (sweep and self.block):
            return 0
        return usual_seconds(sweep, self.plan.blocks[self.block]) / 60

    @property
    def block_trajectories(self) -> float:
        return self.settings.sweep.trajectories / 1000 if self.settings.sweep else 0


Need = Callable[[Size], float]


def _files(mb: float, time: float) -> tuple[Need, Need]:
    """For each megabyte that a job reads."""
    return lambda size: mb * size.input_mb, lambda size: time * size.input_mb


_RESAMPLING: tuple[Need, Need] = (
    lambda size: 200 * size.input_mb + 20 * size.resamples,
    lambda size: size.resamples * (size.fit + 3 * size.kernel),
)
_ANALYSIS: tuple[Need, Need] = (
    lambda size: 20 * size.kernel + 50 * size.resamples * size.bins + 5 * size.input_mb,
    lambda size: 3 * size.resamples * size.kernel + size.input_mb,
)
_PROJECTION: tuple[Need, Need] = (
    lambda size: size.members * (150 * size.trajectories + 20 * size.kernel) + 5 * size.input_mb,
    lambda size: 3 * size.members * size.trajectories * size.kernel * size.kinds_of_year,
)
# Megabytes and minutes, over the base.
_NEEDS: dict[str, tuple[Need, Need]] = {
    "download_cmip": (lambda _: 0, lambda _: 1440),
    "download_coraltemp": (lambda _: 0, lambda _: 240),
    "read_census": _files(100, 0.5),
    "list_groups": _files(100, 0.5),
    "read_observations": _files(30, 0.2),
    # Of a NetCDF file, only the axes and one cell are read.
    "list_models": _files(0, 0.001),
    "extract_sst": (lambda _: 400, lambda size: 60 + 5000 * size.input_mb),
    "compute_dhw": _files(30, 0.2),
    "fit_stress": _files(30, 0.5),
    "fit_rates": (lambda size: 200 * size.input_mb, lambda size: size.fit + size.kernel),
    "resample_rates": _RESAMPLING,
    "trace_growth": (_RESAMPLING[0], lambda size: 10 * _RESAMPLING[1](size)),
    "build_kernels": (lambda size: 20 * size.kernel, lambda size: 0.1 * size.kernel),
    "analyse_kernels": _ANALYSIS,
    "compare_levels": _ANALYSIS,
    "compare_variants": (
        _RESAMPLING[0],
        lambda size: (1 + len(size.settings.variants)) * _RESAMPLING[1](size),
    ),
    "diagnose_model": (lambda size: 200 * size.input_mb + 20 * size.kernel, lambda s: s.kernel),
    "trace_acidification": (lambda size: 20 * size.kernel, lambda size: 20 * size.kernel),
    "trace_signatures": (lambda size: 20 * size.kernel, lambda size: 3 * size.kernel),
    "fit_heat": _RESAMPLING,
    "hindcast_census": (_RESAMPLING[0], lambda size: 10 * _RESAMPLING[1](size)),
    "check_rates": (lambda size: 300 + 200 * size.input_mb, lambda size: size.fit),
    "project_cover": _PROJECTION,
    "project_action": (lambda size: 2 * _PROJECTION[0](size), lambda s: 20 * _PROJECTION[1](s)),
    "split_variance": (_PROJECTION[0], lambda size: 10 * _PROJECTION[1](size)),
    "sweep_block": (
        lambda size: 150 * size.block_trajectories + 50 * size.kernel,
        lambda size: 4 * size.block_minutes,
    ),
    "draw_population": (lambda size: 20 * size.kernel + 50 * size.input_mb, _files(0, 0.5)[1]),
    "checksum_archives": (lambda _: 0, lambda _: 240),
    "write_tables": _files(20, 0.05),
    "draw_figures": _files(30, 0.1),
    "write_report": _files(30, 0.1),
}


def memory_mb(rule: str, size: Size, attempt: int) -> int:
    return math.ceil(_BASE_MB + _NEEDS[rule][0](size)) << (attempt - 1)


def minutes(rule: str, size: Size, attempt: int) -> int:
    return math.ceil(_BASE_MINUTES + _NEEDS[rule][1](size)) << (attempt - 1)
