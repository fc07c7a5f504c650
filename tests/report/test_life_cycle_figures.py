"""Fission and the large class, in a population's figures."""

import math

import numpy as np
import pytest

from coralcast.report import fission_figures, kernel_figures, large_class_figures, rate_figures
from coralcast.report.population import Population
from coralcast.report.population_figures import population_figures
from coralcast.study.inputs import DrawingInputs
from tests.report.made_up import fitted, transitions, with_splits

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LARGE = {"large_class": 100}


@pytest.fixture(scope="module")
def rows():
    return with_splits(transitions(colonies=200))


@pytest.fixture(scope="module")
def population(rows):
    return Population(*fitted(rows, model=LARGE))


def last_curves(figure, population):
    """With one environment, the mesh's and then the large class's."""
    (drawing,) = figure(population)
    return [line.get_data() for line in drawing.axes.lines[-2:]]


def test_fission_and_the_large_class_get_their_figures(rows):
    pictures = population_figures(
        *fitted(rows, method="jackknife", model=LARGE), DrawingInputs()
    ).pictures
    captions = {picture.title: picture.caption for picture in pictures}
    for title in ("Fission", "Number of pieces", "Sizes of pieces", "The large class"):
        assert "The large class, above 100 cm², is shaded." in captions[title]
    assert "can pass 0% or 100%" in captions["Fission"]


def test_the_mesh_ends_where_the_large_class_begins(rows, population):
    (on_mesh, _), (above, survival) = last_curves(rate_figures.survival, population)
    assert [on_mesh[-1], above[0]] == pytest.approx([math.log(100)] * 2)
    fates = rows.loc[(rows["area_cm2"] > 100) & (rows["fate"] != "piece"), "fate"]
    assert survival == pytest.approx((fates != "died").mean())


def test_the_large_class_splits_as_its_colonies_did(rows, population):
    fates = rows.loc[(rows["area_cm2"] > 100) & rows["fate"].isin(["survived", "split"]), "fate"]
    _, (_, chance) = last_curves(fission_figures.fission, population)
    assert chance == pytest.approx((fates == "split").mean())


def test_a_large_survivor_stays_large_unless_it_shrinks_or_splits(rows, population):
    large = rows[(rows["area_cm2"] > 100) & rows["fate"].isin(["survived", "split"])]
    stayed = (large["fate"] == "survived") & (large["area_next_cm2"] > 100)
    _, (_, chance) = last_curves(large_class_figures.large_next_year, population)
    assert chance == pytest.approx(stayed.mean())


def test_pieces_are_three_fifths(population):
    (_, on_mesh), (_, above) = last_curves(fission_figures.pieces, population)
    assert np.concatenate([on_mesh, above]) == pytest.approx(3)
    (parent, piece), _ = last_curves(fission_figures.piece_sizes, population)
    assert np.exp(piece - parent) == pytest.approx(0.2, rel=0.25)


def test_fission_is_drawn_where_only_large_colonies_split(rows):
    on_mesh = rows["fate"].isin(["split", "piece"]) & (rows["area_cm2"] <= 100)
    population = Population(*fitted(rows[~on_mesh], resamples=0, model=LARGE))
    (_, on_mesh), (_, above) = last_curves(fission_figures.fission, population)
    assert on_mesh.max() == 0 < above.min()


def test_the_heat_map_of_elasticity_adds_up_to_one(population):
    (drawing,) = kernel_figures.elasticities(population)
    cells = np.exp(drawing.axes.images[0].get_array())
    assert cells.shape == (21, 21)
    assert cells.sum() == pytest.approx(1, abs=1e-4)


def test_the_large_class_is_one_step_of_the_stable_sizes(population):
    values, vectors = np.linalg.eig(population.kernels["normal"].K)
    stable = vectors[:, values.real.argmax()].real
    (drawing,) = kernel_figures.stable_sizes(population)
    sizes, shares = drawing.axes.lines[-1].get_data()
    assert (sizes[-2], shares[-1]) == pytest.approx((math.log(100), stable[-1] / stable.sum()))


def test_rescaled_points_are_the_ones_that_were_fitted():
    rows = transitions(recruits=0, years=1.25)
    population = Population(*fitted(rows, resamples=0, model={"intervals": "rescaled"}))
    (drawing,) = rate_figures.growth(population)
    alive = rows[rows["fate"] == "survived"]
    advanced = alive["area_cm2"] + (alive["area_next_cm2"] - alive["area_cm2"]).mean() / 5
    assert np.exp(drawing.axes.lines[1].get_xdata()) == pytest.approx(advanced.to_numpy())
    assert "first sizes are advanced" in drawing.caption


def test_a_band_from_some_of_the_resamples_says_so():
    (drawing,) = rate_figures.survival(Population(*fitted(transitions(), resamples=301)))
    assert "from 300 of the resamples" in drawing.caption
