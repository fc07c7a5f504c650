"""Size surveys drawn from the stable sizes of a known model."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from tests.papers import GIVEN, given_fit, saved

TRUTH = GIVEN["recruitment"]["per_cm2"]


@cache
def _stable_sizes():
    """On a mesh that is far finer than the one that is fitted, and by the full solver."""
    kernel = given_fit({"bins": 600}).kernel()
    values, vectors = np.linalg.eig(kernel.K)
    stable = np.abs(vectors[:, values.real.argmax()])
    return kernel.area_cm2, stable / stable.sum()


def survey_in(folder, seed, colonies, detection_cm2=10):
    """The keys of recruitment, for a survey that misses half of the colonies below its limit."""
    (area_cm2, shares), rng = _stable_sizes(), np.random.default_rng(seed)
    sizes = rng.choice(area_cm2, colonies, p=shares)
    sizes = sizes[(sizes >= detection_cm2) | (rng.random(colonies) < 0.5)]
    keys = {"method": "size_structure", "size_cm2": 4, "detection_cm2": detection_cm2}
    return keys | {"file": saved(folder, "survey.csv", size=sizes)}


def surveyed(seed, colonies=400):
    with tempfile.TemporaryDirectory() as folder:
        return given_fit({"recruitment": survey_in(Path(folder), seed, colonies)}).rates.survey


def holds_truth(seed):
    survey = surveyed(seed)
    return survey.lower.settlement <= TRUTH <= survey.upper.settlement
