"""Each action's gain, and the risk with it."""

from collections.abc import Iterator

import numpy as np

from coralcast.names import slug
from coralcast.report import marks
from coralcast.report.action_section import groups_shown
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.cover_figures import by_scenario
from coralcast.report.looks import GREY, Look
from coralcast.report.tables import Results, group_label

_WIDEST_BAND = 8


def gains(results: Results) -> Iterator[Drawing]:
    total = results.words.total
    for name in results.names("actions", "action"):
        group = groups_shown(results, name)[0]
        rows = results.where("actions", action=name, group=group)
        suffix = "_cm2" if rows["gain"].isna().all() else ""
        unit = results.words.unit if suffix else "1 is the start"
        axes, columns = (
            new_axes("Year", f"Gain in {total} ({unit})"),
            [f"{each}{suffix}" for each in ("gain", "lower", "upper")],
        )
        legend = by_scenario(axes, results, rows, columns)
        marks.level(axes, 0)
        caption = "The median difference from doing nothing." + marks.about_limits(
            rows.assign(lower=rows[columns[1]], upper=rows[columns[2]]), "Bands"
        )
        # A few resamples that grow without limit would flatten every median.
        reach = _WIDEST_BAND * np.abs(rows[columns[0]]).max()
        if 0 < reach < max(np.abs(axes.get_ylim())) < np.inf:
            bottom, top = np.clip(axes.get_ylim(), -reach / 4, reach)
            axes.set_ylim(max(bottom, min(rows[columns[1]].min(), 0) - reach / 20), top)
            caption += " They run beyond the axis."
        title = f"Gain from {name}: {group_label(group)}"
        yield Drawing(axes, f"gain-{slug(name)}", "actions", title, caption, legend)
        if not suffix:
            yield _risks(results, name, group)


def _risks(results: Results, name: str, group: str) -> Drawing:
    axes = new_axes("Year", "Risk of collapse")
    by_scenario(axes, results, results.where("risk", group=group), ["probability"])
    for line in axes.lines:
        line.set(linestyle=":", linewidth=1.0, label=f"{line.get_label()}, without the action")
    legend = by_scenario(
        axes, results, results.where("actions", action=name, group=group), ["risk"]
    )
    legend = {**legend, "without it": Look(GREY, ":")}
    axes.set_ylim(-0.03, 1.03)
    marks.percent_axis(axes.yaxis)
    caption = "With the action, and dotted without it."
    title = f"Risk with {name}: {group_label(group)}"
    return Drawing(axes, f"gain-{slug(name)}-risk", "actions", title, caption, legend)
