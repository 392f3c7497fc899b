"""Writers of the layouts that people keep. Each takes times [n][m] and a random source, and gives a file's bytes."""

import io
import json

import xlsxwriter

NAMES = ["Flange", "Gehäuse", "Shaft; long", 'Cover 5"', "Hub, small", "Pin 7"]
MACHINES = ["Casting", "Fräsen", "Drilling", "Painting", "Quality check", "Packing", "Oven"]


def columns_of(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def text(rows, rng, separator=None):
    """With any separator, decimal mark, line end, encoding and letter case of the first row."""
    separator = separator or rng.choice([",", ";", "\t", "|"])
    mark = rng.choice(".,") if separator in ";\t" else "."

    def cell(value):
        if not isinstance(value, str):
            return str(value).replace(".", mark)
        return '"{}"'.format(value.replace('"', '""')) if set(value) & set(',;"') else value

    lines = [separator.join(map(cell, row)) for row in rows]
    lines[0] = rng.choice([str, str.upper, str.lower])(lines[0])
    end = rng.choice(["\n", "\r\n", "\r"])
    return (end.join(lines) + end * rng.randrange(3)).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def workbook(**sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name.replace("_", " "))
            for index, row in enumerate(rows):
                sheet.write_row(index + 1, 1, row)
    return file.getvalue()


def named(times):
    rows = [[f"{NAMES[job % 6]} {job}", *row] for job, row in enumerate(times)]
    return [["Part", *MACHINES[: len(times[0])]], *rows]


def planners_table(times, rng):
    """With a title, empty rows, order numbers, due dates, and totals both ways."""
    header, *rows = named(times)
    rows = [[rng.randrange(10**5, 10**6), *row, round(sum(row[1:]), 2), rng.randrange(100)] for row in rows]
    totals = ["", "Total", *(round(sum(column), 2) for column in columns_of(times)), "", ""]
    header = [
        "Order no.",
        *header,
        rng.choice(["Total", "Sum", "All in"]),
        rng.choice(["Due", "due_date", "Deadline (h)"]),
    ]
    return [["Plan for week 12"], [], header, *rows[:2], [], *rows[2:], totals]


def operations(times, rng):
    rows = [[f"J{job}", 10 * (k + 1), MACHINES[k], time] for job, row in enumerate(times) for k, time in enumerate(row)]
    rows.sort(key=lambda row: (int(row[0][1:]), rng.random()))
    return [["job", "operation", "machine", "duration"], *rows]


def counts(times):
    return [len(times), len(times[0])]


def pairs(times, first):
    return [[each for k, time in enumerate(row) for each in (k + first, time)] for row in times]


LAYOUTS = {
    "counted rows": lambda t, rng: text([counts(t), *t], rng, rng.choice(" \t,")),
    "counted columns": lambda t, rng: text([counts(t), *columns_of(t)], rng, " "),
    "taillard": lambda t, rng: text(
        [["number of jobs :"], [*counts(t), 8, 9, 9], ["times :"], *columns_of(t)], rng, " "
    ),
    "pairs": lambda t, rng: text([["instance 1"], counts(t), *pairs(t, rng.randrange(2))], rng, " "),
    "due dates first": lambda t, rng: text([*columns_of([counts(t)]), range(50, 50 + len(t)), *t], rng, "\t"),
    "bare": lambda t, rng: text(t, rng, rng.choice(", ;\t")),
    "header": lambda t, rng: text([MACHINES[: len(t[0])], *t], rng),
    "numbered": lambda t, rng: text([[job + 1, *row] for job, row in enumerate(t)], rng),
    "numbered both ways": lambda t, rng: text([["", *range(len(t[0]))], *([j, *row] for j, row in enumerate(t))], rng),
    "named": lambda t, rng: text(named(t), rng),
    "planner": lambda t, rng: text(planners_table(t, rng), rng),
    "jobs in columns": lambda t, rng: text(columns_of([["Machine", *named(t)[0][1:]], *named(t)[1:]]), rng),
    "labelled machines": lambda t, rng: text(
        [["# week 12"], *([f"M{k}:", *c] for k, c in enumerate(columns_of(t)))], rng, " "
    ),
    "operations": lambda t, rng: text(operations(t, rng), rng),
    "workbook": lambda t, rng: workbook(Notes=[["nothing here"]], Plan=planners_table(t, rng)),
    "workbook of operations": lambda t, rng: workbook(Routing=operations(t, rng)),
    "json": lambda t, rng: json.dumps({rng.choice(["processing", "times", "p", "processingTimes"]): t}).encode(),
    "json by machine": lambda t, rng: json.dumps({"n_jobs": len(t), "durations": columns_of(t)}).encode(),
    "json records": lambda t, rng: json.dumps(
        {"jobs": [{"id": 7 * j, "times": row} for j, row in enumerate(t)]}
    ).encode(),
    "json operations": lambda t, rng: json.dumps(
        [[{"machine": k, "duration": p} for k, p in enumerate(r)] for r in t]
    ).encode(),
}
