"""What the caller sees of a search: progress while it runs, and a checked result at its end."""

import math
from collections.abc import Callable
from typing import Any

from fsjax._reports.result import Progress, Result, Status
from fsjax._solving.problem import Problem
from fsjax._util.numbers import Number, in_steps
from fsjax_search.options import check_time_limit
from fsjax_search.runtime import compiling
from fsjax_search.runtime.clock import Clock
from fsjax_search.runtime.incumbent import UNBOUNDED, Incumbent


class Monitor:
    """Makes the `clock` and the `incumbent` of one search, and reports on them in the user's units.

    `save` and then `callback` are called at each improvement and each heartbeat, when the open nodes are consistent.
    """

    def __init__(
        self,
        problem: Problem,
        time_limit: float | None = None,
        upper_bound: Number | None = None,
        callback: Callable[[Progress], bool | None] | None = None,
        save: Callable[[Incumbent], None] | None = None,
    ) -> None:
        check_time_limit(time_limit)
        cutoff = UNBOUNDED
        if upper_bound is not None:
            cutoff = math.ceil(in_steps("upper_bound", upper_bound, problem.scale))
        self._cutoff, cutoff = cutoff, cutoff if upper_bound is None else problem.own_cutoff(cutoff)
        self._problem, self._callback, self._save = problem, callback, save
        self._history: list[tuple[float, Number | None, Number]] = []
        self._time_limit = math.inf if time_limit is None else time_limit
        self._compiled_before, self._last_bound = compiling.seconds(), -UNBOUNDED
        self.clock = Clock(time_limit, lambda: self._report(improved=False))
        self.incumbent = Incumbent(cutoff, problem.valuation, self._record)

    @property
    def value(self) -> Number | None:
        if self.incumbent.solution is None:
            return None
        value: Number = self._problem.in_units(self._problem.whole_value(self.incumbent.upper))
        return value

    @property
    def lower_bound(self) -> Number:
        """Once no schedule is left, it is the last bound before that was proven."""
        if self.incumbent.lower < UNBOUNDED:
            self._last_bound = self.incumbent.lower
        bound: Number = self._problem.in_units(min(self._problem.whole_value(self._last_bound), self._cutoff))
        return bound

    @property
    def _is_proven(self) -> bool:
        """Also where the largest term is that of a job in the prefix, so that the other jobs cannot lower it."""
        whole = self._problem.whole_value
        return self.incumbent.proven or whole(self.incumbent.lower) >= whole(self.incumbent.upper)

    def result(self) -> Result:
        """Where the search stands, after its solution has been evaluated again without the kernels."""
        problem, incumbent = self._problem, self.incumbent
        # The check below takes time, which must not make a method that ended by itself look as if it ran out.
        timed_out = not self._is_proven and bool(self.clock.seconds >= self._time_limit)
        status: Status = "cutoff" if self._is_proven else "unknown"
        status, schedule = "infeasible" if incumbent.lower == UNBOUNDED else status, None
        if incumbent.solution is not None:
            status, schedule = "optimal" if self._is_proven else "feasible", problem.schedule(incumbent.solution)
            is_right = problem.confirms(incumbent.solution, problem.whole_value(incumbent.upper), schedule)
            if not is_right or incumbent.lower > incumbent.upper:
                raise RuntimeError(
                    f"a bug in fsjax: the search gave the value {incumbent.upper} and the bound {incumbent.lower} "
                    f"for {incumbent.solution.tolist()}, which plain evaluation does not confirm"
                )
        standing: dict[str, Any] = self._standing() | ({} if schedule is None else {"sequence": schedule.sequence})
        return Result(
            **standing,
            compile_seconds=min(compiling.seconds() - self._compiled_before, standing["seconds"]),
            timed_out=timed_out,
            status=status,
            objective=problem.name,
            instance=problem.instance,
            earliest_start=problem.earliest_start,
            prefix=tuple(problem.prefix),
            history=list(self._history),
            _schedule=schedule,
        )

    def _standing(self) -> dict[str, Any]:
        solution = self.incumbent.solution
        return {
            "value": self.value,
            "lower_bound": self.lower_bound,
            "sequence": None if solution is None else self._problem.whole_sequence(solution),
            "nodes": self.incumbent.nodes,
            "seconds": self.clock.seconds,
        }

    def _record(self, improved: bool) -> None:
        self._history.append((self.clock.seconds, self.value, self.lower_bound))
        if (improved and self._report(improved=True)) or (self._is_proven and not self.incumbent.proven):
            self.clock.stop()

    def _report(self, improved: bool) -> bool:
        """Whether the caller asks to stop."""
        if self._save is not None:
            self._save(self.incumbent)
        if self._callback is None:
            return False
        fields = self._standing()
        if (outlook := self.incumbent.outlook) is not None:
            depth, rest = len(self._problem.prefix) + outlook.depth, outlook.rest()
            fields |= {"depth": depth, "open_nodes": outlook.open_nodes, "seconds_to_go": rest and rest.seconds}
        return bool(self._callback(Progress(**fields, improved=improved)))
