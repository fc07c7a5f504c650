"""Fills in the templates: the report as a page that needs no network, and `check`'s as text.

The prose is in `templates/`, where `contents.html` gives the order of the sections. All text
from a study or its files is escaped, and a name that a template misspells is an error.
"""

import base64
import calendar
import re
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path, PurePath
from typing import Any
from xml.etree import ElementTree

import jinja2
import pandas as pd
import yaml
from jinja2.runtime import LoopContext
from markupsafe import Markup, escape
from rich.cells import cell_len

from coralcast import names
from coralcast.census.issues import REASONS
from coralcast.climate.series import OBSERVED, year_spans
from coralcast.errors import shortened
from coralcast.fitting.years import PRIOR_SCALES, WITHOUT_HEATWAVES
from coralcast.intervals import FEWEST_DRAWS
from coralcast.io.store import write_text
from coralcast.ipm.mesh import Scale
from coralcast.names import CONSTANT
from coralcast.projection.recovery import LONGEST_YEARS
from coralcast.report import causes, claims, tables, wording
from coralcast.report.answer import LIKELY, NEGLIGIBLE, Answer, leading_picture
from coralcast.report.explorer import explorer_data, plotting_library
from coralcast.report.gallery import Gallery
from coralcast.report.tables import Results
from coralcast.results.contents import DESCRIPTIONS
from coralcast.results.history import History, Provenance
from coralcast.study.climate import Site
from coralcast.study.rates import GivenLine
from coralcast.study.schema import ReportInputs
from coralcast.study.section import FileEntry
from coralcast.study.sweep import Axes, count_points

FOLDER = "pages"
MAIN = ""
"""The name of the report itself, among its pages."""

FEW_GROUPS = 4
"""Up to this many groups are each described in full. More are summed up, and folded away."""

_MOST_BYTES = 12_000_000
"""A page that would be larger has its annexes moved to pages of their own."""

_ANNEX = re.compile(r"<!--annex (\d+)-->")

# The page.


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
    report, answer = _Report(results), Answer(results)
    leading, overview = leading_picture(overview, galleries)
    contents = _filled_in(
        "contents.html",
        results,
        answer=answer,
        leading=leading,
        explored=explorer_data(answer),
        overview=overview,
        galleries=galleries,
        annex=report.annex,
        history=history,
        made_from=made_from,
    )
    front = {name: _flowed(body) for name, body in contents.front.items()}
    return dict(report.pages(MAIN, inputs.settings.title or inputs.name, contents.sections, front))


def write_report(report: Path, folder: Path, pages: Mapping[str, str]) -> None:
    for name, text in pages.items():
        write_text(report if name == MAIN else folder / name, text)


@dataclass(frozen=True)
class _Annex:
    """A fold that becomes a page of its own, where the report would otherwise be too large."""

    summary: str
    subject: str
    """What it is about in full, which no other annex is."""
    body: Markup | Mapping[str, Markup]
    open: bool

    @property
    def sections(self) -> Mapping[str, Markup]:
        return self.body if isinstance(self.body, Mapping) else {"Details": self.body}


@dataclass(frozen=True)
class _Report:
    results: Results
    annexes: list[_Annex] = field(default_factory=list)

    def annex(
        self, summary: str, subject: str, body: Markup | Mapping[str, Markup], open: bool = True
    ) -> Markup:
        """A template leaves this mark in an annex's place, until the page's size is known."""
        self.annexes.append(_Annex(summary, subject, body, open))
        return Markup("<!--annex {}-->").format(len(self.annexes) - 1)

    def pages(
        self, name: str, title: str, sections: Mapping[str, Markup], front: Mapping[str, Markup]
    ) -> Iterator[tuple[str, str]]:
        layout: Any = _environment().get_template("layout.html").module
        is_too_large = self._size(sections) + self._size(front) > _MOST_BYTES
        moved = dict[str, _Annex]()
        stems = names.without_hashes(names.slug(each.subject) for each in self.annexes)

        def placed(mark: re.Match[str]) -> str:
            annex = self.annexes[int(mark[1])]
            if not is_too_large:
                return _ANNEX.sub(placed, str(layout.folded_annex(annex)))
            moved[file := f"{stems[names.slug(annex.subject)]}.html"] = annex
            return str(layout.linked_annex(annex, f"{FOLDER}/{file}"))

        bodies = {heading: _flowed(_ANNEX.sub(placed, body)) for heading, body in sections.items()}
        page = _filled_in(
            "page.html",
            self.results,
            title=title,
            front=defaultdict(Markup, front),
            address=name and f"{FOLDER}/{name}",
            sections={heading: body for heading, body in bodies.items() if body},
        )
        yield name, str(page)
        for file, annex in moved.items():
            yield from self.pages(file, annex.subject, annex.sections, {})

    def _size(self, sections: Mapping[str, Markup]) -> int:
        marks = (int(at) for body in sections.values() for at in _ANNEX.findall(body))
        inner = sum(self._size(self.annexes[at].sections) for at in marks)
        return inner + sum(map(len, sections.values()))


def _flowed(html: str) -> Markup:
    """Without the templates' indentation and line breaks, so that each sentence is in one line."""
    lines = (line.strip(" ") for line in str(html).split("\n"))
    return Markup(" ".join(filter(None, lines)).replace("> <", ">\n<"))


# What `coralcast check` prints.

_WIDTH = 100
_MOST_ROWS = 60
_LONGEST_PARAGRAPH = 5000
# A cell must not be able to steer the terminal.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class SweepPlan:
    axes: Axes
    populations: int
    jobs: int
    hours: float
    """Of CPU time."""


def understood(
    results: Results, in_full: bool, sweep: SweepPlan | None = None, can_run: bool = True
) -> str:
    """What was read of a study, and its problems. Long lists are cut short unless `in_full`."""
    most_rows = None if in_full else _MOST_ROWS
    terminal = _filled_in("terminal.html", results, most_rows=most_rows)
    return _as_text(terminal.understood(can_run, sweep), most_rows)


def problems(found: pd.DataFrame, in_full: bool) -> str:
    """Rows of `data_issues`, by check."""
    most_rows = None if in_full else _MOST_ROWS
    template = _environment().get_template("terminal.html")
    terminal: Any = template.make_module({"most_rows": most_rows})
    return _as_text(terminal.problems(found), most_rows)


def _as_text(html: str, most_rows: int | None) -> str:
    """Paragraphs and lists are wrapped, and tables aligned."""
    page = ElementTree.fromstring(f"<main>{_UNPRINTABLE.sub(' ', _flowed(html))}</main>")
    lines = []
    for element in page.iter():
        if element.tag == "li":
            lines += _wrapped(element, "  - ")
        elif element.tag == "p":
            lines += ["", *_wrapped(element)]
        elif element.tag == "table":
            rows = list(element.iter("tr"))
            if most_rows and (count := len(rows) - 1) > most_rows:
                lines[-1] += f" (the first {most_rows} of {count:,} rows; --all shows every one)"
                rows = rows[: most_rows + 1]
            lines += _aligned(rows)
    return "\n".join(lines[1:])


def _wrapped(element: ElementTree.Element, mark: str = "") -> list[str]:
    return textwrap.wrap(
        shortened("".join(element.itertext()).strip(), _LONGEST_PARAGRAPH),
        _WIDTH,
        initial_indent=mark,
        subsequent_indent=" " * len(mark),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _aligned(rows: Sequence[ElementTree.Element]) -> Iterator[str]:
    """Names to the left, and numbers to the right."""
    texts = [[shortened(cell.text or "", _WIDTH) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        line = ""
        for text, width, header in zip(row, widths, rows[0], strict=True):
            gap = " " * (width - cell_len(text))
            line += "  " + (gap + text if header.get("class") == "number" else text + gap)
        yield line.rstrip()


# What the templates can use.

_FORMATS: tuple[Callable[..., Any], ...] = (
    *(wording.number, wording.growth_rate, wording.difference, wording.signed, wording.decimals),
    *(wording.percent, wording.of_substrate, wording.relative_cover, wording.p_value),
    *(wording.matrix_entry, wording.counted, wording.gain, year_spans),
    *(wording.rate_name, wording.parameter_name, wording.shape_name),
    *(tables.group_label, tables.measure_name, names.level_label, names.slug),
)
_QUESTIONS: tuple[Callable[..., Any], ...] = (
    *(tables.estimate, tables.records, tables.by, tables.split, tables.groups_shown),
    *(tables.cover_of, tables.surveyed, count_points, Scale, plotting_library),
)
_CONSTANTS = {
    "ASSEMBLAGE": names.ASSEMBLAGE,
    "CONSTANT": CONSTANT,
    "DESCRIPTIONS": DESCRIPTIONS,
    "FEW_GROUPS": FEW_GROUPS,
    "FEWEST_DRAWS": FEWEST_DRAWS,
    "LIKELY": LIKELY,
    "LONGEST_YEARS": LONGEST_YEARS,
    "MONTHS": calendar.month_name,
    "MOST_POPULATIONS": tables.MOST_POPULATIONS,
    "MULTIPLE_FROM": wording.MULTIPLE_FROM,
    "NEGLIGIBLE": NEGLIGIBLE,
    "NORMAL": names.NORMAL,
    "OBSERVED": OBSERVED,
    "PRIOR_SCALES": PRIOR_SCALES,
    "WITHOUT_HEATWAVES": WITHOUT_HEATWAVES,
    "REASONS": REASONS,
    "SOLE_TAXON": names.SOLE_TAXON,
    "STRESS": names.STRESS,
    "UNDEFINED": wording.UNDEFINED,
    "UNTOLD": wording.UNTOLD,
    "WHOLE_RATE": wording.WHOLE_RATE,
}


def _filled_in(template: str, results: Results, **variables: object) -> Any:
    """A template's text, which also has its macros and variables as attributes."""
    study = {"results": results, "settings": results.settings, "words": results.words}
    return _environment().get_template(template).make_module(study | variables)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        extensions=["jinja2.ext.do"],
        keep_trailing_newline=True,
        auto_reload=False,
        # Compiling takes longer than filling in. The cache goes by each template's own text, so
        # no filter may be evaluated ahead.
        optimized=False,
        bytecode_cache=jinja2.FileSystemBytecodeCache(pattern=f"coralcast-{jinja2.__version__}-%s"),
    )
    # Each can be written as a function or as a filter.
    functions = {each.__name__: each for each in (*_FORMATS, *_QUESTIONS)} | {
        "alike": _worded_alike,
        "alike_by": tables.alike,
        "whole_number": "{:z.0f}".format,
        "as_typed": "{:g}".format,
        "as_yaml": _as_yaml,
        "comma": _comma,
        "count_of": "{:,}".format,
        "data_address": _data_address,
        "file_names": _file_names,
        "in_full": "{:,.10g}".format,
        "joined": lambda items: wording.joined(map(str, items)),
        "position": lambda north, east: Site(latitude=round(north, 2), longitude=round(east, 2)),
    }
    environment.filters.update(functions)
    environment.globals.update(functions | _CONSTANTS | {"causes": causes, "claims": claims})
    environment.tests["known"] = pd.notna
    environment.tests["worded"] = lambda text: bool(text.strip())
    environment.tests["given_line"] = lambda rate: isinstance(rate, GivenLine)
    environment.tests["of_numbers"] = lambda cell: cell.startswith(' class="number"')
    return environment


def _worded_alike(items: Iterable[Any], macro: Callable[[Any], str]) -> dict[Markup, list[Any]]:
    """The items under each text that a macro gives them."""
    return tables.alike(items, lambda item: _flowed(macro(item)))


def _comma(loop: LoopContext) -> str:
    """What follows an item in a list such as "a, b and c"."""
    return "" if loop.last else " and " if loop.revindex == 2 else ", "


def _file_names(files: Sequence[FileEntry]) -> str:
    """The page may be passed on, so it does not show where a file lies on this computer."""
    return wording.joined(dict.fromkeys(PurePath(file.path).name for file in files))


def _as_yaml(settings: Mapping[str, Any]) -> Markup:
    """Its line breaks are entities, which outlast `_flowed`."""
    text = yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, default_flow_style=None)
    return escape(text).replace("\n", Markup("&#10;"))


def _data_address(svg: str) -> str:
    """As an image, a figure keeps its ids and styles to itself."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
