"""Project one population at every point of one block of the sweep."""

from pathlib import Path

from coralcast.files.records import read_record
from coralcast.files.stored import write_bundle
from coralcast.pipeline.job import run_job
from coralcast.pipeline.swept_climate import read_swept_climate
from coralcast.population.start import Start
from coralcast.projection.sweeping import sweep_block
from coralcast.rates.fit import Fit
from coralcast.study.inputs import BlockInputs


def main(
    fit: Path,
    start: Path,
    stress: Path | None,
    heat: Path | None,
    observed: Path | None,
    extracts: list[Path],
    study_file: Path,
    settings: BlockInputs,
    swept: Path,
) -> None:
    rates, first = read_record(fit, Fit), read_record(start, Start)
    chances = read_swept_climate(settings.climate, study_file, stress, heat, observed, extracts)
    found = sweep_block(rates.form, rates.parameters, first, chances, settings, study_file.name)
    write_bundle(swept, found)


if __name__ == "__main__":
    run_job(main)
