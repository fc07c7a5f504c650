"""The report as a page that needs no network, no script and, unless it is large, no other file."""

import base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path

import jinja2
import pandas as pd

from coralcast.names import level_label
from coralcast.report import (
    acidification_section,
    action_section,
    belief_section,
    census_section,
    change_section,
    degree_section,
    diagnostic_section,
    future_sections,
    group_sections,
    heat_section,
    level_sections,
    risk_section,
    sections,
    signature_section,
    survey_section,
    sweep_section,
    variant_section,
)
from coralcast.report.annexes import FOLDER, MAIN, file_name, is_too_large, with_links
from coralcast.report.blocks import Annex, Block, Fold
from coralcast.report.cautions import cautions
from coralcast.report.findings import findings, population_findings
from coralcast.report.gallery import Gallery
from coralcast.report.level_findings import level_findings
from coralcast.report.methods_section import methods
from coralcast.report.table_section import table_links
from coralcast.report.tables import Results
from coralcast.results.history import History
from coralcast.results.provenance import Provenance
from coralcast.study.schema import ReportInputs

Sections = Mapping[str, Iterable[Block]]


def render_pages(
    inputs: ReportInputs,
    tables: Mapping[str, pd.DataFrame],
    overview: Gallery,
    galleries: Sequence[Gallery],
    made_from: Provenance | None = None,
    history: History | None = None,
) -> dict[str, str]:
    """The report as `MAIN`, and by their files' names any annexes that it is too small for.

    `overview` has the figures of the study, and `galleries` those of each population.
    """
    results = Results(tables, inputs.settings)
    contents = {
        "Findings": (level_findings if results.by else findings)(results),
        "Warnings": cautions(results.labelled),
        "What changed": change_section.changes(results, history),
        "Census": census_section.census(results.labelled),
        **(_of_levels if results.by else _of_one_level)(results, overview, galleries),
        "Methods": methods(results.labelled, made_from),
        "Tables": table_links(results),
    }
    return dict(_pages(MAIN, inputs.settings.title or inputs.name, contents, results))


def _of_one_level(
    results: Results, overview: Gallery, galleries: Sequence[Gallery]
) -> dict[str, Iterable[Block]]:
    return {
        "Fits": group_sections.groups(results, galleries),
        **_rates(results, overview),
        "Heat stress": heat_section.heat(results, overview),
        **_futures(results, overview),
    }


def _of_levels(
    results: Results, overview: Gallery, galleries: Sequence[Gallery]
) -> dict[str, Iterable[Block]]:
    return {
        "Growth rates": level_sections.growth_rates(results, overview),
        "Contrasts": level_sections.contrasts(results, overview),
        "Ranking": level_sections.ranking(results, overview),
        "Heat stress": level_sections.heat(results, overview),
        "Level by level": [
            _level(results.at(levels), overview.at(levels), galleries) for levels in results.levels
        ],
    }


def _level(results: Results, overview: Gallery, galleries: Sequence[Gallery]) -> Block:
    own = [
        each for each in galleries if each.population and each.population.levels == results.level
    ]
    fits = group_sections.groups(results, own)
    contents = {"Fits": fits, **_rates(results, overview), **_futures(results, overview)}
    folds = [Fold(title, blocks) for title, blocks in _filled(contents).items()]
    label = level_label(results.level)
    annex = Annex(f"Figures and tables of {label}", folds, open=True, subject=label)
    return Fold(label, [*population_findings(results), annex])


def _rates(results: Results, overview: Gallery) -> dict[str, Iterable[Block]]:
    return {
        "Growth rates": sections.growth_rates(results, overview),
        "Through time": sections.series(results, overview),
        "Effects of stress": sections.stress_effects(results, overview),
        "Recruitment from sizes": survey_section.survey(results),
        "Variants": variant_section.variants(results, overview),
        "Diagnostics": diagnostic_section.diagnostics(results, overview),
        "Acidification": acidification_section.acidification(results, overview),
        "Size signatures": signature_section.signatures(results, overview),
    }


def _futures(results: Results, overview: Gallery) -> dict[str, Iterable[Block]]:
    return {
        "Heat by degree": degree_section.degrees(results, overview),
        "Projections": future_sections.futures(results, overview),
        "Risk": risk_section.risk(results, overview),
        "Actions": action_section.actions(results, overview),
        "Scenarios compared": future_sections.scenarios(results, overview),
        "Checks of the model": belief_section.belief(results, overview),
        "Sweep": sweep_section.sweep(results, overview),
    }


def _filled(contents: Sections) -> dict[str, list[Block]]:
    return {title: blocks for title, each in contents.items() if (blocks := list(each))}


def _pages(
    name: str, title: str, contents: Sections, results: Results
) -> Iterator[tuple[str, str]]:
    filled, moved = _filled(contents), list[Annex]()
    if is_too_large(block for blocks in filled.values() for block in blocks):
        prefix = f"{FOLDER}/" if name == MAIN else ""
        filled = {heading: with_links(blocks, prefix, moved) for heading, blocks in filled.items()}
    page = _template().render(
        title=title,
        simulated=results.settings.simulated,
        notice=results.words.notice,
        description=results.settings.description,
        sections=filled,
        root="" if name == MAIN else "../",
    )
    yield name, page
    for annex in moved:
        parts: Sections = {"Details": annex.blocks}
        if all(type(block) is Fold for block in annex.blocks):
            parts = {each.summary: each.blocks for each in annex.blocks if isinstance(each, Fold)}
        yield from _pages(file_name(annex), annex.subject, parts, results)


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["anchor"] = lambda title: title.lower().replace(" ", "-")
    environment.filters["data_address"] = _data_address
    return environment.get_template("page.html")


def _data_address(svg: str) -> str:
    """As an image, a figure keeps its ids and styles to itself."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
