"""Larvae that travel between sites, and the growth rate of the whole system.

A census counts the recruits that arrived, and not the larvae that were made. So with Φ a site's
total fecundity, each year's recruits at site j are

    ψ′ⱼ Σᵢ shareᵢⱼ Φᵢ ÷ effortᵢ

where ψ′ⱼ is fitted again, so that the census's own Φ give the recruits that were seen there. That
is ψⱼ Σᵢ Tᵢⱼ Φᵢ, with each site's own ψ and the `transfer` T, which for a closed site is 1.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from coralcast.arrays import Array
from coralcast.errors import listed
from coralcast.ipm.life_cycle import Model
from coralcast.ipm.rates import Params
from coralcast.names import PopulationName
from coralcast.notes import Note
from coralcast.projection.drivers import Year

if TYPE_CHECKING:
    from coralcast.projection.scenario import FittedPopulation, Lineage


@dataclass(frozen=True, eq=False)
class Connectivity:
    shares: pd.DataFrame
    """source, sink, share. A site that it never names keeps its own larvae."""

    def between(self, populations: Sequence["FittedPopulation"]) -> Array:
        """[source, sink]: the shares among one group's populations."""
        sites = pd.Index([each.name.at[0][1] for each in populations])
        source, sink = (sites.get_indexer(pd.Index(self.shares[end])) for end in ("source", "sink"))
        is_named = sites.isin(self.shares["source"]) | sites.isin(self.shares["sink"])
        shares, both = np.diag(~is_named).astype(float), (source >= 0) & (sink >= 0)
        shares[source[both], sink[both]] = self.shares["share"].to_numpy()[both]
        return shares

    def transfer(self, populations: Sequence["FittedPopulation"]) -> Array:
        """[source, sink]: T. Where recruitment is given, it is not fitted again."""
        effort = efforts(populations)
        seen = np.array([each.parents.fecundity * each.start.mean_weight for each in populations])
        shares = self.between(populations) * effort / effort[:, None]
        arriving = seen @ shares
        refitted = np.divide(seen, arriving, np.ones(len(seen)), where=seen * arriving > 0)
        return np.asarray(shares * refitted)

    def immigrants(self, every: Sequence["FittedPopulation"]) -> dict[PopulationName, float]:
        """The recruits that the other sites' starting colonies send each one, in a normal year."""
        found: dict[PopulationName, float] = {}
        for group in dict.fromkeys(each.name.group for each in every):
            own, made, settlement = [each for each in every if each.name.group == group], [], []
            for each in own:
                parts = fecundity_and_settlement(each.model, each.params(Year(), np.array([0])))
                made.append(parts[0][0] @ each.placed)
                settlement.append(parts[1][0])
            arriving = made @ (self.transfer(own) * (1 - np.eye(len(own)))) * settlement
            found |= zip((each.name for each in own), arriving.tolist(), strict=True)
        return found

    def among_lineages(self, lineages: Sequence["Lineage"]) -> Array:
        """T between them. Outplants keep the larvae that stay, and receive none from elsewhere."""
        transfer = np.zeros((len(lineages), len(lineages)))
        for group in dict.fromkeys(each.owner.name.group for each in lineages):
            numbers = [at for at, each in enumerate(lineages) if each.owner.name.group == group]
            sites = {each: at for at, each in enumerate({lineages[n].owner: 0 for n in numbers})}
            site = np.array([sites[lineages[at].owner] for at in numbers])
            is_native = np.array([lineages[at].planted is None for at in numbers])
            reaches = np.eye(len(site), dtype=bool) | (is_native & (site[:, None] != site))
            own = self.transfer(list(sites))[np.ix_(site, site)]
            transfer[np.ix_(numbers, numbers)] = own * reaches
        return transfer

    def notes(self, populations: Sequence["FittedPopulation"]) -> Iterator[Note]:
        sites = np.array([each.name.at[0][1] for each in populations])
        if len(barren := sites[~self.between(populations).any(axis=0)]):
            yield Note(
                "no_larvae_arrive",
                f"No larvae reach {listed(barren)}, so no recruit is projected there. If a site "
                "keeps some of its own, give it a row with itself as both source and sink.",
            )
        if len(apart := np.setdiff1d(sites, self.shares[["source", "sink"]].to_numpy())):
            message = f"The table of connectivity lacks {listed(apart)}, whose larvae all stay."
            yield Note("not_connected", message)


def efforts(populations: Sequence["FittedPopulation"]) -> Array:
    """How much of each site's reef its projected colonies stand on, in any one unit."""
    return np.array([each.parents.followed * each.start.searched for each in populations])


def fecundity_and_settlement(model: Model, params: Params) -> tuple[Array, Array]:
    """σφ in each state, [draw, state]; and the ψ that makes those into recruits, [draw].

    Multipliers and covariates of recruitment act where the larvae settle.
    """
    plain = {
        name: 0 * value + (name.endswith((".settlement", ".multiplier")))
        for name, value in params.items()
        if name.startswith("recruitment.")
    }
    made = model.fecundity({**params, **plain})
    total = made.sum(axis=-1)
    return made, model.fecundity(params).sum(axis=-1) / np.where(total > 0, total, 1.0)
