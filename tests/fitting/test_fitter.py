import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize
from scipy.special import expit

from coralcast.fitting.glm import Gamma, Logistic, Normal, covariance, fit_weighted

RNG = np.random.default_rng(4)
SIZE = RNG.normal(4, 1.5, 120)
DESIGN = np.column_stack([np.ones(120), SIZE, RNG.random(120) < 0.5])
ETA = DESIGN @ [-0.8, 0.4, -0.7]
CASES = {
    "logistic": (Logistic(), sm.families.Binomial(), (RNG.random(120) < expit(ETA)) * 1.0),
    "normal": (Normal(), sm.families.Gaussian(), RNG.normal(ETA, 0.4)),
    "gamma": (Gamma(), sm.families.Gamma(sm.families.links.Log()), RNG.gamma(2, np.exp(ETA) / 2)),
}
ONES = np.ones((1, 120))


@pytest.mark.parametrize("case", CASES)
def test_each_row_of_weights_matches_statsmodels_on_the_repeated_rows(case):
    family, theirs, response = CASES[case]
    counts = np.vstack([ONES, np.random.default_rng(1).multinomial(120, ONES[0] / 120, 5)])
    fitted = fit_weighted(DESIGN, response, counts, family)
    assert fitted.converged.all()
    for row, coefficients in zip(counts.astype(int), fitted.coefficients, strict=True):
        model = sm.GLM(response.repeat(row), DESIGN.repeat(row, axis=0), family=theirs)
        assert coefficients == pytest.approx(model.fit(tol=1e-14).params, abs=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_standard_errors_and_likelihood_match_statsmodels(case):
    family, theirs, response = CASES[case]
    model = sm.GLM(response, DESIGN, family=theirs)
    expected = model.fit(tol=1e-14)
    coefficients = fit_weighted(DESIGN, response, ONES, family).coefficients[0]
    errors = np.sqrt(np.diag(covariance(DESIGN, response, coefficients, family)))
    assert errors == pytest.approx(expected.bse, rel=1e-6)
    scale = 1 if case == "logistic" else expected.deviance / 120
    ours, _ = family.log_likelihood(DESIGN @ coefficients, response, ONES[0])
    assert ours == pytest.approx(model.loglike(expected.params, scale=scale))


@pytest.mark.parametrize("firth", [False, True])
def test_a_chance_held_for_uneven_years_matches_a_general_optimiser(firth):
    rng = np.random.default_rng(2)
    years = rng.uniform(0.3, 5, 120)
    alive = rng.random(120) < expit(ETA + 1) ** years

    def loss(beta):
        yearly = expit(DESIGN @ beta)
        chance = yearly**years
        gradient = DESIGN * (years * chance * (1 - yearly))[:, None]
        information = gradient.T @ (gradient / (chance * (1 - chance))[:, None])
        penalty = firth * np.linalg.slogdet(information)[1] / 2
        return -np.log(np.where(alive, chance, 1 - chance)).sum() - penalty

    options = {"xatol": 1e-9, "fatol": 1e-12}
    expected = minimize(loss, [0.1, 0.1, 0.1], method="Nelder-Mead", options=options).x
    fitted = fit_weighted(DESIGN, alive * 1.0, ONES, Logistic(years), firth=firth)
    assert fitted.coefficients[0] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("outcome", ["surv", "all_survive", "smallest_die"])
def test_firth_matches_logistf_and_separation_is_noticed(shared, outcome):
    data = pd.read_csv(shared / "reference/lme4/separation.csv")
    expected = json.loads((shared / "reference/lme4/separation.json").read_text())[outcome]
    given = (sm.add_constant(data["z"].to_numpy()), data[outcome].to_numpy(float))
    given += (np.ones((1, len(data))), Logistic())
    penalised = fit_weighted(*given, firth=True)
    assert penalised.converged[0]
    assert penalised.coefficients[0] == pytest.approx(expected["logistf"], abs=1e-4)
    assert fit_weighted(*given).converged[0] == (outcome == "surv")


def test_firth_adds_half_an_observation_to_each_outcome():
    fitted = fit_weighted(np.ones((12, 1)), np.ones(12), np.ones((1, 12)), Logistic(), firth=True)
    assert expit(fitted.coefficients[0, 0]) == pytest.approx(12.5 / 13)


def test_a_draw_that_cannot_tell_a_coefficient_does_not_disturb_the_others():
    family, _, response = CASES["logistic"]
    fitted = fit_weighted(DESIGN, response, np.vstack([DESIGN[:, 2], ONES]), family)
    assert fitted.identified.tolist() == fitted.converged.tolist() == [False, True]
