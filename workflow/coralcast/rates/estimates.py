"""A population's parameters as they are estimated, for each row of a matrix of weights."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from coralcast.arrays import Array, Integers, Mask
from coralcast.notes import Note
from coralcast.population.curves import Params
from coralcast.rates.choice import choose, resampled_as
from coralcast.rates.fit import Candidate, Fit, Structure, SurveyFit
from coralcast.rates.line_fits import LineFits, fit_lines
from coralcast.rates.lines import Observations, Regression
from coralcast.rates.measurements import Rows
from coralcast.rates.sample import Sample
from coralcast.regression.families import Logistic
from coralcast.study.model import ModelSettings
from coralcast.study.size_words import AREA, SizeWords

EVERY_SIZE = (-np.inf, np.inf)
"""Where a given spread holds. In a model's form it becomes the ends of the mesh."""

_VARIANCES = {"variance": (0, 0), "covariance": (0, 1), "slope_variance": (1, 1)}


@dataclass(eq=False)
class Estimates:
    """Row 0 of `weights` is all ones. Given `full`, it takes the structures chosen there."""

    sample: Sample
    model: ModelSettings
    weights: Array
    units: Integers
    """What was resampled: a number for each row's colony, or for its plot."""
    full: Fit | None = None
    words: SizeWords = AREA
    """For the notes."""
    keeps_apart: bool = False
    tables: Mapping[str, Rows] = field(default_factory=dict)
    """Those beside the census, by the rate that each gives, with the same draws."""
    normal: int = 0
    """The index of the environment that normal years are, or are like."""
    values: dict[str, Array] = field(default_factory=dict)
    """`rate.term`: [draw, environment]."""
    std_errors: dict[str, Array] = field(default_factory=dict)
    sources: dict[str, list[str]] = field(default_factory=dict)
    structures: dict[str, Structure] = field(default_factory=dict)
    candidates: list[Candidate] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    survey: SurveyFit | None = None
    fell_back: Mask = field(init=False)

    def __post_init__(self) -> None:
        self.fell_back = np.zeros(len(self.weights), dtype=bool)

    def add(
        self,
        name: str,
        values: ArrayLike,
        source: ArrayLike = "fitted",
        std_error: ArrayLike = np.nan,
    ) -> Array:
        """Where a resample cannot tell a parameter, it takes the estimate's, and is counted."""
        environments = self.sample.environments
        kept = np.broadcast_to(values, (len(self.weights), len(environments))).astype(float)
        untold = np.isnan(kept)
        self.fell_back |= untold.any(axis=1)
        kept = np.where(untold, kept[0], kept)
        self.values[name] = kept
        self.sources[name] = np.broadcast_to(source, len(environments)).tolist()
        self.std_errors[name] = np.broadcast_to(std_error, kept.shape)[0].astype(float)
        return kept

    def adjust(
        self, name: str, environment: int, values: ArrayLike, draws: int | slice = slice(None)
    ) -> None:
        """Replace what was fitted. Its standard error no longer holds."""
        self.values[name][draws, environment] = values
        self.sources[name][environment], self.std_errors[name][environment] = "adjusted", np.nan

    def params(self, draw: int, environment: int) -> Params:
        return {name: float(values[draw, environment]) for name, values in self.values.items()}

    def batch(self, environment: int) -> Params:
        return {name: values[:, environment, None] for name, values in self.values.items()}

    def add_given(self, rate: str, terms: Mapping[str, float]) -> list[Array]:
        return [self.add(f"{rate}.{term}", value, "given") for term, value in terms.items()]

    def add_given_line(self, rate: str) -> Array:
        return np.stack(self.add_given(rate, self.model.given.line(rate)), axis=-1)

    def regress(self, observed: Observations) -> Array:
        """A rate's lines, fitted or given, as `observed.predict` takes them."""
        if self.model.given.line(observed.rate):
            given = self.add_given_line(observed.rate)
            given[..., 1] -= observed.baseline_slope
            return observed.sign * np.pad(given, ((0, 0), (0, 0), (0, int(observed.by_degree))))
        if self.keeps_apart and observed.rate in ("survival", "growth"):
            observed = replace(observed, must_differ=True)
        rate, regression = observed.rate, Regression(observed, self._structure(observed))
        fits = self._fit(regression)
        self.fell_back |= fits.fell_back
        borrows = [name in _borrowers(regression) for name in self.sample.environments]
        source = np.where(borrows, "borrowed", "fitted")
        lines = []
        for index, term in enumerate(observed.terms(fits.lines.shape[2])):
            baseline, errors = observed.baseline_slope * (term == "size"), fits.std_errors[:, index]
            values = observed.sign * fits.lines[..., index] + baseline
            kept = self.add(
                f"{rate}.{term}", values, np.where(np.isnan(errors), "fixed", source), errors
            )
            lines.append(observed.sign * (kept - baseline))
        # Growth needs none: its spread is fitted about the fixed line, and so holds them already.
        if (effects := regression.structure.random_effects) and isinstance(
            observed.family, Logistic
        ):
            sloped = any(effect.slope for effect in effects)
            for term, (row, column) in list(_VARIANCES.items())[: 3 if sloped else 1]:
                self.add(f"{rate}.{term}", fits.variances[:, row, column, None])
        return np.stack(lines, axis=-1)

    def _fit(self, regression: Regression) -> LineFits:
        chosen, observed = regression.structure, regression.observed
        richest = resampled_as(observed.rate, self.full) if self.full else chosen
        if richest == chosen:
            return fit_lines(regression, self.weights, self.units)
        scatter = fit_lines(Regression(observed, richest), self.weights, self.units)
        return scatter.centred_on(fit_lines(regression, self.weights[:1], self.units))

    def _structure(self, observed: Observations) -> Structure:
        if self.full:
            return self.full.structures[observed.rate]
        structure, tried, notes = choose(observed, self.model)
        self.structures[observed.rate] = structure
        self.candidates += tried
        self.notes += [*notes, *_flags(Regression(observed, structure))]
        return structure


def _borrowers(regression: Regression) -> dict[str, int]:
    """The thin environments, with their counts. One that has all the data borrows from none."""
    counts = regression.observed.counts
    named = zip(regression.observed.sample.environments, counts.tolist(), strict=True)
    return {
        name: n for name, n in named if name in regression.structure.borrowers and n < counts.sum()
    }


def _flags(regression: Regression) -> Iterator[Note]:
    observed = regression.observed
    rate = observed.rate.replace("_", " ")
    # A spread has the observations of its line, which is flagged already.
    for environment, count in {} if rate.endswith("spread") else _borrowers(regression).items():
        message = (
            f"In {environment}, too few observations ({count}) bear on {rate}, which is borrowed "
            "from the other environments."
        )
        if rate in ("survival", "growth"):
            message += " So λ there is largely theirs."
        yield Note(
            "borrowed", message, "info" if rate.startswith("piece") else "warning", environment
        )
    if regression.structure.firth:
        cause = "size or environment tells the outcome exactly"
        if np.ptp(observed.response) == 0:
            cause = "every colony had the same outcome"
        yield Note(
            "separation",
            f"For {rate}, {cause}, so Firth's correction was used. "
            "Resamples repeat that pattern, and the intervals are too narrow.",
        )
