"""Environments that are made from a fitted one."""

from collections.abc import Mapping
from typing import TypeVar

from coralcast.arrays import Array
from coralcast.study.environments import Environment

Value = TypeVar("Value", float, Array)


def every_environment(
    environments: Mapping[str, Environment], fitted: Mapping[str, Mapping[str, Value]], one: Value
) -> dict[str, dict[str, Value]]:
    """Each takes a fitted environment's parameters, and adds its own multipliers."""
    return {
        name: {
            **fitted[each.like or name],
            **{f"{rate}.multiplier": factor * one for rate, factor in each.multiply if factor != 1},
        }
        for name, each in environments.items()
    }
