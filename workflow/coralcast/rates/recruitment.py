"""How many recruits a survivor leaves, and of what size."""

from collections.abc import Iterator

import numpy as np

from coralcast.arrays import Mask
from coralcast.notes import Note
from coralcast.population.arrivals import LARGEST_SKEWNESS
from coralcast.rates.averages import moments, ratio, too_few, totals
from coralcast.rates.estimates import Estimates
from coralcast.rates.sample import FEWEST_FOR_A_TERM, Sample


def add_settlement(found: Estimates) -> None:
    """ψ = recruits ÷ Σ over the survivors of fecundity at their first size × years."""
    sample, exponent = found.sample, found.values["fecundity.exponent"][:, :1]
    if (given := found.model.recruitment.per_cm2) is not None:
        found.add("recruitment.settlement", given, "given")
        if exponent[0, 0] != 1:
            size, unit = found.words.size, found.words.unit
            message = (
                f"Fecundity is {size} to the power {exponent[0, 0]:.3g}, so per_cm2 is taken as "
                f"the recruits of a colony of 1 {unit}, and larger colonies do not leave that many "
                f"a {unit}."
            )
            found.notes.append(Note("given_rate_with_exponent", message))
        return
    pooled = too_few(found, sample.survived)
    recruits = totals(found, sample.recruited, pooled)
    fecundity = np.exp(exponent * sample.size) * sample.years
    of_tagged = totals(found, sample.recruited, pooled, sample.followed)
    settlement = ratio(of_tagged, totals(found, sample.survived, pooled, fecundity))
    source = np.where(pooled, "borrowed", "fitted")
    found.add("recruitment.settlement", settlement, source, ratio(settlement, np.sqrt(recruits)))
    found.notes += _settlement_notes(sample, pooled)


def add_recruit_sizes(found: Estimates) -> None:
    """With the environments pooled: a mean, and a spread if enough recruits were measured."""
    sample, settings = found.sample, found.model.recruitment
    rows = measured_recruits(sample)
    count = int(rows.sum())
    mean, sd, skewness = moments(found, rows)
    if settings.size_cm2 is not None:
        found.add("recruit_size.mean", np.log(settings.size_cm2), "given")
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
        if sample.recruited.any():
            message = (
                f"Too few recruits were measured ({count}) to show a spread of sizes, so all "
                f"enter at {np.exp(size[0, 0]):.3g} {found.words.unit}, "
                f"{'their geometric mean' if count else 'the smallest colony seen'}. "
                "To choose, set model.recruitment.size_cm2."
            )
            found.notes.append(Note("one_recruit_size", message))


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
