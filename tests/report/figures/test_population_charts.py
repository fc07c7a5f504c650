"""A population's figures hold its data and its model, in real units."""

import math

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import norm

from coralcast.intervals import UPPER, quantile
from coralcast.report.figures.catalogue import population_charts
from coralcast.report.figures.vital_rates import BAND_RESAMPLES, Population, survival
from tests.report.made_up import fitted, transitions, with_splits

LARGE = {"large_class": 100}


def charts_of(*fields):
    return {chart.name: chart for chart in population_charts(Population(*fields))}


def marks(chart, kind, series="normal"):
    return chart.table.query("mark == @kind and series == @series")


def curves(chart):
    """The mesh's, and then the large class's two ends."""
    line = marks(chart, "line")
    return line.iloc[:-2], line.iloc[-2:]


@pytest.fixture(scope="module")
def plain():
    halved = {"like": "normal", "multiply": {"survival": 0.5}}
    deadly = {"like": "normal", "multiply": {"survival": 0}}
    fields = fitted(transitions(), environments={"stress": halved, "deadly": deadly})
    return fields, charts_of(*fields)


@pytest.fixture(scope="module")
def rows():
    return with_splits(transitions(colonies=200))


@pytest.fixture(scope="module")
def large(rows):
    fields = fitted(rows, resamples=0, model=LARGE)
    return fields, charts_of(*fields)


def test_a_population_gets_its_fits_and_a_kernel_for_each_environment(plain):
    _, charts = plain
    assert list(charts) == [
        *("survival", "growth", "growth-spread", "recruit-sizes"),
        *("kernel", "elasticity", "stable-sizes"),
    ]
    assert [panel.title for panel in charts["kernel"].panels] == ["normal", "stress", "deadly"]
    assert [panel.title for panel in charts["elasticity"].panels] == ["normal", "stress"]
    assert "In deadly no colony survives" in charts["stable-sizes"].caption
    assert list(charts["stable-sizes"].legend) == ["census", "normal", "stress"]


@pytest.mark.parametrize(("environment", "multiplier"), [("normal", 1), ("stress", 0.5)])
def test_a_curve_is_given_at_real_sizes_with_its_band(plain, environment, multiplier):
    (_, fit, _, _), charts = plain
    line, band = (marks(charts["survival"], kind, environment) for kind in ("line", "band"))
    params = fit.parameters["normal"]
    logit = params["survival.intercept"] + params["survival.size"] * np.log(line["x"])
    assert len(line) > 20
    np.testing.assert_allclose(line["y"], multiplier * expit(logit), rtol=1e-6)
    np.testing.assert_allclose(band["x"], line["x"])
    assert (band["lower"] < band["upper"]).all()


def test_bands_are_the_limits_of_the_resamples_taken_one_at_a_time(plain):
    (_, _, draws, _), charts = plain
    every = [draws.params("normal", draw) for draw in range(1, len(draws))]
    band = marks(charts["survival"], "band")
    chances = [
        expit(each["survival.intercept"] + each["survival.size"] * np.log(band["x"]))
        for each in every
    ]
    np.testing.assert_allclose(band["upper"], quantile(np.array(chances), UPPER), rtol=1e-6)
    band = marks(charts["recruit-sizes"], "band", "model")
    edges = [-np.inf, *np.log(band["x"].unique())[1:-1], np.inf]
    shares = [
        np.diff(norm.cdf(edges, each["recruit_size.mean"], each["recruit_size.sd"]))
        for each in every
    ]
    np.testing.assert_allclose(band["upper"][::2], quantile(np.array(shares), UPPER), atol=1e-9)


def test_the_points_are_the_colonies(plain):
    (rows, *_), charts = plain
    survivors, points = rows.query("fate == 'survived'"), marks(charts["growth"], "point")
    np.testing.assert_allclose(points[["x", "y"]], survivors[["area_cm2", "area_next_cm2"]])
    ticks = marks(charts["survival"], "tick")
    np.testing.assert_allclose(ticks.query("y == 0")["x"], rows.query("fate == 'died'")["area_cm2"])


def test_data_over_two_years_are_shown_per_year_and_what_is_lacking_is_left_out():
    rows = transitions(colonies=20, recruits=0, years=2.0)
    charts, alive = charts_of(*fitted(rows, resamples=0)), rows.query("fate == 'survived'")
    np.testing.assert_allclose(marks(charts["survival"], "point")["y"], math.sqrt(len(alive) / 20))
    halfway = np.sqrt(alive["area_cm2"] * alive["area_next_cm2"])
    np.testing.assert_allclose(marks(charts["growth"], "point")["y"], halfway)
    assert "Visits were 2 years apart" in charts["growth"].caption
    assert "recruit-sizes" not in charts
    assert not any("95%" in chart.caption for chart in charts.values())


def test_rescaled_points_are_the_ones_that_were_fitted():
    rows = transitions(recruits=0, years=1.25)
    growth = charts_of(*fitted(rows, resamples=0, model={"intervals": "rescaled"}))["growth"]
    alive = rows.query("fate == 'survived'")
    advanced = alive["area_cm2"] + (alive["area_next_cm2"] - alive["area_cm2"]).mean() / 5
    np.testing.assert_allclose(marks(growth, "point")["x"], advanced)
    assert "first sizes are advanced" in growth.caption


@pytest.mark.parametrize(
    ("method", "words"),
    [("bootstrap", f"from {BAND_RESAMPLES} of the resamples"), ("jackknife", "can pass 0% or")],
)
def test_a_caption_says_how_its_bands_were_made(method, words):
    (chart,) = survival(Population(*fitted(transitions(), BAND_RESAMPLES + 1, method)))
    assert words in chart.caption


def test_the_mesh_ends_where_the_large_class_begins(rows, large):
    _, charts = large
    on_mesh, above = curves(charts["survival"])
    assert [on_mesh["x"].iloc[-1], above["x"].iloc[0]] == pytest.approx([100, 100])
    fates = rows.query("area_cm2 > 100 and fate != 'piece'")["fate"]
    np.testing.assert_allclose(above["y"], (fates != "died").mean())
    for name in ("survival", "fission", "pieces", "piece-sizes", "large-class"):
        assert "The large class, above 100 cm², is shaded." in charts[name].caption


def test_a_large_survivor_splits_and_stays_large_as_the_census_found(rows, large):
    _, charts = large
    own = rows.query("area_cm2 > 100 and fate in ['survived', 'split']")
    np.testing.assert_allclose(curves(charts["fission"])[1]["y"], (own["fate"] == "split").mean())
    stayed = (own["fate"] == "survived") & (own["area_next_cm2"] > 100)
    np.testing.assert_allclose(curves(charts["large-class"])[1]["y"], stayed.mean())


def test_pieces_are_three_fifths(large):
    _, charts = large
    np.testing.assert_allclose(marks(charts["pieces"], "line")["y"], 3, rtol=1e-6)
    on_mesh, _ = curves(charts["piece-sizes"])
    np.testing.assert_allclose(on_mesh["y"] / on_mesh["x"], 0.2, rtol=0.25)


def test_fission_is_drawn_where_only_large_colonies_split(rows):
    small = rows["fate"].isin(["split", "piece"]) & (rows["area_cm2"] <= 100)
    on_mesh, above = curves(charts_of(*fitted(rows[~small], resamples=0, model=LARGE))["fission"])
    assert on_mesh["y"].max() == 0 < above["y"].min()


def test_the_cells_of_elasticity_add_up_to_one(large):
    table = large[1]["elasticity"].table
    assert list(table) == ["environment", "area_cm2", "area_next_cm2", "elasticity"]
    assert table["elasticity"].sum() == pytest.approx(1, abs=1e-4)


def test_the_large_class_is_one_step_of_the_stable_sizes(large):
    (*_, kernels), charts = large
    values, vectors = np.linalg.eig(kernels["normal"].K)
    stable = vectors[:, values.real.argmax()].real
    start = marks(charts["stable-sizes"], "line").iloc[-2]
    assert (start["x"], start["y"]) == pytest.approx((100, stable[-1] / stable.sum()))
