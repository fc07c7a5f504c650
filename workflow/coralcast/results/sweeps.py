"""The table of a sweep, and what qualifies it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.projection.summaries import CREDIBLE_GAIN
from coralcast.projection.sweeping import Swept
from coralcast.results.collector import Collector
from coralcast.study.inputs import SweepInputs
from coralcast.study.sweep import Axes
from coralcast.study.sweep_axes import CLIMATE_AXES, rate_of


def add_sweeps(
    results: Collector, inputs: SweepInputs, blocks: Mapping[PopulationName, Iterable[Swept]]
) -> None:
    """A population's rows go by scenario, and then as the study file lists the values."""
    axes, of_sites = inputs.sweep.axes, defaultdict[str, set[Note]](set)
    for name, own in blocks.items():
        if not (filled := [block for block in own if len(block.rows)]):
            continue
        rows = _in_order(pd.concat([block.rows for block in filled], ignore_index=True), axes)
        results.of(name).add("sweep", rows)
        results.of(name).note([*_idle_notes(rows, axes), *_range_notes(rows)], "sweep")
        site = name.levels.get(inputs.site_column, "")
        of_sites[site].update(note for block in filled for note in block.notes)
    for site, notes in of_sites.items():
        results.at({inputs.site_column: site} if site else {}).note(_one_of_each(notes), "sweep")
    results.note(setting_notes(inputs), "sweep")


def setting_notes(inputs: SweepInputs) -> Iterator[Note]:
    """Where a point differs from a study that has its values."""
    names = inputs.sweep.names
    if inputs.sorts_by_heat and (swept := [name for name in names if name in CLIMATE_AXES]):
        message = (
            f"Sweeping {' and '.join(swept)} changes only which future years are stress years. "
            "The census stays sorted as in the study, so the vital rates of a stress year are the "
            "same at every value."
        )
        yield Note("sweep_keeps_sorting", message)
    if inputs.leaves_out:
        message = (
            f"The sweep leaves out {' and '.join(inputs.leaves_out)}: its populations are closed, "
            "have no limit on space, and meet heat as stress years. So it is not comparable with "
            "the projections."
        )
        yield Note("sweep_leaves_out", message)
    if inputs.site_column and "mmm" in names:
        message = "Each value of mmm in the sweep serves every site, in place of the site's own."
        yield Note("sweep_shares_mmm", message)


def census_notes(inputs: SweepInputs, summary: pd.DataFrame) -> Iterator[Note]:
    """What can be foreseen with nothing fitted."""
    for name in inputs.sweep.names:
        if rate_of(name) == "fission" and len(summary) and not summary["split"].any():
            message = f"No colony in the census split, so {name} in the sweep will have no effect."
            yield Note("sweep_axis_idle", message)


def _in_order(rows: pd.DataFrame, axes: Axes) -> pd.DataFrame:
    places = [pd.Index(axis).get_indexer(pd.Index(rows[name])) for name, axis in axes.items()]
    return rows.iloc[np.lexsort([*reversed(places), pd.factorize(rows["scenario"])[0]])]


def _idle_notes(rows: pd.DataFrame, axes: Axes) -> Iterator[Note]:
    """Only the fit can tell, for one, that no colony of a population splits."""
    grid = rows[["lambda_s", "cover"]].to_numpy().reshape(-1, *map(len, axes.values()), 2)
    for at, (name, values) in enumerate(axes.items(), start=1):
        if len(values) > 1 and (grid == grid.take([0], axis=at)).all():
            why = "the same years are stress years" if name in CLIMATE_AXES else "the rate is 0"
            message = f"Every value of {name} in the sweep gives the same results, as where {why}."
            yield Note("sweep_axis_idle", message)


def _range_notes(rows: pd.DataFrame) -> Iterator[Note]:
    if passed := int((rows["cover"] > CREDIBLE_GAIN).sum()):
        message = (
            f"In {passed:,} of the sweep's {len(rows):,} rows, the median ends above "
            f"{CREDIBLE_GAIN} times its start. The model has no limit on space, so there it has "
            "left its range."
        )
        yield Note("sweep_beyond_range", message)


def _one_of_each(notes: Iterable[Note]) -> Iterator[Note]:
    by_check = defaultdict[str, list[Note]](list)
    for note in sorted(notes, key=lambda note: (note.check, note.message)):
        by_check[note.check].append(note)
    for check, (first, *others) in by_check.items():
        more = f" The sweep has {len(others) + 1:,} such cases." if others else ""
        yield replace(first, check=f"sweep_{check}", message=first.message + more)
