"""Digests of code and of users' files, which tell Snakemake what it cannot see has changed."""

import ast
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import NamedTuple

from coralcast.io.sources import Source
from coralcast.io.store import checksum
from coralcast.io.study_file import StudyFiles
from coralcast.names import digest

_PACKAGE = Path(__file__).parent.parent
_LIBRARIES = {
    "coralcast": ("numpy", "scipy", "pandas", "pyarrow"),
    "matplotlib": ("matplotlib",),
    "jinja2": ("jinja2",),
    "glmm": ("glmm",),
    "PyCO2SYS": ("PyCO2SYS",),
    "python_calamine": ("python-calamine",),
    "rdata": ("rdata",),
    "xlrd": ("xlrd",),
    "xarray": ("xarray", "netCDF4", "cftime", "cf-xarray"),
}
"""By a package that a module imports, the libraries whose versions bear on its results."""
# A module that imports one of these may read any template or style under its own folder.
_READERS = {"jinja2", "matplotlib"}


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


def code_digest(*scripts: Path) -> str:
    """Of scripts and all of the library that they import. Comments and docstrings do not count."""
    modules, unread = set(scripts), list(scripts)
    while unread:
        new = _read(unread.pop()).imports - modules
        modules |= new
        unread += new
    packages = {package for module in modules for package in _read(module).packages}
    libraries = sorted(each for package in packages for each in _LIBRARIES.get(package, ()))
    versions = [library_versions().get(each) for each in libraries]
    return digest([sorted(_read(module).digest for module in modules), versions])


@cache
def library_versions() -> dict[str, str]:
    """Of those that are installed. Some are extras."""
    versions = {}
    for library in (each for libraries in _LIBRARIES.values() for each in libraries):
        with suppress(PackageNotFoundError):
            versions[library] = version(library)
    return versions


class _Module(NamedTuple):
    digest: str
    """With that of its templates."""
    imports: frozenset[Path]
    """The library's own modules."""
    packages: frozenset[str]


@cache
def _read(module: Path) -> _Module:
    tree = ast.parse(module.read_bytes())
    imported = set(_imports(_drop_docstrings(tree)))
    packages = frozenset(name.partition(".")[0] for name in imported)
    found = module.parent.rglob("[!.]*.*") if packages & _READERS else []
    templates = sorted(
        path for path in found if path.suffix != ".py" and path.parent.name != "__pycache__"
    )
    paths = (_PACKAGE.parent.joinpath(*name.split(".")).with_suffix(".py") for name in imported)
    return _Module(
        digest([ast.dump(tree), *(checksum(path, path.name) for path in templates)]),
        frozenset(path for path in paths if path.is_file()),
        packages,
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
        block[:] = [each for each in block if not _has_no_effect(each)]
        for each in block:
            statements += _drop_docstrings(each)
    return statements


def _has_no_effect(node: ast.AST) -> bool:
    if isinstance(node, ast.If):
        return isinstance(node.test, ast.Name) and node.test.id == "TYPE_CHECKING"
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
