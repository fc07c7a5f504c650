"""A population at each level of CO₂, under every way in which it and its reef may respond."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from coralcast.analyses.answers import Acidification
from coralcast.analyses.seawater import relative_calcification, seawater_at
from coralcast.analyses.wind import water_factor
from coralcast.errors import InputError
from coralcast.names import NORMAL
from coralcast.notes import Note
from coralcast.population.analysis import Analysis
from coralcast.population.changes import growth_interval, multiplied
from coralcast.population.curves import Params
from coralcast.population.draws import Draws
from coralcast.population.kernel import build_kernel
from coralcast.population.life_cycle import life_cycle
from coralcast.population.storms import mean_threshold
from coralcast.rates.fit import Fit
from coralcast.study.acidification import AcidificationSettings
from coralcast.study.inputs import AcidificationInputs

RESAMPLES = 200
"""Each costs a kernel in every scenario."""

# Tensile strength is proportional to exp(this × density in g/cm³).
_STRENGTH_BY_DENSITY = 2.24
_BANDED = ("lambda", "cover", "mean_threshold")


@dataclass(frozen=True)
class Condition:
    """Factors on today's growth, on the strength that holds a colony, and on the water's speed."""

    growth: float = 1.0
    strength: float = 1.0
    storms: float = 1.0

    def __call__(self, params: Params) -> Params:
        changed = multiplied(params, {"growth": self.growth, "storms": self.storms})
        return changed | {
            "storms.strength": self.strength * np.ones_like(changed["storms.multiplier"])
        }


def trace_acidification(fit: Fit, draws: Draws, inputs: AcidificationInputs) -> Acidification:
    """In normal years. With no storms in the model, only growth can be given up."""
    settings, model, params = inputs.acidification, life_cycle(fit.form), fit.parameters[NORMAL]
    has_storms, supply = fit.form.options.storms, model.offspring(params)

    @cache
    def analysed(condition: Condition) -> Analysis:
        return Analysis(build_kernel(model, condition(params)))

    @cache
    def interval(condition: Condition) -> tuple[float, float]:
        return growth_interval(model, draws, NORMAL, condition, RESAMPLES)

    def outcomes(condition: Condition) -> dict[str, float]:
        then, now = analysed(condition), analysed(Condition())
        return {
            "lambda": then.growth_rate,
            "cover": _relative(
                then.equilibrium_cover_cm2(supply), now.equilibrium_cover_cm2(supply)
            ),
            "lifetime_output": _relative(then.net_reproductive_rate, now.net_reproductive_rate),
            "mean_threshold": mean_threshold(condition(params)) if has_storms else np.nan,
        }

    rows, stronger = [], _storm_factors(inputs, params) if has_storms else (1.0, 1.0, 1.0)
    for labels, growth, strength in _scenarios(settings, has_storms):
        is_stormier = labels["co2_ppm"] >= settings.stronger_storms.from_ppm
        least, usual, most = (
            Condition(growth, strength, each if is_stormier else 1.0) for each in stronger
        )
        row = labels | outcomes(usual) | dict(zip(("lower", "upper"), interval(usual), strict=True))
        for end, condition in {"least": least, "most": most}.items():
            row |= {f"{name}_{end}_storms": outcomes(condition)[name] for name in _BANDED}
        rows.append(row | {"strength": strength, "storms": usual.storms})
    table = pd.DataFrame(rows)
    return Acidification(table, tuple(_notes(settings, has_storms, table)))


def _scenarios(
    settings: AcidificationSettings, has_storms: bool
) -> Iterator[tuple[dict[str, Any], float, float]]:
    """Each one's labels, and its factors on growth and on strength."""
    seas = {level: seawater_at(level, settings) for level in settings.levels}
    ways = list(product(["growth", "density"], ["holds", "weakens"]))
    for response, (gives_up, substrate), sea in product(
        settings.responses, ways if has_storms else ways[:1], seas.values()
    ):
        calcification = relative_calcification(response, sea, seas[settings.today_ppm])
        reef = _strength(settings.substrate_density, calcification) if substrate == "weakens" else 1
        coral = _strength(settings.skeleton_density, calcification) if gives_up == "density" else 1
        stronger = settings.skeleton_times_stronger
        labels = {"response": response, "gives_up": gives_up, "substrate": substrate}
        yield (
            labels | vars(sea) | {"calcification": calcification},
            calcification if gives_up == "growth" else 1.0,
            min(reef, stronger * coral) / min(1.0, stronger),
        )


def _strength(density: float, calcification: float) -> float:
    """As a share of today's, where density follows calcification."""
    return float(np.exp(_STRENGTH_BY_DENSITY * density * (calcification - 1)))


def _storm_factors(inputs: AcidificationInputs, params: Params) -> tuple[float, ...]:
    """On the water's speed: the least, the one of the estimate, and the most."""
    storms = inputs.acidification.stronger_storms
    winds = 1 + min(storms.by), 1 + sum(storms.by) / len(storms.by), 1 + max(storms.by)
    if storms.wind_to_water is None:
        return winds
    if inputs.substrate_mn_m2 is None:
        cause = "`wind_to_water` needs the water's speed, and so the strength of the substrate."
        raise InputError("study key acidification", cause, "Set model.storms.substrate_mn_m2.")
    return tuple(
        water_factor(wind, storms.wind_to_water, params, inputs.substrate_mn_m2) for wind in winds
    )


def _relative(then: float, now: float) -> float:
    return then / now if 0 < now < np.inf else np.nan


def _notes(
    settings: AcidificationSettings, has_storms: bool, table: pd.DataFrame
) -> Iterator[Note]:
    if "strong" in settings.responses:
        yield Note(
            "strong_response_unchecked",
            "The strong response's fall with temperature could not be checked against its source, "
            "Silverman et al. 2009.",
        )
    if not has_storms:
        message = "The model has no storms, so acidification only slows growth."
        yield Note("acidification_without_storms", message, "info")
    if table["cover"].isna().any():
        yield Note(
            "no_equilibrium",
            "An open population has no equilibrium here, as it would grow with no recruits at "
            "all. So acidification gives λ, and no cover.",
        )
