"""A small filled-in workbook with every kind of sheet that `read` understands."""

from datetime import datetime
from typing import Any

from fsjax._util.workbook import Sheet, to_workbook

_MACHINES = "Saw", "Drill", "Paint"
_FAMILIES = "white", "red", "black"
_NOTES = (
    "Replace the example with your own orders. Only the sheet Orders is needed: delete the others that you do not use.",
    "Orders has a row for each job, and a column for each stage in the order of the line. A dash skips the stage.",
    "A time per piece is multiplied by Qty. Release is the earliest start, and Weight says how much a job matters.",
    "A job may miss its Due date, but never its Hard deadline. After names jobs that must be complete first.",
    "Release, Due, Hard deadline and After may be empty. The option --show Customer,Qty puts columns into the plan.",
    "Machines lists the machines of each stage. A job uses one of them, and its time is divided by that one's Speed.",
    "Work on an Unbroken machine never pauses. A machine may have Shifts of its own, such as Mon-Fri 06:00-14:00.",
    "Downtime lists when a machine, a stage or all do not work.",
    "Setup and Removal hold the machine's time before and after each job.",
    "Min lag and Max lag hold the least and the most time from that machine to the next. An empty Max lag is no limit.",
    "Changeover holds the time from the row's family to the column's. Its row Start is for a machine's first job.",
    "Changeover Paint takes its place on the machine Paint. An x forbids that changeover.",
    "The plan starts at the earliest release. Give the working hours with the options --shifts and --holidays.",
)


def _march(day: int, hour: int) -> datetime:
    return datetime(2027, 3, day, hour)


_ORDERS: list[list[Any]] = [
    [
        "Job",
        "Family",
        "Qty",
        "Saw (min/pc)",
        "Drill (min)",
        "Paint (min)",
        "Release",
        "Due",
        "Weight",
        "Hard deadline",
        "After",
        "Customer",
    ],
    ["frame", "black", 20, 4.5, 70, 95, _march(1, 6), _march(1, 18), 1, None, None, "Meyer"],
    ["door", "white", 12, 6, 110, 45, _march(1, 6), _march(1, 14), 2, _march(3, 12), None, "Okafor"],
    ["shelf", "red", 30, 1.5, "-", 80, _march(1, 6), _march(1, 12), 1, None, None, "Meyer"],
    ["ladder", "white", 8, 7, 85, 60, _march(1, 7), _march(1, 13), 3, None, None, "Silva"],
    ["gate", "black", 5, 13, 40, 105, _march(1, 8), None, 1, None, "frame", "Stock"],
]
_MACHINE_ROWS: list[list[Any]] = [
    ["Machine", "Stage", "Speed", "Shifts", "Unbroken", "Available from"],
    ["Saw", "Saw", 1, None, "no", None],
    ["Drill 1", "Drill", 1, None, "no", None],
    ["Drill 2", "Drill", 1.25, None, "no", _march(1, 9)],
    ["Paint", "Paint", 1, None, "yes", None],
]


def _by_job(name: str, times: list[list[int | None]]) -> Sheet:
    header = ["Job", *(f"{machine} (min)" for machine in _MACHINES[: len(times[0])])]
    return Sheet(name, [header, *([order[0], *row] for order, row in zip(_ORDERS[1:], times, strict=True))])


def _changeovers(name: str, times: list[list[int | str]]) -> Sheet:
    rows = ([label, *row] for label, row in zip((*_FAMILIES, "Start"), times, strict=True))
    return Sheet(name, [["From / to (min)", *_FAMILIES], *rows])


def template_workbook() -> bytes:
    return to_workbook(
        [
            Sheet("Orders", _ORDERS),
            Sheet("Machines", _MACHINE_ROWS),
            Sheet("Downtime", [["Machine", "From", "To"], ["Drill 1", _march(1, 10), _march(1, 12)]]),
            _by_job("Setup", [[10, 15, 5], [10, 20, 5], [5, 0, 5], [10, 15, 10], [15, 10, 5]]),
            _by_job("Removal", [[5, 0, 10], [0, 5, 10], [0, 0, 5], [5, 5, 10], [5, 0, 15]]),
            _by_job("Min lag", [[0, 15], [5, 15], [0, 0], [5, 10], [0, 20]]),
            _by_job("Max lag", [[240, 120], [None, 120], [None, None], [180, 90], [None, 150]]),
            _changeovers("Changeover", [[0, 5, 5], [5, 0, 5], [10, 5, 0], [0, 0, 0]]),
            _changeovers("Changeover Paint", [[0, 15, 10], [35, 0, 15], ["x", 30, 0], [10, 10, 10]]),
            Sheet("Notes", [["Notes"], *([note] for note in _NOTES)]),
        ]
    )
