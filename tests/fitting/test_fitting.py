import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit

import coralcast
from tests.support import (
    census_of,
    checks,
    fit_of,
    growth_rate,
    plain_fit_of,
    simulated_transitions,
)

TWO_ENVIRONMENTS = {"normal": {"years": [2017]}, "stress": {"years": [2016]}}
FEW = {"resamples": 40}


def two_years(stress, normal=None):
    return pd.concat([stress, simulated_transitions(2, year=2017) if normal is None else normal])


def on_log_scale(rows):
    rows = rows[rows["fate"] != "recruit"]
    alive = (rows["fate"] == "alive") * 1
    return rows.assign(z=np.log(rows["size"]), z_next=np.log(rows["size_next"]), alive=alive)


def line(params, rate):
    return params[f"{rate}.intercept"], params[f"{rate}.size"]


def test_rates_match_statsmodels_and_plain_sums(tmp_path):
    rows = simulated_transitions(colonies=400)
    rates = plain_fit_of(tmp_path, rows, {"followed": 0.5}).rates
    params, errors, data = (
        rates.parameters["normal"],
        rates.std_errors["normal"],
        on_log_scale(rows),
    )

    survival = smf.logit("alive ~ z", data).fit(disp=False)
    assert line(params, "survival") == pytest.approx(survival.params.tolist())
    assert line(errors, "survival") == pytest.approx(survival.bse.tolist())
    growth = smf.ols("z_next ~ z", data).fit()
    assert line(params, "growth") == pytest.approx(growth.params.tolist())
    assert line(errors, "growth") == pytest.approx(growth.bse.tolist())
    gamma = sm.families.Gamma(sm.families.links.Log())
    c, d = smf.glm("r ~ z", data.assign(r=growth.resid.abs()), family=gamma).fit(tol=1e-13).params
    assert line(params, "growth_spread") == pytest.approx((c + np.log(np.pi / 2) / 2, d), abs=1e-6)

    survivors_cm2 = rows.loc[rows["fate"] == "alive", "size"].sum()
    assert params["recruitment.settlement"] == pytest.approx(10 / (survivors_cm2 / 0.5))
    recruits = np.log(rows.loc[rows["fate"] == "recruit", "size_next"])
    assert params["recruit_size.mean"] == pytest.approx(recruits.mean())
    assert params["recruit_size.sd"] == pytest.approx(recruits.std())


def test_aic_of_each_structure_matches_statsmodels_and_the_least_is_used(tmp_path):
    rows = two_years(simulated_transitions(survival=-1.5))
    rates = plain_fit_of(tmp_path, rows, environments=TWO_ENVIRONMENTS).rates
    formulas = {"shared_slope": "z + C(date)", "separate": "z * C(date)"}
    fits = {
        shape: smf.logit(f"alive ~ {terms}", on_log_scale(rows)).fit(disp=False)
        for shape, terms in formulas.items()
    }
    ours = {each.structure.shape: each.aic for each in rates.candidates if each.rate == "survival"}
    assert ours == pytest.approx({shape: each.aic for shape, each in fits.items()})
    best = min(fits.values(), key=lambda each: each.aic)
    for environment, year in [("stress", 2016), ("normal", 2017)]:
        intercept, slope = line(rates.parameters[environment], "survival")
        assert expit(intercept + 3 * slope) == pytest.approx(
            best.predict(pd.DataFrame({"z": [3], "date": [year]}))[0]
        )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("tagged", [True, False])
@pytest.mark.slow
def test_lambda_and_its_interval_hold_for_any_unit_and_any_order_of_rows(tmp_path, seed, tagged):
    rows = simulated_transitions(seed).drop(columns=[] if tagged else ["colony"])
    keys = {"uncertainty": {"resamples": 40}, "model": {"bins": 50}}
    plain = fit_of(tmp_path, rows, **keys).table("lambda")
    shuffled = rows.sample(frac=1, random_state=seed)
    pd.testing.assert_frame_equal(
        fit_of(tmp_path, shuffled, **keys).table("lambda"), plain, check_exact=True
    )
    in_m2 = shuffled.assign(size=rows["size"] / 1e4, size_next=rows["size_next"] / 1e4)
    other = fit_of(tmp_path, in_m2, {"size": {"unit": "m2"}}, **keys).table("lambda")
    pd.testing.assert_frame_equal(other, plain, rtol=1e-8)


def test_where_nobody_died_firth_is_used_and_flagged(tmp_path):
    fit = fit_of(tmp_path, simulated_transitions(survival=50), uncertainty=FEW)
    assert "separation" in checks(fit.rates.notes)
    assert (fit.kernel().P.sum(axis=0)[20:-20] > 0.9).all()
    assert (fit.kernel().P.sum(axis=0) < 0.9999).all()
    assert fit.table("lambda").notna().all(axis=None)


def test_a_heatwave_that_kills_every_colony_is_not_pooled_away(tmp_path):
    rows = two_years(simulated_transitions(survival=-50, recruits=0))
    fit = fit_of(tmp_path, rows, environments=TWO_ENVIRONMENTS, uncertainty=FEW)
    assert growth_rate(fit, "stress") < 0.1
    assert growth_rate(fit, "normal") > 0.8
    assert {"separation", "borrowed"} <= checks(fit.rates.notes)
    assert (
        fit.rates.sources["stress"]["growth.size"]
        == fit.rates.sources["stress"]["recruitment.settlement"]
        == "borrowed"
    )
    assert line(fit.rates.parameters["stress"], "growth") == line(
        fit.rates.parameters["normal"], "growth"
    )
    assert fit.table("lambda").notna().all(axis=None)


def test_no_recruits_is_zero_and_flagged(tmp_path):
    fit = fit_of(tmp_path, simulated_transitions(recruits=0), uncertainty=FEW)
    assert not fit.kernel().F.any()
    assert fit.table("lambda")["upper"].item() < 1
    assert {"no_recruits", "survivors_only"} <= set(fit.table("notes")["check"])


def test_two_recruits_get_one_size_and_resamples_without_them_are_counted(tmp_path):
    fit = plain_fit_of(tmp_path, simulated_transitions(recruits=2), uncertainty={"resamples": 400})
    assert "one_recruit_size" in checks(fit.rates.notes)
    # Each of the 82 draws misses both recruits with chance 80/82.
    counted = int(re.search(r"In (\d+) of 400", fit.draws.notes[0].message)[1])
    assert counted / 400 == pytest.approx((80 / 82) ** 82, abs=0.05)


def test_thin_groups_are_skipped_with_a_reason_and_the_others_go_on(tmp_path):
    rows = pd.concat(
        [
            simulated_transitions(taxon="Plenty"),
            simulated_transitions(taxon="Nine", colonies=9),
            simulated_transitions(taxon="Gone", survival=-50),
        ]
    )
    census = census_of(tmp_path, rows)
    assert census.groups == ["Plenty"]
    reasons = census.summary.set_index("group")["skipped"]
    assert "has 9" in reasons["Nine"]
    assert "All 80 colonies died" in reasons["Gone"]
    with pytest.raises(coralcast.InputError, match="skipped"):
        coralcast.fit(census, "Nine")


def test_a_made_environment_has_the_same_resamples_times_its_multipliers(tmp_path):
    environments = {"stress": {"like": "normal", "multiply": {"survival": 0.5}}}
    fit = fit_of(tmp_path, simulated_transitions(), environments=environments, uncertainty=FEW)
    normal, stress = fit.table("lambda")[["lambda", "lower", "upper"]].to_numpy()
    assert stress == pytest.approx(normal / 2)


def test_resamples_spread_as_theory_says_and_keep_a_colonys_rows_together(tmp_path):
    rows = simulated_transitions(colonies=600, recruits=100)
    once = plain_fit_of(tmp_path, rows)
    draws = once.draws.values["normal"]
    assert draws["survival.size"].std() == pytest.approx(
        smf.logit("alive ~ z", on_log_scale(rows)).fit(disp=False).bse["z"], rel=0.12
    )
    assert draws["recruitment.settlement"].std() / draws["recruitment.settlement"][0] > 1 / np.sqrt(
        100
    )
    # A copy of each colony's row in another year is no new evidence.
    twice = plain_fit_of(
        tmp_path,
        pd.concat([rows, rows.assign(date=2018).query("fate == 'alive' or fate == 'dead'")]),
    )
    assert twice.draws.values["normal"]["survival.size"] == pytest.approx(draws["survival.size"])


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.slow
def test_the_smallest_groups_get_finite_answers(tmp_path, seed):
    rows = two_years(
        simulated_transitions(seed, colonies=3 + seed % 5, recruits=seed % 3, survival=-1),
        simulated_transitions(seed + 50, colonies=10, recruits=seed % 4, year=2017, survival=1),
    )
    keys = {"uncertainty": FEW, "model": {"bins": 30}, "environments": TWO_ENVIRONMENTS}
    table = fit_of(tmp_path, rows, hindcast=False, **keys).table("lambda")
    assert np.isfinite(table[["lambda", "lower", "upper"]]).all(axis=None)


def test_a_made_environment_keeps_the_multipliers_of_the_one_that_it_is_like(tmp_path):
    halved = {"multiply": {"survival": 0.5}}
    fit = plain_fit_of(
        tmp_path,
        simulated_transitions(),
        environments={"normal": halved, "stress": halved | {"like": "normal"}},
    )
    assert growth_rate(fit, "stress") == pytest.approx(growth_rate(fit) / 2)
