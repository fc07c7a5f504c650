"""Environments that are made from a fitted one."""

from collections.abc import Mapping
from typing import TypeVar

from coralcast.arrays import Array
from coralcast.study.environments import Environment

Value = TypeVar("Value", float, Array)


def every_environment(
    environments: Mapping[str, Environment], fitted: Mapping[str, Mapping[str, Value]], one: Value
) -> dict[str, dict[str, Value]]:
    """A made environment takes the parameters of the one that it is like, multipliers included."""
    parameters = {}
    for name, each in environments.items():
        inherited = dict(environments[each.like].multiply) if each.like else {}
        factors = {rate: factor * inherited.get(rate, 1) for rate, factor in each.multiply}
        multipliers = {
            f"{rate}.multiplier": factor * one for rate, factor in factors.items() if factor != 1
        }
        parameters[name] = {**fitted[each.like or name], **multipliers}
    return parameters
