"""A system of connected sites: its cover, and what each site adds to it."""

from collections.abc import Iterator

from coralcast.names import slug
from coralcast.report.colours import INK, Look
from coralcast.report.figures.chart import Chart, Log, about_limits, about_medians
from coralcast.report.figures.growth_rates import common_axis, estimates
from coralcast.report.figures.projections import medians_and_bands
from coralcast.report.tables import Results, group_label, split

_MOST_SITES = 25


def cover(results: Results) -> Iterator[Chart]:
    total = results.words.total
    for group in results.groups_in("system_cover")[:1]:
        if (rows := results.where("system_cover", group=group).dropna(subset="median")).empty:
            continue
        y = Log(f"{total.capitalize()} relative to the start (log axis)")
        panels = medians_and_bands(results, rows, "median", y, 1)
        caption = f"The {total} of all the sites together. {about_medians(panels)}"
        title = f"All sites: {group_label(group)}"
        yield Chart("system-cover", "system", title, caption, panels, leads=True)


def contributions(results: Results) -> Iterator[Chart]:
    labels = {
        "elasticity": ("Share of the system's λ", "Where protection does most", 0),
        "recruit_value": ("Worth of a recruit ÷ the sites' mean", "Where a recruit does most", 1),
    }
    for group, every in split(results.where("site_contributions"), "group"):
        for column, (label, title, usual) in labels.items():
            own = every.dropna(subset=column).nlargest(_MOST_SITES, column)
            if own.empty:
                continue
            limits = {end: own[f"{column}_{end}"] for end in ("lower", "upper")}
            rows = own.assign(row=own[results.by[0]], series="", value=own[column], **limits)
            x, looks = common_axis(label, rows, usual), {"": Look(INK, "", "o")}
            caption = "In normal years, and in the long run." + about_limits(rows, "Bars")
            if len(own) < len(every):
                caption += f" These are the first {len(own)} of {len(every)} sites."
            panel = estimates(rows, list(rows["row"]), looks, x, usual)
            yield Chart(
                f"sites-{slug(f'{column}/{group}')}", "sites", f"{title}: {group}", caption, [panel]
            )
