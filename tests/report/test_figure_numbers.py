"""A figure's CSV holds what it shows, in real units."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from coralcast.report.population_figures import population_figures
from coralcast.report.study_figures import study_figures
from coralcast.study.inputs import DrawingInputs
from tests.report import made_up


def numbers(gallery):
    return {each.title: pd.read_csv(io.BytesIO(each.files["csv"])) for each in gallery.pictures}


@pytest.fixture(scope="module")
def population():
    return made_up.fitted(made_up.transitions())


@pytest.fixture(scope="module")
def shown(population):
    return numbers(population_figures(*population, DrawingInputs(formats=["csv"])))


def test_a_curve_is_given_at_real_sizes_with_its_band(population, shown):
    params = population[1].parameters["normal"]
    line, band = (shown["Survival"].query(f"mark == '{mark}'") for mark in ("line", "band"))
    logit = params["survival.intercept"] + params["survival.size"] * np.log(line["x"])
    assert len(line) > 20
    assert line["y"].tolist() == pytest.approx(expit(logit).tolist(), rel=1e-6)
    assert band["x"].tolist() == pytest.approx(line["x"].tolist())
    assert (band["lower"] < band["upper"]).all()


def test_the_points_are_the_colonies(population, shown):
    survivors = population[0].query("fate == 'survived'")
    points = shown["Growth"].query("mark == 'point'")
    np.testing.assert_allclose(points[["x", "y"]], survivors[["area_cm2", "area_next_cm2"]], 1e-6)


def test_rows_are_named_and_a_simulated_study_says_so_in_each():
    rates = [made_up.growth_rate("=A", 1.1, 1.0, 1.3), made_up.growth_rate("B", 0.9, 0.7, 0.95)]
    inputs = made_up.inputs(simulated=True, exports={"figures": "csv"})
    (table,) = numbers(study_figures(made_up.tables(**{"lambda": rates}), inputs)).values()
    assert set(table["data"]) == {"simulated"}
    points, limits = (table[table["mark"] == mark].set_index("y") for mark in ("point", "interval"))
    assert points["x"].to_dict() == {"'=A": 1.1, "B": 0.9}
    assert limits.loc["B", ["lower", "upper"]].tolist() == [0.7, 0.95]


def test_names_that_look_like_mathematics_are_printed_and_the_same_bytes_each_time():
    rates = [made_up.growth_rate(name, 1.0) for name in made_up.AWKWARD_NAMES]
    inputs = made_up.inputs(exports={"figures": ["pdf", "png"]})
    first, second = (
        study_figures(made_up.tables(**{"lambda": rates}), inputs).pictures[0] for _ in range(2)
    )
    assert first.files.keys() == {"pdf", "png"}
    assert first.files == second.files


def test_scenarios_of_one_colour_keep_their_own_names_and_each_axis_is_named():
    rows = made_up.projected(["A"], scenarios=("rcp45", "ssp245"))
    inputs = made_up.inputs(climate=made_up.CLIMATE, exports={"figures": "csv"})
    cover = numbers(study_figures(made_up.tables(**rows), inputs))["Cover: A"]
    assert not cover.duplicated(["series", "mark", "x"]).any()
    assert set(cover["series"]) == {"rcp45", "ssp245"}
    assert set(cover["x_label"]) == {"Year"}
