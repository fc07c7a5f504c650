"""How much years differ, and what that adds to the limits."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.special import expit, logit

import coralcast
from coralcast.fitting.years import PRIOR_SCALES
from coralcast.ipm.rates import survival_centring
from tests.heated import simulated_intervals
from tests.levels import at_site
from tests.support import PLAIN_MODEL, checks, fit_of, simulated_transitions

YEARS_ALONE = PLAIN_MODEL | {"year_effects": True, "bins": 30}
QUICK = {"model": YEARS_ALONE, "uncertainty": {"resamples": 40}}
LIMITS, SURVEYED = ["lower", "upper"], ["lower_surveyed", "upper_surveyed"]


def median_sds(fit):
    return {rate: sds[0] for rate, sds in fit.draws.year_sds.items()}


def prior_medians():
    """To the step of the grid."""
    return {
        rate: pytest.approx(stats.halfnorm.median(scale=scale), abs=scale / 40)
        for rate, scale in PRIOR_SCALES.items()
    }


def test_growths_posterior_is_that_of_direct_integration(tmp_path):
    effects = {2011: 0.2, 2012: -0.15, 2013: 0.0, 2014: 0.1}
    rows = pd.concat(simulated_transitions(year, 40, year=year) for year in effects)
    rows["size_next"] *= np.exp(rows["date"].map(effects))
    model = YEARS_ALONE | {"structure": {"growth_spread": "constant"}}
    fit = fit_of(tmp_path, rows, model=model, uncertainty={"resamples": 1000})

    grew = rows[rows["fate"] == "alive"]
    design, grown = np.vander(np.log(grew["size"]), 2), np.log(grew["size_next"].to_numpy())
    same_year = np.equal.outer(*[grew["date"].to_numpy()] * 2)
    within = np.exp(2 * fit.rates.parameters["normal"]["growth_spread.intercept"])

    def restricted_log_likelihood(sd):
        precision = np.linalg.inv(within * np.eye(len(grew)) + sd**2 * same_year)
        information = design.T @ precision @ design
        left = grown - design @ np.linalg.solve(information, design.T @ precision @ grown)
        logs = np.linalg.slogdet(precision)[1] - np.linalg.slogdet(information)[1]
        return (logs - left @ precision @ left) / 2

    scale = PRIOR_SCALES["growth"]
    sds = np.linspace(0, 6 * scale, 200)
    heights = np.vectorize(restricted_log_likelihood)(sds) + stats.halfnorm.logpdf(sds, scale=scale)
    below = integrate.cumulative_trapezoid(np.exp(heights - heights.max()), sds, initial=0)
    median, *drawn = fit.draws.year_sds["growth"]
    assert median == pytest.approx(np.interp(0.5, below / below[-1], sds), abs=scale / 40)
    assert stats.kstest(drawn, lambda sd: np.interp(sd, sds, below / below[-1])).pvalue > 0.01


@pytest.mark.parametrize("case", ["dated", "undated", "undated and long", "no deaths"])
def test_one_interval_leaves_the_prior(tmp_path, case):
    rows = simulated_transitions(survival=50 if case == "no deaths" else 0.3)
    rows = rows.drop(columns=["date"] * case.startswith("undated"))
    census = {"interval_years": 3} if case.endswith("long") else {}
    assert median_sds(fit_of(tmp_path, rows, census, **QUICK)) == prior_medians()


def test_sites_that_differ_in_one_year_are_not_taken_for_years(tmp_path):
    survivals = [-2.0, -0.5, 1.0, 2.5]
    as_sites, as_years = (
        pd.concat(
            at_site("ABCD"[at * by_site], at, survival=survival, year=2010 + at * (not by_site))
            for at, survival in enumerate(survivals)
        )
        for by_site in (True, False)
    )
    assert median_sds(fit_of(tmp_path, as_sites, **QUICK)) == prior_medians()
    sd = median_sds(fit_of(tmp_path, as_years, **QUICK))["survival"]
    assert sd == pytest.approx(np.std(survivals, ddof=1), rel=0.35)


def test_with_one_interval_the_long_run_is_a_whole_years_effect_away(tmp_path):
    rows, rng = simulated_transitions(), np.random.default_rng(1)
    draws = fit_of(tmp_path, rows, model=YEARS_ALONE, uncertainty={"resamples": 1000}).draws
    # Survival in the long run is the mean over other years, about the median year's logit.
    usual = logit(np.mean(rows["fate"][rows["size"].notna()] == "alive"))
    sds = PRIOR_SCALES["survival"] * np.abs(rng.normal(size=(2000, 1)))
    years = usual + sds * (rng.normal(size=sds.shape) + rng.normal(size=500))
    # A half-normal's mean square is that of its scale.
    expected = {
        "survival": logit(expit(years).mean(axis=1)).std(),
        "growth": PRIOR_SCALES["growth"],
    }
    for rate, sd in expected.items():
        long_run, surveyed = (
            each.values["normal"][f"{rate}.intercept"] for each in (draws.long_run, draws)
        )
        assert long_run[0] == surveyed[0]
        assert np.std(long_run - surveyed) == pytest.approx(sd, rel=0.15)


@pytest.mark.parametrize(
    ("rate", "keys"),
    [
        ("survival", {"given": {"survival": {"intercept": 0.3, "size": 0.4}}}),
        ("growth", {"given": {"growth": {"intercept": 0.6, "size": 0.87, "sd": 0.4}}}),
        ("recruitment", {"recruitment": {"method": "given", "per_cm2": 0.002, "size_cm2": 4}}),
    ],
)
def test_a_given_rate_gets_no_effects(tmp_path, rate, keys):
    model = keys | {"transform": "log", "bins": 30}
    draws = fit_of(tmp_path, simulated_transitions(), **QUICK | {"model": model}).draws
    assert set(draws.year_sds) == {"survival", "growth", "recruitment"} - {rate}
    own = [each for name, each in draws.long_run.at("normal").items() if name.startswith(rate)]
    assert not np.ptp(own, axis=1).any()


def test_recruits_that_were_never_seen_come_in_no_year(tmp_path):
    draws = fit_of(tmp_path, simulated_transitions(recruits=0), **QUICK).draws
    assert set(draws.year_sds) == {"survival", "growth"}
    assert not draws.long_run.at("normal")["recruitment.settlement"].any()


def test_a_made_environment_shares_its_parents_years(tmp_path):
    made = {"stress": {"like": "normal", "multiply": {"survival": 0.5}}}
    draws = fit_of(tmp_path, simulated_transitions(), environments=made, **QUICK).draws.long_run
    assert "year_sd.survival" in draws.at("stress")
    for name, values in draws.at("normal").items():
        assert draws.at("stress")[name].tolist() == values.tolist(), name


def lambda_of(folder, rows, **model):
    fit = fit_of(folder, rows, **QUICK | {"model": PLAIN_MODEL | {"bins": 40} | model})
    return fit.table("lambda").iloc[0]


def test_the_surveyed_limits_are_those_without_year_effects(tmp_path):
    rows = simulated_transitions(colonies=200)
    plain, with_years = (lambda_of(tmp_path, rows, year_effects=on) for on in (False, True))
    assert plain["wide_mesh"] == pytest.approx(plain["lambda"], abs=0.005)
    assert with_years["lambda"] == plain["lambda"]
    assert with_years[SURVEYED].tolist() == plain[SURVEYED].tolist() == plain[LIMITS].tolist()
    assert with_years["lower"] < plain["lower"] < plain["upper"] < with_years["upper"]


def test_where_lambda_depends_on_the_margin_that_doubt_raises_its_upper_limit(tmp_path):
    rows = simulated_transitions(colonies=400)
    rows["size_next"] *= rows["size"].fillna(1) ** 0.1
    found = lambda_of(tmp_path, rows)
    assert found["upper_surveyed"] < found["wide_mesh"] < found["upper"]
    assert found["lower"] == pytest.approx(found["lower_surveyed"], abs=0.02)


@pytest.mark.parametrize(("largest_sd", "accuracy"), [(1, 0.003), (2, 0.02)])
def test_survival_is_centred_as_well_as_it_says(largest_sd, accuracy):
    alive, sd = np.meshgrid(np.linspace(0.001, 0.999, 200), np.linspace(0, largest_sd, 21))
    centre = logit(alive) + survival_centring(alive, sd)
    mean, _ = integrate.quad_vec(lambda u: expit(centre + sd * u) * stats.norm.pdf(u), -9, 9)
    assert np.abs(mean - alive).max() < accuracy


def test_three_visits_are_hindcast_unless_the_study_says_not(tmp_path):
    rows = simulated_intervals((0, 0), colonies=80)
    assert set(fit_of(tmp_path, rows, **QUICK).table("hindcast")["year"]) == {2008, 2009}
    with pytest.raises(coralcast.InputError, match="no `hindcast`"):
        fit_of(tmp_path, rows, hindcast=False, **QUICK).table("hindcast")


@pytest.mark.filterwarnings("error")
def test_two_visits_are_not_hindcast_and_nobody_is_warned(tmp_path):
    with pytest.raises(coralcast.InputError, match="no such table"):
        fit_of(tmp_path, simulated_intervals((0,), colonies=200), **QUICK).table("hindcast")


def test_a_hindcasts_limits_are_wider_with_year_effects(tmp_path):
    rows, widths = simulated_intervals((0, 0), colonies=150), []
    for model in (YEARS_ALONE | {"year_effects": False}, YEARS_ALONE):
        table = fit_of(tmp_path, rows, hindcast="last", **QUICK | {"model": model}).table(
            "hindcast"
        )
        widths.append(table["upper"] - table["lower"])
    assert (widths[1] > 1.5 * widths[0]).all()


@pytest.mark.parametrize(("survival", "is_unusual"), [(0.3, False), (-6.0, True)])
def test_a_disaster_among_normal_years_is_named(tmp_path, survival, is_unusual):
    rows = pd.concat(
        simulated_transitions(year, year=year, survival=survival if year > 2013 else 0.3)
        for year in range(2011, 2016)
    )
    notes = fit_of(tmp_path, rows, **QUICK).draws.notes
    assert ("years_differ_greatly" in checks(notes)) == is_unusual
