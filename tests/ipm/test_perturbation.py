import numpy as np
import pytest

from coralcast.ipm.eigen import both_vectors
from coralcast.ipm.kernel import build_kernel
from coralcast.ipm.life_cycle import life_cycle
from coralcast.ipm.perturbation import sensitivities
from tests.support import as_batch, ltre_of
from tests.verification.corals import fit_from, truth_of


def growth_rate(model, params):
    return np.abs(np.linalg.eigvals(build_kernel(model, params).K)).max()


def fitted(**model):
    return fit_from(
        truth_of(colonies=500), model=model | {"bins": 40}, uncertainty={"resamples": 40}
    )


@pytest.mark.parametrize(
    "options",
    [
        {"recruitment": {"sizes": "skew_normal"}, "structure": {"growth": {"quadratic": True}}},
        {"large_class": 300, "recruitment": {"size_cm2": 4}},
    ],
)
def test_sensitivities_match_a_new_kernel_for_each_parameter(options):
    rates = fitted(**options).rates
    model = life_cycle(rates.form)
    params = rates.parameters["stress"] | {
        "growth.multiplier": 0.8,
        "survival.multiplier": 0.9,
        "survival.variance": 0.5,
    }
    found = sensitivities(model, as_batch(params), [both_vectors(build_kernel(model, params).K)])
    assert len(found) > 18
    for name, slope in found.items():
        above, below = (
            growth_rate(model, params | {name: params[name] + step}) for step in (1e-6, -1e-6)
        )
        assert slope.item() == pytest.approx((above - below) / 2e-6, rel=1e-4, abs=1e-6), name


def test_the_ltres_gap_shrinks_as_the_cube_of_the_distance_between_environments():
    rates = fitted().rates
    model, normal = life_cycle(rates.form), rates.parameters["normal"]
    apart = {name: value - normal[name] for name, value in rates.parameters["stress"].items()}
    apart["fission.smallest"] = apart["fission.largest"] = 0
    gaps = []
    for share in (1, 1 / 2, 1 / 4):
        stress = {name: normal[name] + share * apart[name] for name in normal}
        difference = growth_rate(model, stress) - growth_rate(model, normal)
        gaps.append(abs(difference - sum(ltre_of(model, stress, normal).values())))
    assert gaps[0] > 4 * gaps[1] > 16 * gaps[2]


def test_the_tables_add_up():
    fit = fitted()
    total, rates = (
        fit.table("ltre_total").iloc[0],
        fit.table("lambda").set_index("environment")["lambda"],
    )
    assert total["difference"] == pytest.approx(rates["stress"] - rates["normal"])
    assert abs(total["gap"]) < 0.05 * abs(total["difference"])
    for name in ("ltre", "ltre_by_rate"):
        assert fit.table(name)["contribution"].sum() + total["gap"] == pytest.approx(
            total["difference"]
        )
    survival = fit.table("ltre_by_rate").set_index("rate").loc["survival"]
    assert survival["lower"] < survival["contribution"] < survival["upper"] < 0
    # Every flow needs survival, so λ is proportional to it.
    whole = fit.table("sensitivity").query("rate == 'survival' and term == 'multiplier'")
    assert whole["elasticity"].tolist() == pytest.approx([1, 1])
    assert fit.table("by_size").groupby("environment")[
        "elasticity"
    ].sum().tolist() == pytest.approx([1, 1])


def test_the_ltre_sees_multipliers():
    environments = {"stress": {"like": "normal", "multiply": {"survival": 0.6}}}
    fit = fit_from(
        truth_of(colonies=300),
        environments=environments,
        model={"bins": 40},
        uncertainty={"resamples": 0},
    )
    (row,) = fit.table("ltre").query("contribution != 0").to_dict("records")
    assert (row["rate"], row["term"]) == ("survival", "multiplier")
    assert row["contribution"] == pytest.approx(-0.4 * fit.table("lambda")["lambda"][0])
    assert fit.table("ltre")["zero_by_design"].sum() == len(fit.table("ltre")) - 1


def test_a_large_gap_is_warned_of():
    environments = {"stress": {"like": "normal", "multiply": {"mortality": 1000}}}
    keys = {"model": {"bins": 40}, "uncertainty": {"resamples": 0}}
    assert "large_ltre_gap" in set(
        fit_from(truth_of(colonies=300), environments=environments, **keys).table("notes")["check"]
    )
