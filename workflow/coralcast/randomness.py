"""Random streams that depend on what they are for, never on cores, job order or other groups."""

import hashlib
import json
from collections.abc import Iterable

import numpy as np

from coralcast.arrays import Array


def stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """The generator for one purpose, such as `("weather", 2050)`."""
    digest = hashlib.sha256(json.dumps([seed, *purpose]).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))


def year_scores(
    seed: int, purpose: str, population: Iterable[str], years: Iterable[int], count: int
) -> Array:
    """[count, year]: standard normal scores of how good each year is for a population.

    Half of their variance is shared with every other population.
    """
    own = tuple(population)
    both = [
        sum(stream(seed, purpose, int(year), *whose).standard_normal(count) for whose in ((), own))
        for year in years
    ]
    return np.asarray(np.stack(both, axis=-1) / np.sqrt(2))
