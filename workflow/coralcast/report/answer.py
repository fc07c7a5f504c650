"""What the first screen and the cards say: who is most at risk, what helps, and how sure it is."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from coralcast.names import ASSEMBLAGE, NORMAL, STRESS
from coralcast.report import claims
from coralcast.report.gallery import Gallery, Picture, Topic
from coralcast.report.tables import Results, Row, by, estimate, records
from coralcast.transitions import Fate

Trust = Literal["given", "untested", "missed", "short", "fair"]
Trend = Literal["falls", "likely_falls", "rises", "likely_rises", "by_scenario", "unclear"]

LIKELY = 0.75
NEGLIGIBLE = 0.05
"""A smaller chance, or change in a chance, makes no finding."""
_FEWEST_INTERVALS = 4
"""A hindcast of fewer is too short to earn trust, however it came out."""

_FEW_COLONIES = 20
_PLANNING_YEAR = 2050
_FEWEST_YEARS_BOUGHT = 3
_SURE = 0.975
_LEAST_SHARE_WITHIN = 0.75
_LEADING: dict[Topic, str] = {
    **{"system": "", "ranking": "", "futures": "", "acidification": "acidification-lambda"},
    **{"signatures": "size-response", "lambda_by_covariate": "", "lambda": "", "heat": ""},
}
"""The topics whose figure can open the report, from the best, with a part of that figure's name."""


@dataclass(frozen=True)
class Population:
    """A group, at one level if the study has levels; or all the groups there together."""

    results: Results
    labels: Mapping[str, str]

    @property
    def name(self) -> str:
        return self.results.label(self.labels)

    def rows(self, table: str, **labels: object) -> list[Row]:
        return self.results.rows(table, **self.labels, **labels)

    @cached_property
    def risks(self) -> list[Row]:
        """Its rows of `collapse`, one for each scenario."""
        return [row for row in self.rows("collapse") if pd.notna(row["probability"])]

    @property
    def worst(self) -> Row:
        """The scenario in which collapse comes soonest, or else is likeliest."""
        return min(self.risks, key=lambda row: (_or_never(row["median_year"]), -row["probability"]))

    def years_collapsed(self, **labels: str) -> float:
        """The mean number of projected years after a collapse: both how likely, and how soon."""
        chances = self.results.values("risk", "probability", **self.labels, **labels)
        return float(np.nansum(chances.astype(float))) / (1 if labels else len(self.risks) or 1)

    @property
    def start_year(self) -> int:
        return int(self.results.values("cover", "year", **self.labels).min())

    @property
    def starting_colonies(self) -> float | None:
        """None with no census, where their number means nothing."""
        counts = self.results.values("cover", "median_colonies", **self.labels)
        return float(counts[0]) if self.fates and len(counts) and counts[0] > 0 else None

    @property
    def starts_from_few(self) -> bool:
        return (self.starting_colonies or np.inf) < _FEW_COLONIES

    @cached_property
    def gone_by(self) -> int | None:
        """The census that found no colony alive, if none has since and no future is at stake."""
        rows = self.rows("census_cover")
        last_alive = max((row["year"] for row in rows if row["cover_cm2"]), default=np.inf)
        years = [int(row["year"]) for row in rows if row["year"] > last_alive]
        return min(years) if years and not self.risks else None

    @property
    def horizon(self) -> int | None:
        """The last year in which every scenario's band tells something, if not the last of all."""
        years = [int(row["horizon"]) for row in self.risks if pd.notna(row["horizon"])]
        return min(years) if years and self.results.has_bands else None

    @property
    def trend(self) -> Trend:
        chances = [row["decline"] for row in self.risks]
        least, most = min(chances), max(chances)
        if least >= LIKELY:
            return "falls" if least >= _SURE else "likely_falls"
        if most <= 1 - LIKELY:
            return "rises" if most <= 1 - _SURE else "likely_rises"
        return "by_scenario" if most >= LIKELY and least <= 1 - LIKELY else "unclear"

    @property
    def near_year(self) -> int:
        """One that can be both planned for and forecast."""
        year = self.horizon or self.results.last_year
        return min(year, _PLANNING_YEAR) if self.start_year + 10 <= _PLANNING_YEAR else year

    @property
    def near_cover(self) -> list[Row]:
        """That year's rows of `cover`, from the lowest."""
        rows = self.rows("cover", year=self.near_year) if self.near_year > self.start_year else []
        return sorted(rows, key=lambda row: row["median"])

    @cached_property
    def past(self) -> list[Row]:
        """The cover that the census saw, by year."""
        level = {column: self.labels[column] for column in self.results.by}
        if not len(self.results.values("cover", "year", **self.labels)):
            return []
        return records(self.results.at(level).past_cover(self.labels["group"]))

    @property
    def normal(self) -> Row | None:
        return next(iter(self.rows("lambda", environment=NORMAL)), None)

    @property
    def borrows(self) -> bool:
        return bool(self.results.by and self.normal and self.results.borrows(self.normal))

    @property
    def has_no_recruits(self) -> bool:
        return bool(self.rows("notes", check="survivors_only", environment=NORMAL))

    @property
    def fates(self) -> int:
        return int(sum(row["survived"] + row["died"] for row in self.rows("census_summary")))

    @cached_property
    def hindcast(self) -> Row | None:
        return next(iter(self.rows("hindcast_skill", measure="cover")), None)

    @property
    def hindcast_is_poor(self) -> bool:
        """No better than the guess that nothing changes, or too often outside its limits."""
        if not (row := self.hindcast):
            return False
        return bool(row["skill"] <= 0 or row["within"] < _LEAST_SHARE_WITHIN * row["intervals"])

    @cached_property
    def best_action(self) -> Row | None:
        """Of the action that does most, the outcome in the population's worst scenario.

        None if no action delays a collapse, makes it less likely or clearly adds cover.
        """
        scenario = {"scenario": self.worst["scenario"]} if self.risks else {}
        outcomes = []
        for delay in self.rows("years_bought", **scenario):
            own = {"action": delay["action"], "scenario": delay["scenario"]}
            (last,) = self.rows("actions", year=self.results.settings.projection.until, **own)
            gain = estimate(last, "gain", "_cm2")
            at_risk = delay["risk_without"] >= NEGLIGIBLE
            delays = at_risk and (
                delay["years_bought"] >= _FEWEST_YEARS_BOUGHT
                or delay["risk_without"] - delay["risk"] >= NEGLIGIBLE
            )
            if delays or (not at_risk and gain.value > 0 and gain.side_of(0) != "unclear"):
                chances = self.results.values("actions", "risk", **self.labels, **own)
                rank = (float(chances.sum()) if at_risk else 0, -gain.value)
                outcomes.append({**delay, "last": last, "delays": delays, "rank": rank})
        return min(outcomes, key=lambda row: row["rank"], default=None)


@dataclass(frozen=True)
class Survey:
    """The years behind the vital rates."""

    intervals: int
    with_stress: int
    first: int
    last: int


@dataclass(frozen=True)
class Answer:
    results: Results

    @cached_property
    def populations(self) -> list[Population]:
        """From the most at risk. Those that borrow their rates tell little, and come last."""

        def safety(each: Population) -> tuple[float, ...]:
            decline = sum(row["decline"] for row in each.risks)
            growth = each.normal["lambda"] if each.normal else np.inf
            return each.borrows, -each.years_collapsed(), -decline, growth

        every = self._among([*self.results.rows("lambda"), *self.results.rows("collapse")])
        return sorted((each for each in every if each.labels["group"] != ASSEMBLAGE), key=safety)

    @cached_property
    def projected(self) -> list[Population]:
        return [each for each in self.populations if each.risks]

    @property
    def gone(self) -> list[Population]:
        """Those that died out in the census. One too thin for its own rates tells little."""
        return [each for each in self.populations if each.gone_by and not each.borrows]

    @cached_property
    def wholes(self) -> list[Population]:
        """All the groups together at each level, from the most at risk; or the only group."""
        if not self.results.by and len(self.results.projected) == 1:
            return self.projected
        every = self._among(self.results.rows("collapse", group=ASSEMBLAGE))
        return sorted((each for each in every if each.risks), key=lambda x: -x.years_collapsed())

    def _among(self, rows: Iterable[Row]) -> list[Population]:
        columns = ["group", *self.results.by]
        keys = dict.fromkeys(tuple(row[column] for column in columns) for row in rows)
        return [Population(self.results, dict(zip(columns, key, strict=True))) for key in keys]

    @property
    def at_risk(self) -> list[Population]:
        return [each for each in self.projected if each.worst["probability"] >= NEGLIGIBLE]

    @property
    def risk_leads(self) -> bool:
        """Whether it is the main finding. A lone group's is only where a collapse is likely."""
        least = NEGLIGIBLE if len(self.projected) > 1 else 0.5
        return any(each.worst["probability"] >= least for each in self.projected)

    @property
    def order_is_unsure(self) -> bool:
        """Whether the limits of the first two years of collapse overlap, or are unknown."""
        first, second = (each.worst for each in self.at_risk[:2])
        return not self.results.has_bands or _or_never(first["upper"]) >= _or_never(second["lower"])

    @property
    def scenarios_apart(self) -> tuple[Population, Row, Row] | None:
        """A group with its better and its worse scenario, which clearly differ in λₛ.

        It is the pair whose risks lie furthest apart, both over the years and at the end.
        """
        found = {} if self.results.by else claims.differences_between_scenarios(self.results)
        pairs = {}
        for each in self.projected:
            risks = by(each.risks, "scenario")
            for row in found.get(each.labels["group"], []):
                better, worse = (row["scenario"], row["reference"])[
                    :: 1 if row["lower"] > 0 else -1
                ]
                gap = each.years_collapsed(scenario=worse) - each.years_collapsed(scenario=better)
                if gap >= 1:
                    mild, harsh = risks[better][0], risks[worse][0]
                    gap /= self.results.last_year - each.start_year
                    pairs[gap + harsh["probability"] - mild["probability"]] = each, mild, harsh
        return pairs[max(pairs)] if pairs else None

    @cached_property
    def survey(self) -> Survey | None:
        """None if no rate was fitted to a census. An interval counts by the year of its start."""
        rows = self.results.where("transitions")
        is_used = rows["environment"].isin(list(self.results.settings.environments))
        rows = rows[is_used & (rows["fate"] != Fate.UNKNOWN)]
        if not (len(rows) and self.results.rows("model_choice")):
            return None
        hot = rows.loc[rows["environment"] == STRESS, "year"]
        first, last = int(rows["year"].min()), int(rows["year_next"].max())
        return Survey(rows["year"].nunique(), hot.nunique(), first, last)

    @property
    def tested(self) -> list[Population]:
        return [each for each in self.populations if each.hindcast]

    @property
    def is_short(self) -> bool:
        return bool(self.survey and self.survey.intervals < _FEWEST_INTERVALS)

    @property
    def trust(self) -> Trust:
        if not self.survey:
            return "given"
        if not self.tested:
            return "untested"
        if any(each.hindcast_is_poor for each in self.tested):
            return "missed"
        return "short" if self.is_short else "fair"


def _or_never(year: float) -> float:
    return np.inf if pd.isna(year) else year


def leading_picture(
    overview: Gallery, galleries: Sequence[Gallery]
) -> tuple[Picture | None, Gallery]:
    """The figure of the first screen, and the overview without it."""
    pictures = (each for wanted in _LEADING.items() for each in overview.on(*wanted))
    others = (each for gallery in (overview, *galleries) for each in gallery.pictures)
    first = next(pictures, None) or next(others, None)
    rest = tuple(each for each in overview.pictures if each is not first)
    return first, replace(overview, pictures=rest)
