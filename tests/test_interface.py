"""What a release has offered keeps working. `data/interface.json` may gain entries, and never lose one."""

import inspect
import json
import typing
from pathlib import Path

import typer

import losstomo_graph
from losstomo_graph.cli.main import app_for
from losstomo_graph.model.findings import (
    Branch,
    Delay,
    DelaySpell,
    Disagreement,
    Hotspot,
    LinkFinding,
    NextProbe,
    PathFinding,
    Region,
    Spell,
)
from losstomo_graph.model.survey import Label
from losstomo_graph.store.records import RunRecord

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


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{place}: "
        yield f"{name}({where}{parameter.name})"


def python_api():
    yield from losstomo_graph.__all__
    for name in set(losstomo_graph.__all__) - {"Result", "Run"}:  # those are returned, never made by users
        yield from arguments(name, getattr(losstomo_graph, name))


def hints(annotated):
    """Names that are imported only for type checking, such as numpy's arrays, are none of our records."""
    return typing.get_type_hints(annotated, localns=dict.fromkeys(("Driver", "Flags", "Floats"), object))


def records():
    """Each public attribute and method of every class that can be reached from what the API returns."""
    public = [getattr(losstomo_graph, name) for name in losstomo_graph.__all__]
    waiting, seen = [each if inspect.isclass(each) else hints(each)["return"] for each in public], set()
    while waiting:
        waiting += typing.get_args(kind := waiting.pop())
        if not (inspect.isclass(kind) and kind.__module__.startswith("losstomo_graph")) or kind in seen:
            continue
        seen.add(kind)
        waiting += hints(kind).values()
        names = {*hints(kind), *dir(kind("problem") if issubclass(kind, Exception) else kind)}
        for name in names - {*dir(tuple), *dir(Exception)}:
            if name.startswith("_"):
                continue
            yield f"{kind.__name__}.{name}"
            member = getattr(kind, name, None)
            if isinstance(member, property):
                waiting.append(hints(member.fget).get("return"))
            elif inspect.isroutine(member) and callable(member):
                waiting.append(hints(member)["return"])
                yield from arguments(f"{kind.__name__}.{name}", member)


def full_result():
    """A result that has every optional part."""
    hops = ("a", "b")
    known = dict.fromkeys(
        ("sent", "lost", "low", "high", "probability", "detectable", "receivers", "paths"), 1
    )
    link = {"hops": hops, "status": "lossy", "loss": 0.5, "also": (hops,), "server": "a", **known}
    figures = dict.fromkeys(("added_delay_ms", "low", "high", "probability", "paths"), 1)
    marks = {
        "may_be_host": True,
        "may_be_return": True,
        "above_size": 64,
        "protocol": "tcp",
        "same_as": (hops,),
        "direction": "both",
        "detour": hops,
        "added_delay_ms": 1,
        "settled_by": NextProbe("ping", *hops),
    }
    return losstomo_graph.Result(
        method="posterior",
        links=[LinkFinding(**link)],
        paths=[PathFinding(hops)],
        branches=[Branch("b", ("a",), ("c", "d"), threshold=1, lemma1=True)],
        routes="given",
        round_trip=False,
        hotspots=[Hotspot(**link, **marks, likeliest=hops, links=(0,), spells=(Spell(0, 1, 1, True),))],
        alternatives=[{0: 0.5}],
        regions=[Region((0,), 0.5, settled_by=NextProbe("ping", *hops))],
        disagreements=[Disagreement(0, (0,), "")],
        hop_counts=[PathFinding(hops)],
        period=(0, 1),
        delays=[Delay(hops=hops, also=(hops,), spells=(DelaySpell(0, 1, 1),), **figures)],
        labels={"<key>": Label()},
    )


def json_fields(value, name):
    if isinstance(value, list):
        for each in value:
            yield from json_fields(each, name)
    elif isinstance(value, dict):
        for key, each in value.items():
            yield f"{name}.{key}"
            yield from json_fields(each, f"{name}.{key}")


def offered():
    return {
        *command_line(typer.main.get_command(app_for())),
        *python_api(),
        *records(),
        *json_fields(full_result().to_json(), "json: result"),
        *json_fields(RunRecord.from_properties({}).to_json(), "json: run"),
    }


def test_every_released_name_is_still_there():
    assert set(json.loads(RELEASED.read_text())) - offered() == set()


def test_nothing_is_offered_by_accident():
    assert offered() - set(json.loads(RELEASED.read_text())) == set()
