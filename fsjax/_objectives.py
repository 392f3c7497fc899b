"""The objectives by name, and their plain definitions in Python integers."""

from collections.abc import Callable
from typing import NamedTuple

from fsjax._model import Model


class Definition(NamedTuple):
    term: Callable[[Model, int, int], int]  # (model, job, completion time) -> the job's cost, unweighted
    summed: bool  # a weighted sum of the terms, rather than their maximum

    def scale(self, model: Model) -> int:
        """Values count in steps of 1 / scale."""
        return model.time_scale * (model.weight_scale if self.summed else 1)

    def value(self, model: Model, completions: list[int]) -> int:
        """The value of the completion times [n], by job."""
        terms = [self.term(model, job, time) for job, time in enumerate(completions)]
        if not self.summed:
            return max(terms)
        return sum(weight * term for weight, term in zip(model.weights.tolist(), terms, strict=True))


DEFINITIONS = {
    "makespan": Definition(lambda model, job, time: time, summed=False),
    "completion": Definition(lambda model, job, time: time, summed=True),
    "flowtime": Definition(lambda model, job, time: time - int(model.release[job, 0]), summed=True),
}


def check_objective(objective: str) -> None:
    if not isinstance(objective, str) or objective not in DEFINITIONS:
        raise ValueError(f"unknown objective {objective!r}: choose from {', '.join(DEFINITIONS)}")


def definition(objective: str, model: Model) -> Definition:
    """The objective of that name, if the model has what it needs."""
    check_objective(objective)
    return DEFINITIONS[objective]
