"""A population as arrays, and the way to and from pymoo's individuals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from vcplan_pymoo.model.genes import Genome
from vcplan_pymoo.model.numerics import Array

REPORTED = ("objectives", "imbalance", "by_period")


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows of genes, with what the problem said of each: ``F``, ``G``, ``H``, ``CV`` and any extras."""

    genes: Array
    values: dict[str, Array]

    def __len__(self) -> int:
        return len(self.genes)

    @property
    def violation(self) -> Array:
        return self.values["CV"][:, 0]

    def take(self, rows: Array | list[int]) -> Batch:
        return Batch(self.genes[rows], {key: value[rows] for key, value in self.values.items()})

    @staticmethod
    def evaluated(problem: Any, genes: Array) -> Batch:
        values = problem.evaluate(genes, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        return Batch(genes, with_violation(values))

    @staticmethod
    def of(genome: Genome, population: Population, keys: tuple[str, ...] = ("F", "G", "H", "CV")) -> Batch:
        members = population.tolist()
        values = {key: np.array([getattr(member, key) for member in members]) for key in keys}
        values |= {key: np.array([m.data[key] for m in members]) for key in REPORTED if key in members[0].data}
        return Batch(genome.genes_of([member.X for member in members]), values)

    def population(self, genome: Genome) -> Population:
        population = unevaluated(genome, self.genes)
        fill(population, self.values)
        return population


def with_violation(values: dict[str, Array]) -> dict[str, Array]:
    """Add ``CV`` as pymoo's individuals would work it out one by one."""
    violation = np.maximum(values["G"], 0.0).sum(axis=1, keepdims=True)
    if values["H"].size:
        violation += np.maximum(np.abs(values["H"]) - 1e-4, 0.0).sum(axis=1, keepdims=True)
    return values | {"CV": violation}


def unevaluated(genome: Genome, genes: Array) -> Population:
    config = Individual.default_config()
    population = np.empty(len(genes), dtype=object)
    population[:] = [Individual(config, X=solution) for solution in genome.solutions_of(genes)]
    return population.view(Population)


def fill(population: Population, values: dict[str, Array]) -> None:
    members = population.tolist()
    for key, rows in values.items():
        if hasattr(Individual, key):
            for member, row in zip(members, rows, strict=True):
                setattr(member, key, row)
        else:
            for member, row in zip(members, rows, strict=True):
                member.data[key] = row
    for member in members:
        member.evaluated.update(values)


class BatchEvaluator(Evaluator):
    """pymoo's evaluator, but with the violation worked out for the whole population at once."""

    def _eval(self, problem: Any, pop: Population, evaluate_values_of: list[str], **kwargs: Any) -> None:
        solutions = np.array([member.X for member in pop.tolist()])
        values = problem.evaluate(solutions, return_values_of=evaluate_values_of, return_as_dictionary=True, **kwargs)
        fill(pop, with_violation(values) if {"G", "H"} <= values.keys() else values)
