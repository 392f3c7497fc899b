"""Joins tables: job data to its jobs, and orders to the times of the products that they name."""

from typing import Any

import numpy as np

from fsjax._io.reading import words
from fsjax._io.reading.assembly.clock import measures_in
from fsjax._io.reading.choices import Reading, Spare, listed
from fsjax._io.reading.inference.measures import Measure

_BY_JOB = "processing", "job_names", "skip", *words.TITLES


def _rows(values: Any, rows: list[int]) -> Any:
    """Those rows of an argument that has one for each job."""
    if isinstance(values, dict):
        return {name: each[rows] for name, each in values.items()}
    if isinstance(values, list):
        return [each[rows] for each in values] if isinstance(values[0], Measure) else [values[row] for row in rows]
    return values[rows] if isinstance(values, Measure | np.ndarray) else values


def _of_jobs(reading: Reading, rows: list[int]) -> Reading:
    """A reading of those jobs, which may repeat."""
    arguments = {kind: _rows(each, rows) if kind in _BY_JOB else each for kind, each in reading.arguments.items()}
    return Reading(arguments, reading.notes, [each._replace(body=each.body.of_rows(rows)) for each in reading.spares])


def _spellings(names: Any) -> set[str]:
    return {words.spelling(str(name)) for name in set(names or ())}


def product_column(main: Reading, extra: Reading) -> Spare | None:
    """If `extra` lists orders and `main` has the times of products, the column in which each order names its own."""
    ours, theirs = _spellings(main.arguments.get("job_names")), _spellings(extra.arguments.get("job_names"))
    if not ours or "processing" in extra.arguments or not any(measures_in(main.arguments.get("processing"))):
        return None
    key = next((each.name for each in main.spares if each.role == "key"), "")
    has_orders = any(
        each.role == "quantity" or (each.role == "job" and words.is_surely_job(each.name)) for each in extra.spares
    )
    for spare in extra.spares:
        cells = _spellings(spare.body.coded(spare.column)[0])
        is_product = words.is_product(spare.name) or (
            spare.role != "key" and words.plain(spare.name) == words.plain(key) != ""
        )
        if spare.role == "key":
            # Job data lists each job once, and leaves out none.
            if is_product and has_orders and cells & ours and not ours <= theirs:
                return spare
        elif spare.role in ("job", "name", "family", "unused") and not ours <= theirs:
            is_text = not any(map(str.isdigit, cells))
            if cells & ours and (is_product or (is_text and cells <= ours)):
                return spare
    return None


def _by_order(main: Reading, extra: Reading, product: Spare, origin: str) -> tuple[Reading, Reading]:
    """Both readings with a row for each order, under the orders' names."""
    row_of = {words.spelling(name): row for row, name in enumerate(main.arguments["job_names"])}
    cells = product.body.column(product.column)
    if unknown := [row for row, cell in enumerate(cells) if words.spelling(cell) not in row_of]:
        raise product.body.error(
            unknown[0], product.column, f"there are no times for the product {cells[unknown[0]]!r}"
        )
    names = extra.arguments.get("job_names") or [str(row + 1) for row in range(len(cells))]
    spares = [each._replace(role="used") if each is product else each for each in extra.spares]
    for at, each in enumerate(spares if product.role == "key" else ()):
        if each.role == "job" and len(set(own := each.body.column(each.column)) - {""}) == len(cells):
            names, spares[at] = own, each._replace(role="key")
            break
    main = _of_jobs(main, [row_of[words.spelling(cell)] for cell in cells])
    notes = [*main.notes, f"a job for each order in {origin}, with the times of its {product.title}"]
    # A quantity beside a product's times is what those are for, and not what was ordered.
    if lots := [each for each in main.spares if each.role == "quantity"]:
        raise ValueError(
            f"the times stand beside {lots[0].title}: give them per piece, and leave that out with --ignore"
        )
    kept = [each._replace(role="used") if each.role == "key" else each for each in main.spares]
    return (
        Reading(main.arguments | {"job_names": names, "of_products": True}, notes, kept),
        Reading(extra.arguments | {"job_names": names}, extra.notes, spares),
    )


def _is_news(note: str) -> bool:
    """Whether a note on a second table says more than where its data came from, which `joined` says itself."""
    is_source = note.startswith((*(f"{title} from" for title in words.TITLES.values()), "jobs taken to be rows"))
    return not is_source or "Hard deadline')" in note


def joined(main: Reading, extra: Reading, origin: str) -> Reading:
    """Add the job data of `extra`, such as due dates, to the reading `main`.

    Rows are matched by job name where both have names, and otherwise by position. `origin` names the source of `extra`
    in notes and errors.
    """
    if (product := product_column(main, extra)) is not None:
        main, extra = _by_order(main, extra, product, origin)
    ours, theirs = main.arguments.get("job_names"), extra.arguments.get("job_names")
    notes = [
        *main.notes,
        *(note if origin in note else f"{note} in {origin}" for note in extra.notes if _is_news(note)),
    ]
    if "changeovers" in extra.arguments:
        if "changeover" in main.arguments:
            raise ValueError(f"{origin} has changeovers, but so does the table of times")
        tables = [*main.arguments.get("changeovers", ()), *extra.arguments["changeovers"]]
        return Reading(main.arguments | {"changeovers": tables}, notes, main.spares)
    data = {kind: values for kind, values in extra.arguments.items() if kind in words.TITLES}
    if not data and product is None and not any(each.role in words.OF_JOBS for each in extra.spares):
        raise ValueError(f"{origin} has no column of due dates, weights, release dates, setups, removals or lags")
    if twice := data.keys() & main.arguments.keys():
        raise ValueError(f"{origin} has {words.TITLES[twice.pop()]}, but so does the table of times")
    left_out = extra.arguments.get("left_out", set())
    if ours and (done := (left_out & set(ours)) - set(theirs or ())):
        main = _of_jobs(main, [row for row, name in enumerate(ours) if name not in done])
        ours = main.arguments["job_names"]
    count = len(next(measures_in(main.arguments["processing"]), main.arguments["processing"]))
    first = next(iter(data.values())) if data else extra.spares[0].body.rows
    rows = list(range(len(next(iter(first.values())) if isinstance(first, dict) else first)))
    if theirs is not None and (ours is not None or set(theirs) == {str(job + 1) for job in rows}):
        row_of = {words.spelling(name): row for row, name in enumerate(theirs)}
        row_of |= {name: row for row, name in enumerate(theirs)}
        names = list(map(str, ours or range(1, count + 1)))
        if missing := [name for name in names if name not in row_of and words.spelling(name) not in row_of]:
            raise ValueError(f"{origin} has no row for job {missing[0]!r}")
        rows = [row_of[name if name in row_of else words.spelling(name)] for name in names]
        if left := [repr(theirs[row]) for row in sorted(set(range(len(theirs))) - set(rows))]:
            notes.append(f"{listed(left)} in {origin} not used")
    elif len(rows) != count:
        raise ValueError(f"{origin} has {len(rows)} rows for {count} jobs")
    chosen = {kind: _rows(values, rows) for kind, values in data.items()}
    chosen["left_out"] = left_out | main.arguments.get("left_out", set())
    notes += [f"{' and '.join(words.TITLES[kind] for kind in data)} from {origin}"] * bool(data)
    notes += [f"the times in {origin} not used"] * ("processing" in extra.arguments)
    spares = [each._replace(title=f"{each.title} in {origin}", body=each.body.of_rows(rows)) for each in extra.spares]
    return Reading(main.arguments | chosen, notes, [*main.spares, *spares])


def in_joining_order(main: Reading, extras: dict[Any, Reading]) -> list[tuple[Any, Reading]]:
    """If one table lists orders, those on the products come before it, and the others after it."""
    orders = next((name for name, extra in extras.items() if product_column(main, extra)), None)
    products = _spellings(main.arguments.get("job_names"))

    def rank(pair: tuple[Any, Reading]) -> int:
        return 1 if pair[0] == orders else 0 if products <= _spellings(pair[1].arguments.get("job_names")) else 2

    return list(extras.items()) if orders is None else sorted(extras.items(), key=rank)
