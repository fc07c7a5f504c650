"""What each analysis hands on. A frame holds a group's rows of the result table of its name."""

from dataclasses import dataclass

import pandas as pd

from coralcast.notes import Note


@dataclass(frozen=True)
class Variants:
    variants: pd.DataFrame
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Diagnostics:
    transforms: pd.DataFrame
    box_cox: pd.DataFrame
    growth_residuals: pd.DataFrame
    growth_summary: pd.DataFrame
    perturbation: pd.DataFrame
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Hindcast:
    hindcast: pd.DataFrame
    hindcast_sizes: pd.DataFrame
    hindcast_skill: pd.DataFrame
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Residuals:
    calibration: pd.DataFrame
    residuals: pd.DataFrame
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Acidification:
    acidification: pd.DataFrame
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Signatures:
    target_changes: pd.DataFrame
    rate_response: pd.DataFrame
    signature_sizes: pd.DataFrame
    signature_means: pd.DataFrame
    notes: tuple[Note, ...]


Answer = Variants | Diagnostics | Hindcast | Residuals | Acidification | Signatures

ANSWERS: dict[str, type[Answer]] = {
    "variants": Variants,
    "diagnostics": Diagnostics,
    "hindcast": Hindcast,
    "residuals": Residuals,
    "acidification": Acidification,
    "size_signatures": Signatures,
}
"""By the study's key, which also names the folder that they are stored in."""
