"""The table of effects, and λ at each value of a covariate."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import linalg, stats

import coralcast
from tests.experiment import experiment
from tests.fitting.test_formulas import for_statsmodels, simulated
from tests.heated import heated_climate, simulated_intervals
from tests.support import census_of, checks, fit_of, growth_rate
from tests.verification.treatments import TERMS, called_significant

COLUMNS = ["estimate", "std_error", "lower", "upper", "p"]
HEATED = "Treatment[heated]"


def fitted(folder, rows, terms=TERMS, model=None, resamples=0, **keys):
    model = {"bins": 30, "terms": terms, "year_effects": False} | (model or {})
    return fit_of(folder, rows, model=model, uncertainty={"resamples": resamples}, **keys)


def effects_of(fit):
    return fit.table("effects").set_index(["rate", "term"]).sort_index()


def as_ours(other):
    table = pd.concat([other.params, other.bse, other.conf_int(), other.pvalues], axis=1)
    table.index = [
        name.replace("[T.", "[").replace("Intercept", "intercept").replace("z", "size")
        for name in table.index
    ]
    return table.set_axis(COLUMNS, axis=1)


def test_each_effect_error_and_test_is_statsmodels(tmp_path):
    rows = pd.concat([simulated(), simulated(year=2017, seed=2)])
    formula = "size * Treatment + Depth"
    keys = {"environments": {"stress": {"years": 2017}}, "reference": {"Treatment": "Heated"}}
    model = {"structure": {"survival": "separate", "growth": "shared_slope"}}
    ours = effects_of(
        fitted(tmp_path, rows, {"survival": formula, "growth": formula}, model, **keys)
    )
    data = for_statsmodels(rows).assign(environment=np.where(rows["date"] == 2017, "stress", "a"))
    data["Treatment"] = pd.Categorical(data["Treatment"], ["heated", "control", "shaded"])
    expected = {
        "survival": smf.logit("alive ~ z * Treatment + Depth + z * environment", data).fit(disp=0),
        "growth": smf.ols("later ~ z * Treatment + Depth + environment", data).fit(),
    }
    for rate, other in expected.items():
        own, theirs = ours.loc[rate, COLUMNS], as_ours(other).sort_index()
        pd.testing.assert_frame_equal(own, theirs, check_names=False, atol=1e-7)
    assert set(ours["tested_against"]) == {"colonies"}


def test_known_effects_of_a_number_a_category_and_their_product_are_recovered(tmp_path):
    rows = simulated(4000)
    rows["size_next"] *= np.exp(0.02 * rows["Depth"] * (rows["Treatment"] == "shaded"))
    terms = {"survival": "size + Depth", "growth": "size + Treatment * Depth"}
    ours = effects_of(fitted(tmp_path, rows, terms))
    truth = {
        ("survival", "Depth"): 0.12,
        ("growth", HEATED): -0.3,
        ("growth", "Treatment[shaded]:Depth"): 0.02,
    }
    for term, value in truth.items():
        assert abs(ours.loc[term, "estimate"] - value) < 3 * ours.loc[term, "std_error"]
        assert ours.loc[term, "p"] < 1e-6


def test_a_plots_treatment_has_the_sandwich_as_its_definition_gives_it(tmp_path):
    rows = experiment(1)
    own = effects_of(fitted(tmp_path, rows)).loc["growth", HEATED]
    data = for_statsmodels(rows).dropna(subset=["z", "later"])
    other = smf.ols("later ~ Treatment + z", data).fit()
    design, residuals = other.model.exog, other.resid.to_numpy()
    pull = np.linalg.pinv(design)[1]
    leaving = np.eye(len(data)) - design @ np.linalg.pinv(design)
    plots = [np.flatnonzero(data["plot"] == name) for name in data["plot"].unique()]
    pulls = [np.linalg.inv(linalg.sqrtm(leaving[np.ix_(at, at)])) @ pull[at] for at in plots]
    error = np.linalg.norm([each @ residuals[at] for each, at in zip(pulls, plots, strict=True)])
    through = np.array([each @ leaving[at] for each, at in zip(pulls, plots, strict=True)])
    values = np.linalg.eigvalsh(through @ through.T)
    freedom = values.sum() ** 2 / (values**2).sum()
    p = 2 * stats.t.sf(abs(other.params.iloc[1]) / error, freedom)
    assert error > other.bse.iloc[1]
    assert own[["std_error", "df", "p"]].tolist() == pytest.approx([error, freedom, p])
    assert own["tested_against"] == "plots"


def test_a_random_effect_gives_the_mixed_models_error(tmp_path):
    rows, model = experiment(2, 12), {"structure": {"growth": {"random_effects": ["plot"]}}}
    own = effects_of(fitted(tmp_path, rows, {"growth": "size + Treatment"}, model)).loc["growth"]
    data = for_statsmodels(rows).dropna(subset=["z", "later"])
    other = as_ours(smf.mixedlm("later ~ z + Treatment", data, groups="plot").fit(reml=False))
    expected = other.loc[own.index, COLUMNS[:2]]
    # statsmodels' errors allow for the variances being estimated, and lme4's, like ours, do not.
    pd.testing.assert_frame_equal(own[COLUMNS[:2]], expected, check_names=False, rtol=1e-2)
    assert own.loc[HEATED, "df"] == pytest.approx(10, rel=0.15)


@pytest.mark.parametrize("place", ["plot", "site"])
def test_a_treatment_of_one_place_has_no_test_but_the_place_itself_has(tmp_path, place):
    rows = experiment(3, 2, 80).rename(columns={"plot": place})
    fit = fitted(tmp_path, rows, resamples=40)
    with pytest.warns(coralcast.CoralcastWarning, match=f"belongs to whole {place}s"):
        untested = effects_of(fit).xs(HEATED, level="term")
    assert untested["p"].isna().all()
    assert fit.table("covariate_contrasts")["lower"].isna().all()
    own = effects_of(fitted(tmp_path, rows, {"survival": f"size + {place}"})).loc["survival"]
    data = for_statsmodels(rows.query("fate != 'recruit'"))
    other = smf.logit("alive ~ z + Treatment", data).fit(disp=0)
    assert own.loc[f"{place}[P2]", "p"] == pytest.approx(other.pvalues.iloc[1])


def test_a_years_covariate_is_as_uncertain_as_the_years_own_means_make_it(tmp_path):
    rng, years = np.random.default_rng(1), np.arange(2001, 2021)
    dhw, luck = rng.uniform(0, 8, len(years)), rng.normal(0, 0.15, len(years))
    rows = pd.concat(
        simulated(100, year, year).assign(DHW=heat, luck=own)
        for year, heat, own in zip(years, dhw, luck, strict=True)
    )
    rows["size_next"] *= np.exp(rows["luck"])
    fit = fitted(tmp_path, rows, {"growth": "size + DHW"}, {"year_effects": True})
    own, data = effects_of(fit).loc["growth", "DHW"], for_statsmodels(rows)
    means = (data["later"] - 0.87 * data["z"]).groupby(data["date"]).mean()
    assert own["tested_against"] == "years"
    assert own["std_error"] == pytest.approx(
        sm.OLS(means, sm.add_constant(dhw)).fit().bse.iloc[1], rel=0.12
    )


@pytest.mark.slow
def test_a_treatment_that_does_nothing_to_whole_plots_is_seldom_significant():
    def share(**design):
        calls = [called_significant(seed, resamples=100, **design) for seed in range(15)]
        return pd.DataFrame(calls).to_numpy(float).mean()

    assert share() <= 0.1 < 0.2 < share(named=False)


def test_recruitments_terms_are_those_of_a_poisson_regression_on_the_plots(tmp_path):
    rows = experiment(4, 10, effect=(0, 0, -1), sds=(0, 0, 0))
    rows["Depth"] = rows["plot"].str[1:].astype(int) ** 0.5
    fit = fitted(tmp_path, rows.drop(columns="plot"), {"recruitment": "Treatment + Depth"})
    parts = {"n": rows["fate"] == "recruit", "cover": rows["size"] * (rows["fate"] == "alive")}
    plots = rows.assign(**parts).groupby(["Treatment", "Depth"])[["n", "cover"]].sum().reset_index()
    other = smf.poisson("n ~ Treatment + Depth", plots, exposure=plots["cover"]).fit(disp=0)
    pd.testing.assert_frame_equal(
        effects_of(fit).loc["recruitment", COLUMNS], as_ours(other).sort_index(), check_names=False
    )
    at = {"at": {"Treatment": "heated", "Depth": 2}}
    there = fitted(tmp_path, rows, {"recruitment": "Treatment + Depth"}, projection=at).kernel()
    lives = there.P.sum(axis=0)
    expected = np.exp(other.params @ [1, 1, 2]) * there.area_cm2 * lives
    assert there.F.sum(axis=0) == pytest.approx(expected)


def test_a_level_with_no_recruits_has_a_finite_effect_and_a_warning(tmp_path):
    rows = experiment(4).query("not (fate == 'recruit' and Treatment == 'heated')")
    fit = fitted(tmp_path, rows, model={"year_effects": True}, resamples=40)
    assert -6 < effects_of(fit).loc[("recruitment", HEATED), "estimate"] < -2
    assert "separation" in checks(fit.rates.notes)
    assert np.isfinite(fit.table("lambda_by_covariate")[["lower", "upper"]]).all(axis=None)


def test_the_spread_of_growth_has_its_formula(tmp_path):
    rows, rng = simulated(3000), np.random.default_rng(2)
    rows["size_next"] *= np.exp(rng.normal(0, 0.4, len(rows)) * (rows["Treatment"] == "heated"))
    terms = {"growth": "size + Treatment", "growth_spread": "Treatment"}
    for treatment, sd in {"control": 0.3, "heated": 0.5}.items():
        at = {"at": {"Treatment": treatment}}
        kernel = fitted(tmp_path, rows, terms, {"bins": 100}, projection=at).kernel()
        sizes, column = np.log(kernel.area_cm2), kernel.P[:, 50]
        assert np.sqrt(np.cov(sizes, aweights=column, ddof=0)) == pytest.approx(sd, rel=0.07)


def test_lambda_at_a_value_is_that_of_a_study_set_there(tmp_path):
    rows, terms = simulated(), {"survival": "size + Depth", "growth": "size * Treatment"}
    fit = fitted(tmp_path, rows, terms, resamples=40)
    table = fit.table("lambda_by_covariate").set_index(["covariate", "level"])["lambda"]
    deepest = f"{rows['Depth'].max():g}"
    for header, value in (("Treatment", "heated"), ("Depth", deepest)):
        there = fitted(tmp_path, rows, terms, projection={"at": {header: value}})
        assert table[header, value] == pytest.approx(growth_rate(there), abs=1e-4)
    contrasts = fit.table("covariate_contrasts").set_index(["level", "reference"])
    own = contrasts.loc["heated", "control"]
    assert own["difference"] == pytest.approx(table["Treatment"].diff()["heated"])
    assert own["lower"] < own["difference"] < own["upper"] < 0
    assert contrasts.loc[(deepest, f"{rows['Depth'].min():g}"), "lower"] > 0


@pytest.mark.parametrize(
    ("terms", "keys", "message"),
    [
        ({"survival": "size + Depth + Feet"}, {}, "survival.*Feet cannot be told apart from Depth"),
        ({"growth": "size + Treatment + plot"}, {}, "plot cannot be told apart from Treatment"),
        (
            {"growth": "size + Treatment"},
            {"environments": {"stress": {"where": {"Treatment": "heated"}}}},
            "Treatment cannot be told apart from the environments",
        ),
        ({"recruitment": "size + Depth"}, {}, "headers alone"),
        ({"recruitment": "Score"}, {}, r"line \d+.*the Score is missing"),
        (TERMS, {"reference": {"Treatment": "control"}}, "no Treatment 'control'.*ambient"),
        ({"survival": "size + Depth"}, {"reference": {"Depth": 3}}, "Depth is a number"),
    ],
)
def test_terms_that_cannot_be_fitted_are_refused_by_name(tmp_path, terms, keys, message):
    rows = experiment(5).assign(Depth=lambda own: own.index % 9, Score=lambda own: own["size"] % 5)
    with pytest.raises(coralcast.InputError, match=message):
        census_of(tmp_path, rows.assign(Feet=rows["Depth"] * 3.25), model={"terms": terms}, **keys)


def test_a_plots_covariate_is_tested_against_plots_however_the_sheet_shows_it(tmp_path):
    rows, growth = experiment(6).query("fate != 'recruit'"), {"growth": "size + Treatment"}
    plain = effects_of(fitted(tmp_path, rows, growth)).loc["growth", HEATED]

    rows[["plot", "Treatment"]].drop_duplicates().to_csv(
        tanks := tmp_path / "tanks.csv", header=["Tank", "Treatment"], index=False
    )
    sheet = rows.rename(columns={"plot": "Tank"}).assign(Tag=range(len(rows)))
    for own, census in (
        (sheet.drop(columns="Treatment"), {"join": [{"path": str(tanks), "by": "Tank"}]}),
        (sheet, {"columns": {"colony": ["Tank", "Tag"]}}),
    ):
        found = effects_of(fitted(tmp_path, own, growth, census=census)).loc["growth", HEATED]
        assert found[COLUMNS].tolist() == pytest.approx(plain[COLUMNS].tolist())

    depth = rows["plot"].str[1:].astype(int) + np.resize([-0.2, 0, 0.2], len(rows))
    mistyped = rows.assign(Depth=depth, Treatment=["heated", *rows["Treatment"][1:]])
    found = effects_of(fitted(tmp_path, mistyped, {"growth": "size + Treatment + Depth"}))
    assert found.loc["growth"].loc[[HEATED, "Depth"], "tested_against"].tolist() == ["plots"] * 2
    with pytest.warns(coralcast.CoralcastWarning, match="name their column as `plot`"):
        effects_of(fitted(tmp_path, sheet, growth))


def test_a_sites_temperature_is_tested_against_sites_though_it_changes_by_year(tmp_path):
    rows = pd.concat(experiment(year, 4, year=year).assign(Temp=year / 10) for year in (2020, 2021))
    rows = rows.rename(columns={"plot": "site"})
    rows["Temp"] += rows["site"].str[1:].astype(int)
    found = effects_of(fitted(tmp_path, rows, {"growth": "size + Temp"}, {"year_effects": True}))
    assert found.loc[("growth", "Temp"), "tested_against"] == "sites"


def test_where_a_number_has_its_zero_changes_no_test(tmp_path):
    rows = pd.concat(experiment(year, 6, year=year) for year in range(2016, 2021))
    rows["Lat"], terms = rows["plot"].str[1:].astype(int) / 50, "size + Year + Year^2 + Lat + Lat^2"

    def tests(year, latitude):
        own = rows.assign(Year=rows["date"] - year, Lat=rows["Lat"] + latitude)
        found = effects_of(fitted(tmp_path, own, {"survival": terms}, {"year_effects": True}))
        return found.loc["survival"].loc[["Year^2", "Lat^2"], "p"].tolist()

    assert tests(0, 23) == pytest.approx(tests(2018, 0), rel=1e-3)


def test_in_a_long_sheet_recruits_meet_the_heat_of_their_intervals_start(tmp_path):
    heat = {2020: 0, 2021: 6, 2022: 1, 2023: 7}
    rows = pd.concat(experiment(year, year=year) for year in (2020, 2021, 2022))
    rows = rows.reset_index(drop=True).reset_index(names="colony")
    first = rows.dropna(subset="size").assign(fate="alive")
    later = rows.assign(size=rows["size_next"], date=rows["date"] + 1)
    long = pd.concat([first, later]).drop(columns="size_next")
    found = [
        effects_of(fitted(tmp_path, each, {"recruitment": "Heat"})).loc["recruitment", "estimate"]
        for each in (
            rows.assign(Heat=rows["date"].map(heat)),
            long.assign(Heat=long["date"].map(heat)).to_csv(index=False),
        )
    ]
    assert found[1].tolist() == pytest.approx(found[0].tolist())


def test_recruitment_is_averaged_over_the_cover_and_not_over_the_colonies(tmp_path):
    rows = experiment(7, effect=(0, 0, 1), sds=(0, 0, 0))
    rows.loc[rows["Treatment"] == "heated", ["size", "size_next"]] /= 5
    kernel = fitted(tmp_path, rows, {"recruitment": "Treatment"}).kernel()
    parts = {"n": rows["fate"] == "recruit", "parents": rows["size"] * (rows["fate"] == "alive")}
    each = rows.assign(**parts).groupby("Treatment")[["n", "parents", "size_next"]].sum()
    per_cm2 = np.average(each["n"] / each["parents"], weights=each["size_next"])
    assert kernel.F.sum(axis=0) == pytest.approx(per_cm2 * kernel.area_cm2 * kernel.P.sum(axis=0))


def test_none_is_a_treatment(tmp_path):
    rows = experiment(1).replace({"Treatment": {"ambient": "None"}})
    assert ("growth", "Treatment[None]") in effects_of(fitted(tmp_path, rows)).index


def test_by_degree_the_effects_have_the_slopes_on_heat(tmp_path):
    keys = {"climate": heated_climate(tmp_path), "projection": {"by_degree": True}}
    fit = fitted(tmp_path, simulated_intervals(), {"survival": "size + dhw"}, resamples=40, **keys)
    slopes = fit.table("heat_slopes").set_index("rate")["slope"]
    assert effects_of(fit).xs("dhw", level="term")["estimate"].to_dict() == pytest.approx(
        slopes.to_dict()
    )
