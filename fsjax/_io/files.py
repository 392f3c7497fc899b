"""`read`: from a path, a name or a data frame to an instance."""

import gc
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias

from fsjax._core.instance import Instance
from fsjax._io.reading.assembly.instance import assemble
from fsjax._io.reading.assembly.joining import in_joining_order, joined, product_column
from fsjax._io.reading.choices import Choices, Found, Reading, ignored_note
from fsjax._io.reading.formats.counted import counted_instances
from fsjax._io.reading.formats.decoding import decode
from fsjax._io.reading.formats.delimited import to_grid
from fsjax._io.reading.formats.documents import is_json, json_instances
from fsjax._io.reading.formats.sheets import is_workbook
from fsjax._io.reading.formats.tags import tagged_instances
from fsjax._io.reading.formats.workbooks import changeovers_in, workbook_instances, workbook_job_data
from fsjax._io.reading.grids import frame_grid
from fsjax._io.reading.inference.tables import read_table
from fsjax._io.reading.settings import load_settings, with_options
from fsjax._io.reading.survey import TableReading
from fsjax._io.reading.words import spelling
from fsjax._io.taillard import standard_name, taillard
from fsjax._util.loading import naming, read_bytes, source_label

# An option of the command line that may be repeated.
Entries: TypeAlias = Iterable[str] | str | None


def read(
    source: Any,
    *,
    jobs_in: str | None = None,
    columns: Sequence[str | int] | str | None = None,
    job_data: Any = None,
    decimal: str | None = None,
    encoding: str | None = None,
    literal: bool = False,
    ignore: Sequence[str] | str | None = None,
    skip_empty: bool = False,
    plan_start: date | str | None = None,
    time_unit: str | None = None,
    shifts: Iterable[str] | str | None = None,
    holidays: Iterable[date | str] | str | None = None,
    date_order: str | None = None,
    parallel: Mapping[str, int] | Sequence[int] | str | None = None,
    stages: Mapping[str, Sequence[str]] | Entries = None,
    down: Mapping[str, Any] | Entries = None,
    machine_shifts: Mapping[str, str] | Entries = None,
    unbroken: Entries = None,
    lags_on_clock: bool = False,
    hard_deadline: Mapping[str, Any] | Entries = None,
    after: Iterable[tuple[Any, Any]] | Entries = None,
    forbid: Iterable[tuple[str, ...]] | Entries = None,
    show: Sequence[str] | str | None = None,
    leave_out: Sequence[str] | str | None = None,
    priorities: Mapping[str, float] | str | None = None,
    per_piece: bool | None = None,
    settings: str | os.PathLike[str] | Mapping[str, Any] | None = None,
) -> Instance:
    """Read an instance from a file or a data frame, or make one of Taillard's from its name.

    The format is recognised by the content: a table in CSV, TSV, text or xlsx, a benchmark file, or JSON. Look at
    `instance.reading` afterwards. It says what was read and what was guessed, and the arguments below overrule the
    guesses.

    Args:
        source: A path, a pandas or polars frame, or a name from `"ta001"` to `"ta120"`. The endings
            `"-sdst10"`, `"-sdst50"`, `"-sdst100"` and `"-sdst125"` add the standard changeovers. If a file holds
            several instances, `"file:name"` or `"file:number"` picks one.
        jobs_in: Whether the jobs are the `"rows"` or the `"columns"` of the table.
        columns: The columns that are machines, in order: by name, by number from 1, or as a range such as `"2-5"`. An
            entry such as `"due=Deadline"` gives a column another role.
        job_data: A second file or frame with due dates, weights, release dates, setups, removals, lags or
            changeovers. Its rows are matched to the jobs by name, or else by position.
        decimal: The decimal mark, `"."` or `","`.
        encoding: The encoding of a text file that is not Unicode, such as `"cp1250"`.
        literal: Take all numbers as times, and none as counts, numbering, dates or totals.
        ignore: The names of rows, columns and sheets to leave out.
        skip_empty: Whether an empty cell, a missing operation or a 0 means that the job skips the machine. A dash
            always does.
        plan_start: The moment that is time 0, as in `Calendar`. The default is the earliest release date.
        time_unit: `"s"`, `"min"`, `"h"` or `"d"`, for the numbers whose header gives no unit. The instance counts in
            the smallest unit that is stated, here or in the file.
        shifts: When the shop works, as in `Calendar`. Several texts add up. By default it never stops.
        holidays: The days on which it does not, as in `Calendar`. A range with times of day stops all machines.
        date_order: `"dmy"` or `"mdy"`, for dates such as 3/1/2027 where no other date shows which it is.
        parallel: How many there are of each machine, as `{"Press": 2}`, `"Press=2,Cut=3"` or a count for each.
        stages: Columns that are parallel machines, as `{"Print": ["Old", "New"]}` or `"Print=Old,New"`.
        down: Downtime, as `"Press 2027-03-03 06:00..10:00"` or `{"Press": [(30, 90)]}`. Here and in the next two, a
            stage's name means all its machines, and `all` every machine. This and the next five also take lists.
        machine_shifts: A machine's own shifts, as `"Oven Mon-Fri 06:00-14:00"` or in a dictionary by name.
        unbroken: The names of the machines whose operations never pause.
        hard_deadline: When a job must be complete, as `"door 2027-03-03 12:00"` or in a dictionary by name.
        after: Precedences, as `"B after A"` or `"B=A"`, or as pairs `("A", "B")` with the earlier job first.
        forbid: Changeovers that are forbidden, between families or jobs: `"black>white"` or `"black>white on Paint"`.
        lags_on_clock: Whether a maximum lag also counts the time in which the shop does not work.
        show: Columns to carry into the plan as text, such as `"Customer,Qty"`. They become `job_notes`.
        leave_out: The values of the column `Status` whose orders are not planned, such as `"Done,Cancelled"`.
        priorities: A weight for each value of the column `Priority`, as `{"High": 3, "Low": 1}` or `"High=3,Low=1"`.
        per_piece: Whether the times are multiplied by the quantities. By default their headers decide.
        settings: A TOML file as `fsjax inspect` writes it, or a dictionary like one. It gives the columns their roles,
            and holds any of these arguments. Those that are given here come first.

    Returns:
        The instance.

    Raises:
        FileNotFoundError: If there is no such file or name.
        ValueError: If the source cannot be read safely. The message names the file, the line, the column and the cause.
        TypeError: If `source` is not a path, a name or a frame.

    Examples:
        >>> import fsjax
        >>> fsjax.read("ta001")
        <Instance ta001: 20 jobs × 5 machines>
        >>> _ = fsjax.write(fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]], due=[20, 25, 15]), "orders.csv")
        >>> print(fsjax.read("orders.csv").reading)
        3 jobs × 3 machines (1, 2, 3), due dates from column 'due'
    """
    given = {name: value for name, value in locals().items() if name not in ("source", "settings")}
    options = with_options(load_settings(settings), given)
    return _read(source, options, _choices(options))


def survey(source: Any, options: Mapping[str, Any]) -> tuple[list[TableReading], Instance | None, str | None]:
    """How each table of a source is read, and then either the instance or the question that stands in its way.

    `options` come from `with_options`. A source in which no table is found raises as in `read`.
    """
    choices = _choices(options)
    try:
        instance, question = _read(source, options, choices), None
    except ValueError as error:
        if not choices.survey:
            raise
        instance, question = None, str(error)
    return list(choices.survey.values()), instance, question


def _choices(options: Mapping[str, Any]) -> Choices:
    return Choices(**{each.name: options[each.name] for each in fields(Choices) if each.name in options})


def _read(source: Any, options: Mapping[str, Any], choices: Choices) -> Instance:
    with naming(source), _without_collector():
        name, reading = _reading(source, choices, options.get("sheet"))
    if (job_data := options.get("job_data")) is not None:
        with naming(job_data):
            extras = _job_data(job_data, replace(choices, jobs_in=None, columns=None))
        if "processing" not in reading.arguments and product_column(routing := next(iter(extras.values())), reading):
            reading, extras = routing, {source_label(source): reading} | dict(list(extras.items())[1:])
        for origin, extra in in_joining_order(reading, extras) if "processing" in reading.arguments else ():
            reading = joined(reading, extra, origin)
    with naming(source):
        # The settings serve many exports, of which not all have every column.
        for each in set(choices.ignored) - set(options.get("may_be_absent", ())):
            if not any(ignored_note(each).casefold() in note.casefold() for note in reading.notes):
                raise ValueError(f"--ignore: no row, column or sheet is called {each!r}")
        reading.notes.extend(_gone(choices))
        instance = assemble(reading, name, choices)
        line = {"max_lag": 0 if options.get("no_wait") else None} | {
            key: options.get(key) for key in ("blocking", "buffer")
        }
        changes = {argument: value for argument, value in line.items() if value is not None}
        return instance.replace(**changes) if changes else instance


def _gone(choices: Choices) -> Iterator[str]:
    """A note for each column of the settings that the file lacks. Without a machine it would be another shop."""
    for sheet, pins in choices.pins.items():
        tables = [table for table in choices.survey.values() if sheet in (None, table.sheet)]
        found = {spelling(column.name) for table in tables for column in table.columns}
        for name, pin in pins.items():
            if spelling(name) not in found and not choices.ignores(name) and not choices.ignores(sheet or ""):
                gone = f"column {name!r}{'' if sheet is None else f' of sheet {sheet!r}'} is in the settings, but gone"
                if pin.role in ("time", "machine"):
                    raise ValueError(f"{gone} from the file: rename it in the settings, or delete its line there")
                yield gone


@contextmanager
def _without_collector() -> Iterator[None]:
    """Pause the garbage collector, which would walk over a long table's rows again and again while they are made."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _job_data(source: Any, choices: Choices) -> dict[str, Reading]:
    """Read the tables of a second source, by what to call each of them."""
    label, grid = source_label(source), None
    if not isinstance(source, str | os.PathLike):
        grid = replace(frame_grid(source), decimal=choices.decimal)
    elif Path(source).is_file():
        if is_workbook(data := read_bytes(source)):
            return workbook_job_data(data, label, choices)
        if not is_json(text := decode(data, choices.encoding, notes := list[str]())):
            grid = to_grid(text, choices.decimal)
            grid = replace(grid, notes=[*grid.notes, *notes])
    if grid is None:
        return {label: _reading(source, choices)[1]}
    return {label: changeovers_in(grid, label, choices) or read_table(grid, choices)}


def sources_in(path: str, **choices: Any) -> list[str]:
    """List a source for each instance in a file: "path:label" if there are several, and otherwise the path.

    A file that cannot be read also gives its path, so that `read` reports the fault later.
    """
    try:
        options = with_options(load_settings(choices.get("settings")), choices)
        found = [] if "sheet" in options else _instances(Path(path), _choices(options))
    except (ValueError, OSError):
        return [path]
    return [f"{path}:{label}" for label in _labels(found)] if len(found) > 1 else [path]


def _instances(path: Path, choices: Choices) -> list[Found]:
    """Recognise a file's format by its content, and list the instances in it."""
    data, notes = read_bytes(path), list[str]()
    if is_workbook(data):
        return workbook_instances(data, choices)
    text = decode(data, choices.encoding, notes)
    if is_json(text):
        return json_instances(text, choices)

    def table() -> Reading:
        reading = read_table(to_grid(text, choices.decimal), choices)
        return reading._replace(notes=reading.notes + notes)

    return tagged_instances(text, choices) or counted_instances(text, choices) or [Found(None, table)]


def _labels(found: list[Found]) -> list[str]:
    """What picks each instance in "file:label": the names if all are usable and distinct, or else numbers from 1."""
    names = [each.name for each in found]
    usable = all(names) and len(set(names)) == len(names) and not any(":" in str(name) for name in names)
    return [str(name if usable else number) for number, name in enumerate(names, 1)]


def _reading(source: Any, choices: Choices, choice: str | None = None) -> tuple[str | None, Reading]:
    """Find the one instance that a source means, and return its name and what was read.

    `choice` picks one where the source does not.
    """
    if not isinstance(source, str | os.PathLike):
        return None, read_table(replace(frame_grid(source), decimal=choices.decimal), choices)
    text = os.fspath(source)
    if not Path(text).exists() and ":" in text and Path(text.rpartition(":")[0]).is_file():
        text, _, choice = text.rpartition(":")
    if not (path := Path(text)).exists() or path.is_dir():
        if (name := standard_name(text)) is None:
            raise FileNotFoundError(f"{text} is neither a file nor one of the names ta001 to ta120")
        arguments = taillard(name)
        return name, Reading(arguments, ["changeovers"] * ("changeover" in arguments))
    found = _instances(path, choices)
    labels = _labels(found)
    if not found:
        raise ValueError("there is no table of numbers in it")
    if choice is None and len(found) == 1:
        return path.stem, found[0].read()
    for names in ([str(each.name).casefold() for each in found], [str(number + 1) for number in range(len(found))]):
        if choice is not None and choice.casefold() in names:
            index = names.index(choice.casefold())
            return f"{path.stem}:{labels[index]}", found[index].read()
    listed = ", ".join(labels[:100]) + ", ..." * (len(labels) > 100)
    cause = f"it holds {len(found)} instances" if choice is None else f"it holds no instance {choice!r}"
    for table in choices.survey.values() if choice is None else ():
        times = [each.name for each in table.columns if each.role == "time" and not each.unit]
        if times and any(each.role == "quantity" for each in table.columns):
            listed += (
                f". If {table.sheet!r} lists orders for another sheet's products, give --ignore {','.join(times)!r}"
            )
    raise ValueError(f"{cause}: choose as in {text}:{labels[0]}, from {listed}")
