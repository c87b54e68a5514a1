"""Running a timetable late."""

from __future__ import annotations

from collections.abc import Mapping

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.operations.timetable import DayTimetable, Timetable
from vcplan_pymoo.results.delays.delayed import DelayedTimetable, delayed_timetable, require_one_kind
from vcplan_pymoo.results.delays.holds import mapped
from vcplan_pymoo.results.timetables.scored import ScoredTimetable


def simulate_delays(
    timetable: Timetable | DayTimetable | ScoredTimetable,
    delays: Mapping[tuple[str, str | int], float] | None = None,
    *,
    mean_s: float | None = None,
    runs: int | None = None,
    seed: int | None = None,
) -> DelayedTimetable:
    """Run a timetable's trains and passengers late. The trains keep their order and their units.

    Args:
        timetable: The timetable, from `build_timetable` or a search over trips; or one of your own, from `evaluate`.
        delays: The seconds for which to hold trains, by trip and station, as in `{("F-001", 3): 180}`. A station goes
            by its name, or its number from 1.
        mean_s: In place of those, the mean of an exponential time that is added to every dwell. By default it is the
            scenario's `delays.mean_s`.
        runs: How many times to draw such delays; by default `delays.runs`.
        seed: The random seed, from 0; by default `delays.seed`.

    Returns:
        The figures under delay beside the planned ones, and the turns and joins that pass delay on.

    Raises:
        InputError: There is no delay to try, or one names a trip or a stop that the timetable does not have.
    """
    if not hasattr(timetable, "_trial"):
        raise InputError(f"Expected a timetable; found {type(timetable).__name__}. Make one with build_timetable.")
    trial = timetable._trial
    given = {"delays.mean_s": mean_s, "delays.runs": runs, "delays.seed": seed}
    random = trial.scenario.with_settings({key: own for key, own in given.items() if own is not None}).delays
    wanted = [] if delays is None else mapped(delays)
    require_one_kind(wanted, mean_s is not None, random, {"named": "delays", "mean": "mean_s"})
    return delayed_timetable(trial, wanted, random)
