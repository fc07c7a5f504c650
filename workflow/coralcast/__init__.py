"""Coral demography under heat stress. The names in `__all__` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from coralcast.api import (
        CoralcastWarning,
        compare,
        fit,
        load_rates,
        load_study,
        project,
        read_census,
        read_climate,
        stress_probability,
        sweep,
        yearly_dhw,
    )
    from coralcast.climate.dhw import degree_heating_weeks
    from coralcast.errors import InputError
    from coralcast.ipm.eigen import analyse
    from coralcast.ipm.kernel import Kernel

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
    "CoralcastWarning": "api",
    "InputError": "errors",
    "Kernel": "ipm.kernel",
    "analyse": "ipm.eigen",
    "compare": "api",
    "degree_heating_weeks": "climate.dhw",
    "fit": "api",
    "load_rates": "api",
    "load_study": "api",
    "project": "api",
    "read_census": "api",
    "read_climate": "api",
    "stress_probability": "api",
    "sweep": "api",
    "yearly_dhw": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'coralcast' has no attribute '{name}'")
    return getattr(import_module(f"coralcast.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
