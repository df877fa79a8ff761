"""Running `losstomo` from a test."""

import gc
import json
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from losstomo_graph.cli.main import main

EXECUTABLE = str(Path(sys.executable).with_name("losstomo"))


class Outcome(NamedTuple):
    out: str
    err: str

    @property
    def text(self):
        """Standard output without its line wrapping."""
        return " ".join(self.out.split())


def no_constant(name):
    raise AssertionError(f"{name} is no JSON")


class CommandLine:
    def __init__(self, capsys, monkeypatch):
        self._capsys, self._monkeypatch = capsys, monkeypatch

    def __call__(self, *arguments, status=0):
        self._monkeypatch.setattr(sys, "argv", ["losstomo", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        gc.unfreeze()  # this process goes on
        outcome = Outcome(*self._capsys.readouterr())
        assert ended.value.code == status, outcome
        assert "Traceback" not in outcome.err
        assert "Unexpected" not in outcome.err
        return outcome

    def json(self, *arguments, status=0):
        return json.loads(self(*arguments, "--json", status=status).out, parse_constant=no_constant)

    def refuses(self, *arguments, status=2):
        """The error message. Nothing may reach standard output."""
        outcome = self(*arguments, status=status)
        assert outcome.out == ""
        return outcome.err
