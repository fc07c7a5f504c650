"""What the study found, in plain sentences. A rise or fall needs its whole interval behind it."""

from collections.abc import Iterator

from coralcast.names import ASSEMBLAGE
from coralcast.projection.weather import CONSTANT
from coralcast.report.blocks import FEW_GROUPS, Block, Paragraph, Statement
from coralcast.report.tables import WITHIN_THE_DATA, Results, Row, estimate, split
from coralcast.report.wording import (
    Direction,
    counted,
    growth_rate,
    joined,
    number,
    percent,
    relative_cover,
)

_FEWEST_FOR_STEADY_LIMITS = 100
_COVER: dict[Direction, str] = {
    "up": "Cover rises.",
    "down": "Cover falls.",
    "unclear": "It could rise or fall.",
    "no_interval": "",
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
    "survivors_only": "With no recruits, so that λ describes only the survivors",
}


def findings(results: Results) -> Iterator[Block]:
    """Cover comes first, as it means something even where λ does not."""
    groups = results.names("lambda", "group")
    if results.settings.census and not groups:
        yield Statement("No group could be fitted. The warnings say why.", subject="Census")
    for rank, group in enumerate(results.projected):
        few = len(groups) <= FEW_GROUPS
        if rank == 0 or few or results.has_note("survivors_only", group):
            yield _cover(results, group)
    if len(groups) <= FEW_GROUPS:
        yield from (_growth_of_one(results, group) for group in groups)
    else:
        environments = results.names("lambda", "environment")
        yield from (_growth_of_many(results, environment) for environment in environments)
    yield from _heat(results)
    if groups and (assumptions := " ".join(_assumptions(results))):
        yield Paragraph(assumptions)


def _cover(results: Results, group: str) -> Statement:
    rows = results.final_cover(group)
    points = []
    for row in rows:
        cover = estimate(row, "median")
        verdict = _COVER[cover.direction] if results.projects_resamples else ""
        when = "In normal years" if row["scenario"] == CONSTANT else f"Under {row['scenario']}"
        points.append(f"{when}: {cover.in_words(relative_cover)}. {verdict}".strip())
    text = f"Median cover in {rows[0]['year']}, relative to {results.start_year(group)}."
    if results.has_note("beyond_range", group):
        text += " The model has no limit on space, and has left its range by then."
    together = f"The {len(results.projected) - 1} projected groups together"
    return Statement(text, points, together if group == ASSEMBLAGE else group)


def _growth_of_one(results: Results, group: str) -> Statement:
    points = []
    for row in results.rows("lambda", group=group):
        rate = estimate(row, "lambda")
        verdict = _GROWTH[rate.direction]
        if rate.value == 0:
            verdict = "No colony lives through such a year."
        elif results.survivors_only(group, row["environment"]):
            verdict = "Nothing adds colonies, so this describes only the survivors."
        points.append(f"In {row['environment']} years: {rate.in_words(growth_rate)}. {verdict}")
    return Statement(
        "Long-run growth rate, λ, where 1 is no change from year to year.", points, group
    )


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
    text = "Long-run growth rate, λ, where 1 is no change from year to year."
    return Statement(text, points, f"In {environment} years")


def _ends(rows: list[Row]) -> str:
    first, last = (
        f"{row['group']} at {estimate(row, 'lambda').in_words(growth_rate)}"
        for row in (rows[0], rows[-1])
    )
    return first if len(rows) == 1 else f"from {first} to {last}"


def _heat(results: Results) -> Iterator[Statement]:
    points = []
    for scenario, own in split(results.where("stress_probability"), "scenario"):
        within = own[own["basis"].isin(WITHIN_THE_DATA)].to_dict("records")
        ends = {row["year"]: estimate(row, "probability") for row in within[:1] + within[-1:]}
        chances = (f"{chance.in_words(percent)} in {year}" for year, chance in ends.items())
        points.append(f"Under {scenario}: {joined(chances)}.")
    if points and (climate := results.settings.climate):
        meaning = f", one that reaches {number(climate.stress_dhw)} degree heating weeks"
        text = f"The chance of a stress year{', as given' if climate.probability else meaning}."
        yield Statement(text, points, "Heat")


def _assumptions(results: Results) -> Iterator[str]:
    """What the intervals above leave out."""
    settings = results.settings
    for name, environment in settings.environments.items():
        if environment.like is not None:
            yield f"The rates of {name} years are assumed from {environment.like}, not measured."
    if settings.model.recruitment.method == "given":
        yield "Recruitment is given, and the intervals take it to be exact."
    runs = {"resample": settings.uncertainty.resamples}
    if results.projected:
        runs["trajectory"] = settings.projection.trajectories
        if not results.projects_resamples:
            yield "The projections leave out the uncertainty of the vital rates."
    for noun, count in runs.items():
        if 0 < count < _FEWEST_FOR_STEADY_LIMITS:
            plural = "trajectories" if noun == "trajectory" else "resamples"
            yield f"With only {counted(count, noun, plural)}, the uncertainty is poorly known."
