"""A simulated reef as patches joined through time, and the same reef in each layout."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from itertools import count, pairwise

import numpy as np
import pandas as pd

VISITS = [date(2015, 3, 14), date(2016, 3, 20), date(2018, 5, 2), date(2019, 4, 28)]
SITES = ["Île Nord", "South"]
TAXA = ["Acropora cf. digitifera", "Pocillopora/Stylophora"]
HOLDS = {
    "plain": ["long", "wide", "transitions", "patches", "taglab"],
    "missed": ["long", "wide", "transitions", "patches"],
    "fission": ["long", "wide", "patches", "taglab"],
    "fusion": ["patches", "taglab"],
}


@dataclass(eq=False)
class Patch:
    number: int
    site: str
    taxon: str
    tag: str
    visit: int
    size: float
    parent: str = ""
    before: list = field(default_factory=list)
    after: list = field(default_factory=list)

    @property
    def is_recruit(self):
        return self.visit > 0 and not self.before

    @property
    def dies(self):
        return self.visit < len(VISITS) - 1 and not self.after


def simulated_reef(seed, event):
    """`event` is a key of `HOLDS`. Both sites use the same tags, and some look like numbers."""
    rng, numbers, patches = np.random.default_rng(seed), count(1), []
    for site in SITES:
        tags = (tag for n in count(1) for tag in (f"{n:03}", f"{n}E5", f"T{n}"))

        def add(taxon, tag, visit, size, *before, parent="", site=site):
            patch = Patch(next(numbers), site, taxon, tag, visit, round(size + 0.01, 2), parent)
            for each in before:
                each.after.append(patch)
                patch.before.append(each)
            patches.append(patch)

        for taxon in TAXA:
            for visit in range(len(VISITS)):
                for size in rng.lognormal(*((1.5, 0.4, 3) if visit else (4, 0.8, 16))):
                    add(taxon, next(tags), visit, size)
                here = [p for p in patches if (p.site, p.taxon, p.visit) == (site, taxon, visit)]
                while here and visit < len(VISITS) - 1:
                    one, chance = here.pop(), rng.random()
                    size, special = one.size * rng.lognormal(0.1, 0.2), chance > 0.8
                    if special and event == "missed" and visit < len(VISITS) - 2:
                        add(taxon, one.tag, visit + 2, size, one)
                    elif special and event in ("fission", "fusion") and chance > 0.9:
                        add(taxon, one.tag, visit + 1, 0.6 * size, one)
                        add(taxon, next(tags), visit + 1, 0.3 * size, one, parent=one.tag)
                    elif special and event == "fusion" and here:
                        add(taxon, one.tag, visit + 1, size + here[-1].size, one, here.pop())
                    elif chance > 0.15:
                        add(taxon, one.tag, visit + 1, size, one)
    return patches


def true_counts(patches):
    counts = Counter()
    for patch in patches:
        counts.update(
            survived=bool(patch.after),
            died=patch.dies,
            split=len(patch.after) > 1,
            fusions=len(patch.before) > 1,
            recruits=patch.is_recruit,
        )
    return dict(counts)


def _names(patch):
    return {"site": patch.site, "taxon": patch.taxon, "colony": patch.tag}


def long(patches):
    rows = []
    for patch in patches:
        fate = "recruit" if patch.is_recruit else "alive"
        seen = {"date": VISITS[patch.visit], "size": patch.size, "fate": fate}
        rows.append(_names(patch) | seen | {"parent": patch.parent or None})
        if patch.dies or (patch.after and patch.after[0].visit > patch.visit + 1):
            fate = "dead" if patch.dies else "not found"
            rows.append(_names(patch) | {"date": VISITS[patch.visit + 1], "fate": fate})
    return pd.DataFrame(rows), {}


def wide(patches):
    rows, names = long(patches)[0], ["site", "taxon", "colony"]
    table = rows.pivot(index=names, columns="date", values=["size", "fate"])
    table.columns = [f"{role} {day.year}" for role, day in table.columns]
    table = table.infer_objects().join(rows.groupby(names)["parent"].first()).reset_index()
    visits = {str(day): {role: f"{role} {day.year}" for role in ("size", "fate")} for day in VISITS}
    return table, {"layout": "wide", "visits": visits}


def transitions(patches):
    rows = []

    def add(patch, visit, size, size_next, fate):
        days = {"date": VISITS[visit], "date_next": VISITS[visit + 1]}
        rows.append(_names(patch) | days | {"size": size, "size_next": size_next, "fate": fate})

    for patch in patches:
        if patch.is_recruit:
            add(patch, patch.visit - 1, None, patch.size, "recruit")
        if patch.dies:
            add(patch, patch.visit, patch.size, None, "dead")
        for later in patch.after:
            if later.visit > patch.visit + 1:
                add(patch, patch.visit, patch.size, None, "not found")
            first = patch.size if later.visit == patch.visit + 1 else None
            add(patch, later.visit - 1, first, later.size, "alive")
    return pd.DataFrame(rows), {"layout": "transitions"}


def patches(patches):
    def link(others, none):
        return "-99" if none else ", ".join(str(each.number) for each in others) or None

    rows = [
        {"site": patch.site, "taxon": patch.taxon, "patch": str(patch.number)}
        | {"date": VISITS[patch.visit], "size": patch.size}
        | {"previous": link(patch.before, patch.is_recruit), "next": link(patch.after, patch.dies)}
        for patch in patches
    ]
    return pd.DataFrame(rows), {"layout": "patches"}


def taglab(patches):
    """A parent's area is repeated on each row of a split."""
    pairs = [(patch, later) for patch in patches for later in patch.after]
    pairs += [(patch, None) for patch in patches if patch.dies]
    pairs += [(None, patch) for patch in patches if patch.is_recruit]
    rows = []
    for one, other in pairs:
        either, visit = one or other, one.visit if one else other.visit - 1
        kind = "split" if one and len(one.after) > 1 else "none"
        rows.append(
            {"Genet": -1, "Blob1": one.number if one else -1}
            | {"Blob2": other.number if other else -1, "Area1": one.size if one else 0.0}
            | {"Area2": other.size if other else 0.0, "Class": either.taxon}
            | {"Action": "grow" if one and other else "dead" if one else "born"}
            | {"Split\\Fuse": "fuse" if other and len(other.before) > 1 else kind}
            | dict(zip(["date", "date_next"], list(pairwise(VISITS))[visit], strict=True))
            | {"site": either.site}
        )
    return pd.DataFrame(rows), {"layout": "taglab"}


LAYOUTS = {each.__name__: each for each in (long, wide, transitions, patches, taglab)}
