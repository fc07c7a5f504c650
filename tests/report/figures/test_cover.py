"""The figure of cover: the census's past, on the projection's scale, and a band to each panel."""

import math

import numpy as np
import pytest

from coralcast.report.figures import cover
from tests.report.made_up import NAN, projected, results

SCENARIOS = ["ssp126", "ssp245", "ssp585"]
PAST = {"A": {2014: 300, 2015: 150, 2020: 100}, "B": {2015: 350, 2020: 100}}


def charts(substrate_cm2=NAN, past=PAST, **keys):
    """Each group starts in 2020 with 100 cm²."""
    rows = projected("AB", **keys)
    for row in rows["cover"]:
        for name in ("median", "lower", "upper"):
            row[f"{name}_cm2"] = row[name] * (200 if row["group"] == "all" else 100)
            row[f"{name}_percent"] = 100 * row[f"{name}_cm2"] / substrate_cm2
    rows["census_cover"] = [
        {"group": group, "year": year, "cover_cm2": cm2}
        for group, own in past.items()
        for year, cm2 in own.items()
    ]
    study = results(rows)
    return [*cover.leading_cover(study), *cover.group_cover(study)]


def census(chart):
    return chart.table.query("series == 'census'")[["x", "y"]].to_numpy()


def test_the_past_is_relative_to_the_start_with_no_line_across_years_with_no_survey():
    whole, a, _ = charts()
    np.testing.assert_allclose(census(a), [[2014, 3], [2015, 1.5], [2016, NAN], [2020, 1]])
    np.testing.assert_allclose(census(whole), [[2015, 2.5], [2016, NAN], [2020, 1]])


def test_the_past_of_all_groups_holds_one_that_has_died_out():
    whole, *_ = charts(past=PAST | {"C": {2015: 100, 2016: 0}})
    np.testing.assert_allclose(census(whole), [[2015, 3], [2016, NAN], [2020, 1]])


def test_on_a_substrate_the_past_is_a_share_of_it_too():
    _, a, _ = charts(substrate_cm2=1000)
    np.testing.assert_allclose(census(a)[:, 1], [0.3, 0.15, NAN, 0.1])
    assert a.table.query("series == 'projection' and mark == 'line'")["y"].iloc[-1] == 0.05


def test_each_scenarios_band_has_a_panel_of_its_own_under_all_the_medians():
    table = charts(scenarios=SCENARIOS)[0].table
    bands = table.query("mark == 'band' and x == 2022")
    assert bands["panel"].tolist() == bands["series"].tolist() == SCENARIOS
    assert bands[["lower", "upper"]].to_numpy().tolist() == [[0.25, 0.75]] * 3
    assert table.query("panel == '' and x == 2022")["series"].tolist() == SCENARIOS


@pytest.mark.parametrize(
    ("ends", "is_log"),
    [
        ((0.5, 0.25, 10), False),
        ((1e-20, 1e-300, 0.5), False),
        ((0.0, 0.0, 0.1), False),
        ((1e5, 1e2, 1e300), True),
        ((1e5, 0.0, math.inf), True),
    ],
)
def test_only_vast_growth_gets_a_log_axis_and_the_table_keeps_the_real_values(ends, is_log):
    (chart,) = cover.leading_cover(results(projected("A", *ends)))
    last = chart.table.query("x == 2022").set_index("mark")
    assert ("log axis" in last.loc["line", "y_label"]) == is_log
    assert (last.loc["line", "y"], *last.loc["band", ["lower", "upper"]]) == ends


def test_a_past_that_dwarfs_the_start_does_not_flatten_the_forecast():
    past = {group: {2014: 30_000, 2020: 100} for group in "AB"}
    assert charts(past=past)[0].table["y_label"].str.contains("log axis").all()


def test_a_log_axis_goes_no_deeper_than_matters():
    (chart,) = cover.leading_cover(results(projected("A", 0.5, 1e-30, 100)))
    assert 1e-4 < math.exp(chart.panels[0].y.limits[0]) < 1e-3
