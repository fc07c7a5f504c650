"""What a study with `by` or `sites` found across its levels, in plain sentences."""

from collections.abc import Iterator

import pandas as pd

from coralcast.names import NORMAL
from coralcast.rates.contrasts import is_rough
from coralcast.report.blocks import Block, Statement
from coralcast.report.findings import caveats
from coralcast.report.heat_findings import heat_findings
from coralcast.report.level_sections import contrast_key, leading_rates
from coralcast.report.parameter_names import rate_name
from coralcast.report.tables import Results, Row, estimate, split, under
from coralcast.report.wording import (
    Direction,
    counted,
    difference,
    growth_rate,
    percent,
    relative_cover,
)

_MOST_GROUPS = 8
_VERDICTS: dict[Direction, str] = {"up": "growing", "down": "declining"}


def level_findings(results: Results) -> Iterator[Block]:
    rates = results.where("lambda", environment=NORMAL)
    if results.settings.census and rates.empty:
        yield Statement("No group could be fitted. The warnings say why.", subject="Census")
    if groups := list(split(rates, "group")):
        text = "λ is the yearly factor of change in the long run, and 1 is no change."
        points = [f"{group}: {_spread(results, own)}" for group, own in groups]
        yield Statement(text, _few(points), f"Growth rates in {NORMAL} years")
    yield from _contrasts(results)
    yield from _rankings(results)
    if not results.settings.site_column:
        yield from heat_findings(results)
    yield from caveats(results.labelled)


def _spread(results: Results, rates: pd.DataFrame) -> str:
    """One that borrows tells little of its own level, and is only counted."""
    every = rates.sort_values("lambda", kind="stable").to_dict("records")
    rows = [row for row in every if not results.borrows(row)]
    loans = len(every) - len(rows)
    too_thin = f" Too thin to judge: {counted(loans, 'population')}." * bool(loans)
    if not rows:
        return too_thin.strip()
    lowest, highest = (
        f"{estimate(row, 'lambda').in_words(growth_rate)} at {results.level_of(row)}"
        for row in (rows[0], rows[-1])
    )
    if len(rows) == 1:
        return f"λ is {lowest}.{too_thin}"
    directions = [estimate(row, "lambda").direction for row in rows]
    counts = " and ".join(f"{directions.count(way)} {word}" for way, word in _VERDICTS.items())
    judged = f" Of {len(rows)}, the intervals show {counts}." * ("no_interval" not in directions)
    return f"λ runs from {lowest} to {highest}.{judged}{too_thin}"


def _contrasts(results: Results) -> Iterator[Statement]:
    rows, leading, points = results.where("contrasts", borrowed=False), leading_rates(results), []
    fitted = [name for name, each in results.settings.environments.items() if each.like is None]
    for group, own in split(rows[rows["environment"].isin(fitted)], "group"):
        judged = [row for row in own.to_dict("records") if estimate(row, "difference").has_interval]
        clear = [row for row in judged if row["lower"] > 0 or row["upper"] < 0]
        if clear:
            # One against the reference can be explained.
            row = max(clear, key=lambda row: (pd.notna(row["gap"]), abs(row["difference"])))
            more = f" Contrasts that exclude zero: {len(clear)} of {len(judged)}." * (
                len(judged) > 1
            )
            points.append(f"{group}: {_contrast(results, row, leading)}{more}")
        elif judged:
            points.append(f"{group}: the data tell no two levels apart.")
    if points:
        yield Statement("Judged by the 95% intervals.", _few(points), "Level against level")


def _contrast(results: Results, row: Row, leading: dict[tuple[str, ...], Row]) -> str:
    text = (
        f"in {row['environment']} years λ is {'higher' if row['lower'] > 0 else 'lower'} at "
        f"{results.level_of(row)} than at {row['reference']}: the difference is "
        f"{estimate(row, 'difference').in_words(difference)}."
    )
    if (part := leading.get(contrast_key(results, row))) and not is_rough(row):
        amount = estimate(part, "contribution").in_words(difference)
        text += f" The largest part is {rate_name(part['rate'])}, with {amount}."
    return text


def _rankings(results: Results) -> Iterator[Statement]:
    cover, heat, total = [], [], results.words.total
    for scenario, own in split(results.where("ranking"), "scenario"):
        if len(rows := own.dropna(subset="cover").sort_values("cover_rank").to_dict("records")) > 1:
            best, worst = (
                f"{results.level_of(row)} has {estimate(row, 'cover').in_words(relative_cover)}"
                for row in (rows[0], rows[-1])
            )
            cover.append(f"{under(scenario)}, {best}, and {worst}.")
        if (
            len(
                rows := own.dropna(subset="stress_share")
                .sort_values("heat_rank")
                .to_dict("records")
            )
            > 1
        ):
            least, most = (
                f"{percent(row['stress_share'])} at {row[results.settings.site_column]}"
                for row in (rows[0], rows[-1])
            )
            heat.append(f"{under(scenario)}, from {least} to {most}.")
    if cover:
        text = f"The best and the worst median, as a share of the starting {total}, of all groups."
        yield Statement(
            text, cover, f"{total.capitalize()} in {results.tables['cover']['year'].max()}"
        )
    if heat:
        yield Statement("The share of coming years that are expected to have stress.", heat, "Heat")


def _few(points: list[str]) -> list[str]:
    more = len(points) - _MOST_GROUPS
    return [*points[:_MOST_GROUPS], *[f"And {counted(more, 'more group')}, below."] * (more > 0)]
