"""When stress begins to come every year."""

import pandas as pd

from coralcast.climate.series import RUN


def yearly_stress_onset(rows: pd.DataFrame) -> pd.DataFrame:
    """For each run, the `first_year` from which every year to its `last_year` is `stressed`.

    It is empty where the last year is not. `years` counts those that have a DHW.
    """
    runs = rows.groupby(RUN)["year"]
    last_cool = rows["year"].mask(rows["stressed"]).groupby([rows[key] for key in RUN])
    unbroken = rows[~(rows["year"] <= last_cool.transform("max"))].groupby(RUN)["year"]
    onset = pd.DataFrame(
        {"first_year": unbroken.min(), "last_year": runs.max(), "years": unbroken.size()}
    )
    return onset.fillna({"years": 0}).astype("Int64").sort_index().reset_index()
