"""The model that was really fitted, which the data can make simpler than the one asked for."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from coralcast.report.blocks import Term
from coralcast.report.given_account import (
    given_in_words,
    mesh_in_words,
    recruitment_in_words,
    storms_in_words,
)
from coralcast.report.parameter_names import rate_name, shape_name
from coralcast.report.references import cite
from coralcast.report.tables import Results
from coralcast.report.wording import counted, joined, number
from coralcast.study.model import ModelSettings
from coralcast.study.structure import RandomEffect

_EQUATIONS = {
    "conserving": "Its equations count each survivor once.",
    "published": (
        "Its equations are as Cant et al. 2021 print them: a large colony that splits can also "
        "shrink, and a colony leaves no recruits in the year that it enters the class."
    ),
}
_UNEVEN_INTERVALS = {
    "per_colony": "Each colony's own time between visits enters the fit, to give yearly rates.",
    "rescaled": (
        "As in Cant et al. 2021, first sizes are advanced by mean growth to a year before the "
        "second visit, and survival is raised to the power of one over the mean interval in years."
    ),
}


def model_terms(results: Results) -> Iterator[Term]:
    """Where the groups' models differ in a part, each one's is told."""
    settings, words = results.settings, results.words
    groups = list(
        results.tables["lambda"].get("of_group", results.tables["lambda"]["group"]).unique()
    )

    def each(describe: Callable[[ModelSettings], Iterable[str]]) -> str:
        texts = defaultdict(list)
        for group in groups:
            texts[" ".join(describe(settings.model_for(group)))].append(group)
        if len(texts) == 1:
            return next(iter(texts))
        return " ".join(f"In {joined(own)}: {text}" for text, own in texts.items() if text)

    storms = each(storms_in_words)
    texts = {
        "Model": each(lambda model: [mesh_in_words(model, words)]) + _splitting(results),
        "Given": each(lambda model: given_in_words(model, words)),
        "Time between visits": each(
            lambda model: [_UNEVEN_INTERVALS[model.intervals]] * _fits_lines(model)
        ),
        "Structure": each(lambda model: [_structure(model)] * _fits_lines(model)),
        "Random effects": each(_offered_effects) + _used_effects(results),
        "Large class": _large_class(results),
        "Storms": storms and f"{storms} The model is that of {cite('storms')}.",
        "Recruitment": each(lambda model: recruitment_in_words(model, words)),
        "Fecundity": _fecundity(results),
        "Intervals": _intervals(results),
    }
    return (Term(name, text) for name, text in texts.items() if text)


def _fits_lines(model: ModelSettings) -> bool:
    return model.needs.fits_survival or model.needs.fits_growth


def _splitting(results: Results) -> str:
    rows = results.where("parameters", rate="fission", term="intercept")
    groups = list(rows["group"].unique())
    return f" Colonies on this mesh can split in {_groups(results, groups)}." if groups else ""


def _structure(model: ModelSettings) -> str:
    fixed = [
        f"{rate_name(rate)} ({shape_name(each.shape or 'a line', each.quadratic)})"
        for rate, each in model.structure
        if each.shape or each.quadratic
    ]
    text = "AIC chooses how each rate differs between the environments."
    if fixed:
        text += f" The study fixes {joined(fixed)}, where the data can bear it."
    return text


def _offered_effects(model: ModelSettings) -> Iterator[str]:
    if model.random_effects:
        yield f"Offered to AIC: {_effects(model.random_effects)}."
    for rate, each in model.structure if model.effect_columns else ():
        if each.random_effects is not None:
            yield f"Fixed for {rate_name(rate)}: {_effects(each.random_effects)}."


def _used_effects(results: Results) -> str:
    if not results.settings.effect_columns:
        return ""
    used = [
        f"{row['random_effects']} for {rate_name(row['rate'])} in {row['group']}"
        for row in results.rows("model_choice", chosen=True)
        if row["random_effects"]
    ]
    return f" Used, and averaged over: {joined(used)}." if used else " None is used in any group."


def _effects(effects: Iterable[RandomEffect]) -> str:
    return joined([each.column + " (slope)" * each.slope for each in effects] or ["none"])


def _large_class(results: Results) -> str:
    taxa = {row["group"]: row.get("of_group", row["group"]) for row in results.rows("lambda")}
    models = {name: results.settings.model_for(group) for name, group in taxa.items()}
    asked = {name: model.large_class_of(taxa[name]) for name, model in models.items()}
    wanted = [name for name, threshold in asked.items() if threshold != "none"]
    used = {row["group"]: row["threshold_cm2"] for row in results.rows("large_class", used=True)}
    above = {group: size for group, size in used.items() if math.isfinite(size)}
    parts = []
    if above:
        each = (
            f"{number(size)} {results.words.unit} in {group}"
            + " (where the growth lines cross)" * (asked.get(group) == "intersection")
            for group, size in above.items()
        )
        parts += [f"Colonies form one state above {joined(each)}."]
        parts += dict.fromkeys(_EQUATIONS[models[name].large_class_equations] for name in above)
    if without := [group for group in wanted if group not in above]:
        parts.append(f"The data could not bear one in {joined(without)}.")
    return " ".join(parts)


def _fecundity(results: Results) -> str:
    groups: dict[str, list[str]] = defaultdict(list)
    for row in (
        results.where("parameters", rate="fecundity").drop_duplicates("group").to_dict("records")
    ):
        groups[f"{number(row['estimate'])} ({row['source']})"].append(row["group"])
    each = [f"{exponent} in {_groups(results, own)}" for exponent, own in groups.items()]
    size = f"{results.words.size.capitalize()} in {results.words.unit}"
    return f"{size} to the power {'; '.join(each)}." if each else ""


def _intervals(results: Results) -> str:
    how = results.settings.uncertainty
    if how.resamples and not results.has_resamples:
        return "None, as no rate is fitted to data."
    if not how.resamples:
        return "None for the vital rates and λ, as the census was not resampled."
    units = "colonies" if how.unit == "colony" else "plots"
    text = f"From {counted(how.resamples, f'{how.method} resample')} of the {units}, each fitted "
    has_tables = any(model.tables for _, model in results.settings.every_model())
    text += "again. " + "The other tables that rates are fitted to are resampled too. " * has_tables
    if results.rows("model_choice"):
        text += "Survival and growth vary as under the richest shape that was tried. "
    if how.method == "bootstrap":
        text += "The limits are their percentiles."
    else:
        text += (
            "Each leaves out 5%, or at least one, and their spread is scaled up to the standard "
            "error of the estimate. The limits are symmetric, so those of a chance or a share can "
            "pass 0 or 1."
        )
    if by_colony := [row["group"] for row in results.rows("notes", check="too_few_plots")]:
        text += f" For lack of plots, colonies were resampled in {joined(by_colony)}."
    return text


def _groups(results: Results, groups: list[str]) -> str:
    every = len(groups) > 1 and len(groups) == len(results.names("lambda", "group"))
    return "every group" if every else joined(groups)
