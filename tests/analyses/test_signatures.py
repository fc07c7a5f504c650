import numpy as np
import pytest

import coralcast
from coralcast.steps import registry
from tests.papers import given_fit
from tests.support import fit_of, growth_rate, simulated_transitions


def changed(rate, factor):
    return given_fit(environments={"normal": {"multiply": {rate: factor}}})


@pytest.mark.parametrize("target", [0.95, 1.1])
def test_the_solved_change_fed_back_gives_the_target(target):
    rates = ["survival", "mortality", "growth", "recruitment"]
    keys = {"target_lambda": target, "rates": rates}
    rows = given_fit(size_signatures=keys).table("target_changes").to_dict("records")
    assert [row["reached"] for row in rows] == [True] * 4
    for row in rows:
        assert growth_rate(changed(row["rate"], row["multiplier"])) == pytest.approx(target)


def test_a_target_out_of_reach_gives_the_limit():
    keys = {"target_lambda": 0.5, "rates": ["recruitment"]}
    (row,) = given_fit(size_signatures=keys).table("target_changes").to_dict("records")
    limit = np.linalg.eigvals(given_fit().kernel().P).real.max()
    assert [row["reached"], row["multiplier"], row["lambda"]] == [False, 0, pytest.approx(limit)]


def test_the_end_of_the_search_is_not_called_the_rates_limit():
    model = {"recruitment": {"method": "given", "per_cm2": 1e-9, "size_cm2": 4}}
    (note,) = (
        given_fit(model, size_signatures={"rates": ["recruitment"]})
        .result(registry.trace_signatures)
        .notes
    )
    assert "from 0 to 1,000" in note.message
    assert "limit" not in note.message


def test_sizes_start_at_the_old_stable_state_and_follow_the_new_kernel():
    fit = given_fit(size_signatures={"rates": ["growth"], "target_lambda": 0.95})
    kernel = changed("growth", fit.table("target_changes")["multiplier"].item()).kernel()
    vector = np.linalg.matrix_power(kernel.K, 5) @ coralcast.analyse(fit.kernel()).stable_sizes
    assert fit.table("signature_means")["mean_cm2"][5] == pytest.approx(
        vector @ kernel.area_cm2 / vector.sum()
    )

    classes = dict(list(fit.table("signature_sizes").groupby("when")))
    assert set(classes) == {"0", "5", "10", "stable"}
    edges = [*classes["5"]["from_cm2"], np.inf]
    assert np.diff(edges[:-1]) == pytest.approx([edges[1]] * 4)
    by_midpoint = np.histogram(kernel.area_cm2, edges, weights=vector)[0] / vector.sum()
    assert classes["5"]["share"].tolist() == pytest.approx(by_midpoint, abs=0.03)
    stable = coralcast.analyse(fit.kernel()).stable_sizes
    assert stable[kernel.area_cm2 < 5 * edges[1]].sum() == pytest.approx(0.9, abs=0.02)


def test_a_censuss_own_years_are_counted_in_the_same_classes(tmp_path):
    rows = simulated_transitions()
    keys = {"model": {"bins": 30}, "uncertainty": {"resamples": 40}, "size_signatures": {}}
    table = fit_of(tmp_path, rows, **keys).table("signature_sizes").query("rate == 'census'")
    for (_, own), column in zip(table.groupby("when"), ["size", "size_next"], strict=True):
        counts = np.histogram(rows[column].dropna(), [*own["from_cm2"], np.inf])[0]
        assert own["share"].tolist() == pytest.approx(counts / counts.sum())
