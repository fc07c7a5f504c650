"""A model's parameters, with whole rates scaled, and the λ that they then give."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coralcast.population.curves import Params, multiplier
from coralcast.population.draws import Draws
from coralcast.population.eigen import growth_rates
from coralcast.population.flows import Model
from coralcast.population.kernel import each_matrix

Change = Callable[[Params], Params]


@dataclass(frozen=True)
class Condition:
    """One kind of year, which has one kernel."""

    environment: str
    dhw: float | None = None
    """For a model that has slopes on it."""
    factors: tuple[tuple[str, float], ...] = ()

    def times(self, factors: Mapping[str, float]) -> "Condition":
        own = dict(self.factors)
        both = own | {rate: factor * own.get(rate, 1) for rate, factor in factors.items()}
        return replace(self, factors=tuple((rate, f) for rate, f in both.items() if f != 1))

    def of(self, params: Params) -> Params:
        """From those of its environment."""
        heat = {} if self.dhw is None else {"dhw": self.dhw}
        return multiplied(params, dict(self.factors)) | heat

    def batches(self, draws: Draws) -> Iterator[Params]:
        return map(self.of, draws.batches(self.environment))


def multiplied(params: Params, factors: Mapping[str, float]) -> dict[str, Any]:
    """`factors` are by rate, and come on top of any multipliers that are there."""
    ones = np.ones_like(params["recruitment.settlement"])[()]
    changes = {
        f"{rate}.multiplier": ones * multiplier(params, rate) * factor
        for rate, factor in factors.items()
    }
    return {**params, **changes}


def growth_interval(
    model: Model, draws: Draws, environment: str, change: Change, resamples: int | None = None
) -> tuple[float, float]:
    """The 95% limits of λ after a change, from the first `resamples` or from all."""
    batches = draws.batches(environment, resamples and resamples + 1)
    rates = growth_rates(each for batch in batches for each in each_matrix(model, change(batch)))
    lower, upper = draws.interval(rates, positive=True)
    return float(lower), float(upper)
