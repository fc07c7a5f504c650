"""The large class: where it begins, and the plain proportions and means that describe it."""

from dataclasses import replace

import numpy as np

from coralcast.arrays import Array, Mask
from coralcast.names import NORMAL, STRESS
from coralcast.notes import Note
from coralcast.population.curves import FEWEST_PIECES
from coralcast.rates import observations
from coralcast.rates.averages import moments, ratio, too_few, totals
from coralcast.rates.estimates import Estimates
from coralcast.rates.fit import Structure
from coralcast.rates.lines import Regression
from coralcast.rates.sample import FEWEST_FOR_A_TERM, Sample, reason_to_skip
from coralcast.study.model import Threshold


def with_threshold(sample: Sample, wanted: Threshold, unit: str) -> tuple[Sample, list[Note]]:
    """Where the data cannot bear the large class that the study wants, there is none."""
    if wanted == "none":
        return sample, []
    threshold = _crossing(sample) if wanted == "intersection" else float(sample.scale.size(wanted))
    if np.isnan(threshold):
        fault = f"no growth lines of {NORMAL} and {STRESS} cross within the data"
    elif not bears_threshold(sample, threshold):
        area_cm2 = sample.scale.area_cm2(threshold)
        fault = f"too few colonies lie above {area_cm2:.4g} {unit}, or too few below"
    else:
        return replace(sample, threshold=threshold), []
    return sample, [Note("no_large_class", f"The model has no large class, as {fault}.")]


def bears_threshold(sample: Sample, threshold: float) -> bool:
    divided = replace(sample, threshold=threshold)
    return bool(
        (divided.known & divided.large).sum() >= FEWEST_FOR_A_TERM and not reason_to_skip(divided)
    )


def _crossing(sample: Sample) -> float:
    observed = observations.growth(sample)
    enough = {
        name
        for name, n in zip(sample.environments, observed.counts, strict=True)
        if n >= FEWEST_FOR_A_TERM
    }
    if not {NORMAL, STRESS} <= enough:
        return np.nan
    regression = Regression(
        observed, Structure("separate", borrowers=tuple(set(sample.environments) - enough))
    )
    lines = regression.lines(regression.coefficients(np.ones((1, len(sample))))[0])[0]
    intercept, slope = (
        lines[sample.environments.index(STRESS)] - lines[sample.environments.index(NORMAL)]
    )
    smallest, largest = sample.size_range(observed.rows)
    return -intercept / slope if slope and smallest < -intercept / slope < largest else np.nan


def add_large_class(found: Estimates) -> None:
    sample = found.sample
    found.regress(observations.progression(sample))
    large, survivors = sample.known & sample.large, sample.survived & sample.large
    whole = survivors & ~sample.split & sample.measured_next
    shrank, split = whole & ~sample.ended_large, survivors & sample.split

    found.add(
        "large.survival",
        1 - _yearly(found, "survival", large, sample.died, never_certain=True),
        _source(found, large),
    )
    found.add(
        "large.fission", _yearly(found, "fission", survivors, split), _source(found, survivors)
    )
    found.add("large.shrinkage", _yearly(found, "shrinkage", whole, shrank), _source(found, whole))
    pooled = too_few(found, split)
    pieces = ratio(totals(found, split, pooled, sample.pieces), totals(found, split, pooled))
    found.add("large.pieces", pieces if split.any() else FEWEST_PIECES, _source(found, split))
    _add_sizes(found, "large_shrunk_size", shrank)
    _add_sizes(found, "large_piece_size", sample.piece & sample.large & sample.measured_next)


def _source(found: Estimates, rows: Mask) -> np.ndarray:
    several = len(found.sample.environments) > 1
    return (
        np.where(too_few(found, rows) & several, "borrowed", "fitted")
        if rows.any()
        else np.array("derived")
    )


def _yearly(
    found: Estimates, rate: str, rows: Mask, happened: Mask, *, never_certain: bool = False
) -> Array:
    """The yearly chance of an event. With `never_certain`, all or none gets Firth's correction."""
    sample, pooled = found.sample, too_few(found, rows)
    count, events = totals(found, rows, pooled), totals(found, rows & happened, pooled)
    certain = (events == 0) | (events == count)
    half = 0.5 * (certain & never_certain)
    years = ratio(totals(found, rows, pooled, sample.years), count)
    for index, environment in enumerate(sample.environments):
        if pooled[index] and len(pooled) > 1:
            message = (
                f"In {environment}, the large class's {rate} has too few observations, "
                "and is that of all the environments together."
            )
            found.notes.append(Note("borrowed", message, environment=environment))
        if half[0, index]:
            message = (
                f"In {environment}, {'every' if events[0, index] else 'no'} large colony died, "
                "so Firth's correction was used for their survival."
            )
            found.notes.append(Note("separation", message, environment=environment))
        elif events[0, index] == 0 and not (pooled[index] and index):
            message = f"In {environment}, no {rate} was seen in the large class, so it is zero."
            found.notes.append(Note("never_in_large_class", message, "info", environment))
    chance: Array = 1 - (1 - ratio(events + half, count + 2 * half)) ** (1 / years)
    return chance if rows.any() else np.zeros_like(chance)


def _add_sizes(found: Estimates, rate: str, rows: Mask) -> None:
    """With none seen they enter at the top of the mesh, and with one they have no spread."""
    mean, sd, _ = moments(found, rows)
    found.add(
        f"{rate}.mean",
        mean if rows.any() else found.sample.threshold,
        "fitted" if rows.any() else "derived",
    )
    found.add(f"{rate}.sd", np.nan_to_num(sd), "fitted" if rows.sum() > 1 else "derived")
