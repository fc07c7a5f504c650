"""Recruitment by the likelihood of a survey's sizes."""

import numpy as np
import pytest
from scipy.stats import binom

import coralcast
from tests.papers import GIVEN, STORMS, given_fit, params_of, saved
from tests.support import checks, fit_of, simulated_transitions
from tests.verification.surveys import TRUTH, holds_truth, survey_in, surveyed


def test_a_large_survey_recovers_the_true_recruitment():
    assert surveyed(1, colonies=60_000).estimate.settlement == pytest.approx(TRUTH, rel=0.03)


@pytest.mark.slow
def test_the_profile_interval_holds_the_truth_as_often_as_it_claims():
    least, most = binom.interval(0.99, 150, 0.95)
    assert least <= sum(map(holds_truth, range(150))) <= most


def test_the_likelihood_is_that_of_the_eigenvector_with_the_limits_bin_pro_rata(tmp_path):
    keys = survey_in(tmp_path, 2, 300)
    fit = given_fit({"recruitment": keys})
    sizes = np.log(np.loadtxt(keys["file"], skiprows=1))
    sizes, edges = sizes[sizes >= np.log(10)], fit.rates.form.mesh.edges
    above = np.clip((edges[1:] - np.log(10)) / np.diff(edges), 0, 1)
    assert ((above > 0) & (above < 1)).sum() == 1

    def log_likelihood(per_cm2):
        matrix = given_fit({"recruitment": GIVEN["recruitment"] | {"per_cm2": per_cm2}}).kernel().K
        values, vectors = np.linalg.eig(matrix)
        seen = np.abs(vectors[:, values.real.argmax()]) * above
        return np.log(seen[np.digitize(sizes, edges) - 1] / seen.sum()).sum()

    survey = fit.rates.survey
    best = log_likelihood(survey.estimate.settlement)
    assert best == pytest.approx(survey.estimate.log_likelihood)
    assert best > max(log_likelihood(survey.estimate.settlement * f) for f in (0.99, 1.01))
    for limit in (survey.lower, survey.upper):
        assert best - log_likelihood(limit.settlement) == pytest.approx(3.841459 / 2, abs=1e-5)


def test_each_resample_estimates_it_again_from_its_own_rates_and_its_own_survey(tmp_path):
    model = {"bins": 40, "recruitment": survey_in(tmp_path, 3, 2000)}
    keys = {"uncertainty": {"resamples": 80}}
    alone = given_fit(model, **keys)
    spread = np.log(alone.draws.values["normal"]["recruitment.settlement"]).std()
    survey = alone.rates.survey
    by_profile = np.log(survey.upper.settlement / survey.lower.settlement) / 3.92
    assert spread == pytest.approx(by_profile, rel=0.25)
    with_census = fit_of(tmp_path, simulated_transitions(), model=model, **keys)
    assert np.log(with_census.draws.values["normal"]["recruitment.settlement"]).std() > 2 * spread


def test_it_combines_with_storms_a_census_and_a_future_to_2100(tmp_path):
    model = {"bins": 30, "recruitment": survey_in(tmp_path, 4, 500)}
    keys = {
        "environments": {"stress": {"like": "normal", "multiply": {"storms": 1.3}}},
        "uncertainty": {"resamples": 40},
        "projection": {"trajectories": 40},
    }
    fit = fit_of(tmp_path, simulated_transitions(), model=model | {"storms": STORMS}, **keys)
    assert "storms_on_fitted_survival" in checks(fit.rates.notes)
    normal, stress = fit.table("lambda")["lambda"]
    assert stress < normal == pytest.approx(fit.rates.survey.estimate.growth_rate)
    chances = saved(tmp_path, "p.csv", scenario=["calm", "wild"], year=2050, probability=[0, 1])
    last = coralcast.project(fit, chances).cover.query("year == 2100 and group == 'Alpha'")
    assert 0 < last["median"].iloc[1] < last["median"].iloc[0]
    assert np.isfinite(fit.table("lambda_by_interval")["lambda"]).all()


def test_a_survey_of_only_large_colonies_sets_no_lower_limit_and_says_so(tmp_path):
    path = saved(tmp_path, "s.csv", size=np.linspace(500, 9000, 40))
    fit = given_fit({"recruitment": {"method": "size_structure", "file": path, "size_cm2": 4}})
    expected = {"survey_sets_no_limit", "survey_fits_poorly", "survey_beyond_mesh"}
    assert expected <= checks(fit.rates.notes)
    assert np.isnan(fit.table("size_survey")["lower"].item())


def test_too_few_colonies_above_the_limit_are_refused(tmp_path):
    with pytest.raises(coralcast.InputError, match="rows of 4000 cm² or more"):
        given_fit({"recruitment": survey_in(tmp_path, 1, 100, detection_cm2=4000)})


def test_a_survey_that_sees_only_one_class_is_refused(tmp_path):
    model = {"mesh": None, "bins": 200, "class_edges_cm2": [1, 4, 10, 5000]}
    with pytest.raises(coralcast.InputError, match="under two of the model's size classes"):
        given_fit(model | {"recruitment": survey_in(tmp_path, 1, 100)})


def test_recruits_a_square_metre_leave_out_the_larvae_that_die(tmp_path):
    keys = {"recruitment": survey_in(tmp_path, 2, 300)}
    direct = given_fit(keys).rates.survey.estimate
    staged = given_fit(keys | {"early_stages": [{"name": "larva", "survival": 1e-4}]})
    # They arrive a year later, when there is λ times as much coral.
    assert staged.rates.survey.estimate.recruits_per_m2 == pytest.approx(
        direct.recruits_per_m2 * direct.growth_rate, rel=1e-3
    )


def test_a_survey_may_have_its_own_unit(tmp_path):
    keys = survey_in(tmp_path, 5, 200)
    diameters_mm = 20 * np.sqrt(np.loadtxt(keys["file"], skiprows=1) / np.pi)
    entry = {"path": saved(tmp_path, "d.csv", size=diameters_mm)}
    entry["size"] = {"measure": "diameter", "unit": "mm"}
    fits = (given_fit({"recruitment": each}) for each in (keys, keys | {"file": entry}))
    assert params_of(next(fits)) == pytest.approx(params_of(next(fits)))


def test_calibration_gives_its_target_or_says_why_it_cannot():
    keys = {"method": "calibrated", "size_cm2": 4, "target_lambda": 1.05}
    fit = given_fit({"recruitment": keys | {"source": "a paper"}})
    assert "recruitment" not in fit.rates.citations
    assert np.linalg.eigvals(fit.kernel().K).real.max() == pytest.approx(1.05)
    with pytest.raises(coralcast.InputError, match="with no recruits at all"):
        given_fit({"recruitment": keys | {"target_lambda": 0.5}})
