"""Work that is done a part at a time, to bound its memory, gives what plain sums and a single pass give."""

from dataclasses import replace

import numpy as np
import pytest

from vcplan_pymoo import load_scenario
from vcplan_pymoo.exact import enumeration
from vcplan_pymoo.exact.day_front import supported_plans
from vcplan_pymoo.exact.decomposition import caps_of
from vcplan_pymoo.model import numerics
from vcplan_pymoo.model.demand import Period, each_date, over_dates
from vcplan_pymoo.model.scoring import scores_of
from vcplan_pymoo.model.track import crests
from vcplan_pymoo.study import synthetic_scenario

STATIONS = 10


def section_flows(trips):
    return np.array([[own[:at, at:].sum() for at in range(1, len(own))] for own in (trips, trips.T)])


def random_day(dates):
    random, others = np.random.default_rng(dates), 1 - np.eye(STATIONS)
    periods = [
        over_dates([Period(name, 2.0, random.random(others.shape) * others) for _ in range(dates)], "xyz"[:dates])
        for name in "abc"
    ]
    return replace(synthetic_scenario(STATIONS, turnback_share=0.6), periods=tuple(periods))


@pytest.mark.parametrize("dates", [1, 3])
@pytest.mark.parametrize(("at_once", "most_kept"), [(130_000, 10**6), (40, 10**6), (40, 0)])
def test_the_tables_of_stretches_are_plain_sums(monkeypatch, dates, at_once, most_kept):
    monkeypatch.setattr(numerics, "NUMBERS_AT_ONCE", at_once)
    monkeypatch.setattr(crests, "MOST_KEPT", most_kept)
    scenario = random_day(dates)
    own, km = scenario.stretches, scenario.line.km_to_next
    cells, shares = np.arange(own.inside.size).reshape(own.inside.shape), np.array([0.05, 0.4, 1])
    fullest = own.peak_outside[..., None] + 0 * shares
    for through, inside in own.crests.of(cells):
        fullest = np.maximum(fullest, through[..., None] + shares * inside[..., None])
    assert (own.crests._kept is None) == (most_kept == 0)
    for row, pair in np.ndindex(cells.shape):
        hourly = each_date(scenario.periods[row]) / 2
        on = (np.arange(STATIONS) >= own.first[pair]) & (np.arange(STATIONS) <= own.last[pair])
        flow, inside = (np.array(list(map(section_flows, trips))) for trips in (hourly, hourly * np.outer(on, on)))
        shared, through, at = on[1:] & on[:-1], flow - inside, (row, pair)
        assert fullest[at] == pytest.approx([(through + share * inside).max() for share in shares])
        peaks = flow[..., ~shared].max(initial=0), flow[..., shared].max(initial=0), inside.max()
        assert (own.peak_outside[at], own.peak_shared[at], own.peak_inside[at]) == pytest.approx(peaks)
        assert own.inside[at] == pytest.approx(hourly.mean(axis=0)[np.ix_(on, on)].sum())
        through, inside = through.mean(axis=0), inside.mean(axis=0)
        moments = [(product * km).sum() for product in (through**2, through * inside, inside**2)]
        assert own.moments_by_km[:, row, pair] == pytest.approx(moments)


def short_day(**settings):
    day = load_scenario("synthetic-day", {"fleet.train_lengths": [3, 6], **settings})
    return replace(day, periods=day.periods[1:4])


@pytest.mark.parametrize("settings", [{}, {"limits.max_length_changes": 1}])
def test_a_days_supported_plans_do_not_depend_on_the_chunks(monkeypatch, settings):
    monkeypatch.setattr("vcplan_pymoo.exact.day_front.PRICE_RATIOS", np.array([0.01, 1, 100]))
    day = short_day(**settings)
    whole = [scores_of(day, plans).objectives for plans in supported_plans(day)]
    monkeypatch.setattr(enumeration, "OPTIONS_PER_CHUNK", 1)
    monkeypatch.setattr(numerics, "NUMBERS_AT_ONCE", 1000)
    for points, plans in zip(whole, supported_plans(day), strict=True):
        assert len(points)
        np.testing.assert_allclose(scores_of(day, plans).objectives, points)


def test_a_plan_that_ties_under_many_caps_is_listed_once():
    options = next(enumeration.enumerate_pair_options(short_day()))
    plans = caps_of(options).cheapest(np.array([1.0, 300.0, 0.0]))
    assert np.unique(np.vstack(plans.arrays()), axis=1).shape[1] == len(plans) > 0
