"""What a column's values say, read leniently: a slip in one cell must not hide its role."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers, Mask
from coralcast.census.states import as_code, usual_meanings
from coralcast.drafting.headers import read_header
from coralcast.errors import InputError
from coralcast.files.columns import Column, Text
from coralcast.files.date_spellings import TIME_OF_DAY, NotADateError, read_date
from coralcast.files.dates import parse_dates
from coralcast.files.numbers import parse_numbers
from coralcast.names import folded_header

_SAMPLE = 500


class Field:
    """A column under its header."""

    def __init__(
        self, name: str, column: Column, delimiter: str, table: Callable[[], Iterable[Text]]
    ) -> None:
        self.name = name
        self.header = read_header(name)
        self.column = column
        self.filled: Mask = ~column.missing
        self._delimiter, self._table = delimiter, table

    def is_named(self, role: str) -> bool:
        """The census reads such a column in that role without being told to."""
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
        """From 0 to 1, by the significant digits of the values."""
        digits = ["".join(filter(str.isdigit, value)).strip("0") for value in self.sample]
        return float(np.mean([min(len(each), 8) for each in digits] or [0])) / 8

    @cached_property
    def is_dates(self) -> bool:
        days = pd.Series(self.sample, dtype="str").str.replace(TIME_OF_DAY, "", regex=True)
        return bool(self.sample) and np.isfinite([_rough_date(day) for day in days]).mean() >= 0.6

    @cached_property
    def dates(self) -> Array:
        """Decimal years, NaN where a cell is missing or no date. The day goes first in a doubt."""
        for order in ("day_first", "month_first"):
            with suppress(InputError):
                return parse_dates(self.column, order).decimal
        codes, days = pd.factorize(self.column.cells.str.replace(TIME_OF_DAY, "", regex=True))
        return np.array([_rough_date(day) for day in days])[codes]


def _rough_date(text: str) -> float:
    try:
        date = read_date(text)
    except NotADateError:
        return np.nan
    month, day = (date.day, date.month) if date.month > 12 else (date.month, date.day)
    return date.year + max(month - 1, 0) / 12 + max(day - 1, 0) / 366


def best_first(fields: Iterable[Field], score: Callable[[Field], float]) -> list[Field]:
    """The fields that score above zero. The one further left wins a tie."""
    scores = {field: score(field) for field in fields}
    return sorted((field for field in scores if scores[field] > 0), key=lambda f: -scores[f])
