"""Every figure by name: ours, those that follow from ``[costs]``, and the user's own."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from vcplan_pymoo.errors import InputError
from vcplan_pymoo.model.settings import PRICED, Caps, Costs, Delays, GivenWeights
from vcplan_pymoo.text import without_controls
from vcplan_pymoo.validation import suggestion

OWN_KEY = "model.figures"
# The outputs have columns, keys or attributes of these names.
TAKEN = re.compile(
    r"(baseline|timetabled)(_.*)?|objective_\d+|short_(from|to)(_name)?|(short|full)_(per_hour|cars)|name|hours|routes|"
    "periods?|plan|figures|weighted|weights|feasible|constraints|broken|scenario|objectives|note|algorithm|seed|gap|"
    "change|warnings|saving|summary|by_date|demand_margin|without_convoys|as_timetabled|tracking_interval_s|supported|"
    "beats_baseline|key|value|group|status|error|success|seconds|reference|distinct_plans|stopped_early|igd_plus|"
    "beats_reference|optimum_status|"
    "front(_points|_share)?|evaluations(_to_target)?|(repair|lower)_work|hypervolume_ratio|unreachable_points|"
    "minutes_each|found_by|own_weights|station|station_name|turns_there|share|left_behind|to_dict|of|per_hour|cars|"
    "sets|km|loop_km|first|last|cycle_hours|in_convoy|trains|places|riders|load|run_min|section_km"
)


@dataclass(frozen=True, repr=False)
class Definition:
    """A figure. ``periods`` says how a day's periods combine, and ``measure`` works it out from a ``PlanBatch``.

    Without a ``number_format``, its size sets its decimals. One with ``terms`` is the sum of other figures, each at a
    rate. ``suits_cheapest_cars`` holds where, of two choices of cars, that with fewer vehicle-km is never the worse.
    """

    name: str
    label: str
    periods: str = "sum"
    number_format: str = ",.1f"
    suits_cheapest_cars: bool = False
    measure: Callable[[Any], Any] | None = None
    terms: Mapping[str, float] = field(default_factory=dict, compare=False)

    def __repr__(self) -> str:
        return repr(self.name)

    @property
    def parts(self) -> Mapping[str, float]:
        return self.terms or {self.name: 1.0}


class LoadRule(Definition):
    """A figure whose cap takes the place of ``limits.max_load``.

    It is a class, since one more field would change the fingerprint of every scenario that has a user's figure.
    """


class DelayFigure(Definition):
    """A timetable's figure under the scenario's random delays.

    Its function is only a rough guess for hourly plans, as if each trip were late by its own dwells alone. That gives
    the figure its default weight.
    """


def _late_trips(plans: Any) -> Any:
    return 2 * plans.hours * plans.per_hour.sum(axis=1) * (plans.scenario.delays.mean_s > 0)


def _arrival_delay_s(plans: Any) -> Any:
    dwells = plans.km / plans.section_km.mean()
    return 2 * plans.hours * (plans.per_hour * dwells).sum(axis=1) * plans.scenario.delays.mean_s


def _delayed_excess_min(plans: Any) -> Any:
    return plans.waiting_min


def _train_hours(plans: Any) -> Any:
    return plans.hours * (plans.cycle_hours * plans.per_hour).sum(axis=1)


def _crowding_min(plans: Any) -> Any:
    return plans.hours * ((plans.riders * plans.load).sum(axis=(1, 2)) * plans.run_min).sum(axis=1)


BUILT_IN = {
    each.name: each
    for each in (
        Definition("waiting_min", "Waiting (passenger-min)", suits_cheapest_cars=True),
        Definition("vehicle_km", "Vehicle-km", suits_cheapest_cars=True),
        Definition("train_sets", "Train sets", "max", ",.0f", suits_cheapest_cars=True),
        Definition("cars_in_service", "Cars in service", "max", ",.0f"),
        Definition("peak_load", "Fullest train", "max", ".0%"),
        Definition("imbalance", "Imbalance of loads", "mean", ".3f"),
        Definition("changes", "Changes of train", "sum", ",.0f", suits_cheapest_cars=True),
        Definition("train_hours", "Train-hours", suits_cheapest_cars=True, measure=_train_hours),
        Definition("crowding_min", "Crowding (passenger-min)", "sum", ",.0f", measure=_crowding_min),
    )
}
# Each with its label, and what it needs.
COSTED = {
    "energy_kwh": ("Energy (kWh)", "costs.kwh_per_car_km"),
    "carbon_kg": ("Carbon (kg)", "costs.kwh_per_car_km and costs.kg_per_kwh"),
    "operating_cost": ("Operating cost", f"a price in [costs] for any of {', '.join(PRICED)}"),
}
DELAYED_EXCESS = "delayed_excess_min"
OF_DELAY = {
    name: DelayFigure(name, label, "sum", style, suits_cheapest_cars=True, measure=measure)
    for name, label, style, measure in (
        ("late_trips", "Late trips", ",.1f", _late_trips),
        ("arrival_delay_s", "Lateness at the last station (s)", ",.0f", _arrival_delay_s),
        (DELAYED_EXCESS, "Excess time under delay (passenger-min)", ",.0f", _delayed_excess_min),
    )
}
WHOLE_FIGURES = ("train_sets", "cars_in_service")


def define_figure(
    *, unit: str, periods: str, label: str | None = None, replaces_max_load: bool = False
) -> Callable[[Callable[[Any], Any]], Definition]:
    """Make a function into a figure of your own, named as the function is.

    The function takes a `PlanBatch`, and returns a number of at least 0 for each of its rows. Less is better. Put the
    figure in `model.objectives`; or put it in `model.figures`, to have it reported or to cap it.

    Args:
        unit: What it is counted in, for tables and axes. It may be empty.
        periods: How the periods of a day combine: `"sum"` adds them, `"max"` takes the highest, and `"mean"` weights
            them by their hours.
        label: Its title in tables and on axes. By default that is made from its name.
        replaces_max_load: Whether a cap on this figure takes the place of the rule that a plan keeps within
            `limits.max_load` on every date. It does so only where the scenario has that cap, and several dates. The
            baseline and the weights stay as they are.

    Returns:
        A decorator for the function.
    """
    if periods not in ("sum", "max", "mean"):
        raise InputError(f"periods must be 'sum', 'max' or 'mean'; found {periods!r}.")

    def defined(measure: Callable[[Any], Any]) -> Definition:
        name = getattr(measure, "__name__", "")
        if not name.isidentifier() or name.startswith("_"):
            raise InputError(f"A figure is named as its function is; found {name!r}. Use def, and begin with a letter.")
        if name in BUILT_IN or name in COSTED or TAKEN.fullmatch(name):
            raise InputError(f"The name {name!r} is taken by one of the outputs. Give the function another name.")
        if getattr(sys.modules.get(measure.__module__), name, None) is not measure:
            measure.__qualname__ += ".measure"  # The figure takes its name, and pickle must still find it.
        title = (label or name.replace("_", " ").capitalize()) + (f" ({unit})" if unit else "")
        kind = LoadRule if replaces_max_load else Definition
        return kind(name, without_controls(title), periods, "", measure=measure)

    return defined


def definitions_of(costs: Costs, own: Sequence[Definition], of_delay: Collection[str] = ()) -> dict[str, Definition]:
    """A figure whose rate is not given is left out, and so is any of delay that is not named."""
    kwh, kg = costs.kwh_per_car_km, costs.kg_per_kwh
    prices = {name: price for name in PRICED if (price := getattr(costs, name)) is not None}
    if (energy := prices.pop("energy_kwh", None)) is not None and kwh is not None:
        prices["vehicle_km"] = prices.get("vehicle_km", 0.0) + energy * kwh
    terms = {
        "energy_kwh": {} if kwh is None else {"vehicle_km": kwh},
        "carbon_kg": {} if kwh is None or kg is None else {"vehicle_km": kwh * kg},
        "operating_cost": prices,
    }
    costed = {name: Definition(name, COSTED[name][0], "sum", ",.0f", terms=own) for name, own in terms.items() if own}
    if prices and (currency := without_controls(costs.currency)):
        costed["operating_cost"] = replace(costed["operating_cost"], label=f"Operating cost ({currency})")
    return BUILT_IN | costed | {name: OF_DELAY[name] for name in of_delay} | {each.name: each for each in own}


def delay_figures_in(keys: Any) -> list[str]:
    """Those that a scenario, or the keys of its file, minimise or cap."""
    named = [*keys.model.objectives, *keys.caps.given] if keys.delays.mean_s is not None else []
    return [name for name in OF_DELAY if name in named]


def rate_on_energy(costs: Costs, name: str) -> float:
    """What a kWh adds to a figure. Its terms have the energy of ``[costs]``, and the stock's may differ."""
    return {"energy_kwh": 1.0, "carbon_kg": costs.kg_per_kwh, "operating_cost": costs.energy_kwh}.get(name) or 0.0


def label_of(name: str) -> str:
    """Where no scenario is at hand."""
    return BUILT_IN[name].label if name in BUILT_IN else COSTED[name][0] if name in COSTED else name


def own_figures_in(overrides: Mapping[str, object]) -> tuple[dict[str, object], list[Any]]:
    """The overrides with each figure of one's own as its name; and those figures, with all of ``model.figures``."""
    rest = dict(overrides)
    given = rest.pop(OWN_KEY, None) or []
    own = list(given) if isinstance(given, list | tuple) else [given]
    if isinstance(chosen := rest.get("model.objectives"), list | tuple):
        for each in chosen:
            if callable(each):
                raise InputError("model.objectives: a function is not yet a figure. Put @define_figure(...) above it.")
        own += [each for each in chosen if isinstance(each, Definition)]
        rest["model.objectives"] = [each.name if isinstance(each, Definition) else each for each in chosen]
    return rest, own


def with_own(earlier: Sequence[Definition], added: Sequence[object]) -> tuple[Definition, ...]:
    """A figure takes the place of an earlier one of its name."""
    found: dict[str, Definition] = {}
    for each in added:
        if not isinstance(each, Definition):
            raise InputError(
                f"{OWN_KEY}: expected a figure from define_figure; found {each!r}. A file of them can be named "
                "only where a scenario is loaded."
            )
        if found.setdefault(each.name, each) != each:
            raise InputError(f"{OWN_KEY}: two different figures are named {each.name!r}. Rename one.")
    return tuple(({each.name: each for each in earlier} | found).values())


def require_figures(
    known: Mapping[str, Definition],
    objectives: Sequence[str],
    weights: GivenWeights,
    caps: Caps,
    delays: Delays,
    source: str,
) -> None:
    if delays.mean_s is not None:
        known = {**OF_DELAY, **known}
    named = {f"model.objectives has {name!r}": name for name in objectives}
    for table, values in (("weights", weights), ("caps", caps)):
        named |= {f"unknown key {table}.{name}": name for name in values.given}
    for place, name in named.items():
        if name in COSTED and name not in known:
            raise InputError(f"{source}: {name} is used, but has no rate. Give {COSTED[name][1]}.")
        if name in OF_DELAY and name not in known:
            raise InputError(
                f"{source}: {name} is used, but there are no delays to measure it under. Give delays.mean_s, the mean "
                "of the seconds that are added to each dwell."
            )
        if name not in known:
            raise InputError(
                f"{source}: {place}{', which is no figure' * (name in objectives)}. "
                f"{suggestion(name, {**known, **COSTED})} "
                f"For a figure of your own, add --set {OWN_KEY}=FILE.py."
            )
    if all(weights.given.get(name) == 0 for name in objectives):
        raise InputError(f"{source}: weights: those of all the objectives are 0; make at least one positive.")
