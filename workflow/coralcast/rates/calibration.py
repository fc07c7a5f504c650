"""The recruitment that gives a λ which the study names."""

import numpy as np

from coralcast.errors import InputError
from coralcast.notes import Note
from coralcast.population.eigen import dominant
from coralcast.population.flows import Model
from coralcast.rates.estimates import Estimates
from coralcast.rates.size_survey import renewal_of


def add_calibrated_settlement(found: Estimates, model: Model, target: float) -> None:
    """Resamples keep the estimate's, so that their λ shows the doubt about the other rates."""
    renewal = renewal_of(found, model)
    if target <= (least := renewal.without_recruits.value):
        raise InputError(
            "study key model.recruitment.target_lambda",
            f"λ is {least:.4f} with no recruits at all, so no recruitment gives {target:g}.",
            "Choose a target above that, or change another rate.",
        )
    settlement = renewal.at(target)[0]
    found.add("recruitment.settlement", settlement, "calibrated")
    message = f"Recruitment is tuned to give λ = {target:g}, which is therefore no result."
    if before := found.model.recruitment.per_cm2:
        untuned = renewal.staying + before * np.outer(renewal.arriving, renewal.fecundity)
        message += (
            f" It is {settlement / before:.3g} times the {before:g} that the study gives, with "
            f"which λ would be {dominant(untuned)[0]:.3f}."
        )
    found.notes.append(Note("calibrated", message))
