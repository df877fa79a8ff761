"""Whatever is typed takes effect or is refused, and no output takes the place of an input."""

import glob
import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from typer import Context, Exit
from typer.core import TyperCommand, TyperGroup

from losstomo_graph.errors import InputError
from losstomo_graph.support.wording import listed

_PAGE_START = b"<!DOCTYPE html>"
_OTHER_FORMATS = (".json", ".jsonl", ".xml", ".xls", ".xlsx", ".tsv", ".gz", ".bz2", ".xz", ".zip")


class PlainGroup(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_python_types(self.get_params(ctx))
        super().format_help(ctx, formatter)


class StrictCommand(TyperCommand):
    """Refuses an option that is given twice, or empty, as an unset shell variable leaves it."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_python_types(self.get_params(ctx))
        super().format_help(ctx, formatter)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, typed = self.make_parser(ctx).parse_args(list(args))
        rest = super().parse_args(ctx, args)
        options = Counter(each for each in typed if each.param_type_name == "option")
        for option, times in () if ctx.resilient_parsing else options.items():
            value = values[option.name or ""]
            if value == "":
                raise InputError(f"{option.opts[0]} is empty.", "Give it a value, or leave it out.")
            if times > 1 and not (isinstance(value, list | bool) or getattr(option, "count", False)):
                raise InputError(f"{option.opts[0]} is given {times} times.", "Give it once.")
        for each in self.params:
            names = ctx.params.get(each.name)
            if each.metavar == "FILE" and isinstance(names, list | tuple):
                ctx.params[each.name] = [match for name in names for match in _expanded(name)]
        return rest


def _hide_python_types(parameters: Iterable[Any]) -> None:
    """Keep typer from printing `<list[str]>` beside an argument, and `<bool>` beside --help."""
    for each in parameters:
        if each.param_type_name == "argument" or each.is_flag:
            each.display_type_rich = lambda ctx: None


def _expanded(name: str) -> list[str]:
    """The files that match a pattern, which Windows' shells do not expand. typer would expand `$name` too."""
    if os.path.lexists(name):
        return [name]
    return sorted(glob.glob(name.replace("[", "[[]"))) or [name]  # noqa: PTH207 (Path.glob takes no absolute pattern)


def print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"losstomo {version('losstomo-graph')}")
        raise Exit


def typed_flags(context: Context, *names: str) -> list[str]:
    """The flags of those parameters that the user gave."""
    sources = {each: context.get_parameter_source(each.name or "") for each in context.command.params}
    return [
        "/".join([each.opts[0], *each.secondary_opts])
        if each.param_type_name == "option"
        else each.metavar or ""
        for each, source in sources.items()
        if each.name in names and source and source.name == "COMMANDLINE"
    ]


def refuse_idle(context: Context, when: str, *names: str) -> None:
    if flags := typed_flags(context, *names):
        verb, them = ("have", "them") if len(flags) > 1 else ("has", "it")
        raise InputError(f"{listed(flags, 9)} {verb} no effect {when}.", f"Leave {them} out.")


def check_output(file: Path, inputs: Iterable[str | Path | None] = ()) -> None:
    """Refuse a file that cannot be written or is an input, before the work, so that a slip costs nothing."""
    if str(file) == "-":
        raise InputError("This output cannot go to standard output.", "Name a file.")
    if file.is_dir() or not file.parent.is_dir():
        cause = "it is a folder" if file.is_dir() else "its folder does not exist"
        raise InputError(
            f"It cannot be written: {cause}.", "Name a file in a folder that exists.", file=str(file)
        )
    if any(name and _same_file(file, name) for name in inputs):
        raise InputError("It is an input, and would be overwritten.", "Name another output.", file=str(file))


def check_table(file: Path, inputs: Iterable[str | Path | None]) -> None:
    check_output(file, inputs)
    if file.suffix.lower() in (".html", *_OTHER_FORMATS):
        raise InputError(
            "This output is plain CSV, whatever its name.", "End the name in .csv.", file=str(file)
        )


def check_page(file: Path, inputs: Iterable[str | Path | None]) -> None:
    """Refuse a name that is no page's. In `--html a.txt b.txt`, the first was surely meant as an input."""
    check_output(file, inputs)
    remedy = "Give --html a name that ends in .html."
    if file.suffix.lower() not in (".html", ".htm") and file.is_file():
        with file.open("rb") as stream:
            if stream.read(len(_PAGE_START)) not in (b"", _PAGE_START):
                raise InputError("It is no report, and would be overwritten.", remedy, file=str(file))
    if file.suffix.lower() in (".csv", ".pdf", ".png", ".svg", *_OTHER_FORMATS):
        raise InputError("The report is a web page, whatever its name.", remedy, file=str(file))


def _same_file(output: Path, name: str | Path) -> bool:
    try:
        return output.is_file() and os.path.samestat(
            output.stat(), os.fstat(0) if name == "-" else Path(name).stat()
        )
    except OSError:
        return False  # an input that cannot be read is reported by its reader
