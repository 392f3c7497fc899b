"""Recognises a job shop by the routes that its file gives, so that it is not solved as a flowshop."""

import re
from collections.abc import Sequence

from fsjax._io.reading import words
from fsjax._io.reading.grids import Grid, is_amount, is_number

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
    return None


def refuse_other_order(route: Sequence[str], machines: Sequence[str], origin: str) -> None:
    """Raise ValueError if a route that all jobs share does not take the machines in the order of their columns."""
    names, steps = list(map(words.without_unit, machines)), list(map(words.without_unit, route))
    are_steps = any(words.role(re.sub(r"\d+", "", name)) == "step" for name in machines)
    by_number = all(map(str.isdigit, route)) and not are_steps and list(route) != sorted(route, key=int)
    if by_number or (set(names) == set(steps) and names != steps):
        raise ValueError(f"{origin} gives the route {'-'.join(route)}: list the machines in that order with --columns")
