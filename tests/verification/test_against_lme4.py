"""Mixed models against lme4's maximum-likelihood fits."""

import json

import numpy as np
import pandas as pd
import patsy
import pytest
from scipy.special import comb

from coralcast.fitting.glm import Logistic, Normal, fit_weighted
from coralcast.fitting.mixed import Grouping, fit_mixed
from tests.support import checks, plain_fit_of


def ours(data, response, fixed, groups, slope_on=None):
    data = data.dropna(subset=response)
    design, values = np.asarray(patsy.dmatrix(fixed, data)), data[response].to_numpy(float)
    family = Logistic() if set(values) == {0, 1} else Normal()
    start = fit_weighted(design, values, np.ones((1, len(data))), family).coefficients[0]
    sizes = data[slope_on].to_numpy() if slope_on else np.zeros(len(data))
    groupings = [Grouping(pd.factorize(data[group])[0], bool(slope_on)) for group in groups]
    return fit_mixed(design, values, family, groupings, sizes, start)


def rows_of(shared, case):
    data = pd.read_csv(shared / f"reference/lme4/{case.get('data', 'census')}.csv")
    for column in ("taxon", "period"):
        if case.get(column):
            data = data[data[column] == case[column]]
    if case["response"] == "z1":
        data = data[data["surv"] == 1]
    return data


def test_random_intercepts(shared):
    cases = json.loads((shared / "reference/lme4/fits.json").read_text())
    # The degenerate fits are for the guard, below.
    sound = [
        case for case in cases if not (case["response"] == "surv" and "colony" in case["groups"])
    ]
    assert len(sound) == 96
    for case in sound:
        data, response, fixed, constant = rows_of(shared, case), case["response"], case["fixed"], 0
        if case["data"] == "cbpp":
            constant = np.log(comb(data["size"], data["incidence"])).sum()
            data = data.loc[data.index.repeat(data["size"])]
            data = data.assign(ill=(data.groupby(level=0).cumcount() < data["incidence"]) * 1)
            response, fixed = "ill", "C(period)"
        fit = ours(data, response, fixed, case["groups"])
        assert fit.log_likelihood + constant == pytest.approx(case["tight"]["loglik"], abs=1e-3), (
            case
        )
        aic = 2 * (fit.parameters - fit.log_likelihood - constant)
        assert aic == pytest.approx(case["tight"]["aic"], abs=2e-3)


def test_random_slopes(shared):
    cases = json.loads((shared / "reference/lme4/random_slopes.json").read_text())
    assert len(cases) == 12
    for case in cases:
        fit = ours(rows_of(shared, case), case["response"], "z * stress", ["site"], "z")
        assert fit.log_likelihood == pytest.approx(case["loglik"], abs=1e-3), case
        assert fit.coefficients == pytest.approx(case["beta"], abs=0.02), case


@pytest.mark.parametrize("taxon", ["Acropora", "Turbinaria", "Pocillopora", "Encrusting"])
def test_a_degenerate_colony_effect_on_survival_is_rejected(shared, tmp_path, taxon):
    cases = json.loads((shared / "reference/lme4/fits.json").read_text())
    (case,) = (
        c
        for c in cases
        if (c["taxon"], c["response"]) == (taxon, "surv") and "colony" in c["groups"]
    )
    data = rows_of(shared, case)
    rows = data[["colony", "site"]].assign(
        date=2017 - data["stress"],
        size=np.exp(data["z"]),
        size_next=np.exp(data["z1"]).where(data["surv"] == 1),
        fate=data["surv"],
    )
    model = {"random_effects": ["site", "colony"]}
    fit = plain_fit_of(tmp_path, rows, environments={"stress": {"years": 2016}}, model=model)
    tried = fit.table("model_choice").query("rate == 'survival' and shape == 'separate'")
    both = tried.set_index("random_effects").loc["site + colony"]
    assert both["log_likelihood"] == pytest.approx(case["tight"]["loglik"], abs=1e-3)
    degenerate = case["tight"]["sd"]["colony"] > 50
    assert ("degenerate" in both["rejected"]) == degenerate
    assert ("degenerate_random_effect" in checks(fit.rates.notes)) == degenerate
    kernel = fit.kernel("stress")
    stressed = data[data["stress"] == 1]
    predicted = np.interp(stressed["z"], np.log(kernel.area_cm2), kernel.P.sum(axis=0))
    assert predicted.mean() == pytest.approx(stressed["surv"].mean(), abs=0.05)
