"""How often the 95% interval of the stress probability covers the truth, in simulated ensembles.

Run it as a script for the figures in docs/verification.md.
"""

import numpy as np
import pandas as pd
from scipy.special import logit, ndtr

from coralcast.climate.stress import fit_trend

YEARS = np.arange(2021, 2101)
CHECKED = np.array([2030, 2060, 2090])
TRENDS = {"level": (-1.5, 0.0), "rising": (0.0, 0.04), "steep": (2.5, 0.15)}


def true_logit(years, trend):
    in_2060, slope = TRENDS[trend]
    return in_2060 + slope * (years - 2060)


def simulated_stress(rng, models, trend, persistence, model_share):
    """A row a model. The latent heat is standard normal, so the pooled truth is logistic."""
    weather = rng.normal(size=(models, len(YEARS)))
    for year in range(1, len(YEARS)):
        fresh = np.sqrt(1 - persistence**2) * weather[:, year]
        weather[:, year] = persistence * weather[:, year - 1] + fresh
    # A model's departure from the others changes over the century, as its warming does.
    angle = np.linspace(0, np.pi / 3, len(YEARS))
    departure = rng.normal(size=(models, 2)) @ [np.cos(angle), np.sin(angle)]
    latent = np.sqrt(1 - model_share) * weather + np.sqrt(model_share) * departure
    return logit(ndtr(latent)) < true_logit(YEARS, trend)


def coverage(models, trend, persistence, model_share, ensembles):
    """The share of ensembles covered, in each of the checked years."""
    rng = np.random.default_rng(1)
    years, labels = np.tile(YEARS, models), np.repeat(np.arange(models), len(YEARS))
    rows = pd.DataFrame({"model": labels, "member": "", "year": years, "weight": 1.0})
    truth = 1 / (1 + np.exp(-true_logit(CHECKED, trend)))
    covered = np.zeros(len(CHECKED))
    for _ in range(ensembles):
        stressed = simulated_stress(rng, models, trend, persistence, model_share).ravel()
        _, lower, upper = fit_trend(rows.assign(stressed=stressed)).predict(CHECKED)
        covered += (lower <= truth) & (truth <= upper)
    return covered / ensembles


if __name__ == "__main__":
    print("models, persistence, models' share of variance: coverage by trend")
    for models in (1, 2, 6):
        for persistence, model_share in ((0.0, 0.0), (0.5, 0.0), (0.3, 0.25)):
            shares = {t: coverage(models, t, persistence, model_share, 1000) for t in TRENDS}
            spans = [f"{t} {100 * s.min():.0f}–{100 * s.max():.0f}%" for t, s in shares.items()]
            print(models, persistence, model_share, *spans, sep="  ")
