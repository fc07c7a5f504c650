"""What the study itself sets of a model: its mesh, given rates, recruitment and storms."""

from collections.abc import Iterator

from coralcast.population.scale import Scale
from coralcast.report.census_account import file_names
from coralcast.report.parameter_names import rate_name
from coralcast.report.wording import counted, joined, number
from coralcast.study.given import GivenLine, GivenSurvival
from coralcast.study.model import ModelSettings, Power
from coralcast.study.size_words import SizeWords

_UNITS = {"mm2": "mm²", "m2": "m²"}
_OUTSIDE = {
    "end_bins": "",
    "rescale": " Growth beyond its ends is shared among the bins.",
    "lose": " Colonies that would grow or shrink beyond its ends are lost.",
}


def size_in_words(model: ModelSettings, words: SizeWords) -> str:
    quantity = f"{words.size} in {_UNITS.get(model.unit, words.unit)}"
    if isinstance(model.transform, Power):
        return Scale("power", model.transform.power).formula(quantity)
    if model.transform == "box_cox":
        return f"{quantity} to the power that Box-Cox chose (see the notes)"
    return Scale(model.transform).formula(quantity)


def mesh_in_words(model: ModelSettings, words: SizeWords) -> str:
    size = size_in_words(model, words)
    text = f"An integral projection model of {size}, on {model.bins} size bins"
    if model.class_edges_cm2:
        edges = joined(map(number, model.class_edges_cm2))
        text = f"A matrix model of {size}, in classes with edges at {edges} {words.unit}"
    elif model.mesh:
        text += (
            f" from {number(model.mesh.first_cm2)} to {number(model.mesh.last_cm2)} {words.unit}"
        )
    return f"{text}.{_OUTSIDE[model.outside_mesh]}"


def given_in_words(model: ModelSettings, words: SizeWords) -> Iterator[str]:
    given = model.given
    for rate, each in given:
        if each:
            is_fitted = isinstance(each, GivenLine) and not given.has(rate)
            what = rate_name(rate)
            if factor := getattr(each, "factor", None):
                what = f"{'fitted ' * is_fitted}{what} × {factor:g}"
            elif is_fitted:
                what = rate_name("growth_spread")
            yield f"{what.capitalize()}: {each.source or 'no source named'}."
    if given.survival and given.survival.at_cm2:
        yield _mortality_table(given.survival, words)
    if given.extends:
        yield "A colony is a circle, and growth adds to its radius."
    if given.partial_mortality:
        yield "A survivor either grows or loses a share of its area."
    if model.growth_sd == "of_residuals":
        yield "Growth's spread is the plain standard deviation of its residuals."


def recruitment_in_words(model: ModelSettings, words: SizeWords) -> Iterator[str]:
    own = model.recruitment
    parents = "the surviving colonies" if own.parent_survives else "all the colonies"
    if own.method == "observed":
        yield f"The recruits seen, shared among {parents} by their fecundity."
    elif own.method == "given":
        yield f"Given: {own.per_cm2:g} a year for each unit of the fecundity of {parents}."
    elif own.method == "calibrated":
        yield f"From {parents}, calibrated to give λ = {own.target_lambda:g}."
    else:
        above = f" from {own.detection_cm2:g} {words.unit} up" if own.detection_cm2 else ""
        yield f"From {parents}, by the likelihood of the sizes in {file_names(own.file)}{above}."
    if stages := [stage.name for stage in model.early_stages]:
        yield f"Offspring first pass {counted(len(stages), 'year')} as {joined(stages)}."
    if own.size_cm2 is not None:
        place = "the class that holds" if model.class_edges_cm2 else "at"
        yield f"Recruits enter {place} {own.size_cm2:g} {words.unit}."
    else:
        yield f"Their sizes are {own.sizes.replace('_', '-')}, where enough of them were measured."
    if factors := list(model.fecundity.factors):
        yield f"Fecundity is multiplied by the chance of being {joined(factors)}."
    if model.fecundity.from_cm2:
        yield f"Colonies below {model.fecundity.from_cm2:g} {words.unit} do not breed."


def storms_in_words(model: ModelSettings) -> Iterator[str]:
    if not model.storms:
        return
    yield "A colony dies when its shape factor is above the year's dislodgement threshold."
    parts = {"shape factor": model.storms.shape_factor, "threshold": model.storms.threshold}
    for name, each in parts.items():
        basis = f"fitted to {file_names(each.file)}" if each.file else "given"
        yield f"The {name} is {basis}{f' ({each.source})' if each.source else ''}."


def _mortality_table(survival: GivenSurvival, words: SizeWords) -> str:
    stepped = survival.between == "stepped"
    values = joined(
        f"{100 * share:.3g}% {'from' if stepped else 'at'} {number(area)}"
        for share, area in zip(survival.mortality, survival.at_cm2, strict=True)
    )
    between = "" if stepped else ", and between them goes by the log of size"
    return f"Yearly mortality is {values} {words.unit}{between}."
