"""The parameters of the searches, which check themselves."""

from __future__ import annotations

from pydantic import Field

from vcplan_pymoo.model.settings import Table
from vcplan_pymoo.model.validation import validated

MOST_INDIVIDUALS = 100_000


class PopulationParameters(Table):
    pop_size: int = Field(default=100, ge=2, le=MOST_INDIVIDUALS)
    generations: int = Field(default=200, ge=1)


class GaParameters(PopulationParameters):
    crossover_rate: float = Field(default=0.8, ge=0, le=1)
    mutation_rate: float = Field(default=0.01, ge=0, le=1)
    redraw_clones: bool = True


def population_parameters(algorithm: str, pop_size: int, generations: int) -> PopulationParameters:
    return validated(PopulationParameters, {"pop_size": pop_size, "generations": generations}, algorithm)
