"""All of a population's vital rates, for each row of a matrix of weights.

A row of ones gives the estimate, and a row of counts a resample, by the same steps.
"""

from dataclasses import dataclass, field

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.rates import choice, observations
from coralcast.rates.fit import Candidate, Fit
from coralcast.rates.lines import TERMS, Observations, Regression
from coralcast.rates.recruitment import recruit_size, recruits_per_cm2
from coralcast.rates.sample import Sample
from coralcast.study.model import ModelSettings


@dataclass(eq=False)
class Estimates:
    """The rates so far. Given `full`, the estimate, it keeps to the structures chosen there."""

    sample: Sample
    weights: Array
    full: Fit | None
    values: dict[str, Array] = field(default_factory=dict)
    """`rate.term`: [draw, environment]."""
    regressions: dict[str, Regression] = field(default_factory=dict)
    candidates: list[Candidate] = field(default_factory=list)
    fell_back: Mask = field(init=False)

    def __post_init__(self) -> None:
        self.fell_back = np.zeros(len(self.weights), dtype=bool)

    def add(self, name: str, values: Array | float) -> Array:
        """Where a resample cannot tell a parameter, it takes the estimate's, and is counted."""
        environments = self.sample.environments
        values = np.broadcast_to(values, (len(self.weights), len(environments)))
        if self.full:
            untold = np.isnan(values)
            self.fell_back |= untold.any(axis=1)
            values = np.where(untold, [self.full.parameters[e][name] for e in environments], values)
        self.values[name] = values
        return values

    def regress(self, observed: Observations) -> Array:
        """Fit a rate's lines, and return them."""
        if self.full:
            structure = self.full.structures[observed.rate]
        else:
            tried = choice.candidates(observed)
            self.candidates += tried
            structure = choice.best(tried).structure
        regression = self.regressions[observed.rate] = Regression(observed, structure)
        lines, fell_back = regression.lines(self.weights)
        self.fell_back |= fell_back
        kept = [self.add(f"{observed.rate}.{term}", lines[..., i]) for i, term in enumerate(TERMS)]
        return np.stack(kept, axis=-1)


def estimate(
    sample: Sample, model: ModelSettings, followed: float, weights: Array, full: Fit | None = None
) -> Estimates:
    found = Estimates(sample, weights, full)
    found.regress(observations.survival(sample))
    growth = observations.growth(sample)
    found.regress(observations.spread(growth, found.regress(growth)))

    given = model.recruitment
    found.add(
        "recruitment.per_cm2",
        followed * recruits_per_cm2(sample, weights) if given.per_cm2 is None else given.per_cm2,
    )
    for term, values in recruit_size(sample, weights, given.size_cm2).items():
        found.add(f"recruit_size.{term}", values)
    return found
