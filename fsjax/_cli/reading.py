"""The options that say how to read an instance, which every command shares."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

import fsjax
from fsjax._cli.common import DefaultObjective, tell

if TYPE_CHECKING:
    from fsjax import Instance


def _repeatable(metavar: str, text: str, *flag: str) -> Any:
    return typer.Option(*flag, metavar=metavar, help=f"{text} Repeatable.")


@dataclass(frozen=True)
class Reader:
    """The values of the options that say how to read an instance. `with_reader` makes each field an option."""

    settings: Annotated[str | None, typer.Option(metavar="FILE", help="A reading saved by fsjax inspect.")] = None
    jobs_in: Annotated[str | None, typer.Option(metavar="WAY", help="rows or columns: how the file lists jobs.")] = None
    columns: Annotated[
        str | None, typer.Option(metavar="LIST", help="The machines, such as 2-5 or Cut,Weld,due=Ship.")
    ] = None
    job_data: Annotated[str | None, typer.Option(metavar="FILE", help="Due dates, weights and so on, by job.")] = None
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help="The file's decimal mark: . or ,")] = None
    encoding: Annotated[str | None, typer.Option(help="Of a file that is not Unicode, such as cp1250.")] = None
    literal: Annotated[bool, typer.Option("--literal", help="Take no number for a count, a label or a total.")] = False
    ignore: Annotated[str | None, typer.Option(metavar="NAMES", help="Rows, columns or sheets to leave out.")] = None
    skip_empty: Annotated[bool, typer.Option("--skip-empty", help="An empty cell or a 0 skips the machine.")] = False
    plan_start: Annotated[str | None, typer.Option(metavar="DATE", help='Time 0, such as "2027-03-01 06:00".')] = None
    time_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="s, min, h or d, where the file gives none.")
    ] = None
    shifts: Annotated[list[str] | None, _repeatable("HOURS", 'Such as "Mon-Fri 06:00-14:00,14:30-22:00".')] = None
    holidays: Annotated[list[str] | None, _repeatable("DATES", "Days off, such as 2027-03-26,2027-03-29.")] = None
    date_order: Annotated[str | None, typer.Option(metavar="ORDER", help="dmy or mdy, for dates such as 3/1/2027.")] = (
        None
    )
    parallel: Annotated[list[str] | None, _repeatable("COUNTS", "Identical machines, such as Press=2,Cut=3.")] = None
    stages: Annotated[list[str] | None, _repeatable("NAME=LIST", "Columns that are parallel machines.", "--stage")] = (
        None
    )
    down: Annotated[list[str] | None, _repeatable("SPELL", 'Such as "Press 2027-03-03 06:00..10:00".')] = None
    machine_shifts: Annotated[list[str] | None, _repeatable("HOURS", 'Such as "Oven Mon-Fri 06:00-14:00".')] = None
    unbroken: Annotated[list[str] | None, _repeatable("MACHINE", "Its operations never pause.")] = None
    hard_deadline: Annotated[list[str] | None, _repeatable("RULE", 'Such as "door 2027-03-03 12:00".')] = None
    after: Annotated[list[str] | None, _repeatable("RULE", '"B after A": job B starts once A is complete.')] = None
    forbid: Annotated[list[str] | None, _repeatable("RULE", 'A changeover: "black>white", perhaps "on Paint".')] = None
    lags_on_clock: Annotated[bool, typer.Option("--lags-on-clock", help="Maximum lags count time off too.")] = False
    show: Annotated[
        str | None, typer.Option(metavar="COLUMNS", help="To carry into the plan, such as Customer,Qty.")
    ] = None
    leave_out: Annotated[str | None, typer.Option(metavar="STATUSES", help="Such as Done,Cancelled.")] = None
    priorities: Annotated[str | None, typer.Option(metavar="WEIGHTS", help="Such as High=3,Low=1.")] = None
    per_piece: Annotated[bool | None, typer.Option("--per-piece/--per-order", help="What the times are for.")] = None
    no_wait: Annotated[bool, typer.Option("--no-wait", help="A job may not wait between machines.")] = False
    blocking: Annotated[
        str | None, typer.Option(metavar="KIND", help="none, RSb, RCb* or RCb, after every machine.")
    ] = None
    buffer: Annotated[int | None, typer.Option(metavar="N", help="Places in the buffer after every machine.")] = None

    @property
    def arguments(self) -> dict[str, Any]:
        """The options that are arguments of `fsjax.read`."""
        return {name: value for name, value in vars(self).items() if name not in ("no_wait", "blocking", "buffer")}

    @property
    def changes(self) -> dict[str, Any]:
        """The options that change the instance after it is read, as arguments of `Instance.replace`."""
        changes = {"max_lag": 0 if self.no_wait else None, "blocking": self.blocking, "buffer": self.buffer}
        return {argument: value for argument, value in changes.items() if value is not None}

    def setting(self, name: str) -> Any:
        """An option's value on the command line, or else in the settings, or else None."""
        if (value := getattr(self, name, None)) is not None or self.settings is None:
            return value
        from fsjax._io.reading.settings import load_settings

        return load_settings(self.settings).get(name)

    def load(self, source: str) -> "Instance":
        """Read the instance and print what was read, so that the user sees a wrong guess before any search."""
        instance = fsjax.read(source, **self.arguments)
        tell(f"{source}: {instance.reading}")
        return instance.replace(**self.changes) if self.changes else instance


def with_reader(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the fields of `Reader` as options, in place of its argument `reader`.

    If it has the option --objective, the settings' objective takes the place of its default.
    """
    options = [
        inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default, annotation=each.type)
        for each in fields(Reader)
    ]

    @wraps(command)
    def call(reading_context: typer.Context, **arguments: Any) -> None:
        # Some versions of Typer give an empty list for an option that is not repeated at all.
        given = {option.name: value for option in options if (value := arguments.pop(option.name)) != []}
        reader, origin = Reader(**given), reading_context.get_parameter_source("objective")
        # Commands use these two themselves: to read a timetable, and to write over no input.
        reader = replace(reader, job_data=reader.setting("job_data"), date_order=reader.setting("date_order"))
        if origin is not None and origin.name == "DEFAULT":
            default = DefaultObjective(arguments["objective"]) if "plan" in arguments else arguments["objective"]
            arguments["objective"] = reader.setting("objective") or default
        command(reader=reader, **arguments)

    own = [each for each in inspect.signature(command).parameters.values() if each.name != "reader"]
    own.append(inspect.Parameter("reading_context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context))
    call.__signature__ = inspect.Signature([*own, *options])  # type: ignore[attr-defined]
    call.__annotations__ = {each.name: each.annotation for each in (*own, *options)}
    return call
