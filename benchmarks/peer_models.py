"""Other solvers' models of an instance: `python peer_models.py PEER OBJECTIVE SECONDS < instance.json`.

Each runs in a process of its own, without fsjax, and prints what it found as JSON. They are the extra `bench`.
"""

import json
import math
import os
import sys
from itertools import combinations, pairwise, permutations, product
from typing import Any

CORES = len(os.sched_getaffinity(0))


class Shop:
    """The native JSON form, with its defaults filled in."""

    def __init__(self, data: dict[str, Any]) -> None:
        self.times = data["processing"]
        self.n, self.m = len(self.times), len(self.times[0])
        zeros = [[0] * self.m] * self.n
        self.setup, self.removal, self.min_lag = (data.get(key, zeros) for key in ("setup", "removal", "min_lag"))
        self.max_lag = data.get("max_lag", [[None] * self.m] * self.n)
        self.release = [
            each if isinstance(each, list) else [each, *zeros[0][1:]] for each in data.get("release", zeros)
        ]
        self.available, self.weights = data.get("available", zeros[0]), data.get("weights", [1] * self.n)
        self.blocking = [*data.get("blocking", ["none"] * (self.m - 1)), "none"]
        work = sum(sum(map(sum, table)) for table in (self.times, self.setup, self.removal, self.min_lag))
        self.horizon = work + max(*self.available, *map(max, self.release))
        is_plain = data.keys() <= {"format", "name", "processing", "max_lag"}
        self.is_no_wait = is_plain and all(lag == 0 for row in self.max_lag for lag in row)


def _disjunctive(model: Any, shop: Shop, objective: str) -> Any:
    """An interval for each whole occupation of a machine, and one order for each pair of jobs. Gives the objective."""
    jobs, machines, last = range(shop.n), range(shop.m), shop.m - 1
    first = [[max(shop.release[j][k], shop.available[k] + shop.setup[j][k]) for k in machines] for j in jobs]
    start = [[model.new_int_var(least, shop.horizon, "") for least in row] for row in first]
    end = [[start[j][k] + shop.times[j][k] for k in machines] for j in jobs]

    def freed(j: int, k: int) -> Any:
        if shop.blocking[k] == "none":
            return end[j][k] + shop.removal[j][k]
        if shop.blocking[k] == "RSb":
            return start[j][k + 1] + shop.removal[j][k]
        waits_for_end = shop.blocking[k] == "RCb*" or k + 1 == last
        return (end[j][k + 1] if waits_for_end else start[j][k + 2]) + shop.removal[j][k]

    def occupation(j: int, k: int) -> Any:
        least = shop.setup[j][k] + shop.times[j][k] + shop.removal[j][k]
        size = least if shop.blocking[k] == "none" else model.new_int_var(least, shop.horizon, "")
        return model.new_interval_var(start[j][k] - shop.setup[j][k], size, freed(j, k), "")

    for k in machines:
        model.add_no_overlap([occupation(j, k) for j in jobs])
    for j, k in product(jobs, range(last)):
        most = shop.horizon if shop.max_lag[j][k] is None else shop.max_lag[j][k]
        model.add_linear_constraint(start[j][k + 1] - end[j][k], shop.min_lag[j][k], most)
    for i, j in combinations(jobs, 2):
        precedes = model.new_bool_var("")
        for k in machines:
            model.add(freed(i, k) + shop.setup[j][k] <= start[j][k]).only_enforce_if(precedes)
            model.add(freed(j, k) + shop.setup[i][k] <= start[i][k]).only_enforce_if(~precedes)
    if objective == "flowtime":
        return sum(shop.weights[j] * (end[j][last] - shop.release[j][0]) for j in jobs)
    makespan = model.new_int_var(0, shop.horizon, "")
    model.add_max_equality(makespan, [end[j][last] for j in jobs])
    return makespan


def _circuit(model: Any, shop: Shop) -> Any:
    """The no-wait makespan, as a tour from an empty job."""
    rows = [[0] * shop.m, *shop.times]
    arcs = [(i, j, model.new_bool_var("")) for i, j in permutations(range(shop.n + 1), 2)]
    model.add_circuit(arcs)
    return sum(arc * max(sum(rows[j][k:]) - sum(rows[i][k + 1 :]) for k in range(shop.m)) for i, j, arc in arcs)


def cp_sat(shop: Shop, objective: str, seconds: float) -> dict[str, Any]:
    from ortools.sat.python import cp_model

    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    is_tour = objective == "makespan" and shop.is_no_wait
    model.minimize(_circuit(model, shop) if is_tour else _disjunctive(model, shop, objective))
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, CORES
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return {
        "value": round(solver.objective_value) if found else None,
        "lower_bound": math.ceil(solver.best_objective_bound - 1e-6),
    }


def pyjobshop(shop: Shop, objective: str, seconds: float) -> dict[str, Any]:
    """For lags and RSb blocking, with its constraint that machines keep the same sequence."""
    from pyjobshop import Model

    model = Model()
    machines = [model.add_machine() for _ in range(shop.m)]
    for j in range(shop.n):
        job = model.add_job(weight=shop.weights[j])
        tasks = [model.add_task(job, allow_idle=kind == "RSb") for kind in shop.blocking]
        for task, machine, duration in zip(tasks, machines, shop.times[j], strict=True):
            model.add_mode(task, machine, duration)
        for k, (first, second) in enumerate(pairwise(tasks)):
            model.add_end_before_start(first, second, shop.min_lag[j][k])
            if (most := 0 if shop.blocking[k] == "RSb" else shop.max_lag[j][k]) is not None:
                model.add_start_before_end(second, first, -most)
    for first, second in pairwise(machines):
        model.add_same_sequence(first, second)
    model.set_objective(**{"weight_makespan" if objective == "makespan" else "weight_total_flow_time": 1})
    result = model.solve(time_limit=seconds, display=False, num_workers=CORES)
    return {
        "value": round(result.objective) if math.isfinite(result.objective) else None,
        "lower_bound": math.ceil(result.lower_bound - 1e-6),
    }


def bnbpy(shop: Shop, objective: str, seconds: float) -> dict[str, Any]:
    """For the plain makespan only."""
    from bnbprob.pafssp import CallbackBnB, PermFlowShop

    search = CallbackBnB()
    search.solve(PermFlowShop.from_p(shop.times), timelimit=seconds)
    return {"value": round(search.ub), "lower_bound": math.ceil(min(search.lb, search.ub))}


if __name__ == "__main__":
    peer = {"CP-SAT": cp_sat, "PyJobShop": pyjobshop, "bnbpy": bnbpy}[sys.argv[1]]
    print(json.dumps(peer(Shop(json.load(sys.stdin)), sys.argv[2], float(sys.argv[3]))))
