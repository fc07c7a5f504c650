"""How λₛ differs between scenarios that met the same weather and the same resamples."""

from itertools import combinations

import numpy as np
import pandas as pd

from coralcast.projection.summaries import median_and_limits
from coralcast.projection.trajectories import Trajectories


def compare_scenarios(trajectories: Trajectories) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The paired differences with Tukey's test, and the one-way ANOVA.

    The tests take the trajectories for independent observations, so their p-values fall as more
    are run. They are here to compare with papers; the paired differences are what to read.
    """
    rates, scenarios = trajectories.stochastic_growth, trajectories.scenarios
    if len(scenarios) < 2 or np.isnan(rates).any():
        return pd.DataFrame(), pd.DataFrame()
    # Only a study with scenarios to compare pays the second that this import takes.
    from scipy import stats

    references, others = np.array(list(combinations(range(len(scenarios)), 2))).T
    # Equal scenarios would otherwise differ by rounding.
    differences = np.round(rates[:, others] - rates[:, references], 12)
    testable = bool((np.ptp(rates, axis=0) > 1e-12).any())
    f, p = stats.f_oneway(*rates.T) if testable else (np.nan, np.nan)
    pairs = {
        "scenario": np.array(scenarios)[others],
        "reference": np.array(scenarios)[references],
        **median_and_limits(differences, "difference"),
        "share_lower": (differences < 0).mean(axis=0),
        "tukey_p": stats.tukey_hsd(*rates.T).pvalue[others, references] if testable else np.nan,
    }
    freedom = {"df_between": len(scenarios) - 1, "df_within": rates.size - len(scenarios)}
    return pd.DataFrame(pairs), pd.DataFrame([{"f": f, **freedom, "p": p}])
