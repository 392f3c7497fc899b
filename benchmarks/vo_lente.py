"""Vo and Lenté's Table 1, and the same classes at 18 and 20 jobs.

Their maximum lag can fall below its minimum. The generator raises it to the minimum there.
"""

from itertools import product
from statistics import fmean

from common import header, row
from papers import by_default, check_agreement, depth_first, draw, release_kernels, settings, summary

CLASSES = list(product(("min-max", "none", "no-wait"), (5, 1)))  # lags, and the largest weight
# By machines and jobs, for each class: the mean nodes, and the mean seconds.
NODES = {
    (5, 5): (15, 16, 13, 19, 14, 22),
    (5, 10): (768, 1403, 1167, 3031, 1185, 2633),
    (5, 13): (12854, 36445, 8793, 194986, 13892, 181477),
    (10, 5): (23, 26, 23, 27, 23, 27),
    (10, 10): (2934, 4976, 2921, 10087, 2494, 7677),
    (10, 13): (96066, 269617, 39486, 407069, 33864, 364559),
    (15, 5): (32, 37, 27, 32, 25, 31),
    (15, 10): (6452, 9847, 3778, 6995, 3817, 10528),
    (15, 13): (198799, 703428, 140287, 610115, 100705, 542101),
}
SECONDS = {
    (5, 5): (0, 0, 0, 0, 0, 0),
    (5, 10): (0.024, 0.038, 0.028, 0.047, 0.046, 0.065),
    (5, 13): (0.441, 1.004, 0.254, 3.752, 0.692, 5.421),
    (10, 5): (0, 0, 0, 0, 0, 0),
    (10, 10): (0.215, 0.332, 0.177, 0.487, 0.229, 0.501),
    (10, 13): (7.840, 20.986, 3.227, 26.890, 4.343, 29.236),
    (15, 5): (0.004, 0.004, 0.002, 0.002, 0.003, 0.003),
    (15, 10): (1.260, 1.796, 0.799, 1.286, 1.064, 2.136),
    (15, 13): (54.468, 161.896, 35.167, 158.467, 35.897, 155.718),
}


def printed(size: tuple[int, int], columns: slice) -> str:
    return f"{fmean(NODES[size][columns]):,.0f} ({fmean(SECONDS[size][columns]):.2f} s)" if size in NODES else ""


def main() -> None:
    chosen = settings(__doc__, 25)
    header("machines × jobs", "class", "printed: nodes (time)", "their set-up", "fsjax's defaults")
    for n, m in product((5, 10, 13, 18, 20), (5, 10, 15)) if chosen.full else [(10, 5)]:
        all_theirs, all_ours = [], []
        for column, (lags, weight) in enumerate(CLASSES):
            instances = draw("vo-lente", chosen.instances, jobs=n, machines=m, lags=lags, max_weight=weight)
            theirs = [depth_first(each, "maxplus", (0, 1, m - 2, m - 1), chosen) for each in instances if n <= 13]
            ours = [by_default(each, chosen) for each in instances]
            check_agreement(theirs, ours)
            label = f"lags {lags}, weights to {weight}"
            row(f"{m}×{n}", label, printed((m, n), slice(column, column + 1)), summary(theirs), summary(ours))
            all_theirs, all_ours = all_theirs + theirs, all_ours + ours
        row(f"{m}×{n}", "all six", printed((m, n), slice(None)), summary(all_theirs), summary(all_ours))
        release_kernels()


if __name__ == "__main__":
    main()
