"""What the papers' experiments share. Their instances are not public, so ours come from their generators."""

import argparse
from collections.abc import Iterable
from statistics import fmean, median
from typing import Any

import jax

import fsjax

_QUICK_INSTANCES = 3
_MOST_JOBS_ONE_AT_A_TIME = 10


def settings(description: str | None, instances: int) -> argparse.Namespace:
    """The command line of a paper that has `instances` in each class."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--full", action="store_true", help="every class; the default is a few, in about a minute")
    parser.add_argument("--instances", type=int, help=f"of each class: {_QUICK_INSTANCES}, or {instances} with --full")
    parser.add_argument("--time-limit", type=float, default=600, help="seconds for each exact search")
    parser.add_argument(
        "--batch-size",
        type=int,
        default=1,
        help=f"the most nodes in a step of the depth-first search, above {_MOST_JOBS_ONE_AT_A_TIME} jobs; 1 takes 2 ms",
    )
    chosen = parser.parse_args()
    chosen.instances = chosen.instances or (instances if chosen.full else _QUICK_INSTANCES)
    return chosen


def draw(kind: str, count: int, **parameters: Any) -> list[fsjax.Instance]:
    """Far-apart seeds, since the generator's first draws from neighbouring ones are alike."""
    seeds = (7919**2 * index % (2**31 - 1) for index in range(1, count + 1))
    return [fsjax.generate(kind, seed=seed, **parameters) for seed in seeds]


def depth_first(
    instance: fsjax.Instance, bound: str, machines: Iterable[int] | None, chosen: argparse.Namespace
) -> fsjax.Result:
    """The search of both papers by Vo and Lenté: depth-first, best child first, with no dominance.

    What still differs: their heuristic runs at every node, and Rajendran and Ziegler's here only at the root. We
    raise a front to when a free job could first use it, and order children by the cheaper machine bound.
    """
    start = fsjax.solve(instance, "completion", method="rajendran-ziegler").sequence
    # A batch expands nodes that a better sequence would have pruned, so it stays small beside the tree.
    size = min(chosen.batch_size, 2 ** (instance.num_jobs - 6)) if instance.num_jobs > _MOST_JOBS_ONE_AT_A_TIME else 1
    options = fsjax.Options(bound=bound, machines=machines, dominance=False, first_pass_width=0, batch_size=size)
    return fsjax.solve(
        instance, "completion", method="branch-and-bound", start=start, options=options, time_limit=chosen.time_limit
    )


def by_default(instance: fsjax.Instance, chosen: argparse.Namespace) -> fsjax.Result:
    return fsjax.solve(instance, "completion", time_limit=chosen.time_limit)


def check_agreement(*searches: list[fsjax.Result]) -> None:
    for results in zip(*filter(None, searches), strict=True):
        assert max(each.lower_bound for each in results) <= min(each.value for each in results)


def release_kernels() -> None:
    """Between sizes. Each compiled kernel maps memory, and a process may only hold so many mappings."""
    jax.clear_caches()


def summary(results: list[fsjax.Result]) -> str:
    """The mean nodes, and the median seconds, which leave out the one run of a class that compiles."""
    if not results:
        return ""
    text = f"{fmean(each.nodes for each in results):,.0f} ({median(each.seconds for each in results):.2f} s)"
    unproven = sum(each.status != "optimal" for each in results)
    return f"{text}, {unproven} unproven" if unproven else text


def beside(ours: Iterable[Iterable[float]], printed: Iterable[float]) -> list[str]:
    """The mean of each column of `ours`, with the printed figure in brackets."""
    means = map(fmean, zip(*ours, strict=True))
    return [f"{mean:.1f} ({theirs:.1f})" for mean, theirs in zip(means, printed, strict=True)]
