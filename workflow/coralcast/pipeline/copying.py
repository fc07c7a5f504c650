"""A new study, made as a copy of a shipped one with its data."""

import os
import shutil
from pathlib import Path

from coralcast.errors import InputError
from coralcast.files.atomic import write_text
from coralcast.files.studies import find_files, read_study
from coralcast.shipped import ROOT, shipped_study


def copy_study(name: str, folder: Path) -> Path:
    """Write `folder`/study.yaml, and its data under `folder`/data. Nothing is overwritten."""
    original = shipped_study(name)
    resources = ROOT / "resources"
    data = {
        source.path.resolve().relative_to(resources.resolve()).parts[0]
        for source in find_files(read_study(original)).every
    }
    study_file = folder / "study.yaml"
    for path in [study_file, *(folder / "data" / each for each in data)]:
        if path.exists():
            raise InputError(
                str(path), "it already exists.", "Choose another folder, or remove it."
            )
    old_prefix = Path(os.path.relpath(resources, original.parent)).as_posix()
    try:
        for each in data:
            shutil.copytree(resources / each, folder / "data" / each, copy_function=shutil.copyfile)
        write_text(study_file, original.read_text(encoding="utf-8").replace(old_prefix, "data"))
    except OSError as error:
        cause = f"it cannot be written ({error.strerror})."
        raise InputError(str(folder), cause, "Choose a folder that you can write to.") from None
    return study_file
