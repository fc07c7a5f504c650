"""A study whose file has been read, and the part of it that each stage needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coralcast.errors import InputError
from coralcast.names import PopulationName
from coralcast.study.census import CensusSettings, Environment, events_of
from coralcast.study.climate import ExtractionInputs, ObservationInputs, Reef, SiteClimate
from coralcast.study.inputs import (
    AcidificationInputs,
    ActionInputs,
    CensusInputs,
    ContrastInputs,
    DrawingInputs,
    EffectInputs,
    FitInputs,
    GroupInputs,
    HindcastInputs,
    LabelInputs,
    OutlookInputs,
    ProjectionInputs,
    RefitInputs,
    ResampleInputs,
    SurveyPlanInputs,
    SweepInputs,
    TableInputs,
    VariantInputs,
)
from coralcast.study.projection import UNLIMITED, Reach
from coralcast.study.schema import ReportInputs, StudySettings
from coralcast.study.simulation import Truth

_BY_INTERVAL = ("hindcast", "residuals", "model.class_edges_cm2")


@dataclass(frozen=True)
class Study:
    """Checked settings, and the file that their paths are relative to."""

    file: Path
    settings: StudySettings
    doubts: str = ""
    """A reminder of the questions in a drafted file that are not yet answered."""
    sites: Mapping[str, Reef] = field(default_factory=dict)
    truth: Truth | None = None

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
    def group_inputs(self) -> GroupInputs:
        settings = self.settings
        return GroupInputs(
            groups=settings.groups,
            exclude=settings.exclude,
            by=settings.by,
            environments=self._environments,
            start=settings.projection.start,
            needs={group: settings.needs_of(group) for group in settings.modelled},
            named_groups=settings.named_groups,
            compare_with=settings.compare_with,
            keeps_sizes=settings.size_signatures is not None,
            actions={
                name: each.reach for name, each in settings.actions.items() if each.reach != Reach()
            },
        )

    @property
    def census_inputs(self) -> CensusInputs:
        settings, observed = self.settings, self.settings.observed_climate
        methods = {model.recruitment.method for _, model in settings.every_model()}
        return CensusInputs(
            **dict(self.group_inputs),
            census=self._census,
            reference=settings.reference,
            sites=tuple(self.sites),
            lambda_by_interval=settings.lambda_by_interval,
            stress_dhw=observed.stress_dhw if observed else None,
            counts_recruits="observed" in methods,
            effect_columns=settings.effect_columns,
            resamples_plots=settings.uncertainty.unit == "plot",
            keeps_years=any(map(settings.asks_for, _BY_INTERVAL)),
            by_degree=settings.projection.by_degree is not None,
            at=settings.projection.at,
            connectivity=settings.projection.connectivity,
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

    def fit_inputs(self, name: PopulationName) -> FitInputs:
        return FitInputs(
            name=name,
            model=self.settings.model_for(name.group),
            words=self.settings.size_words,
            environments=self._environments,
            at=self.settings.projection.at,
            reference={
                header: level
                for header, level in self.settings.reference.items()
                if header in self.settings.needs_of(name.group).covariates
            },
        )

    def resample_inputs(self, name: PopulationName) -> ResampleInputs:
        how, seed = self.settings.uncertainty, self.settings.seed
        return ResampleInputs(**dict(self.fit_inputs(name)), uncertainty=how, seed=seed)

    def effect_inputs(self, name: PopulationName) -> EffectInputs:
        inputs = self.checked_inputs(name)
        roles = {header: self._census.role_of(header) for header in inputs.model.terms.headers}
        return EffectInputs(**dict(inputs), roles=roles)

    def survey_plan_inputs(self, name: PopulationName) -> SurveyPlanInputs | None:
        plan, model = self.settings.survey_plan, self.settings.model_for(name.group)
        more = {"year_effects": model.year_effects, "seed": self.settings.seed}
        return SurveyPlanInputs.model_validate(dict(plan) | more) if plan else None

    def variant_inputs(self, name: PopulationName) -> VariantInputs:
        variants = self.settings.variants_for(name.group)
        return VariantInputs(**dict(self.checked_inputs(name)), variants=variants)

    def checked_inputs(self, name: PopulationName) -> ResampleInputs:
        """Of the model that is projected, which is the one that the checks refit."""
        by_degree = self.settings.projection.by_degree is not None
        return self.resample_inputs(name).model_copy(update={"by_degree": by_degree})

    def hindcast_inputs(self, name: PopulationName) -> HindcastInputs:
        assert self.settings.hindcast is not None
        inputs = dict(self.checked_inputs(name))
        return HindcastInputs(**inputs, intervals=self.settings.hindcast)

    def acidification_inputs(self, name: PopulationName) -> AcidificationInputs:
        asked, storms = self.settings.acidification, self.settings.model_for(name.group).storms
        assert asked is not None
        strength = storms.substrate_mn_m2 if storms else None
        return AcidificationInputs(acidification=asked, substrate_mn_m2=strength)

    def space_keys(self, name: PopulationName) -> dict[str, Any]:
        """`substrate_cm2` and `cover_percent`: its site's, if that has one, or the study's."""
        reef = self.sites.get(name.levels.get(self.settings.site_column, ""), Reef())
        own = reef if reef.substrate_cm2 or reef.cover_percent else self.settings.projection
        return {"substrate_cm2": own.substrate_cm2, "cover_percent": own.cover_percent}

    def shares_space(self, name: PopulationName) -> bool:
        """Whether its projection bears on those of the other groups at its level."""
        return bool(self.space_keys(name)["substrate_cm2"] != UNLIMITED)

    def projection_inputs(self, name: PopulationName) -> ProjectionInputs:
        """Of the population's community."""
        run = self.settings.projection.model_dump(
            exclude={"start", "at", "collapse_below", "connectivity"}
        )
        run["events"] = events_of(self.settings.environments)
        run |= self.space_keys(name)
        run["stress_dhw"] = climate.stress_dhw if (climate := self.settings.climate) else None
        return ProjectionInputs(**run, seed=self.settings.seed, words=self.settings.size_words)

    def refit_inputs(self, name: PopulationName) -> RefitInputs:
        climate = self.settings.climate
        fit_until = climate.fit_until if climate else None
        return RefitInputs(**dict(self.projection_inputs(name)), fit_until=fit_until)

    def action_inputs(self, name: PopulationName, action: str) -> ActionInputs:
        own = self.settings.actions[action]
        return ActionInputs(**dict(self.refit_inputs(name)), name=action, action=own)

    @property
    def sweep_inputs(self) -> SweepInputs | None:
        settings = self.settings
        if settings.sweep is None:
            return None
        return SweepInputs(
            sweep=settings.sweep,
            until=settings.projection.until,
            seed=settings.seed,
            bins=settings.most_bins,
            under_heat=settings.sweepable.under_heat,
            sorts_by_heat=settings.sorts_by_heat,
            site_column=settings.site_column,
            limits_space=settings.projection.substrate_cm2 != UNLIMITED,
            years_differ=any(model.year_effects for _, model in settings.every_model())
            or bool(events_of(settings.environments)),
            has_supply=bool(settings.projection.larval_supply),
            by_degree=settings.projection.by_degree is not None,
        )

    @property
    def label_inputs(self) -> LabelInputs:
        return LabelInputs(simulated=self.settings.simulated, words=self.settings.size_words)

    def drawing_inputs(self, name: PopulationName) -> DrawingInputs:
        tables = self.settings.model_for(name.group).tables
        formats, size = self.settings.exports.figures, self.settings.size
        return DrawingInputs(**dict(self.label_inputs), size=size, tables=tables, formats=formats)

    @property
    def figure_inputs(self) -> StudySettings:
        """Every key that changes a table redraws the figures anyway. These do not."""
        exports = self.settings.exports.model_copy(update={"kernels": False})
        unread = {"title": None, "description": None, "exports": exports}
        return self.settings.model_copy(update=unread)

    @property
    def table_inputs(self) -> TableInputs:
        return TableInputs(
            **dict(self.label_inputs),
            doubts=self.doubts,
            by=self.settings.level_columns,
            site_column=self.settings.site_column,
            sites=tuple(self.sites),
            sweep=self.sweep_inputs,
            outlook=self.outlook_inputs,
        )

    @property
    def outlook_inputs(self) -> OutlookInputs:
        below = self.settings.projection.collapse_below
        return OutlookInputs(
            collapse_below=below,
            actions=self.settings.actions,
            is_connected=bool(self.settings.projection.connectivity),
        )

    @property
    def contrast_inputs(self) -> ContrastInputs:
        return ContrastInputs(reference=self.settings.reference)

    @property
    def report_inputs(self) -> ReportInputs:
        return ReportInputs(name=self.name, settings=self.settings)

    @property
    def _environments(self) -> dict[str, Environment]:
        """No fit depends on how likely an event is, and so none is run again for that."""
        environments = self.settings.environments
        return environments | {
            name: environments[name].model_copy(update={"probability": 0.0})
            for name in events_of(environments)
        }

    @property
    def _census(self) -> CensusSettings:
        if self.settings.census is None:
            raise InputError(self.file.name, "the study has no census.", "Add the key `census`.")
        return self.settings.census
