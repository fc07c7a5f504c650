"""A study whose file has been read, and the part of it that each stage needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from coralcast.errors import InputError
from coralcast.study.census import CensusSettings
from coralcast.study.climate import ExtractionInputs, ObservationInputs, SiteClimate
from coralcast.study.inputs import (
    CensusInputs,
    ContrastInputs,
    FitInputs,
    LabelInputs,
    ProjectionInputs,
    ResampleInputs,
    SweepInputs,
    TableInputs,
)
from coralcast.study.schema import ReportInputs, StudySettings
from coralcast.study.site import Reef


@dataclass(frozen=True)
class Study:
    """Checked settings, and the file that their paths are relative to."""

    file: Path
    settings: StudySettings
    doubts: str = ""
    """A reminder of the questions in a drafted file that are not yet answered."""
    sites: Mapping[str, Reef] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.file.stem

    @property
    def cache(self) -> Path:
        """The folder of downloads."""
        climate = self.settings.climate
        assert climate is not None
        return climate.cache(self.file)

    @property
    def census_inputs(self) -> CensusInputs:
        settings, observed = self.settings, self.settings.observed_climate
        return CensusInputs(
            groups=settings.groups,
            exclude=settings.exclude,
            census=self._census,
            by=settings.by,
            reference=settings.reference,
            sites=tuple(self.sites),
            lambda_by_interval=settings.lambda_by_interval,
            environments=settings.environments,
            stress_dhw=observed.stress_dhw if observed else None,
            counts_recruits=settings.model.recruitment.method == "observed",
            start=settings.projection.start,
            effect_columns=settings.model.effect_columns,
            resamples_plots=settings.uncertainty.unit == "plot",
            fecundity=settings.model.fecundity.file,
            named_groups=settings.model.named_groups,
            compare_with=settings.compare_with,
        )

    @property
    def climates(self) -> dict[str, SiteClimate]:
        """By site. A study with a climate and no `sites` has one, with an empty name."""
        if not (climate := self.settings.climate):
            return {}
        shared = SiteClimate.model_construct(**dict(climate), every_site=tuple(self.sites))
        own = {
            name: {"name": name, "site": reef.place, "mmm": reef.mmm_c or climate.mmm}
            | ({"baseline": None, "observed_mmm": None} if reef.mmm_c else {})
            for name, reef in self.sites.items()
        }
        return {name: shared.model_copy(update=keys) for name, keys in (own or {"": {}}).items()}

    def observation_inputs(self, site: str) -> ObservationInputs:
        climate = self.climates[site]
        needs_dhw = self.settings.sorts_by_heat or not climate.has_futures
        return ObservationInputs(climate=climate, needs_dhw=needs_dhw)

    @property
    def extraction_inputs(self) -> ExtractionInputs:
        assert self.settings.climate is not None
        sites = {name: each.site for name, each in self.climates.items() if each.site}
        return ExtractionInputs(sites=sites, sea_within_km=self.settings.climate.sea_within_km)

    @property
    def fit_inputs(self) -> FitInputs:
        return FitInputs(
            model=self.settings.model,
            words=self.settings.size_words,
            environments=self.settings.environments,
        )

    @property
    def resample_inputs(self) -> ResampleInputs:
        return ResampleInputs(
            **dict(self.fit_inputs), uncertainty=self.settings.uncertainty, seed=self.settings.seed
        )

    @property
    def projection_inputs(self) -> ProjectionInputs:
        run = self.settings.projection.model_dump(exclude={"start"})
        return ProjectionInputs(**run, seed=self.settings.seed, words=self.settings.size_words)

    @property
    def sweep_inputs(self) -> SweepInputs | None:
        settings = self.settings
        if settings.sweep is None:
            return None
        return SweepInputs(
            sweep=settings.sweep,
            until=settings.projection.until,
            seed=settings.seed,
            bins=settings.model.bins,
            under_heat=settings.sweepable.under_heat,
            sorts_by_heat=settings.sorts_by_heat,
            site_column=settings.site_column,
        )

    @property
    def label_inputs(self) -> LabelInputs:
        return LabelInputs(simulated=self.settings.simulated, words=self.settings.size_words)

    @property
    def table_inputs(self) -> TableInputs:
        return TableInputs(
            **dict(self.label_inputs),
            doubts=self.doubts,
            by=self.settings.level_columns,
            site_column=self.settings.site_column,
            sites=tuple(self.sites),
            sweep=self.sweep_inputs,
        )

    @property
    def contrast_inputs(self) -> ContrastInputs:
        return ContrastInputs(reference=self.settings.reference)

    @property
    def report_inputs(self) -> ReportInputs:
        return ReportInputs(name=self.name, settings=self.settings)

    @property
    def _census(self) -> CensusSettings:
        if self.settings.census is None:
            raise InputError(self.file.name, "the study has no census.", "Add the key `census`.")
        return self.settings.census
