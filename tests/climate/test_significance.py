"""The weights of members, the tests and the onset, against statsmodels and counts."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.genmod.families import Binomial

from coralcast.climate.stress import stress_probability
from tests.climate.simulated import said


def ensemble(models="abcde", slopes=(0.01, 0.03, 0.05), seed=1):
    index = pd.MultiIndex.from_product([range(len(slopes)), list(models), range(2020, 2101)])
    rows = index.to_frame(index=False, name=["scenario", "model", "year"])
    trend = 3 + np.array(slopes)[rows["scenario"]] * (rows["year"] - 2020)
    dhw = np.random.default_rng(seed).normal(trend, 2).clip(0)
    return rows.assign(scenario="s" + rows["scenario"].astype(str), member="", dhw_max=dhw)


def glm(formula, rows):
    rows = rows.assign(hot=1 * (rows["dhw_max"] >= 4), year=rows["year"] - 2060)
    return smf.glm(f"hot ~ {formula}", rows, family=Binomial()).fit()


def test_ten_copies_of_a_model_count_as_one():
    rows = ensemble()
    copies = [rows[rows["model"] == "a"].assign(member=f"r{n}") for n in range(9)]
    one, ten = stress_probability(rows), stress_probability(pd.concat([rows, *copies]))
    for name in ("table", "summary", "tests", "contrasts"):
        pd.testing.assert_frame_equal(getattr(ten, name), getattr(one, name), rtol=1e-6)
    assert ten.nagelkerke_r2 == pytest.approx(one.nagelkerke_r2)


def test_a_hot_model_with_ten_members_weighs_as_much_as_a_cool_one_with_one():
    year = {"scenario": "s", "year": range(2020, 2060)}
    hot = [pd.DataFrame(year).assign(model="hot", member=str(n), dhw_max=5 + n) for n in range(10)]
    cool = pd.DataFrame(year).assign(model="cool", member="0", dhw_max=0)
    table = stress_probability(pd.concat([*hot, cool])).table
    assert table["probability"].to_numpy() == pytest.approx(0.5)


def test_terms_against_statsmodels():
    rows = ensemble()
    full, additive = glm("year * scenario", rows), glm("year + scenario", rows)
    expected = [
        glm("scenario", rows).deviance - additive.deviance,
        glm("year", rows).deviance - additive.deviance,
        additive.deviance - full.deviance,
    ]
    tests = stress_probability(rows).tests
    assert tests["df"].tolist() == [1, 2, 2]
    assert tests["chi_square"].tolist() == pytest.approx(expected)
    assert tests["p"].tolist() == pytest.approx(stats.chi2.sf(expected, [1, 2, 2]), rel=1e-6)
    assert (tests["adjusted_p"] >= tests["p"]).all()


def test_a_separated_scenario_is_tested_at_the_bound_of_its_likelihood():
    rows = ensemble("a", [0]).assign(dhw_max=lambda rows: 8.0 * (rows["year"] > 2050))
    assert stress_probability(rows).tests["chi_square"].item() == pytest.approx(
        glm("1", rows).deviance
    )


def test_tukeys_comparison_of_two_scenarios_is_a_t_test():
    # Years that are not neighbours leave no autocorrelation to allow for.
    rows = ensemble("a", (0.01, 0.03)).query("year % 2 == 0")
    fitted, term = glm("year * scenario", rows), "scenario[T.s1]"
    middle = stress_probability(rows).contrasts.iloc[0]
    assert middle[["year", "scenario", "reference"]].tolist() == [2060, "s1", "s0"]
    assert middle["log_odds_ratio"] == pytest.approx(fitted.params[term])
    assert middle["std_error"] == pytest.approx(fitted.bse[term], rel=1e-4)
    expected = 2 * stats.t.sf(abs(fitted.tvalues[term]), len(rows) - 4)
    assert middle["tukey_p"] == pytest.approx(expected, rel=1e-3)


def test_a_difference_that_only_one_model_shows_is_not_significant():
    rows = ensemble("abc", (0, 0))
    rows.loc[(rows["model"] == "a") & (rows["scenario"] == "s1"), "dhw_max"] += 6
    stress = stress_probability(rows)
    assert stress.tests.set_index("term")["p"]["scenario"] < 0.001
    assert stress.contrasts["tukey_p"].min() > 0.05


def test_yearly_stress_begins_after_the_last_year_without():
    runs = {"ends hot": [5, 0, 4, 9, 5], "ends cool": [5, 5, 5, 5, 3.9], "always": [4] * 5}
    rows = pd.concat(
        pd.DataFrame({"scenario": "s", "model": name, "year": range(2020, 2025), "dhw_max": dhw})
        for name, dhw in runs.items()
    )
    onset = stress_probability(rows).onset.set_index("model")
    assert onset["first_year"].dropna().to_dict() == {"always": 2020, "ends hot": 2022}
    assert onset["years"].to_dict() == {"always": 5, "ends cool": 0, "ends hot": 3}


@pytest.mark.parametrize(("every", "words"), [(2, "50% and the models have it in 10%"), (8, "")])
def test_models_that_had_less_stress_than_was_observed_are_flagged(every, words):
    years = np.arange(1985, 2025)
    rows = pd.concat(
        pd.DataFrame({"scenario": name, "year": years, "dhw_max": 5.0 * (years % period == 0)})
        for name, period in {"observed": every, "s": 10}.items()
    )
    message = said(stress_probability(rows), "models_unlike_observations")
    assert words in message
    assert bool(message) == bool(words)


def test_an_extension_beyond_2100_leaves_this_centurys_trend_alone():
    rows = ensemble("a", [0.05])
    cooling = pd.concat(rows.assign(year=rows["year"] + later, dhw_max=0) for later in (81, 162))
    extended = pd.concat([rows, cooling])
    stress = stress_probability(extended)
    pd.testing.assert_frame_equal(stress.table, stress_probability(rows).table)
    assert "2101–2262" in said(stress, "later_years_not_fitted")
    assert stress_probability(extended, fit_until=2300).summary["year_slope"].item() < 0
