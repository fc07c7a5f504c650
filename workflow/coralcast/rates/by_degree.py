"""A population's model with slopes on heat, in place of its environments."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.names import NORMAL
from coralcast.notes import Note
from coralcast.population import curves
from coralcast.population.changes import Condition, growth_interval
from coralcast.population.draws import Draws
from coralcast.population.eigen import dominant
from coralcast.population.kernel import build_kernel
from coralcast.population.life_cycle import background_survival, life_cycle
from coralcast.rates.degrees import interval_heat
from coralcast.rates.fit import Fit
from coralcast.rates.fitting import fit_rates
from coralcast.rates.heat_fit import HeatFit
from coralcast.rates.resampling import resample_rates
from coralcast.study.environments import Environment
from coralcast.study.inputs import ResampleInputs
from coralcast.transitions import KNOWN_FATES, SURVIVORS, in_environments

_POINTS = 9
_MOST_RESAMPLES_FOR_A_CURVE = 400
_ENOUGH_INTERVALS = 10
_MOST_SIZES = 200


def as_projected(rows: pd.DataFrame, inputs: ResampleInputs) -> tuple[pd.DataFrame, ResampleInputs]:
    """For a bootstrap of the model that is projected. By degree, it has one environment."""
    keys: dict[str, object] = {
        "uncertainty": inputs.uncertainty.model_copy(update={"method": "bootstrap"})
    }
    rows = in_environments(rows)
    if inputs.by_degree:
        keys["environments"] = {NORMAL: Environment(multiply=inputs.environments[NORMAL].multiply)}
        rows = rows.assign(environment=NORMAL)
    return rows, inputs.model_copy(update=keys)


def fit_heat(dated: pd.DataFrame, measurements: pd.DataFrame, inputs: ResampleInputs) -> HeatFit:
    """For rows that have no `why_no_slopes`."""
    rows, inputs = as_projected(dated, inputs)
    fit = fit_rates(rows, measurements, inputs)
    draws = resample_rates(fit, rows, measurements, inputs)
    known = rows[rows["fate"].isin(KNOWN_FATES)]
    heat, slopes = interval_heat(known), _slopes(draws).assign(intervals=known["year"].nunique())
    hottest_dhw = float(heat.max())
    sizes = fit.form.scale.size(
        known["area_cm2"].quantile((np.arange(_MOST_SIZES) + 0.5) / _MOST_SIZES)
    )
    response = [
        _at(fit, draws, dhw, sizes) for dhw in np.linspace(0, hottest_dhw, _POINTS).tolist()
    ]
    return HeatFit(
        fit.form,
        draws.table,
        hottest_dhw,
        tuple(_notes(slopes, draws)),
        slopes,
        pd.DataFrame(response),
        _intervals(known, heat),
    )


def _slopes(draws: Draws) -> pd.DataFrame:
    rows = [
        (name.removesuffix(".dhw"), values[0], *map(float, draws.interval(values)))
        for name, values in draws.values[NORMAL].items()
        if name.endswith(".dhw")
    ]
    return pd.DataFrame(rows, columns=["rate", "slope", "lower", "upper"])


def _at(fit: Fit, draws: Draws, dhw: float, sizes: Array) -> dict[str, float]:
    """λ, and the mean survival of colonies of the census's sizes."""
    model, condition = life_cycle(fit.form), Condition(NORMAL, dhw)
    dies = curves.death(background_survival(fit.form))
    alive = np.concatenate(
        [1 - dies(each, sizes).mean(axis=1) for each in condition.batches(draws)]
    )
    values = (
        dominant(build_kernel(model, condition.of(fit.parameters[NORMAL])).K)[0],
        *growth_interval(model, draws, NORMAL, condition.of, _MOST_RESAMPLES_FOR_A_CURVE),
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


def _notes(slopes: pd.DataFrame, draws: Draws) -> Iterator[Note]:
    for note in draws.notes:
        if note.check == "resamples_fell_back":
            yield Note(note.check, f"In the fit by degree: {note.message}", note.severity)
    if (intervals := slopes["intervals"].iloc[0]) < _ENOUGH_INTERVALS:
        yield Note(
            "few_heats",
            f"The slopes on heat rest on {intervals} intervals. Whatever else happened in the "
            "hottest of them counts as heat, and their 95% limits are rough.",
        )
    for rate in slopes.loc[slopes["slope"] > 0, "rate"]:
        yield Note(
            "heat_seems_to_help",
            f"The fitted {rate} rises with heat, and the projections follow it. That is more "
            "likely chance than a benefit.",
        )
