"""The part of a study that each stage needs. A stage reruns only when its own part changes."""

from typing import Literal

from coralcast.names import PopulationName, spelled_as
from coralcast.study.acidification import AcidificationSettings
from coralcast.study.actions import Action, Reach
from coralcast.study.census import CensusSettings
from coralcast.study.climate import SiteClimate
from coralcast.study.environments import Environments
from coralcast.study.exports import FigureFormat
from coralcast.study.grouping import Grouping
from coralcast.study.measured import Measured, Needs
from coralcast.study.model import ModelSettings
from coralcast.study.overrides import Variant
from coralcast.study.projection import ProjectionSettings, RunSettings, StartChoice
from coralcast.study.section import Files, Section
from coralcast.study.size_words import AREA, SizeWords
from coralcast.study.sweep import Axes, SweepSettings
from coralcast.study.uncertainty import UncertaintySettings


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


class FitInputs(Section):
    name: PopulationName
    model: ModelSettings
    environments: Environments
    words: SizeWords = AREA
    keeps_apart: bool = False
    """Whether survival and growth differ by environment, even where AIC would pool them."""
    by_degree: bool = False
    """Whether they have slopes on the rows' `dhw_max`."""


class ResampleInputs(FitInputs):
    uncertainty: UncertaintySettings
    seed: int


class VariantInputs(ResampleInputs):
    variants: dict[str, Variant]


class HindcastInputs(ResampleInputs):
    intervals: Literal["last", "every"]


class AcidificationInputs(Section):
    acidification: AcidificationSettings
    substrate_mn_m2: float | None


class LabelInputs(Section):
    simulated: bool = False
    words: SizeWords = AREA


class DrawingInputs(LabelInputs):
    tables: dict[str, Measured] = {}
    """Those beside the census, by the rate that each gives."""
    formats: tuple[FigureFormat, ...] = ()


class KernelInputs(Section):
    as_csv: bool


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
    leaves_out: tuple[str, ...] = ()
    """The keys of `projection` that are set, and that a sweep does not follow."""

    def block(self, axes: Axes) -> BlockInputs:
        last_years = tuple(map(int, axes.get("until", (self.until,))))
        return BlockInputs(
            axes=axes, last_years=last_years, trajectories=self.sweep.trajectories, seed=self.seed
        )


class OutlookInputs(Section):
    """What the tables of the projections need."""

    collapse_below: float = ProjectionSettings().collapse_below
    actions: dict[str, Action] = {}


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
    """Of one community, whose own `substrate_cm2` it has."""

    seed: int
    words: SizeWords = AREA


class RefitInputs(ProjectionInputs):
    """For a projection that fits the chance of stress again."""

    stress_dhw: float | None = None
    fit_until: int | None = None


class ActionInputs(RefitInputs):
    name: str
    action: Action
