"""Dated instances for the tests of what a planner gets back."""

import io

import numpy as np
from python_calamine import CalamineWorkbook

import fsjax
from fsjax._reports.plan_record import record_properties
from fsjax._util.workbook import Sheet, to_workbook

SHIFTS = "Mon-Fri 06:00-14:00"
HOSTILE = [
    "=1+1",
    "{=A1}",
    "</script><script>document.title='broken'</script>",
    "<img src=x onerror=document.title='broken'>",
    "<r>a & b</r>",
    "<!--",
    "$data",
    "007",
    "mailto:a",
    'a,"b"',
    "订单 😀",
]


def week(**changes):
    """In the order a, b, c, Saw works 0-8, 8-10 and 10-16, and Paint 8-12, 14-16 and 19-24. A shift has 8 hours."""
    arguments = {
        "job_names": ["a", "b", "c"],
        "machine_names": ["Saw", "Paint"],
        "due": [16, 8, 24],
        "changeover": [np.zeros((3, 3), int), [[0, 2, 1], [1, 0, 3], [1, 1, 0]]],
        "calendar": fsjax.Calendar("2027-03-04 06:00", "h", shifts=SHIFTS),
    }
    return fsjax.Instance([[8, 4], [2, 2], [6, 5]], **arguments | changes)


def print_shop(**changes):
    """In the order a, b, c, d, Press 1 runs a 0-4 and c 4-11, with a pause 6-8, and Press 2 runs b 0-6 and d 6-8.

    Cut then runs a 4-6, b 7-10, d 11-12 and c 12-14, with an hour between families. A shift has 8 hours.
    """
    arguments = {
        "job_names": ["a", "b", "c", "d"],
        "machine_names": ["Press 1", "Press 2", "Cut"],
        "stage": [0, 0, 1],
        "stage_names": ["Press", "Cut"],
        "due": [8, None, 8, 16],
        "family": [0, 1, 0, 0],
        "family_names": ["matt", "gloss"],
        "changeover": [np.zeros((2, 2), int), np.zeros((2, 2), int), [[0, 1], [1, 0]]],
        "downtime": {"Press 1": [(6, 8)]},
        "calendar": fsjax.Calendar("2027-03-05 06:00", "h", shifts=SHIFTS),
    }
    return fsjax.Instance([[4, 4, 2], [6, 6, 3], [5, 9, 2], [2, 2, 1]], **arguments | changes)


def sheets(path):
    book = CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes()))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def save_edited(path, book, schedule=None):
    """Save the sheets as a spreadsheet program does. It keeps the record of the `schedule`, if one is given."""
    properties = None if schedule is None else record_properties(schedule)
    path.write_bytes(to_workbook([Sheet(*each) for each in book.items()], "", properties))


def crowded(num_jobs, seed=0, unit="min", steps=1):
    """Hostile names, changeovers, setups, buffers and due dates. Times are multiples of 1 / `steps`."""
    random = np.random.default_rng(seed)
    return fsjax.Instance(
        (random.integers(5, 60, (num_jobs, 3)) / steps).round(6),
        job_names=[*HOSTILE, *(f"order {job}" for job in range(len(HOSTILE), num_jobs))],
        machine_names=HOSTILE[2:5],
        name=HOSTILE[2],
        due=random.integers(-30, 50 * num_jobs, num_jobs),
        setup=random.integers(0, 5, (num_jobs, 3)),
        family=np.arange(num_jobs) % 3,
        changeover=random.integers(1, 15, (3, 3, 3)),
        buffer=2,
        calendar=fsjax.Calendar("2027-03-04 06:00", unit, shifts=SHIFTS),
    )
