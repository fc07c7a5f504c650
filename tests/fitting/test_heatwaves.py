"""The effect of heat: always fitted, and that of one year even where the interval had several."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

from tests.heated import FIRST, heated_climate
from tests.levels import census_by_site, fits_of
from tests.support import checks, fit_of, plain_fit_of, simulated_transitions

# The intercepts of survival and growth, and the recruits of a cm².
RATES = {"normal": (1.0, 0.5, 0.002), "stress": (-0.2, 0.25, 0.0008)}
MIDDLE = 4.0
ONE_HEATWAVE = ("normal", "stress", "normal")
TWO_HEATWAVES = ("stress", "normal", "stress")
STRESS = {"stress": {"years": [FIRST + 3]}}
COARSE = {"bins": 50}


def interval(kinds, first, colonies, rng):
    """Colonies that are followed through years of these kinds, and seen only at both ends."""
    start = rng.normal(MIDDLE, 1.0, colonies)
    size = start
    for survival, growth, settlement in map(RATES.get, kinds):
        size = np.where(rng.random(len(size)) < expit(survival + 0.3 * size), size, np.nan)
        recruits = rng.normal(1.4, 0.5, rng.poisson(settlement * np.nansum(np.exp(size))))
        size = np.append(rng.normal(growth + 0.9 * size, 0.25), recruits)
    fates = np.where(np.isnan(size), "dead", "alive")[:colonies].tolist()
    rows = pd.DataFrame(
        {
            "size": pd.Series(np.exp(start)),
            "size_next": pd.Series(np.exp(size)),
            "fate": fates + ["recruit"] * (len(size) - colonies),
        }
    ).dropna(how="all", subset=["size", "size_next"])
    return rows.assign(date=f"{first}-07-01", date_next=f"{first + len(kinds)}-07-01")


def two_intervals(kinds, colonies=12_000):
    """Three normal years, and then three of these `kinds`."""
    rng = np.random.default_rng(1)
    both = {FIRST: ("normal",) * 3, FIRST + 3: kinds}
    return pd.concat(interval(own, first, colonies, rng) for first, own in both.items())


def check_rates(fit):
    """For a colony of middling size. An average year would miss stress by far more."""
    for environment, (survival, growth, settlement) in RATES.items():
        own = fit.rates.parameters[environment]
        assert expit(own["survival.intercept"] + own["survival.size"] * MIDDLE) == pytest.approx(
            expit(survival + 0.3 * MIDDLE), abs=0.025
        )
        assert own["growth.intercept"] + own["growth.size"] * MIDDLE == pytest.approx(
            growth + 0.9 * MIDDLE, abs=0.035
        )
        assert own["recruitment.settlement"] == pytest.approx(settlement, abs=0.0004)


def test_three_years_with_one_heatwave_give_the_rates_of_that_year(tmp_path):
    fit = plain_fit_of(tmp_path, two_intervals(ONE_HEATWAVE), environments=STRESS, model=COARSE)
    check_rates(fit)
    assert "long_stress_interval" in checks(fit.rates.notes)


def test_two_years_that_the_study_lists_share_the_harm(tmp_path):
    listed = {"stress": {"years": [FIRST + 3, FIRST + 5]}}
    fit = plain_fit_of(tmp_path, two_intervals(TWO_HEATWAVES), environments=listed, model=COARSE)
    check_rates(fit)
    assert not {"year_not_in_census", "spans_environments"} & set(fit.census.issues["check"])


def test_two_heatwaves_that_were_observed_share_the_harm(tmp_path):
    climate = heated_climate(tmp_path, (0, 0, 0, 8, 0, 8))
    keys = {"climate": climate, "environments": "observed", "model": COARSE}
    check_rates(plain_fit_of(tmp_path, two_intervals(TWO_HEATWAVES), **keys))


def test_the_resamples_are_of_the_stress_year_too(tmp_path):
    keys = {"environments": STRESS, "model": {"bins": 20}, "uncertainty": {"resamples": 40}}
    rows = two_intervals(ONE_HEATWAVE, 1000).query("fate != 'recruit'")
    own = plain_fit_of(tmp_path, rows, **keys).draws.at("stress")
    alive = expit(own["survival.intercept"] + own["survival.size"] * MIDDLE)
    assert np.median(alive[1:]) == pytest.approx(alive[0], abs=0.02)


def test_growth_that_stress_borrows_is_not_taken_for_a_heatwaves(tmp_path):
    rows = two_intervals(ONE_HEATWAVE, 300)
    stressed = (rows["date"] == f"{FIRST + 3}-07-01") & (rows["fate"] == "alive")
    rows.loc[stressed.to_numpy(), ["fate", "size_next"]] = "dead", np.nan
    rates = fit_of(tmp_path, rows, environments=STRESS, model=COARSE).rates
    assert rates.sources["stress"]["growth.intercept"] == "borrowed"
    assert rates.sources["stress"]["survival.intercept"] == "adjusted"


def test_a_thin_site_borrows_its_groups_stress_year(tmp_path):
    rich, thin = (two_intervals(ONE_HEATWAVE, count) for count in (300, 3))
    parts = rich.assign(site="Rich"), thin.assign(site="Thin")
    *_, fit = fits_of(census_by_site(tmp_path, *parts, environments=STRESS)).values()
    pooled = fit_of(tmp_path, pd.concat(parts), environments=STRESS, model=COARSE)
    for name in ("survival.intercept", "growth.intercept"):
        assert fit.rates.sources["stress"][name] == "borrowed"
        assert fit.rates.parameters["stress"][name] == pytest.approx(
            pooled.rates.parameters["stress"][name]
        )


def test_aic_never_drops_a_mild_effect_of_heat(tmp_path):
    stressed = simulated_transitions(1, survival=0.1)
    rows = pd.concat([stressed, simulated_transitions(1, year=2017)]).query("fate != 'recruit'")
    data = rows.assign(z=np.log(rows["size"]), alive=(rows["fate"] == "alive") * 1)
    data["hot"] = (data["date"] == 2016) * 1
    rates = fit_of(tmp_path, rows, environments={"stress": {"years": [2016]}}).rates
    stress, normal = (rates.parameters[name] for name in ("stress", "normal"))
    curve = " + I(z**2)" * rates.structures["survival"].quadratic
    for rate, fitter, formula in [
        ("survival", smf.logit, f"alive ~ z{curve}"),
        ("growth", smf.ols, "np.log(size_next) ~ z"),
    ]:
        pooled, apart = (fitter(formula + hot, data).fit(disp=False) for hot in ("", " + hot"))
        assert pooled.aic < apart.aic
        name = f"{rate}.intercept"
        assert stress[name] - normal[name] == pytest.approx(apart.params["hot"])
