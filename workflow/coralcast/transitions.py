"""The table of transitions, which every layout of census becomes and every fit reads.

A row is one colony over one interval:

    group           the name of its group
    colony          its tag with whatever makes that unique; empty if it has none
    environment     the fitted environment that the interval belongs to
    fate            one of `Fate`
    years           the interval's length
    area_cm2        at the start; NaN if it was not measured, or not yet there
    area_next_cm2   at the end; NaN if it was not measured, or no longer there
"""

from enum import StrEnum

FIT_COLUMNS = ["group", "colony", "environment", "fate", "years", "area_cm2", "area_next_cm2"]

# Over a shorter interval, the error of measurement would pass for a year's growth.
SHORTEST_YEARS = 0.25


class Fate(StrEnum):
    SURVIVED = "survived"
    DIED = "died"
    UNKNOWN = "unknown"
    RECRUIT = "recruit"
    TAGGED = "tagged"
    """First seen at the interval's end, and not a recruit."""
    NEWCOMER = "newcomer"
    """First seen at the interval's end. The study's `newcomers` makes it one of the two above."""
