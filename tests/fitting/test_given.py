"""Rates that the study gives, beside fitted ones."""

import numpy as np
import pytest

import coralcast
from tests.papers import GIVEN, fits_of, given_fit, params_of, saved
from tests.support import census_of, checks, fit_of, growth_rate, simulated_transitions

SURVIVAL = {"intercept": 0.5, "size": 0.3, "source": "a table"}


def test_the_kernel_cannot_tell_a_given_rate_from_a_fitted_one(tmp_path):
    rows = simulated_transitions()
    fitted = fit_of(tmp_path, rows)
    lines = {
        rate: {term: params_of(fitted)[f"{rate}.{term}"] for term in ("intercept", "size")}
        for rate in ("survival", "growth")
    }
    given = fit_of(tmp_path, rows, model={"transform": "log", "given": lines})
    np.testing.assert_allclose(given.kernel().K, fitted.kernel().K, atol=1e-12)


@pytest.mark.parametrize("years", [1, 3])
def test_a_given_rate_is_the_same_in_every_resample_and_carries_its_source(tmp_path, years):
    keys = {
        "model": {"transform": "log", "given": {"survival": SURVIVAL}, "bins": 30},
        "uncertainty": {"resamples": 40},
    }
    fit = fit_of(tmp_path, simulated_transitions(), {"interval_years": years}, **keys)
    draws = fit.draws.values["normal"]
    assert set(draws["survival.intercept"]) == {0.5}
    assert len(set(draws["growth.intercept"])) == 41
    table = fit.table("parameters").set_index("rate")
    assert (
        table.loc["survival", ["source", "reference"]].to_numpy().tolist()
        == [["given", "a table"]] * 2
    )
    assert set(table.loc["growth", "reference"]) == {""}


def test_a_factor_alone_multiplies_the_fitted_rate(tmp_path):
    plain, scaled = (
        fit_of(tmp_path, simulated_transitions(), model={"given": given})
        for given in ({}, {"survival": {"factor": 0.9}})
    )
    assert growth_rate(scaled) == pytest.approx(0.9 * growth_rate(plain))
    assert "no_source" in checks(scaled.rates.notes)


def test_with_every_rate_given_there_is_no_interval():
    fit = given_fit(uncertainty={"resamples": 50})
    (row,) = fit.table("lambda").to_dict("records")
    assert row["basis"] == "given"
    assert np.isnan([row["lower"], row["upper"]]).all()


def test_a_census_too_thin_to_fit_serves_a_model_that_fits_nothing(tmp_path):
    rows = simulated_transitions(colonies=4, recruits=0)
    assert census_of(tmp_path, rows).groups == []
    assert growth_rate(fit_of(tmp_path, rows, model=GIVEN)) == pytest.approx(
        growth_rate(given_fit())
    )


def test_given_fission_needs_no_colony_to_have_split():
    lines = {
        "fission": (-2, 0),
        "pieces": (1, 0),
        "piece_size": (-1.5, 1),
        "piece_size_spread": (-2, 0),
    }
    given = {rate: {"intercept": a, "size": b} for rate, (a, b) in lines.items()}
    whole, kernel = given_fit().kernel(), given_fit({"given": given}).kernel()
    assert kernel.H.sum(axis=0) == pytest.approx(whole.P.sum(axis=0) * np.e / (1 + np.e**2))


def test_observed_recruitment_is_shared_among_all_the_parents_that_count(tmp_path):
    rows = simulated_transitions()
    half = {"factors": {"female": {"intercept": 0, "size": 0}}, "from_cm2": 20}
    model = {"recruitment": {"parent_survives": False}, "fecundity": half}
    fertile_cm2 = rows["size"][rows["size"] >= 20].sum() / 2
    fit = fit_of(tmp_path, rows, model=model)
    assert params_of(fit)["recruitment.settlement"] == pytest.approx(10 / fertile_cm2)


def test_each_group_has_its_own_model_and_its_own_rows_of_a_table(tmp_path):
    rng = np.random.default_rng(1)
    outcome = rng.random(4000) < np.repeat([0.2, 0.8], 2000)
    path = saved(
        tmp_path,
        "t.csv",
        taxon=np.repeat(["a", "B"], 2000),
        size=rng.lognormal(0, 1, 4000),
        outcome=outcome,
    )
    model = GIVEN | {"fecundity": {"factors": {"ripe": {"file": path}}}}
    fits = fits_of(
        {"model": model, "model_of": {"A": {}, "B": {"given": {"survival": {"size": 1}}}}}
    )
    assert [params_of(fit)["survival.size"] for fit in fits.values()] == [0.4, 1]
    assert [params_of(fit)["ripe.intercept"] for fit in fits.values()] == pytest.approx(
        [-1.39, 1.39], abs=0.15
    )


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (
            {"outcome": [1, "F", *[0] * 10]},
            "t.csv, line 3: the value under 'outcome' is no outcome",
        ),
        ({"size": [1, 2, None, *range(3, 12)]}, "t.csv, line 4: the size is missing"),
        ({"size": [5] * 12}, "the same value in every row"),
    ],
)
def test_a_fault_in_a_table_is_named(tmp_path, columns, message):
    path = saved(tmp_path, "t.csv", **{"size": range(1, 13), "outcome": [0, 1] * 6} | columns)
    with pytest.raises(coralcast.InputError, match=message):
        given_fit({"fecundity": {"factors": {"ripe": {"file": path}}}})


@pytest.mark.parametrize(
    ("model", "check"),
    [
        (
            {"given": {"growth": {"intercept": -0.5, "size": 0.9, "sd": 0.2}}},
            "given_growth_only_shrinks",
        ),
        ({"fecundity": {"from_cm2": 6000}}, "none_breed"),
        (
            {"recruitment": {"method": "given", "per_cm2": 40, "size_cm2": 4}},
            "given_recruitment_too_high",
        ),
    ],
)
def test_numbers_that_look_meant_for_another_unit_are_warned_of(model, check):
    assert check in checks(given_fit(model).rates.notes) - checks(given_fit().rates.notes)
