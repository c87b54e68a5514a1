"""The bounds by which the exact solver passes over pairs of stations on a large line."""

import numpy as np
import pytest
from hypothesis import given, settings

from tests.builders import scenarios
from vcplan_pymoo import load_scenario
from vcplan_pymoo.exact import enumeration, solver
from vcplan_pymoo.exact.decomposition import caps_of
from vcplan_pymoo.exact.pair_bounds import least_costs
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.scoring import scores_of


@settings(max_examples=80)
@given(scenarios(periods=2))
def test_no_pairs_best_day_is_below_its_bound(scenario):
    weights = weights_of(scenario)
    for options in enumeration.enumerate_pair_options(scenario):
        caps = caps_of(options)
        best = (caps.capped_totals(caps.period_costs(weights)) + caps.peak_costs(weights)).min(axis=1)
        assert (least_costs(scenario, weights, options.pairs) <= best).all()


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("synthetic-central-40", {"model.departures": "coupled"}),
        ("synthetic-day", {"fleet.train_lengths": [3, 6], "limits.max_length_changes": 4}),
    ],
)
def test_the_cheapest_are_those_of_enumeration_from_few_of_the_pairs(name, overrides, monkeypatch):
    def cheapest():
        own = scenario.with_settings({})
        return [scores_of(own, each).objectives for each in (solver.exact_optimum(own), solver.cheapest_few(own, 10))]

    scenario, chunks, among = load_scenario(name, overrides), [], solver._cheapest_among
    enumerated = cheapest()
    monkeypatch.setattr(solver, "BOUNDED_FROM", 0)
    monkeypatch.setattr(enumeration, "OPTIONS_PER_CHUNK", 1)
    monkeypatch.setattr(solver, "_cheapest_among", lambda *own: chunks.append(1) or among(*own))
    for bounded, expected in zip(cheapest(), enumerated, strict=True):
        np.testing.assert_array_equal(bounded, expected)
    assert len(chunks) < 0.6 * 2 * scenario.pair_count
