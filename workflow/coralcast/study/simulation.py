"""The file of known truth that `coralcast simulate` draws from."""

import datetime
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from coralcast.errors import InputError, listed, suggestion
from coralcast.names import NORMAL, spelled_as
from coralcast.study.section import NonNegative, OneOrMany, Section, Words, Year

Rates = dict[str, dict[str, float]]

_LINE = ("intercept", "size")
_TERMS = {
    **dict.fromkeys(("survival", "growth", "growth_spread"), _LINE),
    "recruitment": ("settlement",),
    "recruit_size": ("mean", "sd"),
}
_FISSION_TERMS = dict.fromkeys(("fission", "pieces", "piece_size", "piece_size_spread"), _LINE)
_OPTIONAL = {"fecundity.exponent": 1.0, "recruit_size.skewness": 0.0}


def _year_or_day(value: Any) -> Any:
    """Pydantic would take a bare number for seconds since 1970."""
    return int(value) if isinstance(value, str) and value.isdigit() else value


class Visit(Section):
    date: Annotated[Year | datetime.date, BeforeValidator(_year_or_day)]
    environment: str = NORMAL
    """That of the interval which starts here."""
    plots: dict[str, Annotated[int, Field(ge=1, le=10_000)]] = {}
    """Site: the number of plots laid out at this visit. Colonies tagged now are in those."""

    @property
    def day(self) -> datetime.date:
        return datetime.date(self.date, 1, 1) if isinstance(self.date, int) else self.date


class FirstSizes(Section):
    """Normal in ln(area in cm²)."""

    mean: Annotated[float, Field(ge=-5, le=12)]
    sd: Annotated[float, Field(ge=0, le=4)]


class TrueGroup(Section):
    colonies: Annotated[tuple[Annotated[int, Field(ge=0, le=1_000_000)], ...], OneOrMany]
    """How many are tagged at the first visit, and at each later one."""
    sizes: FirstSizes
    taxa: Words = ()
    """Each tagged colony is one of these, by chance. By default, the group's name."""
    rates: Rates
    """Rate, then term, as in `parameters.csv`."""
    environments: dict[str, Rates] = {}
    """The terms that differ from `rates` in an environment."""

    def params(self, environment: str) -> dict[str, float]:
        return _OPTIONAL | _flat(self.rates) | _flat(self.environments.get(environment, {}))

    @property
    def splits(self) -> bool:
        return any(rate in self.rates for rate in _FISSION_TERMS)

    @model_validator(mode="after")
    def _rates_are_whole(self) -> Self:
        terms = _TERMS | (_FISSION_TERMS if self.splits else {})
        needed = [f"{rate}.{term}" for rate in terms for term in terms[rate]]
        for environment in (NORMAL, *self.environments):
            params = self.params(environment)
            for name in params.keys() - {*needed, *_OPTIONAL}:
                known = [*needed, *_OPTIONAL]
                raise ValueError(
                    f"{name} is not one of its terms. {suggestion(name, known)}Those of fission "
                    f"need `rates` to have all of {listed(_FISSION_TERMS)}."
                )
            if lacking := [name for name in needed if name not in _flat(self.rates)]:
                raise ValueError(
                    f"`rates` lacks {listed(lacking)}. Add each, as `rate: {{term: …}}`."
                )
            if min(params["recruitment.settlement"], params["recruit_size.sd"]) < 0:
                raise ValueError("a settlement or an sd is negative. Make it 0 or more.")
            if abs(params["recruit_size.skewness"]) > 0.99:
                raise ValueError("a skew-normal cannot be that skewed. Keep it within ±0.99.")
            if not -1 < params["growth.size"] < 1:
                raise ValueError(
                    "colonies would grow without limit, and have no λ. Keep growth.size below 1."
                )
        return self


class TrueClimate(Section):
    """Monthly temperatures: a seasonal cycle, a straight trend, and correlated anomalies."""

    models: Annotated[int, Field(ge=1, le=100)]
    years: tuple[Year, Year, Year]
    """The first year, the first year of the scenarios, and the last year."""
    coldest_c: float
    warmest_c: float
    warmest_month: Annotated[int, Field(ge=1, le=12)]
    anomaly_sd: NonNegative
    anomaly_correlation: Annotated[float, Field(ge=0, lt=1)]
    """From one month to the next."""
    warming: Annotated[dict[str, float], Field(min_length=1)]
    """Scenario: °C a century."""
    model_spread: NonNegative = 0
    """The sd of the log of the factor by which a model warms faster than the others."""

    @model_validator(mode="after")
    def _years_in_order(self) -> Self:
        if list(self.years) != sorted(self.years):
            raise ValueError("the years are not in order. Write them as [1985, 2006, 2100].")
        return self


class Truth(Section):
    """The keys of the file."""

    seed: Annotated[int, Field(ge=0)] = 1
    visits: Annotated[tuple[Visit, ...], Field(min_length=2)]
    groups: Annotated[dict[str, TrueGroup], Field(min_length=1)]
    climate: TrueClimate | None = None

    @property
    def environments(self) -> list[str]:
        """Those that the census meets."""
        return list(dict.fromkeys(visit.environment for visit in self.visits[:-1]))

    def group(self, name: str, study_label: str) -> TrueGroup:
        """That of one of a study's groups."""
        if (own := spelled_as(name, self.groups)) is None:
            cause = f"it has no rates for the study's group '{name}'."
            remedy = f"Name the groups as it does ({listed(self.groups)}), or remove `truth`."
            raise InputError(f"{study_label}, key truth", cause, remedy)
        return self.groups[own]

    @model_validator(mode="after")
    def _groups_suit_visits(self) -> Self:
        if any(later.day <= earlier.day for earlier, later in pairwise(self.visits)):
            raise ValueError("the visits are not in order of date. Put the earliest first.")
        if self.visits[-1].environment != NORMAL:
            raise ValueError("no interval starts at the last visit. Remove its `environment`.")
        for name, group in self.groups.items():
            if not any(group.colonies[:1]):
                raise ValueError(f"{name} has no colony at the first visit. Give it some.")
            if len(group.colonies) > len(self.visits):
                raise ValueError(
                    f"{name} has colonies for more visits than there are. Remove some."
                )
            for environment in group.environments.keys() - set(self.environments):
                raise ValueError(
                    f"{name} has rates for '{environment}', which no interval has. "
                    "Name it as the `environment` of the visit at which its interval starts."
                )
        return self


def _flat(rates: Rates) -> dict[str, float]:
    return {f"{rate}.{term}": value for rate in rates for term, value in rates[rate].items()}
