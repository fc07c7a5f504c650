"""A study as the steps see it: which parts it has, which jobs, and how large each job is."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from coralcast.errors import InputError
from coralcast.io.addresses import file_entries
from coralcast.io.study_file import (
    StudyFiles,
    find_files,
    read_settings,
    read_study,
    require_extras,
)
from coralcast.names import typed_path
from coralcast.projection.sweep import plan_blocks, usual_seconds
from coralcast.results.tables import refuse_taken_names
from coralcast.shipped import shipped_studies, shipped_study
from coralcast.steps.fingerprints import stage_digests
from coralcast.steps.handover import Result
from coralcast.study.inputs import BlockInputs
from coralcast.study.load import Study
from coralcast.study.schema import StudySettings
from coralcast.study.sweep import HEAT_AXES

_USUAL_BINS = 200
_MIXED_MODEL_COST = 10


@dataclass(eq=False)
class Plan:
    """A study, and a way to the results that decide which jobs it has."""

    study: Study
    fetch: Callable[[Result], Any] = Result.read
    jobs: dict[str, dict[Hashable, Result]] = field(default_factory=dict)
    """Those of each step, once they are known."""

    @property
    def settings(self) -> StudySettings:
        return self.study.settings

    @property
    def folder(self) -> Path:
        return Path("results", self.study.name)

    @cached_property
    def files(self) -> StudyFiles:
        return find_files(self.study)

    @cached_property
    def digests(self) -> dict[str, str]:
        """Of the users' files that each stage reads."""
        return stage_digests(self.files)

    @cached_property
    def blocks(self) -> dict[str, BlockInputs]:
        """Those of the sweep, by their names in paths."""
        return plan_blocks(sweep) if (sweep := self.study.sweep_inputs) else {}

    @property
    def cmip_runs(self) -> Sequence[tuple[str, str]]:
        """The model and the experiment of each download."""
        climate = self.settings.climate
        return climate.cmip.runs if climate and climate.cmip else []

    @property
    def has_netcdf(self) -> bool:
        return bool(self.settings.climate and (self.files.netcdf or self.cmip_runs))

    @cached_property
    def swept_from(self) -> set[str]:
        """The last stages of the climate that the sweep's axes leave alone."""
        settings = self.settings
        if not (settings.sweep and settings.sweepable.under_heat):
            return set()
        if set(settings.sweep.names).isdisjoint(HEAT_AXES):
            needs_heat = "stress_dhw" in settings.sweep.names or settings.projection.by_degree
            return {"heat" if needs_heat else "stress"}
        # The heat is worked out afresh, but the study's own tells when a table has changed.
        return {"heat", "observed", "extracts"}


def plan_studies(wanted: object) -> dict[str, Plan]:
    """By name, each checked. `wanted` is a shipped study's name, `all`, a path, or a list."""
    plans: dict[str, Plan] = {}
    for each in wanted if isinstance(wanted, list) else [wanted]:
        for path in _paths(str(each)):
            study = read_study(path)
            _check_name(study, plans)
            plans[study.name] = plan = checked_plan(study)
            _ = plan.digests  # A file that cannot be read is refused before any job starts.
    return plans


def checked_plan(study: Study) -> Plan:
    """Refuses what can be seen to be wrong without reading the data."""
    refuse_taken_names(study.settings.by, study.file.name)
    study.settings.require_scales(study.file.name)
    require_extras(study)
    plan = Plan(study)
    _ = plan.files, plan.blocks
    return plan


def _paths(wanted: str) -> Sequence[Path]:
    path = typed_path(wanted)
    if path.is_file() or path.suffix in (".yaml", ".yml") or len(path.parts) > 1:
        return [path]
    if wanted == "all":
        return [path for path in shipped_studies().values() if _runs_offline(path)]
    return [shipped_study(wanted, otherwise=" For your own, give the path of its YAML file.")]


def _runs_offline(path: Path) -> bool:
    settings = read_settings(StudySettings, path)
    downloads = settings.climate and settings.climate.download
    return not (downloads or any(each.url for each in file_entries(settings)))


def _check_name(study: Study, others: dict[str, Plan]) -> None:
    if study.name.startswith(".") or set(study.name) & set("{}\\"):
        raise InputError(
            study.file.name,
            "a study is named after its file, and this name cannot name a folder of results.",
            "Rename the file, with no braces, backslashes or leading full stop.",
        )
    if study.name in others and not others[study.name].study.file.samefile(study.file):
        raise InputError(
            str(study.file),
            f"it would share results/{study.name} with {others[study.name].study.file}.",
            "Rename one of the two files.",
        )


@dataclass(frozen=True)
class Size:
    """What a job's memory and time depend on. Resamples and trajectories are in thousands."""

    plan: Plan
    inputs: Iterable[str]
    key: Any = None

    @cached_property
    def input_mb(self) -> float:
        """A file that is not yet made counts for nothing. Snakemake asks again when it is."""
        paths = (path for each in self.inputs for path in [Path(each), *Path(each).glob("**/*")])
        return sum(path.stat().st_size for path in paths if path.is_file()) / 1e6

    @property
    def resamples(self) -> float:
        return self.plan.settings.uncertainty.resamples / 1000

    @property
    def trajectories(self) -> float:
        return self.plan.settings.projection.trajectories / 1000

    @property
    def members(self) -> int:
        """The populations that a projection reads."""
        return max(sum(str(path).endswith(".start.json") for path in self.inputs), 1)

    @property
    def kinds_of_year(self) -> float:
        """Against the usual two."""
        return 20 if self.plan.settings.projection.by_degree else 1

    @property
    def bins(self) -> float:
        """Against the usual number."""
        return self.plan.settings.most_bins / _USUAL_BINS

    @property
    def kernel(self) -> float:
        return self.bins**2

    @property
    def fit(self) -> float:
        """The cost of one, where a small census with no random effects has 1."""
        mixed = _MIXED_MODEL_COST if self.plan.settings.effect_columns else 1
        return mixed * (1 + 20 * self.input_mb)

    def block(self) -> tuple[float, float]:
        """Of a job of a sweep: its trajectories, and its usual minutes."""
        sweep = self.plan.study.sweep_inputs
        assert sweep is not None
        seconds = usual_seconds(sweep, self.plan.blocks[self.key[1]])
        return sweep.sweep.trajectories / 1000, seconds / 60
