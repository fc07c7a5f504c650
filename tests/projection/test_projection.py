import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.multicomp import pairwise_tukeyhsd

import coralcast
from coralcast.intervals import quantile
from coralcast.projection.project import step_through
from tests.support import (
    PLAIN_FUTURE,
    PLAIN_MODEL,
    census_of,
    fit_of,
    growth_rate,
    projection_of,
    simulated_transitions,
)

STRESS = {"stress": {"like": "normal", "multiply": {"survival": 0.7, "growth": 0.5}}}
YEARS = np.arange(2018, 2031)


def keys(**projection):
    return {
        "environments": STRESS,
        "model": PLAIN_MODEL | {"bins": 60},
        "uncertainty": {"resamples": 40},
        "projection": PLAIN_FUTURE | {"until": 2030, "trajectories": 40} | projection,
    }


def chances(**scenarios):
    return pd.concat(
        pd.DataFrame({"scenario": name, "year": YEARS, "probability": chance})
        for name, chance in scenarios.items()
    )


def trajectories(fit, probability):
    return projection_of(fit, probability).trajectories


def start_vector(fit):
    """Each colony shared between the two nearest bins, in proportion to area."""
    area_cm2 = fit.kernel().area_cm2
    hats = [
        np.interp(fit.population.start.area_cm2, area_cm2, hat) for hat in np.eye(len(area_cm2))
    ]
    return np.sum(hats, axis=1)


def test_with_no_resampling_mean_cover_is_the_product_of_the_mean_matrices(tmp_path):
    fit = fit_of(tmp_path, simulated_transitions(), **keys(resample=False, trajectories=4000))
    chance = np.random.default_rng(1).random(len(YEARS))
    vector, area_cm2 = start_vector(fit), fit.kernel().area_cm2
    expected = []
    for p in chance:
        vector = (p * fit.kernel("stress").K + (1 - p) * fit.kernel("normal").K) @ vector
        expected.append(vector @ area_cm2 / sum(fit.population.start.area_cm2))
    error = stats.sem(trajectories(fit, chances(s=chance)).relative_cover[:, 0, 1:])
    mean = coralcast.project(fit, chances(s=chance)).cover.query("group == 'Alpha'")["mean"]
    assert (np.abs(mean[1:] - expected) < 4 * error).all()


def test_the_step_that_ends_in_a_year_takes_that_years_probability(tmp_path):
    fit = fit_of(tmp_path, simulated_transitions(), **keys(resample=False))
    found = trajectories(fit, chances(s=(YEARS == 2019) * 1.0))
    first = fit.kernel("normal").K @ start_vector(fit)
    expected = [first.sum(), (fit.kernel("stress").K @ first).sum()]
    assert found.years[1:3].tolist() == [2018, 2019]
    assert np.exp(found.log_colonies[0, 0, 1:3]) == pytest.approx(expected)


def test_from_stable_sizes_each_trajectory_grows_at_its_own_resamples_lambda(tmp_path):
    fit = fit_of(tmp_path, simulated_transitions(), **keys(start="stable"))
    projected = coralcast.project(fit)
    row, normal = projected.stochastic_growth.iloc[0], fit.table("lambda").iloc[0]
    assert row["scenario"] == "constant"
    assert (row["lower"], row["upper"]) == pytest.approx((normal["lower"], normal["upper"]))
    assert projected.cover["median_cm2"][0] == pytest.approx(sum(fit.population.start.area_cm2))


def test_groups_and_scenarios_share_their_weather(tmp_path):
    rows = pd.concat([simulated_transitions(taxon="Alpha"), simulated_transitions(taxon="Twin")])
    census = census_of(tmp_path, rows, **keys(resample=False))
    probability = chances(mild=0.3, same=0.3, worse=0.5)
    alpha, twin = (
        trajectories(coralcast.fit(census, g), probability).log_cover_cm2 for g in census.groups
    )
    assert np.ptp(alpha[:, 0, -1]) > 0
    assert alpha == pytest.approx(twin)
    assert alpha[:, 0] == pytest.approx(alpha[:, 1])
    assert (alpha[:, 2] <= alpha[:, 0] + 1e-9).all()


def test_the_assemblage_is_the_sum_from_the_latest_start(tmp_path):
    rows = pd.concat([simulated_transitions(1, year=2012), simulated_transitions(2, taxon="Beta")])
    census = census_of(tmp_path, rows, **keys(resample=False))
    cover = coralcast.project([coralcast.fit(census, group) for group in census.groups]).cover
    cm2 = cover.pivot(index="year", columns="group", values="median_cm2")
    assert cm2.apply(pd.Series.first_valid_index).to_dict() == {
        "Alpha": 2013,
        "Beta": 2017,
        "all": 2017,
    }
    assert cm2["all"].dropna().tolist() == pytest.approx(
        (cm2["Alpha"] + cm2["Beta"]).dropna().tolist()
    )


@pytest.mark.parametrize(("rows", "kinds"), [(3, 2), (30, 1), (30, 3), (600, 2)])
def test_stepping_against_one_year_at_a_time(rows, kinds):
    rng = np.random.default_rng(2)
    kernels, start, measures = rng.random((kinds, 8, 8)) / 5, rng.random(8), rng.random((8, 2))
    kernels[1:] *= 1e-3
    schedule = rng.integers(kinds, size=(rows, 23), dtype=np.int8)
    vectors = [np.tile(start, (rows, 1))]
    for year in schedule.T:
        vectors.append(np.einsum("rij,rj->ri", kernels[year], vectors[-1]))
    plain = np.stack(vectors, axis=1)
    np.testing.assert_allclose(
        step_through(kernels, schedule, start, measures), np.log(plain @ measures), atol=1e-11
    )


def test_nothing_underflows_in_a_long_decline():
    schedule = np.zeros((1, 400), dtype=int)
    logs = step_through([np.eye(2) / 1000], schedule, np.ones(2), np.ones((2, 1)))
    assert logs[0, -1, 0] == pytest.approx(np.log(2) - 400 * np.log(1000))


def test_a_population_that_is_wiped_out_has_zero_cover_and_no_nan(tmp_path):
    settings = keys() | {
        "environments": {"stress": {"like": "normal", "multiply": {"survival": 0}}}
    }
    fit = fit_of(tmp_path, simulated_transitions(), **settings)
    projected = coralcast.project(fit, chances(s=0.9))
    assert growth_rate(fit, "stress") == projected.stochastic_growth["lambda_s"][0] == 0
    assert projected.cover.filter(regex="^(?!.*percent|ceiling_cm2)").notna().all(axis=None)
    assert "no_survivors" in set(fit.table("notes")["check"])


def test_a_climate_with_no_stress_environment_says_why_it_is_not_used(tmp_path):
    fit = fit_of(tmp_path, simulated_transitions(), **keys() | {"environments": {}})
    projected = coralcast.project(fit, chances(s=0.5))
    assert set(projected.cover["scenario"]) == {"constant"}
    assert "no_stress_environment" in set(projected.notes["check"])


def test_runaway_cover_and_years_without_a_probability_are_flagged(tmp_path):
    fit = fit_of(tmp_path, simulated_transitions(recruits=60, survival=2), **keys(until=2060))
    projected = coralcast.project(fit, chances(s=0.0))
    first = projected.cover.query("median > 10")["year"].min()
    messages = projected.notes.groupby("check")["message"].first()
    assert f"in {first} under s" in messages["beyond_range"]
    assert "2031–2060" in messages["years_held"]


def test_a_group_with_no_colony_left_is_not_projected(tmp_path):
    rows = pd.concat(
        [simulated_transitions(), simulated_transitions(year=2018, survival=-50, recruits=0)]
    )
    projected = coralcast.project(fit_of(tmp_path, rows, **keys()))
    assert projected.cover.empty
    assert projected.notes["check"].tolist() == ["not_projected"]


def test_an_end_before_the_start_is_refused(tmp_path):
    with pytest.raises(coralcast.InputError, match=r"projection.until: 2017 is not after"):
        coralcast.project(fit_of(tmp_path, simulated_transitions(), **keys(until=2017)))


def test_quantiles_match_numpy_and_keep_infinities_in_order():
    values = np.random.default_rng(1).normal(size=(37, 3))
    assert quantile(values, 0.025) == pytest.approx(np.quantile(values, 0.025, axis=0))
    assert [quantile(np.array([1, 2, np.inf, np.inf, 3]), p) for p in (0.5, 0.6, 0.9)] == [
        3,
        np.inf,
        np.inf,
    ]


def test_scenarios_are_compared_in_pairs_and_by_statsmodels_tests(tmp_path):
    fit = fit_of(tmp_path, simulated_transitions(), **keys())
    probability = chances(high=0.6, low=0.3, mid=0.4)
    rates = pd.DataFrame(
        trajectories(fit, probability).stochastic_growth, columns=["high", "low", "mid"]
    )
    projected = coralcast.project(fit, probability)
    pairs = projected.scenario_differences.query("group == 'Alpha'")
    first, paired = pairs.iloc[0], rates["low"] - rates["high"]
    assert (first["scenario"], first["reference"], first["share_lower"]) == ("low", "high", 0)
    assert first[["lower", "difference", "upper"]].tolist() == pytest.approx(
        paired.quantile([0.025, 0.5, 0.975]).tolist()
    )
    long = rates.melt()
    assert pairs["tukey_p"].tolist() == pytest.approx(
        pairwise_tukeyhsd(long["value"], long["variable"]).pvalues, abs=1e-6
    )
    expected = anova_lm(ols("value ~ variable", long).fit()).iloc[0]
    assert projected.scenario_anova.iloc[0][["f", "p"]].tolist() == pytest.approx(
        [expected["F"], expected["PR(>F)"]]
    )
    assert projected.stochastic_growth["cv"][:3].tolist() == pytest.approx(stats.variation(rates))


def test_composition_and_size_structure_follow_the_population_vectors(tmp_path):
    rows = pd.concat([simulated_transitions(1), simulated_transitions(2, 30, taxon="Beta")])
    census = census_of(tmp_path, rows, **keys(resample=False))
    fits = [coralcast.fit(census, group) for group in census.groups]
    projected = coralcast.project(fits)
    ends = [np.linalg.matrix_power(fit.kernel().K, 13) @ start_vector(fit) for fit in fits]
    covers = np.array([end @ fit.kernel().area_cm2 for end, fit in zip(ends, fits, strict=True)])
    assert projected.composition.query("year == 2030")["median"].tolist() == pytest.approx(
        covers / covers.sum()
    )
    expected = np.histogram(
        fits[0].kernel().area_cm2, [0, 10, 100, 1000, np.inf], weights=ends[0] / ends[0].sum()
    )[0]
    assert projected.size_structure.query("group == 'Alpha' and year == 2030")[
        "median"
    ].tolist() == pytest.approx(expected)
