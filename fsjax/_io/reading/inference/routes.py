"""Recognises a job shop by the routes that its file gives, so that it is not solved as a flowshop."""

import re
from collections.abc import Sequence

import numpy as np

from fsjax._io.reading import words
from fsjax._io.reading.grids import DASHES, Grid, is_amount, is_number
from fsjax._util.numbers import Ints

_BETWEEN_STEPS = re.compile(r"\s*(?:-+>|=>|[-–>→,;/|])\s*")


def are_routes(rows: Sequence[Sequence[str]]) -> bool:
    """Whether each row lists the same machines once each, by name or by number from 0 or 1."""
    if len(rows) < 2 or len(first := set(rows[0])) < 2 or "" in first:
        return False
    numberings = [{str(number + start) for number in range(len(first))} for start in (0, 1)]
    if any(map(is_number, first)) and first not in numberings:
        return False
    return all(len(row) == len(first) and set(row) == first for row in rows)


def routes_in(rows: Sequence[Sequence[str]], num_machines: int) -> list[Sequence[str]] | None:
    """Find a route through that many machines in each row: in one cell, in adjacent cells or in every other cell."""
    width = len(rows[0]) if rows else 0
    for first in range(width):
        if len(_steps(rows[0][first])) == num_machines and are_routes(found := [_steps(row[first]) for row in rows]):
            return list(found)
        for step in (1, 2):
            cut = slice(first, first + step * num_machines, step)
            is_likely = len(rows[0][cut]) == num_machines and are_routes([row[cut] for row in rows[:2]])
            if is_likely and are_routes(cells := [row[cut] for row in rows]):
                return cells
    return None


def _steps(cell: str) -> list[str]:
    return steps if len(steps := _BETWEEN_STEPS.split(cell)) > 1 else cell.split()


def refuse_job_shop(routes: Sequence[Sequence[str]] | None, origin: str, remedy: str = "") -> None:
    """Raise ValueError if there are routes and they differ. `origin` says where they stand."""
    if routes and (other := next((route for route in routes if route != routes[0]), None)):
        raise ValueError(
            f"{origin} gives each job its own route, such as {'-'.join(routes[0][:9])} and {'-'.join(other[:9])}, "
            f"so this is a job shop and no flowshop{remedy}"
        )


def _uneven_routes(grid: Grid) -> list[Sequence[str]] | None:
    """The routes on a sheet that is called so, where jobs may take some machines only, or one of them twice."""
    if not re.search(r"rout|machines?$|sequence|arbeitsplan|reihenfolge|ruta|gamme", words.plain(grid.sheet or "")):
        return None
    for top, header in enumerate(grid.rows[:3]):
        steps = [
            k
            for k, name in enumerate(header)
            if k and (name.isdigit() or words.role(re.sub(r"\d+$", "", name)) == "step")
        ]
        routes = [[row[k] for k in steps if row[k] and row[k] not in DASHES] for row in grid.rows[top + 1 : 200]]
        cells = {cell for route in routes for cell in route}
        numbers = sorted(int(cell) for cell in cells if cell.isdecimal() and len(cell) < 4)
        # Machines are numbered almost without gaps, and times are not.
        are_labels = len(numbers) == len(cells) > 0 and numbers[-1] <= len(numbers) + 1
        if len(steps) > 1 and len(routes) > 1 and cells and (are_labels or not any(map(is_amount, cells))):
            return list(routes) if routes.count(routes[0]) < len(routes) else None
    return None


def linked_order(body: Grid, header: list[str], job: Ints) -> tuple[Ints, int] | None:
    """Each row's place in its job's route and the column that tells it, if operations name the one before or after."""
    for link, name in enumerate(header):
        is_next = re.match(r"next|succ|nachfolg", words.plain(name)) is not None
        if not (
            is_next or words.role(name) == "after" or re.match(r"prev|pred|prior |vorg[ae]nger", words.plain(name))
        ):
            continue
        named = list(zip(job.tolist(), body.column(link), strict=True))
        for own in (each for each in range(len(header)) if each != link):
            rows = {pair: row for row, pair in enumerate(zip(job.tolist(), body.column(own), strict=True))}
            links = [rows.get(pair, -1) if pair[1] else -1 for pair in named]
            # Each job has one operation at its end, which names none.
            if len(rows) == len(job) and links.count(-1) == job.max() + 1 < len(job):
                following = {target: row for row, target in enumerate(links) if target >= 0}
                places = np.full(len(job), -1)
                for row in (row for row, target in enumerate(links) if target < 0):
                    places[last := row] = 0
                    while last in following:
                        places[following[last]], last = places[last] + 1, following[last]
                if places.min() == 0:
                    return -places if is_next else places, link
    return None


def sheet_routes(grid: Grid) -> list[Sequence[str]] | None:
    """The routes on a sheet that holds nothing else, with a row or a column for each job, or a row for each step."""
    rows, roles = grid.rows[:200], list(map(words.role, grid.rows[0]))
    if {"job", "machine"} <= set(roles) and len(rows) > 4:
        steps = roles.index("step") if "step" in roles else None
        others = [k for k in range(len(roles)) if k not in (roles.index("job"), roles.index("machine"), steps)]
        if "time" in roles or any(is_amount(rows[1][k]) for k in others):
            return None
        by_job: dict[str, list[str]] = {}
        for row in sorted(grid.rows[1:], key=lambda row: "" if steps is None else row[steps].zfill(20)):
            by_job.setdefault(row[roles.index("job")], []).append(row[roles.index("machine")])
        return list(by_job.values()) if are_routes(list(by_job.values())) else None
    for cells in (rows, [list(column) for column in zip(*rows, strict=True)][:200]):
        for top in range(min(4, len(cells) - 1)):
            body, width = cells[top:], len(cells[0])
            # Up to two columns name the jobs, and the rest hold the route.
            sizes = {*(width - names for names in range(3)), *(len(_steps(cell)) for cell in body[0] if width < 4)}
            for size in sorted(sizes, reverse=True):
                if size > 1 and 2 * len(body) > len(cells) and (found := routes_in(body, size)):
                    rest = [cell for cell in body[0][1:] if is_amount(cell)]
                    if len(rest) <= size * is_number(found[0][0]):
                        return found
    return _uneven_routes(grid)


def refuse_other_order(route: Sequence[str], machines: Sequence[str], origin: str) -> None:
    """Raise ValueError if a route that all jobs share does not take the machines in the order of their columns."""
    names, steps = list(map(words.without_unit, machines)), list(map(words.without_unit, route))
    are_steps = any(words.role(re.sub(r"\d+", "", name)) == "step" for name in machines)
    by_number = all(map(str.isdigit, route)) and not are_steps and list(route) != sorted(route, key=int)
    if by_number or (set(names) == set(steps) and names != steps):
        raise ValueError(f"{origin} gives the route {'-'.join(route)}: list the machines in that order with --columns")
