"""The whole study file, and what its sections need of each other."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from coralcast.errors import listed, suggestion
from coralcast.names import NORMAL, STRESS, folded, folded_header, spelled_as
from coralcast.study.analyses import Models
from coralcast.study.census import CensusSettings, Environments, Grouping, SizeSettings, events_of
from coralcast.study.climate import GIVE_THE_SITE, ClimateSettings
from coralcast.study.formula import DHW
from coralcast.study.model import UncertaintySettings
from coralcast.study.projection import (
    UNLIMITED,
    Action,
    Actions,
    EmptyStart,
    ProjectionSettings,
    StartFile,
)
from coralcast.study.rates import GivenRates
from coralcast.study.section import (
    AREA,
    FORMAT_VERSION,
    FigureFormat,
    Files,
    OneOrMany,
    Section,
    SizeWords,
    Words,
    fault_at,
)
from coralcast.study.sweep import CLIMATE_AXES, Sweepable, SweepSettings

# The study's `exports`: the files that are written for other programs.


class ExportSettings(Section):
    """What is written beside the report, the tables and each figure's SVG."""

    figures: Annotated[tuple[FigureFormat, ...], OneOrMany] = ()
    """Further formats of each figure. `csv` is its numbers."""
    kernels: bool = False
    """Whether to write each kernel and its parts as CSV."""


# What `projection`, `actions` and the checks of a model need from the rest of a study.

Fault = tuple[tuple[str, ...], str]
"""The keys that lead to it; and the cause and the remedy."""


def future_faults(study: "StudySettings") -> Iterator[Fault]:
    for key in ("actions", "variance_split"):
        if getattr(study, key) and not study.has_populations:
            yield (key,), "there is no population. Add a `census`, or remove it."
    if study.truth and not study.census:
        yield ("truth",), "it is that of a simulated census, and there is none. Remove it."
    yield from _of_projection(study)
    if STRESS in events_of(study.environments) and study.climate and study.climate.has_futures:
        message = "the climate gives the chance of stress. Remove this, or the climate's future."
        yield ("environments", STRESS, "probability"), message
    if study.projection.connectivity:
        yield from ((("projection", "connectivity"), fault) for fault in _of_larvae(study))
    if study.projection.by_degree:
        yield from ((("projection", "by_degree"), fault) for fault in _of_degrees(study))
    for name, action in study.actions.items():
        yield from ((("actions", name, *keys), fault) for keys, fault in _of_action(study, action))
    yield from _of_replays(study)


def _of_projection(study: "StudySettings") -> Iterator[Fault]:
    projection = study.projection
    for key in ("substrate_cm2", "cover_percent"):
        if getattr(projection, key) not in (None, UNLIMITED) and study.size_words != AREA:
            yield ("projection", key), "it needs areas, and sizes are heights. Remove it."
    if projection.cover_percent and not study.census:
        message = "it is the cover at the last census, and there is none. Give substrate_cm2."
        yield ("projection", "cover_percent"), message
    if projection.starts_empty and study.sweep:
        yield ("sweep",), "it follows today's colonies, and the start is empty. Remove one of them."
    headers = [name for _, model in study.every_model() for name in model.terms.headers]
    for name in projection.at:
        if folded_header(name) not in map(folded_header, headers):
            remedy = f"{suggestion(name, headers)}Add it to one, or remove it here."
            yield ("projection", "at"), f"'{name}' is in no formula of `model.terms`. {remedy}"
        if name == DHW and projection.by_degree:
            yield ("projection", "at"), "by degree, each year has its own `dhw`. Remove it here."
    supply = projection.larval_supply
    gains = any(supply.values()) if isinstance(supply, dict) else bool(supply)
    gains |= any(action.outplant for action in study.actions.values())
    if projection.starts_empty and not gains:
        message = "an empty site stays empty. Add `larval_supply`, or an action that outplants."
        yield ("projection", "start"), message


def _of_larvae(study: "StudySettings") -> Iterator[str]:
    if not (study.census and [*map(study.census.role_of, study.by)] == ["site"]):
        yield "it shares larvae among the sites of a census. Set `by: [site]`, and no more."
    if study.projection.recruits_from_elsewhere:
        yield "it says where the recruits came from. Remove `recruits_from_elsewhere`."
    if study.sites and study.sweep and (swept := {*study.sweep.names} & {*CLIMATE_AXES}):
        yield f"each site has its climate, so {listed(sorted(swept))} cannot be swept. Remove it."


def _of_degrees(study: "StudySettings") -> Iterator[str]:
    climate = study.climate
    if not (study.census and study.observed_climate):
        yield "it needs a census and the heat that it met. Give `census` and `climate.observed`."
    if not (climate and climate.has_futures) or climate.probability:
        yield "it needs the climate models' own heat. Give `climate.sst` or `climate.dhw`."
    for model in map(study.model_for, study.modelled):
        if model.given.has("survival") and model.given.has("growth"):
            yield "survival and growth are given, so neither can follow heat. Remove it."


def _of_action(study: "StudySettings", action: Action) -> Iterator[Fault]:
    until, climate, goal = study.projection.until, study.climate, action.solve
    for keys, year in {("from",): action.first, ("solve", "year"): goal and goal.year}.items():
        if isinstance(year, int) and year > until:
            yield keys, f"{year} is after projection.until, {until}. Change one of them."
    if action.cools:
        key = "cool_dhw" if action.cool_dhw else "tolerance_per_decade"
        if not (climate and climate.has_futures) or climate.probability:
            yield (
                (key,),
                "it needs future degree heating weeks. Give `climate.sst` or `climate.dhw`.",
            )
        if STRESS not in study.environments and not study.projection.by_degree:
            yield (key,), "heat changes nothing here. Add an environment named stress."
    of_storms = "storms" in action.factors or (goal and goal.effort == "storms")
    if of_storms and not any(study.model_for(group).storms for group in study.modelled):
        yield (), "the model has no storms to change. Set `model.storms`."
    for column in action.at.keys() - study.by:
        yield ("at",), f"'{column}' is not under `by`. Add it there, or remove it here."
    known = ("group", *study.by)
    for key in action.outplant.rates_of if action.outplant else ():
        if key not in known:
            yield ("outplant", "rates_of"), f"'{key}' is not known. Choose from {listed(known)}."


def _of_replays(study: "StudySettings") -> Iterator[Fault]:
    asked = {("hindcast",): study.hindcast in ("last", "every"), ("residuals",): study.residuals}
    has_larvae = any(study.model_for(group).early_stages for group in study.modelled)
    for keys in (keys for keys, is_asked in asked.items() if is_asked):
        if has_larvae:
            yield keys, "it replays the census, which did not count larvae. Remove `early_stages`."
        if not study.census:
            yield keys, "it compares the model with a census, and there is none. Remove it."


# The whole study file.


class StudySettings(Models, Grouping):
    """The keys of a study file."""

    format_version: Annotated[int, Field(ge=1)] = FORMAT_VERSION
    """That of the coralcast which the file was written for. A later one reads it too."""
    title: str | None = None
    """By default, the file's name."""
    description: str | None = None
    """Text for the top of the report, such as the credit for the data."""
    simulated: bool = False
    """Whether any of the data are simulated. The report and every figure then say so."""
    seed: Annotated[int, Field(ge=0)] = 1
    """All that is random follows from it."""
    census: CensusSettings | None = None
    by: Annotated[Words, Field(max_length=4)] = ()
    """Up to four roles or headers of the census. Each group is fitted and projected at each of
    their levels. A transition goes by its first row."""
    reference: dict[str, str] = {}
    """`by` column or covariate: the level that the others are compared with. By default, the
    first."""
    sites: Files = ()
    """Each site's own climate: columns site, latitude, longitude; optional mmm, and substrate_cm2
    or cover_percent. It needs `site` under `by`."""
    lambda_by_interval: bool = True
    """Whether to fit each interval of the census apart too, for a series of λ. Two that start in
    one year are pooled."""
    environments: Environments = {}
    """Name: a kind of year. By default one, `normal`. `observed` sorts by the heat that was met."""
    uncertainty: UncertaintySettings = UncertaintySettings()
    climate: ClimateSettings | None = None
    projection: ProjectionSettings = ProjectionSettings()
    actions: Actions = {}
    """Name: what is done. Each is projected beside doing nothing."""
    variance_split: bool = False
    """Whether to split the variance of the last year's cover among its causes."""
    sweep: SweepSettings | None = None
    compare_with: dict[str, Files] = {}
    """Name: a file of `group`, `environment` and `lambda`, to set beside the fitted λ."""
    truth: Annotated[str, Field(min_length=1)] | None = None
    """The file of true rates that the census was simulated from. They are projected too. They have
    the same start, weather, space and larval supply, with no resamples and no effects of years."""
    exports: ExportSettings = ExportSettings()

    @model_validator(mode="before")
    @classmethod
    def _is_not_from_a_later_version(cls, keys: Any) -> Any:
        """It runs first, or such a file's new keys would be taken for misspellings."""
        version = str(keys.get("format_version", "")) if isinstance(keys, dict) else ""
        if version.isdecimal() and float(version) > FORMAT_VERSION:
            raise ValueError(
                f"it has format version {version}, and this coralcast reads up to "
                f"{FORMAT_VERSION}. Upgrade coralcast."
            )
        return keys

    @model_validator(mode="after")
    def _has_something_to_study(self) -> Self:
        if not self.has_populations and self.climate is None:
            raise ValueError(
                "it has neither `census` nor `climate`, nor a `model` with given rates. "
                "The shortest study is `census: {files: [census.csv]}`."
            )
        return self

    @model_validator(mode="after")
    def _settings_tell_groups_apart(self) -> Self:
        """A name matches in any case, so one group's value would also go to its namesake."""
        for key, names in self.named_groups.items():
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
    def _observations_are_there(self) -> Self:
        if self.sorts_by_heat and not self.observed_climate:
            raise ValueError(
                "`environments` goes by observed heat, but there are no observations. "
                "Under `climate`, give `observed: FILE`, or `download: {coraltemp: true}`."
            )
        return self

    @model_validator(mode="after")
    def _by_names_distinct_columns(self) -> Self:
        headers = [name for _, model in self.every_model() for name in model.terms.headers]
        if unknown := [name for name in self.reference if name not in (*self.by, *headers)]:
            raise ValueError(
                f"`reference` names '{unknown[0]}', which is not under `by`, nor in a formula of "
                "`model.terms`. Add it, or spell it as it is there."
            )
        if not self.census:
            if self.by:
                raise ValueError("`by` sorts a census, and there is none. Remove it.")
            return self
        roles = [folded_header(self.census.role_of(name)) for name in self.by]
        if len(set(roles)) < len(roles):
            raise ValueError("`by` names one column twice. List it once.")
        for name, each in self.environments.items():
            if shared := [
                key for key in each.where if folded_header(self.census.role_of(key)) in roles
            ]:
                raise ValueError(
                    f"'{shared[0]}' is under `by` and also chooses the environment '{name}', so no "
                    "population would meet both environments. Use it for one of the two."
                )
        if "colony" in roles:
            raise ValueError("`by` cannot go by tag. Name a column such as the site or the depth.")
        return self

    @model_validator(mode="after")
    def _climate_has_its_places(self) -> Self:
        if self.sites and self.census and not self.site_column:
            raise ValueError(
                "`sites` gives each site its own climate, but the sites' colonies are pooled. "
                "Add `by: [site]`, or give one place as climate.site."
            )
        if self.climate and self.climate.site and self.sites:
            raise ValueError("`sites` and climate.site are given together. Keep one of them.")
        if self.climate and self.climate.download and not (self.climate.site or self.sites):
            raise ValueError(f"a download needs the site. {GIVE_THE_SITE}")
        return self

    @model_validator(mode="after")
    def _every_axis_has_an_effect(self) -> Self:
        if self.sweep and not self.has_populations:
            raise fault_at(("sweep",), "there is no census to project. Add one, or remove `sweep`.")
        for axis, message in self.sweepable.faults(self.sweep) if self.sweep else ():
            raise fault_at(("sweep", axis) if axis else ("sweep",), message)
        return self

    @model_validator(mode="after")
    def _can_do_without_census(self) -> Self:
        if self.census:
            return self
        if not self.has_populations:
            for key in self.analyses:
                raise fault_at((key,), "there is no population. Add a `census`, or remove it.")
            return self
        for place, model in self.every_model():
            if lacking := model.lacks_without_census:
                message = f"with no census, nothing can be fitted. Set {listed(lacking)}."
                raise fault_at(place, message)
        for name, each in self.environments.items():
            if not each.like and (name != NORMAL or not each.takes_the_rest):
                message = f"there is no census to fit it to. Make it `like: {NORMAL}`."
                raise fault_at(("environments", name), message)
        for key in ("groups", "exclude", "sites"):
            if getattr(self, key):
                message = "it sorts a census, and there is none. Name groups under `model_of`."
                raise fault_at((key,), message)
        is_asked = self.sweep or self.actions or self.variance_split or self.projection.is_set
        if is_asked and not isinstance(self.projection.start, StartFile | EmptyStart):
            message = "with no census, it needs colonies to start from. Set `projection.start` to "
            place = ("sweep",) if self.sweep else ("projection",)
            raise fault_at(place, message + "`{file: sizes.csv, year: 2025}` or `{empty: 2025}`.")
        return self

    @model_validator(mode="after")
    def _models_have_what_is_asked_of_them(self) -> Self:
        models = [self.model_for(group) for group in self.modelled]
        asked: dict[tuple[str, ...], bool] = {
            ("environments", name): each.multiply.storms != 1
            for name, each in self.environments.items()
        }
        signatures = self.size_signatures
        asked["size_signatures",] = bool(signatures and "storms" in signatures.rates)
        for place, is_asked in asked.items():
            if is_asked and not any(model.storms for model in models):
                raise fault_at(place, "the model has no storms to change. Set `model.storms`.")
        for name in self.variants:
            own = [self.variants_for(group)[name] for group in self.modelled]
            if own[0].multiply.storms != 1 and not any(each.model.storms for each in own):
                message = "the model has no storms to change. Set `model.storms`."
                raise fault_at(("variants", name), message)
        for place, model in self.every_model() if self.size_words != AREA else ():
            if model.unit != "cm2" or model.storms or model.given.extends:
                message = "`unit`, `storms` and `extension_mm` need areas, and sizes are heights."
                raise fault_at(place, f"{message} Remove them.")
        return self

    @model_validator(mode="after")
    def _futures_have_what_they_need(self) -> Self:
        for keys, message in future_faults(self):
            raise fault_at(keys, message)
        return self

    @property
    def named_groups(self) -> dict[str, tuple[str, ...]]:
        sections = {"projection": self.projection.named_groups}
        sections |= {f"actions.{name}": each.named_groups for name, each in self.actions.items()}
        return super().named_groups | {
            f"{section}.{key}": names
            for section, keys in sections.items()
            for key, names in keys.items()
            if names
        }

    def asks_for(self, analysis: str) -> bool:
        """By its key. Left to `auto`, there is no hindcast of a model that no census can test."""
        models = [self.model_for(group) for group in self.modelled]
        if analysis == "model.terms":
            return bool(self.census) and any(each.terms.formulas for each in models)
        if analysis == "model.class_edges_cm2":
            return bool(self.census) and any(each.class_edges_cm2 for each in models)
        if getattr(self, analysis) != "auto":
            return bool(getattr(self, analysis))
        is_fitted = any(each.needs.fits_survival or each.needs.fits_growth for each in models)
        return bool(self.census) and is_fitted and not any(each.early_stages for each in models)

    @property
    def has_populations(self) -> bool:
        return bool(self.census or self.model_of or self.model.given != GivenRates())

    @property
    def modelled(self) -> list[str]:
        """With no census, `model` alone serves no group once `model_of` names some."""
        return list(self.model_of) if self.model_of and not self.census else super().modelled

    @property
    def sweepable(self) -> Sweepable:
        models = [self.model_for(group) for group in self.modelled]
        return Sweepable(
            self.environments, models, self.climate, self.by, self.projection.by_degree is not None
        )

    @property
    def site_column(self) -> str:
        """What the tables call the site, in a study that has `sites`."""
        if not (self.sites and self.census):
            return "site" if self.sites else ""
        return next((name for name in self.by if self.census.role_of(name) == "site"), "")

    @property
    def level_columns(self) -> tuple[str, ...]:
        """Those that every table gains."""
        return self.by or (("site",) if self.sites else ())

    @property
    def sorts_by_heat(self) -> bool:
        return any(each.observed for each in self.environments.values())

    @property
    def observed_climate(self) -> ClimateSettings | None:
        return self.climate if self.climate and self.climate.has_observations else None

    @property
    def size(self) -> SizeSettings:
        """How the census's first file was measured."""
        return self.census.files[0].size if self.census else SizeSettings()

    @property
    def size_words(self) -> SizeWords:
        return self.size.words


class ReportInputs(Section):
    """The report describes the whole study."""

    name: str
    settings: StudySettings
