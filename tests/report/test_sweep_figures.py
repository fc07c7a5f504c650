"""The figures and the section of a sweep, from a table whose λₛ is known everywhere."""

import pandas as pd

from coralcast.report.figures.drawing import picture_of
from coralcast.report.figures.projections import sweeps
from coralcast.report.gallery import Gallery
from coralcast.report.page import render_pages
from coralcast.report.tables import MOST_POPULATIONS, Results, axis_label, first_populations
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


def test_the_page_has_the_figure_and_says_what_a_sweep_leaves_out():
    results = made_up(AXES, scenarios=["$<x>"])
    (picture,) = (picture_of(chart, simulated=False) for chart in sweeps(results))
    assert {"$<x>", "λₛ = 1", "Multiplier on fission"} <= set(words_in(picture))
    shown = tables() | {"sweep": results.tables["sweep"]}
    page = render_pages(inputs(sweep=AXES), shown, Gallery((picture,)), [])[""]
    for words in ("18 points", "leaves out their uncertainty", "recruitment at 0.8"):
        assert words in page


def test_of_many_populations_the_first_are_drawn():
    groups = [f"G{n}" for n in range(MOST_POPULATIONS + 5)]
    assert list(first_populations(made_up(AXES, groups))["group"].unique()) == groups[:-5]


def test_an_axis_says_that_it_comes_on_top_of_the_studys_own_multiplier():
    environments = {"stress": {"like": "normal", "multiply": {"survival": 0.8}}}
    study = Results(tables(), inputs(environments=environments).settings)
    assert axis_label(study, "stress.survival").endswith("on top of the study's 0.8")
    assert axis_label(study, "stress.growth") == "Multiplier on growth in stress years"
