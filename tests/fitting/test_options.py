"""Random effects, fixed structures, fecundity, recruits' sizes, intervals and resampling."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import integrate, optimize, stats
from scipy.special import expit

import coralcast
from coralcast.ipm import rates as curves
from tests.support import checks, fit_of, growth_rate, plain_fit_of, simulated_transitions

STRESS = {"stress": {"years": 2016}}


def plots(seed=1, count=60, each=60, sd=1.0, slope_sd=0.0, years=1):
    """A simulated census in which plots differ in survival and in growth."""
    rng = np.random.default_rng(seed)
    plot, z = np.repeat(np.arange(count), each), rng.normal(3.5, 1.2, count * each)
    luck, tilt, vigour = (rng.normal(0, scale, count)[plot] for scale in (sd, slope_sd, 0.2 * sd))
    alive = rng.random(len(z)) < expit(0.3 + 0.4 * z + luck + tilt * z) ** years
    grown = np.exp(0.6 + 0.87 * z + vigour + rng.normal(0, 0.3, len(z)))
    return pd.DataFrame(
        {
            "Transect": plot,
            "date": 2016,
            "size": np.exp(z),
            "size_next": np.where(alive, grown, np.nan),
            "fate": alive,
        }
    )


def test_a_logistic_is_averaged_over_its_random_effects():
    params = {
        "s.intercept": 1.0,
        "s.size": 0.5,
        "s.variance": 9.0,
        "s.covariance": -0.5,
        "s.slope_variance": 0.25,
    }
    sd = np.sqrt(9 - 2 * 0.5 * 2 + 0.25 * 4)
    expected = integrate.quad(lambda u: expit(2 + sd * u) * stats.norm.pdf(u), -9, 9)[0]
    assert curves.logistic(curves.Line("s"))(params, np.array([2.0]))[0] == pytest.approx(
        expected, abs=1e-7
    )


@pytest.mark.parametrize("years", [1, 1.33])
def test_a_random_effect_of_any_column_is_found_and_averaged_over(tmp_path, years):
    rows = plots(years=years).assign(noise=lambda rows: rows.index % 7)
    model = {"random_effects": ["transect", "noise"]}
    fit = plain_fit_of(
        tmp_path, rows, {"interval_years": years}, model=model, uncertainty={"resamples": 40}
    )
    chosen = fit.table("model_choice").query("chosen").set_index("rate")["random_effects"]
    assert chosen["survival"] == chosen["growth"] == "transect"
    params = fit.rates.parameters["normal"]
    assert params["survival.variance"] == pytest.approx(1, abs=0.4)
    assert params["survival.size"] == pytest.approx(0.4, abs=0.1)
    z = np.log(rows["size"].to_numpy())
    assert (curves.logistic(curves.Line("survival"))(params, z) ** years).mean() == pytest.approx(
        rows["fate"].mean(), abs=0.015
    )
    assert len(set(fit.draws.values["normal"]["survival.variance"])) == 41


def test_a_random_slope_is_found(tmp_path):
    model = {"random_effects": [{"column": "Transect", "slope": True}]}
    fit = plain_fit_of(tmp_path, plots(each=150, sd=0.5, slope_sd=0.5), model=model)
    assert fit.rates.parameters["normal"]["survival.slope_variance"] == pytest.approx(0.25, abs=0.1)


def test_a_column_to_group_by_must_be_there_and_filled_in(tmp_path):
    with pytest.raises(coralcast.InputError, match="groups colonies by 'depth'"):
        plain_fit_of(tmp_path, plots(), model={"random_effects": "depth"})
    with pytest.raises(coralcast.InputError, match="line 2: the Transect is missing"):
        plain_fit_of(
            tmp_path, plots().replace({"Transect": {0: None}}), model={"random_effects": "Transect"}
        )


def test_a_fixed_structure_is_used_even_against_aic(tmp_path):
    rows = pd.concat([simulated_transitions(1, 300), simulated_transitions(2, 300, year=2017)])
    structure = {"survival": {"shape": "separate", "quadratic": True}, "growth_spread": "constant"}
    params = plain_fit_of(
        tmp_path, rows, environments=STRESS, model={"structure": structure}
    ).rates.parameters
    own = rows.query("date == 2016 and fate != 'recruit'")
    data = pd.DataFrame({"z": np.log(own["size"]), "alive": (own["fate"] == "alive") * 1})
    expected = smf.logit("alive ~ z + I(z**2)", data).fit(disp=False).params.tolist()
    assert [
        params["stress"][f"survival.{term}"] for term in ("intercept", "size", "size_squared")
    ] == pytest.approx(expected)
    assert params["stress"]["growth_spread.size"] == 0


def test_a_structure_that_the_data_cannot_bear_is_flagged(tmp_path):
    rows = pd.concat([simulated_transitions(1, 6), simulated_transitions(2, year=2017)])
    fit = fit_of(tmp_path, rows, environments=STRESS, model={"structure": {"survival": "separate"}})
    assert "structure_not_possible" in checks(fit.rates.notes)


def test_settlement_is_recruits_over_summed_fecundity(tmp_path):
    rows = simulated_transitions()
    fit = plain_fit_of(tmp_path, rows, model={"fecundity": {"exponent": {"alpha": 1.28}}})
    settlement = 10 / (rows.query("fate == 'alive'")["size"] ** 1.28).sum()
    kernel = fit.kernel()
    assert kernel.F.sum(axis=0) == pytest.approx(
        kernel.P.sum(axis=0) * settlement * kernel.area_cm2**1.28
    )
    with pytest.raises(coralcast.InputError, match=r"no group 'Alpah'. Did you mean 'Alpha'"):
        plain_fit_of(tmp_path, rows, model={"fecundity": {"exponent": {"Alpah": 1.28}}})


def test_the_exponent_from_a_table_matches_scipy_and_is_resampled(tmp_path):
    rng = np.random.default_rng(1)
    area = rng.lognormal(4, 1, 60)
    eggs = np.maximum(30 * area**1.3 + rng.normal(0, 2000, 60), 0)
    pd.DataFrame({"size": area, "fecundity": eggs}).to_csv(
        path := tmp_path / "eggs.csv", index=False
    )
    keys = {"model": {"fecundity": {"file": str(path)}}, "uncertainty": {"resamples": 200}}
    exponents = plain_fit_of(tmp_path, simulated_transitions(), **keys).draws.values["normal"][
        "fecundity.exponent"
    ]
    (_, expected), covariance = optimize.curve_fit(lambda x, a, b: a * x**b, area, eggs, [30, 1.3])
    assert exponents[0] == pytest.approx(expected, abs=1e-5)
    assert 0.5 < stats.iqr(exponents, scale="normal") / np.sqrt(covariance[1, 1]) < 2

    path.write_text("size,fecundity\n1,2\n3,4\n")
    assert "fecundity_not_fitted" in checks(
        plain_fit_of(tmp_path, simulated_transitions(), **keys).rates.notes
    )


def test_skewed_recruit_sizes_match_scipys_skew_normal(tmp_path):
    truth = stats.skewnorm(4, 0.5, 1.0)
    rows = simulated_transitions(recruits=20_000)
    rows.loc[rows["fate"] == "recruit", "size_next"] = np.exp(truth.rvs(20_000, random_state=1))
    kernel = plain_fit_of(tmp_path, rows, model={"recruitment": {"sizes": "skew_normal"}}).kernel()
    z = np.log(kernel.area_cm2)
    below = np.cumsum(kernel.F[:, 0]) / kernel.F[:, 0].sum()
    assert below == pytest.approx(truth.cdf(z + (z[1] - z[0]) / 2), abs=0.01)


def test_rescaled_intervals_advance_sizes_and_raise_survival_to_twelve_sixteenths(tmp_path):
    rows = simulated_transitions(colonies=200).query("fate != 'recruit'")
    rows = rows.assign(size_next=rows["size_next"] + 30)
    fit = plain_fit_of(tmp_path, rows, {"interval_years": 16 / 12}, model={"intervals": "rescaled"})
    advanced = rows["size"] + 4 * ((rows["size_next"] - rows["size"]) / 16).mean()
    data = pd.DataFrame(
        {
            "z": np.log(advanced),
            "z1": np.log(rows["size_next"]),
            "alive": (rows["fate"] == "alive") * 1,
        }
    )
    kernel, params = fit.kernel(), fit.rates.parameters["normal"]
    over_16_months = (
        smf.logit("alive ~ z", data)
        .fit(disp=False)
        .predict(pd.DataFrame({"z": np.log(kernel.area_cm2)}))
    )
    assert kernel.P.sum(axis=0) == pytest.approx(over_16_months**0.75)
    assert "intervals_rescaled" in checks(fit.rates.notes)
    assert params["growth.size"] == pytest.approx(smf.ols("z1 ~ z", data).fit().params["z"])


def test_the_jackknife_scales_its_sd_by_root_19_and_agrees_with_the_bootstrap(tmp_path):
    rows = simulated_transitions(colonies=360, recruits=40)
    keys = {"model": {"bins": 40}, "projection": {"until": 2030, "trajectories": 300}}
    fits = [
        plain_fit_of(tmp_path, rows, uncertainty={"method": method, "resamples": 300}, **keys)
        for method in ("jackknife", "bootstrap")
    ]
    assert fits[0].draws.jackknife_factor == pytest.approx(np.sqrt(19))
    for table in (
        lambda fit: fit.table("lambda"),
        lambda fit: coralcast.project(fit).stochastic_growth,
    ):
        jackknife, bootstrap = (table(fit).eval("upper - lower")[0] for fit in fits)
        assert jackknife == pytest.approx(bootstrap, rel=0.2)
    assert (
        fits[0].table("eigen_analysis").query("measure != 'damping_ratio'").notna().all(axis=None)
    )


@pytest.mark.parametrize("method", ["bootstrap", "jackknife"])
def test_resampling_plots_gives_the_clustered_standard_error(tmp_path, method):
    rows = plots(count=40, each=30, sd=1.5)
    uncertainty = {"method": method, "unit": "plot", "resamples": 500}
    draws = plain_fit_of(
        tmp_path, rows, {"columns": {"plot": "Transect"}}, uncertainty=uncertainty
    ).draws
    data = rows.dropna().assign(z=lambda rows: np.log(rows["size"]) - 3.5)
    clustered = smf.ols("np.log(size_next) ~ z", data).fit(
        cov_type="cluster", cov_kwds={"groups": data["Transect"]}
    )
    at_mean = (
        draws.values["normal"]["growth.intercept"] + 3.5 * draws.values["normal"]["growth.size"]
    )
    assert at_mean.std() * (draws.jackknife_factor or 1) == pytest.approx(
        clustered.bse["Intercept"], rel=0.15
    )


def test_too_few_plots_fall_back_on_colonies_and_say_so(tmp_path):
    fit = fit_of(
        tmp_path,
        simulated_transitions().assign(plot=1),
        uncertainty={"unit": "plot", "resamples": 40},
    )
    assert "too_few_plots" in checks(fit.draws.notes)
    assert growth_rate(fit) == growth_rate(fit_of(tmp_path, simulated_transitions()))


def test_a_shared_slope_is_resampled_with_the_uncertainty_of_separate_ones(tmp_path):
    rows = pd.concat(simulated_transitions(1, 400, year=year) for year in (2016, 2017))
    fit = plain_fit_of(tmp_path, rows, environments=STRESS)
    assert fit.rates.structures["survival"].shape == "shared_slope"
    own = rows.query("date == 2016 and fate != 'recruit'")
    alone = smf.logit("alive ~ np.log(size)", own.assign(alive=(own["fate"] == "alive") * 1)).fit(
        disp=False
    )
    slopes = fit.draws.values["stress"]["survival.size"]
    assert slopes.std() == pytest.approx(alone.bse.iloc[1], rel=0.12)
    assert slopes.mean() == pytest.approx(slopes[0], abs=0.02)


def test_rescaled_intervals_of_different_lengths_never_share_survival(tmp_path):
    same = {2016: "2017-05-01", 2018: "2019-01-01"}
    rows = pd.concat(
        simulated_transitions(year=year).assign(date=f"{year}-01-01", date_next=end)
        for year, end in same.items()
    )
    fit = fit_of(tmp_path, rows, environments=STRESS, model={"intervals": "rescaled"})
    assert set(fit.table("model_choice").query("rate == 'survival'")["shape"]) == {
        "shared_slope",
        "separate",
    }


def test_an_impossible_random_effect_does_not_take_the_quadratic_term_with_it(tmp_path):
    structure = {"growth": {"quadratic": True, "random_effects": "taxon"}}
    rates = fit_of(tmp_path, simulated_transitions(), model={"structure": structure}).rates
    assert (rates.structures["growth"].quadratic, rates.structures["growth"].random_effects) == (
        True,
        (),
    )
    assert "structure_not_possible" in checks(rates.notes)


def test_rescaling_is_refused_for_long_intervals(tmp_path):
    with pytest.raises(coralcast.InputError, match="over 18 months"):
        fit_of(
            tmp_path,
            simulated_transitions(),
            {"interval_years": 3},
            model={"intervals": "rescaled"},
        )


def test_the_jackknife_does_not_let_survivors_alone_grow(tmp_path):
    rows = simulated_transitions(colonies=20, recruits=0, survival=2)
    fit = fit_of(
        tmp_path, rows, uncertainty={"method": "jackknife", "resamples": 50}, model={"bins": 30}
    )
    assert fit.table("lambda")["upper"].item() <= fit.table("lambda")["upper_surveyed"].item() == 1
