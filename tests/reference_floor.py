"""A floor in plain Python, straight from its definition. It shares no code with fsjax, and counts time unit by unit.

A shop is a dictionary of `Instance`'s arguments as lists of small whole numbers, with `hours` in place of a calendar:
the pairs (from, to) in which the shop works on every day. `machine_shifts` has such pairs too. Time 0 is a midnight.
A timetable maps each operation (job, machine) to its start and end.
"""

from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import combinations_with_replacement, count, pairwise, permutations, product
from math import inf

# No earliest timetable of the tests' shops has a later start, so one that gets here waits for itself.
HORIZON = 400


class Floor:
    def __init__(self, shop):
        self.shop, self.n, self.m = shop, len(shop["processing"]), len(shop["processing"][0])
        self.stage = shop.get("stage", list(range(self.m)))
        self.after, self.num_stages = shop.get("after", []), self.stage[-1] + 1
        self.is_parallel = self.num_stages < self.m
        hours = [hour for begin, end in shop.get("hours", [(0, 24)]) for hour in range(begin, end)]
        self.clock = lambda time: time // len(hours) * 24 + hours[time % len(hours)]
        self.works, self.finish, self.lags, self.fit = map(cache, (self.works, self.finish, self.lags, self.fit))
        self.routes = [[at for at in range(self.num_stages) if self.usable(job, at)] for job in range(self.n)]

    def get(self, name, *index, default=0):
        entry = self.shop.get(name)
        for each in index:
            entry = entry[each] if isinstance(entry, list) else entry
        return entry if name in self.shop else default

    def usable(self, job, stage):
        return [k for k in range(self.m) if self.stage[k] == stage and not self.get("skip", job, k)]

    def changeover(self, previous, job, k):
        """None if it is forbidden."""
        family = self.shop.get("family", range(self.n))
        if previous is None:
            return self.get("first_changeover", k, family[job])
        return self.get("changeover", k, family[previous], family[job])

    def lags(self, job, stage):
        """The least and the longest wait before a job's operation. Those around a skipped stage add up."""
        gaps = range(max((at for at in self.routes[job] if at < stage), default=stage), stage)
        longest = [self.get("max_lag", job, gap, default=None) for gap in gaps]
        return sum(self.get("min_lag", job, gap) for gap in gaps), inf if None in longest or not gaps else sum(longest)

    def works(self, k, time):
        """Whether machine k works from `time` to the next."""
        own, hour = self.get("machine_shifts", k, default=None) or [(0, 24)], self.clock(time) % 24
        is_down = any(begin <= time < end for begin, end in self.get("downtime", k, default=[]))
        return not is_down and any(begin <= hour < end for begin, end in own)

    def finish(self, k, time, work):
        while work:
            time, work = time + 1, work - self.works(k, time)
        return time

    def fit(self, job, k, ready, least_end=0):
        """The first start from `ready` on that the machine allows, and its end."""
        time = self.shop["processing"][job][k]
        for start in count(max(ready, self.get("release", job, 0), self.get("release", job, k))):
            end = self.finish(k, start, time)
            is_paused = time and self.clock(end - 1) - self.clock(start) >= time
            if self.works(k, start) and end >= least_end and not (is_paused and self.get("unbroken", k)):
                return start, end

    def prepared(self, k, previous, table, job):
        """When machine k is ready for `job`."""
        work = (self.changeover(previous, job, k) or 0) + self.get("setup", job, k)
        if previous is None:
            return self.finish(k, self.get("available", k), work)
        return self.finish(k, table[previous, k][1], self.get("removal", previous, k) + work)

    def least_end(self, job, stage, end, start):
        """The first time from `end` on at which the job's operation before this stage is near enough to `start`."""
        clock = self.clock if self.shop.get("lags_on_clock") else int
        while clock(start) - (clock(end - 1) + 1 if end else clock(0)) > self.lags(job, stage)[1]:
            end += 1
        return end

    def completions(self, table):
        return [max(end for (own, _), (_, end) in table.items() if own == job) for job in range(self.n)]

    def has_circle(self, places, paths):
        """Whether an operation comes before itself, which is ruled out even where none of them takes any time."""
        sorter = TopologicalSorter()
        for job, k, previous in places:
            sorter.add((job, k), (previous, k), *((job, before) for before in paths[job] if before < k))
            sorter.add((job, k), *((first, paths[first][-1]) for first, second in self.after if second == job))
        try:
            sorter.prepare()
        except CycleError:
            return True
        return False

    def timetable(self, orders):
        """The earliest one in which each machine takes its jobs in these orders, or None if there is none."""
        places = [(job, k, before) for k, jobs in enumerate(orders) for before, job in pairwise([None, *jobs])]
        paths = [[k for k in range(self.m) if job in orders[k]] for job in range(self.n)]
        if self.after and self.has_circle(places, paths):
            return None
        table, last = {(job, k): (0, 0) for job, k, _ in places}, None
        while table != last:
            last = dict(table)
            for job, k, previous in places:
                path, at, least_end = paths[job], paths[job].index(k), table[job, k][1]
                ready = [table[job, k][0], self.prepared(k, previous, table, job)]
                ready += [table[first, paths[first][-1]][1] for first, second in self.after if second == job]
                if at:
                    ready.append(table[job, path[at - 1]][1] + self.lags(job, self.stage[k])[0])
                for following in path[at + 1 : at + 2]:
                    least_end = self.least_end(job, self.stage[following], least_end, table[job, following][0])
                if max(ready) > HORIZON:
                    return None
                table[job, k] = self.fit(job, k, max(ready), least_end)
        return table

    def dispatch(self, sequence):
        """The machines' orders and the timetable that the dispatch rule makes of a sequence, or None for that."""
        orders, table, done = [[] for _ in range(self.m)], {}, {}

        def offer(job, stage, ready, least_end=0):
            offers = []
            for k in self.usable(job, stage):
                previous = orders[k][-1] if orders[k] else None
                soonest = max(ready + self.lags(job, stage)[0], self.prepared(k, previous, table, job))
                start, end = self.fit(job, k, soonest, least_end)
                offers.append((self.changeover(previous, job, k) is None, end, k, start))
            return min(offers)[1:]

        def take(job, end, k, start):
            orders[k].append(job)
            table[job, k], done[job] = (start, end), end

        if self.is_parallel and not self.plans_jobs_whole():
            done.update({job: self.get("release", job, 0) for job in sequence})
            for stage in range(self.num_stages):
                jobs = [job for job in sequence if stage in self.routes[job]]
                for job in sorted(jobs, key=lambda job: (done[job] + self.lags(job, stage)[0], job)) if stage else jobs:
                    take(job, *offer(job, stage, done[job]))
            return orders, table
        for job in sequence:
            route, holds, last = self.routes[job], [0] * len(self.routes[job]), None
            ready = max((done.get(first, 0) for first, second in self.after if second == job), default=0)
            while holds != last:
                plan, last = [], list(holds)
                for stage, hold in zip(route, holds, strict=True):
                    plan.append(offer(job, stage, plan[-1][0] if plan else ready, hold))
                for at, ((end, _, _), (_, _, start)) in enumerate(pairwise(plan)):
                    if (needed := self.least_end(job, route[at + 1], end, start)) > end:
                        holds[at] = needed
                if max(holds) > HORIZON:
                    return orders, None
            for choice in plan:
                take(job, *choice)
        return orders, table

    def plans_jobs_whole(self):
        jobs = range(self.n)
        has_lags = any(self.lags(job, stage)[1] < inf for job in jobs for stage in self.routes[job])
        changeovers = [self.shop.get("changeover", 0), self.shop.get("first_changeover", 0)]
        return has_lags or self.after or "None" in str(changeovers)

    def value(self, objective, orders, table):
        """It is infinite if a hard rule is broken."""
        if table is None:
            return inf
        ends = self.completions(table)
        is_kept = [
            self.changeover(*pair, k) is not None for k in range(self.m) for pair in pairwise([None, *orders[k]])
        ]
        for job, end in enumerate(ends):
            deadline = self.get("hard_deadline", job, default=None)
            is_kept.append(deadline is None or end <= deadline)
        if not all(is_kept):
            return inf
        if objective == "makespan":
            return max(ends)
        dates = {"completion": [0] * self.n, "flowtime": [self.get("release", job, 0) for job in range(self.n)]}
        dates = dates.get(objective, self.shop.get("due"))
        late = {job: end - dates[job] for job, end in enumerate(ends) if dates[job] is not None}
        if objective == "max-lateness":
            return max(late.values())
        terms = {"tardiness": lambda by: max(by, 0), "late-jobs": lambda by: by > 0, "earliness-tardiness": abs}
        return sum(self.get("weights", job, default=1) * terms.get(objective, int)(by) for job, by in late.items())

    def keeps_precedences(self, sequence):
        return all(sequence.index(first) < sequence.index(second) for first, second in self.after)

    def evaluate(self, objective, sequence):
        return self.value(objective, *self.dispatch(sequence)) if self.keeps_precedences(sequence) else inf

    def arrangements(self, stage):
        """Every way to share a stage's jobs among its machines and to order them there."""
        machines = [k for k in range(self.m) if self.stage[k] == stage]
        jobs = [job for job in range(self.n) if stage in self.routes[job]]
        for order in permutations(jobs):
            for places in combinations_with_replacement(machines, len(jobs)):
                if not any(self.get("skip", job, k) for job, k in zip(order, places, strict=True)):
                    yield [[job for job, own in zip(order, places, strict=True) if own == k] for k in machines]

    def schedules(self, is_free):
        """All machine orders with their timetables. On a line they follow one order, unless it `is_free`."""
        if is_free or self.is_parallel:
            by_stage = product(*map(self.arrangements, range(self.num_stages)))
            every = ([order for stage in stages for order in stage] for stages in by_stage)
        else:
            sequences = filter(self.keeps_precedences, permutations(range(self.n)))
            every = ([[job for job in jobs if k in self.routes[job]] for k in range(self.m)] for jobs in sequences)
        return [(orders, self.timetable(orders)) for orders in every]

    def optimum(self, objective, schedules):
        return min(self.value(objective, *schedule) for schedule in schedules)
