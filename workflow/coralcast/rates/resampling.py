"""The bootstrap and the jackknife: colonies or plots, each with all its transitions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers
from coralcast.notes import Note
from coralcast.population.draws import Draws
from coralcast.randomness import stream
from coralcast.rates.degrees import interval_heat
from coralcast.rates.environments import every_environment
from coralcast.rates.estimator import estimate
from coralcast.rates.fit import Fit
from coralcast.rates.fitting import Prepared
from coralcast.rates.sample import Sample
from coralcast.study.inputs import ResampleInputs
from coralcast.study.uncertainty import UncertaintySettings

# Resamples × rows in one batch: small enough to stay in the processor's cache.
_BATCH_CELLS = 100_000
# Each batch fits the estimate again, as its row 0.
_SMALLEST_BATCH = 10
_FEWEST_CELLS = 100
_SHARE_LEFT_OUT = 0.05
_FEWEST_PLOTS = 3
_ENOUGH_PLOTS = 20
_NOTABLE_SHARE_FALLEN_BACK = 0.05


def resample_rates(
    fit: Fit, transitions: pd.DataFrame, measurements: pd.DataFrame, inputs: ResampleInputs
) -> Draws:
    """Fit each resample as the estimate was. Recruits are resampled too, so their number varies."""
    if not fit.is_fitted:
        note = Note(
            "nothing_to_resample", "No rate is fitted to data, so λ has no interval.", "info"
        )
        return Draws.of(fit.parameters, (note,))
    data, how = Prepared.of(transitions, measurements, inputs), inputs.uncertainty
    units, notes = _units(data.sample, how)
    count = int(units.max(initial=-1)) + 1
    share = 0.0
    if how.method == "jackknife":
        share = max(round(_SHARE_LEFT_OUT * count), 1) / count if count > 1 else _SHARE_LEFT_OUT
    rng = stream(inputs.seed, "resample", *fit.name.parts)
    streams = {rate: stream(inputs.seed, rate, *fit.name.parts) for rate in data.tables}

    batches, fell_back = [], 0
    batch = max(_BATCH_CELLS // max(len(units), _FEWEST_CELLS), _SMALLEST_BATCH)
    for done in range(0, how.resamples, batch):
        draws = min(batch, how.resamples - done)
        weights = _counts(draws, count, share, rng)[:, units]
        if inputs.by_degree:
            weights[1:] *= _interval_counts(transitions, draws, rng)
        # Every other table loses the same share as the census, so one factor serves them all.
        tables = {
            rate: replace(rows, weights=_counts(draws, len(rows.values), share, streams[rate]))
            for rate, rows in data.tables.items()
        }
        found = replace(data, tables=tables).estimates(inputs, weights, units, fit)
        estimate(found, fit.group, data.interval_years)
        batches.append(found.values)
        fell_back += int(found.fell_back[1:].sum())

    fitted = {
        environment: {
            name: np.concatenate([[value], *(values[name][1:, index] for values in batches)])
            for name, value in fit.parameters[environment].items()
            if not name.endswith(".multiplier")
        }
        for index, environment in enumerate(data.sample.environments)
    }
    return Draws(
        Draws.tabulate(every_environment(inputs.environments, fitted, np.ones(how.resamples + 1))),
        float(np.sqrt((1 - share) / share)) if share else None,
        (*notes, *_fallback_notes(fell_back, how.resamples)),
    )


def _units(sample: Sample, how: UncertaintySettings) -> tuple[Integers, list[Note]]:
    if how.unit == "colony" or not len(sample):
        return sample.colony, []
    plots = sample.levels["plot"]
    if (count := int(plots.max()) + 1) < _FEWEST_PLOTS:
        message = f"The group is in under {_FEWEST_PLOTS} plots, so its colonies are resampled."
        return sample.colony, [Note("too_few_plots", message)]
    message = f"Only {count} plots are resampled, so the intervals are rough, and often too narrow."
    return plots, [Note("few_plots", message)] * (count < _ENOUGH_PLOTS)


def _counts(draws: int, units: int, share: float, rng: np.random.Generator) -> Array:
    """A row of ones, and then how often each draw takes each unit. A jackknife omits `share`."""
    if not units:
        return np.zeros((1 + draws, 0))
    rows: list[np.ndarray]
    if left_out := round(share * units, 9):
        # A number that is not whole is rounded up or down by chance.
        rows = [rng.permutation(units) >= int(left_out + rng.random()) for _ in range(draws)]
    else:
        rows = [np.bincount(rng.integers(units, size=units), minlength=units) for _ in range(draws)]
    return np.array([np.ones(units), *rows])


def _interval_counts(transitions: pd.DataFrame, draws: int, rng: np.random.Generator) -> Array:
    """[draw, row]. All of an interval's colonies met one heat, so intervals are drawn too.

    A draw in which they all met the same has no slope, and is drawn again.
    """
    heat = interval_heat(transitions)
    counts: list[Integers] = []
    while len(counts) < draws:
        taken = rng.integers(len(heat), size=len(heat))
        if heat.iloc[taken].nunique() > 1:
            counts.append(np.bincount(taken, minlength=len(heat)))
    return np.array(counts, dtype=float)[:, heat.index.get_indexer(pd.Index(transitions["year"]))]


def _fallback_notes(count: int, resamples: int) -> Iterator[Note]:
    if count:
        yield Note(
            "resamples_fell_back",
            f"In {count} of {resamples} resamples a rate could not be fitted as in the estimate, "
            "and took a simpler fit or the estimate's value. All of them are in the intervals.",
            "warning" if count > _NOTABLE_SHARE_FALLEN_BACK * resamples else "info",
        )
    if not resamples:
        yield Note("no_resamples", "There are no resamples, so λ has no interval.")
