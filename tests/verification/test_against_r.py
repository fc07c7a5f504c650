"""Eigen-analyses against popbio, popdemo, Rage and ipmr."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from coralcast import Kernel, analyse
from coralcast.projection.project import step_through


def reference(shared, name):
    return json.loads((shared / "reference" / name).read_text())


def assert_agrees(staying, recruits, expected):
    analysis = analyse(Kernel(staying, 0 * staying, recruits, np.ones(len(staying))))
    ours = {
        "lambda": analysis.growth_rate,
        "w": analysis.stable_sizes,
        "v_first_is_1": analysis.reproductive_values / analysis.reproductive_values[0],
        "damping_ratio": analysis.damping_ratio,
        "R0": analysis.net_reproductive_rate,
        "generation_time_R0": analysis.replacement_time,
        "generation_time_age_diff": analysis.generation_time,
        "life_expectancy": analysis.life_expectancy,
        "reactivity_lower": analysis.reactivity_bounds[0],
        "reactivity_upper": analysis.reactivity_bounds[1],
        "inertia_lower": analysis.inertia_bounds[0],
        "inertia_upper": analysis.inertia_bounds[1],
        "sensitivity": analysis.sensitivity,
        "elasticity": analysis.elasticity,
    }
    # R refuses the inertia of a reducible matrix, and the ice plant's matrices were not kept.
    compared = [name for name in ours if expected.get(name) is not None]
    assert len(compared) >= 12
    for name in compared:
        # The relative part matters only for the ice plant's v, which R scales to reach 20,000.
        np.testing.assert_allclose(ours[name], expected[name], rtol=1e-9, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("name", ["teasel", "tortoise_med_high", "whale", "Tort"])
def test_matrices_against_popbio_popdemo_and_rage(shared, name):
    expected = reference(shared, "matrices.json")[name]
    assert_agrees(np.array(expected["U"], float), np.array(expected["F"], float), expected)


def test_ice_plant_kernel_against_ipmr(shared):
    expected = reference(shared, "ipm_iceplant.json")
    p, lower, upper = expected["parameters"], expected["L"], expected["U"]
    width = (upper - lower) / expected["bins"]
    z = lower + width * (np.arange(expected["bins"]) + 0.5)

    def arriving(mean, sd):
        limits = (lower - mean) / sd, (upper - mean) / sd
        return width * stats.truncnorm.pdf(z[:, None], *limits, mean, sd)

    staying = expit(p["s0"] + p["s1"] * z) * arriving(p["g0"] + p["g1"] * z, p["gsd"])
    seeds = p["pr"] * expit(p["p0"] + p["p1"] * z) * np.exp(p["f0"] + p["f1"] * z)
    assert_agrees(staying, seeds * arriving(p["rmu"], p["rsd"]), expected)


def test_hudsonia_along_a_fixed_sequence_against_popbio(shared):
    expected = reference(shared, "stochastic.json")
    schedule = np.array([expected["sequence_1based"]]) - 1
    start = np.array(expected["n0"], float)
    log_totals = step_through(np.array(expected["matrices"]), schedule, start, np.ones((6, 1)))[
        ..., 0
    ]
    assert np.exp(log_totals[0]) == pytest.approx(expected["total"], rel=1e-6)


def test_hudsonia_stochastic_growth_against_popbio(shared):
    expected = reference(shared, "stochastic.json")
    schedule = np.random.default_rng(1).integers(4, size=(500, 2200))
    start = np.array(expected["n0"], float)
    log_totals = step_through(np.array(expected["matrices"]), schedule, start, np.ones((6, 1)))[
        ..., 0
    ]
    rates = (log_totals[:, -1] - log_totals[:, 200]) / 2000
    error = np.hypot(stats.sem(rates), np.ptp(expected["sim_ci"]) / 3.92)
    assert rates.mean() == pytest.approx(expected["log_lambda_s_sim"], abs=3 * error)
