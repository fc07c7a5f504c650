"""The sources of the methods. A report lists those that its own text cites."""

from collections.abc import Iterator

_SOURCES = {
    "heatwaves": (
        "Cant et al. 2021",
        "Cant J, Salguero-Gómez R, Kim SW, et al. (2021). The projected degradation of subtropical "
        "coral assemblages by recurrent thermal stress. Journal of Animal Ecology 90, 233–247. "
        "doi:10.1111/1365-2656.13340",
    ),
    "ltre": (
        "Caswell 1989",
        "Caswell H (1989). Analysis of life table response experiments I. Decomposition of effects "
        "on population growth rate. Ecological Modelling 46, 221–237.",
    ),
    "matrix": (
        "Caswell 2001",
        "Caswell H (2001). Matrix population models: construction, analysis, and interpretation, "
        "2nd edition. Sinauer Associates.",
    ),
    "kernel": (
        "Easterling et al. 2000",
        "Easterling MR, Ellner SP, Dixon PM (2000). Size-specific sensitivity: applying a new "
        "structured population model. Ecology 81, 694–708.",
    ),
    "dhw": (
        "Liu et al. 2003",
        "Liu G, Strong A, Skirving W (2003). Remote sensing of sea surface temperatures during "
        "2002 Barrier Reef coral bleaching. Eos 84, 137–144. doi:10.1029/2003EO150001",
    ),
    "storms": (
        "Madin et al. 2012",
        "Madin JS, Hughes TP, Connolly SR (2012). Calcification, storm damage and population "
        "resilience of tabular corals under climate change. PLoS ONE 7, e46637. "
        "doi:10.1371/journal.pone.0046637",
    ),
    "signatures": (
        "Pisapia et al. 2020",
        "Pisapia C, Edmunds PJ, Moeller HV, et al. (2020). Projected shifts in coral size "
        "structure in the Anthropocene. Advances in Marine Biology.",
    ),
    "survey": (
        "Precoda et al. 2018",
        "Precoda K, Baird AH, Madsen A, et al. (2018). How does a widespread reef coral maintain a "
        "population in an isolated environment? Marine Ecology Progress Series 594, 85–94. "
        "doi:10.3354/meps12537",
    ),
}


def cite(topic: str) -> str:
    return _SOURCES[topic][0]


def cited_in(text: str) -> Iterator[str]:
    return (in_full for short, in_full in _SOURCES.values() if short in text)
