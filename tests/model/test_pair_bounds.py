"""The bounds by which the exact solver passes over pairs of stations on a large line."""

from dataclasses import replace
from unittest.mock import patch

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
def test_no_pairs_best_day_with_short_turns_is_below_its_bound(scenario):
    weights = weights_of(scenario)
    for options in enumeration.enumerate_pair_options(scenario):
        bounds = least_costs(scenario, weights, options.pairs)
        for period in range(len(scenario.periods)):
            violation = options.violation.copy()
            violation[period, :, options.frequencies[:, 0] == 0] = 1
            caps = caps_of(replace(options, violation=violation))
            best = (caps.capped_totals(caps.period_costs(weights)) + caps.peak_costs(weights)).min(axis=1)
            assert (bounds <= best).all()


@settings(max_examples=40)
@given(scenarios(periods=2))
def test_bounds_lose_no_optimum(scenario):
    def cost():
        best = solver.exact_optimum(own := scenario.with_settings({}))
        return np.inf if best is None else float(scores_of(own, best).objectives[0] @ weights_of(own))

    enumerated = cost()
    with patch.object(solver, "BOUNDED_FROM", 0), patch.object(enumeration, "OPTIONS_PER_CHUNK", 1):
        assert cost() == pytest.approx(enumerated, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("synthetic-central-40", {"model.departures": "coupled"}),
        ("synthetic-central-40", {"demand.scale": 0.3}),  # Short turns do not pay.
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
