"""Simulated seas, and the way from a user's frame to the yearly heat."""

import numpy as np
import pandas as pd
import yaml

import coralcast
from coralcast.climate.dhw import yearly_heat
from coralcast.climate.tables import SST_OPTIONAL, SST_REQUIRED, tidy_temperatures
from coralcast.io.tables import table_from_frame
from coralcast.study.climate import HeatSettings


def sea(first, last, *, daily=False, warmest=2, scenario="ssp", model="m", mean=25.0):
    """The same cycle every year, level within a month, and peaking 3 °C above its mean."""
    dates = pd.date_range(first, last, freq="D" if daily else "MS")
    return pd.DataFrame(
        {
            "scenario": scenario,
            "model": model,
            "date": dates.strftime("%Y-%m-%d" if daily else "%Y-%m"),
            "sst": np.round(mean + 3 * np.cos((dates.month - warmest) * np.pi / 6), 6),
        }
    )


def with_sst(frame, sst, *date_starts):
    return frame.assign(sst=frame["sst"].mask(frame["date"].str.startswith(date_starts), sst))


def without(frame, *date_starts):
    return frame[~frame["date"].str.startswith(date_starts)]


def heat_of(*frames, **settings):
    roles = {"required": SST_REQUIRED, "optional": SST_OPTIONAL}
    tables = [table_from_frame(frame, "sea", **roles) for frame in frames]
    return yearly_heat(tidy_temperatures(tables)[0], HeatSettings(**settings))


def maxima(heat, scenario="ssp"):
    rows = heat.dhw[heat.dhw["scenario"] == scenario]
    return dict(zip(rows["year"], rows["dhw_max"], strict=True))


def said(result, check):
    return " ".join(note.message for note in result.notes if note.check == check)


def climate_of(folder, files=(), **keys):
    """The tables of a study with climate alone. `files` are names with their text or frame."""
    for name, content in dict(files).items():
        text = content if isinstance(content, str) else content.to_csv(index=False)
        (folder / name).write_text(text)
    (folder / "study.yaml").write_text(yaml.safe_dump({"climate": keys}))
    return coralcast.read_climate(coralcast.load_study(folder / "study.yaml"))


def noted(climate, check):
    notes = climate.table("notes")
    return " ".join(notes.loc[notes["check"] == check, "message"])


def measured(first, last, **options):
    return sea(first, last, daily=True, **options)[["date", "sst"]]


def with_weather(frame, seed, warming=0.0):
    """`warming` is °C over the whole series."""
    trend = np.linspace(0, warming, len(frame))
    return frame.assign(
        sst=(frame["sst"] + np.random.default_rng(seed).normal(trend, 0.6)).round(2)
    )
