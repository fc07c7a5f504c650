"""A population at each level of CO₂, with its calcification and its storms."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from coralcast.errors import InputError
from coralcast.fitting.parameters import Fit
from coralcast.ipm.draws import Draws
from coralcast.ipm.eigen import Analysis
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import life_cycle
from coralcast.ipm.perturbation import growth_interval
from coralcast.ipm.rates import SEAWATER_KG_M3, Params, mean_threshold, median_threshold
from coralcast.names import NORMAL
from coralcast.notes import Note
from coralcast.projection.scenario import Change
from coralcast.study.analyses import AcidificationSettings, Response
from coralcast.study.inputs import AcidificationInputs

RESAMPLES = 200
"""Each costs a kernel in every scenario."""

# Tensile strength is proportional to exp(this × density in g/cm³).
_STRENGTH_BY_DENSITY = 2.24
_ALKALINITY, _CO2_IN_DRY_AIR = 1, 9
_BANDED = ("lambda", "cover", "mean_threshold")


@dataclass(frozen=True)
class Acidification:
    """A population's rows of the result tables that its frames are named for."""

    acidification: pd.DataFrame
    notes: tuple[Note, ...]


@cache
def acidified(growth: float, strength: float, storms: float) -> Change:
    """A level of CO₂, as a change of a scenario.

    The arguments are factors on today's growth, on the strength that holds a colony, and on the
    water's speed.
    """
    return Change({"growth": growth, "storms": storms}, {"storms.strength": strength})


def trace_acidification(fit: Fit, draws: Draws, inputs: AcidificationInputs) -> Acidification:
    """λ and equilibrium cover at each level of CO₂, under every way in which corals may respond.

    Less calcification costs either growth or skeletal density, and may weaken the substrate too.
    With no storms in the model, only growth can be given up. All years are normal.
    """
    settings, model, params = inputs.acidification, life_cycle(fit.form), fit.parameters[NORMAL]
    has_storms, supply = fit.form.options.storms, model.offspring(params)

    @cache
    def analysed(change: Change) -> Analysis:
        return Analysis(build_kernel(model, change(params)))

    @cache
    def interval(change: Change) -> tuple[float, float]:
        return growth_interval(model, draws, NORMAL, change, RESAMPLES)

    def outcomes(change: Change) -> dict[str, float]:
        then, now = analysed(change), analysed(acidified(1.0, 1.0, 1.0))
        return {
            "lambda": then.growth_rate,
            "cover": _relative(
                then.equilibrium_cover_cm2(supply), now.equilibrium_cover_cm2(supply)
            ),
            "lifetime_output": _relative(then.net_reproductive_rate, now.net_reproductive_rate),
            "mean_threshold": mean_threshold(change(params)) if has_storms else np.nan,
        }

    rows, stronger = [], _storm_factors(inputs, params) if has_storms else (1.0, 1.0, 1.0)
    for labels, growth, strength in _scenarios(settings, has_storms):
        is_stormier = labels["co2_ppm"] >= settings.stronger_storms.from_ppm
        least, usual, most = (
            acidified(growth, strength, each if is_stormier else 1.0) for each in stronger
        )
        row = labels | outcomes(usual) | dict(zip(("lower", "upper"), interval(usual), strict=True))
        for end, change in {"least": least, "most": most}.items():
            row |= {f"{name}_{end}_storms": outcomes(change)[name] for name in _BANDED}
        rows.append(row | {"strength": strength, "storms": usual.multiply["storms"]})
    table = pd.DataFrame(rows)
    return Acidification(table, tuple(_notes(settings, has_storms, table)))


def _scenarios(
    settings: AcidificationSettings, has_storms: bool
) -> Iterator[tuple[dict[str, Any], float, float]]:
    """Each response at each level of CO₂: its labels, and its factors on growth and strength."""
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
    """A skeleton's strength as a share of today's, where its density follows calcification."""
    return float(np.exp(_STRENGTH_BY_DENSITY * density * (calcification - 1)))


def _storm_factors(inputs: AcidificationInputs, params: Params) -> tuple[float, ...]:
    """Factors on the water's speed in stronger storms: the least, the middle and the most."""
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


@dataclass(frozen=True)
class Seawater:
    co2_ppm: float
    temperature_c: float
    aragonite: float
    """The saturation state, Ω."""


def seawater_at(co2_ppm: float, settings: AcidificationSettings) -> Seawater:
    """The sea's temperature and Ω, in balance with dry air that has this mole fraction of CO₂."""
    import PyCO2SYS

    doublings = float(np.log2(co2_ppm / settings.today_ppm))
    temperature_c = settings.temperature_c + settings.warming_per_doubling_c * doublings
    solved = PyCO2SYS.sys(
        settings.alkalinity,
        co2_ppm,
        _ALKALINITY,
        _CO2_IN_DRY_AIR,
        salinity=settings.salinity,
        temperature=temperature_c,
    )
    return Seawater(co2_ppm, temperature_c, float(solved["saturation_aragonite"]))


def relative_calcification(response: Response, sea: Seawater, today: Seawater) -> float:
    """Calcification in that sea, as a share of today's."""
    then, now = (
        _RESPONSES[response](each.aragonite, each.temperature_c, today.temperature_c)
        for each in (sea, today)
    )
    if not (then > 0 and now > 0):
        raise InputError(
            "study key acidification",
            f"the {response} response gives no calcification at "
            f"{(sea if now > 0 else today).co2_ppm:g} ppm, which is beyond its range.",
            "Leave out that level or that response, or check the temperature and the alkalinity.",
        )
    return then / now


def _weak(omega: float, celsius: float, today_c: float) -> float:
    return 19.82 + 2.04 * omega - 0.51 * celsius - 0.038 * omega * celsius


def _intermediate(omega: float, celsius: float, today_c: float) -> float:
    return 25.60 * omega - 31.8


def _strong(omega: float, celsius: float, today_c: float) -> float:
    """Inorganic precipitation, which falls off on both sides of today's temperature."""
    rate = -0.0177 * celsius**2 + 1.4697 * celsius + 14.893
    inorganic = rate * max(omega - 1, 0.0) ** (0.0628 * celsius + 0.0985)
    return float(inorganic * np.exp(-(((celsius - today_c) / omega**2) ** 2)))


_RESPONSES: dict[Response, Callable[[float, float, float], float]] = {
    "weak": _weak,
    "intermediate": _intermediate,
    "strong": _strong,
}


def water_factor(
    wind_factor: float, curve: tuple[float, float, float], params: Params, strength_mn_m2: float
) -> float:
    """How much faster the water moves in a stronger wind, in the median year's worst storm.

    `curve` has a, b and c of water speed = aW² + bW + c.
    """
    usual = float(np.sqrt(strength_mn_m2 * 1e6 / (SEAWATER_KG_M3 * median_threshold(params))))
    water = np.polynomial.Polynomial(curve[::-1]).trim()
    roots = np.asarray((water - usual).roots(), complex)
    for wind in roots.real[(roots.imag == 0) & (roots.real > 0)].tolist():
        if water.deriv()(wind) > 0 and water.deriv()(wind * wind_factor) > 0:
            return float(water(wind * wind_factor) / usual)
    a, b, _ = curve
    peak = f", as it peaks at {water(-b / (2 * a)):.2f} m/s" if a < 0 else ""
    raise InputError(
        "study key acidification.stronger_storms.wind_to_water",
        f"the curve does not rise through a usual year's fastest water, {usual:.2f} m/s, and on to "
        f"that of stronger storms{peak}.",
        "Remove the key, and the water gains the same share as the wind.",
    )
