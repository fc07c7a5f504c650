"""The eigen-analysis, in words."""

from collections.abc import Iterator

from coralcast.report.blocks import Block, Cell, Fold, Table, Term, Terms
from coralcast.report.tables import Results, estimate, split
from coralcast.report.wording import UNDEFINED, number

_MEASURES = {
    "doubling_time": ("Doubling time (years)", "It is infinite unless λ is above 1."),
    "halving_time": ("Halving time (years)", "It is infinite unless λ is below 1."),
    "net_reproductive_rate": (
        "Lifetime recruits, R₀",
        "The recruits that one recruit leaves in its life.",
    ),
    "generation_time": (
        "Generation time (years)",
        "The mean age of recruits' parents, which is 1 over the elasticity to recruitment. Where "
        "recruits add almost nothing to λ, it can run to millions of years. That says that the "
        "population is hardly renewed by recruits, and is no colony's real age.",
    ),
    "replacement_time": (
        "Replacement time (years)",
        "The time that the population takes to change by a factor of R₀: log R₀ / log λ.",
    ),
    "life_expectancy": (
        "Life expectancy (years)",
        "The yearly censuses at which a colony of the stable population will be alive, this one "
        "included.",
    ),
    "mean_size": ("Mean size", "Of the colonies, once the sizes have settled."),
    "equilibrium_cover": (
        "Open population's total size",
        "The sum of its colonies' sizes in the end, if one offspring came from elsewhere each "
        "year, and none from within. R₀ is that offspring's lifetime output.",
    ),
    "elasticity_P": (
        "Elasticity to survival and growth",
        "The share of λ that is owed to colonies that live on. The elasticities sum to 1.",
    ),
    "elasticity_H": (
        "Elasticity to fission",
        "The share of λ that is owed to colonies that split.",
    ),
    "elasticity_F": ("Elasticity to recruitment", "The share of λ that is owed to recruits."),
    "reactivity_least": (
        "Worst first year",
        "The least that any mix of sizes can grow in one year, relative to λ (reactivity).",
    ),
    "reactivity_most": ("Best first year", "The most that it can grow, relative to λ."),
    "inertia_least": (
        "Worst lasting effect of sizes",
        "The fewest colonies that any mix of sizes ends with, relative to a stable mix (inertia).",
    ),
    "inertia_most": ("Best lasting effect of sizes", "The most colonies that it ends with."),
    "damping_ratio": (
        "Damping ratio",
        "The further above 1, the sooner the sizes settle. It has no interval.",
    ),
}
_OF_SIZE = ("mean_size", "equilibrium_cover")


def measure_table(results: Results, group: str) -> Iterator[Block]:
    rows = results.where("eigen_analysis", group=group)
    body: list[list[str | Cell]] = []
    for measure, own in split(rows, "measure"):
        cells = [Cell.of(estimate(row, "estimate"), number) for row in own.to_dict("records")]
        name = _MEASURES[measure][0] if measure in _MEASURES else measure
        body.append([results.words.with_unit(name) if measure in _OF_SIZE else name, *cells])
    if body:
        caption = (
            f"In the long run, with any 95% interval. ∞ is never, and {UNDEFINED} is undefined."
        )
        yield Table(caption, ["Measure", *rows["environment"].unique()], body)


def glossary() -> Block:
    return Fold("What the measures mean", [Terms([Term(*words) for words in _MEASURES.values()])])
