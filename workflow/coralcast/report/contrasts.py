"""Findings about differences. One is claimed only where its whole interval is on one side of 0."""

from collections.abc import Iterator

from coralcast.names import ASSEMBLAGE
from coralcast.report.blocks import FEW_GROUPS, Statement
from coralcast.report.tables import Results, Row, estimate, group_label
from coralcast.report.wording import counted, difference, joined


def between_environments(results: Results) -> Iterator[Statement]:
    rows = [row for row in results.rows("ltre_total") if estimate(row, "difference").has_interval]
    points = {
        row["group"]: f"λ is {_way(row)} in stress years: the difference is {_amount(row)}."
        for row in _clear(rows)
    }
    if rows:
        groups = [row["group"] for row in rows]
        unclear = "The data cannot tell λ in stress years from λ in normal years"
        higher = [row["group"] for row in rows if row["difference"] > 0]
        text = ""
        if doubtful := [group for group in higher if group not in points]:
            text = (
                f"In {_named(doubtful)} the estimate of λ is higher under stress, so medians can "
                "rise with heat. That is no evidence that heat helps."
            )
        yield Statement(text, _points(groups, points, unclear), "Stress against normal years")


def between_scenarios(results: Results) -> Iterator[Statement]:
    """An interval of the weather alone is too narrow to claim anything by."""
    if not results.projects_resamples:
        return
    groups, points = [], {}
    for group in results.projected:
        rows = results.rows("scenario_differences", group=group)
        if any(estimate(row, "difference").has_interval for row in rows):
            groups.append(group)
        if clear := _clear(rows):
            row = clear[0]
            points[group] = (
                f"λₛ is {_way(row)} under {row['scenario']} than under {row['reference']}: the "
                f"difference is {_amount(row)}."
            )
            if len(rows) > 1:
                points[group] += f" Pairs of scenarios that differ: {len(clear)} of {len(rows)}."
    if groups:
        unclear = "The intervals tell no two scenarios apart in λₛ"
        text = "λₛ is the mean yearly factor of change in the number of colonies."
        yield Statement(text, _points(groups, points, unclear), "Scenario against scenario")


def _clear(rows: list[Row]) -> list[Row]:
    """The largest comes first."""
    clear = (row for row in rows if estimate(row, "difference").side_of(0) in ("up", "down"))
    return sorted(clear, key=lambda row: -abs(row["difference"]))


def _way(row: Row) -> str:
    return "higher" if row["lower"] > 0 else "lower"


def _amount(row: Row) -> str:
    return estimate(row, "difference").in_words(difference)


def _points(groups: list[str], points: dict[str, str], unclear: str) -> list[str]:
    """`points` has a sentence for each of the groups in which a difference is clear."""
    shown = [f"{group_label(group)}: {text}" for group, text in points.items()][: FEW_GROUPS + 1]
    if more := len(points) - len(shown):
        shown.append(f"There is a clear difference in {counted(more, 'more group')}, shown below.")
    if rest := [group for group in groups if group not in points]:
        shown.append(f"{unclear} for {_named(rest)}.")
    return shown


def _named(groups: list[str]) -> str:
    own = [group for group in groups if group != ASSEMBLAGE]
    names = own if len(own) <= FEW_GROUPS else [counted(len(own), "group")]
    return joined([*names, *["all groups together"] * (ASSEMBLAGE in groups)])
