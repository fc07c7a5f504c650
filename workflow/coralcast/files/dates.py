"""Dates as people type them."""

from dataclasses import dataclass

import numpy as np

from coralcast.arrays import Array, Integers


@dataclass(frozen=True)
class Dates:
    """A column of dates. A part that was not given is 0, and so is the year of a missing date."""

    year: Integers
    month: Integers
    day: Integers
    span_end: Integers
    """The last year of a span such as 2002-2003."""

    @property
    def decimal(self) -> Array:
        """Years: a bare year is that year, a month is its middle and a day is its start."""
        year = (self.year - 1970).astype("datetime64[Y]")
        month = year.astype("datetime64[M]") + np.maximum(self.month - 1, 0)
        new_year, first = year.astype("datetime64[D]"), month.astype("datetime64[D]")
        year_days = ((year + 1).astype("datetime64[D]") - new_year).astype(float)
        month_days = ((month + 1).astype("datetime64[D]") - first).astype(float)
        into_month = np.where(self.day > 0, self.day - 1, (self.month > 0) * month_days / 2)
        into_year = (first - new_year).astype(float) + into_month
        return np.where(self.year > 0, self.year + into_year / year_days, np.nan)
