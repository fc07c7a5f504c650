"""One population's vital rates, drawn over its data. Every curve is the model's own."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from coralcast.arrays import Array, Mask
from coralcast.fitting.growth import growth_observations
from coralcast.fitting.intervals import as_one_year
from coralcast.fitting.parameters import Fit
from coralcast.fitting.reproduction import measured_recruits
from coralcast.fitting.sample import Rows, Sample
from coralcast.intervals import NORMAL_LIMIT
from coralcast.ipm import rates as curves
from coralcast.ipm.distributions import AboutALine, SameForAll, extended
from coralcast.ipm.draws import Draws
from coralcast.ipm.eigen import Analysis, among_colonies
from coralcast.ipm.kernel import Kernel
from coralcast.ipm.life_cycle import Flow, Model, Part, fission_chance, life_cycle
from coralcast.ipm.mesh import Scale
from coralcast.ipm.rates import LOG10_M2, Curve, Params, median_threshold, withstands
from coralcast.names import NORMAL, slug
from coralcast.report.colours import ALL_ENVIRONMENTS, GREY, Look, environment_looks
from coralcast.report.figures.chart import (
    Amounts,
    Areas,
    Axis,
    Chart,
    Log,
    Panel,
    Percent,
    Sizes,
    Whole,
)
from coralcast.report.sizes import Measure
from coralcast.report.wording import counted, number
from coralcast.study.census import Environment
from coralcast.study.section import AREA, SizeWords

BAND_RESAMPLES = 300
"""More would slow the drawing, and hardly move a band."""

_SIZE_CLASSES = 20
_CURVE_POINTS = 80
_MOST_POOLS = 6
_FEWEST_IN_A_POOL = 12
_GREY_POINTS = Look(GREY, "", "o")


@dataclass(frozen=True, eq=False)
class Population:
    """One population's data and model, as its figures read them."""

    transitions: pd.DataFrame
    fit: Fit
    draws: Draws
    kernels: dict[str, Kernel]
    words: SizeWords = AREA
    tables: Mapping[str, Rows] = field(default_factory=dict)
    """Measurements beside the census, by the rate that each gives."""
    measure: Measure = field(default_factory=Measure)

    @property
    def scale(self) -> Scale:
        return self.fit.form.scale

    @cached_property
    def model(self) -> Model:
        return life_cycle(self.fit.form)

    @cached_property
    def analyses(self) -> dict[str, Analysis]:
        return {environment: Analysis(kernel) for environment, kernel in self.kernels.items()}

    @cached_property
    def looks(self) -> dict[str, Look]:
        return environment_looks(self.fit.parameters)

    @cached_property
    def surveyed(self) -> Sample:
        seen = self.transitions["environment"].unique()
        return Sample.of(self.transitions, dict.fromkeys(seen, Environment()), self.scale)

    @property
    def rescaled(self) -> bool:
        """Whether the intervals were made to look like one year before fitting."""
        return any("survival.power" in params for params in self.fit.parameters.values())

    @cached_property
    def sample(self) -> Sample:
        """The same rows as `surveyed`, as the fit saw them."""
        sample = as_one_year(self.surveyed)[0] if self.rescaled else self.surveyed
        top = self.fit.form.mesh.top
        return sample if top is None else replace(sample, threshold=top)

    def as_fitted(self, environment: str) -> Params:
        """An environment's parameters without its multipliers."""
        params = self.fit.parameters[environment]
        return {name: value for name, value in params.items() if not name.endswith(".multiplier")}

    def size_axis(self, which: str = "") -> Sizes:
        """With a label such as "Area next year (cm²)"."""
        return Sizes(self.measure.label(f"{{}} {which}"), measure=self.measure, scale=self.scale)

    @property
    def mesh_sizes(self) -> Array:
        """Where to draw a curve of the mesh."""
        mesh = self.fit.form.mesh
        smallest, largest = mesh.midpoints or mesh.observed
        return np.linspace(smallest, min(largest, self.sample.threshold), _CURVE_POINTS)

    @property
    def class_edges(self) -> Array:
        """Classes wide enough to show a census's sizes beside the model's. The large one is one."""
        if self.fit.form.mesh.classes:
            return self.model.edges
        mesh, *above = self.model.stages
        on_mesh = np.linspace(mesh.edges[0], mesh.edges[-1], _SIZE_CLASSES + 1)
        return np.append(on_mesh, [stage.edges[-1] for stage in above])

    def in_classes(self, by_state: Array) -> Array:
        """Amounts in the model's states, summed into those classes. Early stages are left out."""
        edges = self.model.edges
        sized = by_state[..., : len(edges) - 1]
        below = (self.class_edges - edges[:-1, None]) / np.diff(edges)[:, None]
        amounts: Array = sized @ np.diff(below.clip(0, 1))[: sized.shape[-1]]
        return amounts

    def flow(self, part: Part, source: str = "mesh", target: str = "mesh") -> Flow:
        return next(
            flow
            for flow in self.model.flows
            if (flow.part, flow.source.name, flow.target.name) == (part, source, target)
        )

    def by_environment(self, rows: Mask) -> Iterator[tuple[Look, Mask]]:
        """These rows of the sample, split among the environments that have any."""
        for index, name in enumerate(self.sample.environments):
            if (own := rows & (self.sample.environment == index)).any():
                yield self.looks[name], own

    def limits(
        self, environment: str, outcome: Callable[[Params], Array], positive: bool = False
    ) -> tuple[Array, Array]:
        """The 95% limits of an outcome over the first resamples."""
        outcomes = []
        for batch in self.draws.batches(environment, BAND_RESAMPLES + 1):
            own, draws = outcome(batch), len(next(iter(batch.values())))
            outcomes.append(np.broadcast_to(own, (draws, own.shape[-1])))
        return self.draws.interval(np.concatenate(outcomes), positive=positive)


def survival(population: Population) -> Iterator[Chart]:
    sample, form = population.sample, population.fit.form
    panel = _chance_panel(population, "Chance of surviving a year")
    large = population.flow("P", "large").chances[0] if form.large_class else None
    _add_curves(panel, population, population.flow("P").chances[0], large)
    years = population.surveyed.years
    _add_outcomes(panel, population, sample.known, sample.survived, years, lasting=True)
    caption = _about_given(population, "survival")
    if known := int(sample.known.sum()):
        caption += (
            f"Ticks are the {known:,} known fates, survivors above and deaths below. "
            "Points are the share that survived a year among colonies of like size."
        )
    if form.options.storms:
        caption += " The curve allows for storms."
    caption += _about_intervals(population, sample.known)
    yield _rate_chart(population, "survival", "Survival", caption, panel)


def growth(population: Population) -> Iterator[Chart]:
    sample, form = population.sample, population.fit.form
    panel = Panel(population.size_axis("now"), population.size_axis("next year"))
    panel.diagonal(form.mesh.observed)
    _add_curves(panel, population, _mean_size(population))
    size_next = _size_a_year_on(sample)
    _add_colonies(panel, population, sample.grew, size_next)
    caption = _about_given(population, "growth")
    if grew := int(sample.grew.sum()):
        caption += f"Points are {counted(grew, 'whole survivor')} measured at both visits. "
    caption += "Above the grey line a colony grows, and below it one shrinks."
    if form.options.partial_mortality:
        caption += " Partial mortality is apart."
    if (large := ~np.isnan(size_next) & ~sample.grew).any():
        panel.observations(sample.size[large], size_next[large], _GREY_POINTS)
        caption += " Grey points began or ended in the large class, and are not in this fit."
    caption += _about_intervals(population, sample.grew)
    yield _rate_chart(population, "growth", "Growth", caption, panel)


def growth_spread(population: Population) -> Iterator[Chart]:
    if population.fit.form.options.extends:
        return
    sample, arrival = population.sample, _growth(population)
    label = f"Spread of {population.scale.formula(population.words.size)}"
    panel = Panel(population.size_axis("now"), Axis(label, (0, None)))
    _add_curves(panel, population, arrival.sd)
    size_next = _size_a_year_on(sample)
    for look, rows in population.by_environment(sample.grew):
        fitted = arrival.mean(population.as_fitted(look.name), sample.size[rows])
        spread = np.abs(size_next[rows] - fitted) * np.sqrt(np.pi / 2 * sample.years[rows])
        panel.observations(sample.size[rows], spread, look)
    caption = _about_given(population, "growth_spread")
    caption += "How much colonies of one size differ in a year's growth, as a standard deviation."
    if sample.grew.any():
        caption += " Points are their distances from the growth line,"
        caption += " scaled so that their mean estimates it."
    yield _rate_chart(population, "growth-spread", "Spread of growth", caption, panel, shade=False)


def _size_a_year_on(sample: Sample) -> Array:
    """As growth is fitted, for each whole survivor, large or not; NaN for the other rows."""
    observed = growth_observations(replace(sample, threshold=np.inf))
    sizes = np.full(len(sample), np.nan)
    sizes[observed.rows] = observed.response
    return sizes


def _mean_size(population: Population) -> Curve:
    if not population.fit.form.options.extends:
        return _growth(population).mean
    scale = population.scale
    return lambda params, sizes: scale.size(extended(params, scale.area_cm2(sizes))[..., 0])


def _growth(population: Population) -> AboutALine:
    arrival = population.flow("P").arrival
    assert isinstance(arrival, AboutALine)
    return arrival


def recruit_sizes(population: Population) -> Iterator[Chart]:
    seen = population.sample.size_next[measured_recruits(population.sample)]
    if not len(seen):
        return
    early = population.model.early
    settling = population.flow("P", early[-1].name) if early else population.model.births

    def shares(params: Params) -> Array:
        return population.in_classes(settling.arrival.shares(params, settling.target))

    panel = Panel(population.size_axis(), Percent("Share of recruits"))
    panel.histogram(population.class_edges, seen, "census")
    # The environments are pooled for this rate, so any one of them serves.
    environment, params = next(iter(population.fit.parameters.items()))
    limits = population.limits(environment, shares)
    panel.steps(population.class_edges, shares(params), ALL_ENVIRONMENTS.named("model"), limits)
    caption = (
        f"Bars are {counted(len(seen), 'measured recruit')} of all environments, at the size first "
        "seen. The line is the size at which the model adds recruits."
    )
    yield _rate_chart(population, "recruit-sizes", "Sizes of recruits", caption, panel, shade=False)


def fecundity_factors(population: Population) -> Iterator[Chart]:
    for name in population.fit.form.options.fecundity_factors:
        panel = _chance_panel(population, f"Chance: {name}", which="")
        _add_curves(panel, population, curves.fecundity_factor(name, population.scale))
        caption = _about_given(population, name) + "It multiplies a colony's fecundity."
        if rows := population.tables.get(name):
            panel.outcomes(population.scale.size(rows.area_cm2), rows.values > 0, Look(GREY))
            caption += f" Ticks are the {len(rows.values):,} colonies that it is fitted to."
        stem, title = f"factor-{slug(name)}", f"Fecundity: {name}"
        yield _rate_chart(population, stem, title, caption, panel, shade=False)


def offspring(population: Population) -> Iterator[Chart]:
    """Only where fecundity is more than a power of area."""
    options = population.fit.form.options
    if not (options.fecundity_factors or options.fertile_from_cm2 or population.fit.survey):
        return
    what = "Offspring" if options.early_stages else "Recruits"
    panel = Panel(population.size_axis("now"), Amounts(f"{what} a year", (0, None)))
    _add_curves(panel, population, population.model.births.expected)
    caption = f"The {what.lower()} that one colony leaves."
    yield _rate_chart(population, "offspring", f"{what} of a colony", caption, panel, shade=False)

    panel = Panel(population.size_axis("of the parent"), Percent(f"Share of {what.lower()}"))
    for environment, analysis in population.analyses.items():
        kernel, look = analysis.kernel, population.looks[environment]
        output = among_colonies(analysis.stable_sizes * kernel.F.sum(axis=0), kernel.area_cm2)
        panel.steps(population.class_edges, population.in_classes(output), look)
    caption = "The colonies that they come from, once the population has its stable sizes."
    yield Chart("parents", "population", f"{what} by parent", caption, [panel])


def storms(population: Population) -> Iterator[Chart]:
    """Colonies' shape factors, and the chance of holding on that follows from them."""
    if not population.fit.form.options.storms:
        return
    panel = Panel(
        Areas(population.measure.label(), measure=population.measure), Log("Shape factor")
    )
    caption = _about_given(population, "shape_factor")
    if rows := population.tables.get("shape_factor"):
        panel.observations(rows.area_cm2, rows.values, _GREY_POINTS)
        caption += f"Points are {len(rows.values):,} colonies. "
    params, area_cm2 = (
        population.as_fitted(NORMAL),
        population.scale.area_cm2(population.mesh_sizes),
    )
    slope = params["shape_factor.slope"]
    median = 10 ** (params["shape_factor.intercept"] + slope * LOG10_M2.size(area_cm2))
    reach = 10 ** (NORMAL_LIMIT * params["shape_factor.sd"])
    panel.band(area_cm2, median / reach, median * reach, ALL_ENVIRONMENTS)
    panel.line(area_cm2, median, ALL_ENVIRONMENTS)
    panel.level(median_threshold(params))
    caption += (
        "The band holds 95% of colonies. One is dislodged when its shape factor is above the "
        "year's threshold, whose median is the dashed line."
    )
    yield Chart("shape-factor", "population", "Vulnerability to waves", caption, [panel])

    panel = _chance_panel(population, "Chance of holding on for a year")
    _add_curves(panel, population, withstands(population.scale))
    caption = "Over the shapes of colonies, and over calm and stormy years."
    yield _rate_chart(population, "storms", "Storms", caption, panel, shade=False)


def fission(population: Population) -> Iterator[Chart]:
    """The chance of splitting, the number of pieces, and their sizes."""
    sample, form = population.sample, population.fit.form
    on_mesh = population.flow("H") if form.pieces_fitted_on else None
    large = population.flow("H", "large") if (sample.split & sample.large).any() else None
    if not (on_mesh or large):
        return
    splits = int(sample.split.sum())

    panel = _chance_panel(population, "Chance of splitting in a year")
    chance = fission_chance(form) if on_mesh else lambda _, sizes: np.zeros_like(sizes)
    _add_curves(
        panel, population, chance, fission_chance(form, large=True) if form.large_class else None
    )
    rows = sample.survived & (sample.large | ~sample.ended_large)
    _add_outcomes(panel, population, rows, sample.split, sample.years, lasting=False)
    caption = (
        f"Ticks are {counted(int(rows.sum()), 'survivor')}, with the {splits:,} that split above. "
        "Points are the share that split among colonies of like size."
    ) + _about_intervals(population, rows)
    smallest, largest = population.mesh_sizes[[0, -1]]
    if on_mesh and any(
        params["fission.smallest"] > smallest or params["fission.largest"] < largest
        for params in population.fit.parameters.values()
    ):
        caption += f" The line is 0 where the fitted pieces would create {population.words.size}."
    yield _rate_chart(population, "fission", "Fission", caption, panel)

    panel = Panel(population.size_axis("now"), Whole("Pieces", (0, None)))
    _add_curves(panel, population, *(flow.count if flow else None for flow in (on_mesh, large)))
    _add_colonies(panel, population, sample.split, sample.pieces)
    caption = (
        f"Points are {counted(splits, 'split')}. The line is the mean number of pieces, with the "
        "one that keeps the tag."
    )
    yield _rate_chart(population, "pieces", "Number of pieces", caption, panel)

    panel = Panel(population.size_axis("now"), population.size_axis("of a piece"))
    panel.diagonal(form.mesh.observed)
    _add_curves(panel, population, _mean_piece_size(on_mesh), _mean_piece_size(large))
    measured = sample.piece & sample.measured_next
    _add_colonies(panel, population, measured, sample.size_next)
    caption = (
        f"Points are {counted(int(measured.sum()), 'piece')} at the size seen, against the "
        "parent's size. A piece on the grey line is as large as its parent was."
    )
    yield _rate_chart(population, "piece-sizes", "Sizes of pieces", caption, panel)


def _mean_piece_size(flow: Flow | None) -> Curve | None:
    if flow is None:
        return None
    if isinstance(flow.arrival, SameForAll):
        return curves.constant(f"{flow.arrival.rate}.mean")
    assert isinstance(flow.arrival, AboutALine)
    return flow.arrival.mean


def large_class(population: Population) -> Iterator[Chart]:
    """Which colonies enter the large class, and which stay in it."""
    if not population.fit.form.large_class:
        return
    _, outgrows = population.flow("P", "mesh", "large").chances
    _, stays_whole, keeps_size = population.flow("P", "large", "large").chances

    def stays(params: Params, sizes: Array) -> Array:
        return stays_whole(params, sizes) * keeps_size(params, sizes)

    panel, sample = _chance_panel(population, "Chance of being large next year"), population.sample
    _add_curves(panel, population, outgrows, stays)
    rows = sample.survived & (sample.measured_next | sample.split)
    for own, lasting in ((rows & ~sample.large, False), (rows & sample.large, True)):
        _add_outcomes(panel, population, own, sample.ended_large, sample.years, lasting=lasting)
    caption = (
        "A survivor's chance of growing into the large class or, once in it, of neither shrinking "
        f"out of it nor splitting. Ticks are {counted(int(rows.sum()), 'survivor')}, and points "
        "are the shares among colonies of like size."
    ) + _about_intervals(population, rows)
    yield _rate_chart(population, "large-class", "The large class", caption, panel)


def _chance_panel(population: Population, label: str, which: str = "now") -> Panel:
    return Panel(population.size_axis(which), Percent(label, (-0.1, 1.1)))


def _add_curves(
    panel: Panel, population: Population, on_mesh: Curve | None, if_large: Curve | None = None
) -> None:
    """A rate in each environment, with its band. On an axis from 0, the band stays above 0."""
    large_sizes = np.array([population.sample.threshold, population.fit.form.mesh.observed[1]])
    for curve, sizes in ((on_mesh, population.mesh_sizes), (if_large, large_sizes)):
        if curve is None:
            continue
        bands: list[tuple[Array, Array]] = []
        for environment, look in population.looks.items():
            at_sizes = partial(_at_sizes, curve, sizes)
            limits = population.limits(environment, at_sizes, positive=panel.y.limits[0] == 0)
            # Where environments share a band, two would only muddy each other.
            is_own = not any(np.allclose(limits, other) for other in bands)
            panel.band(sizes, *limits, look, visible=is_own)
            panel.line(sizes, at_sizes(population.fit.parameters[environment]), look)
            bands.append(limits)


def _at_sizes(curve: Curve, sizes: Array, params: Params) -> Array:
    return curve(params, sizes)


def _add_colonies(panel: Panel, population: Population, rows: Mask, values: Array) -> None:
    for look, own in population.by_environment(rows):
        panel.observations(population.sample.size[own], values[own], look)


def _add_outcomes(
    panel: Panel, population: Population, rows: Mask, outcome: Mask, years: Array, *, lasting: bool
) -> None:
    """A tick for each colony, and the yearly share with the outcome in pools of like size.

    A `lasting` outcome, such as survival, must hold in every year of an interval, so a share s over
    t years is s^(1/t) a year. Any other needs to happen only once, and is 1 − (1 − s)^(1/t).
    """
    sample = population.sample
    held = outcome if lasting else ~outcome
    for look, own in population.by_environment(rows):
        panel.outcomes(sample.size[own], outcome[own], look)
        on_mesh = np.flatnonzero(own & ~sample.large)
        by_size = on_mesh[np.argsort(sample.size[on_mesh], kind="stable")]
        pools = np.array_split(by_size, np.clip(len(by_size) // _FEWEST_IN_A_POOL, 1, _MOST_POOLS))
        pools = [pool for pool in (*pools, np.flatnonzero(own & sample.large)) if len(pool)]
        yearly = np.array([held[pool].mean() ** (1 / years[pool].mean()) for pool in pools])
        sizes = [sample.size[pool].mean() for pool in pools]
        panel.points(sizes, yearly if lasting else 1 - yearly, look, ms=5, mec="white", zorder=3)


def _rate_chart(
    population: Population, name: str, title: str, caption: str, panel: Panel, *, shade: bool = True
) -> Chart:
    """Ends the caption with what it must say of the bands, and of the large class."""
    bands = [mark.values for mark in panel.marks if mark.kind == "band"]
    if any((band["lower"] < band["upper"]).any() for band in bands):
        some = len(population.draws) - 1 > BAND_RESAMPLES
        caption += " Bands are 95% intervals"
        caption += f", from {BAND_RESAMPLES} of the resamples." if some else "."
        if isinstance(panel.y, Percent) and population.draws.jackknife_factor is not None:
            caption += " The jackknife's can pass 0% or 100%."
    if not isinstance(panel.y, Percent):
        # A rate that rests on a few colonies can have a band that would flatten all the rest.
        least, most = panel.span("y")
        room = max(most - least, 1.0) / 2
        if panel.keep_within(least - room, most + room):
            caption += " Some run off the figure."
    if shade:
        caption += shade_large_class(panel, population)
    return Chart(name, "population", title, caption, [panel])


def shade_large_class(panel: Panel, population: Population) -> str:
    """Call it when the panel has all its other marks. Returns a sentence for the caption."""
    if (top := population.fit.form.mesh.top) is None:
        return ""
    panel.add("shade", Look(GREY), {"x": top}, guide=True)
    size = population.measure.written(float(population.scale.area_cm2(top)))
    return f" The large class, above {size}, is shaded."


def _about_given(population: Population, rate: str) -> str:
    """The start of a caption, if the study states all the rate's terms."""
    every = population.fit.sources.values()
    sources = {each[name] for each in every for name in each if name.startswith(f"{rate}.")}
    if {source for source in sources if not source.startswith("like ")} != {"given"}:
        return ""
    cited = population.fit.citations.get(rate)
    return f"The curve is given{f' (source: {cited})' if cited else ''}, and not fitted. "


def _about_intervals(population: Population, rows: Mask) -> str:
    years = population.surveyed.years[rows]
    if (years == 1).all():
        return ""
    span = " to ".join(dict.fromkeys([number(years.min()), number(years.max())]))
    if population.rescaled:
        return f" Visits were {span} years apart, and first sizes are advanced as for the fit."
    return f" Visits were {span} years apart, and points are scaled to one year."
