"""The hindcast, and each rate's calibration and residuals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import coralcast
from tests.heated import FIRST, HEATS, heated_climate, simulated_intervals
from tests.support import PLAIN_MODEL, fit_of, simulated_transitions

SMALL = {"model": PLAIN_MODEL | {"bins": 60}, "uncertainty": {"resamples": 50}}


def hindcast_of(folder, rows, which="last", **keys):
    return fit_of(folder, rows, hindcast=which, **SMALL | keys)


def test_the_last_interval_is_predicted_from_the_others_alone(tmp_path):
    rows = simulated_intervals((0, 0, 0))
    last = (rows["date"] == "2010-07-01") & (rows["fate"] != "recruit")
    table = hindcast_of(tmp_path, rows).table("hindcast").set_index("measure")
    start, end = rows.loc[last, "size"], rows.loc[last, "size_next"]
    assert table["year"].tolist() == [2010] * 4
    assert table["no_change"].tolist() == pytest.approx([300, start.sum(), stats.gmean(start), 0])
    assert table["observed"][:3].tolist() == pytest.approx(
        [end.count(), end.sum(), stats.gmean(end.dropna())]
    )
    survivors = table.loc["survivors"]
    assert survivors["predicted"] == pytest.approx(expit(0.6 + 0.4 * np.log(start)).sum(), rel=0.04)
    errors = abs(survivors["predicted"] - end.count()), 300 - end.count()
    assert survivors["skill"] == pytest.approx(1 - errors[0] / errors[1])

    rows.loc[last.to_numpy(), ["fate", "size_next"]] = "dead", np.nan
    wiped = hindcast_of(tmp_path, rows).table("hindcast").set_index("measure")
    assert wiped.loc["survivors", "observed"] == 0
    assert wiped.loc["survivors", "predicted"] == pytest.approx(survivors["predicted"], abs=2)


def test_a_true_model_holds_most_of_what_is_seen_in_its_intervals(tmp_path):
    fit = hindcast_of(tmp_path, simulated_intervals((0,) * 10, colonies=100), "every")
    skill = fit.table("hindcast_skill").set_index("measure")
    assert skill["intervals"].tolist() == [10] * 4
    assert skill["within"].sum() >= 35
    assert skill.loc["survivors", "skill"] > 0.6
    sizes = fit.table("hindcast_sizes").groupby("year")["observed"].sum()
    assert (
        sizes.tolist() == fit.table("hindcast").query("measure == 'survivors'")["observed"].tolist()
    )


def test_a_longer_interval_is_predicted_over_its_own_length(tmp_path):
    rows = simulated_intervals((0, 0, 0), colonies=600)
    rows.loc[(rows["date"] == "2010-07-01").to_numpy(), "date_next"] = "2011-01-01"
    last = rows[(rows["date"] == "2010-07-01") & (rows["fate"] != "recruit")]
    predicted = hindcast_of(tmp_path, rows).table("hindcast")["predicted"][0]
    assert predicted == pytest.approx(
        (expit(0.6 + 0.4 * np.log(last["size"])) ** 0.5).sum(), rel=0.02
    )


def test_heat_by_degree_predicts_what_one_environment_cannot(tmp_path):
    heats = (*HEATS[:4], 4, 12)
    rows, keys = simulated_intervals(heats), {"climate": heated_climate(tmp_path, heats)}
    plain, by_degree = (
        hindcast_of(tmp_path, rows, projection={"by_degree": on}, **keys).table("hindcast").iloc[0]
        for on in (False, True)
    )
    assert plain["observed"] < plain["lower"]
    assert by_degree["lower"] <= by_degree["observed"] <= by_degree["upper"]


def test_an_environment_that_only_the_left_out_interval_met_is_flagged(tmp_path):
    rows, stress = simulated_intervals((0, 0, 8)), {"stress": {"years": [FIRST + 2]}}
    table = hindcast_of(tmp_path, rows, "every", environments=stress).table("hindcast")
    assert table.groupby("year")["environment_seen"].all().tolist() == [True, True, False]


def test_two_visits_give_no_hindcast_and_say_why(tmp_path):
    with (
        pytest.warns(UserWarning, match="two different years"),
        pytest.raises(coralcast.InputError, match="no such table"),
    ):
        hindcast_of(tmp_path, simulated_transitions()).table("hindcast")


def test_a_true_model_has_normal_residuals_and_is_calibrated(tmp_path):
    fit = fit_of(tmp_path, simulated_intervals((0,) * 6), residuals=True, model={"bins": 100})
    residuals, bins = fit.table("residuals"), fit.table("calibration")
    assert set(residuals["rate"]) == {"survival", "growth", "recruitment"}
    for _, own in residuals.groupby("rate"):
        assert stats.kstest(own["residual"], "norm").pvalue > 0.01
    assert bins["observed"].between(bins["lower"], bins["upper"]).mean() > 0.85


def test_a_wrong_rate_shows_in_its_own_residuals_and_in_no_other(tmp_path):
    model = {
        "transform": "log",
        "bins": 100,
        "given": {"survival": {"intercept": 0.0, "size": 0.2}},
    }
    fit = fit_of(tmp_path, simulated_intervals((0,) * 6), residuals=True, model=model)
    means = fit.table("residuals").groupby("rate")["residual"].mean()
    assert means["survival"] > 0.2 > 0.05 > abs(means["growth"])
    survival = fit.table("calibration").query("rate == 'survival'")
    assert (survival["observed"] > survival["upper"]).all()


def test_intervals_that_the_limits_miss_are_named(tmp_path):
    rows = pd.concat(
        simulated_transitions(year, 150, year=year, survival=survival)
        for year, survival in {2011: 2.0, 2012: -3.0, 2013: 2.0}.items()
    )
    with pytest.warns(coralcast.CoralcastWarning, match="outside the hindcast's.*2011, 2012"):
        hindcast_of(tmp_path, rows, "every").table("hindcast")


def test_resamples_that_breed_without_bound_cost_no_trial(tmp_path):
    rows = pd.concat(simulated_transitions(year, year=year) for year in (2001, 2011))
    recruitment = {"method": "given", "per_cm2": 2.0, "size_cm2": 20}
    model = SMALL["model"] | {"bins": 15, "recruitment": recruitment}
    rows = rows.assign(date_next=rows["date"] + 4).groupby("date").head(16)
    fit = hindcast_of(tmp_path, rows, model=model, uncertainty={"resamples": 0})
    assert fit.table("hindcast")["year"].unique().tolist() == [2011]
