"""What a reader must be told of a fit as a whole."""

from collections.abc import Iterator

from coralcast.arrays import Array
from coralcast.names import STRESS
from coralcast.notes import Note
from coralcast.population.curves import line
from coralcast.population.eigen import dominant
from coralcast.population.form import Form
from coralcast.population.kernel import build_kernel
from coralcast.population.life_cycle import life_cycle
from coralcast.rates.estimates import Estimates
from coralcast.rates.long_intervals import LONG_YEARS
from coralcast.study.model import ModelSettings

_FASTEST_LIKELY = 3


def cautions(found: Estimates, form: Form, interval_years: Array) -> Iterator[Note]:
    yield from _of_environments(found, form, interval_years)
    yield from _beyond_mesh(found, form)
    yield from _of_given_sizes(found, form)
    yield from _without_source(found.model)


def _of_environments(found: Estimates, form: Form, interval_years: Array) -> Iterator[Note]:
    for index, environment in enumerate(found.sample.environments):
        params = found.params(0, index)
        largest = form.growth_fitted_on[1]
        slope = (
            params.get("growth.size", 0.0) + 2 * params.get("growth.size_squared", 0.0) * largest
        )
        if slope >= 1 and not found.sample.large.any():
            message = (
                f"In {environment} the growth slope is {slope:.3f}. At 1 or more, colonies never "
                "slow down, and the top of the mesh, not the data, sets their largest size."
            )
            yield Note("growth_slope_at_least_one", message, environment=environment)
        hampers = found.sample.large.any() or any(
            each.quadratic for each in found.structures.values()
        )
        if hampers and interval_years[index] > LONG_YEARS:
            message = (
                f"In {environment}, visits over 18 months apart are only partly allowed for, as "
                "the model has a large class or a quadratic term. λ may be off by about 0.02."
            )
            yield Note("long_interval_partly_adjusted", message, environment=environment)
        if environment == STRESS and interval_years[index] > LONG_YEARS:
            message = (
                f"The stress intervals last {interval_years[index]:.1f} years. They mix a "
                "heatwave with normal years, and so understate what one stress year does."
            )
            yield Note("long_stress_interval", message, environment=environment)


def _beyond_mesh(found: Estimates, form: Form) -> Iterator[Note]:
    lowest, highest = form.mesh.reach
    sizes = found.sample.size[found.sample.known]
    if beyond := int(((sizes < lowest) | (sizes > highest)).sum()):
        span = span_in_words(form.scale.area_cm2([lowest, highest]), found.words.unit)
        message = (
            f"The model's sizes, {span}, miss the start of {beyond:,} of the census's "
            "transitions. Those still count in any fit."
        )
        yield Note("census_beyond_mesh", message)


def span_in_words(ends: Array, unit: str) -> str:
    smallest, largest = (f"{end:,.0f}" if end >= 100 else f"{end:.3g}" for end in ends)
    return f"{smallest} to {largest} {unit}"


def _of_given_sizes(found: Estimates, form: Form) -> Iterator[Note]:
    """Numbers that were meant for another scale or unit."""
    model, params = life_cycle(form), found.params(0, found.normal)
    sizes, unit = model.stages[0].sizes, found.words.unit
    if found.model.given.line("growth") and (line("growth")(params, sizes) < sizes).all():
        yield Note(
            "given_growth_only_shrinks",
            "On the given growth line, colonies of every size shrink. Check that model.transform "
            "and model.unit are those of its source.",
        )
    if found.model.recruitment.method == "given":
        growth_rate = dominant(build_kernel(model, params).K)[0]
        if growth_rate > _FASTEST_LIKELY:
            yield Note(
                "given_recruitment_too_high",
                f"With the given recruitment λ is {growth_rate:.3g}. Check that `per_cm2` is for "
                f"each {unit}, and that eggs or larvae pass through `early_stages`.",
            )
    if (least := form.options.fertile_from_cm2) > model.area_cm2.max():
        yield Note(
            "none_breed",
            f"Colonies breed from {least:g} {unit}, and the model's largest have "
            f"{model.area_cm2.max():,.0f}. So there are no recruits.",
        )


def _without_source(model: ModelSettings) -> list[Note]:
    stated = [rate for rate, each in model.given if each]
    stated += [name for name, each in model.fecundity.factors.items() if each.terms]
    stated += [f"early_survival.{stage.name}" for stage in model.early_stages]
    if storms := model.storms:
        own = {"shape_factor": storms.shape_factor, "storms": storms.threshold}
        stated += [rate for rate, each in own.items() if each.terms]
    return [
        Note("no_source", f"The study gives {rate} with no `source`.", "info")
        for rate in stated
        if rate not in model.citations
    ]
