"""Where the doubt about the last year's cover comes from.

Each of some resamples meets every scenario and climate model in two runs of weather. What the two
runs share is not the weather's doing, so their covariance gives each part with no bias.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coralcast.names import PopulationName
from coralcast.projection.lineages import Lineage
from coralcast.projection.outlook import Outlook
from coralcast.projection.projecting import Community

MOST_TRAJECTORIES = 400
SOURCES = ("vital rates", "weather", "climate model", "scenario")

_JOIN = "\x1f"


@dataclass(frozen=True)
class Varied:
    """A population's last year in every case, as it is stored."""

    ends: pd.DataFrame
    """trajectory, weather, scenario, model, log_cover_cm2"""
    varies: tuple[str, ...] = ()
    """Those of `SOURCES` that the study lets vary."""


def vary_sources(community: Community) -> dict[PopulationName, Varied]:
    count = min(community.inputs.trajectories, MOST_TRAJECTORIES)
    inputs = community.inputs.model_copy(update={"trajectories": 2 * count})
    doubled = replace(community, outlook=_by_model(community.outlook), inputs=inputs)
    lineages = doubled.lineages()
    covers = doubled.log_covers([_in_pairs(each) for each in lineages], np.arange(count))
    found = {member.name: Varied(pd.DataFrame()) for member in community.members}
    for lineage in lineages:
        cases = [range(count), range(2), lineage.futures.scenarios]
        rows = pd.MultiIndex.from_product(cases).to_frame(False, ["trajectory", "weather", "case"])
        rows[["scenario", "model"]] = rows.pop("case").str.partition(_JOIN)[[0, 2]]
        rows["log_cover_cm2"] = covers[lineage.owner.name][..., -1].ravel()
        varies = (
            inputs.resample and len(lineage.rates.draws) > 1,
            len(lineage.futures.conditions) > 1,
            rows.groupby("scenario")["model"].nunique().max() > 1,
            rows["scenario"].nunique() > 1,
        )
        sources = tuple(name for name, does in zip(SOURCES, varies, strict=True) if does)
        found[lineage.owner.name] = Varied(rows, sources)
    return found


def variance_table(varied: Varied) -> pd.DataFrame:
    """source, variance, share. Scenarios count alike, and so do each one's models."""
    pairs = varied.ends.pivot(
        index=["trajectory", "scenario", "model"], columns="weather", values="log_cover_cm2"
    )
    by_scenario = pairs.groupby(["trajectory", "scenario"]).mean()
    by_trajectory = by_scenario.groupby("trajectory").mean()

    def mean(values: "pd.Series[float]") -> float:
        return float(values.groupby("scenario").mean().mean())

    parts = (
        (by_trajectory - by_trajectory.mean()).prod(axis=1).mean(),
        mean((pairs[0] - pairs[1]) ** 2 / 2),
        mean((pairs - pairs.groupby(["trajectory", "scenario"]).transform("mean")).prod(axis=1)),
        mean((by_scenario - by_scenario.groupby("trajectory").transform("mean")).prod(axis=1)),
    )
    # A part that is near zero can be estimated below it.
    variance = np.where(np.isin(SOURCES, varied.varies), np.maximum(parts, 0.0), np.nan)
    share = variance / (np.nansum(variance) or np.nan)
    return pd.DataFrame({"source": SOURCES, "variance": variance, "share": share})


def _by_model(outlook: Outlook) -> Outlook:
    """Each model under each scenario becomes a scenario of its own."""
    if outlook.dhw is None or outlook.refit is None:
        return outlook
    dhw = outlook.dhw.assign(scenario=outlook.dhw["scenario"] + _JOIN + outlook.dhw["model"])
    return Outlook(outlook.refit(dhw), dhw, shuffled=True)


def _in_pairs(lineage: Lineage) -> Lineage:
    """Half the trajectories, each with two runs of weather side by side."""
    schedule = lineage.futures.schedule
    paired = schedule.reshape(len(schedule) // 2, -1, schedule.shape[-1])
    return replace(lineage, futures=replace(lineage.futures, schedule=paired))
