"""What fitting a population gives: the content of its parameter file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import pandas as pd

from coralcast.arrays import Array
from coralcast.fitting.sample import fitted_as
from coralcast.ipm.draws import Draws
from coralcast.ipm.life_cycle import Form
from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.study.inputs import FitInputs
from coralcast.study.model import RandomEffect, Shape


@dataclass(frozen=True)
class Structure:
    """How a rate's line on size differs between environments, and among levels of a column."""

    shape: Shape
    quadratic: bool = False
    random_effects: tuple[RandomEffect, ...] = ()
    borrowers: tuple[str, ...] = ()
    """The environments with too few observations. Each takes the mean of the others' lines."""
    firth: bool = False
    """Whether the data separate, so that the fit is penalised."""

    @property
    def effects_in_words(self) -> str:
        return " + ".join(
            f"{e.column} (slope)" if e.slope else e.column for e in self.random_effects
        )


@dataclass(frozen=True)
class Candidate:
    """A structure that was tried for a rate. Its likelihood is never a penalised one."""

    rate: str
    structure: Structure
    observations: int
    parameters: int | None = None
    log_likelihood: float | None = None
    rejected: str = ""
    """Why it cannot be chosen, if it cannot."""

    @property
    def aic(self) -> float:
        if self.parameters is None or self.log_likelihood is None:
            return float("nan")
        return 2 * (self.parameters - self.log_likelihood)


@dataclass(frozen=True)
class ThresholdTrial:
    """λ in each environment, had the large class begun at another size, or at none."""

    threshold_cm2: float | None
    large_transitions: int
    growth_rates: dict[str, float]


@dataclass(frozen=True)
class SurveyPoint:
    """A value of recruitment, with what it implies and how well it explains a size survey."""

    settlement: float
    growth_rate: float
    recruits_per_m2: float
    """A year, of all the colonies' area in the stable population."""
    mean_recruits_per_m2: float
    """The same for each colony's own area, averaged over the colonies."""
    log_likelihood: float


@dataclass(frozen=True)
class SurveyFit:
    """Recruitment from a size survey, with the other rates at their estimates."""

    estimate: SurveyPoint
    lower: SurveyPoint | None
    """The profile likelihood's 95% limit, if it has one."""
    upper: SurveyPoint | None
    profile: tuple[SurveyPoint, ...]
    colonies: int
    detection_cm2: float
    ks_statistic: float
    ks_p: float


@dataclass(frozen=True)
class Parents:
    """Those of the census, to which observed recruitment was fitted."""

    fecundity: float = 0.0
    """The tagged ones' total in a year, on average. 0 where recruitment is not observed."""
    followed: float = 1.0


@dataclass(frozen=True)
class Fit:
    """A population's fitted vital rates."""

    name: PopulationName
    parameters: dict[str, dict[str, float]]
    """Environment, then `rate.term`."""
    std_errors: dict[str, dict[str, float]]
    """The same, for the parameters that have one."""
    sources: dict[str, dict[str, str]]
    """The same, for what the column `source` of `parameters.csv` says."""
    form: Form
    structures: dict[str, Structure]
    candidates: tuple[Candidate, ...]
    notes: tuple[Note, ...]
    threshold_trials: tuple[ThresholdTrial, ...] = ()
    citations: dict[str, str] = field(default_factory=dict)
    """The `source` that the study names, by rate or by parameter."""
    survey: SurveyFit | None = None
    parents: Parents = Parents()

    @property
    def basis(self) -> str:
        """What its λ rests on: calibrated, if at all; else fitted, if at all; else given."""
        sources = {source for own in self.sources.values() for source in own.values()}
        return "calibrated" if "calibrated" in sources else "fitted" if self.is_fitted else "given"

    @property
    def is_fitted(self) -> bool:
        """Whether any rate comes from data, and so can be resampled."""
        from_data = {"fitted", "borrowed", "adjusted"}
        return any(not from_data.isdisjoint(own.values()) for own in self.sources.values())

    @property
    def group(self) -> str:
        return self.name.group

    def borrows_in(self, environment: str) -> bool:
        """Whether its rates there are largely its group's."""
        borrowing = {note.environment for note in self.notes if note.check == "borrowed_from_group"}
        like = next(iter(self.sources[environment].values())).removeprefix("like ")
        return environment in borrowing or like in borrowing


@dataclass(frozen=True)
class HeatFit:
    """A population's fit by degree. The last three frames are the result tables of those names."""

    form: Form
    resampled: pd.DataFrame
    hottest_dhw: float
    notes: tuple[Note, ...]
    heat_slopes: pd.DataFrame
    heat_response: pd.DataFrame
    heat_intervals: pd.DataFrame

    @property
    def draws(self) -> Draws:
        return Draws(self.resampled)


Value = TypeVar("Value", float, Array)


def every_environment(
    inputs: FitInputs, fitted: Mapping[str, Mapping[str, Value]], one: Value
) -> dict[str, dict[str, Value]]:
    """The parameters of each of the study's environments, from those of the `fitted` ones.

    Each has its own multipliers, times those of the environment that it is `like`.
    """
    environments, parameters = inputs.environments, {}
    for name, own in fitted_as(environments, by_degree=inputs.by_degree).items():
        each = environments[name]
        inherited = dict(environments[each.like].multiply) if each.like else {}
        factors = {rate: factor * inherited.get(rate, 1) for rate, factor in each.multiply}
        multipliers = {
            f"{rate}.multiplier": factor * one for rate, factor in factors.items() if factor != 1
        }
        parameters[name] = {**fitted[own], **multipliers}
    return parameters
