"""Heat by degree: the fit whose survival and growth have the formula `size + dhw`, and its tables.

It is an ordinary fit. Only the environments that differ just in their years are pooled. The
limits of its slopes allow for how few years there are, by year effects or by resampling intervals.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.fitting.bootstrap import resample_rates
from coralcast.fitting.parameters import Fit, HeatFit
from coralcast.fitting.sample import interval_heat
from coralcast.fitting.vital_rates import fit_rates
from coralcast.ipm import rates as curves
from coralcast.ipm.draws import Draws
from coralcast.ipm.eigen import dominant
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import background_survival, life_cycle
from coralcast.ipm.long_run import long_run_limits, resampled_growth
from coralcast.names import NORMAL
from coralcast.notes import Note
from coralcast.study.inputs import ResampleInputs
from coralcast.transitions import KNOWN_FATES, SURVIVORS, in_environments

_POINTS = 9
_MOST_RESAMPLES_FOR_A_CURVE = 400
_ENOUGH_INTERVALS = 10
_MOST_SIZES = 200


def as_projected(rows: pd.DataFrame, inputs: ResampleInputs) -> tuple[pd.DataFrame, ResampleInputs]:
    """The rows and the settings for a bootstrap of the model that is projected."""
    uncertainty = inputs.uncertainty.model_copy(update={"method": "bootstrap"})
    return in_environments(rows), inputs.model_copy(update={"uncertainty": uncertainty})


def fit_heat(dated: pd.DataFrame, measurements: pd.DataFrame, inputs: ResampleInputs) -> HeatFit:
    """A population's rates by degree heating weeks (DHW), with their resamples.

    `dated` are its transitions, each with its first `year` and the `dhw_max` that it met.
    """
    rows, inputs = as_projected(dated, inputs)
    fit = fit_rates(rows, measurements, inputs)
    draws = resample_rates(fit, rows, measurements, inputs)
    known = rows[rows["fate"].isin(KNOWN_FATES)]
    heat, slopes = (
        interval_heat(known),
        _slopes(draws.long_run).assign(intervals=known["year"].nunique()),
    )
    hottest_dhw = float(heat.max())
    sizes = fit.form.scale.size(
        known["area_cm2"].quantile((np.arange(_MOST_SIZES) + 0.5) / _MOST_SIZES)
    )
    response = [
        _at(fit, draws.long_run, dhw, sizes)
        for dhw in np.linspace(0, hottest_dhw, _POINTS).tolist()
    ]
    return HeatFit(
        fit.form,
        draws.table,
        hottest_dhw,
        tuple(_notes(slopes, len(heat), fit, draws)),
        slopes,
        pd.DataFrame(response),
        _intervals(known, heat),
    )


def _slopes(draws: Draws) -> pd.DataFrame:
    rows = [
        (name.removesuffix(".dhw"), values[0], *map(float, draws.interval(values)))
        for name, values in draws.values[NORMAL].items()
        if name.endswith(".dhw") and not name.startswith("evidence.")
    ]
    return pd.DataFrame(rows, columns=["rate", "slope", "lower", "upper"])


def _at(fit: Fit, draws: Draws, dhw: float, sizes: Array) -> dict[str, float]:
    """λ, and the mean survival of colonies of the census's sizes."""
    model, year = life_cycle(fit.form), {"dhw": dhw}
    dies = curves.death(background_survival(fit.form))
    alive = np.concatenate([1 - dies(each, sizes).mean(axis=1) for each in draws.batches(year)])
    values = (
        dominant(build_kernel(model, draws.params(year, 0)).K)[0],
        *long_run_limits(
            draws,
            resampled_growth(fit.form, draws.long_run, year, dict, _MOST_RESAMPLES_FOR_A_CURVE),
        ),
        *(alive[0], *map(float, draws.interval(alive))),
    )
    names = ("lambda", "lower", "upper", "survival", "survival_lower", "survival_upper")
    return {"dhw": dhw, **dict(zip(names, values, strict=True))}


def _intervals(known: pd.DataFrame, heat: "pd.Series[float]") -> pd.DataFrame:
    by_year = known.assign(lived=known["fate"].isin(SURVIVORS)).groupby("year")
    yearly = by_year["lived"].mean() ** (1 / by_year["years"].median())
    return pd.DataFrame(
        {"dhw_max": heat, "colonies": by_year.size(), "survival": yearly}
    ).reset_index()


def _notes(slopes: pd.DataFrame, intervals: int, fit: Fit, draws: Draws) -> Iterator[Note]:
    for note in (*fit.notes, *draws.notes):
        if note.check in ("resamples_fell_back", "term_left_out"):
            yield Note(note.check, f"In the fit by degree: {note.message}", note.severity)
    if intervals < _ENOUGH_INTERVALS:
        yield Note(
            "few_heats",
            f"The slopes on heat rest on {intervals} intervals. Whatever else happened in the "
            "hottest of them counts as heat, and their 95% limits are rough.",
        )
    for rate in slopes.loc[(slopes["slope"] > 0) & (slopes["rate"] != "fission"), "rate"]:
        yield Note(
            "heat_seems_to_help",
            f"The fitted {rate} rises with heat. That is more likely chance than a benefit, so it "
            "is projected as no effect, unless the study sets projection.heat_can_help.",
        )
