"""With heights, nothing that people read speaks of area or cover."""

import re
from pathlib import Path

import pytest

from coralcast.ipm.mesh import Start
from coralcast.names import PopulationName
from coralcast.projection.baseline import project_cover
from coralcast.projection.drivers import Drivers
from coralcast.projection.scenario import FittedPopulation, Scenario
from coralcast.report.figures.catalogue import population_figures, study_figures
from coralcast.results.gather import gather_tables
from coralcast.results.populations import add_fit
from coralcast.results.projections import add_projections
from coralcast.results.tables import Collector
from coralcast.study.load import Study
from tests.report import made_up
from tests.report.made_up import Page, fitted, transitions, with_splits, words_in

HEIGHTS = {"files": ["census.csv"], "size": {"measure": "height", "unit": "cm"}}
OF_AREAS = re.compile(r"cm²|\bareas?\b|\bcover\b", re.IGNORECASE)
USERS_NAME = "Cover area, 5 cm²"


def study(**keys):
    return Study(Path("reef.yaml"), made_up.inputs(**keys).settings)


def test_the_page_the_figures_and_the_notes_speak_of_heights():
    keys = {"census": HEIGHTS, "model": {"large_class": 100}}
    heights = study(projection={"until": 2022, "trajectories": 3}, **keys)
    population = fitted(with_splits(transitions(200, recruits=1)), resamples=40, **keys)
    _, fit, draws, _ = population
    start = Start(year=2020, area_cm2=(20.0, 5000.0))
    member, inputs = (
        FittedPopulation(fit.name, fit.form, draws, start),
        heights.projection_inputs(fit.name),
    )
    projection = project_cover(Scenario([member], Drivers(), inputs, "reef"))[fit.name]
    results = Collector()
    add_fit(results, fit)
    add_projections(
        results,
        dict.fromkeys(map(PopulationName, ["Porites", USERS_NAME]), lambda: projection),
        heights.outlook_inputs,
    )
    results.add(
        "lambda", made_up.tables(**{"lambda": [made_up.growth_rate("Porites", 1)]})["lambda"]
    )
    tables = results.tables()
    overview = study_figures(tables, heights.settings)
    gallery = population_figures(*population, heights.drawing_inputs(PopulationName("Porites")))
    page = Page(tables, overview, [gallery], **keys).text

    drawn = [word for each in (*overview.pictures, *gallery.pictures) for word in words_in(each)]
    assert {"Height now (cm)", "Below 10 cm"} <= set(drawn)
    assert "Total height (2020 = 100%)" in " ".join(drawn)
    assert f"Total height: {USERS_NAME}" in [each.title for each in overview.pictures]
    assert "total height in 2022" in page["findings"]
    assert "starting total height" in page["warnings"]
    assert re.search(r"enter at [\d.]+ cm,", page["warnings"])
    # The notice explains those words, and the list of tables goes by their names.
    body = [text for section, text in page.items() if section not in ("about", "tables")]
    assert not OF_AREAS.findall(" ".join([*body, *drawn]).replace(USERS_NAME, ""))


@pytest.mark.parametrize(("keys", "count"), [({"census": HEIGHTS}, 1), ({}, 0)])
def test_one_note_explains_the_columns_at_the_top_of_the_page(keys, count):
    tables = gather_tables(None, {}, study(**keys).table_inputs)
    assert tables["notes"]["message"].str.contains("heights in cm.*_cm2").sum() == count
    page = Page(tables, **keys).text
    assert page.get("about", "").count("heights in cm,") == count
    assert "warnings" not in page
