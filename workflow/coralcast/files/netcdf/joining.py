"""One series from the files of one run, which may repeat or overlap each other."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from coralcast.errors import InputError, listed
from coralcast.files.netcdf.pieces import Piece
from coralcast.files.netcdf.times import date_text
from coralcast.notes import Note

# More than single precision and a change of unit can explain.
_DIFFERENT_C = 0.001


def refuse_mixtures(pieces: Sequence[Piece]) -> None:
    def traits(piece: Piece) -> tuple[str, ...]:
        return (
            "is monthly" if piece.monthly else "is daily",
            f"has the calendar {piece.calendar}",
            "holds the air's temperature" if piece.is_air else "holds the sea's temperature",
        )

    for piece in pieces:
        for own, first in zip(traits(piece), traits(pieces[0]), strict=True):
            if own != first:
                raise InputError(
                    piece.file.label,
                    f"this file {own}, but '{pieces[0].file.label}' of the same run {first}.",
                    "Keep the files of one kind.",
                )


def join(
    parts: Mapping[str, "pd.Series[float]"], monthly: bool
) -> tuple["pd.Series[float]", list[Note]]:
    """From each file's temperatures by date. Messages continue "In <run>, "."""
    single = {label: _once_a_date(part, label) for label, part in parts.items()}
    order = sorted(single, key=lambda label: (single[label].index[0], label))
    seams = _seams({label: single[label] for label in order}, 12 if monthly else 366)
    # `last` passes over NaN, so a blank in the later file does not hide a temperature.
    joined = pd.concat([single[label] for label in order]).groupby(level=0).last()
    notes = []
    if seams:
        message = (
            f"files overlap and differ, so the one that starts later is used: {listed(seams)}."
        )
        notes.append(Note("files_overlap", message))
    elif repeats := sum(map(len, parts.values())) - len(joined):
        message = f"dates that are given again and agree count once ({repeats:,} of them)."
        notes.append(Note("repeated_dates", message, "info"))
    return joined, notes


def _once_a_date(part: "pd.Series[float]", label: str) -> "pd.Series[float]":
    if part.index.is_unique:
        return part.sort_index()
    by_date = part.groupby(level=0)
    spread = by_date.max() - by_date.min()
    if (clashes := spread.index[spread > _DIFFERENT_C]).size:
        raise InputError(
            label,
            f"the file has different temperatures for {date_text(clashes[0])}.",
            "If it was joined from several files, list those instead.",
        )
    return by_date.last()


def _seams(parts: Mapping[str, "pd.Series[float]"], steps_a_year: int) -> list[str]:
    """Where a file gives way to a later one. No file may do so for more than a year in all."""
    seams = []
    overruled: Counter[str] = Counter()
    running: dict[str, pd.Series[float]] = {}
    for label, later in parts.items():
        running = {name: each for name, each in running.items() if each.index[-1] >= later.index[0]}
        for name, earlier in running.items():
            apart = (earlier - later).abs().dropna()
            if not np.any(apart > _DIFFERENT_C):
                continue
            overruled[name] += len(apart)
            span = " to ".join(dict.fromkeys(map(date_text, apart.index[[0, -1]])))
            if overruled[name] > steps_a_year or earlier.index[0] == later.index[0]:
                raise InputError(
                    label,
                    f"this file and '{name}' are of one run and both cover {span}, "
                    f"but differ by up to {apart.max():.3g} °C.",
                    "If they are two versions or two grids (gn and gr), keep one. If they are "
                    "two members, name each one's `member` under `set`.",
                )
            seams.append(f"'{label}' over '{name}' in {span} (by up to {apart.max():.3g} °C)")
        running[label] = later
    return seams
