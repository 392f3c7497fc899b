"""Aloulou and Artigues' Tables 1 and 2, on their own instances: the first ten jobs of ta001 to ta010."""

import fsjax
from common import header, row, taillard
from fsjax import flexible
from papers import settings

LEAST_MAKESPANS = 767, 763, 691, 813, 731, 749, 741, 717, 687, 762
# By slack: the free pairs, and the seconds that they took.
TABLES = {
    "0%": [(3, 6, 7, 3, 8, 9, 11, 4, 7, 17), (21, 40, 52, 11, 118, 20, 16, 12, 27, 150)],
    "5%": [(14, 9, 11, 10, 11, 16, 22, 9, 21, 19), (146, 70, 105, 109, 177, 162, 220, 90, 186, 193)],
}


def main() -> None:
    chosen = settings(__doc__, 10)
    names, seconds = taillard(1, min(chosen.instances, 10)), 20 if chosen.full else 5
    instances = [fsjax.Instance(fsjax.read(name).processing[:10]) for name in names]
    flexible.solve(instances[-1], time_limit=None)  # compiles
    header(f"{seconds} s each", *names, "total")
    for slack, (pairs, times) in TABLES.items():
        plans = [flexible.solve(instance, slack=slack, time_limit=seconds) for instance in instances]
        ours = [plan.free_pairs for plan in plans]
        for label, figures in {f"free pairs, slack {slack}": ours, "printed": pairs, "printed seconds": times}.items():
            row(label, *figures[: len(names)], sum(figures[: len(names)]))
    row("least makespan", *(f"{plan.best_makespan}{'' if plan.best_is_proven else ', unproven'}" for plan in plans), "")
    row("printed", *LEAST_MAKESPANS[: len(names)], "")


if __name__ == "__main__":
    main()
