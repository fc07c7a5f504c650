"""The transition matrix of each interval, counted with no model.

For the n colonies of known fate that start in class i, and each class j at the interval's end:

    P[j, i] = the colonies that are whole and in j ÷ n
    H[j, i] = their pieces in j ÷ n
    F[j, i] = the recruits in j × class i's share of the starting area ÷ n

A survivor that was not measured is shared out as its class's measured ones are. The matrix is over
the interval as it was surveyed, and its λ is brought to a year.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.errors import listed
from coralcast.intervals import limits
from coralcast.ipm.growth_rates import class_names
from coralcast.notes import Note
from coralcast.randomness import stream
from coralcast.study.inputs import ResampleInputs
from coralcast.transitions import KNOWN_FATES, SHORTEST_YEARS, SURVIVORS, Fate

_ABOUT_AS_LONG = 1.25


@dataclass(frozen=True)
class Counted:
    """Each frame has a population's rows of the result table of its name."""

    counted_matrix: pd.DataFrame
    counted_lambda: pd.DataFrame
    notes: tuple[Note, ...]


def count_matrices(dated: pd.DataFrame, inputs: ResampleInputs) -> Counted:
    """`dated` are a population's transitions, each with its first `year` and its `year_next`."""
    edges, cells, growth = inputs.model.class_edges_cm2, [], []
    names = class_names(edges)
    for rows in _intervals(dated) if edges else ():
        known = rows[rows["fate"].isin(KNOWN_FATES)]
        year, years = int(known["year"].min()), known["years"].mean()
        labels = {
            "year": year,
            "years": years,
            "year_next": known["year_next"].mode().min(),
            "environment": "; ".join(filter(None, sorted(known["environment"].unique()))),
        }
        colony, count = pd.factorize(rows["colony"])[0], rows["colony"].nunique()
        rng = stream(inputs.seed, "counted", *inputs.name.parts, str(year))
        drawn = rng.multinomial(count, np.full(count, 1 / count), inputs.uncertainty.drawn)
        estimate = _count(rows, edges, np.ones(len(rows)))
        resampled = [_count(rows, edges, each[colony]).growth_rate() for each in drawn]
        yearly = np.array([estimate.growth_rate(), *resampled]) ** (1 / years)
        lower, upper = limits(yearly[1:]) if estimate.is_complete else (np.nan, np.nan)
        cells.append(estimate.table(names).assign(**labels))
        growth.append(
            {
                **labels,
                "colonies": len(known),
                "lambda": yearly[0] if estimate.is_complete else np.nan,
                "lower": float(lower),
                "upper": float(upper),
            }
        )
    table = pd.DataFrame(growth)
    return Counted(pd.concat(cells) if cells else pd.DataFrame(), table, tuple(_notes(table)))


def _intervals(dated: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Sites are pooled where their intervals start in one year, and are about as long.

    A colony that was missed at its site's next visit has no fate there, and counts in none.
    """
    known, keys = dated[dated["fate"].isin(KNOWN_FATES)], ["site", "visit"]
    ends = known.groupby(keys)["visit_next"].agg(lambda own: own.mode().min())
    rows = dated.join(ends.rename("usual_end"), on=keys)
    rows = rows[rows["visit_next"] < rows["usual_end"] + SHORTEST_YEARS]
    for _, own in rows.groupby("year"):
        lengths = own["usual_end"] - own["visit"]
        while len(lengths):
            alike = lengths <= _ABOUT_AS_LONG * max(lengths.min(), 0.0)
            if (pooled := own.loc[lengths.index[alike]])["fate"].isin(KNOWN_FATES).any():
                yield pooled
            lengths = lengths[~alike]


@dataclass(frozen=True, eq=False)
class _Counts:
    """Colonies, [class at the end, class at the start]; or by their class at the start."""

    whole: Array
    pieces: Array
    recruits: Array
    started: Array
    survived: Array
    measured: Array
    """The survivors whose next sizes are known."""

    @property
    def parts(self) -> dict[str, Array]:
        """A column that nothing tells is NaN."""
        with np.errstate(divide="ignore", invalid="ignore"):
            each = np.where(self.survived > 0, self.survived / self.measured, 1.0) / self.started
            return {
                "P": self.whole * each,
                "H": self.pieces * each,
                "F": self.recruits / self.started,
            }

    @property
    def is_complete(self) -> bool:
        """Whether the fate of every class that colonies reach is known."""
        matrix = np.sum([*self.parts.values()], axis=0)
        unknown, reached = np.isnan(matrix).any(axis=0), np.nansum(matrix, axis=1) > 0
        return not (unknown & (reached | (self.started > 0))).any()

    def growth_rate(self) -> float:
        """Over the interval. In a resample, a class that drew no colony keeps those that come."""
        matrix = np.sum([*self.parts.values()], axis=0)
        kept = np.eye(len(matrix)) * self.survived.sum() / max(self.started.sum(), 1)
        is_reached = np.nansum(matrix, axis=1) > 0
        filled = np.where(np.isnan(matrix), kept * is_reached, matrix)
        return float(np.linalg.eigvals(filled).real.max())

    def table(self, names: Sequence[str]) -> pd.DataFrame:
        parts = {name: each.ravel() for name, each in self.parts.items()}
        by_class = {"from_class": np.array(names), "colonies": self.started.astype(int)}
        by_class["died"] = (self.started - self.survived).astype(int)
        return pd.DataFrame(
            {name: np.tile(each, len(names)) for name, each in by_class.items()}
            | {"to_class": np.repeat(names, len(names)), "count": self.whole.ravel().astype(int)}
            | {"value": sum(parts.values()), **parts}
        )


def _count(rows: pd.DataFrame, edges: Sequence[float], weights: Array) -> _Counts:
    """The end classes take in the colonies beyond them."""
    classes, fate = len(edges) - 1, rows["fate"].to_numpy()
    area_cm2, next_cm2 = rows["area_cm2"].to_numpy(float), rows["area_next_cm2"].to_numpy(float)
    start, end = (np.searchsorted(edges[1:-1], each, "right") for each in (area_cm2, next_cm2))
    is_measured = ~np.isnan(next_cm2)

    def by_class(fates: Sequence[Fate], values: Array | float = 1.0) -> Array:
        own = np.where(np.isin(fate, fates), weights * values, 0.0)
        return np.bincount(start, own, classes).astype(float)

    def moved(wanted: Fate) -> Array:
        own = weights * (fate == wanted) * is_measured
        return (
            np.bincount(end * classes + start, own, classes**2).astype(float).reshape(classes, -1)
        )

    # A recruit that was not measured is in the smallest class.
    counted = weights * (fate == Fate.RECRUIT) * rows["followed"].to_numpy(float)
    cover = by_class(KNOWN_FATES, area_cm2)
    recruits = np.outer(
        np.bincount(end * is_measured, counted, classes), cover / (cover.sum() or 1)
    )
    return _Counts(
        moved(Fate.SURVIVED),
        moved(Fate.PIECE),
        recruits.astype(float),
        by_class(KNOWN_FATES),
        by_class(SURVIVORS),
        by_class(SURVIVORS, is_measured.astype(float)),
    )


def _notes(growth: pd.DataFrame) -> Iterator[Note]:
    if len(growth) and len(years := growth.loc[growth["lambda"].isna(), "year"]):
        yield Note(
            "counted_class_empty",
            f"The counted matrix from {listed(years)} has no λ, as colonies reach a class that had "
            "none to follow. Wider classes would fill it.",
            "info",
        )
