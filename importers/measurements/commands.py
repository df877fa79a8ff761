"""The command that people paste above a tool's output. It tells what the output leaves out."""

import getopt
import re
from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.unpacking import CHUNK_SIZE
from losstomo_graph.model.evidence import Flow


class Command(NamedTuple):
    target: str | None
    flow: Flow | None
    size: int | None
    port: int | None
    last_ttl: int | None


@dataclass(frozen=True)
class _Grammar:
    """A tool's options that take a value, as getopt lists them, and those that matter here."""

    letters: str
    words: str
    size: tuple[str, ...]
    port: tuple[str, ...]
    flows: dict[str, Flow]
    usual: Flow | None = "icmp"


_BY_NAME: dict[str, Flow] = {"--tcp": "tcp", "--udp": "udp", "--icmp": "icmp"}
_GRAMMARS = {
    "mtr": _Grammar(
        "FIafmUEPLsBiGQZMcoy",
        "filename interface address first-ttl max-ttl max-unknown port localport psize bitpattern interval "
        "gracetime tos timeout mark report-cycles displaymode order ipinfo",
        ("-s", "--psize"),
        ("-P", "--port"),
        _BY_NAME | {"-T": "tcp", "-u": "udp"},
    ),
    "traceroute": _Grammar(
        "fgimNptlwqszMOP",
        "first gateway interface max-hops sim-queries port tos wait queries source sendwait module protocol",
        (),
        ("-p", "--port"),
        _BY_NAME | {"-T": "tcp", "-U": "udp", "-I": "icmp"},
        usual=None,
    ),
    "trip": _Grammar(
        "cmpFPSAIiTgRUftQrasGCy",
        "config-file mode protocol target-port source-port packet-size report-cycles first-ttl max-ttl",
        ("--packet-size",),
        ("-P", "--target-port"),
        _BY_NAME,
    ),
    "nexttrace": _Grammar(
        "pqmdfsDzig",
        "port queries max-hops data-provider first source dev psize timeout language",
        ("--psize",),
        ("-p", "--port"),
        _BY_NAME | {"-T": "tcp", "-U": "udp"},
    ),
}
_LINE = re.compile(
    r"(?:^[ `]*+|[$#%>\]] ?)(?:sudo )?(?:[\w./]*/)?(mtr|traceroute|trip|nexttrace)(?:6|\.exe)? "
    r"(?!to |from )([^|;&<>`\[#\n]{1,300})",
    re.MULTILINE,
)
_MENTION = re.compile(r"6? (?!to |from )|\.exe ")
_HOST = re.compile(r"[\w:][\w.:%-]*")


class Commands:
    """The commands in a file. Each holds for the first run below it."""

    def __init__(self, source: Source) -> None:
        self._lines: list[int] = []
        self._commands: list[Command | None] = []
        whole = len(source.head_bytes) < CHUNK_SIZE
        for first, block in [(1, source.head)] if whole else source.blocks(watched=False):
            counted = 0
            for found in _LINE.finditer(block) if _mentions_a_tool(block) else ():
                first, counted = first + block.count("\n", counted, found.end()), found.end()
                self._lines.append(first)
                self._commands.append(_parsed(_GRAMMARS[found[1]], found[2].split()))

    def take(self, line: int) -> Command | None:
        if not (place := bisect_left(self._lines, line)):
            return None
        command, self._commands[place - 1] = self._commands[place - 1], None
        return command


def _mentions_a_tool(text: str) -> bool:
    """A quick test, which most logs fail."""
    return any(tool in text and re.search(f"{tool}(?:{_MENTION.pattern})", text) for tool in _GRAMMARS)


def _parsed(grammar: _Grammar, words: list[str]) -> Command | None:
    """The command, unless the words are a sentence about the tool. An unknown option counts as a switch."""
    switches = {letter for word in words if word[:2] != "--" for letter in word if letter.isalnum()}
    valued = grammar.words.split()
    unknown = {word[2:].partition("=")[0] + "=" * ("=" in word) for word in words if word.startswith("--")}
    try:
        options, hosts = getopt.gnu_getopt(
            words,
            "".join(f"{each}:" for each in grammar.letters) + "".join(switches - set(grammar.letters)),
            [f"{each}=" for each in valued] + [each for each in unknown if each.rstrip("=") not in valued],
        )
    except getopt.GetoptError:
        return None
    hosts = [host.strip("'\"") for host in hosts if not host.isdecimal()]  # a length may follow the host
    if len(hosts) != 1 or not (options or re.search(r"\w[.:]+\w", hosts[0])):
        return None
    values = dict(options)

    def number(flags: tuple[str, ...]) -> int | None:
        given = (values[flag] for flag in flags if flag in values)
        return next((int(each) for each in given if each.isdecimal() and len(each) < 6), None)

    named = (_BY_NAME.get(f"--{values.get(flag)}") for flag in ("-p", "--protocol", "-M", "-P"))
    flow = next(filter(None, (*map(grammar.flows.get, values), *named)), grammar.usual)
    target = hosts[0] if _HOST.fullmatch(hosts[0]) else None
    return Command(
        target,
        flow,
        number(grammar.size),
        number(grammar.port) if flow == "tcp" else None,
        number(("-m", "--max-ttl")),
    )
