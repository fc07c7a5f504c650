"""Digests of code and of users' files, which tell Snakemake what it cannot see has changed."""

import ast
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path

from coralcast.files.checksums import checksum
from coralcast.files.sources import Source
from coralcast.files.studies import StudyFiles
from coralcast.names import digest

_PACKAGE = Path(__file__).parent.parent
LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "pyarrow",
    "matplotlib",
    "jinja2",
    "glmm",
    "python-calamine",
    "xlrd",
    "charset-normalizer",
    "xarray",
    "netCDF4",
    "cftime",
)
# A module that imports one of these reads such files from its own folder.
_TEMPLATES = {"jinja2": (".html", ".css"), "matplotlib.style": (".mplstyle",)}


def stage_digests(files: StudyFiles) -> dict[str, str]:
    """Of the users' files that each stage reads."""
    return {
        stage: (stamps_digest if stage == "netcdf" else files_digest)(sources)
        for stage, sources in vars(files).items()
    }


def files_digest(sources: Iterable[Source]) -> str:
    """By content, as Snakemake overlooks a file that is replaced by one with an older date."""
    checksums: dict[Path, str] = {}
    listed = []
    for source in sources:
        # A workbook is a source for each of its sheets.
        if source.path not in checksums:
            checksums[source.path] = checksum(source.path, source.label)
        listed.append((source.label, checksums[source.path]))
    return digest(listed)


def stamps_digest(sources: Iterable[Source]) -> str:
    """By size and date, for files that are too large to read at every run."""
    return digest([(source.label, source.stamp) for source in sources])


def code_digest(script: Path) -> str:
    """Of a script and all of the library that it imports. Comments and docstrings do not count."""
    modules, unread = {script}, [script]
    while unread:
        new = _read(unread.pop())[1] - modules
        modules |= new
        unread += new
    return digest([sorted(_read(module)[0] for module in modules), _versions()])


@cache
def _versions() -> list[str]:
    return [version(library) for library in LIBRARIES]


@cache
def _read(module: Path) -> tuple[str, frozenset[Path]]:
    """The digest of a module with its templates, and the library's modules that it imports."""
    tree = ast.parse(module.read_bytes())
    imported = set(_imports(_drop_docstrings(tree)))
    suffixes = [suffix for name in imported for suffix in _TEMPLATES.get(name, ())]
    templates = sorted(path for suffix in suffixes for path in module.parent.glob(f"*{suffix}"))
    paths = (_PACKAGE.parent.joinpath(*name.split(".")).with_suffix(".py") for name in imported)
    return (
        digest([ast.dump(tree), *(path.read_text(encoding="utf-8") for path in templates)]),
        frozenset(path for path in paths if path.is_file()),
    )


def _imports(statements: Iterable[ast.AST]) -> Iterator[str]:
    for node in statements:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def _drop_docstrings(node: ast.AST) -> list[ast.AST]:
    """Returns the statements that are left. Expressions hold none, and are slow to walk."""
    statements = [node]
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        block = getattr(node, field, [])
        block[:] = [each for each in block if not _is_docstring(each)]
        for each in block:
            statements += _drop_docstrings(each)
    return statements


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
