"""Frieze and Yadegar's comparison of bounds, on the classes of their random problems 11 to 15.

They had one instance of each, and the optimum of only the first. Problems 1 to 10 are from other papers.
"""

import fsjax
from common import header, row
from papers import beside, draw, settings

BOUNDS = "machine", "job", "two-machine", "path-lp"
# By jobs, machines and range of times: those four bounds, their heuristic, and the best value that they knew.
TABLE_1 = {
    (5, 3, 10, 40): (161, 202, 202, 179, 202, 202),
    (7, 3, 10, 40): (214, 240, 240, 221, 241, 241),
    (7, 4, 0, 10): (34, 22, 35, 35, 38, 38),
    (10, 3, 0, 10): (65, 65, 66, 66, 68, 68),
    (10, 4, 0, 10): (47, 44, 48, 48, 62, 62),
}


def shares(instance: fsjax.Instance) -> list[float]:
    bounds = [fsjax.lower_bound(instance, bound=name) for name in BOUNDS]
    heuristic, best = (fsjax.solve(instance, method=method).value for method in ("frieze-yadegar", "auto"))
    return [100 * value / best for value in (*bounds, heuristic)]


def main() -> None:
    chosen = settings(__doc__, 30)
    header("% of the optimum (printed)", *BOUNDS, "their heuristic")
    for (n, m, low, high), (*printed, best) in list(TABLE_1.items())[:: 1 if chosen.full else 4]:
        instances = draw("frieze-yadegar", chosen.instances, jobs=n, machines=m, low=low, high=high)
        row(f"{n}×{m}, times {low} to {high}", *beside(map(shares, instances), [100 * each / best for each in printed]))


if __name__ == "__main__":
    main()
