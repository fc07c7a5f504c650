"""What the headers and values of a survey file's columns say."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.census.fates import as_code, usual_meanings
from coralcast.errors import InputError
from coralcast.io.dates import TIME_OF_DAY, NotADateError, parse_dates, read_date
from coralcast.io.headers import MEASURE, Header, measure_of, read_header
from coralcast.io.values import Column, Text, parse_numbers
from coralcast.names import folded_header

# The words that field teams put in headers. A weight says how strongly one speaks for a role.

TAG = {
    r"colony|colonia|colonie|kolonie|genet|(colony|coral|tag)(id|no|num)": 3.0,
    r"uid": 2.75,
    r"tag|individual|indiv|ind|specimen|编号": 2.5,
    r"coral|id": 1.5,
    r"no|num|number|label|name|#": 0.5,
}
TAGGED_WITHIN = r"block|frame|rack|tank|table|tree|tile|cage|line|zone|quadrat|transect|genotype"
"""Things on which tags often start again."""
PATCH = {r"patch(id)?|blob|polygon|ramet|fragment": 2.0, r"id": 0.5}
LINK = r"link\w*|back?|for|forward|fwd|from|to|ancestors?|descendants?|parents?|child(ren)?"
DATE = {
    r"\w*date|fecha|datum|data|日期": 3.0,
    r"year|yr|año|ano|année|annee|jahr": 2.5,
    r"time|timestamp|survey|visit|census|when|period|interval": 1.0,
}
VISIT = r"timepoint|timestep|tp|t|round|trip|sampling"
NOT_THE_VISIT = r"enter\w*|entry|edit\w*|modified|born|birth|tagged|outplant\w*|death|died|elap\w*"
TAXON = {
    r"species\w*|taxon|taxa|especie|espèce|espece|种名|物种": 3.0,
    r"spp?|spec|genus|genera": 2.0,
    r"class": 1.0,
}
SITE = {r"site(id|name)?|sitio": 3.0, r"reef|location|locality|station": 2.0}
PLOT = {r"plot(id)?": 3.0, r"quadrat|quad": 2.0, r"transect": 1.0}
PARENT = {r"parent(id)?|mother": 3.0}
FATE = {
    r"fate|status|estado": 3.0,
    r"state|alive|surv|surviv\w*|live|living": 2.5,
    r"dead|died|death|mort|mortality|condition|health|outcome": 2.0,
    r"found|present": 0.5,
}

NOT_A_SIZE = (
    r"%|percent\w*|pct|prop\w*|ratio|change|growth|diff\w*|delta|rate|dead|lost|perim\w*|"
    r"circumference|plot|quadrat|transect|sample|ok|class|depth|lat\w*|lon\w*|temp\w*|angle|"
    r"vol\w*|weight|mass|px|pix\w*|inch\w*|ft|sd|se|error|years?|days?|x|y"
)
LESSER_SIZE = r"surf\w*|s|min\w*|perp\w*|ann"

NOT_CORAL = r"(?i)dummy|unknown|unid\w*|empty|other|none|sand|rock|rubble|algae|background|\?+"

ANY_ROLE = "|".join([*TAG, *DATE, *TAXON, *SITE, *PLOT, *FATE, *MEASURE.values()])


_SAMPLE = 500


class Field:
    """A column under its header, read leniently: a slip in one cell must not hide its role."""

    def __init__(
        self, name: str, column: Column, delimiter: str, table: Callable[[], Iterable[Text]]
    ) -> None:
        self.name = name
        self.header = read_header(name)
        self.column = column
        self.filled: Mask = ~column.missing
        self._delimiter, self._table = delimiter, table

    def is_named(self, role: str) -> bool:
        """Whether the header is the role's own name, which the census finds unaided."""
        return folded_header(self.name) == folded_header(role)

    @cached_property
    def counts(self) -> "pd.Series[int]":
        """The rows with each value, commonest first."""
        return self.column.cells[self.filled].value_counts()

    @cached_property
    def codes(self) -> Integers:
        """A number for each value, whatever its case; -1 where missing."""
        codes, distinct = pd.factorize(self.column.cells)
        alike, _ = pd.factorize(distinct.str.lower())
        return np.where(self.filled, alike[codes], -1)

    @cached_property
    def sample(self) -> list[str]:
        """Distinct values, from all down the column."""
        distinct = self.column.cells[self.filled].drop_duplicates()
        return distinct.iloc[:: max(1, len(distinct) // _SAMPLE)].tolist()

    def rows_with(self, words: Iterable[str]) -> Mask:
        wanted = set(words)
        typed = [value for value in self.counts.index if as_code(value) in wanted]
        return np.array(self.column.cells.isin(typed), dtype=bool)

    @cached_property
    def numbers(self) -> Array:
        """NaN where a cell is missing or no number."""
        with suppress(InputError):
            return self.strict_numbers()
        cells = self.column.cells.str.replace(",", ".")
        numbers = pd.to_numeric(cells, errors="coerce").to_numpy(np.float64, na_value=np.nan)
        return np.where(np.isfinite(numbers), numbers, np.nan)

    @cached_property
    def is_word(self) -> Mask:
        """The cells with no digit in them. Among sizes, those are fates."""
        return self.filled & ~self.column.cells.str.contains("[0-9]").to_numpy(bool)

    def strict_numbers(self) -> Array:
        column = replace(self.column, cells=self.column.cells.mask(self.is_word, ""))
        return parse_numbers(column, self._delimiter, self._table)

    @cached_property
    def is_numeric(self) -> bool:
        fates = self.rows_with(usual_meanings(None)).sum() if self.is_word.any() else 0
        return bool(2 * np.isfinite(self.numbers).sum() > self.filled.sum() - fates)

    @cached_property
    def is_whole(self) -> bool:
        return self.is_numeric and not np.nansum(self.numbers % 1)

    @cached_property
    def precision(self) -> float:
        """How many significant digits the values have, from 0 for none to 1 for eight."""
        digits = ["".join(filter(str.isdigit, value)).strip("0") for value in self.sample]
        return float(np.mean([min(len(each), 8) for each in digits] or [0])) / 8

    @cached_property
    def is_dates(self) -> bool:
        days = pd.Series(self.sample, dtype="str").str.replace(TIME_OF_DAY, "", regex=True)
        return bool(self.sample) and np.isfinite([_rough_date(day) for day in days]).mean() >= 0.6

    @cached_property
    def dates(self) -> Array:
        """Decimal years, NaN where a cell is missing or no date. The day goes first in a doubt."""
        for order in (None, "day_first", "month_first", "year_first"):
            with suppress(InputError):
                return parse_dates(self.column, order).decimal
        codes, days = pd.factorize(self.column.cells.str.replace(TIME_OF_DAY, "", regex=True))
        return np.array([_rough_date(day) for day in days])[codes]


def _rough_date(text: str) -> float:
    try:
        date = read_date(text)
    except NotADateError:
        return np.nan
    return date.year + max(date.month - 1, 0) / 12 + max(date.day - 1, 0) / 366


def best_first(fields: Iterable[Field], score: Callable[[Field], float]) -> list[Field]:
    """The fields that score above zero. The one further left wins a tie."""
    scores = {field: score(field) for field in fields}
    return sorted((field for field in scores if scores[field] > 0), key=lambda f: -scores[f])


# Columns that hold one quantity at several visits


@dataclass(frozen=True)
class Series:
    """Columns whose headers differ only in their visit, in order; or one column alone."""

    fields: tuple[Field, ...]

    @property
    def header(self) -> Header:
        return self.fields[0].header

    @property
    def measure(self) -> str | None:
        return measure_of(self.header)


def in_series(fields: Sequence[Field]) -> list[Series]:
    """The fields, grouped where their headers differ only in the visit."""
    found: list[list[Field]] = []
    for field in fields:
        for members in found:
            if _continues(members, field.header):
                members.append(field)
                break
        else:
            found.append([field])
    return [Series(tuple(sorted(members, key=order_of))) for members in found]


def _continues(members: list[Field], header: Header) -> bool:
    first = members[0].header
    alike = (first.words, first.logged) == (header.words, header.logged)
    return alike and all(member.header.when != header.when for member in members)


def order_of(field: Field) -> tuple[int, ...]:
    """A key that sorts fields by the visit that their headers name."""
    return field.header.when.order if field.header.when else (0,)
