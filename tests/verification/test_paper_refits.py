"""The rates that the shipped studies give, fitted again to their authors' tables."""

import numpy as np
import pandas as pd
import pytest

from coralcast.fitting.glm import Logistic, fit_weighted
from tests.papers import given_fit, params_of, saved
from tests.support import fit_of

PLAIN = {
    "growth_sd": "of_residuals",
    "recruitment": {"method": "given", "per_cm2": 0, "size_cm2": 40},
}


def terms(fit, rate, *names):
    return [params_of(fit)[f"{rate}.{name}"] for name in names]


@pytest.fixture(scope="module")
def sydney(shared):
    """Both censuses, with the 266-day interval made a year as the authors made it."""
    folder = shared / "data/precoda-2018"
    lines = (folder / "growth-Dec2011-Aug2012.txt").read_text().splitlines()[1:]
    first = (
        pd.DataFrame([line.split("\t")[-3:] for line in lines]).replace("NA", np.nan).astype(float)
    )
    first[1] = first[0] * (first[1] / first[0]) ** (365 / 266)
    second = pd.read_csv(folder / "growth-Dec2012-Dec2013.txt", sep="\t")
    rows = np.vstack([first, second.dropna(subset="2012")])
    return pd.DataFrame(rows, columns=["size", "size_next", "fate"]).astype({"fate": int})


def test_precodas_growth(tmp_path, sydney):
    fit = fit_of(tmp_path, sydney, model=PLAIN | {"transform": {"power": 1 / 6}})
    assert terms(fit, "growth", "intercept", "size") == pytest.approx(
        [0.232318, 0.908157], abs=1e-6
    )
    # Theirs divides by n − 2, of 65.
    sd = np.exp(params_of(fit)["growth_spread.intercept"])
    assert sd * np.sqrt(64 / 63) == pytest.approx(0.108312, abs=1e-6)


def test_precodas_survival_which_has_no_intercept(shared, sydney):
    older = pd.read_csv(shared / "data/precoda-2018/survival-size-Withers2000-Fairlight.csv")
    area_cm2 = np.concatenate([sydney["size"], older.iloc[:, :2].mean(axis=1)])
    lived = np.concatenate([sydney["fate"], older["survival"]]).astype(float)
    assert len(lived) == 456
    fitted = fit_weighted(area_cm2[:, None] ** (1 / 6), lived, np.ones((1, 456)), Logistic())
    assert fitted.coefficients.item() == pytest.approx(2.058435, abs=1e-6)


def test_precodas_chance_of_being_female(shared, tmp_path):
    rows = pd.read_csv(shared / "data/precoda-2018/sex-size-Madsenetal2014.txt", sep="\t")
    rows = rows.dropna().drop_duplicates()
    assert len(rows) == 80
    path = saved(tmp_path, "sex.csv", size=rows["colony_size"], outcome=rows["sex_category"] == 1)
    fit = given_fit({"fecundity": {"factors": {"female": {"file": path, "against": "area"}}}})
    assert terms(fit, "female", "intercept", "area") == pytest.approx(
        [1.622353, -0.0099198], abs=1e-6
    )


def test_madins_growth(shared, tmp_path):
    rows = pd.read_csv(shared / "data/madin-2012/hya_growth.txt", sep="\t")
    rows = rows[~((rows["Initial"].round() == 346) & (rows["Next"].round() == 142))]
    rows.columns = ["size", "size_next"]
    model = PLAIN | {"transform": "log10", "unit": "m2"}
    fit = fit_of(tmp_path, rows, {"zero_size": "dead"}, model=model)
    assert terms(fit, "growth", "intercept", "size") == pytest.approx([0.03228, 0.86289], abs=1e-5)
    # Theirs divides by n − 2, of 35.
    sd = np.exp(params_of(fit)["growth_spread.intercept"])
    assert sd * np.sqrt(34 / 33) == pytest.approx(0.1194, abs=5e-5)


@pytest.mark.parametrize(("metres", "gumbel"), [(0, [15.53, 7.80]), (4, [18.15, 9.15])])
def test_madins_shape_factor_and_thresholds(shared, tmp_path, metres, gumbel):
    folder = shared / "data/madin-2012"
    rows = pd.read_csv(folder / "lizard_csf.txt", sep="\t")
    rows = rows.query("species == 'hya' and distance <= 20 and area_cm_2 > 10**1.5")
    shapes = saved(tmp_path, "shapes.csv", size=rows["area_cm_2"], shape_factor=rows["csf"])
    speeds = {
        "path": str(folder / "yearly_max_water_speed.csv"),
        "columns": {"speed": "max_water_speed_m_s"},
        "keep": {"metres_from_crest": [metres]},
    }
    storms = {"shape_factor": {"file": shapes}, "threshold": {"file": speeds}}
    fit = given_fit({"storms": storms | {"substrate_mn_m2": 0.2912}})
    assert terms(fit, "shape_factor", "intercept", "slope") == pytest.approx(
        [1.6869, 0.5436], abs=5e-5
    )
    # Theirs divides by n, of 220.
    assert params_of(fit)["shape_factor.sd"] * np.sqrt(218 / 220) == pytest.approx(0.3827, abs=1e-4)
    assert terms(fit, "storms", "location", "scale") == pytest.approx(gumbel, abs=0.01)
