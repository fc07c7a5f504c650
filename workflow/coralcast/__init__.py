"""Coral demography under heat stress. The names in `__all__` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from coralcast.api.alerts import CoralcastWarning
    from coralcast.api.census import load_study, read_census
    from coralcast.api.climate import read_climate, stress_probability, yearly_dhw
    from coralcast.api.populations import compare, fit
    from coralcast.api.projection import project
    from coralcast.api.stored import load_rates
    from coralcast.api.sweeps import sweep
    from coralcast.climate.dhw import degree_heating_weeks
    from coralcast.errors import InputError
    from coralcast.population.analysis import analyse
    from coralcast.population.kernel import Kernel

__all__ = [
    "CoralcastWarning",
    "InputError",
    "Kernel",
    "analyse",
    "compare",
    "degree_heating_weeks",
    "fit",
    "load_rates",
    "load_study",
    "project",
    "read_census",
    "read_climate",
    "stress_probability",
    "sweep",
    "yearly_dhw",
]

# Every job imports this package, so each name is loaded only when it is asked for.
_HOMES = {
    "CoralcastWarning": "api.alerts",
    "InputError": "errors",
    "Kernel": "population.kernel",
    "analyse": "population.analysis",
    "compare": "api.populations",
    "degree_heating_weeks": "climate.dhw",
    "fit": "api.populations",
    "load_rates": "api.stored",
    "load_study": "api.census",
    "project": "api.projection",
    "read_census": "api.census",
    "read_climate": "api.climate",
    "stress_probability": "api.climate",
    "sweep": "api.sweeps",
    "yearly_dhw": "api.climate",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'coralcast' has no attribute '{name}'")
    return getattr(import_module(f"coralcast.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
