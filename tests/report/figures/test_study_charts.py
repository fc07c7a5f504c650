"""The figures that span a study hold the numbers of its tables."""

import math

import numpy as np
import pandas as pd
import pytest

from coralcast.report.figures import growth_rates, heat, projections
from coralcast.report.figures.cover import leading_cover
from coralcast.report.figures.drawing import draw
from coralcast.report.tables import Results
from tests.report import made_up
from tests.report.made_up import CLIMATE, NAN, compared, growth_rate, projected, results, ticks


def marks(chart, kind, *columns):
    return chart.table.query("mark == @kind")[list(columns)].to_numpy().tolist()


def test_only_other_sources_that_match_a_fit_are_drawn_and_all_are_in_view():
    others = [
        growth_rate("A", 0.85) | {"source": "published"},
        growth_rate("B", 1.4) | {"source": "true"},
        growth_rate("A", 0.3, environment="storm") | {"source": "true"},
        growth_rate("Others", 0.2) | {"source": "true"},
    ]
    rates = [growth_rate("A", 0.9, 0.8, 0.95), growth_rate("B", 0.7)]
    (chart,) = growth_rates.by_group(results({"lambda": rates, "lambda_comparison": others}))
    assert marks(chart, "point", "series", "y", "x") == [
        *(["normal", "A", 0.9], ["normal", "B", 0.7]),
        *(["published λ", "A", 0.85], ["true λ", "B", 1.4]),
    ]
    assert marks(chart, "interval", "y", "lower", "upper") == [["A", 0.8, 0.95]]
    assert chart.panels[0].x.limits[1] > 1.4
    assert list(chart.legend) == ["normal", "published λ", "true λ"]


def test_many_groups_are_shared_among_figures():
    names = [f"G{n}" for n in range(31)]
    charts = list(growth_rates.by_group(results({"lambda": [growth_rate(n, 0.9) for n in names]})))
    assert len(charts) > 1
    assert [name for chart in charts for name in chart.table["y"]] == names


@pytest.mark.parametrize(("used", "words"), [(100, "use 100 cm²"), (math.inf, "no large class")])
def test_no_large_class_is_a_level_beside_the_thresholds(used, words):
    trials = [
        growth_rate("A", value) | {"threshold_cm2": size, "used": size == used}
        for size, value in {100: 0.9, 300: 0.8, math.inf: 0.7}.items()
    ]
    (chart,) = growth_rates.by_threshold(results({"large_class": trials, "lambda": trials[:1]}))
    assert marks(chart, "line", "x", "y") == [[100, 0.9], [300, 0.8]]
    assert [mark.values["y"] for mark in chart.panels[0].marks if mark.key] == [0.7]
    assert words in chart.caption


def test_the_ltre_leaves_out_only_what_is_zero_throughout():
    rows = pd.DataFrame(
        [
            ["survival", "size", -0.19, -0.3, -0.1],
            ["growth", "size", 0, 0, 0],
            ["fission", "intercept", 0, -0.1, 0.1],
            ["pieces", "size", 0, NAN, NAN],
        ],
        columns=["rate", "term", "contribution", "lower", "upper"],
    ).assign(group="A")
    total = compared("A", -0.2, -0.3, -0.1) | {"contributions": -0.19, "gap": -0.01}
    study = results({"ltre": rows, "ltre_by_rate": rows, "ltre_total": [total]})
    (rates,), (terms,) = growth_rates.ltre_by_rate(study), growth_rates.ltre_by_parameter(study)
    assert marks(rates, "bar", "y", "x") == [["survival", -0.19], ["fission", 0]]
    assert terms.table["y"].iloc[0] == "survival: slope"
    assert "add up to −0.190, a gap of −0.010" in rates.caption


def test_differences_are_drawn_against_the_first_scenario():
    differences = [compared("A", -0.1, -0.2, 0), compared("A", 0.3, 0.2, 0.4, "cool", "hot")]
    rows = projected("AB", scenarios=["cool", "hot"]) | {"scenario_differences": differences}
    (chart,) = growth_rates.scenario_differences(results(rows))
    assert chart.title == "Difference from cool"
    assert marks(chart, "point", "series", "x") == [["hot", -0.1]]


def test_a_scenario_has_one_colour_in_every_figure_and_keeps_its_name():
    scenarios = ["rcp45", "ssp245", "historical"]
    study = results(
        made_up.heat(scenarios) | projected("A", scenarios=scenarios[1:]), climate=CLIMATE
    )
    (dhw,), (cover,) = heat.yearly_dhw(study), leading_cover(study)
    assert dhw.legend["ssp245"].colour == cover.legend["ssp245"].colour
    assert len(set(dhw.legend.values())) == 3
    assert list(dhw.table["series"].unique()) == scenarios


def test_years_outside_the_data_are_crosses_and_a_gap_in_the_line():
    (chart,) = heat.stress_probability(results(made_up.heat(["hot"]), climate=CLIMATE))
    assert marks(chart, "point", "series", "x", "y") == [["hot, no data", 2022, 0.4]]
    np.testing.assert_equal(marks(chart, "line", "x", "y"), [[2020, 0.4], [2021, 0.4], [2022, NAN]])
    assert list(chart.legend) == ["hot", "no data"]


def composition(**means):
    rows = [
        {"year": year, "scenario": "hot", "group": group, "mean": mean}
        for year in (2020, 2022)
        for group, mean in means.items()
    ]
    return list(projections.composition(results({"composition": rows})))


def test_the_smallest_of_many_groups_are_put_together_and_one_has_no_composition():
    (chart,) = composition(**{f"G{n}": n / 55 for n in range(1, 11)})
    assert list(chart.legend) == [*(f"G{n}" for n in range(4, 11)), "3 other groups"]
    assert marks(chart, "bar", "y", "x")[-1] == ["2022, hot", pytest.approx(6 / 55)]
    assert not composition(A=1)


def test_each_size_class_has_a_panel():
    classes = {(0, 10): 0.2, (10, 100): 0.5, (100, math.inf): 0.3}
    sizes = [
        {"group": "A", "scenario": "constant", "year": 2020, "from_cm2": low, "to_cm2": high}
        | {"median": share}
        for (low, high), share in classes.items()
    ]
    (chart,) = projections.size_structure(results(projected("A") | {"size_structure": sizes}))
    panels = dict(marks(chart, "line", "panel", "y"))
    assert panels == {"Below 10 cm²": 0.2, "10 to 100 cm²": 0.5, "100 cm² and above": 0.3}


def sweep(axes):
    """Its λₛ is survival × recruitment + fission / 10."""
    scenarios = ["cool", "hot"]
    rows = pd.MultiIndex.from_product([scenarios, *axes.values()], names=["scenario", *axes])
    rows = rows.to_frame(index=False).assign(group="A")
    rows["lambda_s"] = rows["survival"] * rows.get("recruitment", 1) + rows.get("fission", 0) / 10
    tables = made_up.tables(**projected("A", scenarios=scenarios)) | {"sweep": rows}
    (chart,) = projections.sweeps(Results(tables, made_up.inputs(sweep=axes).settings))
    return chart


def test_a_sweep_of_one_axis_is_a_line_for_each_scenario():
    chart = sweep({"survival": [1.5, 0.5, 1]})
    assert list(chart.legend) == ["cool", "hot"]
    assert marks(chart, "line", "x", "y") == [[0.5, 0.5], [1, 1], [1.5, 1.5]] * 2


def test_a_sweep_of_more_axes_is_a_heat_map_of_two_with_the_contour_at_one():
    chart = sweep({"survival": [1.5, 0.5, 1], "fission": [0, 2], "recruitment": [0.1, 0.8, 2]})
    assert "recruitment at 0.8" in chart.caption
    table = chart.table
    np.testing.assert_allclose(table["lambda_s"], 0.8 * table["survival"] + table["fission"] / 10)
    *panels, _ = draw(chart).axes
    for axes, title in zip(panels, ["cool", "hot"], strict=True):
        assert title in [text.get_text() for text in axes.texts]
        np.testing.assert_allclose(axes.images[0].get_array(), [[0.4, 0.8, 1.2], [0.6, 1, 1.4]])
        across, up = axes.collections[0].get_paths()[0].vertices.T
        np.testing.assert_allclose(0.4 + 0.4 * across + 0.2 * up, 1)
        np.testing.assert_allclose(axes.lines[0].get_xydata(), [[1, 0.5]])
        assert [ticks(axes, 0)[each] for each in ("0.5", "1", "1.5")] == pytest.approx([0, 1, 2])


@pytest.mark.parametrize(
    ("visits", "years"), [([], [2010, 2016, 2017]), (["2016-03"], [2016, 2017])]
)
def test_observed_heat_is_shown_around_the_census_if_there_is_one(visits, years):
    days = [{"date": f"{year}-07-02", "dhw": year - 2010.0} for year in (2010, 2016, 2017)]
    intervals = [{"visit": at, "visit_next": "2017-03", "environment": "stress"} for at in visits]
    study = results({"observed_dhw": days, "census_heat": intervals}, climate=CLIMATE)
    (chart,) = heat.observed_heat(study)
    expected = [[year + 0.5, year - 2010] for year in years]
    np.testing.assert_allclose(marks(chart, "line", "x", "y"), expected, atol=0.01)
    assert list(chart.legend) == ["stress", "visit"] * len(visits)
