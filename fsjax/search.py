"""Drive the batched branch-and-bound yourself: start a frontier, step it, read its bounds, plug in a bound."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsjax._core.instance import Instance
from fsjax._reports.result import Result
from fsjax._solving.instant import instant_bound, instant_sequence
from fsjax._solving.monitor import Monitor
from fsjax._solving.problem import Problem
from fsjax._util.numbers import Ints, Number, Numbers, from_integers
from fsjax_kernels.model.evaluation import NO_JOB, Prefixes
from fsjax_kernels.model.objectives import ObjectiveName
from fsjax_search.options import Options
from fsjax_search.policy import Policy
from fsjax_search.run import Run
from fsjax_search.runtime import batches
from fsjax_search.runtime.device import take
from fsjax_search.runtime.incumbent import UNBOUNDED, InvalidBound
from fsjax_search.runtime.jobsets import unpack
from fsjax_search.task import NodeBound

__all__ = ["Frontier", "Nodes"]


class Nodes(NamedTuple):
    """A batch of B prefixes of the same length d, as NumPy arrays in the instance's units.

    Attributes:
        prefixes: `[B, d]` the jobs of each prefix, in order.
        free: `[B, n]` True for the jobs that are not in the prefix.
        front: `[B, m]` when each machine is free. It may be raised to when a free job could first use the machine.
        cost: `[B]` the value of the prefix. For flowtime it is less the weighted release dates of all n jobs.
    """

    prefixes: Ints
    free: NDArray[np.bool_]
    front: Numbers
    cost: Numbers


class Frontier:
    """An exact search that advances one batch of nodes at a time.

    Making one runs the narrow beam that finds a first good sequence.

    Args:
        instance: the shop.
        objective: the name of the objective.
        bound_fn: a bound of your own, on top of `options.bound`. It maps `Nodes` to `[B]` values that no sequence
            starting with each prefix can beat. It is called from several threads. The proof is only as sound as it is.
        upper_bound: look only for values below this.
        memory_limit: bytes, or a size such as "2GB", for the whole process.
        options: tuning, as for `solve`.

    Raises:
        ValueError: if an argument is out of range, or the bound of `options` does not apply.

    Examples:
        >>> import fsjax
        >>> frontier = fsjax.search.Frontier(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]]))
        >>> while not frontier.done:
        ...     frontier.step()
        >>> frontier.value, frontier.lower_bound
        (27, 27)
    """

    def __init__(
        self,
        instance: Instance,
        objective: ObjectiveName = "makespan",
        *,
        bound_fn: Callable[[Nodes], Any] | None = None,
        upper_bound: Number | None = None,
        memory_limit: int | str | None = None,
        options: Options | None = None,
    ) -> None:
        problem = Problem(instance, objective)
        self._monitor = monitor = Monitor(problem, upper_bound=upper_bound)
        node_bounds = [] if bound_fn is None else [_plug_in(problem, bound_fn)]
        run = Run(problem.task(options, memory_limit, node_bounds=node_bounds), monitor.clock, monitor.incumbent)
        run.incumbent.raise_bound(instant_bound(problem))
        run.incumbent.offer_unvalued(instant_sequence(problem))
        self._problem, self._run, self._checked_at, policy = problem, run, UNBOUNDED, Policy(run)
        with self._checking_the_callers_bound():
            run.take(policy.first_pass(policy.bound))
        self._search = policy.proof.begin_here()

    @property
    def done(self) -> bool:
        """Whether the proof is complete."""
        return self._search.done

    @property
    def size(self) -> int:
        """The number of open nodes."""
        return 0 if self.done else self._search.size

    @property
    def value(self) -> Number | None:
        """The best value so far."""
        return self._monitor.value

    @property
    def lower_bound(self) -> Number:
        """What no sequence can beat, from the nodes that are still open."""
        with self._checking_the_callers_bound():
            self._search.publish_bound()
        return self._monitor.lower_bound

    def step(self) -> None:
        """Expand one batch of nodes. It does nothing once the search is `done`.

        Raises:
            ValueError: if `bound_fn` does not return one number for each node, or is found to exceed a true value.

        Examples:
            >>> import fsjax
            >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
            >>> frontier = fsjax.search.Frontier(instance, options=fsjax.Options(first_pass_width=0))
            >>> frontier.step()
            >>> frontier.result().nodes
            1
        """
        if not self.done:
            with self._checking_the_callers_bound():
                self._search.step()
                if self._search.done:
                    self._search.publish_bound()

    def result(self) -> Result:
        """Where the search stands. It can be stepped further afterwards.

        Returns:
            A `Result`, whose status is "feasible" or "unknown" until the search is `done`.

        Examples:
            >>> import fsjax
            >>> fsjax.search.Frontier(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])).result().status
            'optimal'
        """
        with self._checking_the_callers_bound():
            self._search.publish_bound()
        return self._monitor.result()

    @contextmanager
    def _checking_the_callers_bound(self) -> Iterator[None]:
        """Refuse a `bound_fn` that the enclosed work, or a prefix of the best sequence, shows to be no lower bound."""
        try:
            yield
            if self._run.task.node_bounds and self._run.incumbent.nodes:
                self._check_along_the_best_sequence()
        except InvalidBound as error:
            if not self._run.task.node_bounds:
                raise
            raise ValueError(
                f"bound_fn is not a valid lower bound: it exceeds {self._problem.in_units(error.value)}, "
                "the value of a sequence that it should hold for. Nothing is proven"
            ) from None

    def _check_along_the_best_sequence(self) -> None:
        task, sequence, value = self._run.task, self._run.incumbent.solution, self._run.incumbent.upper
        if sequence is None or value == self._checked_at:
            return
        prefixes = np.where(np.tri(len(sequence), k=-1, dtype=bool), sequence, NO_JOB)
        nodes = batches.replay(task.shop, task.objective, prefixes, self._run.clock)
        for depth in range(len(sequence)):
            bound = task.node_bounds[0](take(nodes, np.array([depth])), sequence[None, :depth], value)[0]
            if bound > value:
                raise InvalidBound(int(bound), value)
        self._checked_at = value


def _plug_in(problem: Problem, bound_fn: Callable[[Nodes], Any]) -> NodeBound:
    """A caller's bound, which works in the instance's units, as one in the integers of the search."""

    def node_bound(nodes: Prefixes, prefixes: Any, upper: int) -> Ints:
        free = unpack(np.asarray(nodes.free), problem.instance.num_jobs)
        front = from_integers(
            np.asarray(nodes.front, np.int64)[:, : problem.instance.num_machines], problem.model.time_scale
        )
        cost = problem.in_units(np.asarray(nodes.cost))
        bounds = np.asarray(bound_fn(Nodes(prefixes.astype(np.int64), free, front, cost)))
        if bounds.shape != cost.shape or bounds.dtype.kind not in "iuf" or np.isnan(bounds).any():
            raise ValueError(f"bound_fn must return {len(cost)} numbers, one for each node, not {bounds!r}")
        if bounds.dtype.kind != "f" and problem.scale == 1:
            return bounds.astype(np.int64)
        # A bound must not be rounded up past the truth. A float is only as good as the last bits of the
        # terms that it was summed from, which may be far larger than itself.
        scaled = np.clip(bounds.astype(np.float64) * problem.scale, -(2.0**62), 2.0**62)
        weight = float(problem.model.weights.sum()) if problem.objective.summed else 1.0
        terms = np.abs(scaled) + np.abs(np.asarray(nodes.cost)) + weight * np.asarray(nodes.front).max(axis=1)
        noise = 16 * np.finfo(bounds.dtype if bounds.dtype.kind == "f" else np.float64).eps
        rounded: Ints = np.ceil(np.maximum(scaled - noise * terms, -(2.0**62))).astype(np.int64)
        return rounded

    return node_bound
