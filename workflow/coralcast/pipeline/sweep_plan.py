"""What `coralcast check` says of a sweep: its size, and roughly its cost."""

from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import fmean

from coralcast.census.populations import Population
from coralcast.projection.sweep_blocks import plan_blocks
from coralcast.projection.sweep_cost import START_UP, Work
from coralcast.projection.sweeping import refuse_early_end
from coralcast.report.blocks import Statement
from coralcast.report.wording import counted, number
from coralcast.study.inputs import SweepInputs
from coralcast.study.sweep import count_points


def sweep_plan(
    inputs: SweepInputs,
    populations: Sequence[Population],
    scenarios: Mapping[str, int],
    study_label: str,
) -> Statement:
    """`scenarios` are counted by site. A site that is not there awaits its download."""
    axes, blocks = inputs.sweep.axes, plan_blocks(inputs).values()
    kinds = Counter((tuple(each.lengths.items()), fmean(each.last_years)) for each in blocks)
    jobs = len(blocks) * len(populations)
    seconds = jobs * START_UP
    for population in populations:
        start, site = population.start.year, population.name.levels.get(inputs.site_column, "")
        if start is None or not population.start.area_cm2:
            continue
        refuse_early_end(inputs.block(axes), start, study_label)
        work = Work.of(inputs, scenarios.get(site))
        for (lengths, until), count in kinds.items():
            seconds += count * work.seconds(dict(lengths), until - start)
    points = [
        f"{name}: {counted(len(values), 'value')}, from {min(values):g} to {max(values):g}"
        for name, values in axes.items()
    ]
    size = f"{counted(count_points(axes), 'point')} for {counted(len(populations), 'population')}"
    hours = number(float(f"{seconds / 3600:.2g}"))
    return Statement(
        f"{size}, in {counted(jobs, 'job')}: roughly {hours} CPU hours.", points, "Sweep:"
    )
