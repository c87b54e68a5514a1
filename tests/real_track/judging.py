"""What the plain loops make of the trip table that a search hands out."""

import pandas as pd

from tests.timetable import oracle, rule_oracle
from tests.timetable.judge import judge
from tests.timetable.track import Track, ways


def runs_of(track, table):
    """The trips of one cycle, or of a day."""
    own = table[~table["trip"].str.contains("(", regex=False)].fillna("")
    return [_run(track, row) for row in own.to_dict("records")]


def _run(track, row):
    first, last = (track.stations[row[end] - 1] for end in ("from_station", "to_station"))
    line = row.get("line", "")
    way = next(way for way in ways(track) if way.direction == row["direction"] and way.line == line)
    along = way.path + way.path[1:] * way.is_loop
    start = along.index(first)
    holds = dict(each.split("=") for each in row.get("holds", "").split("+") if each)
    return oracle.timed(
        track,
        row["trip"],
        along[start : along.index(last, start + 1) + 1],
        pd.Timedelta(row["departure"]).total_seconds() + (row.get("offset_s") or 0.0),
        row["cars"],
        line=line,
        direction=row["direction"],
        in_service=row.get("in_service", True),
        coupled_to=row["coupled_to"].partition(" (")[0],
        skips=tuple(filter(None, row.get("skips", "").split("+"))),
        holds={station: float(hold_s) for station, hold_s in holds.items()},
    )


def verdict_on_a_cycle(scenario, found):
    track = Track(scenario)
    return judge(track, runs_of(track, found.trips()), {}, repeats=True)


def faults_on_the_line(scenario, found):
    """Of running, headways and convoys, for a day or a period."""
    track = Track(scenario)
    runs = [run for run in runs_of(track, found.trips()) if run.in_service]
    return [*rule_oracle.running(track, runs), *rule_oracle.headway(track, runs), *rule_oracle.convoy(track, runs)]
