"""Intervals that are left out of the fit, and then predicted."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from coralcast.arrays import Array, Integers
from coralcast.errors import InputError, listed
from coralcast.fitting.bootstrap import resample_rates
from coralcast.fitting.heat import as_projected
from coralcast.fitting.sample import (
    FEWEST_FOR_A_TERM,
    Sample,
    fitted_as,
    reason_to_skip,
    why_no_slopes,
)
from coralcast.fitting.vital_rates import fit_rates
from coralcast.intervals import LOWER, UPPER, quantile
from coralcast.ipm.draws import Draws
from coralcast.ipm.life_cycle import Model, life_cycle
from coralcast.names import NORMAL
from coralcast.notes import Note
from coralcast.projection.colonies import Colonies, follow_colonies, in_year, stacked, states_of
from coralcast.randomness import stream
from coralcast.study.inputs import HindcastInputs, ResampleInputs
from coralcast.transitions import KNOWN_FATES, SURVIVORS, Fate, covariates_of, in_environments

REPLAYS = 1000
MEASURES = ("survivors", "cover", "mean_size", "recruits")

_RESAMPLES_UNASKED = 200
_SIZE_CLASSES = 5
_COLONIES_AT_ONCE = 200_000
_MOST_RECRUITS_EACH = 50
"""In a year of one replay, for each colony that it starts with."""
_TOO_RARE = 0.05


@dataclass(frozen=True)
class Hindcast:
    """Each frame has a population's rows of the result table of its name."""

    hindcast: pd.DataFrame
    hindcast_sizes: pd.DataFrame
    hindcast_skill: pd.DataFrame
    notes: tuple[Note, ...]


def hindcast(dated: pd.DataFrame, measurements: pd.DataFrame, inputs: HindcastInputs) -> Hindcast:
    """Fit the model without an interval, and predict that from the colonies at its start.

    The limits hold the doubt about the rates, the luck of the year and that of whole colonies.
    Skill is 1 − the error ÷ the error of the guess that nothing changes.
    """
    rows, settings = as_projected(dated, inputs)
    years, every = _years(rows), _years(dated)
    totals, sizes, notes = [], [], []
    chosen = years[-1:] if inputs.intervals == "last" else every
    if inputs.intervals == "auto":
        resamples = min(settings.uncertainty.resamples, _RESAMPLES_UNASKED)
        fewer = settings.uncertainty.model_copy(update={"resamples": resamples})
        settings = settings.model_copy(update={"uncertainty": fewer})
    if len({*years, *chosen}) < 2:
        message = "A hindcast needs intervals that start in two different years, so there is none."
        notes, chosen = [Note("no_hindcast", message)] * (inputs.intervals != "auto"), []
    for year in chosen:
        held = (rows if year in years else dated).query(f"year == {year}")
        # A colony that was missed, and so spans the interval, would tell the fit about it.
        others = rows[(rows["year"] > year) | ((rows["year"] < year) & (rows["year_next"] <= year))]
        try:
            own, by_size = _predicted(held, in_environments(others), measurements, settings)
        except InputError as error:
            message = (
                f"The interval from {year} is not predicted, as no fit without it can be used."
            )
            notes.append(
                Note(
                    "no_hindcast",
                    f"{message} {error.cause[0].upper()}{error.cause[1:]}",
                    "info" if inputs.intervals == "auto" else "warning",
                )
            )
            continue
        totals.append(own.assign(year=year))
        sizes.append(by_size.assign(year=year))
    if not totals:
        return Hindcast(*(pd.DataFrame(),) * 3, tuple(notes))
    table = pd.concat(totals, ignore_index=True)
    table["skill"] = _skill(*_errors(table))
    table["interval_score"] = _interval_score(table)
    return Hindcast(table, pd.concat(sizes), _pooled(table), (*notes, *_notes(table)))


def _years(rows: pd.DataFrame) -> list[int]:
    return sorted(rows.loc[rows["fate"].isin(KNOWN_FATES), "year"].unique().tolist())


def _predicted(
    held: pd.DataFrame, others: pd.DataFrame, measurements: pd.DataFrame, inputs: ResampleInputs
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if inputs.by_degree and held["dhw_max"].isna().any():
        raise InputError("hindcast", "The observations lack its heat.", "")
    sample = Sample.of(others, inputs.environments, by_degree=inputs.by_degree)
    needs = inputs.model.needs
    fault = why_no_slopes(others, needs) if inputs.by_degree else None
    if reason := fault[0] if fault else reason_to_skip(sample, needs):
        raise InputError("hindcast", reason, "")
    fit = fit_rates(others, measurements, inputs)
    draws, model = resample_rates(fit, others, measurements, inputs).long_run, life_cycle(fit.form)
    colonies = held[held["fate"].isin(KNOWN_FATES)]
    start_cm2 = colonies["area_cm2"].to_numpy(float)
    inner = np.unique(np.quantile(start_cm2, np.arange(1, _SIZE_CLASSES) / _SIZE_CLASSES))
    edges = np.array([0.0, *inner, np.inf])

    taken = 1 + np.arange(REPLAYS) % (len(draws) - 1) if len(draws) > 1 else np.zeros(REPLAYS, int)
    rng = stream(inputs.seed, "hindcast", *inputs.name.parts, int(held["year"].iloc[0]))
    as_known = colonies.replace({"environment": {"": NORMAL}})
    replays = np.concatenate(
        [
            _measures(each.area_cm2, each.recruits.sum(axis=1), edges)
            for each in replay(model, draws, taken, as_known, rng)
        ]
    )
    table = pd.DataFrame(
        {
            "no_change": _measures(start_cm2[None], np.zeros(1), edges)[0],
            "observed": _observed(held, edges),
            **_median_and_limits(replays),
        }
    )
    totals, sizes = table.iloc[: len(MEASURES)], table.iloc[len(MEASURES) :]
    counts = dict(zip(sample.environments, sample.count_by_environment(sample.known), strict=True))
    pooled = fitted_as(inputs.environments, by_degree=inputs.by_degree)
    met = sorted({pooled.get(name, name) for name in colonies["environment"]})
    totals = totals.assign(
        measure=MEASURES,
        environment="; ".join(met),
        environment_seen=all(counts.get(name, 0) >= FEWEST_FOR_A_TERM for name in met),
    )
    if inputs.model.recruitment.method != "observed" or met == [""]:
        totals = totals[totals["measure"] != "recruits"]
    return totals, sizes.assign(from_cm2=edges[:-1], to_cm2=edges[1:])


def _measures(area_cm2: Array, recruits: Array, edges: Array) -> Array:
    """[replay, measure], and then the survivors in each size class. The dead have no area."""
    survivors = (area_cm2 > 0).sum(axis=1)
    logs = np.log(np.where(area_cm2 > 0, area_cm2, 1.0)).sum(axis=1)
    mean_cm2 = np.exp(logs / np.where(survivors > 0, survivors, np.nan))
    classes = [((area_cm2 > low) & (area_cm2 <= high)).sum(axis=1) for low, high in pairwise(edges)]
    return np.column_stack([survivors, area_cm2.sum(axis=1), mean_cm2, recruits, *classes])


def _observed(held: pd.DataFrame, edges: Array) -> Array:
    """A survivor that was not measured is taken to have grown as the measured ones together did."""
    survivors = held[held["fate"].isin(SURVIVORS)]
    measured = survivors.dropna(subset="area_next_cm2")
    ratio = measured["area_next_cm2"].sum() / measured["area_cm2"].sum() if len(measured) else 1.0
    area_cm2 = survivors["area_next_cm2"].fillna(survivors["area_cm2"] * ratio).to_numpy(float)
    recruits = held.loc[held["fate"] == Fate.RECRUIT, "followed"].sum()
    observed: Array = _measures(area_cm2[None], np.array([recruits]), edges)[0]
    return observed


def _median_and_limits(replays: Array) -> dict[str, list[float]]:
    """A replay with no survivor has no mean size, and does not count for it."""
    columns = [own[~np.isnan(own)] for own in replays.T]
    shares = {"predicted": 0.5, "lower": LOWER, "upper": UPPER}
    return {
        name: [float(quantile(own, share)) for own in columns] for name, share in shares.items()
    }


def _errors(table: pd.DataFrame) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    model, plain = ((table[name] - table["observed"]).abs() for name in ("predicted", "no_change"))
    return model, plain


def _skill(error: "pd.Series[float]", of_no_change: "pd.Series[float]") -> "pd.Series[float]":
    return 1 - error / of_no_change.where(of_no_change > 0)


def _interval_score(table: pd.DataFrame) -> "pd.Series[float]":
    """The width of the 95% limits, plus 40 times any distance outside them. Less is better."""
    beyond = (table["observed"] - table["observed"].clip(table["lower"], table["upper"])).abs()
    return table["upper"] - table["lower"] + beyond / LOWER


def _pooled(table: pd.DataFrame) -> pd.DataFrame:
    rows = table.dropna(subset=["observed", "predicted"])
    error, no_change = _errors(rows)
    within = rows["observed"].between(rows["lower"], rows["upper"])
    parts = pd.DataFrame({"intervals": 1, "within": within, "error": error, "no_change": no_change})
    parts["interval_score"] = rows["interval_score"]
    sums = parts.groupby(rows["measure"], sort=False).sum()
    means = sums[["error", "no_change", "interval_score"]].div(sums["intervals"], axis=0)
    return sums.assign(**means, skill=_skill(sums["error"], sums["no_change"])).reset_index()


def _notes(table: pd.DataFrame) -> Iterator[Note]:
    trials = table[table["measure"].isin(["survivors", "cover"]) & table["environment_seen"]]
    missed = trials[~trials["observed"].between(trials["lower"], trials["upper"])]
    years, misses = trials["year"].nunique(), missed["year"].unique()
    # The two measures mostly miss together, so an interval's chance is between 5 and 10%.
    if len(misses) and bdtrc(len(misses) - 1, years, 3 * LOWER) < _TOO_RARE:
        yield Note(
            "hindcast_misses",
            f"The survivors or their cover lay outside the hindcast's 95% limits in the intervals "
            f"from {listed(misses)}, of {years}. Something that the model lacks happened in those "
            "years, and its forecasts may be too sure.",
        )
    unseen = table.loc[~table["environment_seen"], ["year", "environment"]].drop_duplicates()
    for year, environment in unseen.to_numpy().tolist():
        yield Note(
            "hindcast_of_unseen_environment",
            f"No other interval is like the one from {year} ({environment or 'no environment'}), "
            "so it is predicted with the rates of other kinds of year.",
            "info",
        )


@dataclass(frozen=True, eq=False)
class Replayed:
    """[replay, colony]: what is there at the next visit."""

    pieces: Array
    """0 for one that died, and 1 for one that is whole."""
    area_cm2: Array
    """Of all its pieces."""
    recruits: Array


def replay(
    model: Model, draws: Draws, taken: Integers, rows: pd.DataFrame, rng: np.random.Generator
) -> Iterator[Replayed]:
    """Follow the colonies of `rows` through their intervals, once for each of the draws `taken`.

    Each meets its own environment and heat, and those of a replay share any year effects.
    The replays come some at a time.
    """
    environments = pd.Index(list(draws.values))
    table = stacked([draws.values[name] for name in environments])
    usual, own = (
        environments.get_indexer(pd.Index(each)) for each in ([NORMAL], rows["environment"])
    )
    area_cm2, years, hot_years = (
        each.to_numpy(float)
        for each in (rows["area_cm2"], rows["years"], rows["years"] * rows["stress_share"])
    )
    at_once = max(_COLONIES_AT_ONCE // len(rows), 1)

    def limited(means: Array, origins: Integers) -> Array:
        """Over several years, a resample far in the tail would breed more than can be drawn."""
        replays, most = origins // len(rows), _MOST_RECRUITS_EACH * len(rows)
        return np.asarray(means * most / np.maximum(np.bincount(replays, means), most)[replays])

    for some in np.split(taken, range(at_once, len(taken), at_once)):
        covariates = {name: np.tile(each, len(some)) for name, each in covariates_of(rows).items()}
        found = Colonies.of(states_of(model, np.tile(area_cm2, len(some)), rng))
        for done in range(int(np.ceil(years.max()))):
            # A long interval of stress has its stress years first.
            chosen = (
                some[:, None] + len(draws) * np.where(done < hot_years.round(6), own, usual)
            ).ravel()
            params = {name: values[chosen] for name, values in table.items()} | covariates
            scores = {
                rate: rng.standard_normal(len(some)).repeat(len(rows)) for rate in draws.year_sds
            }
            shares = np.tile((years - done).clip(0, 1), len(some))
            found = follow_colonies(
                model, in_year(params, scores), found, shares, rng, limited=limited
            )
        values = ~found.recruited, ~found.recruited * model.area_cm2[found.at], found.recruited
        totals = (np.bincount(found.origin, each, len(chosen)) for each in values)
        yield Replayed(*(each.reshape(len(some), -1).astype(float) for each in totals))
