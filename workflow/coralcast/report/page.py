"""The report as one page, which needs no other file, no network and no script."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2
import pandas as pd

from coralcast.report import census_section, future_sections, group_sections, heat_section, sections
from coralcast.report.account import account, table_links
from coralcast.report.cautions import cautions
from coralcast.report.findings import findings
from coralcast.report.gallery import Gallery
from coralcast.report.tables import Results
from coralcast.study.schema import ReportInputs


def render_page(
    inputs: ReportInputs,
    tables: Mapping[str, pd.DataFrame],
    overview: Gallery,
    galleries: Sequence[Gallery],
) -> str:
    """`overview` has the figures of the study, and `galleries` those of each population."""
    results = Results(tables, inputs.settings)
    contents = {
        "Findings": findings(results),
        "Warnings": cautions(results),
        "Growth rates": sections.growth_rates(results, overview),
        "Effects of stress": sections.stress_effects(results, overview),
        "Heat stress": heat_section.heat(results, overview),
        "Projections": future_sections.futures(results, overview),
        "Scenarios compared": future_sections.scenarios(results, overview),
        "Census": census_section.census(results),
        "Groups": group_sections.groups(results, galleries),
        "What was run": account(results),
        "Tables": table_links(results),
    }
    return _template().render(
        title=inputs.settings.title or inputs.name,
        simulated=inputs.settings.simulated,
        notice=results.words.notice,
        description=inputs.settings.description,
        sections={title: blocks for title, each in contents.items() if (blocks := list(each))},
    )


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
