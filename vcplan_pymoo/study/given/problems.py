"""Trying a user's own problem before any run: whether each algorithm suits it, and whether it is noisy."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from vcplan_pymoo.algorithms.stock import is_replaced, sampling_for
from vcplan_pymoo.errors import InputError
from vcplan_pymoo.problems.noise import RETRIED, differ, scored_unseen
from vcplan_pymoo.problems.own import Own
from vcplan_pymoo.problems.recast import recast
from vcplan_pymoo.study.cases import Task
from vcplan_pymoo.study.contenders import Contender
from vcplan_pymoo.study.reference import reference_of, unchecked_reference
from vcplan_pymoo.user_code.parcel import repeatable


def require_suited(own: Own, contenders: Iterable[Contender], scenario: str, trips: bool, warnings: list[str]) -> None:
    if own.is_over_trips != trips:
        remedy = "Leave trips out, or give a TimetableProblem" if trips else "Add trips = true to the experiment"
        raise InputError(f"{scenario}: {own.problem.name()} is {'no' if trips else 'a'} problem over trips. {remedy}.")
    replaced = []
    for each in (each for each in contenders if not each.is_read):
        try:
            _require_suited(own, each)
        except InputError as error:
            raise InputError(f"{each.name} on {scenario}: {error}") from None
        if not (own.is_ours or trips) and each.own is None and is_replaced(each.settings["algorithm"], own.problem):
            replaced.append(each.name)
    if replaced:
        warnings.append(
            f"On {scenario}, {', '.join(replaced)} ran with pymoo's own operators, as ours vary only whole numbers in "
            "an array with vtype=int."
        )


def _require_suited(own: Own, contender: Contender) -> None:
    if contender.is_exact:
        if not own.is_ours:
            raise InputError(
                "the exact solver takes only a subclass of WeightedProblem or ParetoProblem. Leave it out."
            )
        return
    with contender.opened(own) as (search, parameters):
        if not own.is_over_trips:
            recast(own, search.weighted, search.encoding)
        elif search.weighted and own.problem.n_obj > 1:
            raise InputError("a weighted search takes one objective. Make the problem with weighted=True.")
        if contender.own is None:
            search.build(contender.name, parameters)


def own_reference(task: Task) -> dict[str, Any]:
    """It runs the user's code, so it is a job for a worker."""
    is_noisy = _is_noisy(task)
    with repeatable(0), task.opened() as (scenario, own):
        return unchecked_reference(scenario) | {"noisy": True} if is_noisy else reference_of(scenario, own)


def _is_noisy(task: Task) -> bool:
    """The problem is made twice, as each run makes its own under its seed, and may draw its data then."""
    with repeatable(0), task.opened() as (_, own):
        assert own is not None
        try:
            solutions = _sample(own)
            first = scored_unseen(own.problem, solutions)
        except Exception:
            if own.is_ours:
                raise
            return False  # Only the user's operators can make a solution. Each run scores some of its own again.
    with repeatable(1), task.opened() as (_, own):
        assert own is not None
        repeats = [scored_unseen(own.problem, solutions[::-1]) for _ in range(2)]
    return any(differ(first[name], again[name][::-1]) for again in repeats for name in "FGH")


def _sample(own: Own) -> Any:
    random = np.random.default_rng(0)
    if own.is_ours:
        return own.problem.genome.random(RETRIED, random)
    return sampling_for(own.problem).do(own.problem, RETRIED, random_state=random).get("X")
