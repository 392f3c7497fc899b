"""A flexible schedule with its guarantees: as data, as text and as a file."""

import json
import math
import os
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from fsjax._core.instance import Instance
from fsjax._core.objectives import objective_named
from fsjax._flexible.orders import Orders, as_pairs, closed_orders, covers, earliest_times, flexible_shop, worst_times
from fsjax._util.loading import check_format, load_saved
from fsjax._util.numbers import Ints, Number, Numbers, from_integers, in_steps
from fsjax._util.output import write_atomically
from fsjax._util.tables import aligned

FORMAT = 1
Deadline: TypeAlias = Number | Literal["due"]
Status: TypeAlias = Literal["feasible", "late", "impossible", "unknown"]

_VERDICTS = {
    "feasible": "whatever order is chosen, every job is done by {}",
    "late": "some orders miss {}",
    "impossible": "no schedule meets {}; below is the best one known",
    "unknown": "no schedule was found in time that meets {}; below is the best one known",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """Precedences for each machine, and what they guarantee. Printing it gives the plan in words.

    The guarantees hold for every order that keeps the precedences, as long as each operation starts as soon as its turn
    comes.

    Attributes:
        instance: The flowshop.
        status: `"feasible"` if every such order meets the deadline. Otherwise `check` gives `"late"`. `solve` gives
            `"impossible"` if it is proven that no schedule meets the deadline, or `"unknown"` if it found none in time,
            and the plan is then the best schedule known.
        deadline: A time, `"due"` for each job's due date, or None.
        precedences: For each machine, pairs `(before, after)` of jobs, without those that others imply.
        free_pairs: The number of pairs of operations on one machine that may go in either order.
        earliest: `[n, m]`, no operation completes sooner than this.
        worst: `[n, m]`, the latest completion of each operation.
        worst_makespan: The largest makespan of any order.
        worst_lateness: The largest lateness of any job in any order, or None without due dates.
        best_makespan: The least makespan that `solve` found for the instance, within this plan or not. It is None for a
            plan from `check` or `load`.
        best_is_proven: Whether no schedule has a makespan below `best_makespan`.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> precedences = [[(2, 0), (2, 1)]] * 3  # on every machine, job 2 goes first
        >>> plan = fsjax.flexible.check(instance, precedences)
        >>> plan.free_pairs, plan.worst_makespan
        (3, 35)
    """

    instance: Instance = field(repr=False)
    status: Status
    deadline: Deadline | None
    precedences: list[list[tuple[int, int]]] = field(repr=False)
    free_pairs: int
    earliest: Numbers = field(repr=False)
    worst: Numbers = field(repr=False)
    worst_makespan: Number
    worst_lateness: Number | None
    best_makespan: Number | None = None
    best_is_proven: bool = False

    def to_dict(self) -> dict[str, Any]:
        """Describe the plan in plain lists and numbers.

        Returns:
            The object that `fsjax flexible --json` prints. It has every attribute, with the instance's name and size in
                place of its data.

        Examples:
            >>> import fsjax
            >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
            >>> precedences = [[(2, 0), (2, 1)]] * 3  # on every machine, job 2 goes first
            >>> fsjax.flexible.check(instance, precedences).to_dict()["precedences"][0]
            [[2, 0], [2, 1]]
        """
        sizes = {"instance": self.instance.name, "jobs": self.instance.num_jobs, "machines": self.instance.num_machines}
        pairs = [list(map(list, each)) for each in self.precedences]
        times = {"earliest": self.earliest.tolist(), "worst": self.worst.tolist()}
        return vars(self) | sizes | {"precedences": pairs} | times

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the instance, the deadline and the precedences as JSON, which `load` opens.

        Each machine's precedences stand on a line of their own, so that they are easy to edit.

        Args:
            path: The file to write or replace.

        Raises:
            OSError: If the file cannot be written.
            ValueError: If the path is a folder or another thing that is not a regular file.

        Examples:
            >>> import fsjax
            >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
            >>> precedences = [[(2, 0), (2, 1)]] * 3  # on every machine, job 2 goes first
            >>> fsjax.flexible.check(instance, precedences, deadline=40).save("plan.json")
            >>> fsjax.flexible.load("plan.json").deadline
            40
        """
        machines = ",\n".join(f"    {json.dumps(pairs)}" for pairs in self.precedences)
        head = f'{{\n  "plan_format": {FORMAT},\n  "deadline": {json.dumps(self.deadline)},\n  "precedences": [\n'
        tail = f'\n  ],\n  "instance": {json.dumps(self.instance.to_dict())}\n}}\n'
        write_atomically(path, (head + machines + tail).encode())

    def __str__(self) -> str:
        instance, (n, m) = self.instance, self.worst.shape
        goal = "the due dates" if self.deadline == "due" else f"the deadline {self.deadline}"
        lines = [] if self.deadline is None else [f"{self.status}: {_VERDICTS[self.status].format(goal)}"]
        facts: list[Any] = [
            ["free pairs", f"{self.free_pairs} of {m * n * (n - 1) // 2}"],
            ["worst makespan", self.worst_makespan],
        ]
        if self.worst_lateness is not None:
            facts.append(["worst lateness", self.worst_lateness])
        if self.best_makespan is not None:
            standing = "proven" if self.best_is_proven else "the best known"
            facts.append(["least makespan", f"{self.best_makespan} ({standing})"])
        before = closed_orders(instance, self.precedences)
        orders = [
            [f"machine {name}", _in_words(before[k], self.precedences[k], instance.job_names)]
            for k, name in enumerate(instance.machine_names)
        ]
        times = [
            [name, *map("{} to {}".format, self.earliest[j], self.worst[j])]
            for j, name in enumerate(instance.job_names)
        ]
        lines += [aligned(facts), ""]
        lines += ["Jobs in braces may go in any order, but for what follows the colon.", aligned(orders), ""]
        lines += ["Earliest and worst completion", aligned([["job", *(row[0] for row in orders)], *times])]
        return "\n".join(lines)


def _in_words(before: Any, pairs: list[tuple[int, int]], names: tuple[str, ...]) -> str:
    """Write one machine's partial order as text, such as "3 → {1, 2, 4: 1 before 2}".

    An arrow stands wherever all jobs to its left precede all jobs to its right. Braces hold the jobs between two
    arrows, and the precedences among them.
    """
    jobs = np.argsort(before.sum(axis=0), kind="stable")
    cuts = [cut for cut in range(1, len(jobs)) if before[np.ix_(jobs[:cut], jobs[cut:])].all()]

    def describe(group: list[int]) -> str:
        rules = ", ".join(
            f"{names[first]} before {names[second]}" for first, second in pairs if {first, second} <= set(group)
        )
        members = ", ".join(names[job] for job in group)
        return members if len(group) == 1 else f"{{{members}{': ' * bool(rules)}{rules}}}"

    return " → ".join(describe(group.tolist()) for group in np.split(jobs, cuts))


def job_deadlines(instance: Instance, deadline: Any) -> Ints:
    """Check a deadline, and return the latest completion [n] that it allows each job, in steps."""
    model = instance._model
    if isinstance(deadline, str):
        if deadline != "due":
            raise ValueError(f'deadline must be a time or "due", not {deadline!r}')
        objective_named("max-lateness", model)
        assert model.due is not None
        return model.due
    return np.full(instance.num_jobs, math.floor(in_steps("deadline", deadline, model.time_scale)))


def plan_of(instance: Instance, before: Orders, deadline: Deadline | None) -> Plan:
    """Work out the guarantees of the transitively closed orders `before`, without the kernels."""
    shop, model = flexible_shop(instance), instance._model
    worst, (m, n) = worst_times(shop, before)[0], shop.processing.shape
    holds = deadline is None or (worst[-1] <= job_deadlines(instance, deadline)).all()
    lateness = None if model.due is None else from_integers(int((worst[-1] - model.due).max()), model.time_scale)
    return Plan(
        instance=instance,
        status="feasible" if holds else "late",
        deadline=np.asarray(deadline).tolist(),
        precedences=as_pairs(covers(before)),
        free_pairs=m * n * (n - 1) // 2 - int(before.sum()),
        earliest=from_integers(earliest_times(shop, before).T, model.time_scale),
        worst=from_integers(worst.T, model.time_scale),
        worst_makespan=from_integers(int(worst.max()), model.time_scale),
        worst_lateness=lateness,
    )


def check(instance: Instance, precedences: Any, *, deadline: Deadline | None = None) -> Plan:
    """Work out what your own precedences guarantee, and whether they meet a deadline.

    Args:
        instance: A flowshop whose only constraints are release dates and machine availability.
        precedences: For each machine, a list of pairs `(before, after)` of jobs.
        deadline: A time, or `"due"` for each job's due date.

    Returns:
        The plan. Its status is `"late"` if some order misses the deadline, and otherwise `"feasible"`.

    Raises:
        ValueError: If the precedences are malformed or form a cycle, the deadline is invalid, or the instance is not
            supported.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> precedences = [[(2, 0), (2, 1)]] * 3  # on every machine, job 2 goes first
        >>> plan = fsjax.flexible.check(instance, precedences, deadline=30)
        >>> plan.status, plan.worst_makespan
        ('late', 35)
    """
    flexible_shop(instance)
    return plan_of(instance, closed_orders(instance, precedences), deadline)


def load(path: str | os.PathLike[str]) -> Plan:
    """Open a plan that `Plan.save` wrote, and check it again, since it may have been edited.

    Args:
        path: The JSON file.

    Returns:
        The plan, as `check` gives it for the file's instance, precedences and deadline.

    Raises:
        ValueError: If the file is not a saved plan, is over the size limits of `read`, or `check` refuses its content.
        OSError: If the file cannot be read.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> precedences = [[(2, 0), (2, 1)]] * 3  # on every machine, job 2 goes first
        >>> fsjax.flexible.check(instance, precedences, deadline=40).save("plan.json")
        >>> fsjax.flexible.load("plan.json").status
        'feasible'
    """
    try:
        data = load_saved(path, "instance")
        if not isinstance(data, dict) or not data.keys() >= {"plan_format", "deadline", "precedences", "instance"}:
            raise ValueError('a saved plan has the keys "plan_format", "deadline", "precedences" and "instance"')
        if type(data["plan_format"]) is not int:
            raise ValueError(f"plan_format must be a whole number, not {data['plan_format']!r}")
        check_format("plan_format", data["plan_format"], FORMAT)
        return check(Instance.from_dict(data["instance"]), data["precedences"], deadline=data["deadline"])
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: {error}") from None
