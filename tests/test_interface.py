"""What a release has offered keeps working. `data/interface.json` may gain entries, and never lose one."""

import inspect
import json
from pathlib import Path

import typer

import losstomo_graph
from losstomo_graph.cli.main import app_for

RELEASED = Path(__file__).parent / "data" / "interface.json"


def command_line(command, name="losstomo"):
    yield name
    place = 0
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            place += 1
            yield f"{name} <argument {place}>"
        else:
            yield from (f"{name} {flag}" for flag in parameter.opts + parameter.secondary_opts)
    for word, inner in getattr(command, "commands", {}).items():
        yield from command_line(inner, f"{name} {word}")


def python_api():
    yield from losstomo_graph.__all__
    callables = {name: getattr(losstomo_graph, name) for name in losstomo_graph.__all__}
    callables |= {f"Workspace.{name}": each for name, each in vars(losstomo_graph.Workspace).items()}
    for name, each in callables.items():
        if "._" not in name and name not in ("Result", "Run"):  # those are returned, never made by users
            for place, parameter in enumerate(inspect.signature(each).parameters.values()):
                where = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{place}: "
                yield f"{name}({where}{parameter.name})"


def offered():
    return {*command_line(typer.main.get_command(app_for())), *python_api()}


def test_every_released_command_flag_and_argument_is_still_there():
    assert set(json.loads(RELEASED.read_text())) - offered() == set()


def test_nothing_is_offered_by_accident():
    assert offered() - set(json.loads(RELEASED.read_text())) == set()
