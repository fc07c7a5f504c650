"""One population's census as the arrays that a fit reads, and whether it is enough for one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.errors import InputError, listed, suggestion
from coralcast.ipm.mesh import LOG, Scale
from coralcast.ipm.rates import Colonies
from coralcast.names import NORMAL, PopulationName, folded_header, natural_order, spelled_as
from coralcast.study.census import Environment, fitted_environments
from coralcast.study.rates import Measured, Needs
from coralcast.transitions import LEVEL, SURVIVORS, Fate, covariates_of

LONG_YEARS = 1.5
"""Beyond this, an interval is too long to take its rates for those of a year."""
FEWEST_FATES = 10
FEWEST_FOR_A_TERM = 4
"""The observations that an intercept, a slope or a mean needs."""

FEWEST_ROWS = 10
"""Of a table beside the census."""
FEWEST_HEATS = 4

_FITS_BOTH = Needs()
# A rate that is averaged over more values of a number would cost time, and hardly move.
_VALUES_AVERAGED = 12
_SHORTEST_YEARS = 0.7
_OR_STRESS_YEARS = "or remove `by_degree` to project with stress years."


@dataclass(frozen=True, eq=False)
class Sample:
    """A value for each row. Sizes are on `scale`, and NaN where not measured."""

    environments: tuple[str, ...]
    environment: Integers
    colony: Integers
    """Numbered from 0. A row with no tag is a colony of its own."""
    levels: Mapping[str, Integers]
    """The same for each column behind a random effect, and for plots where they are resampled."""
    site: Integers
    visit: Array
    """The time of the site's visit at which the interval starts, in years."""
    visit_next: Array
    stress_share: Array
    """Of a long interval of stress, the share of its years that brought stress. Otherwise 1."""
    years: Array
    size: Array
    size_next: Array
    pieces: Array
    followed: Array
    """A recruit counts for this share, as the untagged colonies are its parents too."""
    survived: Mask
    """Those that split too."""
    split: Mask
    piece: Mask
    died: Mask
    recruited: Mask
    lent: Mask
    """Borrowed from the rest of the group."""
    covariates: Mapping[str, np.ndarray]
    """By header, numbers or text; and in a fit by degree `dhw`, the most heat that a row met."""
    at_last_census: Mask
    """Marked only where there are covariates."""
    threshold: float = np.inf
    """The size above which a colony is in the large class."""
    scale: Scale = LOG
    reference: Mapping[str, str] = field(default_factory=dict)
    """Covariate: its first level, where that is not the first in the alphabet."""

    @classmethod
    def of(
        cls,
        transitions: pd.DataFrame,
        environments: Mapping[str, Environment],
        scale: Scale = LOG,
        *,
        by_degree: bool = False,
    ) -> "Sample":
        own = fitted_as(environments, by_degree=by_degree)
        fitted = tuple(name for name in own if own[name] == name)
        fate = transitions["fate"]
        return cls(
            environments=fitted,
            environment=pd.Index(fitted).get_indexer(pd.Index(transitions["environment"].map(own))),
            colony=transitions["colony"].to_numpy(np.int64),
            levels={
                column.removeprefix(LEVEL): transitions[column].to_numpy(np.int64)
                for column in transitions.columns
                if column.startswith(LEVEL)
            },
            site=transitions["site"].to_numpy(np.int64),
            visit=transitions["visit"].to_numpy(float),
            visit_next=transitions["visit_next"].to_numpy(float),
            stress_share=transitions["stress_share"].to_numpy(float),
            years=transitions["years"].to_numpy(float),
            size=scale.size(transitions["area_cm2"].to_numpy(float)),
            size_next=scale.size(transitions["area_next_cm2"].to_numpy(float)),
            pieces=transitions["pieces"].to_numpy(float),
            followed=transitions["followed"].to_numpy(float),
            survived=fate.isin(SURVIVORS).to_numpy(),
            split=(fate == Fate.SPLIT).to_numpy(),
            piece=(fate == Fate.PIECE).to_numpy(),
            died=(fate == Fate.DIED).to_numpy(),
            recruited=(fate == Fate.RECRUIT).to_numpy(),
            lent=np.broadcast_to(transitions.get("borrowed", False), len(fate)).astype(bool),
            scale=scale,
            covariates=covariates_of(transitions),
            at_last_census=np.broadcast_to(transitions.get("at_last_census", False), len(fate)),
        )

    def on(self, scale: Scale) -> "Sample":
        """The same colonies, on another scale of size."""
        size, size_next, threshold = (
            scale.from_log_area(self.scale.log_area(sizes))
            for sizes in (self.size, self.size_next, self.threshold)
        )
        return replace(
            self, size=size, size_next=size_next, threshold=float(threshold), scale=scale
        )

    def __len__(self) -> int:
        return len(self.years)

    @property
    def known(self) -> Mask:
        return self.survived | self.died

    @property
    def measured_next(self) -> Mask:
        measured: Mask = ~np.isnan(self.size_next)
        return measured

    @property
    def large(self) -> Mask:
        return self.size > self.threshold

    @property
    def ended_large(self) -> Mask:
        """The survivors that ended whole and in the large class."""
        return self.survived & ~self.split & (self.size_next > self.threshold)

    @property
    def grew(self) -> Mask:
        """The survivors that stayed whole and on the mesh, and were measured at both ends."""
        return self.survived & ~self.split & self.measured_next & ~self.large & ~self.ended_large

    def count_by_environment(self, rows: Mask) -> Integers:
        return np.bincount(self.environment[rows], minlength=len(self.environments))

    def typical_years(self) -> Array:
        """Each environment's mean interval, weighted by length as in a fit; 1 if it has none."""
        own, years = self.environment[self.known], self.years[self.known]
        total, squares = (np.bincount(own, years**k, len(self.environments)) for k in (1, 2))
        return np.divide(squares, total, out=np.ones(len(total)), where=total > 0)

    def size_range(self, rows: Mask) -> tuple[float, float]:
        return float(self.size[rows].min()), float(self.size[rows].max())

    @cached_property
    def categories(self) -> dict[str, list[str]]:
        """The levels of each covariate that is text. The first is the reference."""
        categories = {}
        for header, cells in self.covariates.items():
            if cells.dtype != float:
                levels = sorted(set(cells[self.known]), key=natural_order)
                first = spelled_as(self.reference.get(header, ""), levels)
                categories[header] = sorted(levels, key=lambda level: level != first)
        return categories

    def covariates_in(self, rows: Mask) -> dict[str, np.ndarray]:
        return {header: cells[rows] for header, cells in self.covariates.items()}

    def chosen(self, at: Mapping[str, str], headers: Iterable[str]) -> dict[str, float | str]:
        """What `projection.at` says of these covariates: a level as spelled here, or a number."""
        typed = {folded_header(header): value for header, value in at.items()}
        return {
            header: spelled_as(value, self.categories[header]) or value
            if header in self.categories
            else float(pd.to_numeric(value, errors="coerce"))
            for header in headers
            if header in self.covariates and (value := typed.get(folded_header(header))) is not None
        }

    def colonies(
        self, rows: Mask, headers: Sequence[str], chosen: Mapping[str, float | str]
    ) -> tuple[Colonies, ...]:
        """The covariates of these rows, as a few kinds of colony. `chosen` values hold for all.

        A number with many values is cut at its quantiles, and each part has its mean.
        """
        if not (free := [header for header in headers if header not in chosen]):
            return (Colonies(1.0, dict(chosen)),) if headers else ()
        table = pd.DataFrame({header: self.covariates[header] for header in free})
        rows = rows & table.notna().all(axis=1).to_numpy()
        table = table[rows if rows.any() else self.known]
        latest = np.where(self.measured_next, self.size_next, self.size)
        area_cm2 = np.nan_to_num(self.scale.area_cm2(latest))
        numbers = [header for header in free if header not in self.categories]
        parts = int(np.ceil(_VALUES_AVERAGED ** (1 / max(len(numbers), 1))))
        keys = table.copy()
        for header in (each for each in numbers if table[each].nunique() > parts):
            keys[header] = np.floor(parts * (table[header].rank() - 1) / len(table))
        return tuple(
            Colonies(
                len(own) / len(table),
                {h: float(own[h].mean()) if h in numbers else own[h].iloc[0] for h in free}
                | dict(chosen),
                float(area_cm2[own.index].sum() / max(area_cm2[table.index].sum(), 1e-300)),
            )
            for _, own in table.groupby([keys[header] for header in free])
        )


def check_at(
    sample: Sample, at: Mapping[str, str], headers: Sequence[str], place: str, name: PopulationName
) -> None:
    """Refuse a value of `projection.at` for which the population could have no rates."""
    for header, value in sample.chosen(at, headers).items():
        if isinstance(value, float) and not np.isfinite(value):
            cause = f"{header} is a number in the census, and its value here is not."
            raise InputError(place, cause, "Give the number alone, with a decimal point.")
        if isinstance(value, str) and value not in (levels := sample.categories[header]):
            raise InputError(
                place,
                f"{name} has no colony whose {header} is '{value}'.",
                f"{suggestion(value, levels)}Choose from {listed(levels)}; or under `model_of`, "
                f"give the group formulas without {header}.",
            )


def fitted_as(environments: Mapping[str, Environment], *, by_degree: bool) -> dict[str, str]:
    """For each environment, the one whose coefficients it has: itself, or the one it is `like`.

    By degree, heat tells the years apart, so those that differ only in their years are pooled,
    unless they are events.
    """
    fitted = fitted_environments(environments)
    usual = {name: each for name, each in fitted.items() if each.probability is None}
    pooled = {
        name: next(other for other in usual if usual[other].where == each.where)
        for name, each in usual.items()
        if by_degree
    }
    own = {name: each.like or name for name, each in environments.items()}
    return {name: pooled.get(each, each) for name, each in own.items()}


def reason_to_skip(sample: Sample, needs: Needs = _FITS_BOTH) -> str:
    """Why the population is too thin to fit; empty if it is not."""
    fates = int((sample.known & ~sample.large).sum())
    if fates < FEWEST_FATES and (needs.fits_survival or needs.fits_growth):
        return (
            f"A fit needs {FEWEST_FATES} transitions with a first size and a known fate, over "
            f"three months or more, and this group has {fates}."
        )
    if not needs.fits_growth:
        return ""
    if not sample.survived.any():
        return f"All {fates} colonies died, so nothing is known of growth."
    if (sizes := len(np.unique(sample.size[sample.grew]))) < FEWEST_FOR_A_TERM:
        return (
            f"Growth needs survivors of {FEWEST_FOR_A_TERM} different sizes that stayed whole and "
            f"were measured at both visits, and this group has {sizes}."
        )
    return ""


COLUMNS = {"table": "str", "area_cm2": "float", "value": "float"}
"""Of the one frame that holds a population's rows of all the tables beside the census."""


@dataclass(frozen=True, eq=False)
class Rows:
    """A population's rows of one table beside the census, such as a size survey."""

    area_cm2: Array
    values: Array
    weights: Array
    """A row for each draw."""


def rows_of(table: Measured, measurements: pd.DataFrame) -> Rows:
    """Those that count, weighted as in the estimate."""
    own = measurements[measurements["table"] == table.name]
    own = own[~(own["area_cm2"] < table.from_cm2)]
    return Rows(
        own["area_cm2"].to_numpy(float), own["value"].to_numpy(float), np.ones((1, len(own)))
    )


def rows_by_rate(tables: Mapping[str, Measured], measurements: pd.DataFrame) -> dict[str, Rows]:
    return {rate: rows_of(table, measurements) for rate, table in tables.items()}


def why_no_fit(sample: Sample, measurements: pd.DataFrame, needs: Needs) -> str:
    """Empty if the census and the other tables have all that the model asks of them."""
    return reason_to_skip(sample, needs) or _why_too_thin(needs.tables, measurements)


def _why_too_thin(tables: Iterable[Measured], measurements: pd.DataFrame) -> str:
    """Empty if every table can be fitted. That of fecundity has an exponent to fall back on."""
    for table in (each for each in tables if each.kind != "fecundity"):
        rows, named = rows_of(table, measurements), f"The table under {table.key}"
        if len(rows.values) < FEWEST_ROWS:
            above = f" of {table.from_cm2:g} cm² or more" * bool(table.from_cm2)
            count = len(rows.values)
            return f"{named} has {count} rows{above} for this group, and a fit needs {FEWEST_ROWS}."
        varied = {"survey": [rows.area_cm2], "speed": [rows.values], "outcome": [rows.area_cm2]}
        if not all(map(np.ptp, varied.get(table.kind, [rows.area_cm2, rows.values]))):
            return f"{named} has the same value in every row for this group."
    return ""


def interval_heat(rows: pd.DataFrame) -> "pd.Series[float]":
    """Each interval's largest DHW, by its first year, to the tenth that tells two apart."""
    return rows.groupby("year")["dhw_max"].median().round(1)


def why_no_slopes(rows: pd.DataFrame, needs: Needs) -> tuple[str, str] | None:
    """Why a census cannot bear slopes on heat, and the remedy. Its evidence is its intervals.

    `rows` are one population's, each with `year` and `dhw_max`.
    """
    sample = Sample.of(rows.assign(environment=NORMAL), {NORMAL: Environment()})
    if reason := reason_to_skip(sample, needs):
        return f"there is too little to fit. {reason}", f"Leave it out, {_OR_STRESS_YEARS}"
    if len(unknown := rows.loc[rows["dhw_max"].isna(), "year"]):
        cause = f"the observations lack the heat of the interval from {listed(sorted({*unknown}))}."
        return cause, "Add observations for that time, or `drop` those visits."
    if not _SHORTEST_YEARS <= (years := sample.typical_years()[0]) <= LONG_YEARS:
        cause = (
            f"visits are about {12 * years:.0f} months apart, so an interval's hottest weeks are "
            "not those of one year."
        )
        return cause, f"Use yearly visits, {_OR_STRESS_YEARS}"
    if (heat := interval_heat(rows[sample.known])).nunique() < FEWEST_HEATS:
        met = listed(f"{dhw:g} from {year}" for year, dhw in heat.items())
        cause = (
            f"a slope on heat needs intervals of {FEWEST_HEATS} different DHW, and the census has "
            f"{heat.nunique()} ({met}). All of an interval's colonies met the same heat, so more "
            "colonies are no more evidence."
        )
        return cause, f"Add more years, {_OR_STRESS_YEARS}"
    return None
