"""With heights, nothing that people read speaks of area or cover."""

import re
from pathlib import Path

import pytest

from coralcast.names import PopulationName
from coralcast.pipeline.gathering import Stored, gather_tables
from coralcast.population.start import Start
from coralcast.projection.members import Member
from coralcast.projection.outlook import Outlook
from coralcast.projection.projecting import Community, project_cover
from coralcast.report.population_figures import population_figures
from coralcast.report.study_figures import study_figures
from coralcast.results.collector import Collector
from coralcast.results.futures import add_projections
from coralcast.results.populations import add_fit
from coralcast.study.loaded import Study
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
    population = fitted(with_splits(transitions(200, recruits=1)), resamples=3, **keys)
    _, fit, draws, _ = population
    start = Start(year=2020, area_cm2=(20.0, 5000.0))
    member, inputs = Member(fit.name, fit.form, draws, start), heights.projection_inputs(fit.name)
    projection = project_cover(Community([member], Outlook(), inputs, "reef"))[fit.name]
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
    overview = study_figures(tables, heights.report_inputs)
    gallery = population_figures(*population, heights.drawing_inputs(PopulationName("Porites")))
    page = Page(tables, overview, [gallery], **keys).text

    drawn = [word for each in (*overview.pictures, *gallery.pictures) for word in words_in(each)]
    assert {"Height now (cm)", "Total height relative to 2020", "Below 10 cm"} <= set(drawn)
    assert f"Total height: {USERS_NAME}" in drawn
    assert "total height in 2022" in page["findings"]
    assert "starting total height" in page["warnings"]
    assert re.search(r"enter at [\d.]+ cm,", page["warnings"])
    # The notice explains those words, and the list of tables goes by their names.
    body = [text for section, text in page.items() if section not in ("head", "tables")]
    assert not OF_AREAS.findall(" ".join([*body, *drawn]).replace(USERS_NAME, ""))


@pytest.mark.parametrize(("keys", "count"), [({"census": HEIGHTS}, 1), ({}, 0)])
def test_one_note_explains_the_columns_at_the_top_of_the_page(keys, count):
    tables = gather_tables(Stored(), study(**keys).table_inputs)
    assert tables["notes"]["message"].str.contains("heights in cm.*_cm2").sum() == count
    page = Page(tables, **keys).text
    assert page["head"].count("heights in cm,") == count
    assert "warnings" not in page
