"""Fit each scenario's yearly probability of heat stress."""

from pathlib import Path

import pandas as pd

from coralcast.climate.from_study import fit_stress
from coralcast.climate.stress import StressProbability
from coralcast.study.climate import SiteClimate


def main(dhw: pd.DataFrame, study_file: Path, settings: SiteClimate) -> StressProbability:
    return fit_stress(dhw, settings, study_file)
