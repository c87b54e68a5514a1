"""The bounds by which the exact solver passes over route plans."""

import numpy as np
import pytest
from hypothesis import given, settings

from tests.routes.networks import networks
from vcplan_pymoo import InputError, solve
from vcplan_pymoo.exact import cheapest_routes, route_options, solver
from vcplan_pymoo.exact.route_bounds import RouteBounds
from vcplan_pymoo.exact.route_options import plans_on
from vcplan_pymoo.exact.route_space import choice_count, choices, layouts
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.model.routes.plans import OPEN
from vcplan_pymoo.model.routes.scores import RouteScores
from vcplan_pymoo.model.scoring import scores_of
from vcplan_pymoo.study import run_experiment


@settings(max_examples=40)
@given(networks(most_departures=8))
def test_no_feasible_plan_is_below_its_bounds(scenario):
    scenario = scenario.with_settings({"model.max_routes": 3})
    bounds, sets = RouteBounds(scenario, weights_of(scenario)), layouts(scenario)
    for routes in sets[:: len(sets) // 4 + 1]:
        for per_hour, host in (own for own in choices(scenario, routes) if len(own[0])):
            scores = RouteScores(scenario, plans_on(scenario, routes, per_hour, (OPEN,) * len(routes), host))
            (least, can_fit), fits = bounds.figures(routes, per_hour, host), scores.fits[0]
            assert can_fit[fits].all()
            for name, values in least.items():
                assert (values[fits] <= scores.figure(name)[fits] * (1 + 1e-9)).all(), name


@pytest.mark.parametrize("formation", ["joint", "nested"])
def test_the_ten_cheapest_are_those_of_enumeration_and_few_plans_are_scored(fork, formation, monkeypatch):
    def cheapest():
        scenario = fork.with_settings({"model.formation": formation})
        return scores_of(scenario, solver.cheapest_few(scenario, 10)).objectives

    scored, consider = [], cheapest_routes._Best.consider
    monkeypatch.setattr(cheapest_routes._Best, "consider", lambda *own: (scored.append(len(own[2])), consider(*own)))
    bounded = cheapest()
    assert 10 <= sum(scored) < choice_count(fork) / 20
    monkeypatch.setattr(cheapest_routes, "suits_bounds", lambda _: False)
    np.testing.assert_array_equal(bounded, cheapest())


def test_bounds_reach_past_enumeration_and_give_way_where_they_are_weak(fork, monkeypatch, tmp_path):
    monkeypatch.setattr(
        route_options, "MOST_WORK", route_options.MOST_WORK * choice_count(fork) / 2 / route_options.most_choices(fork)
    )
    scenario = fork.with_settings({"fleet.cars_owned": 999})
    assert (solve(scenario).algorithm, solve(scenario).weighted) == ("exact", 94_789)
    spec = {"scenarios": [scenario], "algorithms": ["random"], "seeds": 1, "evaluations": 300}
    results = run_experiment(spec, tmp_path, jobs=1, formats=(), progress=False)
    assert results.optima[["reference", "optimum_status", "weighted"]].values.tolist() == [
        ["best found", "proven", 94_789]
    ]
    assert results.runs["gap"].item() == pytest.approx(results.runs["weighted"].item() / 94_789 - 1)
    assert results.runs["gap"].item() > 0

    monkeypatch.setattr(cheapest_routes, "SCORED_SHARE", 1e-5)
    scenario = fork.with_settings({"fleet.cars_owned": 999})
    assert solve(scenario, evaluations=300).gap is None
    with pytest.raises(InputError, match="beyond the exact solver"):
        solve(scenario, "exact")
