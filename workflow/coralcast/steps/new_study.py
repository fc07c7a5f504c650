"""The files that `coralcast init` and `coralcast simulate` write."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml

from coralcast.analyses import simulation as study
from coralcast.analyses.simulation import simulate_census, simulate_temperatures, true_growth_rates
from coralcast.errors import InputError
from coralcast.io.addresses import file_entries
from coralcast.io.store import write_csv, write_text
from coralcast.io.study_file import check_settings, read_settings
from coralcast.names import relative_path
from coralcast.shipped import ROOT, shipped_study
from coralcast.study.reference import schema_text
from coralcast.study.schema import StudySettings
from coralcast.study.simulation import Truth

# A new study, as a copy of a shipped one with its data, or drafted from a survey file.

SCHEMA_FILE = "study.schema.json"
_SCHEMA_LINE = "# yaml-language-server: $schema="


def copy_study(name: str, folder: Path) -> Path:
    """Write `folder`/study.yaml, and its data under `folder`/data. Nothing is overwritten."""
    original = shipped_study(name)
    resources = ROOT / "resources"
    data = {
        (original.parent / entry.path).resolve().relative_to(resources.resolve()).parts[0]
        for entry in file_entries(read_settings(StudySettings, original))
        if not entry.url
    }
    study_file = folder / "study.yaml"
    _refuse_existing(study_file, *(folder / "data" / each for each in data))
    old_prefix = relative_path(resources, original.parent)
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
    from coralcast.draft.sheets import draft_census
    from coralcast.draft.study import account, printable, study_text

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
    path = relative_path(file.parent.resolve() / file.name, start)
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


# The files that `coralcast simulate` writes.


def write_simulation(
    truth_file: Path, folder: Path, seed: int | None, with_study: bool
) -> list[Path]:
    """Every name starts with `simulated`. The data are replaced, and a study file is kept.

    A study has its own copy of the truth, which is replaced with the data.
    """
    truth = read_settings(Truth, truth_file)
    if seed is not None:
        truth = truth.model_copy(update={"seed": seed})
    keys = study.study_keys(truth)
    if with_study:
        check_settings(StudySettings, keys, f"{truth_file.name}, as a study (see --no-study)")
    tables = {
        folder / study.CENSUS: simulate_census(truth),
        folder / study.GROWTH_RATES: true_growth_rates(truth).round(6),
    }
    if truth.climate:
        tables[folder / study.TEMPERATURES] = simulate_temperatures(truth.climate, truth.seed)
    study_file = folder / "simulated.yaml"
    documents = {}
    if with_study or study_file.exists():
        documents[folder / study.TRUTH] = truth.model_dump(mode="json", exclude_defaults=True)
    if with_study and not study_file.exists():
        documents[study_file] = keys
    try:
        for path, table in tables.items():
            write_csv(path, table)
        for path, own in documents.items():
            text = yaml.safe_dump(own, sort_keys=False, allow_unicode=True, default_flow_style=None)
            write_text(path, text)
    except OSError as error:
        cause = f"it cannot be written ({error.strerror})."
        raise InputError(str(folder), cause, "Choose a folder that you can write to.") from None
    return [*tables, *documents]
