import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import optimize, stats
from scipy.special import expit, logit

from coralcast.climate.stress import stress_probability
from coralcast.errors import InputError
from coralcast.study.section import FIRST_YEAR, LAST_YEAR
from tests.climate.interval_coverage import coverage
from tests.climate.simulated import said


def ensemble(models=5, offset=3.0, scenarios=("low", "high")):
    rng = np.random.default_rng(4)
    years = np.arange(2020, 2100)
    frames = []
    for warming, scenario in enumerate(scenarios, start=1):
        for model, bias in enumerate(np.linspace(-offset, offset, models)):
            dhw = rng.normal(2 + bias + 0.04 * warming * (years - 2020), 3).clip(0)
            columns = {"scenario": scenario, "model": f"m{model}", "year": years, "dhw_max": dhw}
            frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def one_series(dhw):
    years = 2020 + np.arange(len(dhw))
    return pd.DataFrame({"scenario": "s", "model": "m", "year": years, "dhw_max": dhw})


def logistic_fit(dhw, formula, **options):
    return smf.logit(formula, dhw.assign(hot=(dhw["dhw_max"] >= 4) * 1)).fit(disp=0, **options)


def test_probabilities_and_r2_match_statsmodels():
    dhw = ensemble()
    result, oracle = stress_probability(dhw), logistic_fit(dhw, "hot ~ year * scenario")
    np.testing.assert_allclose(result.table["probability"], oracle.predict(result.table), atol=1e-7)
    cox_snell = 1 - np.exp(2 * (oracle.llnull - oracle.llf) / len(dhw))
    assert result.nagelkerke_r2 == pytest.approx(
        cox_snell / (1 - np.exp(2 * oracle.llnull / len(dhw)))
    )
    high = result.summary.set_index("scenario").loc["high"]
    assert high["intercept"] == pytest.approx(oracle.params["Intercept"])
    assert high["year_slope"] == pytest.approx(oracle.params["year"])


def test_where_models_disagree_the_interval_is_statsmodels_clustered_one():
    dhw = ensemble(offset=4, scenarios=["s"])
    groups = {"groups": pd.factorize(dhw["model"])[0], "use_correction": False}
    oracle = logistic_fit(dhw, "hot ~ year", cov_type="cluster", cov_kwds=groups)
    at = np.array([1, 2060])
    half_width = stats.t.ppf(0.975, 4) * np.sqrt(5 / 4 * at @ oracle.cov_params() @ at)
    row = stress_probability(dhw).table.set_index("year").loc[2060]
    assert logit(row["upper"]) == pytest.approx(at @ oracle.params + half_width)
    assert logit(row["lower"]) == pytest.approx(at @ oracle.params - half_width)


def test_identical_models_still_leave_the_doubt_of_the_weather():
    dhw = ensemble(models=1, offset=0, scenarios=["s"])
    row = stress_probability(pd.concat([dhw, dhw.assign(model="twin")])).table.query("year == 2060")
    assert (row["upper"] - row["lower"]).item() > 0.1


@pytest.mark.parametrize(("models", "model_share"), [(1, 0.0), (2, 0.25), (6, 0.25)])
@pytest.mark.slow
def test_intervals_cover_the_truth_in_simulated_ensembles(models, model_share):
    ensembles = 300
    three_standard_errors = 3 * np.sqrt(0.95 * 0.05 / ensembles)
    covered = coverage(models, "rising", 0.5, model_share, ensembles)
    assert covered.mean() > 0.95 - three_standard_errors


def test_every_year_has_a_row_and_those_beyond_the_data_say_so():
    table = stress_probability(ensemble()).table.query("scenario == 'low'")
    assert table["year"].tolist() == list(range(FIRST_YEAR, LAST_YEAR + 1))
    assert table.query("basis == 'fitted'")["year"].tolist() == list(range(2020, 2100))
    assert set(table["basis"]) == {"fitted", "extrapolated"}
    assert table["probability"].between(table["lower"], table["upper"]).all()


def test_only_the_scenario_that_separates_gets_firths_estimate():
    hot = np.arange(40) >= 15
    result = stress_probability(pd.concat([one_series(8.0 * hot), ensemble(scenarios=["mixed"])]))
    design = np.column_stack([np.ones(40), np.arange(40) - 15])

    def penalised_loss(coefficients):
        p = expit(design @ coefficients)
        information = design.T @ (design * (p * (1 - p))[:, None])
        return -stats.bernoulli.logpmf(hot, p).sum() - 0.5 * np.linalg.slogdet(information)[1]

    best = optimize.minimize(penalised_loss, [0, 0.1], method="Nelder-Mead", tol=1e-10).x
    fitted = result.table.query("scenario == 's' and basis == 'fitted'")
    np.testing.assert_allclose(fitted["probability"], expit(design @ best), atol=1e-5)
    assert result.summary["method"].tolist() == ["likelihood", "firth"]
    assert "Under s," in said(result, "stress_separated")


@pytest.mark.parametrize("years", [2, 3, 4, 5, 6])
@pytest.mark.slow
def test_every_short_run_of_outcomes_gets_an_answer(years):
    for pattern in range(2**years):
        table = stress_probability(one_series(8.0 * (pattern >> np.arange(years) & 1))).table
        assert table["probability"].between(table["lower"], table["upper"]).all()


@pytest.mark.parametrize("models", [1, 6])
@pytest.mark.parametrize("overlapping", [False, True])
def test_a_sharp_change_in_the_longest_series_converges(models, overlapping):
    years = np.arange(FIRST_YEAR, LAST_YEAR + 1)
    hot = (years > 2050) ^ (overlapping & np.isin(years, [2050, 2051]))
    one = one_series(8.0 * hot).assign(year=years)
    result = stress_probability(pd.concat([one.assign(model=f"m{i}") for i in range(models)]))
    probability = result.table.set_index("year")["probability"]
    assert probability[2050] < 0.5 < probability[2051]


@pytest.mark.parametrize(
    ("dhw", "expected", "limit", "check"),
    [(3.99, 0.5 / 50, "lower", "no_stress_years"), (4.0, 49.5 / 50, "upper", "only_stress_years")],
)
def test_one_outcome_gives_a_flagged_constant(dhw, expected, limit, check):
    result = stress_probability(one_series([dhw] * 49))
    np.testing.assert_allclose(result.table["probability"], expected)
    assert (result.table[limit] == round(expected)).all()
    assert said(result, check)
    assert result.nagelkerke_r2 is None


def test_a_single_year_gives_the_share_of_models():
    dhw = pd.DataFrame({"scenario": "s", "model": [*"abcd"], "year": 2050, "dhw_max": [0, 1, 2, 9]})
    result = stress_probability(dhw)
    np.testing.assert_allclose(result.table["probability"], 0.25)
    assert said(result, "single_year")


def test_the_threshold_can_be_moved():
    dhw = ensemble()
    doubled = stress_probability(dhw.assign(dhw_max=2 * dhw["dhw_max"]), stress_dhw=8)
    pd.testing.assert_frame_equal(doubled.table, stress_probability(dhw).table)


def test_row_order_a_historical_run_and_empty_cells_change_nothing():
    dhw = ensemble()
    past = one_series([9.0] * 30).assign(scenario="historical")
    empty = dhw[:1].assign(year=2100, dhw_max=np.nan)
    result = stress_probability(pd.concat([dhw, past, empty]).sample(frac=1, random_state=1))
    pd.testing.assert_frame_equal(result.table, stress_probability(dhw).table, check_exact=True)
    assert said(result, "historical_not_projected")
    assert "2100" in said(result, "years_without_dhw")


def test_uneven_ensembles_are_reported():
    dhw = ensemble().query("not (model == 'm0' and (scenario == 'low' or year > 2050))")
    result = stress_probability(dhw)
    assert "low lacks m0" in said(result, "scenarios_have_different_models")
    assert "Under high" in said(result, "models_cover_different_years")
    assert said(stress_probability(ensemble(models=1)), "one_model")
    assert said(stress_probability(ensemble(models=2)), "few_models")


@pytest.mark.parametrize(
    ("dhw", "cause"),
    [
        (one_series([1.0, 5.0]).assign(scenario="historical"), "no future scenario"),
        (one_series([1.0, 5.0]).assign(year=2020), "several rows for 2020"),
        (one_series([np.nan]), "every dhw_max is missing"),
        (one_series([1.0, -999.0]), "-999"),
        (one_series([1.0, 5.0]).assign(year=[2020, 2020.5]), "whole year"),
        (one_series([1.0, 5.0]).assign(scenario=["s", None]), "no scenario, model or year"),
        (one_series([1.0, 5.0]).drop(columns="dhw_max"), "no column dhw_max"),
    ],
)
def test_unusable_frames_are_refused(dhw, cause):
    with pytest.raises(InputError, match=cause):
        stress_probability(dhw)
