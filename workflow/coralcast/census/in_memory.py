"""A study's populations, read in one go and with nothing stored."""

from coralcast.census.absent import list_groups
from coralcast.census.populations import Population, split_census
from coralcast.census.reading import Curves, read_census
from coralcast.census.summary import CensusReport
from coralcast.study.loaded import Study


def populations_of(study: Study, curves: Curves) -> tuple[list[Population], CensusReport]:
    if study.settings.has_populations and not study.settings.census:
        return list_groups(study.group_inputs, study.file)
    inputs = study.census_inputs
    return split_census(read_census(inputs, study.file, curves), inputs, study.file)
