"""From temperatures to the probability of stress."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from coralcast.api.alerts import alert, alert_table
from coralcast.climate import probability, reading
from coralcast.climate.heat import yearly_heat
from coralcast.climate.in_memory import heat_of, observations_of, stress_of
from coralcast.climate.temperatures import SST_OPTIONAL, SST_REQUIRED, tidy_temperatures
from coralcast.errors import InputError, listed
from coralcast.files.settings import check_settings
from coralcast.files.sources import Source
from coralcast.files.user_tables import Table, read_table, table_from_frame
from coralcast.results.climate import add_climates
from coralcast.results.collector import Collector
from coralcast.results.columns import COLUMNS
from coralcast.results.ranking import add_ranking
from coralcast.study.climate import ClimateSettings, HeatSettings
from coralcast.study.loaded import Study
from coralcast.study.section import DateOrder

Tabular = pd.DataFrame | str | Path


class _TableSettings(HeatSettings):
    date_order: DateOrder | None = None


def yearly_dhw(temperatures: Tabular, **settings: Any) -> pd.DataFrame:
    """Each year's largest degree heating weeks: scenario, model, year, dhw_max.

    `temperatures` has the columns scenario, model, date and sst, daily or monthly, and may have
    member, which the result then has too. The settings are the study file's
    `mmm`, `baseline`, `hotspot_threshold`, `year` and `date_order`.
    """
    climate = check_settings(_TableSettings, settings, "yearly_dhw")
    table = as_table(temperatures, "temperatures", SST_REQUIRED, SST_OPTIONAL)
    rows, notes = tidy_temperatures([table], climate.date_order)
    heat = yearly_heat(rows, climate)
    alert([*notes, *heat.notes])
    return heat.dhw if "member" in table else heat.dhw.drop(columns="member")


def stress_probability(dhw: Tabular, **settings: Any) -> pd.DataFrame:
    """The probability of a stress year: scenario, year, probability, lower, upper, basis.

    It has every year that a projection can reach, and `basis` marks those outside the data.
    The settings are the study file's `stress_dhw` and `fit_until`.
    """
    climate = check_settings(ClimateSettings, {"dhw": "dhw", **settings}, "stress_probability")
    table = as_table(dhw, "dhw", reading.DHW_REQUIRED, reading.DHW_OPTIONAL)
    stress = probability.stress_probability(
        reading.tidy_dhw([table]), climate.stress_dhw, climate.fit_until
    )
    alert(stress.notes)
    return stress.table


def as_table(data: Tabular, label: str, required: Sequence[str], optional: Sequence[str]) -> Table:
    if isinstance(data, pd.DataFrame):
        return table_from_frame(data, label, required=required, optional=optional)
    path = Path(data).expanduser()
    return read_table(Source(path, path.name, label), required=required, optional=optional)


@dataclass(frozen=True, eq=False)
class Climate:
    """A study's heat stress."""

    _results: Collector = field(repr=False)

    def table(self, name: str) -> pd.DataFrame:
        """A result table, such as `dhw`, `observed_dhw` or `stress_probability`."""
        if name != "notes" and not self._results.has(name):
            names = listed(each for each in COLUMNS if self._results.has(each))
            raise InputError(
                name, "the study's climate has no such table.", f"Choose from {names}."
            )
        return self._results.table(name)


def read_climate(study: Study) -> Climate:
    """From a study's climate files to its probabilities. It downloads what the study asks for."""
    if not study.settings.climate:
        raise InputError(study.file.name, "the study has no climate.", "Add the key `climate`.")
    observed, results = observations_of(study), Collector(study.settings.level_columns)
    heat = heat_of(study, observed)
    add_climates(results, study.settings.site_column, heat, observed, stress_of(study, heat))
    add_ranking(results, study.settings.site_column)
    alert_table(results)
    return Climate(results)
