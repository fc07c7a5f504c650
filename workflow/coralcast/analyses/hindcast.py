"""Intervals that are left out of the fit, and then predicted."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from coralcast.analyses.answers import Hindcast
from coralcast.analyses.replays import replay
from coralcast.arrays import Array
from coralcast.errors import InputError
from coralcast.intervals import LOWER, UPPER, quantile
from coralcast.names import NORMAL
from coralcast.notes import Note
from coralcast.population.life_cycle import life_cycle
from coralcast.randomness import stream
from coralcast.rates.by_degree import as_projected
from coralcast.rates.degrees import why_no_slopes
from coralcast.rates.fitting import fit_rates
from coralcast.rates.resampling import resample_rates
from coralcast.rates.sample import FEWEST_FOR_A_TERM, Sample, reason_to_skip
from coralcast.study.inputs import HindcastInputs, ResampleInputs
from coralcast.transitions import KNOWN_FATES, SURVIVORS, Fate, in_environments

REPLAYS = 1000
MEASURES = ("survivors", "cover", "mean_size", "recruits")

_SIZE_CLASSES = 5


def hindcast(dated: pd.DataFrame, measurements: pd.DataFrame, inputs: HindcastInputs) -> Hindcast:
    """Skill is 1 − the error ÷ the error of the guess that nothing changes."""
    rows, settings = as_projected(dated, inputs)
    years, every = _years(rows), _years(dated)
    totals, sizes, notes = [], [], []
    chosen = every if inputs.intervals == "every" else years[-1:]
    if len({*years, *chosen}) < 2:
        message = "A hindcast needs intervals that start in two different years, so there is none."
        notes, chosen = [Note("no_hindcast", message)], []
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
                Note("no_hindcast", f"{message} {error.cause[0].upper()}{error.cause[1:]}")
            )
            continue
        totals.append(own.assign(year=year))
        sizes.append(by_size.assign(year=year))
    if not totals:
        return Hindcast(*(pd.DataFrame(),) * 3, tuple(notes))
    table = pd.concat(totals, ignore_index=True)
    table["skill"] = _skill(*_errors(table))
    return Hindcast(table, pd.concat(sizes), _pooled(table), (*notes, *_notes(table)))


def _years(rows: pd.DataFrame) -> list[int]:
    return sorted(rows.loc[rows["fate"].isin(KNOWN_FATES), "year"].unique().tolist())


def _predicted(
    held: pd.DataFrame, others: pd.DataFrame, measurements: pd.DataFrame, inputs: ResampleInputs
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if inputs.by_degree and held["dhw_max"].isna().any():
        raise InputError("hindcast", "The observations lack its heat.", "")
    sample, needs = Sample.of(others, inputs.environments), inputs.model.needs
    fault = why_no_slopes(others, needs) if inputs.by_degree else None
    if reason := fault[0] if fault else reason_to_skip(sample, needs):
        raise InputError("hindcast", reason, "")
    fit = fit_rates(others, measurements, inputs)
    draws, model = resample_rates(fit, others, measurements, inputs), life_cycle(fit.form)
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
    met = sorted(colonies["environment"].unique())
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


def _pooled(table: pd.DataFrame) -> pd.DataFrame:
    rows = table.dropna(subset=["observed", "predicted"])
    error, no_change = _errors(rows)
    within = rows["observed"].between(rows["lower"], rows["upper"])
    parts = pd.DataFrame({"intervals": 1, "within": within, "error": error, "no_change": no_change})
    sums = parts.groupby(rows["measure"], sort=False).sum()
    means = sums[["error", "no_change"]].div(sums["intervals"], axis=0)
    return sums.assign(**means, skill=_skill(sums["error"], sums["no_change"])).reset_index()


def _notes(table: pd.DataFrame) -> Iterator[Note]:
    unseen = table.loc[~table["environment_seen"], ["year", "environment"]].drop_duplicates()
    for year, environment in unseen.to_numpy().tolist():
        yield Note(
            "hindcast_of_unseen_environment",
            f"No other interval is like the one from {year} ({environment or 'no environment'}), "
            "so it is predicted with the rates of other kinds of year.",
            "info",
        )
