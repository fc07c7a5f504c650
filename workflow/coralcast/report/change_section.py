"""How the counts, λ and the projections moved since the previous census."""

from collections.abc import Iterator

from coralcast.names import level_label
from coralcast.report.blocks import Block, Cell, Paragraph, Statement, Table, folded_if_long
from coralcast.report.tables import Results, Row, group_label
from coralcast.report.wording import (
    UNDEFINED,
    Estimate,
    difference,
    growth_rate,
    joined,
    number,
    relative_cover,
    signed,
)
from coralcast.results.history import KEPT, History, Snapshot

Names = tuple[str, str]
"""A population, and its environment or scenario."""
Pairs = dict[Names, tuple[Row | None, Row | None]]


def changes(results: Results, history: History | None) -> Iterator[Block]:
    if not (history and (previous := history.previous)):
        return
    counts, rates, cover = (_paired(previous, history.current, name) for name in KEPT)
    points = [_about_counts(counts), *_largest_move(rates)]
    years = previous.last_year, history.current.last_year
    span = "It ran to {}, and this one runs to {}.".format(*years) if all(years) else ""
    yield Statement(span, points, subject="Since the previous census")
    if others := list(_other_changes(previous, history.current)):
        yield Paragraph(
            f"Not all of this need be the census's doing: {joined(others)} changed too."
        )
    columns = KEPT["census_summary"][1]
    rows: list[list[str | Cell]] = [
        [*names, *(_count(*pair, column) for column in columns)] for names, pair in counts.items()
    ]
    headers = ["Group", "Environment", *(column.capitalize() for column in columns)]
    yield folded_if_long(Table("Fates now, and their change", headers, rows))
    rows = [[*names, *map(_rate, pair), _move(*pair)] for names, pair in rates.items()]
    if rows:
        headers = ["Group", "Environment", "Before", "Now", "Change"]
        yield folded_if_long(Table("λ per year, with 95% intervals", headers, rows))
    unit = results.words.unit
    rows = [[*names, *(_cover(row, unit) for row in pair)] for names, pair in cover.items()]
    if rows:
        caption = f"Median projected {results.words.total}, with 95% intervals"
        yield folded_if_long(Table(caption, ["Group", "Scenario", "Before", "Now"], rows))


def _other_changes(before: Snapshot, now: Snapshot) -> Iterator[str]:
    for name in before.context | now.context:
        if before.context.get(name) != now.context.get(name):
            yield name
    if any(now.reading.get(file, own) != own for file, own in before.reading.items()):
        yield "how a survey file is read"


def _paired(previous: Snapshot, current: Snapshot, table: str) -> Pairs:
    before, now = (
        {_names(row, each.by, table): row for row in each.tables[table]}
        for each in (previous, current)
    )
    return {names: (before.get(names), now.get(names)) for names in now | before}


def _names(row: Row, by: tuple[str, ...], table: str) -> Names:
    group, other = (row[column] for column in KEPT[table][0])
    level = level_label({column: row[column] for column in by if row[column]})
    return " at ".join(filter(None, [group_label(group), level])), other


def _about_counts(counts: Pairs) -> str:
    def moved(*columns: str) -> str:
        before, now = (
            sum(row[column] for row in rows if row for column in columns)
            for rows in ([pair[at] for pair in counts.values()] for at in (0, 1))
        )
        return f"stayed at {now:,}" if before == now else f"went from {before:,} to {now:,}"

    return f"The known fates {moved('survived', 'died')}, and the recruits {moved('recruits')}."


def _largest_move(rates: Pairs) -> Iterator[str]:
    moves = [
        (_estimate(before, "lambda"), _estimate(now, "lambda"), names)
        for names, (before, now) in rates.items()
        if before and now
    ]
    if not (moves := [each for each in moves if abs(each[1].value - each[0].value) > 0]):
        yield "No λ that both censuses have has moved."
        return
    old, new, (group, environment) = max(moves, key=lambda each: abs(each[1].value - each[0].value))
    yield (
        f"λ moved most for {group}, in {environment} years: from {old.in_words(growth_rate)} to "
        f"{new.in_words(growth_rate)}."
    )


def _estimate(row: Row, column: str) -> Estimate:
    return Estimate(*(float(row[name]) for name in (column, "lower", "upper")))


def _count(before: Row | None, now: Row | None, column: str) -> Cell:
    old, new = (row[column] if row else 0 for row in (before, now))
    return Cell(f"{new:,}", signed(new - old) if new != old else "")


def _rate(row: Row | None) -> Cell:
    return Cell.of(_estimate(row, "lambda"), growth_rate) if row else Cell(UNDEFINED)


def _move(before: Row | None, now: Row | None) -> Cell:
    if before and now:
        return Cell(difference(float(now["lambda"]) - float(before["lambda"])))
    return Cell("new" if now else "gone")


def _cover(row: Row | None, unit: str) -> Cell:
    """A new census moves the start, so the area itself is shown too."""
    if not row:
        return Cell(UNDEFINED)
    cell = Cell.of(_estimate(row, "median"), relative_cover)
    area = f"{number(float(row['median_cm2']))} {unit} in {row['year']}"
    if cell.text.startswith(UNDEFINED):
        return Cell(area)
    return Cell(f"{cell.text} of {row['start']}'s", cell.limits, area)
