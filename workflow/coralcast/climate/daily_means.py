"""From a logger's readings to one temperature a day."""

import pandas as pd

from coralcast.climate.rows import Rows
from coralcast.errors import listed
from coralcast.notes import Note

_DAY = ["year", "month", "day"]
_LEAST_SHARE_OF_READINGS = 0.5
_WHOLE_DAY = 0.9
_DAYS_COMPARED = 15
_SAME_C = 0.05
_LARGEST_SWING_C = 8.0
# The clocks going back repeat an hour a year.
_MOST_SHARE_REPEATED = 0.001
_ONE_THERMOMETER = (
    "Give one thermometer for each day. Choose a site or a depth with `keep: {header: [value]}`."
)


def daily_means(rows: Rows) -> tuple[pd.DataFrame, list[Note]]:
    """year, month, day, sst. Files may share a day, as when one logger relieves another."""
    readings = rows.frame.dropna(subset="sst").rename_axis(["file", "row"])
    files = [_days_of_file(own, rows) for _, own in readings.groupby(level="file")]
    days = pd.concat(files).drop_duplicates([*_DAY, "sst", "share"])
    whole = days[days["share"] >= _WHOLE_DAY]
    same_day = whole.groupby(_DAY)["sst"]
    spread = same_day.transform("max") - same_day.transform("min")
    rows.refuse_repeats(
        whole[spread > _SAME_C], _DAY, "another temperature for this date", _ONE_THERMOMETER
    )
    sums = days.assign(sst=days["sst"] * days["share"]).groupby(_DAY)[["sst", "share"]].sum()
    enough = sums["share"] >= _LEAST_SHARE_OF_READINGS
    notes = []
    if (days["readings"] > 1).any():
        message = "The observations have several readings a day, which are averaged."
        if not enough.all():
            message += f" {(~enough).sum():,} days with under half the usual number count as gaps."
        notes.append(Note("readings_averaged", message, "info"))
    notes += _swing_notes(readings)
    return (sums["sst"] / sums["share"]).where(enough).reset_index(name="sst"), notes


def _swing_notes(readings: pd.DataFrame) -> list[Note]:
    by_day = readings.groupby(_DAY)["sst"]
    swings = by_day.max() - by_day.min()
    days = ["{}-{:02}-{:02}".format(*day) for day in swings.index[swings > _LARGEST_SWING_C]]
    message = (
        f"The readings range over more than {_LARGEST_SWING_C:g} °C within a day, as when a logger "
        f"is out of the water, on {listed(days)}. They are used: remove any that are not the sea's."
    )
    return [Note("large_daily_range", message)] if days else []


def _days_of_file(readings: pd.DataFrame, rows: Rows) -> pd.DataFrame:
    """Each day's first row, with its mean, and its `share` of the usual number of `readings`."""
    moment = [*_DAY, "moment"]
    readings = readings.drop_duplicates([*moment, "sst"])
    by_day = readings.groupby(_DAY)["sst"]
    repeats = readings.duplicated(moment).mean()
    if repeats > (_MOST_SHARE_REPEATED if by_day.size().median() > 1 else 0):
        rows.refuse_repeats(readings, moment, "another temperature for this time", _ONE_THERMOMETER)
    days = readings.assign(sst=by_day.transform("mean"), readings=by_day.transform("size"))
    days = days.drop_duplicates(_DAY).sort_values(_DAY)
    # A logger's rate may be changed between deployments.
    usual = days["readings"].rolling(_DAYS_COMPARED, center=True, min_periods=1).median()
    return days.assign(share=(days["readings"] / usual).clip(upper=1))
