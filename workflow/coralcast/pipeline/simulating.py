"""The files that `coralcast simulate` writes."""

from pathlib import Path

import yaml

from coralcast.errors import InputError
from coralcast.files.atomic import write_text
from coralcast.files.output import write_csv
from coralcast.files.settings import check_settings, read_settings
from coralcast.simulation import study
from coralcast.simulation.census import simulate_census
from coralcast.simulation.temperatures import simulate_temperatures
from coralcast.simulation.truth import true_growth_rates
from coralcast.study.schema import StudySettings
from coralcast.study.simulation import Truth


def write_simulation(
    truth_file: Path, folder: Path, seed: int | None, with_study: bool
) -> list[Path]:
    """Every name starts with `simulated`. The data are replaced, and a study file is kept."""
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
    with_study = with_study and not study_file.exists()
    try:
        for path, table in tables.items():
            write_csv(path, table)
        if with_study:
            write_text(
                study_file,
                yaml.safe_dump(keys, sort_keys=False, allow_unicode=True, default_flow_style=None),
            )
    except OSError as error:
        cause = f"it cannot be written ({error.strerror})."
        raise InputError(str(folder), cause, "Choose a folder that you can write to.") from None
    return [*tables, *[study_file] * with_study]
