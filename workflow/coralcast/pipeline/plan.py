"""The studies of one run, checked before any job starts."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from coralcast.errors import InputError
from coralcast.files.extras import require_extras
from coralcast.files.studies import StudyFiles, find_files, read_study
from coralcast.names import slug
from coralcast.pipeline.fingerprint import stage_digests
from coralcast.projection.sweep_blocks import plan_blocks
from coralcast.results.columns import refuse_taken_names
from coralcast.shipped import shipped_studies, shipped_study
from coralcast.study.climate import SiteClimate
from coralcast.study.inputs import BlockInputs
from coralcast.study.loaded import Study
from coralcast.study.sweep_axes import HEAT_AXES


@dataclass(frozen=True)
class Plan:
    """A study, its files, and the digest of those that each stage reads."""

    study: Study
    files: StudyFiles
    digests: dict[str, str]

    @property
    def cmip_runs(self) -> dict[str, tuple[str, str]]:
        """The model and the experiment of each download, by its name in paths."""
        climate = self.study.settings.climate
        runs = climate.cmip.runs if climate and climate.cmip else []
        return {slug(" ".join(run)): run for run in runs}

    @cached_property
    def climates(self) -> dict[str, SiteClimate]:
        """By each site's name in paths."""
        return {site_slug(name): climate for name, climate in self.study.climates.items()}

    @cached_property
    def blocks(self) -> dict[str, BlockInputs]:
        """Those of the sweep, by their names in paths."""
        inputs = self.study.sweep_inputs
        return plan_blocks(inputs) if inputs else {}

    @cached_property
    def actions(self) -> dict[str, str]:
        """Their names, by their names in paths."""
        return {slug(name): name for name in self.study.settings.actions}

    def block_at(self, block: str, site: str) -> BlockInputs:
        climate = self.climates[site] if self.sweep_sources else None
        return self.blocks[block].model_copy(update={"climate": climate})

    @cached_property
    def sweep_sources(self) -> set[str]:
        """The stages of the climate that the sweep's blocks depend on."""
        settings = self.study.settings
        if not (settings.sweep and settings.sweepable.under_heat):
            return set()
        if set(settings.sweep.names).isdisjoint(HEAT_AXES):
            return {"heat" if "stress_dhw" in settings.sweep.names else "stress"}
        # The heat is worked out afresh, but the study's own tells when a table has changed.
        return {"heat", *filter(self.has, ("observations", "netcdf"))}

    def has(self, part: str) -> bool:
        settings = self.study.settings
        climate = settings.climate
        parts = {
            "populations": settings.has_populations,
            "census": settings.census,
            "climate": climate,
            "futures": climate and climate.has_futures,
            "future_heat": climate and climate.has_futures and not climate.probability,
            "by_degree": settings.projection.by_degree,
            "observations": settings.observed_climate,
            "coraltemp": climate and climate.coraltemp,
            "netcdf": self.files.netcdf or self.cmip_runs,
            "archives": self.files.netcdf or (climate and climate.download),
        }
        return bool(parts[part])

    def paths(self, stage: str) -> list[str]:
        """Relative, so that moving the folder reruns nothing.

        Snakemake would take braces for a wildcard, so only the digest tracks a path that has them.
        """
        paths = [os.path.relpath(source.path.resolve()) for source in getattr(self.files, stage)]
        return [path for path in dict.fromkeys(paths) if "{" not in path]


def site_slug(name: str) -> str:
    return slug(name) if name else "site"


def plan_studies(wanted: object) -> dict[str, Plan]:
    """`wanted` is a shipped study's name, `all`, a path, or a list of those."""
    plans: dict[str, Plan] = {}
    for each in wanted if isinstance(wanted, list) else [wanted]:
        for path in _paths(str(each)):
            study = read_study(path)
            _check_name(study, plans)
            refuse_taken_names(study.settings.by, study.file.name)
            require_extras(study)
            files = find_files(study)
            plans[study.name] = Plan(study, files, stage_digests(files))
    return plans


def _paths(wanted: str) -> Sequence[Path]:
    path = Path(wanted).expanduser()
    if path.is_file() or path.suffix in (".yaml", ".yml") or len(path.parts) > 1:
        return [path]
    if wanted == "all":
        return list(shipped_studies().values())
    return [shipped_study(wanted, otherwise=" For your own, give the path of its YAML file.")]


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
