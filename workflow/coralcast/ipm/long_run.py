"""λ in the long run, and the rates that are projected.

The top of the mesh acts as a largest size, which no census fixes. Where λ depends on it, the
resamples take turns among `MARGINS`.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from coralcast.arrays import Array
from coralcast.ipm.coarse import anchored, fewest_bins, with_margin
from coralcast.ipm.draws import DRAWS_IN_A_BATCH, Covariates, Draws
from coralcast.ipm.eigen import dominant, growth_rates
from coralcast.ipm.kernel import build_kernel, each_matrix
from coralcast.ipm.life_cycle import Form, life_cycle
from coralcast.ipm.rates import Params
from coralcast.names import NORMAL, STRESS

MARGINS = (0.1, 0.3, 0.5)
"""How far the mesh reaches beyond the sizes seen, as a share of their range."""
NOTABLE_SHIFT = 0.005
"""In λ, from one mesh to another."""


def wide_growth_rate(form: Form, params: Params) -> float:
    """λ with the widest margin; NaN where the study sets the mesh."""
    wide = life_cycle(replace(form, mesh=form.mesh.with_margin(MARGINS[-1])))
    return np.nan if form.mesh.is_set else dominant(build_kernel(wide, params).K)[0]


def depends_on_margin(form: Form, parameters: Mapping[str, Params]) -> bool:
    """Whether λ does, in any environment."""
    model = life_cycle(form)
    return any(
        abs(wide_growth_rate(form, own) - dominant(build_kernel(model, own).K)[0]) >= NOTABLE_SHIFT
        for own in parameters.values()
    )


def resampled_growth(
    form: Form,
    draws: Draws,
    covariates: Covariates | str,
    change: Callable[[Params], Params] = dict,
    resamples: int | None = None,
) -> Array:
    """λ of the estimate and of each resample, or the first few, after any `change`."""
    every = draws.at(covariates)

    def on(bins: int | None, count: int) -> Array:
        margins = every.get("mesh.margin", np.full(count, form.mesh.margin))[:count]
        rates = np.empty(count)
        for margin in np.unique(margins).tolist():
            own, model = (
                np.flatnonzero(margins == margin),
                life_cycle(with_margin(form, margin), bins),
            )
            batches = (
                change({name: values[some, None] for name, values in every.items()})
                for some in np.split(own, range(DRAWS_IN_A_BATCH, len(own), DRAWS_IN_A_BATCH))
            )
            rates[own] = growth_rates(
                each for batch in batches for each in each_matrix(model, batch)
            )
        return rates

    bins = fewest_bins(form, draws, change)
    rates = on(bins, min(len(draws), (resamples or len(draws)) + 1))
    return anchored(rates, on(None, 1), positive=True) if bins else rates


def long_run_limits(draws: Draws, rates: Array) -> tuple[float, float]:
    """The 95% limits of the long run's `resampled_growth`."""
    lower, upper = draws.long_run.interval(rates, positive=True)
    return float(lower), float(upper)


def without_help_from_heat(form: Form, draws: Draws) -> Draws:
    """Long-run draws, restricted so that in none of them is heat good for the population.

    Where λ is higher under stress, both environments take the mean of their rates, weighted by
    their colony-years. A slope on DHW that helps becomes zero, at the census's mean heat.
    Multipliers are the user's own, and are neither judged nor changed.
    """
    if draws.is_restrained:
        return draws
    values = {name: _level_in_heat(own) for name, own in draws.long_run.values.items()}
    draws = Draws(Draws.tabulate(values), is_restrained=True)
    normal, stress = values[NORMAL], values.get(STRESS, values[NORMAL])
    fitted = [name for name in normal if name in stress and not name.endswith(".multiplier")]
    if all(np.array_equal(normal[name], stress[name]) for name in fitted):
        return draws

    def as_fitted(params: Params) -> Params:
        return {name: own for name, own in params.items() if not name.endswith(".multiplier")}

    under_stress, usual = (
        resampled_growth(form, draws, each, as_fitted) for each in (STRESS, NORMAL)
    )
    weights = [each.get("evidence.colony_years", 1.0) + 1e-9 for each in (normal, stress)]
    # An environment that is like either follows it.
    alike = [
        own
        for own in values.values()
        if any(all(np.array_equal(own[k], its[k]) for k in fitted) for its in (normal, stress))
    ]
    for name in fitted:
        pooled = normal[name] + (stress[name] - normal[name]) * weights[1] / sum(weights)
        for own in alike:
            own[name] = np.where(under_stress > usual, pooled, own[name])
    return Draws(Draws.tabulate(values), is_restrained=True)


def _level_in_heat(params: Mapping[str, Array]) -> dict[str, Array]:
    own = dict(params)
    for rate in ("survival", "growth", "progression") if "evidence.dhw" in own else ():
        helps = np.maximum(own.get(f"{rate}.dhw", 0.0), 0.0)
        if np.any(helps):
            own[f"{rate}.dhw"] = own[f"{rate}.dhw"] - helps
            for name in own.keys() & {f"{rate}.intercept", f"large.{rate}_shift"}:
                own[name] = own[name] + helps * own["evidence.dhw"]
    return own
