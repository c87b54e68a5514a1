"""Small feeds, written in a few lines. Stops A to F run due east, 1 km apart; P and Q lie to the north."""

from typing import NamedTuple

from vcplan_pymoo import load_scenario
from vcplan_pymoo.readers.scenario.importing import Sources, import_scenario

DEGREES_PER_KM = 0.0089932
STOPS = {name: (name, km, 0, "") for km, name in enumerate("ABCDEF")} | {"P": ("P", 1, 2, ""), "Q": ("Q", 4, 2, "")}
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
WEEKDAYS = WEEK + "wk,1,1,1,1,1,0,0,20250101,20251231\n"
DATES = "service_id,date,exception_type\n"


class Trip(NamedTuple):
    route: str
    service: str
    direction: int
    stops: list[str]
    start_s: int
    runs_s: list[int]
    dwell_s: int


def trips(stops="A B C D E F", at=8, count=1, every=10, route="M", service="wk", run=90, dwell=30, ways=(0, 1)):
    """``count`` trips each way from the hour ``at``, ``every`` so many minutes. Direction 1 runs the stops backwards.

    After a stop's id, ``-`` sets nobody down, ``+`` picks nobody up, and ``?`` leaves the times blank.
    """
    calls = stops.split()
    runs = run if isinstance(run, list) else [run] * (len(calls) - 1)
    return [
        Trip(route, service, way, calls[:: 1 - 2 * way], round(at * 3600 + n * every * 60), runs[:: 1 - 2 * way], dwell)
        for way in ways
        for n in range(count)
    ]


def write(folder, timetable, stops=None, buses=(), **tables):
    """Trips are numbered by route: M1, M2 and so on. ``stops`` gives more of (name, km east, km north, parent)."""
    numbers, trip_rows, call_rows = {}, [], []
    for trip in timetable:
        numbers[trip.route] = numbers.get(trip.route, 0) + 1
        trip_id, now = f"{trip.route}{numbers[trip.route]}", trip.start_s
        trip_rows.append(f"{trip_id},{trip.route},{trip.service},{trip.direction}\n")
        for number, (call, run_s) in enumerate(zip(trip.stops, [*trip.runs_s, 0], strict=True)):
            leaves = now + (trip.dwell_s if 0 < number < len(trip.runs_s) else 0)
            times = ["" if "?" in call else f"{t // 3600}:{t // 60 % 60:02}:{t % 60:02}" for t in (now, leaves)]
            call_rows.append(
                f"{trip_id},{call.strip('-+?')},{number},{','.join(times)},{+('+' in call)},{+('-' in call)}\n"
            )
            now = leaves + run_s
    places = (STOPS | (stops or {})).items()
    tables = {
        "routes": "route_id,route_type\n" + "".join(f"{r},{3 if r in buses else 1}\n" for r in numbers),
        "trips": "trip_id,route_id,service_id,direction_id\n" + "".join(trip_rows),
        "stop_times": "trip_id,stop_id,stop_sequence,arrival_time,departure_time,pickup_type,drop_off_type\n"
        + "".join(call_rows),
        "stops": "stop_id,stop_name,stop_lon,stop_lat,parent_station\n"
        + "".join(
            f"{i},{name},{x * DEGREES_PER_KM:.7f},{y * DEGREES_PER_KM:.7f},{up}\n" for i, (name, x, y, up) in places
        ),
        "calendar": WEEKDAYS,
    } | tables
    folder.mkdir(exist_ok=True)
    for name, text in tables.items():
        if text is not None:
            (folder / f"{name}.txt").write_text(text, encoding="utf-8")
    return folder


def read(feed, route="M", **sources):
    """The scenario, and what was concluded about the feed."""
    scenario, draft = import_scenario(Sources(gtfs=feed, route=route, **sources), {})
    return scenario, draft.readings[0]


def warned(scenario):
    return "\n".join(scenario.warnings)


def reloaded(made, folder):
    """It must be as it was made, but for a key that route plans do not use and so do not store."""
    loaded = load_scenario(folder, {"model.short_turn": made.model.short_turn})
    assert loaded.fingerprint() == made.fingerprint()
    assert "not those of its trips" not in warned(loaded)
    return loaded
