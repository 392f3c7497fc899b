"""The table of a sweep: its rows and its CSV file."""

import codecs
import csv
import io
import json
import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, Self

from fsjax._sweeps.comparison import Comparison, compare
from fsjax._sweeps.formats import as_latex, as_markdown, as_text
from fsjax._sweeps.rows import Row
from fsjax._sweeps.summary import summarise
from fsjax._util import limits
from fsjax._util.cells import from_cell, to_cell
from fsjax._util.loading import naming, open_regular, read_line
from fsjax._util.output import locked, remove_drafts, save_elsewhere, write_atomically
from fsjax_kernels.model.objectives import ObjectiveName


def _number(cell: str) -> int | float:
    return int(cell) if cell.lstrip("-").isdigit() else float(cell)


# Each column with the function that parses its cells; an empty cell is None. The header identifies the file's
# format: format 1 lacks the last column. Any other change would make the tables of earlier releases unreadable.
COLUMNS: dict[str, Callable[[str], Any]] = {
    "instance": from_cell,
    "fingerprint": str,
    "jobs": int,
    "machines": int,
    "objective": str,
    "method": from_cell,
    "parameters": json.loads,
    "seed": int,
    "status": str,
    "value": _number,
    "lower_bound": _number,
    "gap": float,
    "best_known": int,
    "deviation": float,
    "nodes": int,
    "seconds": float,
    "sequence": lambda cell: list(map(int, cell.split())),
    "error": from_cell,
    "compile_seconds": float,
}
_WRITERS: dict[str, Callable[[Any], str]] = {
    "instance": to_cell,
    "method": to_cell,
    "parameters": json.dumps,
    "sequence": lambda jobs: " ".join(map(str, jobs)),
    "error": to_cell,
}
_HEADER = ",".join(COLUMNS).encode() + b"\n"
_HEADER_1 = ",".join(list(COLUMNS)[:-1]).encode() + b"\n"


def key(row: Row) -> tuple[Any, ...]:
    """The cells that identify a run. A sweep skips a run whose key is already in its file."""
    names = "instance", "fingerprint", "objective", "method", "seed"
    return *(row[name] for name in names), *sorted(map(str, row["parameters"].items()))


def _cells(line: str) -> list[str]:
    """Split a line. A sequence of 24,000 jobs is longer than the csv module's own limit on a cell."""
    usual = csv.field_size_limit(max(len(line), csv.field_size_limit()))
    try:
        return next(csv.reader([line]))
    finally:
        csv.field_size_limit(usual)


def _header(file: BinaryIO) -> bytes:
    """The first line, without the mark and the line end that a spreadsheet program may have saved it with."""
    first = file.readline(2 * len(_HEADER))
    return first.removeprefix(codecs.BOM_UTF8).rstrip(b"\r\n") + b"\n" if first.endswith(b"\n") else first


def _widened(line: bytes) -> bytes:
    """A whole line, with an empty last cell added if it is a row of format 1.

    The header does not tell: an earlier release that is still running adds its rows below the header of format 2.
    """
    text = line.rstrip(b"\r\n")
    is_short = len(_cells(text.decode(errors="replace"))) == len(COLUMNS) - 1
    return text + b"," + line[len(text) :] if is_short else line


def _read(path: Path) -> list[Row]:
    """Read the rows of a sweep's CSV file. A last line without a line end was cut off in writing, and is ignored."""
    rows: list[Row] = []
    with naming(path), open_regular(path, limits.MOST_TABLE_BYTES) as file:
        if not ((header := _header(file)) == _HEADER_1 or _HEADER.startswith(header)):
            raise ValueError("it is not a table of fsjax sweep, so it is left as it is: choose another file")
        while (line := read_line(file, limits.MOST_ROW_BYTES, name := f"line {len(rows) + 2}")).endswith(b"\n"):
            try:
                cells = zip(COLUMNS.items(), _cells(_widened(line)[:-1].decode(errors="replace")), strict=True)
                rows.append({column: read(cell) if cell else None for (column, read), cell in cells})
                key(rows[-1])
            except (ValueError, AttributeError, RecursionError, csv.Error):
                raise ValueError(f"{name} is no row of a sweep: mend or delete it") from None
    return rows


def _lines(rows: Iterable[Row]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [None if row[name] is None else _WRITERS.get(name, str)(row[name]) for name in COLUMNS] for row in rows
    )
    return text.getvalue().encode(errors="backslashreplace")


def _end_of_last_line(file: BinaryIO) -> int:
    end = file.seek(0, os.SEEK_END)
    while end:
        start = file.seek(max(end - io.DEFAULT_BUFFER_SIZE, 0))
        if length := file.read(end - start).rfind(b"\n") + 1:
            return start + length
        end = start
    return 0


def _append(file: BinaryIO, rows: Iterable[Row]) -> None:
    """Add all of the rows or none. They replace a half-written last line, and an empty file gets the header first."""
    file.truncate(end := _end_of_last_line(file))
    data = memoryview((b"" if end else _HEADER) + _lines(rows))
    try:
        while data:
            data = data[file.write(data) :]
    except OSError:
        file.truncate(end)
        raise


def _in_format_2(file: BinaryIO) -> list[bytes]:
    """The whole lines of a table of format 1, with the last column added and all else as it is."""
    file.seek(0)
    header, *lines = (line + b"\n" for line in file.read().split(b"\n")[:-1])
    return [header.replace(_HEADER_1[:-1], _HEADER[:-1]), *map(_widened, lines)]


class RowsMissing(UserWarning):
    """A sweep has ended, and its file lacks some of its rows."""


class TableFile:
    """The CSV file that a running sweep appends to, one row to a line. Several sweeps may share it.

    `rows` holds the rows that were there when it was opened, and those appended since. Rows that the file does not
    take are tried again with the next ones. If some are left when the `with` block ends, the table gets another name.

    A table of format 1 becomes one of format 2 with its first new row. Until then earlier releases can open it.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        with locked(self._path) as file:
            self.rows = _read(self._path)
            _append(file, [])
        self._written, self._has_warned = len(self.rows), False
        self._keeps_header = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._written < len(self.rows) and (error := self._write()):
            spare = save_elsewhere(self._path, lambda path: write_atomically(path, _HEADER, _lines(self.rows)), Path())
            outcome = f"The whole table is saved as {spare} instead" if spare else "Its last rows are not saved"
            warnings.warn(f"{error}. {outcome}", RowsMissing, stacklevel=2)

    def append(self, rows: Iterable[Row]) -> None:
        self.rows += rows
        if (error := self._write()) and not self._has_warned:
            self._has_warned = True
            warnings.warn(f"{error}. The sweep goes on, and tries again after each run", stacklevel=2)

    def _write(self) -> Exception | None:
        """Append the rows that the file lacks, or return why that failed."""
        rows, refusal = self.rows[self._written :], None
        try:
            with locked(self._path) as file:
                is_old = not self._keeps_header and _header(file) == _HEADER_1
                if not is_old or (refusal := self._replace(file, rows)):
                    _append(file, rows)
        except (OSError, ValueError) as error:
            return error
        self._written = len(self.rows)
        if refusal:
            self._keeps_header = True
            advice = "The new rows are saved, but the header lacks their last column: add compile_seconds to it"
            warnings.warn(f"{refusal}. {advice}", stacklevel=2)
        return None

    def _replace(self, file: BinaryIO, rows: list[Row]) -> Exception | None:
        """Replace the locked table of format 1 by one of format 2 that also has `rows`, or return why that failed.

        A file that takes rows cannot always be replaced, as in a folder that is protected.
        """
        try:
            remove_drafts(self._path)
            write_atomically(self._path, *_in_format_2(file), _lines(rows))
        except (OSError, csv.Error) as error:
            return error
        return None


@dataclass(frozen=True)
class Sweep:
    """The outcome of `sweep`. Printing it gives the `summary` as a table.

    Attributes:
        rows: A dictionary for each run, so `pandas.DataFrame(table.rows)` works. The keys `instance`, `fingerprint`,
            `jobs`, `machines`, `objective`, `method`, `parameters` and `seed` describe the run. The keys `status`,
            `value`, `lower_bound`, `gap`, `best_known`, `deviation`, `nodes`, `seconds`, `sequence`, `error` and
            `compile_seconds` hold its outcome, with None where one does not apply.

    Examples:
        >>> import fsjax
        >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
        >>> row = fsjax.sweep(instance).rows[0]
        >>> row["method"], row["status"], row["value"]
        ('auto', 'optimal', 27)
    """

    rows: list[Row] = field(repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The rows in the pickles of earlier releases lack the last column.
        vars(self).update(state, rows=[row | {"compile_seconds": row.get("compile_seconds")} for row in state["rows"]])

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Sweep":
        """Open the table that a sweep wrote to its `output`.

        Args:
            path: The CSV file. Its sweep may be unfinished.

        Returns:
            The table of the runs that have ended.

        Raises:
            ValueError: If the file is not the table of a sweep, is over the limits, or has a damaged line.
            OSError: If the file cannot be read.

        Examples:
            >>> import fsjax
            >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
            >>> table = fsjax.sweep(instance, output="runs.csv")
            >>> fsjax.Sweep.load("runs.csv").rows[0]["value"]
            27
        """
        return cls(_read(Path(path)))

    def summary(self) -> list[Row]:
        """Sum up the runs that share a size, an objective, a method and parameters.

        Returns:
            A dictionary for each such group, smallest size first. Over the runs, it has the counts `runs`, `optimal`,
                `errors` and `overruns`, and the means of `deviation`, `gap` and `seconds` where a run has them.
                Over the `instances` that have a value, with the seeds averaged first, it has the means
                `relative_deviation` and `absolute_deviation` from the `reference`, which is `"published"`,
                `"best found"` or `"mixed"`. Their 95 % confidence intervals reach `relative_margin` and
                `absolute_margin` to either side. The relative mean covers only the `relative_instances`, whose
                reference is above 0. A mean of no instance is None, and so is a margin of fewer than two.

        Examples:
            >>> import fsjax
            >>> instance = fsjax.Instance([[5, 9, 2], [8, 1, 7], [3, 6, 6]])
            >>> [group] = fsjax.sweep(instance, seeds=[0, 1]).summary()
            >>> group["runs"], group["optimal"], group["gap"]
            (2, 2, 0.0)
        """
        return summarise(self.rows)

    def compare(self, first: str, second: str, *, objective: ObjectiveName | None = None) -> Comparison:
        """Compare two methods instance by instance, with the seeds averaged first.

        Args:
            first: A method's label. If it ran with several sets of parameters, add them as the printed table does, as
                in `"beam width=100"`.
            second: The method to compare it with.
            objective: Which runs to take, if the table has several objectives.

        Returns:
            The `wins`, `ties` and `losses` of the first method, and the `statistic` and `p_value` of a two-sided
                Wilcoxon signed-rank test. Instances for which one of the two has no value are counted in `left_out`.

        Raises:
            ValueError: If a method or the objective is not in the table or is ambiguous, the two methods are the same,
                or no instance has a value from both.

        Examples:
            >>> import fsjax
            >>> def as_given(instance, objective, *, seed, time_limit):
            ...     return range(instance.num_jobs)
            >>> comparison = fsjax.sweep("ta001..ta006", methods=["neh", as_given]).compare("neh", "as_given")
            >>> comparison.wins, comparison.ties, comparison.losses, comparison.p_value
            (6, 0, 0, 0.03125)
        """
        return compare(self.rows, first, second, objective)

    def to_markdown(self, path: str | os.PathLike[str] | None = None) -> str:
        """Lay out the mean deviations in Markdown, with a line for each size and a column for each method.

        Args:
            path: A file to write the text to as well.

        Returns:
            The table, and below it a caption that explains it.

        Raises:
            OSError: If the file cannot be written.

        Examples:
            >>> import fsjax
            >>> print(fsjax.sweep("ta001..ta003", methods="neh").to_markdown())
            | Size | Reference | Instances | neh |
            | :-- | :-- | --: | --: |
            | 20×5 | published | 3 | 2.76% ± 9.59% |
            ...
        """
        return _saved(as_markdown(self.summary()), path)

    def to_latex(self, path: str | os.PathLike[str] | None = None) -> str:
        r"""Lay out the mean deviations in LaTeX, with a line for each size and a column for each method.

        Args:
            path: A file to write the text to as well.

        Returns:
            A `table` environment with its caption. It needs no package.

        Raises:
            OSError: If the file cannot be written.

        Examples:
            >>> import fsjax
            >>> print(fsjax.sweep("ta001..ta003", methods="neh").to_latex())
            \begin{table}
            ...
            20$\times$5 & published & 3 & 2.76\% $\pm$ 9.59\% \\
            ...
        """
        return _saved(as_latex(self.summary()), path)

    def __str__(self) -> str:
        return as_text(self.summary())


def _saved(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        write_atomically(path, text.encode(errors="backslashreplace"))
    return text
