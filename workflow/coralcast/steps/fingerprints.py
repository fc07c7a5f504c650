"""Digests of code and of users' files, which tell Snakemake what it cannot see has changed."""

import re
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
from coralcast.shipped import ROOT

_PACKAGE = Path(__file__).parent.parent
_LIBRARIES = {
    "coralcast": ("numpy", "scipy", "pandas", "pyarrow"),
    "matplotlib": ("matplotlib",),
    "jinja2": ("jinja2", "plotly"),
    "glmm": ("glmm",),
    "PyCO2SYS": ("PyCO2SYS",),
    "python_calamine": ("python-calamine",),
    "rdata": ("rdata",),
    "xlrd": ("xlrd",),
    "xarray": ("xarray", "netCDF4", "cftime", "cf-xarray"),
}
"""By a package that a module imports, the libraries whose versions bear on its results."""
# A module that imports one of these may read any template, style or text under its own folder.
_READERS = {"jinja2", "matplotlib", "tomllib"}
_TEXT = re.compile(
    r'''\n *""".*?"""|\A""".*?"""|#[^\n]*'''
    r'''|(?P<kept>""".*?"""|\'\'\'.*?\'\'\'|"(?:[^"\\]|\\.)*"|\'(?:[^\'\\]|\\.)*\')''',
    re.DOTALL,
)
_FOR_ANNOTATIONS = re.compile(r"^if TYPE_CHECKING:\n(?:(?: .*)?\n)*", re.MULTILINE)
_IMPORT = re.compile(r"^ *(?:from (\S+) )?import (\([^)]*\)|.*)", re.MULTILINE)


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
    code = bare_code(module.read_text(encoding="utf-8"))
    imported = set(imports(code))
    packages = frozenset(name.partition(".")[0] for name in imported)
    found = _files_in(module.parent) if packages & _READERS else []
    templates = sorted(path for path in found if path.suffix != ".py")
    return _Module(
        digest([code, *(checksum(path, path.name) for path in templates)]),
        frozenset(_modules()[name] for name in imported & _modules().keys()),
        packages,
    )


@cache
def _modules() -> dict[str, Path]:
    paths = _PACKAGE.rglob("*.py")
    return {
        ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts): path for path in paths
    }


def bare_code(source: str) -> str:
    """Without comments, docstrings, blank lines, and imports that only annotations need.

    Parsing the whole library would take a second, at every run.
    """
    code = _FOR_ANNOTATIONS.sub("", _TEXT.sub(lambda found: found["kept"] or "", source))
    return "\n".join(filter(None, map(str.rstrip, code.splitlines())))


def imports(code: str) -> Iterator[str]:
    """The modules, and the names in them, that some `bare_code` imports."""
    for module, names in _IMPORT.findall(code):
        yield from [module] if module else []
        yield from (f"{module}.{name}".lstrip(".") for name in re.findall(r"[\w.]+", names))


def code_files() -> list[Path]:
    """All that a run's results may depend on."""
    folders = (_PACKAGE, ROOT / "scripts", ROOT / "workflow" / "rules")
    return [ROOT / "Snakefile", *(path for folder in folders for path in _files_in(folder))]


def _files_in(folder: Path) -> Iterator[Path]:
    return (path for path in folder.rglob("[!.]*.*") if path.parent.name != "__pycache__")
