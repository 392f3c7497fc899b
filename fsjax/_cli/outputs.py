"""The files that a command writes: checked before its work, and saved before it prints."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import combinations, product
from pathlib import Path
from typing import TypeAlias

import typer

from fsjax._charts.figures import check_plot
from fsjax._cli.common import tell
from fsjax._util.output import format_of, same_file, save_elsewhere

# A path, or None where the user asked for no such file, and what to do with it.
Action: TypeAlias = tuple[Path | None, Callable[[Path], object]]

check_timetable = partial(format_of, formats=("csv", "json", "xlsx"))


def check_gantt(path: Path) -> None:
    check_plot(path, "html")


def check(inputs: Sequence[str | None], options: Mapping[str, Action]) -> None:
    """Refuse a path that fails its option's check, is an input, or is also that of another option."""
    given = {option: (path, refuse) for option, (path, refuse) in options.items() if path is not None}
    for path, refuse in given.values():
        refuse(path)
        keep_inputs(inputs, path)
    for first, second in combinations(given, 2):
        if same_file(path := given[first][0], given[second][0]):
            raise ValueError(f"{first} and {second} are the same file, {path}: give each its own")


def keep_inputs(inputs: Sequence[str | None], *paths: Path | None) -> None:
    """Refuse to write to an input file under any of its names, also when it is given as "file:name"."""
    for source, path in product(filter(None, inputs), filter(None, paths)):
        # A file that is not there cannot be lost.
        if path.is_file() and any(same_file(path, name) for name in (source, source.rpartition(":")[0])):
            raise ValueError(f"{path} is the input: choose another file to write")


def save(*files: Action) -> list[str]:
    """Write each file, under another name if need be, whatever happens to the others. Return what went wrong."""
    failures = []
    for path, write in files:
        if path is None:
            continue
        try:
            write(path)
        except (OSError, ValueError) as error:
            spare = save_elsewhere(path, write, Path())
            failures.append(str(error) if spare is None else f"{error}. It is saved as {spare} instead")
        except Exception as error:
            # A library that fails to draw, or runs out of memory, must not take the result with it.
            failures.append(f"cannot write {path}: {error!r}")
    return failures


def report(failures: Sequence[str]) -> None:
    """Tell what `save` could not do, and then exit with 2, since a script would find an old file or none."""
    for failure in failures:
        tell(failure)
    if failures:
        raise typer.Exit(2)
