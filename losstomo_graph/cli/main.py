"""The `losstomo` command: its commands, and what becomes of errors."""

import atexit
import gc
import logging
import os
import sys
import traceback
from _thread import interrupt_main
from contextlib import suppress
from importlib import import_module
from threading import Timer
from typing import Annotated

import typer

from losstomo_graph.cli.screen import describe, tell
from losstomo_graph.cli.usage import PlainGroup, StrictCommand, print_version
from losstomo_graph.errors import InputError

_PANELS = {
    "Find loss": {
        "demo": "demo.demo",
        "locate": "solving.locate",
        "probe": "probe.probe",
        "watch": "watch.watch",
        "infer": "solving.infer",
        "inspect": "inputs.inspect",
    },
    "Maps and trees": {
        "import": "maps.import_map",
        "maps": "maps.list_maps",
        "routers": "maps.list_routers",
        "tree": "trees.carve",
        "trees": "trees.list_trees",
        "simulate": "trees.simulate",
        "drop": "maps.drop",
    },
    "Results": {
        "hotspots": "results.hotspots",
        "browse": "browse.browse",
        "explain": "results.explain",
        "history": "results.history",
        "diff": "results.diff",
        "export": "exporting.export",
        "check": "check.check",
        "query": "query.query",
    },
    "Plan and study": {
        "audit": "planning.audit",
        "plan": "planning.plan",
        "reproduce": "reproduce.reproduce",
    },
}


def app_for(first: str | None = None) -> typer.Typer:
    """The app, with only the command that `first` names, if any: loading all is a tenth of a short run."""
    app = typer.Typer(
        cls=PlainGroup,
        help="Find the links that lose packets, from measurements between a server and its receivers.",
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_global_options)
    commands = [(panel, *command) for panel, some in _PANELS.items() for command in some.items()]
    named = [command for command in commands if command[1] == first]
    for panel, name, place in named or commands:
        module_name, function = place.split(".")
        module = import_module(f"{__package__}.{module_name}")
        kind = module.PluginCommand if name == "check" else StrictCommand
        app.command(name, cls=kind, rich_help_panel=panel)(getattr(module, function))
    if not named:
        from losstomo_graph.cli.server import db

        app.add_typer(db, name="db", rich_help_panel="Maps and trees")
    return app


def _global_options(
    debug: Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def _follows_interrupt(error: BaseException | None) -> bool:
    """Whether Ctrl-C led to this error, as it can when a library's clean-up fails."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _repeat_swallowed_interrupt(unraisable: "sys.UnraisableHookArgs") -> None:
    """Raise again a Ctrl-C that landed in a finalizer, where Python drops it."""
    if unraisable.exc_type is KeyboardInterrupt:
        Timer(0.01, interrupt_main).start()
    else:
        sys.__unraisablehook__(unraisable)


def _leave_abandoned_work() -> None:
    """End the process here if work still runs. Python aborts if it ends a thread in the driver's Rust."""
    from losstomo_graph.store.interruption import is_at_work

    if is_at_work():
        with suppress(OSError, ValueError):
            sys.stdout.flush()
        os._exit(130)


def main() -> None:
    try:
        _run()
    except SystemExit as ending:
        if ending.code == 130:
            atexit.register(_leave_abandoned_work)
        raise


def _run() -> None:
    # The engines use one thread, and the others would spin while numpy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # or Python's last search for cycles takes as long as a small solve
    arguments = sys.argv[1:]
    options = arguments[: arguments.index("--")] if "--" in arguments else arguments
    debug = "--debug" in options
    if debug:
        arguments.remove("--debug")  # it may stand anywhere
    logging.getLogger("neo4j").addHandler(logging.NullHandler())  # its retries are not news
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    usual_hook, sys.unraisablehook = sys.unraisablehook, _repeat_swallowed_interrupt
    try:
        app_for(next(iter(arguments), None))(arguments, prog_name="losstomo")
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except Exception as error:
        if _follows_interrupt(error):
            sys.exit(130)
        if debug:
            traceback.print_exc()
        tell("error", describe(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        sys.unraisablehook = usual_hook
