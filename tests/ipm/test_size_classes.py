"""A user's size classes, against the transitions counted in a simulated census."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import coralcast
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import life_cycle
from tests.support import growth_rate, plain_fit_of, simulated_transitions

EDGES = [0.01, 20, 100, 100_000]
NO_RESAMPLES = {"uncertainty": {"resamples": 0}}


def classed(folder, rows, edges=EDGES, model=None, **keys):
    return plain_fit_of(
        folder, rows, model={"class_edges_cm2": edges, **(model or {})}, **NO_RESAMPLES | keys
    )


def counted(rows):
    """The matrix of survivors that a tally of the census gives."""
    rows = rows[rows["fate"] != "recruit"]
    bins = [0, *EDGES[1:-1], np.inf]
    moves = np.histogram2d(rows["size_next"].fillna(-1), rows["size"], [bins, bins])[0]
    return moves / np.histogram(rows["size"], bins)[0]


@pytest.mark.parametrize("transform", ["log", "log10"])
def test_wide_classes_give_the_counted_transitions_and_areas(tmp_path, transform):
    rows = simulated_transitions(colonies=6000, recruits=700)
    kernel = classed(tmp_path, rows, model={"transform": transform}).kernel()
    assert pytest.approx(counted(rows), abs=0.02) == kernel.P
    areas = rows["size"].dropna()
    by_class = areas.groupby(np.digitize(areas, EDGES))
    assert kernel.area_cm2 == pytest.approx(by_class.mean().to_numpy())
    assert kernel.F.sum(axis=0) @ by_class.size() == pytest.approx(700, rel=0.02)


def test_midpoints_are_an_option(tmp_path):
    kernel = classed(tmp_path, simulated_transitions(), model={"class_rates": "midpoint"}).kernel()
    assert kernel.area_cm2 == pytest.approx(np.sqrt(np.multiply(EDGES[:-1], EDGES[1:])))


def settled_census(colonies=3000):
    """The last of 40 simulated years, by when the sizes are stable."""
    rng = np.random.default_rng(1)
    alive = rng.normal(3.5, 1.2, colonies)
    for _ in range(40):
        size = rng.choice(alive, colonies)
        lives = rng.random(colonies) < expit(0.3 + 0.4 * size)
        grown = np.where(lives, rng.normal(0.6 + 0.87 * size, 0.4), np.nan)
        recruits = rng.normal(1.4, 0.5, rng.poisson(0.002 * np.exp(size[lives]).sum()))
        alive = np.append(grown[lives], recruits)
    return pd.DataFrame(
        {
            "size": np.exp(np.append(size, recruits * np.nan)),
            "size_next": np.exp(np.append(grown, recruits)),
            "fate": [*np.where(lives, "alive", "dead"), *["recruit"] * len(recruits)],
        }
    )


def test_at_stable_sizes_lambda_is_that_of_the_mesh_which_is_shown_beside_it(tmp_path):
    rows = settled_census()
    on_mesh = growth_rate(plain_fit_of(tmp_path, rows, **NO_RESAMPLES))
    found = classed(tmp_path, rows).table("lambda")
    assert found["lambda"].item() == pytest.approx(on_mesh, abs=0.015)
    assert found["fine_mesh"].item() == pytest.approx(on_mesh)


def test_classes_change_no_vital_rate_of_a_census_with_long_intervals(tmp_path):
    rows, census = simulated_transitions(colonies=300, recruits=60), {"interval_years": 3}
    on_mesh = plain_fit_of(tmp_path, rows, census, **NO_RESAMPLES).rates.parameters["normal"]
    found = classed(tmp_path, rows, census=census).rates.parameters["normal"]
    assert found == pytest.approx(on_mesh)


def test_a_projection_starts_from_the_count_of_each_class(tmp_path):
    rows = simulated_transitions(colonies=400)
    fit = classed(tmp_path, rows, projection={"until": 2018, "trajectories": 1})
    start = np.histogram(rows["size_next"].dropna(), EDGES)[0]
    found = coralcast.project(fit).stochastic_growth["lambda_s"][0]
    assert found == pytest.approx((fit.kernel().K @ start).sum() / start.sum())


@pytest.mark.parametrize("given", [{}, {"growth": {"extension_mm": 4}}])
def test_sensitivities_are_the_slopes_of_lambda_even_with_empty_classes(tmp_path, given):
    edges = [0.001, 0.01, 20, 100, 1e5, 1e6]
    fit = classed(tmp_path, simulated_transitions(), edges, {"given": given})
    model, params = life_cycle(fit.rates.form), fit.rates.parameters["normal"]
    for row in fit.table("sensitivity").to_dict("records"):
        key = f"{row['rate']}.{row['term']}"
        above, below = (
            np.linalg.eigvals(build_kernel(model, params | {key: params.get(key, 1) + step}).K)
            for step in (1e-7, -1e-7)
        )
        slope = (above.real.max() - below.real.max()) / 2e-7
        assert row["sensitivity"] == pytest.approx(slope, rel=1e-3, abs=1e-5), key
