"""The model in plain Python, straight from its inequalities. It shares no code with fsjax.

An instance is the dictionary of `Instance`'s arguments.
"""

import math
from itertools import pairwise, permutations

NEVER = -math.inf


def sizes(data):
    return len(data["processing"]), len(data["processing"][0])


def entry(data, key, job, machine, default=0):
    table = data.get(key)
    if table is None:
        return default
    row = table[job] if isinstance(table, list) else table
    if key == "release" and not isinstance(row, list):
        return row if machine == 0 else default
    value = row[machine] if isinstance(row, list) else row
    return default if value is None else value


def weight(data, job):
    return data["weights"][job] if "weights" in data else 1


def first_front(data):
    return data.get("available", [0] * sizes(data)[1])


def leaves(data, job, starts, k):
    m, times = len(starts), data["processing"][job]
    kinds = data.get("blocking", "none")
    kind = "none" if k == m - 1 else kinds if isinstance(kinds, str) else kinds[k]
    if kind == "none":
        return starts[k] + times[k]
    if kind == "RSb":
        return starts[k + 1]
    if kind == "RCb*" or k + 1 == m - 1:
        return starts[k + 1] + times[k + 1]
    return starts[k + 2]


def visited(data, job):
    return [k for k in range(sizes(data)[1]) if not entry(data, "skip", job, k, False)]


def changeover(data, before, job, k):
    """On machine k, before `job`, when the jobs `before` come earlier in the sequence."""
    family = data.get("family", range(sizes(data)[0]))
    previous = next((other for other in reversed(before) if not entry(data, "skip", other, k, False)), None)
    if previous is None:
        table = data.get("first_changeover")
        return 0 if table is None else (table[k] if isinstance(table[0], list) else table)[family[job]]
    table = data.get("changeover")
    return 0 if table is None else (table[k] if isinstance(table[0][0], list) else table)[family[previous]][family[job]]


def leaves_for_buffer(data, job, starts, k, before):
    """`leaves`, but also no sooner than the job b positions earlier starts on the next machine."""
    buffer = data.get("buffer")
    places = None if k == len(starts) - 1 else buffer[k] if isinstance(buffer, list) else buffer
    in_order = [*before.values(), starts]
    if places is None or places >= len(in_order):
        return leaves(data, job, starts, k)
    return max(leaves(data, job, starts, k), in_order[-1 - places][k + 1])


def place(data, job, front, released=True, before=None):
    """The least starts, found by raising them until no inequality is broken, and the next front.

    `before` holds the starts of the earlier jobs, in their order. Only changeovers and buffers need it.
    A skipped operation's start is None.
    """
    times, route, before = data["processing"][job], visited(data, job), before or {}
    has_changeovers = "changeover" in data or "first_changeover" in data
    starts = [None] * len(front)
    for k in route:
        starts[k] = front[k] + entry(data, "setup", job, k)
        if has_changeovers:
            starts[k] += changeover(data, before, job, k)
        if released:
            starts[k] = max(starts[k], entry(data, "release", job, k, NEVER))
    if released:
        starts[route[0]] = max(starts[route[0]], entry(data, "release", job, 0, NEVER))
    lags = [
        (
            k,
            then,
            sum(entry(data, "min_lag", job, gap) for gap in range(k, then)),
            sum(entry(data, "max_lag", job, gap, math.inf) for gap in range(k, then)),
        )
        for k, then in pairwise(route)
    ]
    unraised = None
    while unraised != starts:
        unraised = list(starts)
        for k, then, least, most in lags:
            starts[then] = max(starts[then], starts[k] + times[k] + least)
            starts[k] = max(starts[k], starts[then] - times[k] - most)
    after = list(front)
    for k in route:
        after[k] = leaves_for_buffer(data, job, starts, k, before) + entry(data, "removal", job, k)
    return starts, after


def completion(data, job, starts):
    last = max(k for k, start in enumerate(starts) if start is not None)
    return starts[last] + data["processing"][job][last]


def run(data, sequence):
    """The starts and the completion time of each job of `sequence`, and the front after it."""
    front, starts, completions = first_front(data), {}, {}
    for job in sequence:
        starts[job], front = place(data, job, front, before=starts)
        completions[job] = completion(data, job, starts[job])
    return starts, completions, front


def cost(data, completions, objective):
    jobs = completions.items()
    if objective == "makespan":
        return max(completions.values())
    if objective == "completion":
        return sum(weight(data, job) * time for job, time in jobs)
    if objective == "flowtime":
        return sum(weight(data, job) * (time - entry(data, "release", job, 0)) for job, time in jobs)
    lateness = {job: time - data["due"][job] for job, time in jobs}
    if objective == "max-lateness":
        return max(lateness.values())
    price = {
        "tardiness": lambda late: max(late, 0),
        "late-jobs": lambda late: int(late > 0),
        "earliness-tardiness": abs,
    }[objective]
    return sum(weight(data, job) * price(late) for job, late in lateness.items())


def value(data, sequence, objective):
    """At the earliest starts. See `reference_timing` for idle time."""
    return cost(data, run(data, sequence)[1], objective)


def best_completions(data, objective):
    """For every prefix, the best value of a sequence that starts with it."""
    n, _ = sizes(data)
    best = {}

    def visit(before, front, completions):
        prefix = tuple(before)
        if len(prefix) == n:
            best[prefix] = cost(data, completions, objective)
            return best[prefix]
        values = []
        for job in set(range(n)) - set(prefix):
            starts, after = place(data, job, front, before=before)
            values.append(visit(before | {job: starts}, after, completions | {job: completion(data, job, starts)}))
        best[prefix] = min(values)
        return best[prefix]

    visit({}, first_front(data), {})
    return best


def optimum(data, objective):
    return best_completions(data, objective)[()]


def least_completion_of_kinds(kinds, counts):
    """The optimum Σ C of a plain shop with `counts` copies of each of `kinds`, which are rows of processing times.

    It keeps the least cost for each front and each number of copies left, so it reaches far more jobs than `optimum`.
    """
    level = {(tuple(counts), (0,) * len(kinds[0])): 0}
    for _ in range(sum(counts)):
        following = {}
        for (left, front), so_far in level.items():
            for kind, times in enumerate(kinds):
                if left[kind]:
                    ends = [0]
                    for free, time in zip(front, times, strict=True):
                        ends.append(max(ends[-1], free) + time)
                    key = (*left[:kind], left[kind] - 1, *left[kind + 1 :]), tuple(ends[1:])
                    following[key] = min(so_far + ends[-1], following.get(key, so_far + ends[-1]))
        level = following
    return min(level.values())


def matrix(data, job):
    _, m = sizes(data)
    units = ([0 if k == l else NEVER for k in range(m)] for l in range(m))
    return [place(data, job, unit, released=False)[1] for unit in units]


def product(a, b):
    return [[max(x + y for x, y in zip(row, column, strict=True)) for column in zip(*b, strict=True)] for row in a]


def order_terms(data, free, l):
    """(A_l, B_l) of every order of the free jobs."""
    matrices = {job: matrix(data, job) for job in free}
    pairs = {(i, j): product(matrices[i], matrices[j])[l][-1] for i, j in permutations(free, 2)}
    for order in permutations(free):
        a = sum(matrices[i][l][l] * weight(data, j) for at, i in enumerate(order) for j in order[at + 1 :])
        b = sum(weight(data, j) * matrices[j][l][-1] for j in order[:1])
        yield a, b + sum(weight(data, j) * (pairs[i, j] - matrices[i][l][l]) for i, j in pairwise(order))


def maxplus_bound(data, prefix, l, joint=False):
    """LB^l of the weighted completion time."""
    n, m = sizes(data)
    free = [job for job in range(n) if job not in prefix]
    _, completions, front = run(data, prefix)
    terms = list(order_terms(data, free, l))
    to_go = min(map(sum, terms)) if joint else min(a for a, _ in terms) + min(b for _, b in terms)
    rest = sum(weight(data, job) * (front[l] - entry(data, "removal", job, m - 1)) for job in free)
    return cost(data, completions, "completion") + rest + to_go


def shortest_tour(distances):
    tours = ((0, *order, 0) for order in permutations(range(1, len(distances))))
    return min(sum(distances[i][j] for i, j in pairwise(tour)) for tour in tours)
