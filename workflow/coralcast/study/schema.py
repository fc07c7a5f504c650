"""The whole study file."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from coralcast.errors import listed
from coralcast.names import NORMAL, folded, folded_header, spelled_as
from coralcast.study.actions import Actions
from coralcast.study.census import CensusSettings
from coralcast.study.climate import GIVE_THE_SITE, ClimateSettings
from coralcast.study.environments import Environments
from coralcast.study.exports import ExportSettings
from coralcast.study.future_checks import future_faults
from coralcast.study.given import GivenRates
from coralcast.study.grouping import Grouping
from coralcast.study.models import Models
from coralcast.study.projection import EmptyStart, ProjectionSettings, StartFile
from coralcast.study.section import FORMAT_VERSION, Files, Section, Words, fault_at
from coralcast.study.size_words import AREA, SizeWords
from coralcast.study.sweep import SweepSettings
from coralcast.study.sweep_axes import Sweepable
from coralcast.study.uncertainty import UncertaintySettings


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
    """Roles or headers of the census. Each group is fitted at each of their levels."""
    reference: dict[str, str] = {}
    """`by` column: the level that the others are compared with. By default, the first."""
    sites: Files = ()
    """Each site's own climate: columns site, latitude, longitude; optional mmm, substrate_cm2."""
    lambda_by_interval: bool = True
    """Whether to fit each interval of the census apart too, for a series of λ."""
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
    def _thermometer_is_there(self) -> Self:
        if self.sorts_by_heat and not self.observed_climate:
            raise ValueError(
                "`environments` goes by observed heat, but there are no observations. "
                "Under `climate`, give `observed: FILE`, or `download: {coraltemp: true}`."
            )
        return self

    @model_validator(mode="after")
    def _by_names_distinct_columns(self) -> Self:
        if unknown := [name for name in self.reference if name not in self.by]:
            raise ValueError(f"`reference` names '{unknown[0]}', which is not under `by`. Add it.")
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
        return Sweepable(self.environments, models, self.climate, self.by)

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
    def size_words(self) -> SizeWords:
        return self.census.files[0].size.words if self.census else AREA


class ReportInputs(Section):
    """The report describes the whole study."""

    name: str
    settings: StudySettings
