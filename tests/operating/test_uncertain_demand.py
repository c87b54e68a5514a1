"""Scenarios from arrays, sampled dates, and figures that see each date."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from tests import oracle
from tests.builders import NAMES, TRIPS, as_text, matrix_rows, small_scenario
from tests.figures.own import standing_min
from tests.operating import days
from tests.routes import networks
from vcplan_pymoo import InputError, NoFeasiblePlanError, Plan, define_figure, evaluate, make_scenario, solve
from vcplan_pymoo.exact.solver import exact_front
from vcplan_pymoo.model.baseline import weights_of
from vcplan_pymoo.operations import build_timetable
from vcplan_pymoo.study import run_experiment

KM = [1.125, 2.25, 1.5]
OD = np.array(TRIPS, float)
PLAN = Plan(full_per_hour=6, full_cars=3)


def share_of_dates(plans):
    return (plans.by_date.peak_load > plans.scenario.limits.max_load + 1e-9).mean(axis=1)


@define_figure(unit="", periods="max", replaces_max_load=True)
def overloaded_share(plans):
    return share_of_dates(plans)


@define_figure(unit="", periods="sum", replaces_max_load=True)
def overloaded_in_all(plans):
    return share_of_dates(plans)


def under_chance(scenario, cap, figure=overloaded_share):
    return scenario.with_settings({"model.figures": [figure], f"caps.{figure.name}": cap})


def changed(array, index, value):
    copy = np.array(array, object if value is None or isinstance(value, str) else float)
    copy[index] = value
    return copy


def test_arrays_give_the_scenario_that_files_give(load_files):
    trips = changed(changed(OD, (1, 1), 7), (2, 2), np.nan)
    stations = "station,km_to_next,turnback_s\n" + as_text(zip(NAMES, [*KM, ""], [90, 100, "", 90], strict=True))
    overrides = {"fleet.max_cars": 5, "model.figures": [standing_min], "caps.standing_min": 9, "note": "Made up."}
    read = load_files(as_text(matrix_rows(trips=trips.tolist())).replace("nan", ""), stations, overrides)
    made = make_scenario(pd.DataFrame(trips, NAMES, NAMES), KM, turnback_s=[90, 100, None, 90], overrides=overrides)
    assert (made.fingerprint(), made.stations, made.note) == (read.fingerprint(), read.stations, "Made up.")
    assert made.periods[0].same_station == read.periods[0].same_station == 7
    assert made.warnings == read.warnings[-3:]


def test_turnbacks_go_by_name_or_number_and_times_are_kept():
    line = make_scenario(OD.view(np.matrix), KM, [100, 160, 120], dwell_s=20, turnbacks=["S2", 4], turnback_s=75).line
    np.testing.assert_array_equal(line.turnback_s, [75, 75, np.nan, 75])
    assert (line.run_s_to_next.tolist(), line.dwell_s.tolist()) == ([100, 160, 120], [20] * 4)
    assert "termini alone" in " ".join(make_scenario(OD, KM).warnings)


def test_dates_come_before_periods_and_the_arrays_are_copied():
    trips, km = np.multiply.outer([[1, 2], [3, 4]], OD + np.eye(4)), np.array(KM)
    given = trips.copy()
    made = make_scenario(given, km, periods=["07:00", "09:00"], dates=["Mon", "Tue"], hours=[2, 1])
    np.testing.assert_array_equal(given, trips)
    given[:], km[:] = 0, 9
    assert (made.is_day, made.dates, made.hours.tolist()) == (True, ("Mon", "Tue"), [2, 1])
    np.testing.assert_array_equal(made.periods[1].by_date, [2 * OD, 4 * OD])
    assert made.line.km_to_next.tolist() == KM
    assert "The date 'Mon' has" in made.warnings[-1]
    assert "cover one hour" not in " ".join(made.warnings)
    assert "cover one hour" in " ".join(make_scenario(trips[0], KM, periods=["07:00", "09:00"]).warnings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"trips": [OD, OD]}, r"trips: expected the shape \(4, 4\).*needs dates="),
        ({"trips": [OD, OD], "dates": 3}, r"\(3, 4, 4\), by date, origin, destination; found \(2, 4, 4\)"),
        ({"trips": OD[:3, :3]}, "a row and a column for each of the 4 stations"),
        ({"trips": [[0, 1], [2]]}, "trips: its rows differ in length"),
        ({"trips": changed(OD, (0, 2), np.nan)}, r"trips\[0, 2\], from 'S1' to 'S3': the value is missing"),
        ({"trips": np.ma.masked_equal(OD, OD[0, 1])}, r"trips\[0, 1\].*missing"),
        ({"trips": changed(OD, (3, 1), -2)}, r"trips\[3, 1\].*found -2. Give a number of at least 0"),
        ({"trips": changed(OD, (3, 1), np.inf)}, r"trips\[3, 1\].*found inf"),
        ({"trips": changed(OD, (1, 2), "many").tolist()}, r"trips\[1, 2\]: expected a number; found 'many'"),
        ({"trips": pd.DataFrame(OD, NAMES, NAMES[::-1])}, r"trips.columns\[0\] is 'Harbour'.*reindex"),
        ({"trips": [pd.DataFrame(OD, NAMES)], "periods": 1, "stations": [*"ABCD"]}, r"trips\[0\].index\[0\] is"),
        ({"km_to_next": [1, 0, 1]}, r"km_to_next\[1\], at 'S2': found 0. Give a number above 0"),
        ({"km_to_next": [1200, 900, 800]}, "If these are metres"),
        ({"km_to_next": 1}, "km_to_next: a line has 1 to 499 sections"),
        ({"run_s_to_next": [1, 2, 3, 4]}, "run_s_to_next: .* each of the 3 section"),
        ({"dwell_s": -1}, "dwell_s: found -1"),
        ({"dwell_s": pd.Series(30, [*"ABCD"])}, r"dwell_s.index\[0\] is 'A'"),
        ({"stations": [*"ABC"]}, "stations has 3 stations, and km_to_next has 3 sections"),
        ({"stations": [*"ABaD"]}, r"stations\[2\]: 'a' is already stations\[0\]"),
        ({"stations": "ABCD"}, "stations: expected a list of names"),
        ({"turnbacks": [0]}, r"turnbacks\[0\].*number from 1 to 4"),
        ({"turnbacks": ["S22"]}, "'S22' is no station. Did you mean 'S2'"),
        ({"turnback_s": [90, 90, 90, np.nan]}, r"turnback_s\[3\].*terminus"),
        ({"turnback_s": [90, 0, 90, 90]}, r"turnback_s\[1\], at 'S2': found 0"),
        ({"hours": 0}, "hours: found 0"),
        ({"trips": [OD, OD], "periods": ["23:30", "00:00"]}, "at 1 h, the period '23:30' would overlap '00:00'"),
        ({"trips": [OD], "periods": ["07:00-09:00"]}, "lasts 2 h by its name, not 1"),
        ({"run_s_to_next": [2, 2.5, 2]}, "run_s_to_next: 2 is too brief for seconds"),
        ({"dwell_s": 0.5}, "dwell_s: 0.5 is too brief"),
        ({"turnback_s": [2, np.nan, np.nan, 2]}, "turnback_s: 2 is too brief"),
        ({"dates": True}, "dates: expected their number"),
        ({"dates": 101}, "dates: found 101"),
        ({"overrides": {"demand.hours": 2}}, "overrides: demand.hours cannot be set here"),
        ({"overrides": {"fleet.max_car": 2}}, "Did you mean 'max_cars'"),
    ],
)
def test_a_bad_argument_is_named_with_its_place(arguments, message):
    with pytest.raises(InputError, match=message):
        make_scenario(**{"trips": OD, "km_to_next": KM} | arguments)


def test_other_demand_leaves_nothing_of_the_old(load_files):
    rows = matrix_rows([*NAMES, "Elsewhere"], np.triu(np.ones((5, 5)), 1).tolist())
    old = load_files(as_text(rows), "station,km_to_next\n" + as_text(zip(NAMES, [*KM, ""], strict=True)))
    assert all(word in " ".join(old.warnings) for word in ("Elsewhere", "one direction"))
    evaluate(old, PLAN)
    new, fresh = old.with_demand(OD), make_scenario(OD, KM, stations=NAMES)
    assert evaluate(new, PLAN).figures == evaluate(fresh, PLAN).figures
    assert new.fingerprint() == fresh.fingerprint() != old.fingerprint()
    assert new.warnings[1:] == fresh.warnings[1:]
    assert ([each.of for each in new.readings], new.sources, new.periods[0].off_line) == (["line"], (), 0)
    assert "replaced" in new.note
    assert "no trips" in old.with_demand(0 * OD).warnings[-1]


def test_a_network_takes_other_demand():
    fork = small_fork()
    trips, plan = fork.periods[0].trips, evaluate(fork, routes_of_a_fork()[1])
    dated = evaluate(fork.with_demand([trips, 2 * trips], dates=2), plan)
    assert (dated.waiting_min, dated.peak_load) == pytest.approx((1.5 * plan.waiting_min, 2 * plan.peak_load))


def test_sampled_dates_follow_the_seed_and_say_that_they_are_sampled():
    day = days.small_day()
    sampled = day.sample_dates(20, seed=1)
    assert sampled.fingerprint() == day.sample_dates(20, seed=1).fingerprint()
    assert len({each.fingerprint() for each in (day, sampled, day.sample_dates(20, seed=2))}) == 3
    np.testing.assert_array_equal(day.sample_dates(5, seed=1).periods[2].by_date, sampled.periods[2].by_date[:5])
    assert (len(sampled.dates), sampled.warnings) == (20, ())
    assert "sampled, not observed" in sampled.note
    about_the_mean = day.with_demand([period.trips for period in sampled.periods])
    assert sampled.sample_dates(3).fingerprint() == about_the_mean.sample_dates(3).fingerprint()


def test_sampling_keeps_the_mean_and_gives_the_spread():
    day = days.small_day((1, 3))
    draws = [day.sample_dates(100, seed=seed, spread=0.5).periods for seed in range(20)]
    early, late = (np.concatenate([own[at].by_date[:, 1, 2] for own in draws]) for at in (0, 1))
    assert (late.mean() / 3600, late.std() / 3600) == pytest.approx((1, 0.5), abs=0.03)
    assert np.corrcoef(early, late)[0, 1] > 0.99
    assert day.sample_dates(100, spread=0).periods[1].by_date[:, 1, 2].std() == pytest.approx(60, rel=0.2)


@pytest.mark.parametrize("wrong", [{"count": 0}, {"count": 2.5}, {"count": 101}, {"seed": -1}, {"spread": 10}])
def test_sampling_refuses(wrong):
    with pytest.raises(InputError, match=f"{next(iter(wrong))} must be"):
        small_scenario().sample_dates(**{"count": 2} | wrong)


def test_an_experiment_needs_no_files(tmp_path):
    made = make_scenario(5 * OD, KM, turnbacks=[2, 3], overrides={"model.formation": "joint"}).sample_dates(4)
    experiment = {"scenarios": [under_chance(made, 0.25)], "algorithms": ["ga"], "seeds": 1, "evaluations": 50}
    assert set(run_experiment(experiment, tmp_path, jobs=1, formats=(), progress=False).runs["status"]) == {"ok"}


SEEN = {
    "waiting_min": lambda plans: plans.waiting_min,
    "peak_load": lambda plans: plans.peak_load,
    "changes": lambda plans: plans.changes,
    "crowding_min": lambda plans: plans.crowding_min,
    "standing_min": lambda plans: plans.standing_min,
    "riders": lambda plans: (plans.riders**2).sum(axis=(-3, -2, -1)),
    "load": lambda plans: plans.load.sum(axis=(-3, -2, -1)),
}


def watching(scenario, date=None):
    """With a figure for each of ``SEEN``: on one date of ``by_date``, or else as the batch itself has it."""
    figures = [standing_min]
    for name, see in SEEN.items():

        def figure(plans, see=see):
            return see(plans) if date is None else see(plans.by_date)[:, date]

        figure.__name__ = f"seen_{name}"
        figures.append(define_figure(unit="", periods="sum")(figure))
    return scenario.with_settings({"model.figures": figures})


def seen(result):
    return [result.figures[f"seen_{name}"] for name in SEEN]


def two_routes():
    plans = [
        Plan(short_from=2, short_to=3, short_per_hour=n, full_per_hour=6, short_cars=2, full_cars=4) for n in (6, 12)
    ]
    return days.small_day((1, 3), model__departures="coupled"), plans


def routes_of_a_fork():
    fork = networks.network(["ABC", "ABD"], np.random.default_rng(3), 2).with_settings({"fleet.car_capacity": 40})
    return fork, {"routes": [networks.route("A", "C", 8, 3), networks.route("A", "D", 6, 3)]}


@pytest.mark.parametrize("case", [two_routes, routes_of_a_fork])
@pytest.mark.parametrize("is_timetabled", [False, True])
def test_a_figure_sees_each_date_as_it_is_alone(case, is_timetabled):
    scenario, plan = case()
    trips = np.array([period.trips for period in scenario.periods])
    trips = trips * np.random.default_rng(1).uniform(0.2, 2.5, (2, *trips.shape))
    given = {"timetable": build_timetable(evaluate(scenario, plan), period="all")} if is_timetabled else {"plan": plan}
    alone = [seen(evaluate(watching(scenario.with_demand(own)), **given)) for own in trips]
    for date in (0, 1):
        dated = watching(scenario.with_demand(trips, dates=2), date)
        assert seen(evaluate(dated, **given)) == pytest.approx(alone[date], rel=1e-9)
    assert seen(evaluate(watching(scenario.with_demand(trips[1]), 0), **given)) == pytest.approx(alone[1], rel=1e-9)
    assert alone[0][0] != pytest.approx(alone[1][0])


def test_by_date_has_only_what_has_rows():
    @define_figure(unit="", periods="sum")
    def slip(plans):
        return plans.by_date.run_min

    with pytest.raises(InputError, match="Take it from the batch itself"):
        evaluate(small_scenario(model__figures=[slip]), PLAN)


def brute_force(scenario, layouts, join, cap, monkeypatch):
    """The objectives of every plan within the cap, from the oracles' score of each date."""

    def over_dates(score, period):
        loads = [score(replace(period, trips=trips))["peak_load"] for trips in period.by_date]
        mean = score(period)
        return mean | {"met": mean["met"] | {"max_load": True}, "share": np.mean(np.array(loads) > 1.2)}

    monkeypatch.setattr(days, "over_dates", over_dates)
    every = ([score for _, score in day] for by_period in layouts(scenario) for day in product(*by_period))
    return np.array([oracle.combine(day) for day in every if join(each["share"] for each in day) <= cap])


def small_fork():
    fork = networks.network(["ABC", "ABD"], np.random.default_rng(3))
    settings = {"fleet.car_capacity": 50, "fleet.train_lengths": [2, 4], "model.formation": "joint"}
    return fork.with_settings(settings | {"model.max_routes": 2, "limits.min_route_per_hour": 6})


@pytest.mark.parametrize(
    ("make", "layouts", "figure", "join"),
    [
        (lambda: days.small_day((1,), model__departures="coupled"), days.paper_layouts, overloaded_share, max),
        (lambda: days.small_day((1, 1.3)), days.paper_layouts, overloaded_share, max),
        (lambda: days.small_day((1, 1.3)), days.paper_layouts, overloaded_in_all, sum),
        (small_fork, days.route_layouts, overloaded_share, max),
    ],
)
def test_a_chance_constraint_binds_and_is_solved_exactly(make, layouts, figure, join, monkeypatch):
    limits = {"limits.max_departures_per_hour": 12, "limits.min_full_per_hour": 6, "model.capacity": "per-train"}
    every_date = make().with_settings(limits).sample_dates(4, seed=1, spread=0.3)
    scenario = under_chance(every_date, 0.25, figure)
    points, plan = brute_force(scenario, layouts, join, 0.25, monkeypatch), solve(scenario, "exact")
    np.testing.assert_array_equal(weights_of(scenario), weights_of(every_date))
    assert plan.weighted == pytest.approx((points @ weights_of(scenario)).min(), rel=1e-9)
    assert solve(under_chance(every_date, 2, figure), "exact").weighted < plan.weighted
    assert plan.weighted < solve(every_date, "exact").weighted
    front = sorted(map(tuple, exact_front(scenario).points.round(5)))
    np.testing.assert_allclose(front, sorted(oracle.front(set(map(tuple, points.round(5))))))


def test_a_result_under_a_chance_constraint_names_the_dates_that_it_gave_up():
    every_date = days.small_day((2,)).sample_dates(10, spread=0.3)
    plan = solve(under_chance(every_date, 0.2))
    assert plan.feasible
    assert sum(not each["within_max_load"] for each in plan.by_date) == 10 * plan.overloaded_share == 2
    assert "caps.overloaded_share takes its place" in plan.summary()
    assert not evaluate(every_date.with_settings({"model.figures": [overloaded_share]}), plan).feasible
    assert build_timetable(plan).train_sets >= plan.train_sets


def test_a_chance_constraint_that_cannot_be_met_says_how_far_to_raise_it():
    scenario = small_scenario(limits__max_departures_per_hour=12, model__formation="joint")
    trips = scenario.periods[0].trips
    with pytest.raises(NoFeasiblePlanError, match=r"--set caps.overloaded_share=0.25"):
        solve(under_chance(scenario.with_demand([trips / 2] * 3 + [9 * trips], dates=4), 0.1))


def test_a_chance_constraint_needs_a_joint_formation():
    with pytest.raises(InputError, match="needs a joint formation"):
        under_chance(small_scenario().sample_dates(2), 0.1)
