"""What a proof would take on many workers, from one pass on a few.

The proof runs on a real cluster of one-core workers, but is told that there are more of them. So it makes the same
rounds and tasks as it would on the larger one. The projected time is the sum of these, as if none overlapped:

- the coordinator: all processor time of this process, which also runs Dask's scheduler, as if on one core;
- the tasks: for each round, the longest task of each kind, in the processor time of its worker;
- the network: for each round, the bytes to and from this process and the most that a task of each kind reads
  from others, at 10 Gbit/s, and a millisecond for each kind.

Dask's timers take a few percent of a core for as long as this process waits, and the pass waits far longer than the
larger cluster would. So that rate is measured before and after, and the lesser one is charged only for the projected
time.

The workers warm up beside the coordinator's own start, so that counts only where it takes longer.
The time on one worker is taken to be the tasks' time in steps of the search, and the coordinator's outside the rounds.
That leaves out the cost of moving nodes. It includes the nodes and the fits of cuts that sharing adds, so compare the
nodes with those of a run without a cluster.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle, islice
from typing import Any, NamedTuple
from unittest.mock import patch

from distributed import get_worker

import fsjax
from common import header, row
from fsjax_search.cluster.dispatch import Call, Dispatcher
from fsjax_search.cluster.rounds import DepthFirstRounds, LevelRounds
from fsjax_search.engine.tree_search import TreeSearch

BYTES_PER_SECOND, LATENCY = 1.25e9, 1e-3
IDLE_SECONDS = 6


class Cost(NamedTuple):
    """Of one task."""

    seconds: float
    searching: float  # the seconds in steps of the search, without unpacking, rebuilding and dealing nodes
    nbytes: int  # of its result


# On a worker, by the key of the task.
_measured: dict[Any, Cost] = {}


def _measure(function: Callable[..., Any], *inputs: Any) -> Any:
    steps, step = [], TreeSearch.step

    def timed_step(search: TreeSearch) -> None:
        before = time.process_time()
        step(search)
        steps.append(time.process_time() - before)

    started = time.process_time()
    with patch.object(TreeSearch, "step", timed_step):
        result = function(*inputs)
    cost = Cost(time.process_time() - started, sum(steps), getattr(result, "nbytes", 0))
    _measured[get_worker().get_current_task()] = cost
    return result


def _measurements() -> dict[str, Cost]:
    return _measured


def _new_round() -> dict[str, dict[str, list[str]]]:
    """The keys of its tasks by their kind, each with the keys of its inputs."""
    return defaultdict(dict)


class Recorder:
    """Wraps the calls of a proof to its cluster."""

    def __init__(self) -> None:
        self.rounds, self.in_rounds, self.first_round = [_new_round()], 0.0, 0.0
        self._submit = Dispatcher.submit

    def submit(self, dispatcher: Dispatcher, calls: Sequence[Call]) -> list[Any]:
        futures = self._submit(dispatcher, [each._replace(function=partial(_measure, each.function)) for each in calls])
        for call, future in zip(calls, futures, strict=True):
            kind = getattr(call.function, "func", call.function).__name__
            self.rounds[-1][kind][future.key] = [each.key for each in call.inputs]
        return futures

    def timed(self, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(rounds: Any, *arguments: Any) -> Any:
            started = time.process_time()
            if method.__name__ == "begin":
                self.first_round = self.first_round or started
                self.rounds.append(_new_round())
            result = method(rounds, *arguments)
            self.in_rounds += time.process_time() - started
            return result

        return call


def _idle_rate(client: Any) -> float:
    """The share of a core that this process uses while it only waits for a worker."""
    dispatcher, started = Dispatcher(client), time.process_time()
    dispatcher.results(dispatcher.submit([Call(partial(time.sleep, IDLE_SECONDS))]))
    return (time.process_time() - started) / IDLE_SECONDS


def project(prove: Callable[..., fsjax.Result], client: Any, count: int) -> None:
    """Print the projection for `count` workers. `client` is of a `local_cluster`."""
    recorder, addresses, idle_rate = Recorder(), sorted(client.nthreads()), _idle_rate(client)
    depth_first: dict[str, Any]
    by_level: dict[str, Any]
    depth_first, by_level = (
        {name: recorder.timed(getattr(kind, name)) for name in ("begin", "finish")}
        for kind in (DepthFirstRounds, LevelRounds)
    )
    with (
        patch.object(Dispatcher, "threads", lambda _: list(islice(cycle(addresses), count))),
        patch.object(Dispatcher, "submit", lambda *arguments: recorder.submit(*arguments)),
        patch.multiple(DepthFirstRounds, **depth_first),
        patch.multiple(LevelRounds, **by_level),
    ):
        started = time.process_time()
        result = prove(client=client)
        coordinator = time.process_time() - started
    assert result.status == "optimal"
    idle_rate = min(idle_rate, _idle_rate(client))

    measured = {key: each for of_worker in client.run(_measurements).values() for key, each in of_worker.items()}
    start, *rounds = recorder.rounds
    warming = max(measured[key].seconds for key in start["warm_up"])
    longest, searching, network, moved = max(0, warming - (recorder.first_round - started)), 0.0, 0.0, 0
    for each in rounds:
        # The nodes of a depth-first task come back to this process, and go out again.
        own = sum(measured[key].nbytes for key in [*each.get("_as_it_is", ()), *2 * [*each.get("search_for", ())]])
        network, moved = network + own / BYTES_PER_SECOND, moved + own
        for tasks in each.values():
            read = [sum(measured[key].nbytes for key in inputs) for inputs in tasks.values()]
            longest += max(measured[key].seconds for key in tasks)
            searching += sum(measured[key].searching for key in tasks)
            network, moved = network + LATENCY + max(read) / BYTES_PER_SECOND, moved + sum(read)
    outside = coordinator - recorder.in_rounds
    working = coordinator - idle_rate * result.seconds
    alone, projected = outside + searching, (working + longest + network) / (1 - idle_rate)
    figures = {
        "value": result.value,
        "million nodes": result.nodes / 1e6,
        "rounds": len(rounds),
        "GB moved": moved / 1e9,
        "coordinator outside rounds s": outside,
        "coordinator and scheduler in rounds s": recorder.in_rounds,
        "of both, timers beyond the projected time s": idle_rate * (result.seconds - projected),
        "longest tasks s": longest,
        "network s": network,
        "projected s": projected,
        "one worker s": alone,
        "gain": alone / projected,
    }
    header(f"{count} workers", result.objective)
    for name, figure in figures.items():
        row(name, figure)
