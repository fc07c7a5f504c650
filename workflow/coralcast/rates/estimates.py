"""A population's parameters as they are estimated, for each row of a matrix of weights."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from coralcast.arrays import Array, Integers, Mask
from coralcast.notes import Note
from coralcast.population.curves import Params
from coralcast.rates.choice import choose
from coralcast.rates.fit import Candidate, Fit, Structure
from coralcast.rates.lines import TERMS, Observations, Regression
from coralcast.rates.random_effects import fit_with_effects
from coralcast.rates.sample import Sample
from coralcast.regression.families import Logistic
from coralcast.regression.fitter import covariance
from coralcast.study.model import ModelSettings

_VARIANCES = {"variance": (0, 0), "covariance": (0, 1), "slope_variance": (1, 1)}


@dataclass(eq=False)
class Estimates:
    """Given `full`, the estimate, it keeps to the structures that were chosen there."""

    sample: Sample
    model: ModelSettings
    weights: Array
    units: Integers
    """What was resampled: a number for each row's colony, or for its plot."""
    full: Fit | None = None
    values: dict[str, Array] = field(default_factory=dict)
    """`rate.term`: [draw, environment]."""
    std_errors: dict[str, Array] = field(default_factory=dict)
    sources: dict[str, list[str]] = field(default_factory=dict)
    structures: dict[str, Structure] = field(default_factory=dict)
    candidates: list[Candidate] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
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
        if self.full:
            untold = np.isnan(kept)
            self.fell_back |= untold.any(axis=1)
            kept = np.where(untold, [self.full.parameters[e][name] for e in environments], kept)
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

    def regress(self, observed: Observations) -> Array:
        """Fit a rate's lines. They are returned as `observed.predict` takes them."""
        regression = Regression(observed, self._structure(observed))
        coefficients, fell_back = regression.coefficients(self.weights)
        self.fell_back |= fell_back
        spread = (
            self._mix(regression, coefficients) if regression.structure.random_effects else None
        )
        if spread is None and not self.full:
            spread = covariance(
                regression.design, observed.response.ravel(), coefficients[0], observed.family
            )

        lines = regression.lines(coefficients)
        errors = np.nan * lines[0] if spread is None else regression.std_errors(spread)
        borrows = [name in _borrowers(regression) for name in self.sample.environments]
        for index, term in enumerate(TERMS[: lines.shape[2]]):
            baseline = observed.baseline_slope * (term == "size")
            kept = self.add(
                f"{observed.rate}.{term}",
                observed.sign * lines[..., index] + baseline,
                np.where(borrows, "borrowed", "fitted"),
                errors[:, index],
            )
            lines[..., index] = observed.sign * (kept - baseline)
        return lines

    def _structure(self, observed: Observations) -> Structure:
        if self.full:
            return self.full.structures[observed.rate]
        structure, tried, notes = choose(observed, self.model)
        self.structures[observed.rate] = structure
        self.candidates += tried
        self.notes += [*notes, *_flags(Regression(observed, structure))]
        return structure

    def _mix(self, regression: Regression, coefficients: Array) -> Array | None:
        """Fit each draw again with the random effects, in place, and return a covariance.

        A draw whose fit is rejected keeps the one without them, and is counted.
        """
        variances, spread = np.zeros((len(coefficients), 2, 2)), None
        for draw in np.flatnonzero(~np.isnan(coefficients[:, 0])):
            fit, rejected = fit_with_effects(
                regression, coefficients[draw], self.weights[draw], self.units
            )
            if fit and not rejected:
                coefficients[draw], variances[draw], spread = (
                    fit.coefficients,
                    fit.variances,
                    fit.covariance,
                )
            else:
                self.fell_back[draw] = True
        # Growth needs none: its spread is fitted about the fixed line, and so holds them already.
        if isinstance(regression.observed.family, Logistic):
            sloped = any(effect.slope for effect in regression.structure.random_effects)
            for term, (row, column) in list(_VARIANCES.items())[: 3 if sloped else 1]:
                self.add(f"{regression.observed.rate}.{term}", variances[:, row, column, None])
        return spread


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
