import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import coralcast
from coralcast.ipm.life_cycle import background_survival, fission_chance
from tests.support import checks, fit_of, growth_rate, simulated_transitions
from tests.verification.corals import census_from, fit_from, truth_of

QUICK = {"resamples": 40}


def test_fission_matches_statsmodels():
    shapes = dict.fromkeys(["fission", "pieces", "piece_size"], "separate")
    census = census_from(truth_of(colonies=2000), model={"structure": shapes})
    params = coralcast.fit(census).rates.parameters["stress"]
    rows = census.transitions.query("environment == 'stress'")
    rows = rows.assign(z=np.log(rows["area_cm2"]), split=(rows["fate"] == "split") * 1)
    expected = {
        "fission": smf.logit("split ~ z", rows.query("fate in ['survived', 'split']")).fit(
            disp=False
        ),
        "pieces": smf.poisson("pieces ~ z", rows.query("fate == 'split'")).fit(disp=False),
        "piece_size": smf.ols("np.log(area_next_cm2) ~ z", rows.query("fate == 'piece'")).fit(),
    }
    for rate, fit in expected.items():
        assert [params[f"{rate}.intercept"], params[f"{rate}.size"]] == pytest.approx(
            fit.params.tolist()
        )


def test_survivors_are_shared_between_p_and_h_and_a_multiplier_scales_fission():
    made = {"like": "normal", "multiply": {"fission": 0.5}}
    fit = fit_from(
        truth_of(colonies=1000), environments={"stress": {"years": 2011}, "gentle": made}
    )
    kernel, params = fit.kernel(), fit.rates.parameters["normal"]
    z = np.log(kernel.area_cm2)
    survival = background_survival(fit.rates.form)(params, z)
    fission = fission_chance(fit.rates.form)(params, z)
    assert fission.max() > 0.1
    assert kernel.P.sum(axis=0) == pytest.approx(survival * (1 - fission))
    assert kernel.H.sum(axis=0) == pytest.approx(survival * fission * kernel.pieces)
    assert kernel.pieces.min() >= 2
    assert pytest.approx(kernel.H / 2) == fit.kernel("gentle").H


def test_fission_creates_no_area_at_small_sizes():
    # These pieces add up to more than a colony of under about 16 cm² would have grown to.
    rates = {
        "piece_size": {"intercept": 0.6, "size": 0.6},
        "fission": {"intercept": -1.5, "size": 0},
    }
    fit = fit_from(truth_of(colonies=5000, rates=rates))
    kernel = fit.kernel()
    z = np.log(kernel.area_cm2)
    in_pieces = np.exp(0.7 + 0.04 * z + 0.6 + 0.6 * z + np.exp(-0.6) ** 2 / 2)
    grown = np.exp(0.6 + 0.9 * z + np.exp(-0.7 - 0.08 * z) ** 2 / 2)
    crossing = z[in_pieces > grown].max()
    assert not kernel.H[:, z < crossing - 0.4].any()
    assert kernel.H[:, z > crossing + 0.4].any(axis=0).all()
    assert "fission_limited" in checks(fit.rates.notes)


def test_the_large_class_is_plain_proportions_and_means():
    census = census_from(truth_of(colonies=3000), model={"large_class": {"steady": 400}})
    fit = coralcast.fit(census)
    every = census.transitions.query("area_cm2 > 400")
    rows = every.query("environment == 'stress'")
    count = rows["fate"].value_counts()
    whole = rows.query("fate == 'survived'")["area_next_cm2"]
    expected = {
        "large.survival": 1 - count["died"] / (count["died"] + count["survived"] + count["split"]),
        "large.fission": count["split"] / (count["survived"] + count["split"]),
        "large.shrinkage": (whole <= 400).mean(),
        "large.pieces": count["piece"] / count["split"],
        "large_piece_size.mean": np.log(every.query("fate == 'piece'")["area_next_cm2"]).mean(),
    }
    params = fit.rates.parameters["stress"]
    assert {name: params[name] for name in expected} == pytest.approx(expected)
    kernel = fit.kernel("stress")
    assert kernel.area_cm2[-2] < 400
    assert kernel.area_cm2[-1] == pytest.approx(every.query("fate != 'piece'")["area_cm2"].mean())
    assert (kernel.P + kernel.H / kernel.pieces)[:, -1].sum() == pytest.approx(
        expected["large.survival"]
    )


def test_lambda_is_given_for_other_thresholds_and_for_none():
    truth = truth_of(colonies=600)
    fit = fit_from(truth, model={"large_class": 400})
    trials = fit.table("large_class").query("environment == 'normal'")
    assert len(trials) == 8
    assert trials.query("used")[["threshold_cm2", "lambda"]].iloc[0].tolist() == pytest.approx(
        [400, growth_rate(fit)]
    )
    assert trials["lambda"].iloc[-1] == pytest.approx(growth_rate(fit_from(truth)))


def test_the_threshold_can_be_where_the_growth_lines_cross():
    # 0.6 + 0.9z and 1.2 + 0.8z cross at z = 6.
    truth = truth_of(colonies=8000, stress={"growth": {"intercept": 1.2, "size": 0.8}})
    assert fit_from(
        truth, model={"large_class": "intersection", "bins": 30}
    ).rates.form.mesh.top == pytest.approx(6, abs=0.2)


@pytest.mark.parametrize("wanted", ["intersection", 1e6, 0.01])
def test_a_large_class_that_the_data_cannot_bear_is_left_out_and_flagged(wanted):
    fit = fit_from(truth_of(colonies=2000), model={"large_class": wanted, "bins": 30})
    assert fit.rates.form.large_class is None
    assert "no_large_class" in checks(fit.rates.notes)


def test_large_colonies_that_never_died_are_not_immortal(tmp_path):
    rows = simulated_transitions()
    giants = pd.DataFrame({"size": np.arange(1000.0, 1009), "size_next": 1100.0, "fate": "alive"})
    rows = pd.concat([rows.query("not size > 500"), giants.assign(taxon="Alpha", date=2016)])
    fit = fit_of(tmp_path, rows, model={"large_class": 900}, uncertainty=QUICK)
    assert fit.rates.parameters["normal"]["large.survival"] == pytest.approx(9.5 / 10)
    assert fit.table("lambda").notna().all(axis=None)


def test_a_long_stress_interval_is_noted():
    fit = fit_from(
        truth_of(colonies=400, apart="3 years"), environments={"stress": {"years": 2013}}
    )
    assert {"long_stress_interval", "long_interval_adjusted"} <= checks(fit.rates.notes)


EXTREMES = {
    "nobody died": ({"survival": {"intercept": 30, "size": 0}}, "separation"),
    "nobody split": ({"fission": {"intercept": -30, "size": 0}}, "no_fission"),
    "everybody split": ({"fission": {"intercept": 1.5, "size": 0}}, None),
    "nobody recruited": ({"recruitment": {"settlement": 0}}, "no_recruits"),
}
OPTIONS = [
    ("1 year", {}, {}),
    ("16 months", {"large_class": 150, "random_effects": "plot"}, {"method": "jackknife"}),
    ("5 years", {"large_class": 200}, {"unit": "plot"}),
    ("16 months", {"intervals": "rescaled"}, {}),
]


@pytest.mark.parametrize("extreme", EXTREMES)
@pytest.mark.parametrize(("apart", "model", "uncertainty"), OPTIONS)
@pytest.mark.slow
def test_extreme_groups_get_flagged_answers_with_no_nan(extreme, apart, model, uncertainty):
    rates, flag = EXTREMES[extreme]
    truth = truth_of(colonies=60, rates=rates, apart=apart)
    census = census_from(
        truth,
        environments={"stress": {"years": truth.visits[1].day.year}},
        model=model | {"bins": 30},
        uncertainty=uncertainty | {"resamples": 40},
        projection={"trajectories": 40, "until": 2040},
    )
    if not census.groups:
        assert extreme == "everybody split"
        assert "stayed whole" in census.summary["skipped"][0]
        return
    fit = coralcast.fit(census)
    assert flag is None or flag in checks(fit.rates.notes)
    for name in ("lambda", "sensitivity", "ltre", "ltre_total", "by_size"):
        assert fit.table(name).notna().all(axis=None), name
    assert fit.table("eigen_analysis").query("measure != 'damping_ratio'").notna().all(axis=None)
    projected = coralcast.project(fit)
    cover = projected.cover.drop(columns=projected.cover.filter(like="_percent").columns)
    for table in (cover, projected.stochastic_growth, projected.size_structure):
        assert table.notna().all(axis=None)
