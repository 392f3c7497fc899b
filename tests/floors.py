"""Small random floors in the form of `reference_floor`, and the instances that they stand for."""

import random
from math import factorial, inf, perm, prod

import fsjax
from reference_floor import Floor

OBJECTIVES = "makespan", "completion", "flowtime", "tardiness", "max-lateness", "late-jobs", "earliness-tardiness"
PAUSES = "downtime", "unbroken", "machine shifts", "lags on the clock"
FEATURES = (
    *("barred machines", "skipped stages", "zero times", "releases", "operation releases", "available", "setup"),
    *("removal", "changeovers", "families", "first changeovers", "forbidden changeovers", "min lags", "max lags"),
    *(*PAUSES, "hard deadlines", "precedences", "missing due dates", "zero weights"),
)
LAYOUTS = "one order", "free orders", "unlike machines", "identical machines"
_TIMES = (
    *("processing", "due", "release", "available", "setup", "removal", "min_lag", "max_lag", "changeover"),
    *("first_changeover", "downtime", "hard_deadline"),
)


def _size(rng, layout, most_schedules):
    """The number of jobs and the machines of each stage, with not many fewer schedules than are allowed."""
    sizes = []
    for _ in range(12):
        n, widths = rng.randint(1, 7), [1] * rng.randint(1, 4)
        if "machines" in layout:
            widths = [rng.choice((1, 1, 2, 2, 3)) for _ in widths]
            widths[rng.randrange(len(widths))] = rng.choice((2, 2, 3))
        sizes.append((factorial(n) if layout == "one order" else prod(perm(n + c - 1, n) for c in widths), n, widths))
    return max((size for size in sizes if size[0] <= most_schedules), default=(0, 2, widths))[1:]


def random_shop(seed, layout, features, most_schedules=150, size=None):
    """`size` is the number of jobs and a list of the stages' numbers of machines."""
    rng, has = random.Random(f"{seed} {layout} {sorted(features)}"), set(features).__contains__
    n, widths = size or _size(rng, layout, most_schedules)
    stage = [at for at, width in enumerate(widths) for _ in range(width)]
    m, span = len(stage), 3 * (n // min(widths) + len(widths))

    def table(low, high, *shape, none=0.0):
        if shape:
            return [table(low, high, *shape[1:], none=none) for _ in range(shape[0])]
        return None if rng.random() < none else rng.randint(low, high)

    times = table(1, rng.choice((2, 6, 6)), n, m)
    times = [[0 if has("zero times") and rng.random() < 0.35 else t for t in row] for row in times]
    if layout == "identical machines":
        times = [[row[stage.index(at)] for at in stage] for row in times]
    due = [rng.randint(0, span), *table(0, span + 4, n - 1, none=0.4 * has("missing due dates"))]
    if rng.random() < 0.15:
        due = [date and date + 2 * span for date in due]
    shop = {"processing": times, "stage": stage, "due": due}
    if has("zero weights") or rng.random() < 0.6:
        shop["weights"] = table(0, 2, n) if has("zero weights") else table(1, 4, n)
    if has("barred machines") or has("skipped stages"):
        shop["skip"] = []
        for _ in range(n):
            skipped = [at for at in range(len(widths)) if has("skipped stages") and rng.random() < 0.35]
            row = [at in skipped or (has("barred machines") and rng.random() < 0.3) for at in stage]
            row[rng.randrange(m)] &= not all(row)
            shop["skip"].append([False] * m if all(row) else row)
    if has("releases") or has("operation releases"):
        shop["release"] = table(0, 9, n, m) if has("operation releases") else table(0, 8, n)
    shop |= {name: table(0, 4, n, m) for name in ("setup", "removal") if has(name)}
    if has("available"):
        shop["available"] = table(0, 9, m)
    f = rng.randint(1, 3) if has("families") else n
    if has("changeovers") or has("families") or has("forbidden changeovers"):
        shop["changeover"] = table(0, rng.choice((1, 9)), m, f, f, none=0.25 * has("forbidden changeovers"))
    if has("families"):
        shop["family"] = table(0, f - 1, n)
    if has("first changeovers"):
        shop["first_changeover"] = table(0, 7, m, f, none=0.2 * has("forbidden changeovers"))
    least = table(0, 3 * has("min lags"), n, len(widths) - 1)
    if has("min lags") and len(widths) > 1:
        shop["min_lag"] = least
    if (has("max lags") or has("lags on the clock")) and len(widths) > 1:
        shop["max_lag"] = [
            [None if rng.random() < 0.2 else lag + rng.choice((0, 0, 2)) for lag in row] for row in least
        ]
    if has("downtime") or has("unbroken"):
        shop["downtime"] = [[(t, t + rng.randint(0, 6)) for t in table(0, span, rng.randint(0, 3))] for _ in range(m)]
    if has("unbroken"):
        shop["unbroken"] = [rng.random() < 0.6 for _ in range(m)]
    if has("machine shifts") or has("lags on the clock") or (has("unbroken") and rng.random() < 0.5):
        shop["hours"] = [(rng.randint(0, 1), rng.randint(2, 4)), (5, 22)]
    if has("machine shifts"):
        shop["machine_shifts"] = [rng.choice((None, [(rng.randint(0, 7), 21)], [(1, 6), (8, 23)])) for _ in range(m)]
    if has("lags on the clock"):
        shop["lags_on_clock"] = True
    if has("precedences") and n > 1:
        order = rng.sample(range(n), n)
        shop["after"] = [tuple(sorted(rng.sample(order, 2), key=order.index)) for _ in range(rng.randint(1, n - 1))]
    if has("hard deadlines"):
        # Near the completions of some schedule, so that they matter and can often just be kept.
        floor = Floor(shop)
        timetable = floor.dispatch(rng.sample(range(n), n))[1]
        ends = [span] * n if timetable is None else floor.completions(timetable)
        shop["hard_deadline"] = [None if rng.random() < 0.3 else max(end + rng.randint(-2, 3), 0) for end in ends]
    return shop


def random_features(seed):
    rng = random.Random(seed)
    return rng.sample(FEATURES, rng.choice((2, 3, 4, 6, 9)))


def instance_of(shop, unit=1):
    """With each time multiplied by `unit`."""

    def scaled(entry):
        return list(map(scaled, entry)) if isinstance(entry, list | tuple) else entry and round(entry * unit, 6)

    def shifts(hours):
        return hours and "Mon-Sun " + ",".join(f"{begin:02}:00-{end:02}:00" for begin, end in hours)

    arguments = {name: scaled(entry) if name in _TIMES else entry for name, entry in shop.items()}
    if hours := arguments.pop("hours", None):
        arguments["calendar"] = fsjax.Calendar("2027-03-01 00:00", "h", shifts=shifts(hours))
    if "machine_shifts" in shop:
        arguments["machine_shifts"] = list(map(shifts, shop["machine_shifts"]))
    return fsjax.Instance(**arguments)


def table_of(schedule):
    """A schedule's timetable, as the reference has it."""
    visits = zip(*(each.tolist() for each in schedule.visits.nonzero()), strict=True)
    return {visit: (schedule.start[visit], schedule.end[visit]) for visit in visits}


def check_result(floor, objective, result):
    """The result's schedule is the earliest one of its machines' orders, keeps every rule, and has its value."""
    orders = [jobs.tolist() for jobs in result.schedule._orders]
    for job, route in enumerate(floor.routes):
        machines = [k for k in range(floor.m) if job in orders[k]]
        assert [floor.stage[k] for k in machines] == route
        assert not any(floor.get("skip", job, k) for k in machines)
    table = floor.timetable(orders)
    assert table_of(result.schedule) == table
    assert result.lower_bound <= result.value == floor.value(objective, orders, table) < inf
