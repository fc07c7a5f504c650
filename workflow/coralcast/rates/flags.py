"""What a reader of a fit must be told about the data behind it."""

from collections.abc import Iterator

import numpy as np

from coralcast.notes import Note
from coralcast.rates.estimator import Estimates
from coralcast.rates.lines import Regression
from coralcast.rates.recruitment import borrows_recruitment, measured_recruits
from coralcast.rates.sample import FEWEST_FOR_A_TERM, Sample
from coralcast.study.model import RecruitmentSettings


def fit_notes(
    found: Estimates, recruitment: RecruitmentSettings, followed: float
) -> tuple[Note, ...]:
    notes = [note for regression in found.regressions.values() for note in _of_line(regression)]
    for environment, slope in zip(
        found.sample.environments, found.values["growth.size"][0], strict=True
    ):
        if slope >= 1:
            message = (
                f"In {environment} the growth slope is {slope:.3f}. At 1 or more, colonies never "
                "slow down, and the top of the mesh, not the data, sets their largest size."
            )
            notes.append(Note("growth_slope_at_least_one", message))
    if recruitment.method == "observed":
        notes += _of_recruits(found.sample, followed)
    if recruitment.size_cm2 is None and "recruit_size.sd" not in found.values:
        notes += _of_recruit_sizes(
            found.sample, float(np.exp(found.values["recruit_size.mean"][0, 0]))
        )
    return tuple(notes)


def _of_line(regression: Regression) -> Iterator[Note]:
    observed, structure = regression.observed, regression.structure
    rate = observed.rate.replace("_", " ")
    counts = observed.sample.count_by_environment(observed.rows)
    for environment, count in zip(observed.sample.environments, counts, strict=True):
        if environment in structure.borrowers and count < counts.sum():
            yield Note(
                "borrowed",
                f"In {environment}, {rate} has only {count} observations, "
                "and is borrowed from the other environments.",
            )
    if structure.firth:
        alike = np.ptp(observed.response) == 0
        cause = (
            "every colony had the same outcome"
            if alike
            else "size or environment tells the outcome exactly"
        )
        yield Note(
            "separation",
            f"For {rate}, {cause}, so Firth's correction was used. "
            "Resamples repeat that pattern, and the intervals are too narrow.",
        )


def _of_recruits(sample: Sample, followed: float) -> Iterator[Note]:
    counts = sample.count_by_environment(sample.recruited)
    for environment, count, borrows in zip(
        sample.environments, counts, borrows_recruitment(sample), strict=True
    ):
        if borrows:
            yield Note(
                "borrowed",
                f"In {environment}, fewer than {FEWEST_FOR_A_TERM} colonies survived, "
                "so recruitment is that of all the environments together.",
            )
        elif count == 0:
            yield Note(
                "no_recruits",
                f"No recruit was seen in {environment}, so recruitment there is zero, "
                "in every resample too.",
            )
    if counts.any():
        yield Note(
            "share_followed",
            f"Recruitment takes the tagged colonies to be {followed:.0%} of the group's coral in "
            "the plots where recruits were counted. If that is not so, set census.followed.",
            "info",
        )


def _of_recruit_sizes(sample: Sample, size_cm2: float) -> Iterator[Note]:
    if sample.recruited.any():
        measured = int(measured_recruits(sample).sum())
        basis = "their geometric mean" if measured else "the smallest colony seen"
        yield Note(
            "one_recruit_size",
            f"The {measured} measured recruits cannot show a spread of sizes, so all recruits "
            f"enter at {size_cm2:.3g} cm², {basis}. To choose, set model.recruitment.size_cm2.",
        )
