"""The methods, from what this study really ran."""

from collections.abc import Callable, Iterator, Sequence

from coralcast.projection.weather import CONSTANT
from coralcast.report.blocks import Term
from coralcast.report.census_account import (
    census_in_words,
    environment_in_words,
    file_names,
    groups_in_words,
)
from coralcast.report.climate_account import climate_in_words
from coralcast.report.model_account import model_terms
from coralcast.report.question_account import question_terms
from coralcast.report.references import cite
from coralcast.report.tables import Results
from coralcast.report.wording import counted, joined, number, percent
from coralcast.study.acidification import AcidificationSettings
from coralcast.study.projection import ProjectionSettings, StartFile

_REGRESSIONS = {
    "survival": "survival is logistic",
    "growth": "the next size is normal about its fitted mean",
    "fission": "fission is logistic",
    "piece_size": "a piece's size is normal about its fitted mean",
}


def account(results: Results) -> list[Term]:
    settings, terms = results.settings, []
    if settings.census:
        terms.append(Term("Census", " ".join(census_in_words(settings.census))))
        if settings.groups or settings.exclude:
            terms.append(Term("Groups", groups_in_words(settings.groups, settings.exclude)))
        years = set(results.tables["transitions"]["year"].dropna())
        kinds = (environment_in_words(*each, years) for each in settings.environments.items())
        if settings.by:
            terms.append(Term("Populations", _populations(settings.by)))
        terms.append(Term("Environments", " ".join(kinds)))
    if results.names("lambda", "group"):
        terms += [*_fitting(results), *model_terms(results), _analysis(results)]
    if acid := settings.acidification:
        terms.append(Term("Acidification", _acidification(acid)))
    if settings.sites:
        terms.append(
            Term("Sites", f"Each site in {file_names(settings.sites)} has its own climate.")
        )
    if settings.climate:
        terms.append(Term("Climate", " ".join(climate_in_words(settings.climate))))
    if results.names("cover", "group"):
        terms.append(Term("Projection", _projection(results)))
    return [*terms, *question_terms(results)]


def _fitting(results: Results) -> Iterator[Term]:
    fitted = set(results.where("parameters", source="fitted")["rate"])
    if said := [words for rate, words in _REGRESSIONS.items() if rate in fitted]:
        is_penalised = bool(results.rows("model_choice", chosen=True, firth=True))
        firth = " Where an outcome had no exception, the fit has Firth's correction." * is_penalised
        yield Term("Vital rates", f"Each is a regression on size: {'; '.join(said)}.{firth}")


def _analysis(results: Results) -> Term:
    text = (
        f"The rates make a projection kernel ({cite('kernel')}), whose dominant eigenvalue is λ. "
        f"Its sensitivities and elasticities are those of a matrix model ({cite('matrix')})."
    )
    if results.rows("ltre_total") or results.rows("contrast_ltre"):
        text += f" A life table response experiment ({cite('ltre')}) splits differences in λ."
    return Term("Growth rate", text)


def _acidification(settings: AcidificationSettings) -> str:
    storms = settings.stronger_storms
    least, most = (f"{100 * share:g}" for share in sorted(storms.by))
    return (
        f"As in {cite('storms')}, CO₂ slows calcification and weakens the reef. "
        f"The rates hold at {settings.today_ppm:g} ppm and {settings.temperature_c:g} °C, and the "
        f"sea warms by {settings.warming_per_doubling_c:g} °C for each doubling. Aragonite "
        f"saturation is from PyCO2SYS, at an alkalinity of {settings.alkalinity:,g} µmol/kg and a "
        f"salinity of {settings.salinity:g}. From {storms.from_ppm:g} ppm any storms are {least} "
        f"to {most}% stronger, and the estimates take the middle of that."
    )


def _populations(by: Sequence[str]) -> str:
    return (
        f"Each group is fitted and projected at each level of {joined(by)}. One that is too thin "
        "borrows the rates of its whole group. All levels meet the same weather."
    )


def _projection(results: Results) -> str:
    projection = results.settings.projection
    if isinstance(projection.start, StartFile):
        start = f"the sizes in {file_names(projection.start.file)}"
    elif not isinstance(projection.start, str | int) or projection.start == "empty":
        start = "no colonies"
    else:
        named: dict[str | int, str] = {"last": "the last census used", "stable": "the stable sizes"}
        start = named.get(projection.start, f"the census of {projection.start}")
    text = f"{counted(projection.trajectories, 'trajectory', 'trajectories')} from {start} to "
    space = "within a finite substrate" if results.has_substrate else "with no limit on space"
    text += f"{projection.until}, {space}. {_supply(projection)}"
    if projection.by_degree:
        text += "Each follows one climate model's run of heat, which all groups share. "
    elif results.names("cover", "scenario") == [CONSTANT]:
        text += f"Every year is normal: the scenario {CONSTANT}. "
    else:
        text += f"Each has its own stress years ({cite('heatwaves')}), which all groups share. "
    rates = "a resample of the" if results.projects_resamples else "the estimated"
    return f"{text}Each takes {rates} vital rates."


def _supply(projection: ProjectionSettings) -> str:
    def each(value: float | dict[str, float], written: Callable[[float], str]) -> str:
        if isinstance(value, dict):
            return joined(f"{written(own)} for {group}" for group, own in value.items())
        return f"{written(value)} for each group"

    text = ""
    if supply := projection.larval_supply:
        text += f"The recruits that come from elsewhere each year are {each(supply, number)}. "
    if share := projection.recruits_from_elsewhere:
        text += f"The model's own recruitment is cut by {each(share, percent)}. "
    return text
