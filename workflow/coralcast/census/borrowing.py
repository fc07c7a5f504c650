"""What a population that is too thin to stand alone takes from the rest of its group."""

import pandas as pd

from coralcast.census.fit_rows import rows_to_fit
from coralcast.census.levels import Levels
from coralcast.names import PopulationName
from coralcast.rates.sample import FEWEST_FOR_A_TERM, Sample, reason_to_skip
from coralcast.study.inputs import CensusInputs


def rows_with_loans(
    name: PopulationName,
    own: pd.DataFrame,
    group: pd.DataFrame,
    levels: Levels,
    inputs: CensusInputs,
) -> pd.DataFrame:
    """The rows to fit. `group` has every transition of the population's group.

    One that could not be fitted alone borrows them all, and any other just those of the
    environments that it hardly met. So one that borrows nothing depends on no other's rows.
    """
    rows = rows_to_fit(own, levels, name)
    if len(own) == len(group):
        return rows
    sample = Sample.of(rows, inputs.environments)
    thin = (sample.count_by_environment(sample.known) < FEWEST_FOR_A_TERM) | bool(
        reason_to_skip(sample, inputs.needs_of(name.group))
    )
    lacking = [each for each, is_thin in zip(sample.environments, thin, strict=True) if is_thin]
    is_own = group.index.isin(own.index)
    lent = ~is_own & group["environment"].isin(lacking)
    with_loans = rows_to_fit(group.assign(lent=lent)[is_own | lent], levels, name)
    return with_loans if with_loans["lent"].any() else rows
