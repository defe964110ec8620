"""The options of every command that reads a file of tests, curves or wells."""

import inspect
from collections.abc import Callable, Iterator
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

import typer

from advisor.field.errors import InputError

if TYPE_CHECKING:
    from advisor.settings.tables.options import ImportOptions
    from advisor.settings.tables.record import ColumnUse


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def _checked(
    column: Annotated[list[str] | None, _option("FIGURE=HEADING", "Where a figure is, as oil=Qo.")] = None,
    unit: Annotated[list[str] | None, _option("FIGURE=UNIT", "Its unit, as lift_gas=MMscf/d.")] = None,
    well: Annotated[str | None, _option("NAME", "The well, for a file with no column of wells.")] = None,
    date: Annotated[str | None, _option("DATE", "The date of all tests, for a file with no dates.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, _option("NAME", "The code page, as cp1251.")] = None,
    decimal: Annotated[str | None, _option("point|comma", "The decimal mark.")] = None,
    date_order: Annotated[str | None, _option("ORDER", "day-first, month-first or year-first.")] = None,
    timezone: Annotated[
        str | None, _option("ZONE", "For times with no offset. Default: the field's.")
    ] = None,
    repeated_hour: Annotated[
        str | None, _option("first|second", "Which is meant, in the hour that daylight saving repeats.")
    ] = None,
    same_time: Annotated[
        str | None, _option("first|last|all", "Which to take of differing tests with one well and time.")
    ] = None,
    unknown_wells: Annotated[
        str, _option("keep|skip|refuse", "Tests of wells not in the settings. Default: keep, as rejected.")
    ] = "keep",
    accept: Annotated[
        list[str] | None, _option("VERDICT", "A word in the file's column of verdicts that marks a good row.")
    ] = None,
    skip_incomplete: Annotated[
        bool, typer.Option("--skip-incomplete", help="Leave out rows with no date, lift gas or oil.")
    ] = False,
) -> "ImportOptions":
    given = dict(locals())
    from pydantic import ValidationError

    from advisor.settings.errors import problems_of
    from advisor.settings.tables.options import ImportOptions

    given |= {
        "columns": _pairs("--column", given.pop("column")),
        "units": _pairs("--unit", given.pop("unit")),
    }
    try:
        return ImportOptions(**given | {"accept": tuple(accept or ())})
    except ValidationError as error:
        lines = [f"{_flag(str(one.path[0]))} {one.cause}" for one in problems_of(error, ImportOptions)]
        raise InputError("; ".join(lines)) from None


def takes_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives the command all these options, and hands them to it as its parameter `options`."""
    shared = inspect.signature(_checked).parameters
    own = [one for one in inspect.signature(command).parameters.values() if one.name != "options"]
    parameters = [one.replace(kind=one.KEYWORD_ONLY) for one in (*own, *shared.values())]

    @wraps(command)
    def run(**given: Any) -> None:
        options = _checked(**{name: given.pop(name) for name in shared})
        command(**given, options=options)

    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {one.name: one.annotation for one in parameters}
    return run


def as_arguments(options: "ImportOptions") -> Iterator[str]:
    """The options that were given, for a command to be typed."""
    for name, value in options.model_dump(exclude_defaults=True).items():
        if value is True:
            yield _flag(name)
        elif isinstance(value, dict):
            for figure, text in value.items():
                yield from (_flag(name.removesuffix("s")), f"{figure}={text}")
        else:
            for text in value if isinstance(value, tuple) else [value]:
                yield from (_flag(name), text)


def describe(use: "ColumnUse") -> str:
    return f"{use.figure}: column {use.heading!r}{f', in {use.unit}' if use.unit else ''}"


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for pair in given or ():
        figure, equals, value = pair.partition("=")
        figure = figure.strip().lower().replace("-", "_")
        if not equals:
            raise InputError(f"{flag} {pair}: write the figure, = and the {flag[2:]}, as {flag} oil=...")
        if pairs.setdefault(figure, value.strip()) != value.strip():
            raise InputError(f"{flag} gives {figure} twice")
    return pairs
