"""Tests of the stress model's terms, and Tukey's comparison of its scenarios."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.linalg import orth
from scipy.special import chdtrc

from coralcast.arrays import Array
from coralcast.climate.trend import Trend, jackknife
from coralcast.regression.families import Logistic
from coralcast.regression.fitter import fit_weighted


def term_tests(rows: pd.DataFrame, trends: Mapping[str, Trend]) -> pd.DataFrame:
    """Likelihood ratios of type II. `adjusted_p` allows for heat that persists over years."""
    if rows["stressed"].nunique() == 1:
        return pd.DataFrame()
    year = (rows["year"] - rows["year"].mean()).to_numpy()[:, None]
    one, scenario = np.ones_like(year), pd.get_dummies(rows["scenario"]).to_numpy(float)
    additive = _fit(rows, scenario, year)
    pairs = {
        "year": (additive, _fit(rows, scenario)),
        "scenario": (additive, _fit(rows, one, year)),
        "year × scenario": (_fit(rows, scenario, scenario * year), additive),
    }
    inflations = rows["scenario"].map({name: trend.inflation for name, trend in trends.items()})
    inflation = np.average(inflations, weights=rows["weight"])
    tests = []
    for term, (larger, smaller) in pairs.items():
        if freedom := larger[1] - smaller[1]:
            chi_square = max(2 * (larger[0] - smaller[0]), 0.0)
            p, adjusted_p = chdtrc(freedom, [chi_square, chi_square / inflation])
            tests.append((term, freedom, chi_square, p, adjusted_p))
    return pd.DataFrame(tests, columns=["term", "df", "chi_square", "p", "adjusted_p"])


def _fit(rows: pd.DataFrame, *columns: Array) -> tuple[float, int]:
    """The log-likelihood and the rank. Under separation, that is the bound which it nears."""
    design, family = orth(np.hstack(columns)), Logistic()
    response, weights = rows["stressed"].to_numpy(float), rows["weight"].to_numpy()
    eta = design @ fit_weighted(design, response, weights[None], family).coefficients[0]
    return float(weights @ family.objective(eta, response)), design.shape[1]


def scenario_contrasts(rows: pd.DataFrame, trends: Mapping[str, Trend]) -> pd.DataFrame:
    """Each pair of scenarios, in the middle and in the last of the years that all of them have."""
    spans = rows.groupby("scenario")["year"].agg(["min", "max"])
    first, last = spans["min"].max(), spans["max"].min()
    if len(trends) < 2 or first > last:
        return pd.DataFrame()
    return pd.DataFrame(
        {"year": year, "scenario": scenario, "reference": reference}
        | _contrast(trends[scenario], trends[reference], year, len(trends))
        for year in sorted({(first + last) // 2, last})
        for reference, scenario in combinations(trends, 2)
    )


def _contrast(one: Trend, other: Trend, year: int, scenarios: int) -> dict[str, float]:
    """Judged by the weather and by the choice of models, whichever leaves more doubt."""
    # Only a study with scenarios to compare pays the second that this import takes.
    from scipy.stats import studentized_range

    at = np.array([year])
    pair = [(one, one.design(at)[0]), (other, -other.design(at)[0])]
    log_odds_ratio = float(sum(row @ trend.coefficients for trend, row in pair))
    doubts = [
        (
            float(sum(trend.weather.variance(row[None])[0] for trend, row in pair)),
            one.weather.degrees_of_freedom + other.weather.degrees_of_freedom,
        )
    ]
    # A model that runs hot does so under both scenarios, so it is left out of both at once.
    if models := sorted({*one.model_shifts, *other.model_shifts}):
        shifts = [
            [
                sum(
                    row @ each.model_shifts[model]
                    for each, row in pair
                    if model in each.model_shifts
                )
            ]
            for model in models
        ]
        spread = jackknife(np.array(shifts))
        doubts += [(spread.covariance.item(), spread.degrees_of_freedom)] * bool(np.any(shifts))
    tukey_p, std_error = max(
        (
            float(studentized_range.sf(abs(log_odds_ratio) * (2 / variance) ** 0.5, scenarios, df)),
            variance**0.5,
        )
        for variance, df in doubts
    )
    return {
        "difference": float(one.predict(at)[0][0] - other.predict(at)[0][0]),
        "log_odds_ratio": log_odds_ratio,
        "std_error": std_error,
        "tukey_p": tukey_p,
    }
