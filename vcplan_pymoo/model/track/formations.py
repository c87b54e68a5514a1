"""The trains that the stock can make, and where each may run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.numerics import Array
from vcplan_pymoo.model.stock.stock import Stock
from vcplan_pymoo.model.track.network import Network
from vcplan_pymoo.model.track.trip import Trip

Units = tuple[str, ...]
MOST_FORMATIONS = 200


def formations(stock: Stock) -> list[Units]:
    """Every train of an allowed length whose units may couple: the shortest first, and then in the kinds' order."""
    names = [kind.name for kind in stock.kinds if kind.units != 0]
    allowed = (units for units in _grown(stock, (), names) if stock.cars_of(units) in stock.fleet.lengths)
    return sorted(islice(allowed, MOST_FORMATIONS + 1), key=stock.cars_of)


def _grown(stock: Stock, units: Units, names: list[str]) -> Iterator[Units]:
    for place, name in enumerate(names):
        longer = (*units, name)
        if stock.cars_of(longer) <= stock.fleet.max_cars and not stock.misfit_pair(longer):
            yield longer
            yield from _grown(stock, longer, names[place:])


def may_run(network: Network, units: Sequence[str], stations: Array) -> bool:
    """Whether all these units are allowed on the track along these stations."""
    kinds = [network.stock.names.index(name) for name in units]
    return bool(network.takes_kind[network.links_along(stations)][:, kinds].all())


def with_stock(network: Network, trips: Sequence[Trip]) -> list[Trip]:
    """A trip that names none gets the first train of its length that may run there, if there is one."""
    trains = formations(network.stock)
    found = []
    for trip in trips:
        as_long = (units for units in trains if not trip.stock and network.stock.cars_of(units) == trip.cars)
        units = next((each for each in as_long if may_run(network, each, trip.stations)), ())
        found.append(replace(trip, stock=units) if units else trip)
    return found


def require_trains(network: Network, source: str) -> None:
    """Each kind fits into some train, and each line has a train that may stop at all its stations."""
    stock = network.stock
    trains = formations(stock)
    lengths = ", ".join(map(str, stock.fleet.lengths))
    if len(trains) > MOST_FORMATIONS:
        raise InputError(
            f"{source}: [[stock]] makes more than {MOST_FORMATIONS} different trains. Allow fewer lengths in [fleet] "
            f"than {lengths}, or let fewer kinds couple."
        )
    for place, kind in enumerate(stock.kinds, 1):
        if kind.units != 0 and not any(kind.name in units for units in trains):
            raise InputError(
                f"{source}: stock[{place}], {kind.name!r}: its units of {kind.cars} cars make no train of the lengths "
                f"that [fleet] allows ({lengths}). Add a length to fleet.train_lengths, or change couples_with."
            )
    for line, path in zip(network.lines, network.paths, strict=True):
        whose = f"line {line.name!r}" if line.name else "the line"
        own = [stock.cars_of(units) for units in trains if may_run(network, units, path)]
        if len(stock) and not own:
            raise InputError(f"{source}: no train of [[stock]] may run on {whose}. Give it a kind that has units.")
        shortest = min(own or stock.fleet.lengths)
        for station in path[network.platform_cars[path] < shortest].tolist():
            raise InputError(
                f"{source}: the platform_cars of {network.stations[station]!r} is {network.platform_cars[station]:g}, "
                f"and the shortest train on {whose} has {shortest} cars. Correct the station table, or allow a "
                "shorter train."
            )


def paced(network: Network) -> Network:
    """With each section at the times of a train of all the kinds that may run there, so that none catches another."""
    stock = network.stock
    if not len(stock):
        return network
    mixes = stock.mix_of(network.takes_kind & (stock.available > 0) & (np.arange(len(stock.cars)) < len(stock)))
    run_s = np.array([network.for_mix(mix).link_run_s[link] for link, mix in enumerate(mixes.tolist())])
    return network.at_times(stock.train_of(int(np.bitwise_or.reduce(mixes))), run_s)
