"""From temperatures to the probability of stress."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from coralcast.api.alerts import alert
from coralcast.climate import probability, reading
from coralcast.climate.heat import yearly_heat
from coralcast.files.settings import check_settings
from coralcast.files.sources import Source
from coralcast.files.user_tables import Table, read_table, table_from_frame
from coralcast.study.climate import ClimateSettings

Tabular = pd.DataFrame | str | Path


def yearly_dhw(temperatures: Tabular, **settings: Any) -> pd.DataFrame:
    """Each year's largest degree heating weeks: scenario, model, year, dhw_max.

    `temperatures` has the columns scenario, model, date and sst, daily or monthly. The settings are
    the study file's `mmm`, `baseline`, `hotspot_threshold`, `year` and `date_order`.
    """
    climate = check_settings(ClimateSettings, {"sst": "temperatures", **settings}, "yearly_dhw")
    table = as_table(temperatures, "temperatures", reading.SST_REQUIRED, reading.SST_OPTIONAL)
    heat = yearly_heat(reading.tidy_temperatures([table], climate.date_order), climate)
    alert(heat.notes)
    return heat.dhw


def stress_probability(dhw: Tabular, **settings: Any) -> pd.DataFrame:
    """The probability of a stress year: scenario, year, probability, lower, upper, basis.

    It has every year that a projection can reach, and `basis` marks those outside the data.
    The one setting is the study file's `stress_dhw`.
    """
    climate = check_settings(ClimateSettings, {"dhw": "dhw", **settings}, "stress_probability")
    table = as_table(dhw, "dhw", reading.DHW_REQUIRED, reading.DHW_OPTIONAL)
    stress = probability.stress_probability(reading.tidy_dhw([table]), climate.stress_dhw)
    alert(stress.notes)
    return stress.table


def as_table(data: Tabular, label: str, required: Sequence[str], optional: Sequence[str]) -> Table:
    if isinstance(data, pd.DataFrame):
        return table_from_frame(data, label, required=required, optional=optional)
    path = Path(data).expanduser()
    return read_table(Source(path, path.name, label), required=required, optional=optional)
