"""A simulated experiment in plots that differ, written with no code of coralcast's."""

import numpy as np
import pandas as pd
from scipy.special import expit

NO_EFFECT = (0.0, 0.0, 0.0)


def experiment(seed, plots=8, each=25, effect=NO_EFFECT, sds=(0.6, 0.15, 0.4), year=2020):
    """One year's transitions. Every other plot is heated.

    `effect` is heating's, and `sds` the plots', on survival's logit, growth and log recruitment.
    """
    rng, parts = np.random.default_rng(seed), []
    for plot in range(plots):
        own = rng.normal(0, sds) + np.multiply(effect, plot % 2)
        z = rng.normal(3.5, 1.0, rng.integers(each // 2, 3 * each // 2 + 1))
        alive = rng.random(len(z)) < expit(-0.2 + 0.4 * z + own[0])
        later = np.where(alive, 0.6 + 0.87 * z + own[1] + rng.normal(0, 0.3, len(z)), np.nan)
        born = rng.normal(1.4, 0.4, rng.poisson(0.004 * np.exp(z + own[2])[alive].sum()))
        rows = {
            "size": np.exp(np.append(z, born * np.nan)),
            "size_next": np.exp(np.append(later, born)),
            "fate": [*np.where(alive, "alive", "dead"), *["recruit"] * len(born)],
        }
        treatment = "heated" if plot % 2 else "ambient"
        parts.append(pd.DataFrame(rows).assign(plot=f"P{plot + 1}", Treatment=treatment))
    return pd.concat(parts, ignore_index=True).assign(taxon="Alpha", date=year)


def sheets(seed=1):
    """The two tables of resources/experiment-simulated, whose README has these rates."""
    rng, rows = np.random.default_rng(seed), []
    plots = pd.DataFrame({"Plot": [*"ABCDEFGHIJKL"], "Treatment": ["shaded", "open"] * 6})
    plots["Depth"] = rng.uniform(3, 12, len(plots)).round(1)
    for plot, treatment, depth in plots.itertuples(index=False):
        own, shaded = rng.normal(0, [0.3, 0.05]), treatment == "shaded"
        z = dict(enumerate(rng.normal(3.5, 1.0, 30), start=1))
        rows += [(plot, tag, "T0", np.exp(size), 100) for tag, size in z.items()]
        tagged = len(z)
        for visit in ("T12", "T24"):
            logits = -0.6 + 0.4 * np.array([*z.values()]) + 1.0 * shaded + own[0]
            lives = dict(zip(z, rng.random(len(z)) < expit(logits), strict=True))
            rows += [(plot, tag, visit, np.nan, 0) for tag in z if not lives[tag]]
            recruits = rng.poisson(0.003 * sum(np.exp(z[tag]) for tag in z if lives[tag]))
            gain = 0.75 - 0.02 * depth + own[1]
            z = {tag: rng.normal(gain + 0.87 * z[tag], 0.3) for tag in z if lives[tag]}
            z |= dict(enumerate(rng.normal(1.4, 0.4, recruits), start=tagged + 1))
            tagged += recruits
            live = rng.choice([100, 100, 95, 90, 75], len(z))
            rows += [(plot, t, visit, np.exp(z[t]), each) for t, each in zip(z, live, strict=True)]
    colonies = pd.DataFrame(rows, columns=["Plot", "Tag", "Visit", "Area", "Live"]).round(1)
    return {"simulated-colonies.csv": colonies, "simulated-plots.csv": plots}
