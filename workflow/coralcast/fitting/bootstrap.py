"""The bootstrap and the jackknife: colonies, plots or intervals, each with all its transitions.

They give the doubt about the surveyed years. For the long run, `fitting/years.py` adds to it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Integers
from coralcast.fitting.estimates import Estimates
from coralcast.fitting.heatwave import separate_heatwaves
from coralcast.fitting.parameters import Fit, every_environment
from coralcast.fitting.sample import Sample, interval_heat
from coralcast.fitting.vital_rates import Prepared, estimate
from coralcast.fitting.years import in_the_long_run, year_effects
from coralcast.intervals import FEWEST_DRAWS
from coralcast.ipm.draws import LONG_RUN, Draws
from coralcast.ipm.long_run import MARGINS, depends_on_margin
from coralcast.notes import Note
from coralcast.randomness import stream
from coralcast.study.formula import DHW
from coralcast.study.inputs import ResampleInputs
from coralcast.study.model import UncertaintySettings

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

    def refitted(share: float) -> Iterator[Estimates]:
        return _refitted(fit, data, transitions, inputs, units, share)

    surveyed, long_run = _Batches(), _Batches()
    if share or inputs.is_series:
        for found in refitted(share):
            surveyed.add(found)
    # A jackknife's draws stray too little to be projected, so the long run is always a bootstrap.
    for found in () if inputs.is_series else refitted(0.0):
        if not long_run.values:
            years = year_effects(found)
            notes += (note for each in years for note in each.notes)
            drawn = {each: each.draw(how.drawn, inputs.seed, fit.name.parts) for each in years}
        draws = np.append(0, long_run.draws + np.arange(1, len(found.weights)))
        long_run.add(in_the_long_run(found, drawn, draws))
        if not share:
            surveyed.add(found)

    table = surveyed.table(fit, data.sample, inputs, {})
    if long_run.values:
        rows = long_run.table(fit, data.sample, inputs, _evidence(data.sample, inputs))
        if depends_on_margin(fit.form, fit.parameters):
            rows["mesh.margin"] = np.take(MARGINS, rows["draw"], mode="wrap")
        table = pd.concat([table.assign(**{LONG_RUN: False}), rows.assign(**{LONG_RUN: True})])
    return Draws(
        table,
        float(np.sqrt((1 - share) / share)) if share else None,
        (*notes, *too_few_notes(how), *_fallback_notes(surveyed.fell_back, how.resamples)),
    )


def _refitted(
    fit: Fit,
    data: Prepared,
    transitions: pd.DataFrame,
    inputs: ResampleInputs,
    units: Integers,
    share: float,
) -> Iterator[Estimates]:
    """The resamples, a batch at a time. A jackknife's each leave out `share` of the units."""
    wanted, count = inputs.uncertainty.drawn, int(units.max(initial=-1)) + 1
    rng = stream(inputs.seed, "resample", *fit.name.parts)
    streams = {rate: stream(inputs.seed, rate, *fit.name.parts) for rate in data.tables}
    batch = max(_BATCH_CELLS // max(len(units), _FEWEST_CELLS), _SMALLEST_BATCH)
    for done in range(0, max(wanted, 1), batch):
        draws = min(batch, wanted - done)
        weights = _counts(draws, count, share, rng)[:, units]
        if inputs.by_degree and draws and not inputs.model.year_effects:
            weights[1:] *= _interval_counts(transitions, draws, rng)
        # Every other table loses the same share as the census, so one factor serves them all.
        tables = {
            rate: replace(rows, weights=_counts(draws, len(rows.values), share, streams[rate]))
            for rate, rows in data.tables.items()
        }
        found = replace(data, tables=tables).estimates(inputs, weights, units, fit)
        estimate(found, fit.group, data.interval_years)
        yield found


@dataclass
class _Batches:
    """The parameters of the resamples so far."""

    values: list[dict[str, Array]] = field(default_factory=list)
    draws: int = 0
    fell_back: int = 0

    def add(self, found: Estimates) -> None:
        separate_heatwaves(found)
        self.values.append(found.values)
        self.draws += len(found.weights) - 1
        self.fell_back += int(found.fell_back[1:].sum())

    def table(
        self, fit: Fit, sample: Sample, inputs: ResampleInputs, more: Mapping[str, Array]
    ) -> pd.DataFrame:
        """As `Draws` has it. `more` are further numbers, with a value for each environment."""
        ones, fitted = np.ones(self.draws + 1), {}
        for at, environment in enumerate(sample.environments):
            first = {name: values[0, at] for name, values in self.values[0].items()}
            first = {name: first[name] for name in first if name.startswith("year_sd.")}
            fitted[environment] = {
                name: np.concatenate([[value], *(each[name][1:, at] for each in self.values)])
                for name, value in (fit.parameters[environment] | first).items()
                if not name.endswith(".multiplier")
            } | {name: values[at] * ones for name, values in more.items()}
        return Draws.tabulate(every_environment(inputs, fitted, ones))


def _evidence(sample: Sample, inputs: ResampleInputs) -> dict[str, Array]:
    """What is needed to pool the environments, or the heats, in a draw in which heat helps."""
    count, known = len(sample.environments), sample.known
    years = (sample.years * sample.stress_share)[known]
    evidence: dict[str, Array] = {
        "evidence.colony_years": np.bincount(sample.environment[known], years, count).astype(float)
    }
    if inputs.by_degree:
        evidence["evidence.dhw"] = np.full(count, np.mean(sample.covariates[DHW][known]))
    return evidence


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

    Year effects make that needless. A draw in which they all met the same has no slope, and is
    drawn again.
    """
    heat = interval_heat(transitions)
    counts: list[Integers] = []
    while len(counts) < draws:
        taken = rng.integers(len(heat), size=len(heat))
        if heat.iloc[taken].nunique() > 1:
            counts.append(np.bincount(taken, minlength=len(heat)))
    return np.array(counts, dtype=float)[:, heat.index.get_indexer(pd.Index(transitions["year"]))]


def too_few_notes(how: UncertaintySettings) -> Iterator[Note]:
    if how.resamples > how.drawn:
        yield Note(
            "too_few_resamples",
            f"A 95% interval needs at least {FEWEST_DRAWS} resamples, and the study asks for "
            f"{how.resamples}. So none is drawn, and λ has no interval. "
            "Raise uncertainty.resamples.",
        )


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
