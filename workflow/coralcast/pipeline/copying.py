"""A new study, as a copy of a shipped one with its data, or drafted from a survey file."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from coralcast.errors import InputError
from coralcast.files.atomic import write_text
from coralcast.files.studies import find_files, read_study
from coralcast.shipped import ROOT, shipped_study
from coralcast.study.json_schema import schema_text

SCHEMA_FILE = "study.schema.json"
_SCHEMA_LINE = "# yaml-language-server: $schema="


def copy_study(name: str, folder: Path) -> Path:
    """Write `folder`/study.yaml, and its data under `folder`/data. Nothing is overwritten."""
    original = shipped_study(name)
    resources = ROOT / "resources"
    data = {
        source.path.resolve().relative_to(resources.resolve()).parts[0]
        for source in find_files(read_study(original)).every
    }
    study_file = folder / "study.yaml"
    _refuse_existing(study_file, *(folder / "data" / each for each in data))
    old_prefix = Path(os.path.relpath(resources, original.parent)).as_posix()
    with _writing_to(folder):
        for each in data:
            shutil.copytree(resources / each, folder / "data" / each, copy_function=shutil.copyfile)
        text = original.read_text(encoding="utf-8").removeprefix(
            f"{_SCHEMA_LINE}../{SCHEMA_FILE}\n"
        )
        _write_study(study_file, text.replace(old_prefix, "data"))
    return study_file


def draft_study(census: Path, folder: Path) -> str:
    """Write `folder`/study.yaml for a survey file, and say what was recognised."""
    from coralcast.drafting.quoting import printable
    from coralcast.drafting.sheets import draft_census
    from coralcast.drafting.writing import account, study_text

    study_file = folder / "study.yaml"
    _refuse_existing(study_file)
    draft = draft_census(census)
    with _writing_to(folder):
        _write_study(study_file, study_text(draft, _path_from(folder, census)))
    return f"{account(draft)}\n\nWrote {printable(str(study_file))}."


def _write_study(path: Path, text: str) -> None:
    """With the schema beside it, and a first line that tells an editor so."""
    if not os.path.lexists(schema := path.with_name(SCHEMA_FILE)):
        write_text(schema, schema_text())
    write_text(path, f"{_SCHEMA_LINE}{SCHEMA_FILE}\n{text}")


def _path_from(folder: Path, file: Path) -> str:
    """A path that names a file exactly is never taken for a pattern, so it needs no escapes."""
    # Through a link, `..` leads to the parent of its target.
    start = folder.resolve()
    path = Path(os.path.relpath(file.parent.resolve() / file.name, start)).as_posix()
    # A leading ~ would be taken for a home folder.
    return f"../{start.name}/{path}" if path.startswith("~") else path


def _refuse_existing(*paths: Path) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise InputError(
                str(path), "it already exists.", "Choose another folder, or remove it."
            )


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"it cannot be written ({error.strerror})."
        raise InputError(str(folder), cause, "Choose a folder that you can write to.") from None
