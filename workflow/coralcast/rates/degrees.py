"""Whether a census can bear slopes on heat. Its evidence is its intervals, not its colonies."""

import pandas as pd

from coralcast.errors import listed
from coralcast.names import NORMAL
from coralcast.rates.long_intervals import LONG_YEARS
from coralcast.rates.sample import Sample, reason_to_skip
from coralcast.study.environments import Environment
from coralcast.study.measured import Needs

FEWEST_HEATS = 4

_SHORTEST_YEARS = 0.7
_OR_STRESS_YEARS = "or remove `by_degree` to project with stress years."


def interval_heat(rows: pd.DataFrame) -> "pd.Series[float]":
    """By each interval's first year, to the tenth of a DHW that tells two apart."""
    return rows.groupby("year")["dhw_max"].median().round(1)


def why_no_slopes(rows: pd.DataFrame, needs: Needs) -> tuple[str, str] | None:
    """The cause and the remedy. `rows` are one population's, each with `year` and `dhw_max`."""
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
