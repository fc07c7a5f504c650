"""The record of a run: its versions, its settings and the checksums of its inputs."""

import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path, PurePath
from typing import Any

from coralcast.errors import InputError, without_secrets
from coralcast.io.download import Fetched
from coralcast.io.sources import Source, file_label
from coralcast.io.store import checksum
from coralcast.io.study_file import find_files
from coralcast.results.history import Archives, InputFile, Provenance
from coralcast.steps.fingerprints import library_versions, stage_digests
from coralcast.study.census import WITH_DEFAULTS
from coralcast.study.load import Study


def describe_run(study: Study, archives: Iterable[Archives], digests: Sequence[str]) -> Provenance:
    """`digests` are the files' when the run began. Archives have a job of their own."""
    files = find_files(study)
    tables = [source for source in files.every if source not in files.netcdf]
    versions = {"coralcast": version("coralcast"), "Python": platform.python_version()}
    versions |= {"snakemake": version("snakemake"), **library_versions()}
    keys = study.settings.model_dump(mode="json", exclude_none=True, context=WITH_DEFAULTS)
    settings = _without_folders(keys)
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
    """A report is passed on, and should tell neither its author's folders nor their passwords."""
    if isinstance(settings, dict):
        return {name: _without_folders(value, name) for name, value in settings.items()}
    if isinstance(settings, list):
        return [_without_folders(item, key) for item in settings]
    if key in ("url", "servers") and isinstance(settings, str):
        return without_secrets(settings)
    is_path = key in ("path", "folder", "truth") and isinstance(settings, str)
    if is_path and PurePath(settings).is_absolute():
        return f"…/{PurePath(settings).name}"
    return settings
