"""The picture with which a report opens."""

from functools import partial

import numpy as np
import pytest
from matplotlib.text import Text

from tests.builders import small_scenario
from tests.operating.days import small_day
from tests.real_track.test_outputs import scored_of
from tests.views.main_text import jargon_in
from vcplan_pymoo import Plan, evaluate, solve
from vcplan_pymoo.drawing.saving import drawn
from vcplan_pymoo.results.timetables.assessment import Assessment
from vcplan_pymoo.views.timetables.against_demand import PHONE_SIZE, draw_against_demand
from vcplan_pymoo.views.timetables.supply import supply_of_plan, supply_of_timetable


def picture(trial, baseline):
    figure = drawn(partial(draw_against_demand, trial, baseline, "Advice"), PHONE_SIZE)
    figure.draw_without_rendering()
    assert jargon_in("\n".join(text.get_text() for text in figure.findobj(Text))) == []
    return figure


def steps(ax):
    return [patch.get_data().values.tolist() for patch in ax.patches]


def test_one_period_is_drawn_along_the_line():
    plan = Plan(short_from=2, short_to=3, short_per_hour=6, full_per_hour=6, short_cars=2, full_cars=3)
    done = Assessment.of(evaluate(small_scenario(limits__max_load=1.1), plan), None)
    room, trains = picture(done.trial, done.baseline).axes
    baseline = done.plan.baseline.routes[0]
    assert steps(trains) == [[6, 12, 6], [baseline.per_hour] * 3]
    assert steps(room)[:2] == [[600, 3600, 600], pytest.approx([1980, 3300, 1980])]
    assert [label.get_text() for label in room.get_yticklabels()] == list("ABCD")


def test_a_day_counts_the_trains_of_each_timetable_on_the_busiest_section():
    done = Assessment.of(solve(small_day()), "all", cheapest=1)
    room, trains = picture(done.trial, done.baseline).axes
    assert steps(room)[0] == [1800, 5400, 1800]
    for trial, places, counts in zip((done.trial, done.baseline), steps(room)[1:], steps(trains), strict=True):
        cars = [[], [], []]
        for trip in trial.timetable.trips:
            for here, there, time_s in zip(trip.stations, trip.stations[1:], trip.departure_s, strict=False):
                if trip.in_service and (here, there) == (1, 2) and 7 <= time_s / 3600 < 10:
                    cars[int(time_s / 3600) - 7].append(trip.cars)
        assert counts == [len(own) for own in cars]
        assert places == pytest.approx([120 * sum(own) for own in cars])


def test_a_convoy_is_one_train_with_the_places_of_both_and_a_plan_agrees_with_its_timetable(fork):
    plan = solve(fork)
    timetable = Assessment.of(plan, None, cheapest=1).trial.timetable
    supply = supply_of_timetable(timetable)
    assert supply.trains[0, 0] == max(route.per_hour for route in plan.routes)
    assert supply.places[0, 0] == sum(route.per_hour * route.cars for route in plan.routes) * fork.fleet.car_capacity
    assert np.allclose(supply, supply_of_plan(plan, timetable.scope))


def test_a_network_with_a_loop_has_each_line_and_needs_no_timetable_of_the_baseline():
    room, _ = picture(scored_of("tail")._trial, None).axes
    assert [text.get_text() for text in room.texts] == ["Line Ring", "Line Tail"]
    assert "".join(label.get_text() for label in room.get_yticklabels()) == "ABCDEFGHA" + "CDEJK"
    assert np.isnan(steps(room)[2]).tolist() == [False] * 8 + [True] + [False] * 4
