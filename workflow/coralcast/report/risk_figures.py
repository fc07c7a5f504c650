"""The risk of collapse and of extinction, through the years."""

from collections.abc import Iterator

from coralcast.names import slug
from coralcast.report import marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.cover_figures import by_scenario
from coralcast.report.gallery import Topic
from coralcast.report.risk_section import EVENTS
from coralcast.report.tables import Results, group_label


def risks(results: Results) -> Iterator[Drawing]:
    topic: Topic = "risk"
    for group in results.groups_in("risk"):
        rows, drawn = results.where("risk", group=group), False
        for column, event in EVENTS.items():
            if rows[column].isna().all():
                continue
            axes, drawn = new_axes("Year", f"Risk of {event}", 2.3), True
            legend = by_scenario(axes, results, rows, [column])
            axes.set_ylim(-0.03, 1.03)
            marks.percent_axis(axes.yaxis)
            caption = f"The share of the trajectories that have met {event} by each year."
            title = f"Risk of {event}: {group_label(group)}"
            yield Drawing(axes, f"{event}-{slug(group)}", topic, title, caption, legend)
        topic = "group_risk" if drawn else topic
