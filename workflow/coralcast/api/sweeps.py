"""From fitted groups to their futures under other assumptions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from coralcast.api.alerts import alert, alert_table
from coralcast.api.populations import FittedGroup, one_study
from coralcast.climate.in_memory import swept_climates
from coralcast.errors import InputError
from coralcast.files.settings import check_settings
from coralcast.projection.sweep_blocks import plan_blocks
from coralcast.projection.sweeping import Swept, sweep_block
from coralcast.results.collector import Collector
from coralcast.results.sweeps import add_sweeps
from coralcast.study.schema import StudySettings


def sweep(
    groups: FittedGroup | Sequence[FittedGroup], axes: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """λₛ and the last year's cover at every combination of some values: the table `sweep`.

    `axes` has the keys of the study file's `sweep`. By default it is the study's own.
    """
    groups = [groups] if isinstance(groups, FittedGroup) else groups
    study = one_study(groups, "sweep")
    if axes is not None:
        keys = {**dict(study.settings), "sweep": dict(axes)}
        study = replace(study, settings=check_settings(StudySettings, keys, "sweep"))
    if (inputs := study.sweep_inputs) is None:
        raise InputError(study.file.name, "the study has no sweep.", "Add the key, or give `axes`.")
    blocks = plan_blocks(inputs).values()
    climates, notes = swept_climates(study) if inputs.under_heat else ({}, [])
    alert(notes)

    def swept(each: FittedGroup) -> Iterator[Swept]:
        rates, start = each.rates, each.population.start
        climate = climates[each.levels.get(inputs.site_column, "")] if climates else None
        for block in blocks:
            yield sweep_block(rates.form, rates.parameters, start, climate, block, study.file.name)

    results = Collector(study.settings.by, inputs.sweep.names)
    add_sweeps(results, inputs, {each.population.name: swept(each) for each in groups})
    alert_table(results)
    return results.table("sweep")
