"""Covariates in the rates' formulas: `model.terms` and `projection.at`."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

import coralcast
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import life_cycle
from tests.heated import heated_climate, simulated_intervals
from tests.support import census_of, checks, fit_of, growth_rate

TERMS = {"survival": "size + Depth", "growth": "size * Treatment"}


def simulated(colonies=300, year=2016, seed=1, years=1):
    """Deep colonies survive better, and heated ones grow less."""
    rng = np.random.default_rng(seed)
    z, depth = rng.normal(3.5, 1.1, colonies), rng.uniform(2, 20, colonies).round(1)
    treatment = rng.choice(["control", "heated", "shaded"], colonies)
    alive, later = np.ones(colonies, bool), z
    for _ in range(years):
        alive &= rng.random(colonies) < expit(-0.8 + 0.4 * later + 0.12 * depth)
        later = 0.6 + 0.87 * later - 0.3 * (treatment == "heated") + rng.normal(0, 0.3, colonies)
    rows = {"size": np.exp(z), "size_next": np.where(alive, np.exp(later), np.nan)}
    rows |= {"fate": np.where(alive, "alive", "dead"), "Depth": depth, "Treatment": treatment}
    return pd.DataFrame(rows).assign(taxon="Alpha", date=year, date_next=year + years)


def for_statsmodels(rows):
    z, later = np.log(rows["size"]), np.log(rows["size_next"])
    return rows.assign(z=z, later=later, alive=(rows["fate"] == "alive") * 1)


def fitted(folder, rows=None, terms=TERMS, at=None, model=None, **keys):
    keys |= {"model": {"bins": 40, "terms": terms} | (model or {}), "projection": {"at": at or {}}}
    keys.setdefault("uncertainty", {"resamples": 40})
    return fit_of(folder, simulated() if rows is None else rows, **keys)


def coefficients(fit, rate, environment="normal"):
    table = fit.parameters.set_index(["environment", "rate", "term"]).sort_index()
    return table.loc[environment, rate]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("size + Depth", "z + Depth"),
        ("Depth", "Depth"),
        ("Treatment * size + Depth + Depth^2", "z * Treatment + Depth + I(Depth**2)"),
        ("size + size**2 + Depth:Treatment", "z + I(z**2) + Depth:Treatment"),
        ("size * `Depth` * treatment", "z * Depth * Treatment"),
    ],
)
def test_coefficients_and_their_errors_are_those_of_statsmodels(tmp_path, ours, theirs):
    rows = simulated(600)
    fit = fitted(tmp_path, rows, {"survival": ours, "growth": f"size + {ours}"})
    data = for_statsmodels(rows)
    expected = {
        "survival": smf.logit(f"alive ~ {theirs}", data).fit(disp=False),
        "growth": smf.ols(f"later ~ z + {theirs}", data).fit(),
    }
    for rate, other in expected.items():
        own = coefficients(fit, rate).query("source == 'fitted'").sort_values("estimate")
        order = other.params.sort_values()
        assert own["estimate"].tolist() == pytest.approx(order.tolist(), abs=1e-6)
        assert own["std_error"].tolist() == pytest.approx(other.bse[order.index].tolist(), rel=1e-5)


def test_the_environments_stay_in_the_formula_and_terms_have_their_headers_names(tmp_path):
    rows = pd.concat([simulated(), simulated(year=2017, seed=2)])
    terms = {"growth": "size * Treatment + environment:Depth.m", "survival": "size + Depth.m"}
    keys = {
        "environments": {"stress": {"years": 2017}},
        "model": {"structure": {"survival": "separate"}},
    }
    fit = fitted(tmp_path, rows.rename(columns={"Depth": "Depth.m"}), terms, **keys)
    other = smf.logit("alive ~ 0 + C(date) + z:C(date) + Depth", for_statsmodels(rows)).fit(disp=0)
    own = coefficients(fit, "survival", "stress")["estimate"]
    names = ["C(date)[2017]", "z:C(date)[2017]", "Depth"]
    assert own[["intercept", "size", "Depth.m"]].tolist() == pytest.approx(
        other.params[names].tolist()
    )
    normal, stress = (
        coefficients(fit, "growth", name)["estimate"] for name in ("normal", "stress")
    )
    assert normal["size:Treatment[heated]"] == stress["size:Treatment[heated]"]
    assert normal["Depth.m"] != stress["Depth.m"]
    assert "Depth.m" in set(fit.table("sensitivity")["term"])


def test_fission_has_its_formula_too(tmp_path):
    rng, rows = np.random.default_rng(3), simulated(500).reset_index(names="colony")
    splits = (rows["fate"] == "alive") & (rng.random(len(rows)) < expit(-0.1 * rows["Depth"]))
    first, later = (
        rows.assign(date=year, size=rows[size])
        for year, size in {2016: "size", 2017: "size_next"}.items()
    )
    later["size"] /= 1 + 1.5 * splits
    pieces = later[splits].assign(
        parent=lambda own: own["colony"], colony=lambda own: own["colony"] + 1000
    )
    long = pd.concat([first.assign(fate="alive"), later, pieces.astype({"parent": str})])
    fit = fitted(
        tmp_path,
        long.drop(columns=["size_next", "date_next"]).to_csv(index=False),
        {"fission": "size + Depth"},
    )
    data = for_statsmodels(rows).assign(split=splits * 1).query("alive == 1")
    own = coefficients(fit, "fission")["estimate"][["intercept", "size", "Depth"]]
    assert own.tolist() == pytest.approx(
        smf.logit("split ~ z + Depth", data).fit(disp=0).params.tolist()
    )


def test_a_kernel_at_chosen_covariates_is_that_of_the_plain_lines_there(tmp_path):
    fit = fitted(tmp_path, at={"depth": 10, "Treatment": "Heated"})
    params, form = dict(fit.rates.parameters["normal"]), fit.rates.form
    params["survival.intercept"] += 10 * params["survival.Depth"]
    params["growth.intercept"] += params["growth.Treatment[heated]"]
    params["growth.size"] += params["growth.size:Treatment[heated]"]
    plain = life_cycle(type(form)(form.mesh, form.growth_fitted_on, form.recruit_sizes))
    assert pytest.approx(build_kernel(plain, params).K, abs=1e-12) == fit.kernel().K
    # A year's covariates take the place of the study's.
    elsewhere = fitted(tmp_path, at={"Depth": 30, "Treatment": "control"})
    there = fit.draws.params({"Depth": 30, "Treatment": "control"}, 0)
    assert pytest.approx(elsewhere.kernel().K) == build_kernel(life_cycle(form), there).K
    assert "covariate_beyond_census" in checks(elsewhere.rates.notes) - checks(fit.rates.notes)


def test_by_default_the_rates_are_averaged_over_the_last_censuss_colonies(tmp_path):
    last = simulated(year=2017, seed=2).query("Depth < 12 and Treatment != 'shaded'")
    rows = pd.concat([simulated(), last])
    fit, data = fitted(tmp_path, rows, model={"bins": 200}), for_statsmodels(rows)
    kernel, colonies = fit.kernel(), last[last["fate"] == "alive"]
    z = np.log(kernel.area_cm2)
    state = np.searchsorted(z, 3.5)
    there, column = colonies.assign(z=z[state]), kernel.P[:, state]
    survival = smf.logit("alive ~ z + Depth", data).fit(disp=0).predict(there)
    assert column.sum() == pytest.approx(survival.mean(), abs=3e-4)
    means, params = (
        smf.ols("later ~ z * Treatment", data).fit().predict(there),
        fit.rates.parameters["normal"],
    )
    sd = np.exp(params["growth_spread.intercept"] + params["growth_spread.size"] * z[state])
    assert np.average(z, weights=column) == pytest.approx(means.mean(), abs=1e-6)
    assert np.cov(z, aweights=column, ddof=0) == pytest.approx(sd**2 + means.var(ddof=0), rel=0.005)


def test_a_covariates_effect_is_a_years_though_visits_are_three_years_apart(tmp_path):
    fit = fitted(tmp_path, simulated(3000, years=3), {"growth": "size + Treatment"})
    own = coefficients(fit, "growth")["estimate"]
    # The plain annualised effect is −0.3 × (1 + 0.87 + 0.87²) ÷ 3 = −0.263.
    assert own["Treatment[heated]"] == pytest.approx(-0.3, abs=0.02)
    assert own["intercept"] + 3.5 * own["size"] == pytest.approx(0.6 + 0.87 * 3.5, abs=0.03)


def test_a_covariate_that_does_not_vary_is_left_out_with_a_warning(tmp_path):
    rows = simulated().assign(Depth=5, Treatment="control")
    fit = fitted(tmp_path, rows)
    assert growth_rate(fit) == pytest.approx(growth_rate(fitted(tmp_path, rows, {})))
    assert [note.check for note in fit.rates.notes].count("term_left_out") == 2


def test_decimal_commas_are_read(tmp_path):
    text = simulated().to_csv(sep=";", decimal=",", index=False)
    fit = fitted(tmp_path, text, census={"layout": "transitions"})
    assert growth_rate(fit) == pytest.approx(growth_rate(fitted(tmp_path)))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("", "line 7.*Depth is missing"),
        ("5 m", "line 7.*'5 m', is not a plain"),
        ("1,200", "plain"),
    ],
)
def test_a_cell_that_cannot_be_used_is_named_and_drops_no_colony(tmp_path, cell, message):
    rows = simulated(40).astype({"Depth": str})
    rows.loc[5, "Depth"] = cell
    with pytest.raises(coralcast.InputError, match=message):
        census_of(tmp_path, rows, model={"terms": TERMS})


@pytest.mark.parametrize(
    ("terms", "at", "message"),
    [
        ({"survival": "size +"}, {}, "a name is missing"),
        ({"survival": "alive ~ size"}, {}, "is not a name"),
        ({"survival": "Depth^0.5"}, {}, "power"),
        ({"survival": "size + log(Depth)"}, {}, r"log\(Depth\)"),
        ({"survival": "a*b*c*d*e*f"}, {}, "over 32 terms"),
        ({"growth": "Depth"}, {}, "Add `size`"),
        (TERMS, {"Dept": 3}, "Did you mean 'Depth'"),
        (TERMS, {"Depth": "deep"}, "Depth is a number"),
        (TERMS, {"Treatment": "hot"}, "control, heated, shaded"),
    ],
)
def test_formulas_and_values_that_mean_nothing_are_refused(tmp_path, terms, at, message):
    with pytest.raises(coralcast.InputError, match=message):
        census_of(tmp_path, simulated(40), model={"terms": terms}, projection={"at": at})


def test_heat_by_degree_reaches_a_large_class_beside_an_environment_chosen_by_where(tmp_path):
    rows = simulated_intervals(colonies=200).reset_index(drop=True)
    rows["Shade"] = np.where(rows.index % 3, "no", "yes")
    stress = {"like": "normal", "multiply": {"survival": 0.5}}
    fit = fit_of(
        tmp_path,
        rows,
        climate=heated_climate(tmp_path),
        environments={"stress": stress, "shaded": {"where": {"Shade": "yes"}}},
        model={"bins": 30, "large_class": 100, "structure": {"survival": "shared_slope"}},
        uncertainty={"resamples": 40},
        projection={"by_degree": True},
    )
    draws, model = fit.heat.draws, life_cycle(fit.heat.form)
    known = fit.population.dated.query("fate in ['survived', 'died']")
    data = known.assign(z=np.log(known["area_cm2"]), alive=(known["fate"] == "survived") * 1)
    data["shaded"] = data["environment"] == "shaded"
    other = smf.logit("alive ~ shaded + z + dhw_max", data.query("area_cm2 <= 100")).fit(disp=0)
    assert draws.at("shaded")["survival.dhw"][0] == pytest.approx(other.params["dhw_max"])

    def survival_of_large(environment, dhw):
        params = draws.params({"environment": environment, "dhw": dhw}, 0)
        return build_kernel(model, params).P[:, -1].sum()

    large = data.query("area_cm2 > 100 and not shaded")
    by_heat = {dhw: survival_of_large("normal", dhw) for dhw in large["dhw_max"].unique()}
    assert large["dhw_max"].map(by_heat).mean() == pytest.approx(large["alive"].mean())
    cool, hot = (1 / (1 / survival_of_large("normal", dhw) - 1) for dhw in (0, 10))
    assert np.log(hot / cool) == pytest.approx(10 * other.params["dhw_max"])
    assert survival_of_large("stress", 8) == pytest.approx(survival_of_large("normal", 8) / 2)
