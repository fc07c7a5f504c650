"""Taking down the versions, the settings and the inputs of a run."""

import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path, PurePath
from typing import Any

from coralcast.downloads.fetched import Fetched
from coralcast.errors import InputError
from coralcast.files.checksums import checksum
from coralcast.files.globs import file_label
from coralcast.files.sources import Source
from coralcast.files.studies import find_files
from coralcast.pipeline.fingerprint import LIBRARIES, stage_digests
from coralcast.results.provenance import Archives, InputFile, Provenance
from coralcast.study.loaded import Study


def describe_run(study: Study, archives: Iterable[Archives], digests: Sequence[str]) -> Provenance:
    """`digests` are the files' when the run began. Archives have a job of their own."""
    files = find_files(study)
    tables = [source for source in files.every if source not in files.netcdf]
    versions = {"coralcast": version("coralcast"), "Python": platform.python_version()}
    versions |= {name: version(name) for name in ("snakemake", *LIBRARIES)}
    settings = _without_folders(study.settings.model_dump(mode="json", exclude_none=True))
    inputs = (*_described(tables, study), *(file for each in archives for file in each.files))
    if list(stage_digests(files).values()) != list(digests):
        cause = "an input file changed during the run, so the results may not be those of it."
        raise InputError(study.file.name, cause, "Run it again.")
    return Provenance(versions, study.settings.seed, inputs, settings)


def describe_archives(study: Study, downloads: Iterable[Fetched]) -> Archives:
    names = sorted({name for each in downloads for name in each.files})
    fetched = (_input_file(study.cache / name, name, "climate.download") for name in names)
    return Archives((*_described(find_files(study).netcdf, study), *fetched))


def _described(sources: Iterable[Source], study: Study) -> list[InputFile]:
    """A workbook is one file, however many of its sheets are read."""
    named = {
        (source.path, source.key): file_label(source.path, source.entry.path, study.file.parent)
        for source in sources
        if source.entry
    }
    return [_input_file(path, label, key) for (path, key), label in named.items()]


def _input_file(path: Path, label: str, key: str) -> InputFile:
    return InputFile(label, key, path.stat().st_size, checksum(path, label))


def _without_folders(settings: Any, key: str = "") -> Any:
    """A report is passed on, and should not tell how its author's disk is laid out."""
    if isinstance(settings, dict):
        return {name: _without_folders(value, name) for name, value in settings.items()}
    if isinstance(settings, list):
        return [_without_folders(item) for item in settings]
    if key in ("path", "folder") and isinstance(settings, str) and PurePath(settings).is_absolute():
        return f"…/{PurePath(settings).name}"
    return settings
