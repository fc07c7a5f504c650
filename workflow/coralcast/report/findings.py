"""What the study found, in plain sentences. A rise or fall needs its whole interval behind it."""

from collections import defaultdict
from collections.abc import Iterator

from coralcast.names import ASSEMBLAGE
from coralcast.report import contrasts
from coralcast.report.acidification_section import acidification_findings
from coralcast.report.action_section import action_findings
from coralcast.report.belief_section import belief_findings
from coralcast.report.blocks import FEW_GROUPS, Block, Paragraph, Statement
from coralcast.report.heat_findings import heat_findings
from coralcast.report.parameter_names import WHOLE_RATE, rate_name
from coralcast.report.risk_section import risk_findings
from coralcast.report.signature_section import signature_findings
from coralcast.report.survey_section import survey_findings
from coralcast.report.tables import Results, Row, estimate, under
from coralcast.report.wording import (
    MULTIPLE_FROM,
    Direction,
    counted,
    growth_rate,
    joined,
    of_substrate,
    relative_cover,
)

_FEWEST_FOR_STEADY_LIMITS = 100
_USUALLY_GIVEN = ("fecundity", "recruit_size")
_ABOUT_LAMBDA = "λ is the yearly factor of change in the long run, and 1 is no change."
_COVER: dict[Direction, str] = {
    "up": "rises to",
    "down": "falls to",
    "unclear": "could rise or fall. The median is",
    "no_interval": "is",
}
_COVER_OF_MANY: dict[Direction, str] = {
    "down": "falls in",
    "up": "rises in",
    "unclear": "could rise or fall in",
    "no_interval": "has no interval in",
}
_GROWTH: dict[Direction, str] = {
    "up": "The population grows.",
    "down": "The population declines.",
    "unclear": "The data cannot tell growth from decline.",
    "no_interval": "With no interval, growth cannot be told from decline.",
}
_GROWTH_OF_MANY = {
    "down": "Declining",
    "up": "Growing",
    "unclear": "Could be growing or declining",
    "no_interval": "With no interval to judge by",
    "survivors_only": "To be judged by the projection, as λ describes only the survivors",
}


def findings(results: Results) -> Iterator[Block]:
    yield from population_findings(results)
    yield from heat_findings(results)
    yield from caveats(results)


def caveats(results: Results) -> Iterator[Block]:
    if results.names("lambda", "group") and (assumptions := " ".join(_assumptions(results))):
        yield Paragraph(assumptions)


def population_findings(results: Results) -> Iterator[Block]:
    """Cover comes first, as it means something even where λ does not."""
    groups = results.names("lambda", "group")
    if results.settings.census and not groups:
        yield Statement("No group could be fitted. The warnings say why.", subject="Census")
    yield from (_cover(results, group) for group in results.projected[:1])
    if others := [group for group in results.projected[1:] if not results.starts_empty(group)]:
        yield from _cover_of_many(results, others)
    yield from risk_findings(results)
    yield from action_findings(results)
    yield from contrasts.between_scenarios(results)
    if len(groups) <= FEW_GROUPS:
        for group in groups:
            if group in others and results.has_note("survivors_only", group):
                yield _cover(results, group)
            yield _growth_of_one(results, group)
    else:
        environments = results.names("lambda", "environment")
        yield from (_growth_of_many(results, environment) for environment in environments)
    yield from contrasts.between_environments(results)
    yield from belief_findings(results)
    if len(groups) <= FEW_GROUPS:
        yield from survey_findings(results)
        yield from acidification_findings(results)
        yield from signature_findings(results)


def _cover(results: Results, group: str) -> Statement:
    rows = results.final_cover(group)
    points = [_cover_under_scenario(results, row) for row in rows]
    text = "Each value is the median of the trajectories."
    if results.has_note("beyond_range", group):
        text += " The model has no limit on space, and leaves its range: see the warnings."
    together = f"The {len(results.projected) - 1} projected groups together"
    name = together if group == ASSEMBLAGE else group
    subject = f"{name}: {results.words.total} in {rows[0]['year']}"
    return Statement(text, points, subject)


def _cover_under_scenario(results: Results, last: Row) -> str:
    group, scenario, cover = last["group"], last["scenario"], estimate(last, "median")
    if results.starts_empty(group):
        suffix, written, unit = results.absolute_cover
        reached = estimate(last, "median", suffix).in_words(written, f" {unit}")
        return f"{under(scenario)}, {results.words.total} goes from none to {reached}."
    unit = f"{' of' if cover.value < MULTIPLE_FROM else ''} that in {results.start_year(group)}"
    verdict = f"{results.words.total} {_COVER[_cover_direction(results, last)]}"
    text = f"{under(scenario)}, {verdict} {cover.in_words(relative_cover, unit)}."
    if results.has_substrate:
        text += f" That is {of_substrate(last['median_percent'])} of the substrate."
    return text


def _cover_of_many(results: Results, groups: list[str]) -> Iterator[Statement]:
    if not results.projects_resamples:
        return
    directions: dict[str, dict[Direction, list[str]]] = defaultdict(lambda: defaultdict(list))
    for group in groups:
        for row in results.final_cover(group):
            directions[row["scenario"]][_cover_direction(results, row)].append(group)
    few = len(groups) <= FEW_GROUPS
    verdicts: dict[str, list[str]] = defaultdict(list)
    for scenario, own in directions.items():
        parts = (
            f"{words} {joined(named) if few else counted(len(named), 'group')}"
            for direction, words in _COVER_OF_MANY.items()
            if (named := own[direction])
        )
        verdicts["; it ".join(parts)].append(scenario)
    total = results.words.total
    points = [f"{under(joined(alike))}, {total} {verdict}." for verdict, alike in verdicts.items()]
    yield Statement("Judged by the 95% intervals.", points, f"{total.capitalize()}, group by group")


def _cover_direction(results: Results, row: Row) -> Direction:
    """An interval of the weather alone is too narrow to claim anything by."""
    return estimate(row, "median").direction if results.projects_resamples else "no_interval"


def _growth_of_one(results: Results, group: str) -> Statement:
    points = []
    for row in results.rows("lambda", group=group):
        rate = estimate(row, "lambda")
        verdict = _GROWTH[rate.direction]
        if row["basis"] == "calibrated":
            verdict = "Recruitment is calibrated, so this is no finding."
        elif row["basis"] == "given":
            verdict = "It follows from the given rates, and so has no interval."
        if rate.value == 0:
            verdict = "No colony lives through such a year."
        elif results.survivors_only(group, row["environment"]):
            verdict = "Nothing adds colonies, so this describes only the survivors."
        value = rate.in_words(growth_rate)
        points.append(f"In {row['environment']} years, λ is {value}. {verdict}")
    first = group == results.names("lambda", "group")[0]
    return Statement(_ABOUT_LAMBDA if first else "", points, f"{group}: growth rate")


def _growth_of_many(results: Results, environment: str) -> Statement:
    rows = sorted(results.rows("lambda", environment=environment), key=lambda row: row["lambda"])
    kinds: dict[str, list[Row]] = {kind: [] for kind in _GROWTH_OF_MANY}
    for row in rows:
        only = results.survivors_only(row["group"], environment)
        kinds["survivors_only" if only else estimate(row, "lambda").direction].append(row)
    points = [
        f"{_GROWTH_OF_MANY[kind]}: {len(own)} of {len(rows)} groups, {_ends(own)}."
        for kind, own in kinds.items()
        if own
    ]
    return Statement(_ABOUT_LAMBDA, points, f"Growth rates in {environment} years")


def _ends(rows: list[Row]) -> str:
    first, last = (
        f"{row['group']} at {estimate(row, 'lambda').in_words(growth_rate)}"
        for row in (rows[0], rows[-1])
    )
    return first if len(rows) == 1 else f"from {first} to {last}"


def _assumptions(results: Results) -> Iterator[str]:
    """What the intervals above leave out."""
    settings = results.settings
    for name, environment in settings.environments.items():
        if environment.like is not None:
            yield f"The vital rates of {name} years are assumed, not measured."
    given = results.where("parameters", source="given")
    given = given[~given["rate"].isin(_USUALLY_GIVEN) & (given["term"] != WHOLE_RATE)]
    if len(given) and results.tables["lambda"]["lower"].notna().any():
        rates = joined(map(rate_name, given["rate"].unique()))
        yield f"The intervals take what the study gives of {rates} to be exact."
    if groups := dict.fromkeys(row["group"] for row in results.rows("notes", check="separation")):
        named = joined(groups) if len(groups) <= FEW_GROUPS else counted(len(groups), "population")
        yield (
            f"In {named}, some outcome had no exception, as when nobody dies. "
            "That rate then comes from a correction, not from events that were seen."
        )
    resamples, trajectories = settings.uncertainty.resamples, settings.projection.trajectories
    if 0 < resamples < _FEWEST_FOR_STEADY_LIMITS:
        yield f"With only {counted(resamples, 'resample')}, the intervals are rough."
    if results.projected and trajectories < _FEWEST_FOR_STEADY_LIMITS:
        runs = counted(trajectories, "trajectory", "trajectories")
        yield f"With only {runs}, the projections are rough."
    if results.projected and not results.projects_resamples:
        yield "The projections leave out the uncertainty of the vital rates."
