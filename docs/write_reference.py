"""`make docs`: the study file's schema, and the pages of docs/reference/, from the code."""

import inspect
import re
from collections.abc import Iterator, Mapping
from dataclasses import fields
from pathlib import Path

import coralcast
from coralcast.api import Comparison, Projected
from coralcast.results import contents
from coralcast.results.tables import COLUMNS
from coralcast.study.reference import reference_page, schema_text

ROOT = Path(__file__).parent.parent

_TABLES = """# The result tables

`make docs` writes this page from the code.

`results/STUDY/tables/` has the tables that apply to the study, as UTF-8 CSV. `notes.csv` and
`data_issues.csv` are always there, and `index.csv` lists them all with the meanings below.
With `by` or `sites`, each table gains those columns, which are empty in a row about all levels.
A text cell that starts with `=`, `+`, `-` or `@` gets a leading apostrophe, so that no spreadsheet
runs it. A column that ends in `_lower` or `_upper` is a 95% limit of the one that it is named for.

These columns mean the same in every table that says nothing else of them.
"""
_CHECKS = """# Errors, warnings and notes

`make docs` writes this page from the code.

Each finding in `tables/data_issues.csv` and `tables/notes.csv` has one of these names as its
`check`, and a message that says what to do. An error stops the run. A warning may bear on the
results, and a note says what was assumed. Some warnings are only notes where their effect is small.
"""
_PYTHON = """# The Python API

`make docs` writes this page from the code.

These are the public names of `coralcast`. Whatever is not named here is private, and may move.
[Running](../running.md#in-python) has an example.
"""


def _table(heading: str, rows: Mapping[str, str]) -> str:
    lines = (f"| {_code(names)} | {text} |\n" for names, text in rows.items())
    return f"| {heading} |\n{'|---' * (heading.count('|') + 1)}|\n{''.join(lines)}"


def _code(names: str) -> str:
    return ", ".join(f"`{name}`" for name in names.split(", "))


def tables_page() -> Iterator[str]:
    yield _TABLES
    yield _table("Column | Meaning", contents.COMMON_COLUMNS)
    for name in sorted(COLUMNS):
        yield f"## {name}\n\n{contents.DESCRIPTIONS[name]}\n"
        yield f"Columns: {_code(', '.join(COLUMNS[name]))}.\n"
        if own := contents.OWN_COLUMNS[name]:
            yield _table("Column | Meaning", own)


def checks_page() -> Iterator[str]:
    rows = {
        name: f"{cause if cause in ('error', 'note') else 'warning'} | {meaning}"
        for cause, checks in contents.CHECKS.items()
        for name, meaning in checks.items()
    }
    yield _CHECKS
    yield _table("Check | Kind | Meaning", dict(sorted(rows.items())))


def python_page() -> Iterator[str]:
    yield _PYTHON
    for name in sorted(coralcast.__all__, key=str.lower):
        each = getattr(coralcast, name)
        yield f"## {name}\n"
        if not (inspect.isclass(each) and issubclass(each, Exception)):
            plain = [
                its.replace(annotation=its.empty)
                for its in inspect.signature(each).parameters.values()
            ]
            yield f"```python\ncoralcast.{name}{inspect.Signature(plain)}\n```\n"
        # A blank line makes the arguments a block of code, as the equations are.
        yield re.sub(r"(?m)^(Args|Returns):$", r"\1:\n", inspect.getdoc(each)) + "\n"
        if (result := each.__annotations__.get("return")) in (Comparison, Projected):
            links = (f"[`.{its.name}`](tables.md#{its.name})" for its in fields(result))
            yield f"The result has these tables, as DataFrames: {', '.join(links)}.\n"


def written() -> dict[str, str]:
    """The text of each file, by its path in the project."""
    return {
        "config/study.schema.json": schema_text(),
        "docs/reference/keys.md": reference_page(),
        "docs/reference/tables.md": "\n".join(tables_page()),
        "docs/reference/checks.md": "\n".join(checks_page()),
        "docs/reference/python.md": "\n".join(python_page()),
    }


if __name__ == "__main__":
    for path, text in written().items():
        (ROOT / path).write_text(text, encoding="utf-8")
