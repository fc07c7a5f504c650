"""Digests of code and of users' files, which tell Snakemake what it cannot see has changed."""

import ast
import hashlib
import json
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path

from coralcast.errors import InputError
from coralcast.files.sources import Source

_PACKAGE = Path(__file__).parent.parent
_LIBRARIES = (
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


def files_digest(sources: Iterable[Source]) -> str:
    """By content, as Snakemake overlooks a file that is replaced by one with an older date."""
    checksums: dict[Path, str] = {}
    listed = []
    for source in sources:
        # A workbook is a source for each of its sheets.
        if source.path not in checksums:
            checksums[source.path] = checksum(source)
        listed.append((source.label, checksums[source.path]))
    return _digest(listed)


def stamps_digest(sources: Iterable[Source]) -> str:
    """By size and date, for files that are too large to read at every run."""
    return _digest([(source.label, source.stamp) for source in sources])


def checksum(source: Source) -> str:
    """The file's SHA-256."""
    try:
        with source.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        cause = f"it cannot be read ({error.strerror})."
        raise InputError(source.label, cause, "Check its permissions.") from None


def code_digest(script: Path) -> str:
    """Of a script and all of the library that it imports. Comments and docstrings do not count."""
    modules, unread = {script}, [script]
    while unread:
        new = _read(unread.pop())[1] - modules
        modules |= new
        unread += new
    return _digest([sorted(_read(module)[0] for module in modules), _versions()])


@cache
def _versions() -> list[str]:
    return [version(library) for library in _LIBRARIES]


@cache
def _read(module: Path) -> tuple[str, frozenset[Path]]:
    """The digest of a module with its templates, and the library's modules that it imports."""
    tree = _WithoutDocstrings().visit(ast.parse(module.read_bytes()))
    imported = set(_imports(tree))
    suffixes = [suffix for name in imported for suffix in _TEMPLATES.get(name, ())]
    templates = sorted(path for suffix in suffixes for path in module.parent.glob(f"*{suffix}"))
    paths = (_PACKAGE.parent.joinpath(*name.split(".")).with_suffix(".py") for name in imported)
    return (
        _digest([ast.dump(tree), *(path.read_text(encoding="utf-8") for path in templates)]),
        frozenset(path for path in paths if path.is_file()),
    )


def _imports(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


class _WithoutDocstrings(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.Expr | None:
        return None if isinstance(node.value, ast.Constant) else node


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
