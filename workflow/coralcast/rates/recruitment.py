"""How many recruits a survivor leaves, and of what size."""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from coralcast.arrays import Mask
from coralcast.errors import InputError
from coralcast.notes import Note
from coralcast.population import curves
from coralcast.population.arrivals import LARGEST_SKEWNESS
from coralcast.rates.averages import moments, ratio, too_few, totals
from coralcast.rates.estimates import Estimates
from coralcast.rates.sample import FEWEST_FOR_A_TERM, Sample


def add_settlement(found: Estimates) -> None:
    """ψ = recruits ÷ Σ over the parents of fecundity at their first size × years.

    One that is to be solved for is 1 until the rest of the model is there.
    """
    sample, settings = found.sample, found.model.recruitment
    found.add_given(
        "early_survival", {each.name: each.survival for each in found.model.early_stages}
    )
    if settings.method != "observed":
        found.add(
            "recruitment.settlement", 1.0 if settings.per_cm2 is None else settings.per_cm2, "given"
        )
        if settings.per_cm2 is not None:
            found.notes += _exponent_notes(found)
        return
    parents = sample.survived if settings.parent_survives else sample.known
    pooled, of_size = too_few(found, parents), found.model.fecundity
    curve = curves.fecundity(sample.scale, list(of_size.factors), of_size.from_cm2)
    fecundity = totals(found, parents, pooled, curve(found.batch(0), sample.size) * sample.years)
    if not fecundity[0].all():
        raise InputError(
            "study key model.fecundity",
            "no colony that could be a parent in some environment is large enough to breed.",
            "Lower `from_cm2`, or choose another method of recruitment.",
        )
    settlement = ratio(totals(found, sample.recruited, pooled, sample.followed), fecundity)
    error = ratio(settlement, np.sqrt(totals(found, sample.recruited, pooled)))
    found.add("recruitment.settlement", settlement, np.where(pooled, "borrowed", "fitted"), error)
    found.notes += _settlement_notes(sample, pooled)


def _exponent_notes(found: Estimates) -> Iterator[Note]:
    if (exponent := found.values["fecundity.exponent"][0, 0]) != 1:
        size, unit = found.words.size, found.words.unit
        message = (
            f"Fecundity is {size} to the power {exponent:.3g}, so per_cm2 is taken as the "
            f"recruits of a colony of 1 {unit}, and larger colonies do not leave that many "
            f"a {unit}."
        )
        yield Note("given_rate_with_exponent", message)


def add_recruit_sizes(found: Estimates) -> None:
    """With the environments pooled: a mean, and a spread if enough recruits were measured."""
    sample, settings = found.sample, found.model.recruitment
    rows = measured_recruits(sample)
    count = int(rows.sum())
    mean, sd, skewness = moments(found, rows)
    if settings.size_cm2 is not None:
        found.add("recruit_size.mean", _given_size(found, settings.size_cm2), "given")
    elif count >= FEWEST_FOR_A_TERM and np.ptp(sample.size_next[rows]) > 1e-6:
        found.add("recruit_size.mean", mean, std_error=sd / np.sqrt(count))
        found.add("recruit_size.sd", sd, std_error=sd / np.sqrt(2 * (count - 1)))
        if settings.sizes == "skew_normal":
            found.add(
                "recruit_size.skewness", np.clip(skewness, -LARGEST_SKEWNESS, LARGEST_SKEWNESS)
            )
            if abs(skewness[0, 0]) > LARGEST_SKEWNESS:
                message = (
                    f"The recruits' sizes have a skewness of {skewness[0, 0]:.2f}, and a "
                    f"skew-normal can have at most {LARGEST_SKEWNESS}, which is used."
                )
                found.notes.append(Note("skewness_limited", message, "info"))
    else:
        smallest = np.nanmin([sample.size, sample.size_next])
        size = found.add(
            "recruit_size.mean", mean if count else smallest, "fitted" if count else "derived"
        )
        if sample.recruited.any() or settings.method != "observed":
            message = (
                f"Too few recruits were measured ({count}) to show a spread of sizes, so all "
                f"enter at {sample.scale.area_cm2(size[0, 0]):.3g} {found.words.unit}, "
                f"{'their geometric mean' if count else 'the smallest colony seen'}. "
                "To choose, set model.recruitment.size_cm2."
            )
            found.notes.append(Note("one_recruit_size", message))


def _given_size(found: Estimates, area_cm2: float) -> float:
    """Among a few classes, recruits go wholly into the one that holds their size."""
    scale, edges = found.sample.scale, found.model.class_edges_cm2
    if not edges:
        return float(scale.size(area_cm2))
    above = min(bisect_right(edges, area_cm2), len(edges) - 1)
    return float(scale.size(edges[above - 1 : above + 1]).mean())


def measured_recruits(sample: Sample) -> Mask:
    return sample.recruited & sample.measured_next


def _settlement_notes(sample: Sample, pooled: Mask) -> Iterator[Note]:
    counts = sample.count_by_environment(sample.recruited)
    for environment, count, borrows in zip(sample.environments, counts, pooled, strict=True):
        if borrows:
            message = (
                f"In {environment}, fewer than {FEWEST_FOR_A_TERM} colonies survived, "
                "so recruitment is that of all the environments together."
            )
            yield Note("borrowed", message, environment=environment)
        elif count == 0:
            message = (
                f"No recruit was seen in {environment}, so recruitment there is zero, "
                "in every resample too."
            )
            yield Note("no_recruits", message, environment=environment)
    if counts.any():
        followed = sample.followed[sample.recruited].mean()
        yield Note(
            "share_followed",
            f"Recruitment takes the tagged colonies to be {followed:.0%} of the group's coral in "
            "the plots where recruits were counted. If that is not so, set census.followed.",
            "info",
        )
