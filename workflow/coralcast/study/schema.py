"""The whole study file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from coralcast.errors import InputError, listed
from coralcast.names import folded, spelled_as
from coralcast.study.census import CensusSettings
from coralcast.study.climate import ClimateSettings, ExtractionInputs, ObservationInputs
from coralcast.study.environments import Environments
from coralcast.study.grouping import Grouping
from coralcast.study.inputs import (
    CensusInputs,
    FitInputs,
    LabelInputs,
    ProjectionInputs,
    ResampleInputs,
    TableInputs,
)
from coralcast.study.model import ModelSettings
from coralcast.study.projection import ProjectionSettings
from coralcast.study.section import Files, Section
from coralcast.study.size_words import AREA, SizeWords
from coralcast.study.uncertainty import UncertaintySettings


class StudySettings(Grouping):
    """The keys of a study file."""

    title: str | None = None
    """By default, the file's name."""
    description: str | None = None
    """Text for the top of the report, such as the credit for the data."""
    simulated: bool = False
    """Whether any of the data are simulated. The report and every figure then say so."""
    seed: Annotated[int, Field(ge=0)] = 1
    census: CensusSettings | None = None
    environments: Environments = {}
    model: ModelSettings = ModelSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    climate: ClimateSettings | None = None
    projection: ProjectionSettings = ProjectionSettings()
    compare_with: dict[str, Files] = {}
    """Name: a file of `group`, `environment` and `lambda`, to set beside the fitted λ."""

    @model_validator(mode="after")
    def _has_something_to_study(self) -> Self:
        if self.census is None and self.climate is None:
            raise ValueError(
                "it has neither `census` nor `climate`. "
                "The shortest study is `census: {files: [census.csv]}`."
            )
        return self

    @model_validator(mode="after")
    def _settings_tell_groups_apart(self) -> Self:
        """A name matches in any case, so one group's value would also go to its namesake."""
        for key, names in self.model.named_groups.items():
            for group in self.groups:
                name = spelled_as(group, names)
                namesakes = [each for each in self.groups if folded(each) == folded(group)]
                if name not in (None, group) and len(namesakes) > 1:
                    raise ValueError(
                        f"'{name}', under `{key}`, could mean any of the groups "
                        f"{listed(namesakes)}. Give each its own value there, or rename one."
                    )
        return self

    @model_validator(mode="after")
    def _thermometer_is_there(self) -> Self:
        if self.sorts_by_heat and not self.observed_climate:
            raise ValueError(
                "`environments` goes by observed heat, but there are no observations. "
                "Under `climate`, give `observed: FILE`, or `download: {coraltemp: true}`."
            )
        return self

    @property
    def sorts_by_heat(self) -> bool:
        return any(each.observed for each in self.environments.values())

    @property
    def observed_climate(self) -> ClimateSettings | None:
        return self.climate if self.climate and self.climate.has_observations else None

    @property
    def size_words(self) -> SizeWords:
        return self.census.files[0].size.words if self.census else AREA


class ReportInputs(Section):
    """The report describes the whole study."""

    name: str
    settings: StudySettings


@dataclass(frozen=True)
class Study:
    """Checked settings, and the file that their paths are relative to."""

    file: Path
    settings: StudySettings
    doubts: str = ""
    """A reminder of the questions in a drafted file that are not yet answered."""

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
    def observation_inputs(self) -> ObservationInputs:
        climate = self.settings.observed_climate
        assert climate is not None
        needs_dhw = self.settings.sorts_by_heat or not climate.has_futures
        return ObservationInputs(climate=climate, needs_dhw=needs_dhw)

    @property
    def extraction_inputs(self) -> ExtractionInputs:
        climate = self.settings.climate
        assert climate is not None
        assert climate.site is not None
        return ExtractionInputs(site=climate.site, sea_within_km=climate.sea_within_km)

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
    def label_inputs(self) -> LabelInputs:
        return LabelInputs(simulated=self.settings.simulated, words=self.settings.size_words)

    @property
    def table_inputs(self) -> TableInputs:
        return TableInputs(**dict(self.label_inputs), doubts=self.doubts)

    @property
    def report_inputs(self) -> ReportInputs:
        return ReportInputs(name=self.name, settings=self.settings)

    @property
    def _census(self) -> CensusSettings:
        if self.settings.census is None:
            raise InputError(self.file.name, "the study has no census.", "Add the key `census`.")
        return self.settings.census
