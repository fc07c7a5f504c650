"""What `coralcast check` says that it understood."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from coralcast.report import census_section, heat_section
from coralcast.report.blocks import Block, Cell, Paragraph, Statement, Table
from coralcast.report.cautions import worded
from coralcast.report.census_account import census_in_words, environment_in_words
from coralcast.report.given_account import (
    given_in_words,
    mesh_in_words,
    recruitment_in_words,
    storms_in_words,
)
from coralcast.report.tables import Results, split
from coralcast.report.wording import counted, number
from coralcast.study.given import GivenRates

_MOST_ROWS = 60
_MOST_OF_A_CHECK = 3


def understanding(results: Results, in_full: bool, plans: Sequence[Block] = ()) -> Iterator[Block]:
    for block in (*_census(results, in_full), *_models(results), *_climates(results)):
        if isinstance(block, Table) and len(block.rows) > _MOST_ROWS and not in_full:
            shown = f"the first {_MOST_ROWS} of {len(block.rows):,} rows; --all shows every one"
            yield replace(block, caption=f"{block.caption} ({shown})", rows=block.rows[:_MOST_ROWS])
        else:
            yield block
    found = pd.concat([results.tables["data_issues"], results.labelled.tables["notes"]])
    yield from problems(found, in_full)
    yield from plans
    warnings = int((found["severity"] == "warning").sum())
    yield Paragraph(f"No errors, and {counted(warnings, 'warning')}. The study can be run.")


def problems(found: pd.DataFrame, in_full: bool) -> Iterator[Block]:
    """`found` has rows of `data_issues` and of `notes`. The worst come last, to stay in view."""
    for severity, kind in {"info": "Note", "warning": "Warning", "error": "Error"}.items():
        for check, rows in split(found[found["severity"] == severity], "check"):
            shown = rows if in_full else rows.head(1 if severity == "info" else _MOST_OF_A_CHECK)
            points = [worded(row) for row in shown.to_dict("records")]
            if hidden := len(rows) - len(shown):
                points.append(f"And {hidden:,} more; --all shows every one.")
            yield Statement(check, points, f"{kind}:")


def _models(results: Results) -> Iterator[Block]:
    """Only those that state some rate or read some table, as the rest is seen in the census."""
    settings, words = results.settings, results.words
    for group in settings.modelled if settings.has_populations else ():
        model = settings.model_for(group)
        if model.given != GivenRates() or model.tables or model.storms:
            parts = given_in_words(model, words), recruitment_in_words(model, words)
            points = [" ".join(part) for part in (*parts, storms_in_words(model))]
            subject = f"The model of {group}:" if group else "The model:"
            yield Statement(mesh_in_words(model, words), list(filter(None, points)), subject)


def _census(results: Results, in_full: bool) -> Iterator[Block]:
    if not (census := results.settings.census):
        return
    yield from map(Paragraph, census_in_words(census))
    if len(environments := results.settings.environments) > 1:
        points = [environment_in_words(name, each) for name, each in environments.items()]
        yield Statement("Environments", points)
    yield census_section.files(results)
    if len(results.tables["rows_left_out"]):
        yield census_section.reasons(results)
    yield census_section.visits(results, math.inf if in_full else _MOST_ROWS)
    yield census_section.fates(results.labelled)


def _climates(results: Results) -> Iterator[Block]:
    if not (column := results.settings.site_column):
        yield from _climate(results)
        return
    for site in results.names("dhw", column):
        yield Paragraph(f"The climate of {site}")
        yield from _climate(results.at({column: site}))


def _climate(results: Results) -> Iterator[Block]:
    series = results.tables["dhw"].groupby(["scenario", "model"], sort=False)
    body: list[list[str | Cell]] = [
        [
            *map(str, names),
            f"{rows['year'].min()}–{rows['year'].max()}",
            *(Cell(number(value)) for value in rows["dhw_max"].agg(["median", "max"])),
        ]
        for names, rows in series
    ]
    if body:
        headers = ["Scenario", "Model", "Years", "Median", "Largest"]
        yield Table("Each year's largest degree heating weeks", headers, body)
    yield from heat_section.origins(results)
    yield from heat_section.intervals(results)
