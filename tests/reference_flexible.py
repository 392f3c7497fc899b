"""The non-permutation flowshop by enumeration, in plain Python."""

from itertools import permutations, product

import reference


def ends(data, sequences):
    """[job][machine], with every operation as early as its machine's sequence allows."""
    table = [[0] * len(sequences) for _ in data["processing"]]
    for k, sequence in enumerate(sequences):
        time = reference.first_front(data)[k]
        for job in sequence:
            time = max(time, reference.entry(data, "release", job, k), table[job][k - 1] if k else 0)
            table[job][k] = time = time + data["processing"][job][k]
    return table


def keeps(sequence, pairs):
    return all(sequence.index(first) < sequence.index(second) for first, second in pairs)


def schedules(data, precedences=None):
    n, m = reference.sizes(data)
    allowed = [[order for order in permutations(range(n)) if keeps(order, pairs)] for pairs in precedences or [[]] * m]
    return [ends(data, sequences) for sequences in product(*allowed)]


def worst_case(data, precedences):
    return [list(map(max, zip(*rows, strict=True))) for rows in zip(*schedules(data, precedences), strict=True)]


def free_pairs(n, precedences):
    orders = [[order for order in permutations(range(n)) if keeps(order, pairs)] for pairs in precedences]
    return sum(
        len({keeps(order, [(i, j)]) for order in each}) == 2 for each in orders for i in range(n) for j in range(i)
    )
