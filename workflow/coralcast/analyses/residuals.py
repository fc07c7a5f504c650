"""Each rate against the census that it was fitted to.

Every colony is replayed many times. Its residual is the normal score of the place that what was
seen has among its replays, so one check serves fitted and given rates, and any interval.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from coralcast.analyses.answers import Residuals
from coralcast.analyses.replays import Replayed, replay
from coralcast.arrays import Array
from coralcast.intervals import NORMAL_LIMIT
from coralcast.notes import Note
from coralcast.population.draws import Draws
from coralcast.population.flows import Model
from coralcast.population.life_cycle import life_cycle
from coralcast.randomness import stream
from coralcast.rates.by_degree import as_projected
from coralcast.rates.fit import Fit
from coralcast.rates.fitting import fit_rates
from coralcast.study.inputs import ResampleInputs
from coralcast.transitions import KNOWN_FATES, SURVIVORS, Fate

_REPLAYS = 1000
_FEWEST_REPLAYS = 10
_MOST_COLONIES = 3000
_MOST_BINS = 8
_FEWEST_IN_A_BIN = 15


@dataclass(frozen=True, eq=False)
class _Outcome:
    """NaN where the rate has no say, as growth has none in a colony that died."""

    rate: str
    seen: Array
    replayed: Array
    places: pd.DataFrame
    """The `year` and `area_cm2` of each."""


def check_rates(
    fit: Fit, dated: pd.DataFrame, measurements: pd.DataFrame, inputs: ResampleInputs
) -> Residuals:
    """With the estimated rates, or with those by degree where the study projects with them."""
    rows, inputs = as_projected(dated, inputs)
    every, rng = (
        rows[rows["fate"].isin(KNOWN_FATES)],
        stream(inputs.seed, "residuals", *fit.name.parts),
    )
    if every.empty:
        note = Note(
            "no_residuals", "It has no known fates of its own to check the rates by.", "info"
        )
        return Residuals(pd.DataFrame(), pd.DataFrame(), (note,))
    fit = fit_rates(rows, measurements, inputs) if inputs.by_degree else fit
    colonies = every.iloc[np.sort(rng.permutation(len(every))[:_MOST_COLONIES])]
    model, taken = life_cycle(fit.form), np.zeros(_REPLAYS, dtype=np.int64)
    parts = [
        vars(each).values()
        for each in replay(model, Draws.of(fit.parameters), taken, colonies, rng)
    ]
    replayed = Replayed(*map(np.concatenate, zip(*parts, strict=True)))
    outcomes = list(_outcomes(model, colonies, replayed))
    if inputs.model.recruitment.method == "observed":
        outcomes.append(_recruits(rows, every, colonies, replayed))
    checked = [_checked(each, rng) for each in outcomes]
    checked = [each for each in checked if len(each)]
    message = (
        f"The rates are checked on {len(colonies):,} of {len(every):,} fates, drawn at random."
    )
    return Residuals(
        pd.concat(map(_calibration, checked)),
        pd.concat(checked),
        (Note("residuals_of_a_sample", message, "info"),) * (len(colonies) < len(every)),
    )


def _outcomes(model: Model, colonies: pd.DataFrame, replayed: Replayed) -> Iterator[_Outcome]:
    lived, start_cm2 = colonies["fate"].isin(SURVIVORS).to_numpy(), colonies["area_cm2"].to_numpy()
    pieces = np.where(colonies["fate"] == Fate.SPLIT, colonies["pieces"], lived)
    next_cm2 = colonies["area_next_cm2"].to_numpy(float)
    # A model has only its own states' sizes, so a whole colony is judged by the one that holds it.
    states = np.searchsorted(model.edges[1:-1], model.stages[0].scale.size(next_cm2))
    next_cm2 = np.where((pieces == 1) & ~np.isnan(next_cm2), model.area_cm2[states], next_cm2)

    def rates(pieces: Array, area_cm2: Array) -> dict[str, Array]:
        with np.errstate(divide="ignore"):
            change = np.log(area_cm2 / start_cm2)
        of_fission = {
            "fission": np.where(pieces > 0, pieces > 1, np.nan),
            "pieces": np.where(pieces > 1, pieces, np.nan),
            "piece_size": np.where(pieces > 1, change, np.nan),
        }
        return {
            "survival": (pieces > 0).astype(float),
            "growth": np.where(pieces == 1, change, np.nan),
            **(of_fission if any(flow.part == "H" for flow in model.flows) else {}),
        }

    again = rates(replayed.pieces, replayed.area_cm2)
    for rate, seen in rates(pieces, next_cm2).items():
        yield _Outcome(rate, seen, again[rate], colonies[["year", "area_cm2"]])


def _recruits(
    rows: pd.DataFrame, every: pd.DataFrame, colonies: pd.DataFrame, replayed: Replayed
) -> _Outcome:
    """No recruit's parent is known, so they are judged interval by interval."""
    years = np.unique(colonies["year"])
    recruits = rows[rows["fate"] == Fate.RECRUIT].groupby("year")["followed"].sum()
    share = colonies.groupby("year")["area_cm2"].sum() / every.groupby("year")["area_cm2"].sum()
    totals = replayed.recruits @ (colonies["year"].to_numpy()[:, None] == years)
    seen = recruits.reindex(years, fill_value=0.0).to_numpy(float)
    places = pd.DataFrame({"year": years, "area_cm2": np.nan})
    return _Outcome("recruitment", seen, totals / share[years].to_numpy(), places)


def _checked(outcome: _Outcome, rng: np.random.Generator) -> pd.DataFrame:
    """A tie takes a place among its equals by chance."""
    counts = (~np.isnan(outcome.replayed)).sum(axis=0)
    used = ~np.isnan(outcome.seen) & (counts >= _FEWEST_REPLAYS)
    seen, replayed = outcome.seen[used], outcome.replayed[:, used]
    ties = np.isclose(replayed, seen, rtol=0, atol=1e-9)
    place = ((replayed < seen) & ~ties).sum(axis=0) + rng.random(len(seen)) * (ties.sum(axis=0) + 1)
    return outcome.places.iloc[np.flatnonzero(used)].assign(
        rate=outcome.rate,
        residual=ndtri(place / (counts[used] + 1)),
        seen=seen,
        mean=np.nanmean(replayed, axis=0),
        variance=np.nanvar(replayed, axis=0),
    )


def _calibration(checked: pd.DataFrame) -> pd.DataFrame:
    """In bins of the prediction. The limits are those within which the model puts what is seen."""
    rate, ordered = checked["rate"].iloc[0], checked.sort_values("mean", kind="stable")
    bins = np.clip(len(ordered) // _FEWEST_IN_A_BIN, 1, _MOST_BINS)
    bins = len(ordered) if rate == "recruitment" else bins
    table = ordered.groupby(np.arange(len(ordered)) * bins // len(ordered)).agg(
        observations=("seen", "size"),
        predicted=("mean", "mean"),
        observed=("seen", "mean"),
        variance=("variance", "mean"),
    )
    reach = NORMAL_LIMIT * np.sqrt(table["variance"] / table["observations"])
    least, most = {"survival": (0, 1), "fission": (0, 1), "recruitment": (0, None)}.get(
        rate, (None, None)
    )
    lower, upper = ((table["predicted"] + side * reach).clip(least, most) for side in (-1, 1))
    return table.assign(rate=rate, lower=lower, upper=upper)
