"""The part of a study that each stage needs. A stage reruns only when its own part changes."""

from typing import Literal

from coralcast.names import PopulationName, spelled_as
from coralcast.study.analyses import AcidificationSettings, SurveyPlanSettings, Variant
from coralcast.study.census import CensusSettings, Environments, Grouping, Probability, SizeSettings
from coralcast.study.climate import SiteClimate
from coralcast.study.model import ModelSettings, UncertaintySettings
from coralcast.study.projection import Action, ProjectionSettings, Reach, RunSettings, StartChoice
from coralcast.study.rates import Measured, Needs
from coralcast.study.section import AREA, FigureFormat, Files, Section, SizeWords
from coralcast.study.sweep import Axes, SweepSettings


class GroupInputs(Grouping):
    """What goes with the groups, whether or not they have a census."""

    by: tuple[str, ...]
    environments: Environments
    start: StartChoice
    needs: dict[str, Needs]
    """Of the groups with a model of their own; and under an empty name, of all the others."""
    named_groups: dict[str, tuple[str, ...]]
    compare_with: dict[str, Files]
    keeps_sizes: bool
    """Whether some analysis shows the sizes of each census year."""
    actions: dict[str, Reach] = {}
    """Those that name any population."""

    def needs_of(self, group: str) -> Needs:
        return self.needs[spelled_as(group, self.needs) or ""]


class CensusInputs(GroupInputs):
    census: CensusSettings
    reference: dict[str, str]
    sites: tuple[str, ...]
    """The names in the study's table of sites, if it has one."""
    lambda_by_interval: bool
    stress_dhw: float | None
    """With observed temperatures, the DHW that makes an interval one of stress."""
    counts_recruits: bool
    """Whether recruitment is observed, so that it matters what the newcomers are."""
    effect_columns: tuple[str, ...]
    resamples_plots: bool
    keeps_years: bool = False
    """Whether some analysis needs to know each row's interval."""
    by_degree: bool = False
    at: dict[str, str] = {}
    """`projection.at`, which each population must be able to take."""
    connectivity: Files = ()


class FitInputs(Section):
    name: PopulationName
    model: ModelSettings
    environments: Environments
    words: SizeWords = AREA
    is_series: bool = False
    """Whether each interval is an environment, with its own survival and growth."""
    by_degree: bool = False
    """Whether they have slopes on the rows' `dhw_max`."""
    at: dict[str, str] = {}
    """`projection.at`"""
    reference: dict[str, str] = {}
    """Covariate: the level that the others are compared with."""


class ResampleInputs(FitInputs):
    uncertainty: UncertaintySettings
    seed: int


class EffectInputs(ResampleInputs):
    roles: dict[str, str]
    """Of each covariate: `site`, `plot` or `taxon`, or else its header."""


class SurveyPlanInputs(SurveyPlanSettings):
    year_effects: bool
    seed: int


class VariantInputs(ResampleInputs):
    variants: dict[str, Variant]


class HindcastInputs(ResampleInputs):
    intervals: Literal["last", "every", "auto"]


class AcidificationInputs(Section):
    acidification: AcidificationSettings
    substrate_mn_m2: float | None


class LabelInputs(Section):
    simulated: bool = False
    words: SizeWords = AREA


class DrawingInputs(LabelInputs):
    size: SizeSettings = SizeSettings()
    tables: dict[str, Measured] = {}
    """Those beside the census, by the rate that each gives."""
    formats: tuple[FigureFormat, ...] = ()


class BlockInputs(Section):
    axes: Axes
    last_years: tuple[int, ...]
    """The values of the axis `until`, or else the study's own."""
    trajectories: int
    seed: int
    climate: SiteClimate | None = None

    @property
    def lengths(self) -> dict[str, int]:
        return {name: len(values) for name, values in self.axes.items()}


class SweepInputs(Section):
    sweep: SweepSettings
    until: int
    seed: int
    bins: int
    under_heat: bool
    sorts_by_heat: bool
    site_column: str
    limits_space: bool
    years_differ: bool
    has_supply: bool
    by_degree: bool

    def block(self, axes: Axes) -> BlockInputs:
        last_years = tuple(map(int, axes.get("until", (self.until,))))
        return BlockInputs(
            axes=axes, last_years=last_years, trajectories=self.sweep.trajectories, seed=self.seed
        )


class OutlookInputs(Section):
    """What the tables of the projections need."""

    collapse_below: float = ProjectionSettings().collapse_below
    actions: dict[str, Action] = {}
    is_connected: bool = False


class TableInputs(LabelInputs):
    doubts: str = ""
    by: tuple[str, ...] = ()
    """The columns that every table gains."""
    site_column: str = ""
    """The one of them by which the climate goes, if it goes by site."""
    sites: tuple[str, ...] = ()
    sweep: SweepInputs | None = None
    outlook: OutlookInputs = OutlookInputs()


class ContrastInputs(Section):
    reference: dict[str, str]


class ProjectionInputs(RunSettings):
    """Of one community, whose own space it has."""

    seed: int
    words: SizeWords = AREA
    stress_dhw: float | None = None
    events: dict[str, Probability] = {}


class RefitInputs(ProjectionInputs):
    """For a projection that fits the chance of stress again."""

    fit_until: int | None = None


class ActionInputs(RefitInputs):
    name: str
    action: Action
