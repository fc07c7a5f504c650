"""Counted matrices, against a census that is small enough to count on paper."""

import numpy as np
import pandas as pd
import pytest

from tests.support import fit_of, simulated_transitions

MODEL = {"class_edges_cm2": [1, 10, 100]}
# First area, next area, fate, and how many such colonies there are.
CENSUS = [
    *((5, 6, "alive", 4), (5, 20, "alive", 2), (5, None, "alive", 2), (5, None, "dead", 2)),
    *((45, 50, "alive", 7), (45, 500, "alive", 1), (45, 4, "alive", 1), (45, None, "dead", 1)),
    (None, 2, "recruit", 5),
]


def census(years=1):
    rows = pd.DataFrame(CENSUS, columns=["size", "size_next", "fate", "n"])
    rows = rows.loc[rows.index.repeat(rows.pop("n"))].reset_index(drop=True)
    rows["size"] *= 1 + 1e-6 * rows.index
    return rows.assign(taxon="Alpha", date=2020, date_next=2020 + years)


def square(cells, column):
    return cells[column].to_numpy().reshape(2, 2)


@pytest.mark.parametrize("years", [1, 2])
def test_each_cell_is_a_count_over_its_class(tmp_path, years):
    fit = fit_of(tmp_path, census(years), model=MODEL, uncertainty={"resamples": 100})
    cells, (row,) = fit.table("counted_matrix"), fit.table("counted_lambda").to_dict("records")
    staying = np.array([[0.8 * 4 / 6, 0.1], [0.8 * 2 / 6, 0.8]])
    born = np.array([[5 * 0.1 / 10, 5 * 0.9 / 10], [0, 0]])
    assert square(cells, "count").tolist() == [[4, 1], [2, 8]]
    assert square(cells, "died")[0].tolist() == [2, 1]
    assert square(cells, "P") == pytest.approx(staying)
    assert square(cells, "value") == pytest.approx(staying + born, abs=1e-5)
    assert cells["to_class"].tolist() == ["1 to 10"] * 2 + ["10 to 100"] * 2
    expected = max(np.linalg.eigvals(staying + born)) ** (1 / years)
    assert row["lower"] < row["lambda"] == pytest.approx(expected, abs=1e-5)
    assert row["lambda"] < row["upper"]


def test_a_class_that_is_reached_and_never_followed_leaves_no_lambda(tmp_path):
    model = {"class_edges_cm2": [1, 10, 100, 1000]}
    fit = fit_of(tmp_path, census(), model=model, uncertainty={"resamples": 0})
    cells = fit.table("counted_matrix")
    assert cells.loc[cells["value"].isna(), "from_class"].unique().tolist() == ["100 to 1000"]
    assert fit.table("counted_lambda")["lambda"].isna().all()


def test_each_interval_has_its_own_and_a_large_census_agrees_with_the_model(tmp_path):
    rows = pd.concat(
        simulated_transitions(year, 3000, 300, year, survival=survival)
        for year, survival in {2016: 0.3, 2017: -1.0}.items()
    )
    model = {"class_edges_cm2": [1, 10, 30, 100, 2000], "recruitment": {"parent_survives": False}}
    fit = fit_of(tmp_path, rows, model=model, uncertainty={"resamples": 0})
    counted, modelled = (fit.table(name) for name in ("counted_lambda", "lambda_by_interval"))
    assert counted["year"].tolist() == [2016, 2017]
    assert counted["lambda"].tolist() == pytest.approx(modelled["lambda"].tolist(), abs=0.015)


def test_sites_share_a_matrix_only_where_their_intervals_are_as_long(tmp_path):
    rows = pd.concat(
        census(years).assign(site=site) for site, years in {"A": 1, "B": 1, "C": 3}.items()
    )
    table = fit_of(tmp_path, rows, model=MODEL, uncertainty={"resamples": 0}).table(
        "counted_lambda"
    )
    assert table[["years", "colonies"]].to_numpy().tolist() == [[1, 40], [3, 20]]
    assert table["lambda"][0] == pytest.approx(table["lambda"][1] ** 3)
