"""What the covariates do: each term's test, and the rates and λ at each of their values.

At a value, every colony has that value, and keeps the other covariates of the last census. A rate
whose formula lacks the covariate is the same at every value.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.errors import listed
from coralcast.fitting.parameters import Fit, HeatFit
from coralcast.fitting.sample import Sample, fitted_as
from coralcast.fitting.significance import PLOTS, Tested, Units, units_of
from coralcast.fitting.vital_rates import Prepared, estimate, fit_rates
from coralcast.fitting.years import year_effects
from coralcast.ipm import rates as curves
from coralcast.ipm.draws import Draws
from coralcast.ipm.life_cycle import background_survival
from coralcast.ipm.long_run import resampled_growth
from coralcast.names import NORMAL
from coralcast.notes import Note
from coralcast.randomness import stream
from coralcast.study.census import NAMING_ROLES
from coralcast.study.formula import ENVIRONMENT, Covariate, Formula
from coralcast.study.inputs import EffectInputs
from coralcast.transitions import in_environments

# Each costs a kernel at every value, and more would hardly move a limit.
_MOST_RESAMPLES = 400
_VALUES_OF_A_NUMBER = 7
_SIZES_OF_A_CURVE = 25

Value = str | float


@dataclass(frozen=True)
class Effects:
    """Each frame has a population's rows of the result table of its name."""

    effects: pd.DataFrame
    lambda_by_covariate: pd.DataFrame
    covariate_contrasts: pd.DataFrame
    rates_by_covariate: pd.DataFrame
    notes: tuple[Note, ...]


def covariate_effects(
    fit: Fit,
    draws: Draws,
    transitions: pd.DataFrame,
    measurements: pd.DataFrame,
    inputs: EffectInputs,
) -> Effects:
    """Test the terms of survival, growth and any rate with a formula, and follow them through to λ.

    The limits are those of the long run. For a covariate of whole plots or sites, they also hold
    how those differ.
    """
    data = Prepared.of(transitions, measurements, inputs)
    sample = data.sample
    found = data.estimates(inputs, np.ones((1, len(sample))), sample.colony, fit)
    estimate(found, fit.group, data.interval_years)
    units = {
        header: units_of(header, inputs.roles.get(header, ""), cells, sample)
        for header, cells in {**sample.covariates, ENVIRONMENT: sample.environment}.items()
    }
    years = {each.rate: each for each in year_effects(found)}
    rates = [
        Tested(found, found.regressions[rate], years.get(rate), units)
        for rate in dict.fromkeys(["survival", "growth", *inputs.model.terms.formulas])
        if rate in found.regressions
    ]
    table = pd.DataFrame([row for each in rates for row in each.rows()])
    growth, contrasts, by_size = [], [], list[pd.DataFrame]()
    for header in Formula.of(term for own in fit.form.terms.values() for term in own).headers:
        values = _values(fit, sample, header)
        own, is_tested = _with_units(draws, rates, header, units[header], inputs)
        by_size += _curves(fit, own, sample, header, values)
        for environment in own.environments:
            labels = {"environment": environment, "covariate": header}
            at = {
                value: resampled_growth(
                    fit.form, own.long_run, {ENVIRONMENT: environment, header: value}
                )
                for value in values
            }
            growth += [
                {**labels, "level": _written(value), **_summary("lambda", own, each)}
                for value, each in at.items()
            ]
            contrasts += [labels | row for row in _contrasts(at, own, is_tested=is_tested)]
    frames = (pd.DataFrame(growth), pd.DataFrame(contrasts))
    of_colonies = [name for name in sample.categories if not units[name]]
    of_colonies = [name for name in of_colonies if name in inputs.roles]
    notes = (*_untested_notes(table), *_replicate_notes(of_colonies, sample, inputs))
    return Effects(table, *frames, pd.concat(by_size) if by_size else pd.DataFrame(), notes)


def effects_by_degree(
    heat: HeatFit, dated: pd.DataFrame, measurements: pd.DataFrame, inputs: EffectInputs
) -> Effects:
    """The same for the fit by degree, which is the one that is projected, and has `dhw`."""
    rows = in_environments(dated)
    fit = fit_rates(rows, measurements, inputs)
    return covariate_effects(fit, heat.draws, rows, measurements, inputs)


def _values(fit: Fit, sample: Sample, header: str) -> Sequence[Value]:
    """A category's levels, but for any that no rate could tell; or some of a number's range."""
    if header in sample.categories:
        first, *others = sample.categories[header]
        fitted = {each for own in fit.form.terms.values() for t in own for each in t.covariates}
        return [first, *(each for each in others if Covariate(header, level=each) in fitted)]
    seen = np.unique(sample.covariates[header][sample.known])
    if len(seen) > _VALUES_OF_A_NUMBER:
        seen = np.linspace(seen[0], seen[-1], _VALUES_OF_A_NUMBER)
    return [float(each) for each in seen]


def _written(value: Value) -> str:
    return value if isinstance(value, str) else f"{value:.6g}"


def _with_units(
    draws: Draws, rates: Sequence[Tested], header: str, units: Units | None, inputs: EffectInputs
) -> tuple[Draws, bool]:
    """The long run's draws, with the doubt that the covariate's own units add.

    Also whether there are enough of those to test it. A good plot is good in every rate at once.
    """
    table = draws.long_run.table
    values = Draws(table[table["draw"] <= _MOST_RESAMPLES]).values
    count, is_tested = min(len(draws) - 1, _MOST_RESAMPLES), True
    for rate in rates if units else ():
        assert units is not None
        contrasts = [
            contrast
            for term, contrast in rate.contrasts.items()
            if header in Formula.of([term]).headers and rate.units_of(term)
        ]
        if not (contrasts and (sandwich := rate.sandwich(units))):
            continue
        if np.isnan(freedom := float(np.min([*map(sandwich.freedom, contrasts)]))):
            is_tested = False
            continue
        rng, regression = stream(inputs.seed, "units", header, *inputs.name.parts), rate.regression
        moves = sandwich.drawn(
            rng.standard_normal((count, units.of_row.max() + 1)),
            rng.random(count),
            freedom,
            resampled=units.name == PLOTS and inputs.uncertainty.unit == "plot",
        )
        lines = regression.observed.sign * regression.lines(np.pad(moves, [(1, 0), (0, 0)]))
        names = [f"{regression.observed.rate}.{term.name}" for term in regression.terms]
        for name, like in fitted_as(inputs.environments, by_degree=inputs.by_degree).items():
            changes = lines[:, rate.found.sample.environments.index(like)].T
            values[name] |= curves.shifted(values[name], dict(zip(names, changes, strict=True)))
    return Draws(Draws.tabulate(values)), is_tested


def _summary(name: str, draws: Draws, values: Array) -> dict[str, Any]:
    return dict(
        zip([name, "lower", "upper"], np.array([values[0], *draws.interval(values)]), strict=True)
    )


def _contrasts(
    growth_rates: Mapping[Value, Array], draws: Draws, *, is_tested: bool
) -> Iterator[dict[str, Any]]:
    """Between every two levels; or between the two ends of a number's range."""
    first, *_, last = values = list(growth_rates)
    for reference, level in combinations(values if isinstance(first, str) else [first, last], 2):
        differences = growth_rates[level] - growth_rates[reference]
        row = _summary("difference", draws, differences if is_tested else differences[:1])
        yield {"level": _written(level), "reference": _written(reference), **row}


def _curves(
    fit: Fit, draws: Draws, sample: Sample, header: str, values: Sequence[Value]
) -> Iterator[pd.DataFrame]:
    """In normal years: the chance of surviving, and the typical size next year ÷ that now."""
    form, scale = fit.form, fit.form.scale
    dies, grows = curves.death(background_survival(form)), form.line("growth")
    rates: dict[str, curves.Curve] = {
        "survival": lambda params, z: 1 - dies(params, z),
        "growth": lambda params, z: np.exp(
            np.minimum(scale.log_area(grows(params, z)) - scale.log_area(z), 300.0)
        ),
    }
    is_number = header not in sample.categories
    for value in (
        dict.fromkeys(values[at] for at in (0, len(values) // 2, -1)) if is_number else values
    ):
        rows = sample.known & ~sample.large
        own = rows & (sample.covariates[header] == value)
        ends = sample.size_range(own if own.any() and not is_number else rows)
        sizes, every = (
            np.linspace(*ends, _SIZES_OF_A_CURVE),
            draws.at({ENVIRONMENT: NORMAL, header: value}),
        )
        params = {name: each[:, None] for name, each in every.items()}
        for rate, curve in rates.items():
            if header in Formula.of(form.line(rate).terms).headers:
                yield pd.DataFrame(_summary("value", draws, curve(params, sizes))).assign(
                    covariate=header,
                    level=_written(value),
                    rate=rate,
                    area_cm2=scale.area_cm2(sizes),
                )


def _replicate_notes(categories: Sequence[str], sample: Sample, inputs: EffectInputs) -> list[Note]:
    """No sheet shows what a treatment was given to, unless it names that."""
    doubtful = [name for name in categories if inputs.roles[name] not in NAMING_ROLES]
    remedy = "name their column as `plot`, under census.columns"
    if doubtful and sample.levels["plot"].max() > sample.site.max():
        remedy = "give each its own name: here a plot's name goes with several levels"
    message = (
        f"Each colony counts as a replicate of {listed(doubtful)}. If that was given to whole "
        f"plots, tanks or frames, the tests are far too sure. Then {remedy}."
    )
    return [Note("colonies_as_replicates", message)] * bool(doubtful)


def _untested_notes(effects: pd.DataFrame) -> Iterator[Note]:
    untested = effects[effects["df"].isna()] if len(effects) else effects
    for units, own in untested.groupby("tested_against") if len(untested) else ():
        yield Note(
            "not_replicated",
            f"There is no test of {listed(own['term'].unique())}: it belongs to whole {units}, and "
            f"too few of those have each value to tell its effect from how {units} differ anyway. "
            "More colonies would not help. If only the first level lacks them, choose another "
            "under `reference`.",
        )
