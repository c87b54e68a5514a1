"""Some trips as departures in order of time, and which of those can be run at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.operations.choices import Choices, Ride
from vcplan_pymoo.operations.pattern import Trip


class Departures:
    """A train or a convoy leaves over one of ``links`` at each of ``times_s``.

    A leg is one trip over one section, and each trip's are numbered on from its ``first_leg``. ``legs`` has those of
    each departure's units, and -1 where it has fewer units than another.

    ``rides`` holds every different ride, with a row for each section. For each row there is its ``next_station``, and
    the links that it ``feeds`` with those who change there.
    """

    def __init__(self, network: Network, trips: Sequence[Trip], choices: Sequence[Choices]) -> None:
        self._link_count = len(network.ends)
        rides = [choices[trip.period].ride(trip.run.stations, trip.run.skipped) for trip in trips]
        different = {id(ride): (ride, trip.run.stations) for ride, trip in zip(rides, trips, strict=True)}
        self.rides = Ride(*map(np.concatenate, zip(*(ride for ride, _ in different.values()), strict=True)))
        self.next_station = np.concatenate([stations[1:] for _, stations in different.values()])
        self.feeds = [links for own in different.values() for links in _fed_links(network, *own)]
        row_counts = [len(ride.taken) for ride, _ in different.values()]
        first_row = dict(zip(different, np.cumsum([0, *row_counts]).tolist(), strict=False))
        self._first_row = np.array([first_row[id(ride)] for ride in rides])
        self.first_leg = np.cumsum([0, *(len(ride.taken) for ride in rides)])

        links = np.concatenate([network.links_along(trip.run.stations) for trip in trips])
        times_s = np.concatenate([trip.start_s + trip.run.departure_s[:-1] for trip in trips])
        legs = self._coupled(trips, links)
        self.legs = legs[np.argsort(times_s[legs[:, 0]], kind="stable")]
        self.times_s, self.links = times_s[self.legs[:, 0]], links[self.legs[:, 0]]

    def trips_and_rows(self, legs: Array) -> tuple[Array, Array]:
        """A unit that is not there gets those of the first leg."""
        legs = np.maximum(legs, 0)
        trips = self.first_leg.searchsorted(legs, "right") - 1
        return trips, self._first_row[trips] + legs - self.first_leg[trips]

    def waves(self, block: slice) -> list[Array]:
        """These departures in as few groups as can be, each of which comes after all that it depends on.

        Two keep their order if they touch the same trip, or the same platform by leaving it or by feeding it.
        """
        legs = self.legs[block]
        trips, rows = self.trips_and_rows(np.where(legs < 0, legs[:, :1], legs))
        touched = np.column_stack([self.links[block], self._link_count + trips]).tolist()
        for place, row in zip(np.arange(len(legs)).repeat(legs.shape[1]).tolist(), rows.ravel().tolist(), strict=True):
            touched[place] += self.feeds[row]
        last_wave, waves = [0] * (self._link_count + len(self.first_leg)), defaultdict(list)
        for departure, own in enumerate(touched, block.start):
            wave = max(map(last_wave.__getitem__, own)) + 1
            for each in own:
                last_wave[each] = wave
            waves[wave].append(departure)
        return list(map(np.array, waves.values()))

    def _coupled(self, trips: Sequence[Trip], links: Array) -> Array:
        """A row for each train or convoy on each of its sections, with the legs of its one or two units."""
        partner, first_units = np.full(len(links), -1), dict[str, dict[int, int]]()
        for (_, run, _, convoy, _), first in zip(trips, self.first_leg.tolist(), strict=False):
            if convoy:
                together, by_link = np.isin(run.stations, run.together), first_units.setdefault(convoy, {})
                own = first + np.flatnonzero(together[:-1] & together[1:])
                for leg, link in zip(own.tolist(), links[own].tolist(), strict=True):
                    if link in by_link:
                        partner[by_link.pop(link)] = leg
                    else:
                        by_link[link] = leg
        leading = np.delete(np.arange(len(links)), partner[partner >= 0])
        return leading[:, None] if len(leading) == len(links) else np.column_stack([leading, partner[leading]])


def _fed_links(network: Network, ride: Ride, stations: Array) -> Iterator[list[int]]:
    """For each section, the links over which those who may get off at its end go on."""
    gets_off = np.zeros_like(ride.taken)
    # Whoever boards at a section leaves after as many as the ride follows their path for.
    places, destinations = ride.taken.nonzero()
    gets_off[places + ride.sections[places, destinations] - 1, destinations] = True
    gets_off[np.arange(len(gets_off)), stations[1:]] = False
    for station, own in zip(stations[1:].tolist(), gets_off, strict=True):
        yield np.unique(network.link[station, network.onward[station, own]]).tolist() if own.any() else []
