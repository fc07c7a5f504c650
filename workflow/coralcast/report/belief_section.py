"""Whether to believe the model: its hindcast, each rate's fit, and the sources of its doubt."""

from collections.abc import Iterator

import numpy as np

from coralcast.names import slug
from coralcast.projection.cautions import NOTABLE_SHARE_BEYOND
from coralcast.report.blocks import (
    FEW_GROUPS,
    Block,
    Cell,
    Figures,
    Fold,
    Paragraph,
    Statement,
    Table,
    folded_if_long,
)
from coralcast.report.gallery import Gallery
from coralcast.report.tables import Results, Row, estimate, group_label, split
from coralcast.report.wording import counted, joined, number, percent

_ABOUT_SKILL = (
    "Skill is 1 for a perfect prediction, and 0 for one no better than the guess that nothing "
    "changes."
)
_MOST_OF_IT = 0.5
_LITTLE_OF_IT = 0.2


def measure_name(results: Results, measure: str) -> str:
    words = results.words
    names = {
        "cover": words.with_unit(f"Survivors' {words.total}"),
        "mean_size": words.with_unit(f"Typical {words.size}"),
    }
    return names.get(measure, measure.capitalize())


def belief_findings(results: Results) -> Iterator[Statement]:
    if len(rows := results.where("hindcast_skill")):
        names = {"survivors": "survivors", "cover": results.words.total}
        points = [
            _skill_in_words(results.rows("hindcast_skill", measure=m), name)
            for m, name in names.items()
            if (rows["measure"] == m).any()
        ]
        yield Statement(
            f"An interval was left out of the fit, and predicted. {_ABOUT_SKILL}",
            points,
            "Hindcast",
        )
    for group in results.groups_in("variance")[:1]:
        shares = results.where("variance", group=group).set_index("source")["share"].dropna()
        if len(shares) > 1:
            parts = joined(f"{source} {percent(share)}" for source, share in shares.items())
            text = f"Of the variance in the last year's log {results.words.total}: {parts}."
            advice = _advice(results, shares.get("vital rates", np.nan))
            yield Statement(text + advice, subject="Sources of doubt")


def belief(results: Results, overview: Gallery) -> Iterator[Block]:
    yield from _hindcast(results, overview)
    if pictures := overview.on("rate_checks"):
        yield Paragraph(
            "Each colony of the census was replayed with the estimated rates. In a calibration "
            "plot, 19 dots in 20 should lie on their bars. Residuals should lie about 0 at every "
            "size, and 19 in 20 of them between −2 and 2."
        )
        groups = results.names("calibration", "group")
        for group in groups:
            own = [each for each in pictures if each.name.endswith(slug(group))]
            yield Fold(f"Each rate of {group}", [Figures(own)], open=len(groups) == 1)
    if pictures := overview.on("variance"):
        yield Paragraph(
            "The part of the vital rates is what would go if they were known exactly, and is the "
            "only one that tagging more colonies can shrink. A source that the study does not vary "
            "is left out. Doubt about the model's own form is in none of them."
        )
        yield Figures(pictures)
        rows = results.where("variance")
        body: list[list[str | Cell]] = [
            [
                group_label(group),
                *(Cell(percent(share)) for share in rows.loc[rows["group"] == group, "share"]),
            ]
            for group in results.groups_in("variance")
        ]
        headers = ["Group", *(source.capitalize() for source in rows["source"].unique())]
        yield folded_if_long(
            Table(
                f"Shares of the variance of log {results.words.total} in the last year",
                headers,
                body,
            )
        )


def _hindcast(results: Results, overview: Gallery) -> Iterator[Block]:
    if not (pictures := overview.on("hindcast")):
        return
    yield Paragraph(
        "The model was fitted without an interval, and the colonies seen at its start were carried "
        f"through it, with resampled rates and the luck of each colony. {_ABOUT_SKILL}"
    )
    skills = results.where("hindcast_skill")
    measures = list(skills["measure"].unique())
    body: list[list[str | Cell]] = []
    for group, own in split(skills, "group"):
        by_measure = {row["measure"]: _skill_cell(row) for row in own.to_dict("records")}
        body.append([group, *(by_measure.get(measure, Cell("")) for measure in measures)])
    headers = ["Group", *(measure_name(results, measure) for measure in measures)]
    yield folded_if_long(
        Table("Skill, and how often what was seen lay in the 95% interval", headers, body)
    )
    is_few = len(pictures) <= FEW_GROUPS
    yield Fold("Predicted against observed", [Figures(pictures)], open=is_few)
    yield Fold("Sizes of the survivors", [Figures(overview.on("hindcast_sizes"))])
    numbers: list[list[str | Cell]] = [
        [
            row["group"],
            str(row["year"]),
            measure_name(results, row["measure"]),
            *(Cell(number(row[name])) for name in ("no_change", "observed")),
            Cell.of(estimate(row, "predicted"), number),
        ]
        for row in results.rows("hindcast")
    ]
    headers = ["Group", "From", "Measure", "No change", "Observed", "Predicted"]
    yield Fold("The hindcast's numbers", [Table("Medians, with 95% intervals", headers, numbers)])


def _skill_cell(row: Row) -> Cell:
    return Cell(number(round(row["skill"], 2)), remark=f"{row['within']} of {row['intervals']}")


def _skill_in_words(rows: list[Row], name: str) -> str:
    within, trials = (sum(row[column] for row in rows) for column in ("within", "intervals"))
    if len(rows) == 1:
        skill = f"skill is {number(round(rows[0]['skill'], 2))}"
    else:
        better = sum(row["skill"] > 0 for row in rows)
        skill = f"the model beats that guess in {better} of {len(rows)} groups"
    hits = f"{within} of {counted(trials, 'trial')}"
    return f"For {name}, {skill}. What was seen lay in the 95% interval in {hits}."


def _advice(results: Results, share_of_rates: float) -> str:
    if (results.where("heat_beyond", beyond="hold")["share"] > NOTABLE_SHARE_BEYOND).any():
        return " Rates are held beyond the census's heat, so the climate's part is understated."
    if share_of_rates > _MOST_OF_IT:
        return " So more tagged colonies, or more years of them, would help most."
    return " So tagging more colonies would help little." * bool(share_of_rates < _LITTLE_OF_IT)
