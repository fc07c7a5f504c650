"""The chance that a colony on the mesh splits, into how many pieces, and of what size."""

import numpy as np

from coralcast.arrays import Array
from coralcast.errors import InputError, listed
from coralcast.notes import Note, Severity
from coralcast.population import curves
from coralcast.population.curves import Params
from coralcast.population.form import Form
from coralcast.rates import observations
from coralcast.rates.estimates import EVERY_SIZE, Estimates
from coralcast.rates.sample import FEWEST_FOR_A_TERM
from coralcast.study.given import OF_FISSION

_GRID_POINTS = 400


def add_fission(found: Estimates) -> tuple[float, float] | None:
    """Returns the range of sizes that the pieces were fitted on; None if there is no fission."""
    sample, piece_size = found.sample, observations.piece_size(found.sample)
    splits = int((sample.split & ~sample.large).sum())
    given = [rate for rate in OF_FISSION if found.model.given.has(rate)]
    if len(given) == len(OF_FISSION):
        for rate in given:
            found.add_given_line(rate)
        return EVERY_SIZE
    if given and piece_size.rows.sum() < curves.FEWEST_PIECES:
        lacking = listed(rate for rate in OF_FISSION if rate not in given)
        raise InputError(
            "study key model.given",
            f"it has {listed(given)}, and the census has no pieces to fit {lacking} to.",
            "Give those too.",
        )
    if not splits:
        message = (
            f"No colony{' on the mesh' if sample.split.any() else ''} split, so fission is zero."
        )
        found.notes.append(Note("no_fission", message, "info"))
        return None
    if piece_size.rows.sum() < curves.FEWEST_PIECES:
        message = "Colonies split, but their pieces were not measured, so fission is taken as zero."
        found.notes.append(Note("no_fission", message))
        return None
    if splits < FEWEST_FOR_A_TERM:
        message = f"The number and sizes of pieces rest on only {splits} of the colonies."
        found.notes.append(Note("few_splits", message))
    found.regress(observations.fission(sample))
    found.regress(observations.pieces(sample))
    found.regress(observations.spread(piece_size, found.regress(piece_size)))
    return EVERY_SIZE if "piece_size_spread" in given else sample.size_range(piece_size.rows)


def limit_fission(found: Estimates, form: Form) -> None:
    """Turn fission off at the sizes where its extrapolated lines would create area."""
    sizes = np.linspace(form.mesh.edges[0], form.mesh.edges[-1], _GRID_POINTS)
    environments, area = found.sample.environments, form.scale.area_cm2
    limits = np.array(
        [
            [
                _safe_sizes(form, found.params(draw, index), sizes)
                for index in range(len(environments))
            ]
            for draw in range(len(found.weights))
        ]
    )
    found.add("fission.smallest", limits[..., 0], "derived")
    found.add("fission.largest", limits[..., 1], "derived")
    split_sizes = found.sample.size[found.sample.split & ~found.sample.large]
    for environment, (smallest, largest) in zip(environments, limits[0], strict=True):
        below = [f"below {area(smallest):.3g} {found.words.unit}"] * bool(smallest > sizes[0])
        above = [f"above {area(largest):.4g} {found.words.unit}"] * bool(largest < sizes[-1])
        if where := " and ".join(below + above) if smallest <= largest else "at every size":
            message = (
                f"In {environment}, fission is zero {where}, where the fitted pieces would add up "
                "to more than the colony, and to more than it would grow to."
            )
            severity: Severity = "warning" if (split_sizes < smallest).any() else "info"
            found.notes.append(Note("fission_limited", message, severity, environment))


def _safe_sizes(form: Form, params: Params, sizes: Array) -> tuple[float, float]:
    """The size below which it creates area, and the first above the splits seen at which it does.

    Where there is no such size, the limit lies far beyond the mesh.
    """
    assert form.pieces_fitted_on

    def log_mean_area(rate: str, fitted_on: tuple[float, float]) -> Array:
        sd = curves.spread(f"{rate}_spread", fitted_on)(params, sizes)
        return form.scale.log_area(form.scale.of_mean_area(curves.line(rate)(params, sizes), sd))

    in_pieces = np.log(curves.pieces(params, sizes)) + log_mean_area(
        "piece_size", form.pieces_fitted_on
    )
    safe = in_pieces <= np.maximum(
        form.scale.log_area(sizes), log_mean_area("growth", form.growth_fitted_on)
    )
    beyond = np.ptp(sizes)
    if not safe.any():
        return sizes[-1] + beyond, sizes[0] - beyond
    smallest = sizes[safe][0]
    too_large = sizes[~safe & (sizes > max(smallest, form.pieces_fitted_on[1]))]
    return smallest - beyond * safe[0], too_large.min(initial=sizes[-1] + beyond)
