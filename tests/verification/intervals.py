"""Whether the surveyed years' 95% intervals hold the truth, in a census whose years are alike."""

import numpy as np
import pandas as pd

import coralcast
from coralcast.analyses.simulation import true_model
from coralcast.ipm.eigen import dominant
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import life_cycle
from tests.support import PLAIN_FUTURE, PLAIN_MODEL
from tests.verification.corals import fit_from, truth_of

LEAST_COVERAGE = 0.86
YEARS = np.arange(2013, 2043)
CHANCES = pd.DataFrame(
    {"scenario": "sim", "year": YEARS, "probability": np.linspace(0.1, 0.5, len(YEARS))}
)


def held(seed, uncertainty, apart="1 year"):
    """Quantity: whether its interval holds the truth."""
    truth = truth_of(colonies=80, apart=apart, seed=seed)
    projection = {"until": int(YEARS[-1]), "trajectories": uncertainty["resamples"], **PLAIN_FUTURE}
    model = {"bins": 100, **PLAIN_MODEL}
    fit = fit_from(truth, uncertainty=uncertainty, model=model, projection=projection)
    group = truth.groups["steady"]
    model = true_model(group, bins=300)
    kernels = {name: build_kernel(model, group.params(name)).K for name in ("normal", "stress")}

    found = {}
    for environment, kernel in kernels.items():
        true, rates = dominant(kernel)[0], growth_rates(fit, environment)
        lower, upper = fit.draws.interval(rates)
        found[f"λ {environment}"] = lower <= true <= upper
    return found | future_held(fit, model, kernels, np.random.default_rng(seed))


def growth_rates(fit, environment):
    model, near = (
        life_cycle(fit.rates.form),
        coralcast.analyse(fit.kernel(environment)).stable_sizes,
    )
    every = (fit.draws.params(environment, draw) for draw in range(len(fit.draws)))
    return np.array([dominant(build_kernel(model, params).K, near)[0] for params in every])


def future_held(fit, model, kernels, rng):
    """The truth is one future: the true kernels, the same start, and weather of its own."""
    start = vector = model.place(np.array(fit.population.start.area_cm2))
    chances = CHANCES["probability"][fit.population.start.year < YEARS]
    for stressed in rng.random(len(chances)) < chances:
        vector = kernels["stress" if stressed else "normal"] @ vector
    projected = coralcast.project(fit, CHANCES)
    rate, cover = projected.stochastic_growth.iloc[0], projected.cover.iloc[-1]
    true_rate = (vector.sum() / start.sum()) ** (1 / len(chances))
    true_cover = vector @ model.area_cm2 / (start @ model.area_cm2)
    return {
        "λₛ": rate["lower"] <= true_rate <= rate["upper"],
        "cover": cover["lower"] <= true_cover <= cover["upper"],
    }
