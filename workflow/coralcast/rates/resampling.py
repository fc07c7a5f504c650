"""The bootstrap: colonies drawn with replacement, each with all its transitions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.population.draws import Draws
from coralcast.randomness import stream
from coralcast.rates.environments import every_environment
from coralcast.rates.estimator import estimate
from coralcast.rates.fit import Fit
from coralcast.rates.sample import Sample
from coralcast.study.inputs import ResampleInputs

# Resamples × transitions in one batch: small enough to stay in the processor's cache.
_BATCH_CELLS = 100_000


def resample_rates(fit: Fit, transitions: pd.DataFrame, inputs: ResampleInputs) -> Draws:
    """Refit the chosen structures. Recruits are colonies too, so their number varies."""
    sample = Sample.of(transitions, inputs.environments)
    rng = stream(inputs.seed, "resample", fit.group)
    batches = [
        estimate(sample, inputs.model, inputs.followed, weights, fit)
        for weights in _weights(sample, inputs.uncertainty.resamples, rng)
    ]
    fitted = {
        environment: {
            name: np.concatenate([[value], *(batch.values[name][:, index] for batch in batches)])
            for name, value in fit.parameters[environment].items()
            if not name.endswith(".multiplier")
        }
        for index, environment in enumerate(sample.environments)
    }
    fell_back = np.concatenate([[False], *(batch.fell_back for batch in batches)])
    return Draws(every_environment(inputs.environments, fitted, np.ones(len(fell_back))), fell_back)


def _weights(sample: Sample, resamples: int, rng: np.random.Generator) -> Iterator[Array]:
    colonies = int(sample.colony.max()) + 1
    batch = max(_BATCH_CELLS // len(sample), 1)
    for done in range(0, resamples, batch):
        counts = [
            np.bincount(rng.integers(colonies, size=colonies), minlength=colonies)
            for _ in range(min(batch, resamples - done))
        ]
        yield np.array(counts, dtype=float)[:, sample.colony]
