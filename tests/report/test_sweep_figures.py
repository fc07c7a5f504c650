"""The figures and the section of a sweep, from a table whose λₛ is known everywhere."""

import numpy as np
import pandas as pd

from coralcast.report.canvas import draw_gallery
from coralcast.report.gallery import Gallery
from coralcast.report.page import render_pages
from coralcast.report.sweep_figures import sweeps
from coralcast.report.sweep_slices import MOST_POPULATIONS, first_populations
from coralcast.report.tables import Results
from tests.report.made_up import inputs, projected, tables, words_in

AXES = {"growth": [1], "survival": [1.5, 0.5, 1], "fission": [0, 2], "recruitment": [0.1, 0.8, 2]}


def made_up(axes, groups=("A",), scenarios=("cool", "hot", "hotter")):
    index = pd.MultiIndex.from_product(
        [groups, scenarios, *axes.values()], names=["group", "scenario", *axes]
    )
    rows = index.to_frame(index=False)
    rates = rows["survival"] * rows.get("recruitment", 1) + rows.get("fission", 0) / 10
    rows = rows.assign(lambda_s=rates, cover=1.0)
    every = tables(**projected(groups, scenarios=scenarios)) | {"sweep": rows}
    return Results(every, inputs(sweep=axes).settings)


def test_each_scenario_has_a_heat_map_with_the_contour_at_one():
    (drawing,) = sweeps(made_up(AXES))
    *panels, _ = drawing.axes.figure.axes
    assert [axes.get_title() for axes in panels] == ["cool", "hot", "hotter"]
    assert "growth at 1 and recruitment at 0.8" in drawing.caption
    for axes in panels:
        np.testing.assert_allclose(axes.images[0].get_array(), [[0.4, 0.8, 1.2], [0.6, 1, 1.4]])
        across, up = axes.collections[0].get_paths()[0].vertices.T
        np.testing.assert_allclose(0.4 + 0.4 * across + 0.2 * up, 1)
        np.testing.assert_allclose(axes.lines[0].get_xydata(), [[1, 0.5]])
    assert [label.get_text() for label in panels[-1].get_xticklabels()] == ["0.5", "1", "1.5"]


def test_one_axis_is_a_line_for_each_scenario():
    (drawing,) = sweeps(made_up({"survival": [1.5, 0.5, 1]}))
    assert list(drawing.legend) == ["cool", "hot", "hotter"]
    np.testing.assert_allclose(drawing.axes.lines[0].get_xydata().T, [[0.5, 1, 1.5]] * 2)


def test_the_page_has_the_figure_and_says_what_a_sweep_leaves_out():
    results = made_up(AXES, scenarios=["$<x>"])
    (picture,) = draw_gallery([sweeps], results, simulated=False).pictures
    assert {"$<x>", "λₛ = 1", "Multiplier on fission"} <= set(words_in(picture))
    shown = tables() | {"sweep": results.tables["sweep"]}
    page = render_pages(inputs(sweep=AXES), shown, Gallery((picture,)), [])[""]
    for words in ("18 points", "leaves out their uncertainty", "recruitment at 0.8"):
        assert words in page


def test_of_many_populations_the_first_are_drawn():
    groups = [f"G{n}" for n in range(MOST_POPULATIONS + 5)]
    assert list(first_populations(made_up(AXES, groups))["group"].unique()) == groups[:-5]
