"""The table of a sweep."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from coralcast.projection.sweeping import Swept
from coralcast.rates.fit import Fit
from coralcast.results.collector import Collector
from coralcast.study.inputs import SweepInputs


def add_sweep(results: Collector, inputs: SweepInputs, fit: Fit, blocks: Iterable[Swept]) -> None:
    """A population's rows, by scenario and then in the order of the study file."""
    filled = [block for block in blocks if len(block.rows)]
    if not filled:
        return
    rows = pd.concat([block.rows for block in filled], ignore_index=True)
    places = [pd.Index(axis).get_indexer(rows[name]) for name, axis in inputs.sweep.axes.items()]
    order = np.lexsort([*reversed(places), pd.factorize(rows["scenario"])[0]])
    results.of(fit.name).add("sweep", rows.iloc[order])
