"""Which colonies leave the recruits, in a model whose fecundity is more than a power of area."""

from collections.abc import Iterator

from coralcast.names import slug
from coralcast.population import curves
from coralcast.population.analysis import among_colonies
from coralcast.report import fit_marks, marks
from coralcast.report.canvas import Drawing, new_axes
from coralcast.report.looks import GREY, Look
from coralcast.report.population import Population


def factors(population: Population) -> Iterator[Drawing]:
    for name in population.fit.form.options.fecundity_factors:
        axes = new_axes(population.size_label(), "Chance")
        caption = fit_marks.about_given(population, name) + "It multiplies a colony's fecundity."
        if rows := population.tables.get(name):
            sizes = population.scale.size(rows.area_cm2)
            marks.outcomes(axes, sizes, rows.values > 0, Look(GREY))
            caption += f" Ticks are the {len(sizes):,} colonies that it is fitted to."
        curve = curves.fecundity_factor(name, population.scale)
        caption += fit_marks.draw_chance(axes, population, curve, None)
        title = f"Fecundity: {name}"
        yield Drawing(axes, f"factor-{slug(name)}", "population", title, caption, population.looks)


def offspring(population: Population) -> Iterator[Drawing]:
    options = population.fit.form.options
    if not (options.fecundity_factors or options.fertile_from_cm2 or population.fit.survey):
        return
    what = "Offspring" if options.early_stages else "Recruits"
    axes = new_axes(population.size_label("now"), f"{what} a year")
    caption = f"The {what.lower()} that one colony leaves."
    caption += fit_marks.draw_amount(
        axes, population, population.model.births.expected, positive=True
    )
    axes.yaxis.set_major_formatter(lambda count, _: f"{count:,.10g}")
    yield Drawing(axes, "offspring", "population", f"{what} of a colony", caption, population.looks)

    axes = new_axes(population.size_label("of the parent"), f"Share of {what.lower()}")
    for environment, analysis in population.analyses.items():
        kernel = analysis.kernel
        output = among_colonies(analysis.stable_sizes * kernel.F.sum(axis=0), kernel.area_cm2)
        look = population.looks[environment]
        marks.steps(axes, population.class_edges, population.in_classes(output), look)
    marks.size_axis(axes.xaxis, population.scale)
    marks.percent_axis(axes.yaxis)
    caption = "The colonies that they come from, once the population has its stable sizes."
    yield Drawing(axes, "parents", "population", f"{what} by parent", caption, population.looks)
