"""The sea's temperature and aragonite saturation at a level of CO₂, and calcification there."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from coralcast.errors import InputError
from coralcast.study.acidification import AcidificationSettings, Response

_ALKALINITY, _CO2_IN_DRY_AIR = 1, 9


@dataclass(frozen=True)
class Seawater:
    co2_ppm: float
    temperature_c: float
    aragonite: float
    """The saturation state, Ω."""


def seawater_at(co2_ppm: float, settings: AcidificationSettings) -> Seawater:
    """In balance with air that has this mole fraction of CO₂ when dry."""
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
    """As a share of today's."""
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
