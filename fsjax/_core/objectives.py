"""From an objective's name to the objective, and its value in plain Python integers."""

from itertools import compress

from fsjax._core.model import Model
from fsjax_kernels.model.objectives import AT_EARLIEST_STARTS, OBJECTIVES, PUBLIC_OBJECTIVES, Objective


def check_objective(objective: str) -> None:
    if not isinstance(objective, str) or objective not in PUBLIC_OBJECTIVES:
        raise ValueError(f"unknown objective {objective!r}: choose from {', '.join(PUBLIC_OBJECTIVES)}")


def objective_named(name: str, model: Model, earliest_start: bool = False) -> Objective:
    """The objective of that name, if the model has what it needs. `earliest_start` forbids idle time."""
    check_objective(name)
    objective = OBJECTIVES[name]
    if objective.due_dates and model.due is None:
        raise ValueError(
            f"the objective {name!r} needs due dates, and this instance has none: give one for each job, as "
            'Instance(..., due=[...]), instance.replace(due=[...]), or the key "due" in a JSON file'
        )
    return OBJECTIVES[AT_EARLIEST_STARTS] if earliest_start and objective.idles else objective


def model_for(objective: Objective, model: Model) -> Model:
    """The model in which every job's term may count, whether or not it has a due date."""
    return model if objective.rising_term is None else model.without_earliness_of_undated()


def value_scale(objective: Objective, model: Model) -> int:
    """The objective's values count in steps of 1 / this."""
    return (1 if objective.counts else model.time_scale) * (model.weight_scale if objective.summed else 1)


def value_of(objective: Objective, model: Model, completions: list[int]) -> int:
    """The value of the completion times [n], which are listed by job."""
    dates = {"release": model.release[:, 0], "due": model.due, None: None}[objective.date]
    offsets = completions if dates is None else map(int.__sub__, completions, dates.tolist())
    terms: list[int] = [objective.term(offset, max) for offset in offsets]
    if objective.summed:
        terms = [weight * term for weight, term in zip(model.weights.tolist(), terms, strict=True)]
    if objective.due_dates and model.has_due is not None and model.has_due.any():
        terms = list(compress(terms, model.has_due))
    return sum(terms) if objective.summed else max(terms)
