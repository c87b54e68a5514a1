"""A draft that is scored move by move, against scoring it afresh and against the full simulation."""

import numpy as np
import pytest

from tests.trips.small_days import AWKWARD, from_the_baseline
from vcplan_pymoo.algorithms.trips import cooling, workbench
from vcplan_pymoo.algorithms.trips.draft import records
from vcplan_pymoo.algorithms.trips.draft.annealing import SHIFT
from vcplan_pymoo.algorithms.trips.workbench import Workbench
from vcplan_pymoo.problems.trip_genes import DEPARTURE, FROM, IN_SERVICE, TO


def loaded(name, seed=1):
    problem = from_the_baseline(AWKWARD[name]())
    bench = Workbench(problem.genome, problem.starts)
    values = np.zeros(records.TOTALS)
    values[[records.EXCESS, records.KM]] = problem.weights[:2]
    cooling.take_aim(bench, cooling.Aim(values, np.zeros((0, records.TOTALS + 1)), 1.2, wanted_sets=9))
    bench.load(problem.starts[0], seed)
    bench.run(0)
    return problem, bench


def melt(bench):
    """So hot and lenient that moves of every kind are kept, with their breaches."""
    cooling.set_heat(bench, 0.3, np.full(records.TOTALS, 0.3))
    bench.draft.prices[records.STRANDED] *= 100
    bench.run(20_000)


def assert_same_as_afresh(bench):
    by_moves = bench.draft.totals.copy()
    bench.load(bench.rows(), 0)
    bench.run(0)
    # Two trains at one time may swap places.
    assert by_moves == pytest.approx(bench.draft.totals, rel=1e-4, abs=1e-2)


@pytest.mark.parametrize("name", AWKWARD)
def test_totals_after_many_moves_are_those_of_a_fresh_draft(name):
    _, bench = loaded(name)
    for _ in range(3):
        melt(bench)
        assert_same_as_afresh(bench)
    assert (bench.tally[:, 2] > 0).sum() >= 9


def test_a_cycle_whose_trains_all_leave_at_once_is_pulled_apart():
    problem, bench = loaded("an hour of seven trains")
    rows = problem.starts[0].copy()
    rows[:, DEPARTURE] = problem.genome.scope.start_s
    bench.load(rows, 1)
    cooling.cool(bench, 0.02, 100)
    assert bench.draft.totals[records.HEADWAY] == pytest.approx(0, abs=1e-6)


def test_a_move_too_large_to_take_back_stands_and_is_scored_whole(monkeypatch):
    monkeypatch.setattr(workbench, "NUMBERS_NOTED", 10)
    _, bench = loaded("dates")
    cooling.set_heat(bench, 1e-9)
    bench.run(2000)
    # At this heat, hardly any would be kept on their merits.
    assert bench.tally[SHIFT, 2] > 0.7 * bench.tally[SHIFT, 1]
    assert_same_as_afresh(bench)


@pytest.mark.parametrize("name", ["dates", "convoys", "fork", "an hour on three lines", "hours", "round the clock"])
def test_a_draft_that_keeps_the_rules_has_the_simulations_figures(name):
    problem, bench = loaded(name)
    bench.aims["wanted_sets"] = workbench.NO_LIMIT
    cooling.cool(bench, 0.007, 100)
    assert bench.has_best
    totals = bench.draft.best_totals
    measures, violations = problem._scored(bench.rows(best=True))
    assert [each for each in violations if each.kind != "left_behind"] == []
    assert totals[records.EXCESS] == pytest.approx(measures.of_passengers("excess_min"), rel=2e-3)
    assert totals[records.CROWDING] == pytest.approx(measures.figure("crowding_min"), rel=5e-3)
    assert totals[records.CHANGES] == pytest.approx(measures.figure("changes"), rel=0.02, abs=5)
    if name != "round the clock":  # There the true circulation is used, which may add empty runs.
        counted = totals[[records.KM, records.TRAIN_HOURS, records.SETS, records.CARS]]
        names = "vehicle_km", "train_hours", "train_sets", "cars_in_service"
        assert counted == pytest.approx([measures.figure(each) for each in names])


@pytest.mark.parametrize("extreme", [np.argmin, np.argmax])
def test_a_first_or_last_train_that_turns_short_does_not_count(extreme):
    problem, bench = loaded("hours")
    assert bench.draft.totals[records.HOURS] == 0
    rows = problem.starts[0].copy()
    outbound = np.flatnonzero((rows[:, FROM] == 0) & (rows[:, IN_SERVICE] == 1))
    rows[outbound[extreme(rows[outbound, DEPARTURE])], TO] = problem.scenario.network.turnbacks[1]
    bench.load(rows, 1)
    bench.run(0)
    assert bench.draft.totals[records.HOURS] > 0
