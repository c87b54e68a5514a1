"""The parameters of the searches, which check themselves."""

from __future__ import annotations

from vcplan_pymoo.problems.roulette import PopulationParameters
from vcplan_pymoo.validation import validated


def population_parameters(algorithm: str, pop_size: int, generations: int) -> PopulationParameters:
    return validated(PopulationParameters, {"pop_size": pop_size, "generations": generations}, algorithm)
